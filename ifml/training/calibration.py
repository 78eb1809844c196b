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
from ifml.training.data.augmentation import strangers
from ifml.training.data.data_module import CycleData
from ifml.training.data.fresh_cycles import Purpose

# Cycles are flagged, most doubtful first, until the rest have at most this share of the paper's RMSE.
TRUSTED_RMSE = 0.4
_HIDDEN = (32, 16)
_HEAVIEST = 100.0
_CYCLES_A_STRANGER, _STRANGER_WEIGHT = 10, 10.0


def calibrate(weights: Weights, data: CycleData, validation: Labelled, count: int, seed: int) -> Weights:
    def judge(waves: Floats, fit: Fit) -> tuple[Floats, pd.DataFrame]:
        predicted, clues = predict_with_features(weights, waves, fit.notch)
        return clues, errors(predicted, fit)

    def estrange(waves: Floats, fit: Fit) -> Floats:
        rng = np.random.default_rng(fit.notch.view(np.uint64))  # chunks come in any order; each seeds itself
        return predict_with_features(weights, strangers(waves, rng), fit.notch)[1]

    clues, error = _join(data.fresh_train.draw(count, Purpose.CLASSIFIER, judge))
    strange = data.fresh_train.draw(count // _CYCLES_A_STRANGER + 1, Purpose.STRANGERS, estrange)
    layers = _fit_classifier(clues, miss_size(error), np.concatenate(strange), seed)
    varied = data.fresh_validation.draw(count // 4, Purpose.THRESHOLD, judge)
    clues, error = _join([judge(validation.waves, validation.fit), *varied])
    doubt = _doubt(layers, clues)
    threshold = _threshold(doubt, error)
    record = {
        "trusted_rmse_over_table_3": TRUSTED_RMSE,
        "unreliable_in_validation": float((doubt[: len(validation)] > threshold).mean()),
        "unreliable_in_varied_validation": float((doubt > threshold).mean()),
    }
    last = replace(layers[-1], bias=layers[-1].bias - threshold)
    return replace(
        weights, classifier=(*layers[:-1], last), provenance=weights.provenance | {"calibration": record}
    )


def _join(parts: list[tuple[Floats, pd.DataFrame]]) -> tuple[Floats, pd.DataFrame]:
    return np.concatenate([clues for clues, _ in parts]), pd.concat([error for _, error in parts])


def _fit_classifier(clues: Floats, size: Floats, strange: Floats, seed: int) -> tuple[Layer, ...]:
    """Large misses weigh most, as they do in an RMSE."""
    missed = size > np.clip(1.0, *np.quantile(size, [0.1, 0.99]))  # both classes, however good the network is
    weight = np.where(missed, np.clip(size, 1, np.sqrt(_HEAVIEST)) ** 2, 1.0)
    clues, missed = np.vstack([clues, strange]), np.append(missed, np.ones(len(strange), bool))
    weight = np.append(weight, np.full(len(strange), _STRANGER_WEIGHT))
    scaler = StandardScaler().fit(clues)
    classifier = MLPClassifier(
        _HIDDEN,
        alpha=0.01,
        batch_size=min(512, len(clues)),
        learning_rate_init=2e-3,
        max_iter=25,
        random_state=seed,
    )
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        classifier.fit(scaler.transform(clues), missed, sample_weight=weight)
    matrices, biases = [matrix.T for matrix in classifier.coefs_], classifier.intercepts_
    matrices[0] = matrices[0] / scaler.scale_
    biases[0] = biases[0] - matrices[0] @ scaler.mean_
    activations = ["relu"] * len(_HIDDEN) + ["linear"]
    return tuple(map(Layer, matrices, biases, activations))


def _doubt(layers: tuple[Layer, ...], clues: Floats) -> Floats:
    return forward(clues, *pack(layers))[:, 0]


def _threshold(doubt: Floats, error: pd.DataFrame) -> float:
    order = np.argsort(doubt)
    relative = (error[list(OUTPUTS)] / PAPER_TABLE_3["rmse"]).to_numpy()[order]
    running = np.cumsum(relative**2, axis=0).max(axis=1) / np.arange(1, len(order) + 1)
    trusted = np.flatnonzero(running <= TRUSTED_RMSE**2)
    return float(doubt[order[trusted[-1]]] if len(trusted) else doubt.min() - 1)
