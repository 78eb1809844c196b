import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ifml
from ifml.core.units import to_half_periods
from ifml.simulation.synthetic import unit_span_fits
from ifml.solvers.landscape import landscape
from ifml.solvers.pattern import PAPER_STARTS, search_path
from ifml.solvers.solve import best_and_runner_up
from ifml.storage.cohort import read_cohort
from scripts.numpy_pattern_search import pattern_search
from tests.support import constraint_gaps, least_squares_sse

METHODS = ("exact", "pattern", "grid")
TAU = np.linspace(0, 1, 500)
WIDE = ifml.Domain((0.3, 2.6), (0.05, 4.0))
seeds = st.integers(0, 2**32 - 1)


def rough(waves, seed, count=12):
    """Pulses under random walks of any size, with any notch."""
    rng = np.random.default_rng(seed)
    walks = np.cumsum(rng.normal(size=(count, 500)), axis=1) * 10 ** rng.uniform(-4, -1, (count, 1))
    return ifml.prepare(rng.choice(waves, count) + walks), rng.uniform(0.1, 0.9, count)


@pytest.mark.parametrize("name", ["icu-design", "icu-blind", "pwdb-carotid"])
def test_exact_matches_or_beats_the_reference(test_data, name):
    cohort, reference = (
        read_cohort(test_data / f"cohorts/{name}.parquet"),
        pd.read_csv(test_data / f"reference/{name}.csv"),
    )
    fit = ifml.solve(ifml.prepare(cohort.cycles), cohort.notch)[reference["row"].to_numpy()]
    assert (500 * fit.rmse**2 <= reference["sse"] * (1 + 1e-6)).all()
    difference = (
        fit.to_frame().drop(columns=["rmse", "status"]) - reference.drop(columns=["row", "sse"])
    ).abs()
    assert (difference.median() < 1e-4).all()


def test_exact_recovers_synthetic_waves_away_from_the_nodes():
    notch, u1, u2, phi1 = (
        np.random.default_rng(0).uniform([0.2, 0.5, 0.5, -1.5], [0.6, 1.5, 3, 0.3], (3000, 4)).T
    )
    truth = unit_span_fits(notch, 30 * u1 / notch, 30 * u2 / (1 - notch), phi1)
    truth = truth[(np.hypot(u1 - 1, np.minimum(abs(u2 - 1), abs(u2 - 3))) > 0.05) & (truth.rs_hat > 0.05)]
    fit = ifml.solve(truth.reconstruct(), truth.notch)
    assert len(fit) > 2500
    np.testing.assert_allclose(
        [fit.omega1_hat, fit.omega2_hat], [truth.omega1_hat, truth.omega2_hat], atol=1e-3, rtol=0
    )


def test_exact_leaves_an_edge_for_an_optimum_just_inside_it():
    u1, u2, phi1 = np.random.default_rng(0).uniform([0.5, 0.5, -1.5], [0.51, 0.95, 0.3], (2000, 3)).T
    truth = unit_span_fits(np.full(2000, 0.4), 75 * u1, 50 * u2, phi1)
    np.testing.assert_allclose(
        ifml.solve(truth.reconstruct(), 0.4).omega1_hat, truth.omega1_hat, atol=1e-3, rtol=0
    )


@given(seeds, st.floats(1e-6, 1e6), st.floats(-1e3, 1e3))
def test_gain_and_offset_change_nothing(cohort, seed, gain, offset):
    row = seed % len(cohort)
    cycle = cohort.cycles[row]
    fit = ifml.solve(ifml.prepare([cycle, gain * (cycle + offset)]), cohort.notch[row]).to_frame()
    pd.testing.assert_series_equal(fit.iloc[0], fit.iloc[1], atol=1e-5, check_names=False)


@pytest.mark.parametrize("method", METHODS)
@given(seed=seeds)
def test_fits_meet_both_constraints_and_report_their_true_residual(waves, method, seed):
    wave, notch = rough(waves, seed)
    fit = ifml.solve(wave, notch, method)
    assert np.abs(constraint_gaps(fit)).max() < 1e-8
    np.testing.assert_allclose(np.sqrt(((fit.reconstruct() - wave) ** 2).mean(axis=1)), fit.rmse, atol=1e-9)
    u1, u2 = to_half_periods(fit.omega1_hat, fit.omega2_hat, notch)
    assert 500 * fit.rmse[0] ** 2 == pytest.approx(least_squares_sse(wave[0], notch[0], u1[0], u2[0]))
    assert (np.array([fit.rs_hat, fit.rd_hat]) >= 0).all()
    assert (np.abs([fit.phi1, fit.phi2]) <= np.pi).all()


