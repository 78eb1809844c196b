from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ifml
from ifml.simulation.conditions import CONDITIONS
from ifml.simulation.recordings import virtual_recordings


def recorded(condition):
    return next(virtual_recordings(1, 0, ("aortic",), ("tonometer",), 20, condition))


@pytest.mark.parametrize("condition", ["steady", "premature", "bigeminy", "fibrillation", "mouse"])
def test_true_feet_are_the_lowest_points_before_the_upstrokes(condition):
    item = recorded(condition)
    signal, fs = item.recording.signal, item.recording.fs
    for beat in item.marks[1:].itertuples():
        foot, quarter = round(beat.onset_s * fs), round((beat.notch_s - beat.onset_s) * fs / 4)
        assert signal[foot] - signal[foot - quarter : foot + quarter].min() < 0.03 * np.ptp(signal)
        assert signal[foot + quarter] - signal[foot] > 0.08 * np.ptp(signal)


def test_a_premature_beat_and_its_pause_take_two_periods():
    item = recorded("bigeminy")
    periods = (item.marks.end_s - item.marks.onset_s).to_numpy() / item.pulse.period_s
    np.testing.assert_allclose(periods[:-1] + periods[1:], 2)
    assert 0.6 <= periods.min() <= 0.72


@pytest.mark.parametrize("condition", CONDITIONS)
def test_every_condition_is_written_with_marks_in_order(cli, condition):
    cli(
        "simulate",
        "-o",
        "sim",
        "--subjects",
        1,
        "--site",
        "radial",
        "--seconds",
        12,
        "--condition",
        condition,
    )
    (row,) = pd.read_csv("sim/manifest.csv").itertuples()
    recording, marks = ifml.read(Path("sim", row.path)), pd.read_csv(Path("sim", row.marks))
    assert len(recording.signal) == pytest.approx(12 * recording.fs)
    assert ((marks.onset_s < marks.notch_s) & (marks.notch_s < marks.end_s)).all()
    assert marks.end_s.iloc[-1] - marks.onset_s.iloc[0] > 9
    spoils = condition in ("premature", "bigeminy", "balloon-pump", "calibration", "stray-sample", "ecg")
    assert ("status" in marks) == spoils


def test_the_groups_of_a_study_differ_as_its_manifest_says(cli):
    cli("simulate", "-o", "study", "--study", "--seconds", 8)
    manifest = pd.read_csv("study/manifest.csv")
    recordings = [ifml.read(Path("study", path)) for path in manifest.path]
    manifest["found"] = [ifml.analyze(item.signal, item.fs).omega2_bpm.median() for item in recordings]
    means = manifest.groupby("group")[["true_omega2_bpm", "found"]].mean()
    difference = means.loc["stiff"] - means.loc["supple"]
    assert manifest.group.value_counts().tolist() == [12, 12]
    assert difference.true_omega2_bpm < -25
    assert difference.found == pytest.approx(difference.true_omega2_bpm, abs=4)


def test_a_study_at_its_true_marks_gives_its_true_frequencies(cli):
    cli("simulate", "-o", "study", "--study", "--subjects", "4")
    for row in pd.read_csv("study/manifest.csv").itertuples():
        recording = ifml.read(f"study/{row.path}")
        table = ifml.analyze(recording.signal, recording.fs, beats=pd.read_csv(f"study/marks/{row.path}"))
        summary = ifml.summarize(recording.signal, recording.fs, table)
        assert summary["omega1_bpm"] == pytest.approx(row.true_omega1_bpm, abs=0.2)
        assert summary["omega2_bpm"] == pytest.approx(row.true_omega2_bpm, abs=0.2)
