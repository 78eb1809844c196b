from itertools import product

import numpy as np
import pytest

import ifml
from ifml.core.fit import stack
from ifml.simulation.synthetic import Regions, synthetic_fits, unit_span_fits
from tests.support import constraint_gaps

CHOSEN = ("notch", "omega1_hat", "omega2_hat", "phi1")


@pytest.fixture(scope="module")
def labels(cohort, waves):
    return ifml.solve(waves, cohort.notch)


@pytest.fixture(scope="module")
def synthetic(labels):
    return synthetic_fits(labels, 1000, ifml.Domain(), seed=0)


def test_waves_span_the_unit_range_and_meet_the_constraints(synthetic):
    waves = synthetic.reconstruct()
    assert len(waves) == 1000
    np.testing.assert_allclose(
        [waves.min(axis=1), waves.max(axis=1) - 1, *constraint_gaps(synthetic)], 0, atol=1e-12
    )


def test_waves_carry_the_parameters_that_the_solver_finds(synthetic):
    solved = ifml.solve(synthetic.reconstruct(), synthetic.notch)
    np.testing.assert_allclose(solved.to_frame().iloc[:, :6], synthetic.to_frame().iloc[:, :6], atol=1e-3)


def test_a_region_is_covered_evenly_however_its_labels_cluster():
    low, high = np.array([0.33, 85, 55, -0.5]), np.array([0.36, 90, 62, -0.3])
    corners = np.tile(list(product((0, 1), repeat=4)), (5, 1))
    clustered = np.r_[corners, np.random.default_rng(0).normal(0.3, 0.03, (500, 4))]
    labels = unit_span_fits(*(low + clustered * (high - low)).T)
    unit = (stack(synthetic_fits(labels, 2000, ifml.Domain(), seed=0), CHOSEN) - low) / (high - low)
    counts = np.histogramdd(unit, 2, [(0, 1)] * 4)[0]
    np.testing.assert_allclose(counts, 2000 / 16, rtol=0.1)


def test_waves_lie_in_the_labels_regions(labels, synthetic):
    assert Regions(labels).contain(stack(synthetic, (*CHOSEN, "rs_hat", "c_hat", "rd_hat"))).all()


def test_regions_are_pairwise_and_not_a_box(labels):
    regions = Regions(labels)
    middle = np.median(stack(labels, CHOSEN), axis=0)
    late_notch_and_fast_systole = np.r_[regions.high[:2], middle[2:]]
    assert list(regions.contain(np.array([middle, late_notch_and_fast_systole]))) == [True, False]


def test_seeded(labels, synthetic):
    assert (synthetic_fits(labels, 10, ifml.Domain(), seed=0).phi1 == synthetic.phi1[:10]).all()
    assert (synthetic_fits(labels, 10, ifml.Domain(), seed=1).phi1 != synthetic.phi1[:10]).all()
