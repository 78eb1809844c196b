"""Binary formats, written by their own libraries."""

import datetime

import edfio
import h5py
import numpy as np
import openpyxl
import pandas as pd
import pytest
import vitaldb
import wfdb
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat

from ifml.core.errors import IfmlError
from ifml.reading.read import read

TIME = np.arange(600) / 250
ECG = np.cos(40 * TIME)


def check(recording, signal, fs=250, atol=0):
    assert recording.fs == fs
    assert recording.signal.dtype == np.float64
    assert_allclose(recording.signal, signal, atol=atol, rtol=1e-12)


def test_workbook_with_a_cover_a_title_and_two_subjects(tmp_path, pulse):
    with pd.ExcelWriter(tmp_path / "a.xlsx") as book:
        pd.DataFrame({"Age": [45]}).to_excel(book, sheet_name="Notes")
        for name, values in (("Rest", pulse), ("Tilt", pulse + 1)):
            pd.DataFrame({"Time": TIME, "ABP": values}).to_excel(
                book, sheet_name=name, startrow=2, startcol=1
            )
    with pytest.raises(IfmlError, match="0: Rest/ABP, 1: Tilt/ABP"):
        read(tmp_path / "a.xlsx")
    check(read(tmp_path / "a.xlsx", "tilt/abp"), pulse + 1)


@pytest.mark.parametrize("convert", [datetime.datetime.time, lambda moment: moment])
def test_workbook_with_times_across_midnight(tmp_path, pulse, convert):
    book = openpyxl.Workbook()
    book.active.append(["When", "ABP"])
    for seconds, value in zip(TIME, pulse, strict=True):
        book.active.append(
            [convert(datetime.datetime(2024, 1, 1, 23, 59, 59) + datetime.timedelta(0, seconds)), value]
        )
    book.save(tmp_path / "a.xlsx")
    check(read(tmp_path / "a.xlsx"), pulse)


def test_text_that_is_called_xls(save, pulse):
    check(read(save(map(str, pulse), "a.xls"), fs=250), pulse)


@pytest.mark.parametrize(
    "index",
    [pd.Index(TIME), pd.to_timedelta(TIME, "s"), pd.date_range("2024", periods=600, freq="4ms", tz="UTC")],
)
def test_parquet_with_time_as_its_index(tmp_path, pulse, index):
    pd.DataFrame({"who": "a", "ECG": ECG, "ABP": pulse}, index).to_parquet(
        tmp_path / "a.parquet", row_group_size=99
    )
    check(read(tmp_path / "a.parquet"), pulse)


def test_parquet_with_a_rate_in_its_attributes(tmp_path, pulse):
    frame = pd.DataFrame({"ABP": pulse})
    frame.attrs["fs"] = 250
    frame.to_parquet(tmp_path / "a.parquet")
    check(read(tmp_path / "a.parquet"), pulse)


@pytest.mark.parametrize(
    "arrange",
    [
        np.array,
        np.column_stack,
        lambda rows: np.asfortranarray(rows),
        lambda rows: np.array(rows, ">f8").T,
        lambda rows: np.rec.fromarrays(rows, names="t,ABP"),
    ],
)
def test_npy_in_any_arrangement(tmp_path, pulse, arrange):
    long = np.tile(pulse, 70)
    np.save(tmp_path / "a.npy", arrange([np.arange(len(long)) / 250, long]))
    check(read(tmp_path / "a.npy"), long)


def test_npz_with_a_rate_names_and_units(tmp_path, pulse):
    names = {"channels": ["II", "ABP"], "units": ["mV", "mmHg"]}
    np.savez_compressed(tmp_path / "a.npz", data=[ECG, pulse], Fs=250, **names)
    recording = read(tmp_path / "a.npz")
    check(recording, pulse)
    assert (recording.channel, recording.unit) == ("ABP", "mmHg")


def test_pickles_are_never_loaded(tmp_path):
    np.save(tmp_path / "a.npy", np.array([{"abp": 1}]))
    with pytest.raises(IfmlError, match="pickled"):
        read(tmp_path / "a.npy")


MATLAB_CONTENTS = {
    "vectors": lambda p: {"t": TIME, "ecg": ECG, "pressure": p[:, None]},
    "structs": lambda p: {"data": {"ecg": {"v": ECG, "fs": 500}, "abp": {"v": p, "fs": 250}}},
    "outer time": lambda p: {"out": {"time": TIME, "signals": {"values": p}}},
    "BIOPAC": lambda p: {"data": np.c_[ECG, p], "labels": ["ECG", "ABP"], "isi": 4, "isi_units": "ms"},
}


@pytest.mark.parametrize("content", MATLAB_CONTENTS)
def test_matlab_5(tmp_path, pulse, content):
    savemat(tmp_path / "a.mat", MATLAB_CONTENTS[content](pulse), do_compression=True)
    check(read(tmp_path / "a.mat"), pulse)


