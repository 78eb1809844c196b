"""The detector against the true marks of simulated conditions: four sites of four subjects each."""

import pytest

from ifml import find_beats
from ifml.simulation.recordings import virtual_recordings
from scripts.bench_beats import score_condition


def carotid_beats(condition):
    item = next(virtual_recordings(1, 0, ("carotid",), ("tonometer",), 20, condition))
    return item, find_beats(item.recording.signal, item.recording.fs)


@pytest.mark.parametrize(
    ("condition", "least_kept"),
    [
        ("steady", 0.9),
        ("deep-notch", 0.8),
        ("shoulder", 0.9),
        ("ringing", 0.9),
        ("exercise", 0.8),
        ("mouse", 0.9),
        ("fibrillation", 0.55),
        ("calibration", 0.9),
        ("stray-sample", 0.9),
    ],
)
def test_sound_beats_are_kept_and_others_are_not(condition, least_kept):
    total = score_condition(condition, subjects=4, seed=0).sum()
    assert total.kept >= least_kept * total.sound
    assert total.wrong <= 0.01 * total.beats


@pytest.mark.parametrize("condition", ["bigeminy", "balloon-pump", "ecg"])
def test_no_pair_of_beats_nor_a_balloons_wave_nor_an_ecg_is_ok(condition):
    assert score_condition(condition, subjects=4, seed=0).wrong.sum() == 0


@pytest.mark.parametrize(
    ("condition", "status"), [("bigeminy", "irregular"), ("balloon-pump", "assisted"), ("ecg", "noise")]
)
def test_the_status_names_the_cause(condition, status):
    _, beats = carotid_beats(condition)
    assert beats.status[beats.status != "ok"].mode()[0] == status


def test_a_stray_sample_does_not_turn_the_signal_over():
    for item in virtual_recordings(6, 0, ("radial",), ("catheter",), 8, "stray-sample"):
        assert not find_beats(item.recording.signal, item.recording.fs).inverted.any()


def test_premature_beats_are_rejected_unless_they_hardly_break_the_rhythm():
    total = score_condition("premature", subjects=4, seed=0).sum()
    assert total.kept >= 0.9 * total.sound
    assert total.wrong <= 0.05 * (total.beats - total.sound)


def test_rejected_beats_have_a_notch_of_their_own():
    item, beats = carotid_beats("fibrillation")
    rejected = beats.notch_s[beats.status == "irregular"]
    assert not rejected.empty
    assert all((item.marks.notch_s - notch_s).abs().min() < 0.025 for notch_s in rejected)


@pytest.mark.parametrize(("start_s", "stop_s"), [(3.0, 3.5), (2.7, 3.7)])
def test_part_of_a_beat_does_not_pass_for_a_single_cycle(virtual, start_s, stop_s):
    fs = virtual.recording.fs
    beats = find_beats(virtual.recording.signal[int(start_s * fs) : int(stop_s * fs) + 1], fs)
    assert "ok" not in set(beats.status)
