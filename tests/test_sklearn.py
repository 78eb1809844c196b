import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.compose import make_column_transformer
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.model_selection import GroupKFold, cross_val_score
from sklearn.pipeline import make_pipeline

import ifml
from ifml.sklearn import IntrinsicFrequencies


@pytest.fixture
def frame(cohort_file):
    return pd.read_parquet(cohort_file)


def test_features_are_the_solvers_on_the_rows_of_the_input(frame, cohort, waves):
    frame.at[7, "pressure"] = None
    features = IntrinsicFrequencies().fit_transform(frame.iloc[::-1])
    assert features.index.equals(frame.index[::-1])
    assert list(features) == list(IntrinsicFrequencies().get_feature_names_out())
    expected = ifml.solve(waves, cohort.notch).omega1_hat / cohort.period_s
    expected[7] = np.nan
    np.testing.assert_allclose(features["omega1_bpm"].sort_index(), expected)


def test_default_features_do_not_depend_on_the_unit(frame):
    in_kpa = frame.assign(pressure=frame["pressure"].map(lambda cycle: np.float64(cycle) / 7.5))
    np.testing.assert_allclose(*map(IntrinsicFrequencies().transform, (frame, in_kpa)), rtol=1e-5, atol=1e-6)


def test_a_network_leaves_unreliable_cycles_to_the_solver(frame):
    late = frame.assign(notch_s=0.9 * (frame["pressure"].map(len) - 1) / frame["fs"])
    network = pickle.loads(pickle.dumps(clone(IntrinsicFrequencies(model=ifml.load()))))
    assert network.fit_transform(late).equals(IntrinsicFrequencies().fit_transform(late))
    assert not network.transform(frame).equals(IntrinsicFrequencies().transform(frame))


def test_it_works_in_cross_validated_pipelines(frame):
    columns = make_column_transformer((IntrinsicFrequencies(), ["pressure", "fs", "notch_s"]))
    pipeline = make_pipeline(columns, HistGradientBoostingRegressor(max_iter=30)).set_output(
        transform="pandas"
    )
    target = np.log(frame["wave_speed_m_s"])
    assert cross_val_score(pipeline, frame, target, groups=frame["subject"], cv=GroupKFold(3)).mean() > 0.1


@pytest.mark.parametrize(
    ("settings", "change", "message"),
    [
        ({}, lambda frame: frame.drop(columns="fs"), "lacks fs"),
        ({}, lambda frame: frame.to_numpy(), "it is a ndarray"),
        ({}, lambda frame: frame.assign(pressure=1.0), "list of samples"),
        ({"features": ["omega3"]}, lambda frame: frame, "omega3"),
        ({"method": "guess"}, lambda frame: frame, "guess"),
    ],
)
def test_bad_input_is_named(frame, settings, change, message):
    with pytest.raises(ifml.IfmlError, match=message):
        IntrinsicFrequencies(**settings).fit(change(frame))
