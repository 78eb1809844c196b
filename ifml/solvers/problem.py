"""One wave as the solvers see it: a residual at any (u1, u2), and a result at the chosen one."""

import math
from typing import NamedTuple

import numpy as np

from ifml.core.arrays import Floats
from ifml.core.domain import Bounds
from ifml.core.fit import EDGE, OK
from ifml.core.jit import inline_kernel, kernel
from ifml.core.sinusoid import envelope_and_phase
from ifml.core.units import HAT_PER_RADIAN
from ifml.core.waves import POINTS, SHORTEST_SEGMENT
from ifml.solvers.linear import best_fit, mean_of
from ifml.solvers.segment import Segment, Sums, empty_series, expand, split, sums_at

_ON_EDGE = 1e-9
_FLAT = 1e-20


class Workspace(NamedTuple):
    """Arrays that one thread reuses from wave to wave."""

    series1: Floats
    series2: Floats
    scratch: Floats


class Problem(NamedTuple):
    systole: Segment
    diastole: Segment
    series1: Floats
    series2: Floats
    notch: float
    mean: float
    energy: float  # sum of squares about the mean
    valid: bool


@kernel
def new_workspace(bounds: Bounds) -> Workspace:
    return Workspace(empty_series(bounds[1]), empty_series(bounds[3]), np.empty((3, POINTS // 2 + 32)))


@kernel
def pose(wave: Floats, notch: float, work: Workspace) -> Problem:
    """The only use of the points. The problem holds until `work` is used again.

    It is not valid if the wave is flat or not finite, or the notch is not well inside the cycle.
    """
    mean, energy = _mean_and_energy(wave)
    valid = _FLAT * mean * mean < energy < math.inf and SHORTEST_SEGMENT <= notch <= 1 - SHORTEST_SEGMENT
    systole, diastole = split(notch if valid else 0.5)
    expand(wave[: int(systole.points)], mean, systole.spacing, work.series1, work.scratch)
    expand(wave[int(systole.points) :], mean, diastole.spacing, work.series2, work.scratch)
    return Problem(systole, diastole, work.series1, work.series2, notch, mean, energy, valid)


@inline_kernel
def _mean_and_energy(wave: Floats) -> tuple[float, float]:
    total = energy = 0.0
    for i in range(POINTS):
        total += wave[i]
    mean = total / POINTS
    for i in range(POINTS):
        energy += (wave[i] - mean) ** 2
    return mean, energy


@kernel
def both_sums(problem: Problem, u1: float, u2: float) -> tuple[Sums, Sums]:
    return sums_at(problem.systole, problem.series1, u1), sums_at(problem.diastole, problem.series2, u2)


@inline_kernel
def sse_at(problem: Problem, u1: float, u2: float) -> float:
    one, two = both_sums(problem, u1, u2)
    return problem.energy - best_fit(one, two)[0]


@inline_kernel
def is_inside(u1: float, u2: float, bounds: Bounds) -> bool:
    return bounds[0] <= u1 <= bounds[1] and bounds[2] <= u2 <= bounds[3]


@inline_kernel
def clamp(u1: float, u2: float, bounds: Bounds) -> tuple[float, float]:
    return min(max(u1, bounds[0]), bounds[1]), min(max(u2, bounds[2]), bounds[3])


@kernel
def write_result(problem: Problem, u1: float, u2: float, bounds: Bounds, values: Floats) -> int:
    """Fill a row of `VALUES` with the fit at (u1, u2), and return its status code."""
    one, two = both_sums(problem, u1, u2)
    explained, parts = best_fit(one, two)
    w1, w2 = math.pi * u1 / problem.notch, math.pi * u2 / (1 - problem.notch)
    values[0], values[1] = w1 * HAT_PER_RADIAN, w2 * HAT_PER_RADIAN
    values[2], values[3] = envelope_and_phase(parts[0], parts[1], w1, problem.notch / 2)
    values[4] = problem.mean - mean_of(parts, one, two)
    values[5], values[6] = envelope_and_phase(parts[2], parts[3], w2, (1 + problem.notch) / 2)
    values[7] = math.sqrt(max(problem.energy - explained, 0.0) / POINTS)
    clearance = min(u1 - bounds[0], bounds[1] - u1, u2 - bounds[2], bounds[3] - u2)
    return EDGE if clearance < _ON_EDGE else OK
