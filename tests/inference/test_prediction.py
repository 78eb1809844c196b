from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import ifml
from ifml.core.fit import VALUES, stack
from ifml.inference.completion import EVIDENCE
from ifml.inference.layers import Layer, forward, pack
from ifml.inference.loading import read_weights
from ifml.inference.model import predict_with_features


def test_swish_has_the_precision_of_float32():
    x = np.linspace(-200, 200, 40_001, dtype=np.float32)[:, None]
    found = forward(x, *pack([Layer(np.ones((1, 1)), np.zeros(1), "swish")]))
    np.testing.assert_allclose(found, x * expit(x.astype(float)), rtol=1e-6, atol=1e-7)


def test_the_evidence_points_to_the_solvers_answer(cohort, waves):
    predicted, features = predict_with_features(read_weights(None), waves, cohort.notch)
    evidence = pd.DataFrame(features[:, : len(EVIDENCE)], columns=EVIDENCE)
    exact = ifml.solve(waves, cohort.notch)
    np.testing.assert_allclose(evidence["spread"], waves.std(axis=1), rtol=1e-6)
    for step, name in (("step1", "omega1_hat"), ("step2", "omega2_hat")):
        gap = getattr(exact, name) - getattr(predicted, name)
        assert np.median(np.abs(evidence[step] - gap / (1 + np.abs(gap)))) < np.median(np.abs(gap)) / 20


def test_an_invalid_wave_has_no_features_and_disturbs_no_other(cohort, waves):
    weights, holed, is_hole = read_weights(None), waves.copy(), np.arange(len(waves)) % 5 == 0
    holed[is_hole] = np.nan
    (whole, expected), (fit, features) = (
        predict_with_features(weights, batch, cohort.notch) for batch in (waves, holed)
    )
    np.testing.assert_array_equal(features, np.where(is_hole[:, None], 0, expected))
    assert fit[~is_hole].to_frame().equals(whole[~is_hole].to_frame())


def test_a_prediction_on_a_node_is_whole(cohort, waves):
    cornered = replace(read_weights(None), domain=ifml.Domain(u1=(0.5, 1.0), u2=(0.5, 1.0)))
    fit, features = predict_with_features(cornered, waves, cohort.notch)
    u1, u2 = (features[:, EVIDENCE.index(name)] for name in ("u1", "u2"))
    assert ((u1 == 1) & (u2 == 1)).any()
    assert np.isfinite(features).all() and np.isfinite(stack(fit, VALUES)).all()
    assert np.sqrt(np.mean((fit.reconstruct() - waves) ** 2, axis=1)) == pytest.approx(fit.rmse)
