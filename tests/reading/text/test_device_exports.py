"""The text that recording programs export."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from ifml.core.errors import IfmlError
from ifml.reading.read import read
from tests.reading.support import check, commas, rows, with_gap

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def labchart_block(pulse, interval="0,004 s", form="{t:.3f}\t0,5\t{p}"):
    lines = commas(rows(pulse, form))
    lines[3] += "\t#* Valsalva 2"
    header = ["ChannelTitle=\tECG\tFinger Pressure", "Range=\t2,000 V\t10,000 V", "UnitName=\t*\tmmHg"]
    return [f"Interval=\t{interval}", "TimeFormat=\tStartOfBlock", *header, *lines]


@pytest.mark.parametrize("form", ["{t:.3f}\t0,5\t{p}", "0,5\t{p}", "10:00:{t:06.3f}\t17/07/25\t0,5\t{p}"])
def test_labchart_blocks_are_joined_with_a_gap(save, pulse, form):
    with pytest.warns(UserWarning, match="blocks were joined"):
        recording = read(save(labchart_block(pulse, form=form) * 2, "a.txt"))
    assert (recording.channel, recording.unit, recording.fs) == ("Finger Pressure", "mmHg", 250)
    assert_array_equal(recording.signal, np.r_[pulse, np.full(250, np.nan), pulse])


def test_labchart_blocks_at_different_rates_are_refused(save, pulse):
    with pytest.raises(IfmlError, match="blocks differ"):
        read(save(labchart_block(pulse) + labchart_block(pulse, "1 ms"), "a.txt"))


LABCHART = ["Interval=\t4 ms", "ChannelTitle=\tABP\tECG", "Range=\t200.0 mmHg\t2.000 V"]


@pytest.mark.parametrize(
    "form",
    [
        "{t:.3f}\t{p}",
        "{t:.3f}\t{p}\t",
        "{p}",
        "{ms}\t{p}\t0.5",
        "{t:.3f} {p} 0.5",
        "{t:.3f}\t{p}\t0.5\tbaseline",
        "17/07/2025\t10:00:{t:06.3f}\t{p}",
    ],
)
def test_labchart_columns_are_counted_from_the_left(save, pulse, form):
    check(read(save([*LABCHART, *rows(pulse, form)], "a.txt")), pulse, named=("ABP", "mmHg"))


def test_labchart_goes_by_its_time_column(save, pulse):
    lines = rows(pulse, "{t:.3f}\t{p}\t0.5")
    check(read(save([*LABCHART, *lines[::4]], "a.txt")), pulse[::4], fs=62.5)
    check(read(save([*LABCHART, *lines[:200], *lines[230:]], "a.txt")), with_gap(pulse))


@pytest.mark.parametrize("interval", ["4 msec/sample", "0,004 sec/sample", "250 samples/sec"])
@pytest.mark.parametrize(
    ("titles", "form"),
    [
        (["CH1\tCH40\t", "600\t600\t"], "0.5\t{p}\t"),
        (["milliSec,CH1,CH40,", ",600 samples,600 samples,"], "{ms},0.5,{p},"),
        (["sec CH1 CH40"], "{t:.3f} 0.5 {p}"),
    ],
)
def test_acqknowledge(save, pulse, interval, titles, form):
    header = ["study.acq", interval, "2 channels", "ECG (.05 - 35 Hz)", "mV", "Blood Pressure", "mmHg"]
    path = save([*header, *titles, *rows(pulse, form)], "a.txt")
    for channel in (None, "CH40", 1):
        check(read(path, channel), pulse, named=("Blood Pressure", "mmHg"))


def test_empatica_gives_its_start_and_rate_as_numbers(save, pulse):
    check(read(save(["1700000000.000000", "64.000000", *rows(pulse, "{p}")])), pulse, fs=64)


def test_labview_without_its_time_column(save, pulse):
    header = ["LabVIEW Measurement\t", "Writer_Version\t2", "Samples\t600", "Delta_X\t0.004000"]
    lines = [*header, "***End_of_Header***\t", "X_Value\tPressure\tComment", *rows(pulse, "\t{p}")]
    check(read(save(lines, "a.lvm")), pulse, named=("Pressure", ""))


def test_finapres(save, pulse):
    header = ["NOVAScope : 1.12", "", "Measurement;Age(yrs);Height(cm)", '"2021-01-01_10.00.00";30;180', ""]
    lines = [*header, "Time(sec);reBAP(mmHg);Marker;Region;", *rows(pulse, "{t:.4f};{p};;;")]
    check(read(save(lines)), pulse, named=("reBAP", "mmHg"))