@given(
    seeds,
    st.sampled_from([ifml.Domain(), WIDE, ifml.Domain((1, 2), (1, 2)), ifml.Domain((0.9, 1.0), (2.5, 2.6))]),
)
def test_exact_never_loses(waves, seed, domain):
    wave, notch = rough(waves, seed)
    exact = ifml.solve(wave, notch, domain=domain).rmse
    for rival in (
        {"method": "grid"},
        {"method": "pattern"},
        {"method": "pattern", "starts": 8, "seed": seed},
    ):
        assert (exact <= ifml.solve(wave, notch, domain=domain, **rival).rmse * (1 + 1e-7)).all()


@pytest.mark.parametrize(("u1", "u2"), [(1, 1), (1, 3), (2, 2)])
@pytest.mark.parametrize("method", METHODS)
def test_a_wave_on_a_node_is_fitted_by_the_degenerate_case(method, u1, u2):
    notch = 0.4
    angle = np.where(
        notch > TAU, u1 * np.pi * TAU / notch, u1 * np.pi + u2 * np.pi * (TAU - notch) / (1 - notch)
    )
    wave = np.where(notch > TAU, 0.7, 0.2) * np.sin(angle) - 0.3 * np.cos(angle)
    # Cornered, so that the paper's starts and the mesh land on the node itself.
    domain = (
        WIDE if method == "exact" else ifml.Domain((u1, u1 + 0.3), (u2, u2 + 0.3) if u2 != 1 else (0.7, 1))
    )
    fit = ifml.solve(wave, notch, method, domain=domain)
    np.testing.assert_allclose(fit.reconstruct()[0], wave, atol=1e-5)
    np.testing.assert_allclose(
        np.ravel(to_half_periods(fit.omega1_hat, fit.omega2_hat, notch)), [u1, u2], atol=1e-5
    )


def test_landscape_is_the_least_squares_residual_on_and_off_the_nodes(waves):
    u1, u2, rmse = landscape(waves[0], 0.35, ifml.Domain(), size=11)
    expected = [[least_squares_sse(waves[0], 0.35, a, b) for b in u2] for a in u1]
    np.testing.assert_allclose(500 * rmse**2, expected, rtol=1e-8)


def test_pattern_is_algorithm_3(cohort, waves):
    fit = ifml.solve(waves[:8], cohort.notch[:8], "pattern")
    expected = [pattern_search(wave, notch) for wave, notch in zip(waves[:8], cohort.notch, strict=False)]
    np.testing.assert_allclose(
        np.column_stack([fit.omega1_hat, fit.omega2_hat]) * np.pi / 30, expected, atol=1e-6
    )


def test_search_paths_lead_from_the_starts_to_the_pattern_search_answer(waves):
    paths = [search_path(waves[0], 0.35, start, ifml.Domain()) for start in PAPER_STARTS]
    assert [tuple(path[0]) for path in paths] == list(PAPER_STARTS)
    descents = [[least_squares_sse(waves[0], 0.35, *point) for point in path] for path in paths]
    assert all((np.diff(sse) < 0).all() for sse in descents)
    answer = ifml.solve(waves[0], 0.35, "pattern")
    assert min(sse[-1] for sse in descents) == pytest.approx(500 * answer.rmse[0] ** 2)


def test_a_finer_mesh_and_more_starts_come_closer(cohort, waves):
    def excess(**settings):
        return (
            ifml.solve(waves, cohort.notch, **settings).rmse - ifml.solve(waves, cohort.notch).rmse
        ).mean()

    assert excess(method="grid", mesh=0.02) < excess(method="grid") < excess(method="grid", mesh=0.3)
    assert excess(method="pattern", starts=30) < excess(method="pattern", starts=1)
    assert excess(method="pattern", starts=1, seed=0) != excess(method="pattern", starts=1, seed=1)


