"""WFDB records."""

import numpy as np
import pytest
import wfdb

from ifml.core.errors import IfmlError
from ifml.reading.read import read
from tests.reading.support import ECG, check, with_gap

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def write_wfdb(folder, name, **signals):
    count = len(signals)
    options = {"fmt": ["16"] * count, "adc_gain": [100] * count, "baseline": [0] * count}
    samples = np.column_stack(list(signals.values()))
    wfdb.wrsamp(name, 250, ["mmHg"] * count, list(signals), samples, write_dir=str(folder), **options)


@pytest.mark.parametrize("name", ["a", "a.hea", "a.dat"])
def test_wfdb_by_any_of_its_names(tmp_path, pulse, name):
    folder = tmp_path / "study [1]"
    folder.mkdir()
    signal = np.r_[np.tile(pulse, 1000), np.nan]
    write_wfdb(folder, "a", PAP=signal / 4, ABP=signal)
    check(read(folder / name), signal)


def test_wfdb_segments_with_a_changing_layout(tmp_path, pulse):
    write_wfdb(tmp_path, "one", CVP=ECG, ABP=pulse)
    write_wfdb(tmp_path, "two", CVP=ECG)
    write_wfdb(tmp_path, "three", ABP=pulse)
    (tmp_path / "plan.hea").write_text("plan 2 250 0\n~ 0 1/mmHg 16 0 0 0 0 CVP\n~ 0 1/mmHg 16 0 0 0 0 ABP\n")
    (tmp_path / "a.hea").write_text("a/5 2 250 1850\nplan 0\none 600\n~ 50\ntwo 600\nthree 600\n")
    check(read(tmp_path / "a.hea"), np.r_[pulse, np.full(650, np.nan), pulse])


def test_wfdb_without_its_signal_file(tmp_path, pulse):
    write_wfdb(tmp_path, "a", ABP=pulse)
    (tmp_path / "a.dat").unlink()
    with pytest.raises(IfmlError, match=r"cannot open .*a\.dat"):
        read(tmp_path / "a.hea")


@pytest.mark.parametrize("name", ["041s", "mixedsignals", "a109l", "3975656_0013"])
def test_real_wfdb_records_match_the_library(test_data, name):
    path = test_data / "recordings/wfdb" / name
    record = wfdb.rdrecord(str(path), channel_names=["ABP"], smooth_frames=False)
    check(read(path), record.e_p_signal[0], fs=record.fs * record.samps_per_frame[0])


@pytest.mark.parametrize(
    "record_line",
    [
        "a 1 250",
        "a 1 250 0",
        "a 1",
        "a 1 250,0 600",
        "a 1 250/1000(3) 600 25:61 2024-31-01",
        "Größe-1 1 2.5e2 600",
    ],
)
def test_record_lines(tmp_path, pulse, record_line):
    write_wfdb(tmp_path, "a", ABP=pulse)
    _, signal_line = (tmp_path / "a.hea").read_text().splitlines()
    (tmp_path / "a.hea").write_text(f"# notes\r\n{record_line}\r\n{signal_line}\r\n", encoding="utf-8")
    check(read(tmp_path / "a.hea"), pulse, named=("ABP", "mmHg"))


def test_a_signal_file_that_is_one_sample_short(tmp_path, pulse):
    write_wfdb(tmp_path, "a", ABP=pulse)
    (tmp_path / "a.dat").write_bytes((tmp_path / "a.dat").read_bytes()[:-1])
    with pytest.warns(UserWarning, match="declares 600 samples, but a.dat holds 599"):
        check(read(tmp_path / "a.hea"), pulse[:-1])


@pytest.mark.parametrize("fmt", ["80", "212", "24", "32", "516"])
def test_storage_formats_and_their_missing_samples(tmp_path, pulse, fmt):
    samples = np.column_stack([ECG, with_gap(pulse), ECG])
    names, units = ["I", "ABP", "II"], ["mV", "mmHg", "mV"]
    wfdb.wrsamp("a", 250, units, names, samples, fmt=[fmt] * 3, write_dir=str(tmp_path))
    check(read(tmp_path / "a.hea"), with_gap(pulse), atol=0.2)


@pytest.mark.parametrize(
    ("header", "samples"), [("A.HEA", "A.DAT"), ("a.HEA", "a.dat"), ("a.hea.txt", "a.dat")]
)
def test_files_that_were_renamed_in_copying(tmp_path, pulse, header, samples):
    write_wfdb(tmp_path, "a", ABP=pulse)
    (tmp_path / "a.hea").rename(tmp_path / header)
    (tmp_path / "a.dat").rename(tmp_path / samples)
    check(read(tmp_path / header), pulse)


def write_two_segments(folder, first, second, old, new):
    write_wfdb(folder, "one", ABP=first)
    write_wfdb(folder, "two", ABP=second)
    (folder / "two.hea").write_text((folder / "two.hea").read_text().replace(old, new))
    (folder / "a.hea").write_text("a/2 1 250 1200\none 600\ntwo 600\n")
    return folder / "a.hea"


def test_a_unit_that_changes_between_segments(tmp_path, pulse):
    with pytest.warns(UserWarning, match="from mmHg to kPa.*converted"):
        recording = read(write_two_segments(tmp_path, pulse, pulse / 7.50062, "mmHg", "kPa"))
    check(recording, np.tile(pulse, 2), atol=0.04, named=("ABP", "mmHg"))
    with pytest.raises(IfmlError, match="from mmHg to mV"):
        read(write_two_segments(tmp_path, pulse, pulse, "mmHg", "mV"))


def test_a_fixed_layout_goes_by_position(tmp_path, pulse):
    check(read(write_two_segments(tmp_path, pulse, pulse, "ABP", "ART")), np.tile(pulse, 2))