def test_matlab_7_3(tmp_path, pulse):
    with h5py.File(tmp_path / "a.mat", "w", userblock_size=512) as file:
        for name, value in {"rec/abp": pulse[None], "rec/ecg": ECG[None], "fs": [[250.0]]}.items():
            file.create_dataset(name, data=value).attrs["MATLAB_class"] = np.bytes_("double")
    with (tmp_path / "a.mat").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    check(read(tmp_path / "a.mat"), pulse)


def test_labchart_matlab_export(tmp_path, pulse):
    content = {
        "data": np.r_[ECG, pulse, pulse[:100]],
        "datastart": [[1, -1], [601, 1201]],
        "dataend": [[600, -1], [1200, 1300]],
        "samplerate": [[500, 0], [250, 250]],
        "titles": ["ECG", "Aorta"],
        "unittext": ["V", "mmHg"],
        "unittextmap": [[1, -1], [2, 2]],
    }
    savemat(tmp_path / "a.mat", content)
    with pytest.warns(UserWarning, match="blocks were joined"):
        recording = read(tmp_path / "a.mat")
    check(recording, np.r_[pulse, np.full(250, np.nan), pulse[:100]])
    assert (recording.channel, recording.unit) == ("Aorta", "mmHg")


def write_edf(path, pulse):
    file, signal = (edfio.Bdf, edfio.BdfSignal) if path.suffix == ".bdf" else (edfio.Edf, edfio.EdfSignal)
    signals = [
        signal(ECG[:300], 100, label="ECG"),
        signal(pulse, 200, label="ABP", physical_dimension="mmHg"),
    ]
    file(signals, annotations=[edfio.EdfAnnotation(0.5, None, "start")]).write(path)
    return path


@pytest.mark.parametrize("suffix", [".edf", ".bdf"])
def test_edf_with_a_pause(tmp_path, pulse, suffix):
    path = write_edf(tmp_path / f"a{suffix}", pulse)
    check(read(path), pulse, fs=200, atol=1e-3)
    path.write_bytes(path.read_bytes().replace(b"DF+C", b"DF+D").replace(b"+2\x14\x14", b"+5\x14\x14"))
    check(read(path), np.r_[pulse[:400], np.full(600, np.nan), pulse[400:]], fs=200, atol=1e-3)


def test_edf_that_was_cut_short(tmp_path, pulse):
    path = write_edf(tmp_path / "a.edf", pulse)
    path.write_bytes(path.read_bytes()[:-50])
    with pytest.warns(UserWarning, match="declares 3 data records, but it holds 2"):
        check(read(path), pulse[:400], fs=200, atol=1e-3)


@pytest.fixture
def vital_file(tmp_path, pulse):
    file = vitaldb.VitalFile()
    packets = [{"dt": file.dtstart + seconds, "val": pulse.astype(np.float32)} for seconds in (0, 3.02, 8)]
    file.add_track("Monitor/ART", packets, srate=200, unit="mmHg")
    file.to_vital(str(tmp_path / "a.vital"), packed=False)
    return tmp_path / "a.vital"


def test_vital_with_a_late_packet_and_a_pause(vital_file, pulse):
    check(read(vital_file), np.r_[pulse, pulse, np.full(400, np.nan), pulse], fs=200, atol=1e-4)


def test_damage_to_a_vital_file_is_reported(vital_file, capsys):
    content = vital_file.read_bytes()
    vital_file.write_bytes(content[:-12])
    with pytest.warns(UserWarning, match="cut short"):
        read(vital_file)
    vital_file.write_bytes(content[:-8] + bytes(8))  # the checksum
    with pytest.raises(IfmlError, match="damaged"):
        read(vital_file)
    assert capsys.readouterr().out == ""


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
    ("name", "options", "expected"),
    [
        ("formats/healthy.CSV", {}, ("ABP", "mmHg", 100, 30_334)),
        ("formats/bidmc_06_Signals.csv", {}, ("ABP", "", 125, 7500)),
        ("formats/test_intellivue_demo1.vital", {}, ("ABP", "mmHg", 125, 3200)),
        ("formats/Sample_PPG_MAT_125Hz.mat", {}, ("Data", "", 125, 15_001)),
        ("formats/CARDIO1.mat", {"channel": 2, "fs": 10}, ("column 2", "", 10, 2001)),
        ("formats/labchart.txt", {"channel": "pressure"}, ("Pressure", "cmH2O", 100, 1991)),
        ("formats/physio-5.0.1-c.acq", {"channel": 1}, ("EKG - ERS100C", "mV", 1000, 61_893)),
        ("carotid/pec33.dat", {"channel": "2", "fs": 1000}, ("column 2", "", 1000, 18_044)),
        ("phone/subject_06.csv", {}, ("R", "", pytest.approx(30, abs=0.1), pytest.approx(2512, abs=2))),
    ],
)
def test_real_exports(test_data, name, options, expected):
    recording = read(test_data / "recordings" / name, **options)
    assert (recording.channel, recording.unit, recording.fs, len(recording.signal)) == expected
    assert_array_equal(np.isnan(recording.signal), False)
