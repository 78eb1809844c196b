import numpy as np
import pytest
from numpy.testing import assert_allclose

from ifml import find_beats
from tests.signals.pulses import pulses, steady


def assert_marks(beats, truth, foot=0.005, notch=0.01):
    """Every beat is ok, and its marks are within the given shares of a period of the truth."""
    period_s = np.diff(truth.feet_s).mean()
    assert beats.status.tolist() == ["ok"] * len(truth.notches_s)
    assert_allclose(beats.onset_s, truth.feet_s[:-1], rtol=0, atol=foot * period_s)
    assert_allclose(beats.notch_s, truth.notches_s, rtol=0, atol=notch * period_s)
    assert_allclose(beats.end_s, truth.feet_s[1:], rtol=0, atol=foot * period_s + 1 / truth.fs)


@pytest.mark.parametrize(
    ("bpm", "fs"), [(20, 250), (75, 125), (75, 10_000), (180, 250), (350, 1000), (600, 2000), (600, 10_000)]
)
def test_people_and_small_animals_at_any_rate(bpm, fs):
    truth = steady(bpm, fs=fs)
    beats = find_beats(truth.signal, fs)
    assert_marks(beats, truth)
    assert set(beats.notch_kind) == {"minimum"}
    assert not beats.inverted.any()


def test_a_camera_is_turned_over_and_marked_between_its_frames():
    truth = steady(fs=30)
    beats = find_beats(255 - truth.signal, 30)
    assert beats.inverted.all()
    assert_marks(beats, truth, foot=0.025)


@pytest.mark.parametrize("invert", [False, True])
def test_invert_overrides_the_signal(invert):
    beats = find_beats(-steady().signal, 250, invert=invert)
    assert (beats.inverted == invert).all()
    assert (beats.status == "ok").all() == invert


def test_a_shoulder_is_an_inflection():
    truth = steady(shape="inflection")
    beats = find_beats(truth.signal, truth.fs)
    assert_marks(beats, truth)
    assert set(beats.notch_kind) == {"inflection"}


def test_a_tall_dicrotic_wave_is_not_a_beat():
    truth = steady(100, shape="tall dicrotic wave")
    assert_marks(find_beats(truth.signal, truth.fs), truth)


def test_a_straight_decline_has_no_notch():
    beats = find_beats(np.interp(np.arange(4001) % 200, [0, 30, 200], [0, 1, 0]), 250)
    assert beats.status.tolist() == ["no_notch"] * 20
    assert set(beats.notch_kind) == {"none"}
    assert beats.notch_s.isna().all()


def test_the_notch_follows_each_beat_and_not_the_average():
    truth = pulses([0.8] * 40, ejections_s=0.28 + np.random.default_rng(0).uniform(-0.025, 0.025, 40))
    assert_marks(find_beats(truth.signal, truth.fs), truth)


def test_the_notch_does_not_hop_to_a_sharper_dip_in_a_few_beats():
    truth = steady()
    time = np.arange(len(truth.signal)) / truth.fs
    dips = sum(np.exp(-0.5 * ((time - notch_s - 0.12) / 0.012) ** 2) for notch_s in truth.notches_s[3::6])
    assert_marks(find_beats(truth.signal - 3 * dips, truth.fs), truth)


def test_an_anacrotic_shoulder_is_not_the_foot():
    cycle = np.interp(
        np.arange(800), [0, 30, 45, 80, 200, 280, 320, 800], [0, 0.3, 0.3, 0.9, 1, 0.6, 0.65, 0]
    )
    assert_allclose(find_beats(np.tile(cycle, 10), 1000).onset_s, 0.8 * np.arange(10), atol=0.006)


def test_noise_hum_and_breathing_move_the_marks_little():
    truth = steady(noise=0.01)
    time = np.arange(len(truth.signal)) / truth.fs
    disturbed = truth.signal + 0.4 * np.sin(2 * np.pi * 50 * time) + 6 * np.sin(2 * np.pi * 0.25 * time)
    assert_marks(find_beats(disturbed, truth.fs), truth, foot=0.015, notch=0.015)


def test_the_rate_may_treble():
    truth = pulses(np.linspace(1.1, 0.35, 200))
    assert_marks(find_beats(truth.signal, truth.fs), truth)


def test_every_beat_of_an_irregular_rhythm_is_found():
    rng = np.random.default_rng(1)
    truth = pulses(rng.uniform(0.45, 1.1, 60), heights=rng.uniform(0.6, 1, 60))
    assert_allclose(find_beats(truth.signal, truth.fs).onset_s[:59], truth.feet_s[:59], atol=0.004)


@pytest.mark.parametrize("bpm", [40, 75, 400])
@pytest.mark.parametrize("count", [1, 2, 3])
def test_a_recording_of_a_few_whole_cycles(bpm, count):
    truth = steady(bpm, count, fs=1000)
    assert_marks(find_beats(truth.signal, truth.fs), truth)


@pytest.mark.parametrize("cut_s", [0.03, 0.1, 0.3, 0.6])
def test_partial_beats_at_the_ends_are_left_out(cut_s):
    truth = pulses([0.8] * 12)
    beats = find_beats(truth.signal[truth.during(cut_s, 9.6 - cut_s)], truth.fs)
    assert_allclose(beats.onset_s + cut_s, truth.feet_s[1:11], atol=0.006)
    assert (beats.status == "ok").all()


@pytest.mark.parametrize("extra_s", [0.008, 0.02, 0.05, 0.2])
def test_the_last_beat_ends_at_its_foot_however_little_follows(extra_s):
    truth = pulses([0.8] * 12)
    beats = find_beats(truth.signal[truth.during(0, 8 + extra_s)], truth.fs)
    assert_allclose(beats.end_s, truth.feet_s[1:11], atol=0.006)


def test_the_dip_between_two_systolic_peaks_is_not_the_notch():
    truth = steady(shape="two systolic peaks")
    assert_marks(find_beats(truth.signal, truth.fs), truth, notch=0.02)


def test_single_beats_at_30_frames_are_marked_far_finer_than_a_frame():
    truth = steady(beats=40, fs=30, noise=0.005)
    beats = find_beats(truth.signal, 30)[1:39]
    assert np.std(beats.onset_s - truth.feet_s[1:39]) < 0.002
    assert_allclose(beats.notch_s, truth.notches_s[1:39], atol=0.008)


@pytest.mark.parametrize("fs", [128, 500])
def test_a_single_cycle_keeps_its_own_ends(fs):
    cycle = pulses([0.8], fs).signal
    (beat,) = find_beats(cycle, fs).itertuples()
    assert (beat.onset_s, beat.end_s, beat.status) == (0, (len(cycle) - 1) / fs, "ok")
