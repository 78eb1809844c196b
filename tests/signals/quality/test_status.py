import numpy as np
import pytest
from scipy.signal import butter, sosfilt

from ifml import find_beats
from tests.signals.pulses import pulses

FS = 250


@pytest.fixture
def truth():
    """Sixty beats of 0.8 s between 80 and 120."""
    return pulses([0.8] * 60, noise=0.002)


def rejected(signal, **options):
    """The status of each row that is not ok, by the number of the beat in which it starts."""
    beats = find_beats(signal, FS, **options).query("status != 'ok'")
    return {int(beat.onset_s / 0.8 + 0.02): beat.status for beat in beats.itertuples()}


def ok_beats(signal):
    return set((find_beats(signal, FS).query("status == 'ok'").onset_s / 0.8).round().astype(int))


@pytest.mark.parametrize("missing", [np.nan, np.inf])
@pytest.mark.parametrize(
    ("start_s", "stop_s"), [(8.04, 8.044), (8.5, 8.504), (8.1, 8.7), (8.6, 8.9), (8.3, 10.5), (8.7, 30.1)]
)
def test_a_gap_costs_only_the_beats_that_it_touches(truth, start_s, stop_s, missing):
    truth.signal[truth.during(start_s, stop_s)] = missing
    assert ok_beats(truth.signal) == set(range(60)) - set(range(10, int(stop_s / 0.8) + 1))
    assert set(rejected(truth.signal).values()) == {"gap"}


def test_masked_samples_are_a_gap(truth):
    assert rejected(np.ma.masked_array(truth.signal, np.arange(len(truth.signal)) == 2100)) == {10: "gap"}


def test_a_dead_stretch_is_flat(truth):
    truth.signal[truth.during(16.5, 32)] = 80
    assert ok_beats(truth.signal) == set(range(20)) | set(range(40, 60))
    assert rejected(truth.signal) == {20: "flat"}


@pytest.mark.parametrize("jitter", [0, 0.1])
def test_cut_peaks_are_clipped_and_keep_their_notch(truth, jitter):
    cut = truth.during(8, 16)
    truth.signal[cut] = truth.signal[cut].clip(max=110) + np.random.default_rng(0).normal(0, jitter, 8 * FS)
    assert rejected(truth.signal) == dict.fromkeys(range(10, 20), "clipped")
    assert find_beats(truth.signal, FS).notch_s.to_numpy() == pytest.approx(truth.notches_s, abs=0.01)


def test_coarse_quantisation_is_not_clipping(truth):
    assert rejected(np.round(truth.signal / 1.25)) == {}


def test_a_flush_is_named_and_detection_recovers(truth):
    truth.signal[truth.during(16.3, 18.9)] = 300
    assert "flush" in rejected(truth.signal).values()
    assert ok_beats(truth.signal) == set(range(20)) | set(range(24, 60))


@pytest.mark.parametrize("size", [20, 2000])
def test_detection_recovers_after_a_burst(truth, size):
    truth.signal[truth.during(16.3, 23.5)] += np.random.default_rng(0).normal(0, size, 1800)
    assert ok_beats(truth.signal) == set(range(20)) | set(range(30, 60))
    assert "noise" in rejected(truth.signal).values()


def test_a_premature_beat_and_its_pause_are_irregular():
    signal = pulses([0.8] * 20 + [0.5, 1.1] + [0.8] * 20, ejections_s=0.27).signal
    assert find_beats(signal, FS).status.tolist() == ["ok"] * 20 + ["irregular"] * 2 + ["ok"] * 20


def test_a_beat_that_hides_a_weak_premature_one_is_never_ok():
    pairs = pulses([1.4] * 30, ejections_s=0.3).signal
    since_premature_s = (np.arange(len(pairs)) / FS - 0.55) % 1.4
    signal = pairs + 14 * np.sin(np.pi * np.minimum(since_premature_s / 0.2, 1)) ** 2
    beats = find_beats(signal, FS)
    assert set(beats.status) == {"irregular"}


def test_beats_outside_the_range_of_rates_are_irregular(truth):
    assert rejected(truth.signal, heart_rate_bpm=(90, 200)) == dict.fromkeys(range(60), "irregular")


@pytest.mark.parametrize(("value", "status"), [(0.0, "flat"), (93.1, "flat"), (np.nan, "gap")])
def test_a_recording_without_beats_is_one_row_with_the_reason(value, status):
    beats = find_beats(np.full(60 * FS + 1, value), FS)
    assert beats[["onset_s", "end_s", "status", "notch_kind"]].to_numpy().tolist() == [
        [0, 60, status, "none"]
    ]


@pytest.mark.parametrize("cutoff_hz", [1, 3, 10, 100])
def test_noise_has_next_to_no_ok_beats(cutoff_hz):
    white = np.random.default_rng(0).standard_normal(300 * FS)
    status = find_beats(sosfilt(butter(4, cutoff_hz, fs=FS, output="sos"), white), FS).status
    assert (status == "ok").mean() < 0.01
    assert status.mode()[0] == "noise"


@pytest.mark.parametrize("sign", [1, -1])
def test_an_ecg_is_noise(sign):
    phase_s = np.arange(60 * FS) / FS % 0.8
    waves = [
        (0.15, 0.1, 0.025),
        (-0.1, 0.23, 0.008),
        (1.0, 0.26, 0.011),
        (-0.25, 0.29, 0.01),
        (0.3, 0.52, 0.05),
    ]
    ecg = sum(size * np.exp(-0.5 * ((phase_s - at_s) / width_s) ** 2) for size, at_s, width_s in waves)
    assert set(find_beats(sign * ecg, FS).status) == {"noise"}


def test_a_beat_that_ends_far_above_its_start_is_noise(truth):
    time = np.arange(len(truth.signal)) / FS
    assert rejected(truth.signal + np.interp(time, [16.3, 16.75], [0, 32])) == {20: "noise"}
