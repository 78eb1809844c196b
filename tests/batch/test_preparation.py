"""The stretch and the cleaning, as options and as a manifest's columns."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from edfio import Edf, EdfSignal
from scipy.signal import bilinear, lfilter

import ifml
from ifml.batch.inputs import Preparation, expand_inputs
from ifml.storage.cohort import read_cohort


@pytest.fixture
def analyze(cli, virtual):
    """Save a signal, run the command on it, and give its beat table and its summary."""

    def run(signal, *options):
        np.save("p.npy", signal)
        cli("analyze", "p.npy", "--fs", virtual.recording.fs, "-o", "t.csv", "--summary", "s.csv", *options)
        return pd.read_csv("t.csv"), pd.read_csv("s.csv").iloc[0]

    return run


def seconds(virtual):
    return np.arange(len(virtual.recording.signal)) / virtual.recording.fs


def test_a_stretch_keeps_the_recordings_times_in_tables_and_cohorts(cli, analyze, virtual):
    whole, _ = analyze(virtual.recording.signal)
    part, summary = analyze(virtual.recording.signal, "--start", 5, "--stop", 15)
    inside = whole.query("onset_s > 5.2 and end_s < 14.8")["onset_s"]
    assert part["onset_s"].min() >= 5 and part["end_s"].max() <= 15
    assert all(np.abs(part["onset_s"] - onset_s).min() < 0.004 for onset_s in inside)
    assert (summary["start_s"], summary["stop_s"]) == (5, 15)
    cli("cohort", "p.npy", "--fs", virtual.recording.fs, "--start", 5, "--stop", 15, "-o", "c.parquet")
    np.testing.assert_allclose(
        read_cohort("c.parquet").table["onset_s"], part.query("status == 'ok'")["onset_s"]
    )


def test_hum_is_removed_and_reported(analyze, virtual, capsys):
    signal = virtual.recording.signal
    _, clean = analyze(signal)
    assert np.isnan(clean["mains_hz"]) and "hum" not in capsys.readouterr().err
    _, found = analyze(signal + 0.05 * np.ptp(signal) * np.sin(2 * np.pi * 60 * seconds(virtual)))
    assert "60 Hz mains hum removed" in capsys.readouterr().err
    assert found["omega2_bpm"] == pytest.approx(clean["omega2_bpm"], abs=1)


def test_highpass_undoes_an_ac_coupling(analyze, virtual, capsys):
    signal = virtual.recording.signal
    coupled = lfilter(*bilinear([1, 0], [1, 2 * np.pi * 0.5], virtual.recording.fs), signal - signal.mean())
    clean, distorted, undone = (
        analyze(*given)[1]["omega2_bpm"] for given in ([signal], [coupled], [coupled, "--highpass", 0.5])
    )
    assert abs(undone - clean) < abs(distorted - clean) / 4
    assert "0.5 Hz high-pass undone" in capsys.readouterr().err


def test_detrend_steadies_the_beats(analyze, virtual):
    signal = virtual.recording.signal
    wandering = signal + 0.3 * np.ptp(signal) * np.sin(2 * np.pi * 0.15 * seconds(virtual))
    plain, steadied = (analyze(wandering, *option)[1]["omega1_bpm_iqr"] for option in ([], ["--detrend"]))
    assert steadied < plain / 3


def preparations(text, defaults):
    Path("list.csv").write_text(text)
    return [item.preparation for item in expand_inputs([Path("list.csv")], None, None, None, defaults)]


def test_a_manifests_cells_come_before_the_options(cli):
    text = "File path;Start (min);stop;highpass;detrend\na.csv;0,5;45;0;no\nb.csv;;;;\nc.csv;;;0,1;WAHR\n"
    defaults = Preparation(highpass_hz=0.5, detrend=True, start_s=2)
    assert preparations(text, defaults) == [
        Preparation(start_s=30, stop_s=45),
        defaults,
        Preparation(highpass_hz=0.1, detrend=True, start_s=2),
    ]


@pytest.mark.parametrize("day", ["2024-03-01", "1.3.2024", "09:30"])
def test_a_studys_own_column_of_dates_sets_nothing(cli, day):
    with pytest.warns(UserWarning, match="only carried into the output"):
        assert preparations(f"path,start\na.csv,{day}\n", Preparation()) == [Preparation()]


@pytest.mark.parametrize(
    ("cells", "message"),
    [("9,3,", "row 1 .* must come after start"), ("-1,,", "number from 0"), (",,maybe", "write yes or no")],
)
def test_a_wrong_cell_is_named(cli, cells, message):
    with pytest.raises(ifml.IfmlError, match=message):
        preparations(f"path,start,stop,detrend\na.csv,{cells}\n", Preparation())


def test_a_stretch_beyond_the_end_names_the_length(analyze, virtual):
    with pytest.raises(ifml.IfmlError, match="lasts 20"):
        analyze(virtual.recording.signal, "--start", 60)


def test_a_stretch_shorter_than_a_beat_is_not_blamed_on_the_sensor(analyze, virtual):
    _, summary = analyze(virtual.recording.signal, "--start", 3, "--stop", 3.02)
    assert summary["advice"].startswith("Only 0.02 s were analysed")


def test_a_declared_highpass_is_warned_of_until_it_is_undone(cli, virtual, capsys):
    channel = EdfSignal(virtual.recording.signal[:2500], 250, label="ABP", prefiltering="HP:0.5Hz")
    Edf([channel]).write("p.edf")
    cli("analyze", "p.edf", "-o", "t.csv")
    assert "--highpass 0.5" in capsys.readouterr().err
    cli("cohort", "p.edf", "-o", "c.parquet", "--highpass", 0.5)
    printed = capsys.readouterr().err
    assert "0.5 Hz high-pass undone" in printed and "warning" not in printed
