import pickle

import numpy as np
import pandas as pd
import pytest

import ifml


@pytest.fixture
def frame(cohort, cohort_file):
    """Filtered and reordered, so that labels and positions differ."""
    whole = pd.read_parquet(cohort_file).assign(notch=cohort.notch, period_s=cohort.period_s)
    return whole.iloc[100:40:-3]


@pytest.mark.parametrize("fitter", [ifml.solve, lambda *given: ifml.load().predict(*given, fallback=True)])
@pytest.mark.parametrize("indexed", ["pressure", "notch", "period_s"])
def test_results_assigned_back_land_on_their_rows(frame, fitter, indexed):
    given = {name: frame[name] if name == indexed else list(frame[name]) for name in frame}
    physical = fitter(ifml.prepare(given["pressure"]), given["notch"]).to_physical(given["period_s"])
    assert physical.index.equals(frame.index)
    frame = frame.assign(omega1_bpm=physical["omega1_bpm"])
    row = frame.iloc[3]
    alone = fitter(ifml.prepare(row["pressure"]), row["notch"])
    assert row["omega1_bpm"] == pytest.approx(alone.omega1_hat[0] / row["period_s"], rel=1e-4)


def test_selected_rows_keep_their_labels(frame):
    waves, chosen = ifml.prepare(frame["pressure"]), frame["notch"] > frame["notch"].median()
    fit = ifml.solve(waves, 0.4)
    for rows in (chosen, chosen.to_numpy(), slice(None, None, -2), [4, 1]):
        assert ifml.solve(waves[rows], 0.4).to_frame().equals(fit[rows].to_frame())
        assert fit[rows].index.equals(frame.index[rows])
    assert list(fit[2].index) == [frame.index[2]]


def test_an_array_whose_rows_may_have_moved_has_no_index(frame):
    waves = ifml.prepare(frame["pressure"])
    for derived in (np.roll(waves, 1, axis=0), waves.take([1, 0], axis=0), waves[0], 1 - waves):
        assert ifml.solve(derived, 0.4).index is None


def test_indexed_waves_behave_as_an_array(frame):
    waves, plain = ifml.prepare(frame["pressure"]), ifml.prepare(list(frame["pressure"]))
    assert type(waves.max()) is np.float64 and type(waves.mean(axis=1)) is np.ndarray
    for key in ((1, 2), ([0, 1], [2, 3]), plain > 0.5, (..., 3), None, (), (slice(2), None)):
        np.testing.assert_array_equal(waves[key], plain[key])
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(waves)), plain)


def test_the_samples_of_one_cycle_are_no_rows(frame):
    assert ifml.solve(ifml.prepare(pd.Series(frame["pressure"].iloc[0])), 0.4).index is None


def test_a_series_in_another_order_is_matched_by_label(frame):
    waves, reordered = ifml.prepare(frame["pressure"]), frame.sort_index()
    expected = ifml.solve(waves, frame["notch"]).to_physical(frame["period_s"])
    with pytest.warns(UserWarning, match="by label"):
        assert ifml.solve(waves, reordered["notch"]).to_physical(reordered["period_s"]).equals(expected)


def test_periods_of_other_cycles_are_refused(frame):
    with pytest.raises(ifml.IfmlError, match="period_s has shape"):
        ifml.solve(ifml.prepare(frame["pressure"]), 0.4).to_physical(frame["period_s"][:5])
