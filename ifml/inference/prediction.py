"""The compiled path from waves to predicted fits."""

from typing import NamedTuple

import numpy as np

from ifml.core.arrays import Floats, Ints
from ifml.core.domain import Bounds
from ifml.core.fit import INVALID, OUTPUTS, UNRELIABLE
from ifml.core.jit import kernel
from ifml.core.waves import POINTS
from ifml.inference.completion import EVIDENCE, RANGED, complete
from ifml.inference.layers import forward
from ifml.solvers.box import Box
from ifml.solvers.descents import DESCENTS
from ifml.solvers.problem import PROBLEM, set_up
from ifml.solvers.records import Records, record
from ifml.solvers.segment import FOLDED

_BLOCK = 64  # waves at a time: they and their activations stay in the processor's cache
_OUTPUTS, _EVIDENCE = len(OUTPUTS), len(EVIDENCE)
MEMORY = record(problem=PROBLEM, folded=FOLDED, descents=DESCENTS)


class Packed(NamedTuple):
    """A model as kernels take it. The first `depth` layers are the network, and any others its classifier."""

    numbers: Floats
    plan: Ints
    depth: int
    input_mean: Floats
    output_scaling: Floats
    seen: Floats
    bounds: Bounds


@kernel
def predict_all(
    model: Packed, waves: Floats, notch: Floats, values: Floats, codes: Ints, clues: Floats, memory: Records
) -> None:
    """Fill `values` and `codes`; and `clues`, if it has rows, with what the classifier sees."""
    numbers, plan, depth, input_mean, output_scaling, seen, bounds = model
    box, problem, outputs = Box(*bounds), memory[0].problem, np.empty(_OUTPUTS)
    for first in range(0, len(waves), _BLOCK):
        rows = min(_BLOCK, len(waves) - first)
        inputs = _centred(waves[first : first + rows], notch[first : first + rows], input_mean)
        hidden = forward(inputs, numbers, plan[: depth - 1])
        standardised = forward(hidden, numbers, plan[depth - 1 : depth])
        block_clues = np.zeros((rows, _EVIDENCE + hidden.shape[1]), np.float32)
        for i in range(rows):
            row = first + i
            valid = set_up(problem, waves[row], notch[row], box, memory[0].folded)
            if not (valid and np.isfinite(standardised[i].sum())):
                values[row], codes[row] = np.nan, INVALID
                continue
            for k in range(_OUTPUTS):
                outputs[k] = output_scaling[0, k] + output_scaling[1, k] * standardised[i, k]
            codes[row] = complete(problem, memory[0].descents, outputs, box, values[row], block_clues[i])
            for k in range(RANGED):
                if not seen[0, k] <= block_clues[i, k] <= seen[1, k]:
                    codes[row] = UNRELIABLE
            for k in range(hidden.shape[1]):
                block_clues[i, _EVIDENCE + k] = hidden[i, k]
        if len(plan) > depth:
            doubt = forward(block_clues, numbers, plan[depth:])
            for i in range(rows):
                if codes[first + i] != INVALID and not doubt[i, 0] <= 0:
                    codes[first + i] = UNRELIABLE
        if len(clues):
            clues[first : first + rows] = block_clues


@kernel
def _centred(waves: Floats, notch: Floats, mean: Floats) -> Floats:
    inputs = np.empty((len(waves), POINTS + 1), np.float32)
    for row in range(len(waves)):
        for i in range(POINTS):
            inputs[row, i] = waves[row, i] - mean[i]
        inputs[row, POINTS] = notch[row] - mean[POINTS]
    return inputs
