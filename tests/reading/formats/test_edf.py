"""EDF, EDF+ and BDF."""

import struct

import edfio
import numpy as np
import pytest

from ifml.reading.read import read, read_to_analyze
from tests.reading.support import ECG, check, with_gap

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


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


# Where the header of a file with one signal has these fields.
RECORD_COUNT, DURATION, FIRST_SAMPLE = 236, 244, 512
PHYSICAL_MIN, PHYSICAL_MAX, DIGITAL_MIN, DIGITAL_MAX = 360, 368, 376, 384


def write_pressure(path, pulse, changes=(), **options):
    options |= {"label": "ABP", "physical_dimension": "mmHg", "physical_range": (-10.5, 300.5)}
    signal = edfio.EdfSignal(pulse, 250, digital_range=(-30_000, 30_000), **options)
    content = bytearray(edfio.Edf([signal], data_record_duration=0.4).to_bytes())
    for place, text in dict(changes).items():
        content[place : place + 8] = text.ljust(8)
    path.write_bytes(content)
    return path


@pytest.mark.parametrize(
    "changes",
    [
        {PHYSICAL_MIN: b"-10,5", PHYSICAL_MAX: b"300,5"},
        {DURATION: b"0,4"},
        {RECORD_COUNT: b"6\x15"},
        {DIGITAL_MIN: b"-30000,0", DIGITAL_MAX: b"30000.00"},
        {PHYSICAL_MAX: b"300.5\0\0\0"},
    ],
)
def test_header_numbers_that_are_spelled_oddly(tmp_path, pulse, changes):
    check(read(write_pressure(tmp_path / "a.edf", pulse, changes)), pulse, atol=0.01, named=("ABP", "mmHg"))


@pytest.mark.parametrize("text", [b"", b"n/a", b"-10.5"])
def test_counts_without_a_scale_are_not_called_mmhg(tmp_path, pulse, text):
    with pytest.warns(UserWarning, match="raw counts"):
        assert read(write_pressure(tmp_path / "a.edf", pulse, {PHYSICAL_MAX: text})).unit == ""


def test_the_lowest_count_outside_the_range_is_a_gap(tmp_path, pulse):
    path = write_pressure(tmp_path / "a.edf", pulse, {FIRST_SAMPLE: struct.pack("<4h", *[-32_768] * 4)})
    check(read(path), with_gap(pulse, rows=slice(4)), atol=0.01)


@pytest.mark.parametrize(
    ("prefiltering", "hertz"),
    [
        ("HP:0.5Hz LP:75Hz N:50Hz", 0.5),
        ("HP: 0,16 Hz; LP: 417 Hz", 0.16),
        ("LP:40Hz HP:50mHz", 0.05),
        ("HP:10s", 0.0159),
        ("TC=0.3", 0.531),
        ("0.1-70 Hz", 0.1),
    ],
)
def test_a_declared_highpass_is_warned_of_unless_it_will_be_undone(tmp_path, pulse, prefiltering, hertz):
    path = write_pressure(tmp_path / "a.edf", pulse, prefiltering=prefiltering)
    with pytest.warns(UserWarning, match=f"high-pass filter at {hertz} Hz on ABP.*--highpass {hertz}"):
        read(path)
    with pytest.warns(UserWarning, match="high-pass"):
        read_to_analyze(path, None, None, highpass_hz=2)
    check(read_to_analyze(path, None, None, highpass_hz=hertz), pulse, atol=0.01)


@pytest.mark.parametrize("prefiltering", ["HP:DC LP:100Hz", "HP:0.0Hz", "LP:75Hz N:50Hz", "None"])
def test_other_filters_are_no_highpass(tmp_path, pulse, prefiltering):
    check(read(write_pressure(tmp_path / "a.edf", pulse, prefiltering=prefiltering)), pulse, atol=0.01)
