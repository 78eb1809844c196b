"""From a network's five outputs to a whole fit, and the evidence on whether to trust it.

The wave is consulted at the predicted frequencies only. Nothing is searched, and the outputs are not changed
beyond being held to their ranges.
"""

import math

import numpy as np

from ifml.core.arrays import Floats
from ifml.core.fit import EDGE, OK
from ifml.core.jit import inline_kernel, kernel
from ifml.core.recovery import guarded_part
from ifml.core.sinusoid import cosine_and_sine_parts, envelope_and_phase
from ifml.core.units import HAT_PER_HALF_PERIOD, HAT_PER_RADIAN
from ifml.core.waves import POINTS
from ifml.solvers.box import Box, clamp
from ifml.solvers.descents import advance, begin, load, sse_in
from ifml.solvers.linear import Shape, best_fit, mean_of
from ifml.solvers.records import Record
from ifml.solvers.segment import Sums, sums_at

# The first `RANGED` describe the input, and a model records the range of them that it saw.
EVIDENCE = (
    "notch",
    "mean",
    "spread",
    "rmse",
    "excess",
    "step1",
    "step2",
    "sharpness",
    "u1",
    "u2",
    "clearance",
)
RANGED = 3
LARGEST_PHASE = float(np.nextafter(np.float32(math.pi), np.float32(0)))
_NEAR_EDGE = 0.003  # in u


@kernel
def complete(
    problem: Record, descents: Record, outputs: Floats, bounds: Box, values: Floats, evidence: Floats
) -> int:
    """Fill a row of `VALUES` and a row of `EVIDENCE`, and return the status code."""
    notch = problem.notch
    hat_per_u1, hat_per_u2 = HAT_PER_HALF_PERIOD / notch, HAT_PER_HALF_PERIOD / (1 - notch)
    u1, u2 = clamp(outputs[0] / hat_per_u1, outputs[1] / hat_per_u2, bounds)
    values[0], values[1], values[2] = u1 * hat_per_u1, u2 * hat_per_u2, max(outputs[2], 0.0)
    values[3], values[4] = min(max(outputs[3], -LARGEST_PHASE), LARGEST_PHASE), outputs[4]

    one, two = sums_at(problem.systole, u1), sums_at(problem.diastole, u2)
    level = values[4] - problem.mean
    a1, b1 = cosine_and_sine_parts(values[2], values[3], values[0] / HAT_PER_RADIAN, notch / 2)
    a2 = guarded_part(a1 * one.cos_h, two.cos_h, (two.yc - level * two.c) / two.cc)
    b2 = guarded_part(-b1 * one.sin_h, two.sin_h, (two.ys - level * two.s) / two.ss)
    values[5], values[6] = envelope_and_phase(a2, b2, values[1] / HAT_PER_RADIAN, (1 + notch) / 2)
    sse = problem.energy + _sse_change(a1, b1, one) + _sse_change(a2, b2, two)
    sse += POINTS * level * (level + 2 * mean_of(Shape(a1, b1, a2, b2), one, two))
    values[7] = math.sqrt(max(sse, 0.0) / POINTS)

    # At a true optimum the envelopes cannot be bettered, and the residual is level and curves upward.
    best = best_fit(one, two)[1]
    excess = (best[0] - a1) ** 2 + (best[1] - b1) ** 2 + (best[2] - a2) ** 2 + (best[3] - b2) ** 2
    descents.lanes = 1
    load(descents, 0, problem)
    begin(descents, 0, u1, u2)
    advance(descents, bounds)
    jet, next1, next2 = sse_in(descents, 0), descents.systole.trial[0], descents.diastole.trial[0]
    clearance = min(u1 - bounds[0], bounds[1] - u1, u2 - bounds[2], bounds[3] - u2)
    evidence[0], evidence[1], evidence[2] = notch, problem.mean, math.sqrt(problem.energy / POINTS)
    evidence[3], evidence[4] = values[7], _squash(math.sqrt(excess) * 50)
    evidence[5], evidence[6] = _squash((next1 - u1) * hat_per_u1), _squash((next2 - u2) * hat_per_u2)
    evidence[7] = _squash((jet.d22 - jet.d12**2 / jet.d11) / (sse + 0.01))
    evidence[8], evidence[9], evidence[10] = u1, u2, _squash(clearance * 30)
    return EDGE if clearance < _NEAR_EDGE else OK


@inline_kernel
def _sse_change(a: float, b: float, sums: Sums) -> float:
    return a * (a * sums.cc + 2 * b * sums.cs - 2 * sums.yc) + b * (b * sums.ss - 2 * sums.ys)


@inline_kernel
def _squash(x: float) -> float:
    """Into (-1, 1), as a small classifier needs. Exactly at a node, where x is undefined, 1."""
    return x / (1 + abs(x)) if math.isfinite(x) else 1.0
