"""The compiled path from waves to predicted fits."""

import math
from typing import NamedTuple

import numpy as np

from ifml.core.arrays import Floats, Ints, read_only
from ifml.core.fit import INVALID, OK, OUTPUTS, UNRELIABLE
from ifml.core.jit import inline_kernel, kernel
from ifml.core.waves import POINTS
from ifml.inference.completion import EVIDENCE, GROUP, RANGED, complete, join, write_prediction
from ifml.inference.layers import forward, pack
from ifml.inference.weights import Weights
from ifml.solvers.box import Box
from ifml.solvers.problem import PROBLEM, set_up
from ifml.solvers.records import LANES, Record, Records, record
from ifml.solvers.results import Results, write_invalid
from ifml.solvers.segment import FOLDED

# Waves at a time. Fewer make the matrix products slower, and more do not stay in the processor's cache.
_BLOCK = 192
_OUTPUTS, _EVIDENCE = len(OUTPUTS), len(EVIDENCE)

_CONSTANTS = record(
    input_mean=(float, POINTS + 1),
    output_mean=(float, _OUTPUTS),
    output_scale=(float, _OUTPUTS),
    lowest_seen=(float, RANGED),
    highest_seen=(float, RANGED),
    bounds=(float, len(Box._fields)),
    depth=int,  # so many layers are the network, and any others its classifier
)
_MEMORY = record(group=GROUP, problem=PROBLEM, folded=FOLDED, outputs=(float, _OUTPUTS))


class Packed(NamedTuple):
    """A model as kernels take it."""

    numbers: Floats
    plan: Ints
    constants: Records


def pack_model(weights: Weights) -> Packed:
    constants = (
        weights.input_mean,
        *weights.output_scaling,
        *weights.seen,
        weights.domain.bounds,
        len(weights.layers),
    )
    return Packed(*pack(weights.layers + weights.classifier), np.array([constants], _CONSTANTS))


def predict_into(
    model: Packed, waves: Floats, notch: Floats, values: Floats, codes: Ints, features: Floats
) -> None:
    """Fill `values` and `codes`; and `features`, if it has rows, with what the classifier sees."""
    memory = np.frombuffer(bytearray(_MEMORY.itemsize), _MEMORY)  # np.zeros is slow for so many fields
    _predict_all(*model, read_only(waves), notch, values, codes, features, memory)


@kernel
def _predict_all(
    numbers: Floats,
    plan: Ints,
    constants: Records,
    waves: Floats,
    notch: Floats,
    values: Floats,
    codes: Ints,
    features: Floats,
    memory: Records,
) -> None:
    model = constants[0]
    for first in range(0, len(waves), _BLOCK):
        block, depth = slice(first, first + _BLOCK), model.depth
        hidden = forward(_centred(waves[block], notch[block], model), numbers, plan[: depth - 1])
        standardised = forward(hidden, numbers, plan[depth - 1 : depth])
        results = Results(values[block], codes[block])
        block_features = _complete_all(
            model, waves[block], notch[block], hidden, standardised, results, memory[0]
        )
        scores = forward(block_features, numbers, plan[depth:])
        for row in range(len(hidden)):
            expects_miss = len(plan) > depth and not scores[row, 0] <= 0
            if results.codes[row] != INVALID and (expects_miss or not _was_seen(model, block_features[row])):
                results.codes[row] = UNRELIABLE
        for row in range(len(features[block])):
            for column in range(features.shape[1]):
                features[first + row, column] = block_features[row, column]


@kernel
def _centred(waves: Floats, notch: Floats, model: Record) -> Floats:
    inputs, mean = np.empty((len(waves), POINTS + 1), np.float32), model.input_mean
    for row in range(len(waves)):
        for i in range(POINTS):
            inputs[row, i] = waves[row, i] - mean[i]
        inputs[row, POINTS] = notch[row] - mean[POINTS]
    return inputs


@kernel
def _complete_all(
    model: Record,
    waves: Floats,
    notch: Floats,
    hidden: Floats,
    standardised: Floats,
    results: Results,
    memory: Record,
) -> Floats:
    """Write each wave's fit, and return the classifier's features: the evidence, then the last hidden layer.

    A wave that has no fit or overflows the network is invalid, and its features are zero.
    """
    features = np.zeros((len(waves), _EVIDENCE + hidden.shape[1]), np.float32)
    low1, high1, low2, high2 = model.bounds
    box, group = Box(low1, high1, low2, high2), memory.group
    for first in range(0, len(waves), LANES):
        lanes = min(LANES, len(waves) - first)
        for lane in range(lanes):
            row = first + lane
            is_finite = _unscale(model, standardised[row], memory.outputs)
            if is_finite and set_up(memory.problem, waves[row], notch[row], box, memory.folded):
                join(group, lane, memory.problem, memory.outputs, box)
                results.codes[row] = OK
            else:
                write_invalid(results, row)
        complete(group, lanes, box)
        for lane in range(lanes):
            row = first + lane
            if results.codes[row] != INVALID:
                write_prediction(results, row, group, lane, box)
                for k in range(_EVIDENCE):
                    features[row, k] = group.evidence[k, lane]
                for k in range(hidden.shape[1]):
                    features[row, _EVIDENCE + k] = hidden[row, k]
    return features


@inline_kernel
def _unscale(model: Record, standardised: Floats, outputs: Floats) -> bool:
    """Fill in the outputs in their own units, and return whether all are finite."""
    is_finite = True
    for k in range(_OUTPUTS):
        outputs[k] = model.output_mean[k] + model.output_scale[k] * standardised[k]
        is_finite &= math.isfinite(outputs[k])
    return is_finite


@inline_kernel
def _was_seen(model: Record, features: Floats) -> bool:
    """Whether the input lies within the range of the training cycles."""
    inside = True
    for k in range(RANGED):
        inside &= model.lowest_seen[k] <= features[k] <= model.highest_seen[k]
    return inside
