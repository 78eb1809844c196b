"""Teach a trained network when not to be trusted.

A small classifier sees the network's last hidden layer, which shows when a wave lies near a jump between
basins, and the evidence of how well the prediction suits the wave. It learns from fresh cycles which
predictions miss, and what is no cycle at all; its threshold is then set on the validation subjects.
"""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
from sklearn.exceptions import ConvergenceWarning
from sklearn.neural_network import MLPClassifier
from sklearn.preprocessing import StandardScaler

from ifml.core.arrays import Floats
from ifml.core.fit import OUTPUTS, Fit
from ifml.evaluation.agreement import PAPER_TABLE_3, errors, miss_size
from ifml.evaluation.labels import Labelled
from ifml.inference.layers import Layer, forward, pack
from ifml.inference.model import predict_with_features
from ifml.inference.weights import Weights
from ifml.training.data.augmentation import non_cycles
from ifml.training.data.fresh_cycles import FreshCycles, Purpose

# Cycles are flagged, highest score first, until the RMSE of the rest is at most this share of the paper's.
TRUSTED_RMSE = 0.4
_HIDDEN_WIDTHS = (32, 16)  # small, since the classifier runs with every prediction
_CLASSIFIER_TRAINING = {"alpha": 0.01, "learning_rate_init": 2e-3, "max_iter": 25}
_BATCH_SIZE = 512
_LARGEST_WEIGHT = 100.0  # so that a few jumps between basins do not take all the classifier's effort
# However good or bad the network is, between 1% and 90% of the cycles count as misses.
_MISS_QUANTILES = (0.1, 0.99)
# One wave that is no cycle is added per ten cycles, and weighs as much as the ten.
_CYCLES_PER_NON_CYCLE = 10
_CYCLES_PER_THRESHOLD_CYCLE = 4  # setting one number takes fewer cycles than fitting the classifier


def calibrate(
    weights: Weights,
    fresh_train: FreshCycles,
    fresh_validation: FreshCycles,
    validation: Labelled,
    count: int,
    seed: int,
) -> Weights:
    def features_and_errors(waves: Floats, fit: Fit) -> tuple[Floats, pd.DataFrame]:
        predicted, features = predict_with_features(weights, waves, fit.notch)
        return features, errors(predicted, fit)

    def without_ties(waves: Floats, fit: Fit) -> tuple[Floats, pd.DataFrame]:
        # In a near tie the network may give the other fit, which is as good, so no score can expose it.
        # A dozen of those in 100,000 cycles would otherwise set the threshold, and flag many good answers.
        unique = fit.status != "ambiguous"
        return features_and_errors(waves[unique], fit[unique])

    def features_of_non_cycles(waves: Floats, fit: Fit) -> Floats:
        rng = np.random.default_rng(fit.notch.view(np.uint64))  # chunks come in any order; each seeds itself
        _, features = predict_with_features(weights, non_cycles(waves, rng), fit.notch)
        return features

    features, error = _join(fresh_train.draw(count, Purpose.CLASSIFIER, features_and_errors))
    spoilt = fresh_train.draw(count // _CYCLES_PER_NON_CYCLE + 1, Purpose.NON_CYCLES, features_of_non_cycles)
    layers = _fit_classifier(features, miss_size(error), np.concatenate(spoilt), seed)
    own_features, own_error = without_ties(validation.waves, validation.fit)
    varied = fresh_validation.draw(count // _CYCLES_PER_THRESHOLD_CYCLE, Purpose.THRESHOLD, without_ties)
    features, error = _join([(own_features, own_error), *varied])
    score = forward(features, *pack(layers)).ravel()
    threshold = _threshold(score, error)
    record = {
        "trusted_rmse_over_table_3": TRUSTED_RMSE,
        "unreliable_in_validation": float((score[: len(own_features)] > threshold).mean()),
        "unreliable_in_varied_validation": float((score > threshold).mean()),
    }
    last = replace(layers[-1], bias=layers[-1].bias - threshold)
    return replace(
        weights, classifier=(*layers[:-1], last), provenance=weights.provenance | {"calibration": record}
    )


def _join(parts: list[tuple[Floats, pd.DataFrame]]) -> tuple[Floats, pd.DataFrame]:
    return np.concatenate([features for features, _ in parts]), pd.concat([error for _, error in parts])


def _fit_classifier(
    features: Floats, size: Floats, non_cycle_features: Floats, seed: int
) -> tuple[Layer, ...]:
    """Large misses weigh most, as they do in an RMSE."""
    missed = size > np.clip(1.0, *np.quantile(size, _MISS_QUANTILES))
    weight = np.where(missed, np.clip(size, 1, np.sqrt(_LARGEST_WEIGHT)) ** 2, 1.0)
    features, missed = (
        np.vstack([features, non_cycle_features]),
        np.append(missed, np.ones(len(non_cycle_features), bool)),
    )
    weight = np.append(weight, np.full(len(non_cycle_features), _CYCLES_PER_NON_CYCLE))
    scaler = StandardScaler().fit(features)
    classifier = MLPClassifier(
        _HIDDEN_WIDTHS, batch_size=min(_BATCH_SIZE, len(features)), random_state=seed, **_CLASSIFIER_TRAINING
    )
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        classifier.fit(scaler.transform(features), missed, sample_weight=weight)
    matrices, biases = [matrix.T for matrix in classifier.coefs_], classifier.intercepts_
    matrices[0] = matrices[0] / scaler.scale_
    biases[0] = biases[0] - matrices[0] @ scaler.mean_
    activations = ["relu"] * len(_HIDDEN_WIDTHS) + ["linear"]
    return tuple(map(Layer, matrices, biases, activations))


def _threshold(score: Floats, error: pd.DataFrame) -> float:
    order = np.argsort(score)
    relative = (error[list(OUTPUTS)] / PAPER_TABLE_3["rmse"]).to_numpy()[order]
    running = np.cumsum(relative**2, axis=0).max(axis=1) / np.arange(1, len(order) + 1)
    trusted = np.flatnonzero(running <= TRUSTED_RMSE**2)
    return float(score[order[trusted[-1]]] if len(trusted) else score.min() - 1)
