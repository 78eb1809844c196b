import numpy as np
import pandas as pd
import pytest

import ifml
from ifml.analysis.result import RESULTS, pooled_beat
from ifml.core.waves import TAU
from scripts import bench_trust
from scripts.sensor_faults import FAULTS, Signal, low_pass
from tests.signals.pulses import beat, pulses, steady, usual_ejection_s

FREQUENCIES = ("omega1_bpm", "omega2_bpm")


def summary_of(signal, fs=250, **options):
    return ifml.summarize(signal, fs, ifml.analyze(signal, fs, **options))


def half_width(summary, name="omega2_bpm"):
    return (summary[f"{name}_high"] - summary[f"{name}_low"]) / 2


@pytest.fixture(scope="module")
def carotid():
    recording = ifml.read("data/carotid.csv")
    return Signal(recording.signal, recording.fs)


def test_at_true_marks_the_result_is_the_fit_of_the_true_beat():
    truth, ejection_s = pulses([0.8037] * 40, fs=60, noise=0.005), usual_ejection_s(0.8037)
    marks = pd.DataFrame({"onset_s": truth.feet_s[:-1], "notch_s": truth.notches_s})
    wave = ifml.prepare(beat(0.8037, ejection_s, "minimum")(TAU * 0.8037))
    expected = ifml.solve(wave, ejection_s / 0.8037).to_physical(0.8037).iloc[0]
    summary = summary_of(truth.signal, 60, beats=marks)
    for name in RESULTS:
        assert summary[name] == pytest.approx(expected[name], rel=0.02, abs=0.5)
        assert summary[f"{name}_low"] < expected[name] < summary[f"{name}_high"]


@pytest.mark.parametrize("fault", FAULTS)
def test_a_worse_sensor_gives_the_same_result_within_its_interval(fault):
    clean = Signal(steady(beats=40, fs=500).signal, 500)
    truth = bench_trust.result_of(clean).value
    results = [bench_trust.result_of(each) for each in bench_trust.under(FAULTS[fault], [clean] * 5)]
    assert (np.median([np.abs(each.value - truth) for each in results], axis=0) < (2, 5)).all()
    assert (np.mean([each.covers(truth) for each in results], axis=0) >= 0.8).all()


def test_the_interval_narrows_with_more_beats_and_widens_with_noise():
    one, few, many = (summary_of(steady(beats=beats, noise=0.002).signal) for beats in (1, 6, 200))
    assert half_width(one) > 2 * half_width(few) > 4 * half_width(many) > 0
    assert half_width(summary_of(steady(beats=200, noise=0.04).signal)) > 1.5 * half_width(many)
    assert "only one beat" in one["caveats"]


def test_a_users_notches_are_followed(carotid):
    table = ifml.analyze(*carotid)
    moved = ifml.analyze(*carotid, beats=table.assign(notch_s=table.notch_s + 0.03))
    before, after = (pooled_beat(*carotid, each).notch_s for each in (table, moved))
    assert after - before == pytest.approx(0.03)
    summary = ifml.summarize(*carotid, moved)
    assert summary["omega1_bpm"] == pytest.approx(summary["omega1_bpm_median"], abs=1)
    assert summary["omega1_bpm_high"] < ifml.summarize(*carotid, table)["omega1_bpm_low"]


def test_the_summary_is_repeatable_and_ignores_unit_polarity_and_row_order(carotid):
    table = ifml.analyze(*carotid)
    summary = ifml.summarize(*carotid, table)
    others = [ifml.summarize(*carotid, table[::-1]), summary_of(7 - 1e-6 * carotid.values, carotid.fs)]
    for key in [f"{name}{end}" for name in RESULTS for end in ("", "_low", "_high")]:
        assert [other[key] for other in others] == pytest.approx([summary[key]] * 2, rel=1e-3)


def test_a_repeated_row_counts_once(carotid):
    table = ifml.analyze(*carotid)
    twice = pd.concat([table, table.assign(onset_s=table.onset_s + 0.004)])
    assert (ifml.analyze(*carotid, beats=twice).status == "ok").sum() == (table.status == "ok").sum()


def test_a_clean_recording_has_no_caveat(carotid):
    assert summary_of(*carotid)["caveats"] == ""


def test_two_states_are_named_with_the_time_of_the_change():
    truth = pulses(np.r_[[0.9] * 30, [0.6] * 45] * (1 + 0.02 * np.sin(np.arange(75))))
    summary = summary_of(truth.signal)
    assert "change at about 27 s" in summary["caveats"]
    first, second = (summary_of(truth.signal[part]) for part in (truth.during(0, 27), truth.during(27, 54)))
    assert first["omega1_bpm"] < summary["omega1_bpm"] < second["omega1_bpm"]
    assert "change" not in first["caveats"] + second["caveats"]


def test_a_smoothed_wave_is_named():
    sharp = Signal(steady(shape="inflection").signal, 250)
    assert "too smooth" not in summary_of(*sharp)["caveats"]
    assert "too smooth" in summary_of(*low_pass(sharp, None))["caveats"]


def test_a_fit_on_the_edge_is_named(carotid):
    domain = ifml.Domain(u1=(0.5, 0.7))
    assert "edge" in ifml.summarize(*carotid, ifml.analyze(*carotid, domain=domain), domain=domain)["caveats"]


def test_a_near_tie_is_named_and_lies_inside_the_interval(carotid):
    # Somewhere along the beat, moving the notch makes the fit jump from one minimum to another.
    table = ifml.analyze(*carotid)
    pooled = pooled_beat(*carotid, table)
    shifts_s = np.arange(-0.15, 0.25, 0.0005)
    waves = ifml.prepare([pooled.values] * len(shifts_s))
    fits = ifml.solve(waves, (pooled.notch_s + shifts_s) / pooled.period_s)
    jump = np.abs(np.diff(fits.omega2_hat)).argmax()
    tied = table.assign(notch_s=table.notch_s + shifts_s[jump])
    summary = ifml.summarize(*carotid, ifml.analyze(*carotid, beats=tied))
    rivals = fits.omega2_hat[[jump, jump + 1]] / pooled.period_s
    assert np.ptp(rivals) > 4
    assert summary["omega2_bpm_low"] < rivals.min() < rivals.max() < summary["omega2_bpm_high"]
    assert "fits almost as well" in summary["caveats"]


def test_without_usable_beats_there_is_advice_and_no_result():
    summary = summary_of(np.random.default_rng(0).standard_normal(2500))
    assert "omega1_bpm" not in summary
    assert "noise" in summary["advice"]


def test_a_table_of_another_signal_is_refused(carotid):
    with pytest.raises(ifml.IfmlError, match="the signal lasts"):
        ifml.summarize(carotid.values[:1000], carotid.fs, ifml.analyze(*carotid))


def test_clean_simulated_carotids_are_narrow_and_have_no_caveat(test_data):
    results = [bench_trust.result_of(signal) for signal in bench_trust.simulated_carotids(test_data)]
    assert {each.caveats for each in results} == {""}
    assert (np.median([each.half_width for each in results], axis=0) < (1, 3)).all()


def test_a_shaky_animal_recording_does_not_look_solid(test_data):
    recording = ifml.read(test_data / "measured/pig-treadmill/2713-resting.parquet", channel="pressure")
    assert "wide for omega2" in summary_of(recording.signal, recording.fs)["caveats"]
