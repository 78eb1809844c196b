import numpy as np
import pandas as pd
import pytest
from scipy.interpolate import CubicSpline

import ifml


@pytest.mark.parametrize("length", [8, 9, 50, 499, 500, 1560])
def test_is_the_not_a_knot_spline_of_the_scaled_cycle(length):
    cycle = np.random.default_rng(length).normal(100, 20, length)
    scaled = (cycle - cycle.min()) / np.ptp(cycle)
    expected = CubicSpline(np.linspace(0, 1, length), scaled)(np.linspace(0, 1, 500))
    np.testing.assert_allclose(ifml.prepare(cycle), [expected], atol=1e-10)


def test_takes_cycles_in_any_container():
    cycles = np.random.default_rng(0).integers(0, 200, (3, 40))
    expected = np.concatenate([ifml.prepare(list(cycle)) for cycle in cycles])
    containers = [
        cycles,
        cycles.tolist(),
        iter(cycles),
        pd.Series(list(cycles), index=[5, 6, 7]),
        pd.DataFrame(cycles),
    ]
    for given in [*containers, cycles.astype(np.uint8), np.asfortranarray(cycles)]:
        np.testing.assert_array_equal(ifml.prepare(given), expected)
    assert ifml.prepare([]).shape == (0, 500)


def test_a_bad_cycle_costs_only_its_own_row():
    good = np.sin(np.linspace(0, 3, 60))
    masked = np.ma.masked_greater(good, 0.99)
    bad = [
        [],
        None,
        good[:7],
        np.full(60, 80.0),
        np.r_[good, np.nan],
        np.r_[np.inf, good],
        np.r_[good, -np.inf],
        masked,
    ]
    waves = ifml.prepare([good, *bad, good])
    assert np.isnan(waves[1:-1]).all()
    np.testing.assert_array_equal(waves[[0, -1]], ifml.prepare([good, good]))


@pytest.mark.parametrize("given", [3.0, None, "pressure", ["a", "b"], np.zeros((2, 3, 40))])
def test_refuses_what_is_not_cycles(given):
    with pytest.raises(ifml.IfmlError, match="cycles"):
        ifml.prepare(given)
