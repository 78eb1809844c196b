import numpy as np
import pandas as pd
import pytest

from ifml.core.errors import IfmlError
from ifml.tubeload import fit, population
from ifml.tubeload.excerpt import cut_excerpt
from ifml.tubeload.protocol import compare_models, corrected_aic
from scripts.study_tube_load import load_subjects, run_protocol
from tests.tubeload.waves import equation_1, recorded_pair


@pytest.fixture(scope="module")
def tapered():
    return compare_models(cut_excerpt(*recorded_pair(1000, 0.08, 0.6, 0.8), 1000))


def test_ten_beats_are_fitted_and_the_next_five_tested_at_100_hz(tapered):
    beats = tapered.excerpt
    np.testing.assert_allclose(np.diff(beats.time_s), 0.01)
    assert len(beats.inlet[beats.fitted]) == pytest.approx(800, abs=25)
    assert len(beats.inlet[beats.tested]) == pytest.approx(400, abs=20)
    assert beats.tested.start == beats.fitted.stop


def test_a_tapered_artery_is_recognised(tapered):
    row = tapered.table.set_index("model").loc["tapered"]
    assert tapered.preferred == "tapered"
    assert list(row[["ptt_ms", "reflection", "taper"]]) == pytest.approx([80, 0.6, 0.8], rel=0.01)
    assert max(row["outlet_rmse"], row["inlet_rmse"]) < 0.05
    assert min(row["outlet_r"], row["inlet_r"]) > 0.9999


def test_the_measured_response_is_the_true_one(tapered):
    measured = tapered.measured_response(highest_hz=4)
    np.testing.assert_allclose(measured.frequency_hz, [1.25, 2.5, 3.75], rtol=0.05)
    np.testing.assert_allclose(measured.gain, equation_1(measured.frequency_hz, 0.08, 0.6, 0.8), rtol=0.05)


def test_the_test_beats_do_not_reach_the_fit():
    inlet, outlet = recorded_pair(100, 0.07, 0.4, 0)
    excerpt = cut_excerpt(inlet, outlet, 100)
    excerpt.outlet[excerpt.tested] += 3
    comparison = compare_models(excerpt)
    row = comparison.table.set_index("model").loc["uniform"]
    assert row["fit_rmse"] < 0.1
    assert row["outlet_rmse"] == pytest.approx(3, abs=0.01)


def test_tangents_measure_a_pure_delay():
    excerpt = cut_excerpt(*recorded_pair(250, 0.0735, 0, 0), 250)
    assert excerpt.tangent_ptt_s == pytest.approx(0.0735, abs=0.001)


def test_beats_are_taken_from_after_a_gap():
    inlet, outlet = recorded_pair(125, 0.07, 0.4, 0, seconds=24)
    outlet[800:830] = np.nan
    excerpt = cut_excerpt(inlet, outlet, 125)
    assert excerpt.time_s[0] >= 830 / 125
    assert compare_models(excerpt).tubes["uniform"].ptt_s == pytest.approx(0.07, rel=0.01)


def test_too_few_beats_gaps_and_swapped_signals_are_refused():
    inlet, outlet = recorded_pair(125, 0.07, 0.4, 0)
    with pytest.raises(IfmlError, match="too few beats: 15"):
        cut_excerpt(inlet[:1000], outlet[:1000], 125)
    with pytest.raises(IfmlError, match="swapped"):
        cut_excerpt(outlet, inlet, 125)
    inlet[1000] = np.nan
    with pytest.raises(IfmlError, match="gaps"):
        cut_excerpt(inlet, outlet, 125)


def test_corrected_aic():
    assert corrected_aic(np.full(10, -2.0), 3) == pytest.approx(10 * np.log(4) + 6 + 24 / 6)


def test_holm():
    np.testing.assert_allclose(population.holm(np.array([0.04, 0.01, 0.03])), [0.06, 0.03, 0.06])
    np.testing.assert_allclose(population.holm(np.array([0.6, 0.7])), [1, 1])


def test_tables_mark_what_differs_after_correction(tapered):
    rows = [tapered.table.assign(subject=f"s{n}", outlet_rmse=[3, 3, 4 + n], inlet_rmse=2) for n in range(7)]
    subjects = pd.concat(rows, ignore_index=True)
    tests = population.paired_tests(subjects).query("measure == 'outlet_rmse'")
    # Seven differences of one sign have an exact two-sided p of 2 / 2**7.
    np.testing.assert_allclose(tests["p_holm"], [1, 3 / 64, 3 / 64])
    table = population.validity_table(subjects)
    assert list(table["Outlet RMSE"]) == ["3.00 ± 0.00", "3.00 ± 0.00", "7.00 ± 2.16*†"]
    assert list(table["Lowest AIC"]) == [0, 7, 0]
    # With six, p is below 0.05 only before the correction.
    assert population.validity_table(subjects[:18])["Outlet RMSE"][2] == "6.50 ± 1.87"


def test_fitted_transit_times_are_tested_against_the_measured_ones(tapered):
    errors_ms = [-3, 2, -1, 4, -5, 6, -7]
    subjects = pd.concat(
        tapered.table.assign(subject=f"s{n}", tangent_ptt_ms=70, ptt_ms=[70 + error, 71 + n, 80 + n])
        for n, error in enumerate(errors_ms)
    )
    tests = population.transit_time_tests(subjects).set_index("model")
    np.testing.assert_allclose(tests["mean_difference"], [np.mean(errors_ms), 4, 13])
    assert tests.loc["uniform", "p_holm"] > 0.5
    np.testing.assert_allclose(tests.loc[["tapered", "constrained"], "p_holm"], 3 / 64)
    assert list(population.transit_time_table(subjects).iloc[1]) == ["tapered", "4.0 ± 2.2", "0.047"]


def test_accuracy_on_simulated_aortic_femoral_pairs(test_data):
    subjects = load_subjects(test_data / "pwdb-sites.parquet")[::11]
    uniform, tapered = (
        pd.DataFrame([fit(subject.aortic, subject.femoral, subject.fs, model) for subject in subjects])
        for model in ("uniform", "tapered")
    )
    assert uniform["rmse"].mean() <= 3.0
    assert (tapered["rmse"] <= uniform["rmse"]).all()
    assert uniform["ptt_s"].corr(pd.Series([subject.delay_s for subject in subjects])) > 0.85
    # On a steady wave the protocol must agree with the fit of one period.
    assert run_protocol(subjects[0]).table["outlet_rmse"][0] == pytest.approx(uniform["rmse"][0], rel=0.01)
