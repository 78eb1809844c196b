from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import ifml
from ifml.evaluation.agreement import agreement
from ifml.evaluation.repeated_measures import root_mean_square, sums_by_subject, with_intervals


def fit_of(values):
    return ifml.Fit(*[np.array(values, float)] * 8, np.full(len(values), "ok"), np.full(len(values), 0.4))


def test_statistics_of_a_worked_example():
    row = agreement(fit_of([11, 19, 32, 42]), fit_of([10, 20, 30, 40])).loc["omega1_hat"]
    expected = {
        "min": 10,
        "max": 40,
        "rmse": 2.5**0.5,
        "median_absolute_error": 1.5,
        "max_absolute_error": 2,
        "ensemble_relative_error": (10 / 3000) ** 0.5,
        "pointwise_relative_error": (1 / 10 + 1 / 20 + 2 / 30 + 2 / 40) / 4,
        "r": 530 / (500 * 566) ** 0.5,
        "p": 1 - 530 / (500 * 566) ** 0.5,  # exact for four points
        "bias": 1,
        "lower_limit": 1 - 1.96 * 2**0.5,
        "upper_limit": 1 + 1.96 * 2**0.5,
        "share_within_limits": 1,
        "worst_subject_share": 0.4,
    }
    assert row[list(expected)].to_dict() == pytest.approx(expected)


def test_phase_errors_go_the_short_way_round():
    reference = fit_of([3.1, -3.1, 0.0])
    table = agreement(replace(reference, phi2=np.array([-3.1, 3.1, 0.0])), reference)
    assert table.loc["phi2", "max_absolute_error"] == pytest.approx(2 * np.pi - 6.2)
    assert table.loc["phi2", "r"] > 0.999


@pytest.mark.parametrize("values", [[], [1.0], [1.0, 1.0, 1.0]])
def test_undefined_statistics_are_nan(values):
    assert agreement(fit_of(values), fit_of(values))["r"].isna().all()


def statistics_of(error, subjects=None):
    truth = np.random.default_rng(0).normal(80, 1, len(error))
    return agreement(fit_of(truth + error), fit_of(truth), subjects).loc["omega1_hat"]


def test_limits_add_the_variances_within_and_between_subjects():
    row = statistics_of(np.array([1, 3, 4, 6, 8, -2]), list("aabbbc"))
    within, between = (2 + 8) / 3, (2 * 2**2 + 3 * 6**2 + 2**2 - 20**2 / 6) / 2  # mean squares
    divisor = (6**2 - (2**2 + 3**2 + 1)) / (2 * 6)
    sd = (within + (between - within) / divisor) ** 0.5
    assert [row["lower_limit"], row["upper_limit"]] == pytest.approx([20 / 6 - 1.96 * sd, 20 / 6 + 1.96 * sd])


def test_repeating_each_subjects_cycle_adds_no_certainty():
    rng = np.random.default_rng(1)
    truth, error = rng.normal(80, 1, (2, 30))
    once, repeated = (
        agreement(*(fit_of(np.repeat(x, times)) for x in (truth + error, truth)), np.repeat(range(30), times))
        for times in (1, 50)
    )
    np.testing.assert_allclose(repeated.loc["omega1_hat"], once.loc["omega1_hat"], rtol=1e-6)


def test_the_interval_covers_the_true_rmse_of_correlated_errors():
    rng, subjects = np.random.default_rng(2), np.repeat(range(60), 10)
    cohorts = pd.DataFrame(rng.normal(size=(60, 400))[subjects] + rng.normal(size=(600, 400)))
    found = with_intervals(sums_by_subject(cohorts, subjects), {"rmse": root_mean_square})
    assert 0.89 < np.mean((found["rmse_low"] < 2**0.5) & (found["rmse_high"] > 2**0.5)) < 0.98


def test_one_subject_has_limits_but_no_interval():
    row = statistics_of(np.array([1.0, 2, 3]), ["a"] * 3)
    assert row["upper_limit"] == pytest.approx(2 + 1.96)
    assert row[["rmse_low", "rmse_high", "bias_low", "p"]].isna().all()
