"""Text files as people save them give the clean file's result."""

import gzip

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from ifml.core.errors import IfmlError
from ifml.reading.read import read
from tests.reading.support import check, commas, rows, with_gap

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings_and_line_ends(save, pulse, encoding, end):
    recording = read(save(["Time (s),Pression artère (mmHg)", *rows(pulse)], encoding=encoding, end=end))
    assert (recording.channel, recording.unit, recording.fs) == ("Pression artère", "mmHg", 250)
    assert_array_equal(recording.signal, pulse)


def test_a_guessed_code_page_is_reported(save, pulse):
    path = save(["Время (s),Артериальное давление (mmHg)", *rows(pulse)], encoding="cp1251")
    with pytest.warns(UserWarning, match="cp1251"):
        assert read(path).channel == "Артериальное давление"


LAYOUTS = {
    "plain": lambda p: ["time_s,pressure_mmHg", *rows(p)],
    "no header": rows,
    "semicolons": lambda p: ["sep=;", "ZEIT;ABP", *commas(rows(p, "{t:.3f};{p}"))],
    "tabs with commas": lambda p: commas(rows(p, "{t:.3f}\t{p}")),
    "quoted commas": lambda p: ['"t","ABP"', *commas(rows(p, '"{t:.3f}","{p}"'))],
    "padded": lambda p: ["  Time (s)   ECG (mV)   ABP (mmHg)", *rows(p, "{t:9.3f} {i:6} {p:9.2f}")],
    "savetxt": lambda p: ["# time pressure", *rows(p, "{t:.18e} {p:.18e}")],
    "preamble": lambda p: ["Study 7", "Age,45", "2024-01-05 10:00:00", "", "time,ABP", "s,mmHg", *rows(p)],
    "footer": lambda p: ["time,ABP", *rows(p), "", "Mean,90.1", ",54000", "End of export"],
    "comments": lambda p: ["time,ABP", *rows(p)[:9], '# cuff "on, 5', ",", "time,ABP", *rows(p)[9:]],
    "empty columns": lambda p: [",,time,,ABP,", *rows(p, ",,{t:.3f},,{p},")],
    "pandas index": lambda p: [",time,value", *rows(p, "{i},{t:.3f},{p}")],
    "pandas numbers": lambda p: [",0,1", *rows(p, "{i},{t:.3f},{p}")],
    "R row names": lambda p: ['"time" "abp"', *rows(p, '"{i}" {t:.3f} {p}')],
    "labels": lambda p: ["subject,time,ABP,note", *rows(p, 's1,{t:.3f},{p},"rest, supine"')],
    "rate in header": lambda p: ["Sampling rate: 0,25 kHz", "Heart rate: 72", "ABP", *rows(p, "{p}")],
    "interval in header": lambda p: ["4 msec/sample", "sample,value", *rows(p, "{i},{p}")],
    "rate column": lambda p: ["fs,value", *rows(p, "250,{p}")],
    "one column of commas": lambda p: ["fs=250", *commas(rows(p, "{p:.2f}"))],
    "total without time": lambda p: ["fs=250", "ECG,ABP", *rows(p, "1,{p}"), "Mean,90.1"],
    "one row": lambda p: ["fs=250", ",".join(rows(p, "{p}"))],
    "two rows": lambda p: [",".join(["time", *rows(p, "{t}")]), ",".join(["ABP", *rows(p, "{p}")])],
    "PhysioNet": lambda p: ["'Elapsed time','ABP'", "'m:ss.mmm','mmHg'", *rows(p, "'0:{t:06.3f}',{p}")],
    "month names": lambda p: ["timestamp,ABP", *rows(p, "31 Jan 2024 10:00:{t:06.3f},{p}")],
    "own rate": lambda p: ["fs=500", "fs_abp=250", "ABP", *rows(p, "{p}")],
    "rate per signal": lambda p: ["ECG sample rate: 500", "ABP sample rate: 250", "ABP", *rows(p, "{p}")],
    "heart rate": lambda p: ["ECG rate: 72", "fs: 250", "ECG,ABP", *rows(p, "1,{p}")],
    "row of rates": lambda p: ["ECG,ABP", "mV,mmHg", "250 Hz,250 Hz", *rows(p, "1,{p}")],
    "settings above labels": lambda p: ["Age,95", "fs,250", "phase,ABP", *rows(p, "rest,{p}")],
    "wide characters": lambda p: ["time（s）,ABP（mmHg）", "０,９０", *rows(p)[1:]],
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(save, pulse, layout):
    recording = read(save(LAYOUTS[layout](pulse)))
    assert recording.fs == 250
    assert_array_equal(recording.signal, pulse)


@pytest.mark.parametrize("spelling", ["1,234.5", "1.234,5", "1 234,5", "1'234.5", "1234,5", "1.2345E+03"])
def test_thousands_separators(save, spelling):
    assert_array_equal(read(save(["t;ABP", *[f"{i};{spelling}" for i in range(9)]]), fs=250).signal, 1234.5)


def test_whole_numbers_that_pass_a_thousand(save):
    recording = read(save(["time_ms,ABP", *[f'"{4 * i:,}","{900 + i:,}"' for i in range(400)]]))
    assert recording.fs == 250
    assert_array_equal(recording.signal, 900 + np.arange(400))


@pytest.mark.parametrize("blank", ["", "NaN", "NA", "#N/A", "--", "inf"])
@pytest.mark.parametrize("form", ["{t:.3f},{p}", "{p},7"])
def test_blank_cells_are_gaps(save, pulse, blank, form):
    cells = [blank if index in (0, 100, 101) else value for index, value in enumerate(pulse)]
    header = "time,ABP" if form.startswith("{t") else "ABP,ECG"
    expected = np.where(np.isin(np.arange(600), (0, 100, 101)), np.nan, pulse)
    assert_array_equal(read(save([header, *rows(cells, form)]), fs=250).signal, expected)


def test_words_among_samples_are_gaps_with_a_warning(save, pulse):
    with pytest.warns(UserWarning, match="'ERR'"):
        signal = read(save(["time,ABP", *rows([*pulse[:5], "ERR", *pulse[6:]])])).signal
    assert np.flatnonzero(np.isnan(signal)).tolist() == [5]


def test_a_bad_first_stamp_does_not_make_its_row_the_header(save, pulse):
    recording = read(save(["time,ECG,ABP", "about 0,1,90", *rows(pulse, "{t:.3f},1,{p}")[1:]]))
    assert_array_equal(recording.signal, pulse[1:])


def test_empty_rows_in_a_single_column(save, pulse):
    cells = rows(pulse, "{p}")
    with pytest.warns(UserWarning, match="empty rows were skipped"):
        signal = read(
            save([*cells[:50], "", *cells[50:100], *[""] * 30, *cells[130:], *[""] * 9]), fs=250
        ).signal
    assert_array_equal(signal, np.r_[pulse[:100], np.full(30, np.nan), pulse[130:]])


def test_a_gap_that_pandas_wrote_in_a_single_column(tmp_path, pulse):
    signal = np.r_[pulse, np.nan, pulse]
    pd.DataFrame({"pressure": signal}).to_csv(tmp_path / "a.csv", index=False)
    assert_array_equal(read(tmp_path / "a.csv", fs=250).signal, signal)


def test_a_line_that_is_connected_late(save, pulse):
    signal = read(save(["time;ECG;ABP", *commas(rows([""] * 3000 + list(pulse), "{t:.3f};1;{p}"))])).signal
    assert_array_equal(signal, np.r_[np.full(3000, np.nan), pulse])


def test_a_compressed_file_of_many_blocks(tmp_path, pulse):
    long = np.tile(pulse, 300)
    lines = ["time,ABP", *rows(long)]
    lines.insert(100_000, "# flush")
    (tmp_path / "a.csv.gz").write_bytes(gzip.compress("\n".join(lines).encode(), 1))
    assert_array_equal(read(tmp_path / "a.csv.gz").signal, long)


@pytest.mark.parametrize("marker", [-32_768.0, -9999.0, -327.68, -999.25, 0.0, -1.0, 9.9e37])
def test_numbers_that_mark_missing_samples(save, pulse, marker):
    path = save(["time,ABP", *rows(with_gap(pulse + 30, marker))])
    with pytest.warns(UserWarning, match="taken to mark missing samples"):
        check(read(path), with_gap(pulse + 30))


def test_two_kinds_of_marker(save, pulse):
    with pytest.warns(UserWarning, match="taken to mark"):
        recording = read(save(["time,ABP", *rows(with_gap(with_gap(pulse, -32_768.0), -999.0, [7]))]))
    check(recording, with_gap(pulse, rows=[7, *range(200, 230)]))


def test_a_spike_and_a_flush_are_no_markers(save, pulse):
    for signal in (with_gap(pulse, 412.5, [50]), np.r_[pulse, 180, 260, [300] * 40, 220, pulse]):
        check(read(save(["time,ABP", *rows(signal)])), signal)


@pytest.mark.parametrize("numbers", [["600"], ["250", "600"], ["1700000000.25", "250.0"]])
def test_header_numbers_are_no_samples(save, pulse, numbers):
    with pytest.warns(UserWarning, match="taken for a header"):
        check(read(save([*numbers, *rows(pulse, "{p}")]), fs=250), pulse)


def test_a_short_column_ends_where_its_values_do(save, pulse):
    lines = [f"{value}\t{value if at < 70 else ''}" for at, value in enumerate(np.tile(pulse, 6))]
    check(
        read(save(["Peripheral Signal\tPeripheral Pulse", *lines]), "Peripheral Pulse", 128), pulse[:70], 128
    )


def test_a_column_of_half_the_length_may_have_half_the_rate(save, pulse):
    lines = rows([*pulse, *[""] * 600], "0.{i},{p}")
    with pytest.warns(UserWarning, match="only the first 1/2 of the rows"):
        read(save(["fs=500", "ECG,ABP", *lines]))
    with pytest.raises(IfmlError, match="gives no sampling rate"):
        read(save(["fs=500", "fs_abp=250", "ECG,ABP", *lines]))