def test_an_optimum_outside_the_domain_is_returned_on_its_edge():
    truth = unit_span_fits(*np.array([[0.4], [90.0], [20.0], [-0.5]]))
    fit = ifml.solve(truth.reconstruct(), 0.4)
    assert (fit.status[0], fit.omega2_hat[0]) == ("edge", pytest.approx(25))
    wider = ifml.solve(truth.reconstruct(), 0.4, domain=WIDE)
    assert (wider.status[0], wider.omega2_hat[0]) == ("ok", pytest.approx(20))


def two_rivals():
    """Waves that blend from one exact fit into a distant one."""
    ends = unit_span_fits(
        np.full(2, 0.4), np.array([85.0, 80.0]), np.array([27.0, 120.0]), np.full(2, -0.3)
    ).reconstruct()
    share = np.linspace(0, 1, 2001)[:, None]
    return (1 - share) * ends[0] + share * ends[1]


def test_fits_on_both_sides_of_a_jump_are_ambiguous():
    fit = ifml.solve(two_rivals(), 0.4)
    jump = np.abs(np.diff(fit.omega2_hat)).argmax()
    assert abs(fit.omega2_hat[jump + 1] - fit.omega2_hat[jump]) > 20
    assert list(fit.status[[0, jump, jump + 1, -1]]) == ["ok", "ambiguous", "ambiguous", "ok"]


def test_the_runner_up_is_the_answer_across_a_jump():
    best, runner_up = best_and_runner_up(two_rivals(), 0.4)
    assert best.to_frame().equals(ifml.solve(two_rivals(), 0.4).to_frame())
    jump = np.abs(np.diff(best.omega2_hat)).argmax()
    np.testing.assert_allclose(
        runner_up.omega2_hat[[jump, jump + 1]], best.omega2_hat[[jump + 1, jump]], atol=1
    )
    assert list(runner_up.status[[0, -1]]) == ["invalid", "invalid"]
    assert not (runner_up.rmse < best.rmse).any()


@pytest.mark.parametrize("method", METHODS)
def test_bad_rows_are_invalid_and_the_rest_untouched(waves, method):
    batch, notch = np.tile(waves[0], (9, 1)), np.array([0.4, 0.4, 0.4, 0, 1, -0.2, 300, np.nan, 0.4])
    batch[0], batch[1, 7], batch[2, 0] = 0.3, np.nan, np.inf
    fit = ifml.solve(batch, notch, method)
    assert (fit.status[:-1] == "invalid").all()
    assert fit.to_frame().iloc[:-1, :-1].isna().all(axis=None)
    assert fit[-1].to_frame().equals(ifml.solve(waves[0], 0.4, method).to_frame())
    assert len(ifml.solve(np.empty((0, 500)), [], method)) == 0


def test_a_wave_that_was_not_scaled_gets_a_warning(waves):
    with pytest.warns(UserWarning, match=r"ifml\.prepare"):
        ifml.solve(80 + 40 * waves[0], 0.4)


@pytest.mark.parametrize("domain", [ifml.Domain(), WIDE])
def test_an_answer_does_not_depend_on_its_batch(waves, domain):
    wave, notch = rough(waves, 1, count=203)
    wave[::17] = np.nan
    together = ifml.solve(wave, notch, domain=domain)
    order = np.random.default_rng(0).permutation(len(wave))
    assert ifml.solve(wave[order], notch[order], domain=domain).to_frame().equals(together[order].to_frame())
    for row in range(20):
        assert ifml.solve(wave[row], notch[row], domain=domain).to_frame().equals(together[row].to_frame())


def test_threads_change_nothing(waves):
    wave, notch = rough(waves, 0, count=1500)
    assert ifml.solve(wave, notch, threads=1).to_frame().equals(ifml.solve(wave, notch, threads=3).to_frame())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"waves": np.zeros((2, 300))}, "ifml.prepare"),
        ({"notch": [0.3, 0.4, 0.5]}, "each of 2 waves"),
        ({"method": "newton"}, "exact, pattern, grid"),
        ({"mesh": 0.1}, "needs method 'grid'"),
        ({"method": "pattern", "starts": 0}, "starts is 0"),
        ({"threads": 0}, "threads is 0"),
        ({"domain": (0.5, 1.5)}, "ifml.Domain"),
    ],
)
def test_bad_arguments(waves, arguments, message):
    with pytest.raises(ifml.IfmlError, match=message):
        ifml.solve(**{"waves": waves[:2], "notch": 0.4} | arguments)
