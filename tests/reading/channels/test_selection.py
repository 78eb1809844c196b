"""Which channel is read, and which files in a folder are recordings."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from ifml.core.errors import IfmlError
from ifml.reading.read import find_recordings, list_channels, read, read_beside, source_files


@pytest.fixture
def table(tmp_path, pulse):
    """A file whose channel number n is the pulse plus n, or flat if it is named in `dead`."""

    def write(*names, dead=(), header=True):
        columns = {name: pulse * (name not in dead) + number for number, name in enumerate(names)}
        path = tmp_path / "a.csv"
        pd.DataFrame({"time_s": np.arange(600) / 250, **columns}).to_csv(path, index=False, header=header)
        return path

    return write


@pytest.mark.parametrize(
    "names",
    [
        ("PAP (mmHg)", "ABP (mmHg)", "CVP (mmHg)", "ICP (mmHg)"),
        ("ETCO2 [mmHg]", "Ch2 [mmHg]", "ECG [mV]"),
        ("Pulmonary artery pressure", "AorticPressure", "LV pressure"),
        ("ABPmean", "art1", "Mean arterial pressure"),
        ("Carotid flow", "Carotid (V)", "Carotid (cm/s)"),
        ("Pressure (cmH2O)", "BP", "Pleth"),
        ("ecg", "pressure"),
    ],
)
def test_the_arterial_channel_is_chosen(table, pulse, names):
    assert read(table(*names)).signal == pytest.approx(pulse + 1)


@pytest.mark.parametrize(
    "names",
    [("aortic_mmHg", "femoral_mmHg"), ("Flow", "Pressure (cmH2O)"), ("CVP (mmHg)", "II"), ("R", "G", "B")],
)
def test_a_doubt_lists_the_choices(table, names):
    path = table(*names)
    with pytest.raises(IfmlError, match=r"channel= \(--channel\)") as error:
        read(path)
    assert str(error.value).startswith(str(path))
    assert all(f"{number}: {name}" in str(error.value) for number, name in enumerate(names))


def test_dead_channels_are_no_choice(table):
    assert read(table("R", "G", "B", dead=("R", "B"))).channel == "G"
    assert read(table("ABP", "ART", dead=("ABP",))).channel == "ART"
    assert read(table("ABP", "Pleth", dead=("ABP",))).channel == "ABP"


def test_an_only_channel_that_is_not_arterial_is_read_with_a_warning(table):
    with pytest.warns(UserWarning, match="does not seem to be arterial"):
        assert read(table("Pressure (cmH2O)")).unit == "cmH2O"


@pytest.mark.parametrize("channel", ["femoral_mmHg", "FEMORAL_MMHG", " femoral", 1, "1", np.int64(1)])
def test_ways_to_name_a_channel(table, channel):
    recording = read(table("aortic_mmHg", "femoral_mmHg"), channel)
    assert (recording.channel, recording.unit) == ("femoral_mmHg", "mmHg")


def test_a_name_of_digits_comes_before_a_number(table, pulse):
    assert_array_equal(read(table("1", "2"), "1").signal, pulse)


def test_columns_without_names_are_counted_with_the_time(table, pulse):
    assert_array_equal(read(table("a", "b", header=False), 1).signal, pulse)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"channel": "abq"}, "no channel 'abq'.*0: ABP"),
        ({"channel": -1}, "no channel -1"),
        ({"channel": 1.5}, "channel is 1.5"),
        ({"fs": 0}, "fs is 0"),
        ({"fs": float("nan")}, "fs is nan"),
        ({"fs": "250"}, "fs is '250'"),
    ],
)
def test_bad_options(table, options, message):
    with pytest.raises(IfmlError, match=message):
        read(table("ABP"), **options)


def test_finding_recordings(tmp_path):
    files = {
        "whole.hea": "whole/2 1 125 20\npart 10\n~ 10\n",
        "part.hea": "part 1 125 10\npart.mat 16+24\n",
        **dict.fromkeys(["part.mat", "lone.dat", "b/A.CSV", "b/c.edf", "README.txt", "notes.docx"], ""),
        **dict.fromkeys([".hidden.csv", ".cache/a.csv", "~$open.xlsx"], ""),
    }
    for name, content in files.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(content)
    assert find_recordings(tmp_path) == [
        tmp_path / n for n in ("b/A.CSV", "b/c.edf", "lone.dat", "whole.hea")
    ]
    assert source_files(tmp_path / "whole") == [tmp_path / n for n in ("whole.hea", "part.hea", "part.mat")]
    assert source_files(tmp_path / "lone.dat") == [tmp_path / "lone.dat"]


def test_a_second_channel_keeps_its_own_rate_and_start(tmp_path, pulse):
    seconds = np.arange(600) / 250
    np.savez(tmp_path / "a.npz", abp=pulse, t_abp=seconds, ecg=pulse[:500], t_ecg=0.5 + seconds[:500] / 2)
    assert list_channels(tmp_path / "a.npz") == [(0, "abp", ""), (1, "ecg", "")]
    for fs, expected in ((None, (500, 0.5)), (125, (250, 1.0))):
        beside, start_s = read_beside(tmp_path / "a.npz", 1, fs=fs)
        assert (beside.fs, start_s) == expected
