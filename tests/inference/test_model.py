from dataclasses import replace

import numpy as np
import pytest

import ifml
from ifml.core.fit import OUTPUTS, stack
from ifml.evaluation.agreement import PAPER_TABLE_3, agreement
from ifml.inference.loading import SHIPPED_MODEL, read_weights
from ifml.simulation.subjects import virtual_cohort
from ifml.storage.cohort import join_cohorts, read_cohort


@pytest.fixture(scope="module")
def model():
    return ifml.load()


def scores(model, cohort):
    """Statistics of all cycles, of the reliable ones, and the unreliable share."""
    waves = ifml.prepare(cohort.cycles)
    predicted, exact = model.predict(waves, cohort.notch), ifml.solve(waves, cohort.notch)
    kept = predicted.status != "unreliable"
    return agreement(predicted, exact), agreement(predicted[kept], exact[kept]), 1 - kept.mean()


def test_the_shipped_model_is_the_papers_network():
    assert read_weights(None).widths == [501, 256, 128, 64, 32, 5]
    assert SHIPPED_MODEL.stat().st_size < 1_000_000


def test_accuracy_floor_on_virtual_subjects(model):
    everything, reliable, flagged = scores(model, join_cohorts(virtual_cohort(500, seed=11)))
    assert (everything["r"] > 0.98).all()
    assert (reliable["rmse"][list(OUTPUTS)] < PAPER_TABLE_3["rmse"] / 2).all()
    assert flagged < 0.1


def test_accuracy_floor_on_icu_records(model, test_data):
    everything, reliable, flagged = scores(model, read_cohort(test_data / "cohorts/icu-blind.parquet"))
    assert (everything["r"][list(OUTPUTS)] >= 0.98).all()
    assert everything.loc["rd_hat", "max_absolute_error"] <= 1
    assert (reliable["rmse"][list(OUTPUTS)] <= PAPER_TABLE_3["rmse"]).all()
    assert flagged <= 0.1


def test_accuracy_floor_on_simulated_carotids(model, test_data):
    everything, _, _ = scores(model, read_cohort(test_data / "cohorts/pwdb-carotid.parquet"))
    assert (everything["rmse"][list(OUTPUTS)] <= PAPER_TABLE_3["rmse"] / 10).all()
    assert everything.loc["rd_hat", "rmse"] <= 0.003
    assert everything.loc["phi2", "rmse"] <= 0.03


def test_rmse_is_that_of_the_reconstruction(model, cohort, waves):
    fit = model.predict(waves, cohort.notch)
    np.testing.assert_allclose(np.sqrt(((fit.reconstruct() - waves) ** 2).mean(axis=1)), fit.rmse, atol=1e-9)


def test_one_cycle_a_call_agrees_with_the_batch(model, cohort, waves):
    singles = [
        stack(model.predict(wave, notch), OUTPUTS)[0] for wave, notch in zip(waves, cohort.notch, strict=True)
    ]
    np.testing.assert_allclose(
        singles, stack(model.predict(waves, cohort.notch), OUTPUTS), rtol=1e-4, atol=1e-4
    )


def test_what_is_no_pulse_is_unreliable(model, cohort, waves):
    rng = np.random.default_rng(0)
    strange = {
        "noise": (ifml.prepare(rng.normal(size=waves.shape)), cohort.notch),
        "random walks": (ifml.prepare(rng.normal(size=waves.shape).cumsum(axis=1)), cohort.notch),
        "upside down": (1 - waves, cohort.notch),
        "backwards": (waves[:, ::-1], cohort.notch),
        "two beats": (ifml.prepare(np.hstack([waves, waves])), cohort.notch),
        "not scaled": (80 + 40 * waves, cohort.notch),
        "late notch": (waves, 0.9),
    }
    for name, given in strange.items():
        assert (model.predict(*given).status == "unreliable").mean() > 0.95, name


def test_bad_rows_are_invalid_and_the_rest_untouched(model, waves):
    batch = waves[:5].copy()
    batch[0], batch[1, 3] = 0.5, np.nan
    fit = model.predict(batch, [0.4, 0.4, 1.2, np.nan, 0.4])
    assert (fit.status[:4] == "invalid").all() and np.isnan(fit.omega1_hat[:4]).all()
    assert fit.omega1_hat[4] == model.predict(waves[:5], 0.4).omega1_hat[4]
    assert len(model.predict(np.empty((0, 500)), [])) == 0


def test_fallback_gives_the_unreliable_cycles_to_the_solver(model, cohort, waves):
    batch = np.vstack([waves[:100], 1 - waves[100:]])
    batch[0] = np.nan
    alone, exact = model.predict(batch, cohort.notch).to_frame(), ifml.solve(batch, cohort.notch).to_frame()
    sent = alone["status"] == "unreliable"
    assert 100 < sent.sum() < 200
    assert (
        model.predict(batch, cohort.notch, fallback=True).to_frame().equals(alone.mask(sent, exact, axis=0))
    )


def test_a_model_without_calibration_falls_back_on_every_cycle(cohort, waves):
    model = ifml.Model(replace(read_weights(None), classifier=()))
    with pytest.warns(UserWarning, match="not calibrated"):
        fit = model.predict(waves, cohort.notch, fallback=True)
    assert fit.to_frame().equals(ifml.solve(waves, cohort.notch).to_frame())
