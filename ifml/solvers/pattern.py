"""Tavallali's Algorithm 3: a compass search from a few starts."""

import math

import numpy as np
from numpy.typing import ArrayLike

from ifml.core.arrays import Floats, read_only
from ifml.core.domain import Domain
from ifml.core.jit import kernel
from ifml.core.waves import as_batch
from ifml.solvers.box import Box, clamp
from ifml.solvers.problem import PROBLEM, set_up, sse_at
from ifml.solvers.ranking import Point
from ifml.solvers.records import Record, Records, record
from ifml.solvers.results import Results, write_fit, write_invalid
from ifml.solvers.segment import FOLDED

# The paper's values. Steps are in radians per cycle, which is its rad/s at a period of one second.
PAPER_STARTS = ((1.0, 2.0), (1.0, 0.9))
FIRST_STEP = 0.1
TOLERANCE = 0.001

_MEMORY = record(problem=PROBLEM, folded=FOLDED)


def starting_points(domain: Domain, count: int | None, seed: int) -> Floats:
    """The paper's two starts, one on each side of the node (1, 1), or `count` random ones."""
    low, high = np.transpose([domain.u1, domain.u2])
    if count is None:
        return np.clip(PAPER_STARTS, low, high)
    return np.random.default_rng(seed).uniform(low, high, (count, 2))


def solve_pattern(waves: Floats, notch: Floats, results: Results, domain: Domain, starts: Floats) -> None:
    _solve_all(waves, notch, Box(*domain.bounds), starts, np.empty(1, _MEMORY), results)


def search_path(wave: ArrayLike, notch: float, start: ArrayLike, domain: Domain) -> Floats:
    """The points (u1, u2) that the search moves through, from `start` on, as rows. They are for drawing."""
    waves, notches = as_batch(wave, notch)
    box, memory = Box(*domain.bounds), np.empty(1, _MEMORY)
    start1, start2 = np.asarray(start, float)
    path = _trace(read_only(waves[0]), notches[0], start1, start2, box, memory)
    return np.array(path).reshape(-1, 2)


@kernel
def _solve_all(
    waves: Floats, notch: Floats, box: Box, starts: Floats, memory: Records, results: Results
) -> None:
    problem = memory[0].problem
    for row in range(len(waves)):
        if not set_up(problem, waves[row], notch[row], box, memory[0].folded):
            write_invalid(results, row)
            continue
        best = Point(starts[0, 0], starts[0, 1], math.inf)
        for k in range(len(starts)):
            here, step = _point(problem, starts[k, 0], starts[k, 1], box), FIRST_STEP
            while step >= TOLERANCE:
                here, step = _poll(problem, here, step, box)
            if here.sse < best.sse:
                best = here
        write_fit(results, row, problem, best.u1, best.u2, box)


@kernel
def _trace(
    wave: Floats, notch: float, start1: float, start2: float, box: Box, memory: Records
) -> list[tuple[float, float]]:
    problem, path = memory[0].problem, []
    if set_up(problem, wave, notch, box, memory[0].folded):
        here, step, lowest = _point(problem, start1, start2, box), FIRST_STEP, math.inf
        while step >= TOLERANCE:
            if here.sse < lowest:
                path.append((here.u1, here.u2))
                lowest = here.sse
            here, step = _poll(problem, here, step, box)
    return path


@kernel
def _poll(problem: Record, here: Point, step: float, box: Box) -> tuple[Point, float]:
    """Move to the first of the four compass points that is lower. If none is, halve the step."""
    step1, step2 = step * problem.notch / math.pi, step * (1 - problem.notch) / math.pi
    for way1, way2 in ((1, 0), (-1, 0), (0, 1), (0, -1)):
        trial = _point(problem, here.u1 + way1 * step1, here.u2 + way2 * step2, box)
        if trial.sse < here.sse:
            return trial, step
    return here, step / 2


@kernel
def _point(problem: Record, u1: float, u2: float, box: Box) -> Point:
    u1, u2 = clamp(u1, u2, box)
    return Point(u1, u2, sse_at(problem, u1, u2))
