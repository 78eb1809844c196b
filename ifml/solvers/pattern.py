"""Tavallali's Algorithm 3: a compass search from a few starts."""

import math

import numpy as np

from ifml.core.arrays import Floats, Ints
from ifml.core.domain import Bounds, Domain
from ifml.core.fit import INVALID
from ifml.core.jit import kernel
from ifml.solvers.problem import Problem, clamp, new_workspace, pose, sse_at, write_result

# The paper's values. Steps are in radians a cycle, which is its rad/s at a period of one second.
PAPER_STARTS = ((1.0, 2.0), (1.0, 0.9))
FIRST_STEP = 0.1
TOLERANCE = 0.001


def starting_points(domain: Domain, count: int | None, seed: int) -> Floats:
    """The paper's start in each lobe, or `count` random ones."""
    low, high = np.transpose([domain.u1, domain.u2])
    if count is None:
        return np.clip(PAPER_STARTS, low, high)
    return np.random.default_rng(seed).uniform(low, high, (count, 2))


@kernel
def solve_pattern(
    waves: Floats, notch: Floats, bounds: Bounds, starts: Floats, values: Floats, codes: Ints
) -> None:
    work = new_workspace(bounds)
    for row in range(len(waves)):
        problem = pose(waves[row], notch[row], work)
        if not problem.valid:
            values[row], codes[row] = np.nan, INVALID
            continue
        lowest, best1, best2 = math.inf, starts[0, 0], starts[0, 1]
        for k in range(len(starts)):
            sse, u1, u2 = _compass_search(problem, starts[k, 0], starts[k, 1], bounds)
            if sse < lowest:
                lowest, best1, best2 = sse, u1, u2
        codes[row] = write_result(problem, best1, best2, bounds, values[row])


@kernel
def _compass_search(problem: Problem, u1: float, u2: float, bounds: Bounds) -> tuple[float, float, float]:
    u1_per_radian, u2_per_radian = problem.notch / math.pi, (1 - problem.notch) / math.pi
    sse, step = sse_at(problem, u1, u2), FIRST_STEP
    while step >= TOLERANCE:
        for way1, way2 in ((1, 0), (-1, 0), (0, 1), (0, -1)):
            next1, next2 = clamp(u1 + way1 * step * u1_per_radian, u2 + way2 * step * u2_per_radian, bounds)
            trial = sse_at(problem, next1, next2)
            if trial < sse:
                sse, u1, u2 = trial, next1, next2
                break
        else:
            step /= 2
    return sse, u1, u2
