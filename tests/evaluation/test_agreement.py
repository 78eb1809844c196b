from dataclasses import replace

import numpy as np
import pytest

import ifml
from ifml.evaluation.agreement import agreement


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
    }
    assert row.to_dict() == pytest.approx(expected)


def test_phase_errors_go_the_short_way_round():
    reference = fit_of([3.1, -3.1, 0.0])
    table = agreement(replace(reference, phi2=np.array([-3.1, 3.1, 0.0])), reference)
    assert table.loc["phi2", "max_absolute_error"] == pytest.approx(2 * np.pi - 6.2)
    assert table.loc["phi2", "r"] > 0.999


@pytest.mark.parametrize("values", [[], [1.0], [1.0, 1.0, 1.0]])
def test_undefined_statistics_are_nan(values):
    assert agreement(fit_of(values), fit_of(values))["r"].isna().all()
