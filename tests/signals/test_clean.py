import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import ifml
from scripts.sensor_faults import HIGHPASS_HZ, Signal, high_pass, wander
from tests.signals.pulses import pulses, steady

HEIGHT = 40


def sine(hz, signal, fs):
    return np.sin(2 * np.pi * hz * np.arange(len(signal)) / fs + 1)


@pytest.mark.parametrize(
    ("mains_hz", "fs"),
    [(50, 1000), (60, 250), (49.85, 125), (60.1, 125), (60, 100), (50.05, 80), (50.05, 100)],
)
def test_hum_is_removed_and_reported_also_when_aliased(mains_hz, fs):
    truth = steady(fs=fs).signal
    hummed = truth + 2 * sine(mains_hz, truth, fs)
    assert np.std(ifml.clean(hummed, fs) - truth) < 0.003 * HEIGHT
    assert ifml.summarize(hummed, fs, ifml.analyze(hummed, fs))["mains_hz"] == round(mains_hz, -1)


def test_drifting_hum_goes_with_its_harmonics():
    truth = steady(fs=500).signal
    angle = 2 * np.pi * np.cumsum(np.linspace(49.9, 50.15, len(truth))) / 500
    hummed = truth + 2 * np.sin(angle) + np.sin(2 * angle) + np.sin(3 * angle) + 0.5 * np.sin(5 * angle)
    assert np.std(ifml.clean(hummed, 500) - truth) < 0.002 * HEIGHT


@pytest.mark.parametrize("fs", [30, 60, 64, 100, 125, 128, 250])
@pytest.mark.parametrize("shape", ["minimum", "two systolic peaks", "tall dicrotic wave"])
def test_a_pulse_without_hum_is_left_alone_even_if_it_repeats_exactly(fs, shape):
    for period_s in np.arange(0.4, 1.3, 0.04):
        signal = pulses([period_s] * 12, fs, shape=shape).signal
        assert_allclose(ifml.clean(signal, fs), signal, atol=0.005 * HEIGHT)


def test_the_signal_is_copied_and_keeps_its_gaps():
    truth = steady().signal
    hummed = truth + 2 * sine(50, truth, 250)
    hummed[1000:1300] = np.nan
    before = hummed.copy()
    cleaned = ifml.clean(hummed, 250, detrend=True)
    assert_array_equal(hummed, before)
    assert_array_equal(np.isnan(cleaned), np.isnan(hummed))
    assert not np.shares_memory(ifml.clean(truth, 250), truth)


@pytest.mark.parametrize("polarity", [1, -1])
def test_detrending_steadies_single_beats(polarity):
    truth = steady(beats=40).signal
    wandering = polarity * wander(0.2)(Signal(truth, 250), np.random.default_rng(0)).values
    clean_sd, wandering_sd, detrended_sd = (
        ifml.analyze(signal, 250).omega2_bpm.std()
        for signal in (truth, wandering, ifml.clean(wandering, 250, detrend=True))
    )
    assert wandering_sd > 1.5 * clean_sd
    assert detrended_sd < 1.1 * clean_sd


@pytest.mark.parametrize("offset", [0, 2048])
def test_ac_coupling_is_named_and_can_be_undone(offset):
    truth = steady(beats=40).signal
    coupled = offset + high_pass(Signal(truth, 250), None).values
    true, as_is, undone = (
        ifml.summarize(signal, 250, ifml.analyze(signal, 250))
        for signal in (truth, coupled, ifml.clean(coupled, 250, highpass_hz=HIGHPASS_HZ))
    )
    assert abs(as_is["omega2_bpm"] - true["omega2_bpm"]) > 10
    if not offset:
        assert "AC-coupled" in as_is["caveats"]
    for name in ("omega1_bpm", "omega2_bpm"):
        assert undone[name] == pytest.approx(true[name], abs=1)
    assert "AC-coupled" not in undone["caveats"]


@pytest.mark.parametrize("highpass_hz", [-1, 200, "half", np.nan])
def test_a_senseless_cut_off_is_refused(highpass_hz):
    with pytest.raises(ifml.IfmlError, match="highpass_hz"):
        ifml.clean(steady().signal, 250, highpass_hz)


def test_without_beats_the_baseline_stays_and_a_warning_says_so():
    with pytest.warns(UserWarning, match="no usable beat"):
        assert_array_equal(ifml.clean(np.ones(500), 250, detrend=True), np.ones(500))
