"""Where the exact solver's descents start: the dips of a coarse mesh, and the exits of the nodes."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ifml.core.arrays import Floats, Ints
from ifml.core.domain import Domain
from ifml.core.jit import inline_kernel, kernel
from ifml.solvers.box import Box, clearance
from ifml.solvers.linear import best_fit
from ifml.solvers.ranking import Point, insert
from ifml.solvers.records import Record
from ifml.solvers.segment import sums_at

# Between mesh points the sse never falls by this share of the wave's energy, so a higher start cannot win.
HOPELESS = 0.03

_WIDEST_SPACING = 0.08  # of the mesh, in u
_WHOLE_VECTORS = 8  # the mesh has a multiple of this many points each way
_NEARLY_WHOLE, _NUDGE = 1e-6, 1e-5  # in u
_OFF_NODE = 0.002  # in u: far enough from a node for precise derivatives


class Mesh(NamedTuple):
    """The coarse mesh, and working memory for one problem at a time."""

    u1: Floats
    u2: Floats
    sse: Floats
    floor: Floats  # the sse with each valley lowered to its floor, and a border of infinity all round
    least: Floats  # in each column
    is_dip: Ints  # along one row


def new_mesh(domain: Domain) -> Mesh:
    u1, u2 = _mesh_line(*domain.u1), _mesh_line(*domain.u2)
    floor = np.full((len(u1) + 2, len(u2) + 2), np.inf)
    return Mesh(u1, u2, np.empty((len(u1), len(u2))), floor, np.empty(len(u2)), np.empty(len(u2), np.int64))


@lru_cache
def _mesh_line(low: float, high: float) -> Floats:
    """Both ends and even steps between, nudged off whole numbers because the nodes are handled apart."""
    count = _WHOLE_VECTORS * math.ceil((high - low) / _WIDEST_SPACING / _WHOLE_VECTORS)
    line = np.linspace(low, high, count)
    nudge = np.where(line == low, _NUDGE, -_NUDGE)
    return np.clip(line + nudge * (np.abs(line - np.rint(line)) < _NEARLY_WHOLE), low, high)


@kernel
def add_dips(starts: Record, mesh: Mesh, energy: float) -> None:
    """Add the points of a filled mesh that no neighbour undercuts, unless they are hopelessly high."""
    u1, u2, sse, floor, least, is_dip = mesh
    ceiling = _least(sse, least) + HOPELESS * energy
    _lower_valleys(sse, floor)
    for i in range(len(u1)):
        if not _count_below(floor[i + 1], ceiling):
            continue
        on_edge = i == 0 or i == len(u1) - 1
        _mark_dips(is_dip, floor[i], floor[i + 1], floor[i + 2], ceiling, on_edge)
        for j in range(len(u2)):
            if is_dip[j]:
                shift = 0.0 if on_edge else _vertex(sse[i - 1, j], sse[i, j], sse[i + 1, j])
                insert(starts, Point(u1[i] + shift * (u1[1] - u1[0]), u2[j], floor[i + 1, j + 1]))


@inline_kernel
def _mark_dips(
    is_dip: Ints, before: Floats, row: Floats, after: Floats, ceiling: float, on_edge: bool
) -> None:
    """Mark the dips in a bordered row. On an edge, only the neighbours along it count."""
    last = len(is_dip) - 1
    for j in range(len(is_dip)):
        here = row[j + 1]
        in_u1 = here <= min(before[j + 1], after[j + 1])
        in_u2 = here <= min(row[j], row[j + 2])
        across = here <= min(min(before[j], before[j + 2]), min(after[j], after[j + 2]))
        dip = (in_u1 & in_u2 & across) | (in_u1 & ((j == 0) | (j == last))) | (in_u2 & on_edge)
        is_dip[j] = dip & (here <= ceiling)


@inline_kernel
def _count_below(row: Floats, ceiling: float) -> int:
    count = 0
    for j in range(len(row)):
        count += row[j] <= ceiling
    return count


@inline_kernel
def _lower_valleys(sse: Floats, floor: Floats) -> None:
    """Valleys are narrow in u1. Lower each dip in u1 to its parabola's vertex, or the mesh invents hills."""
    last = len(sse) - 1
    for i in range(len(sse)):
        before, row, after, lowered = sse[max(i - 1, 0)], sse[i], sse[min(i + 1, last)], floor[i + 1]
        for j in range(len(row)):
            lowered[j + 1] = row[j] - (before[j] - after[j]) * _vertex(before[j], row[j], after[j]) / 4


@inline_kernel
def _vertex(before: float, here: float, after: float) -> float:
    """Where a dip's parabola is lowest, in steps from the middle point; 0 if that is no dip."""
    shift = (before - after) / (2 * (before - 2 * here + after))
    return shift if (here < before) & (here < after) else 0.0


@inline_kernel
def _least(sse: Floats, by_column: Floats) -> float:
    """Each column's least comes first, because a single running minimum cannot be vectorised."""
    for j in range(len(by_column)):
        by_column[j] = math.inf
    for i in range(len(sse)):
        for j in range(len(by_column)):
            by_column[j] = min(by_column[j], sse[i, j])
    least = math.inf
    for j in range(len(by_column)):
        least = min(least, by_column[j])
    return least


@kernel
def add_node_exit(starts: Record, problem: Record, node1: float, node2: float, box: Box) -> Point:
    """Add a start in the valley that leaves a node, and return the node itself.

    The valley runs in the direction in which the node's own fit still meets the constraints. One side is
    enough, as a descent can pass through the node to the other.
    """
    one, two = sums_at(problem.systole, node1), sums_at(problem.diastole, node2)
    explained, shape = best_fit(one, two)
    if node1 % 2:
        way1, way2 = shape.a2 * two.sin_h, shape.a1 * one.sin_h
    else:
        way1, way2 = shape.b2 * two.cos_h, -shape.b1 * one.cos_h
    sse, scale = problem.energy - explained, _OFF_NODE / math.sqrt(way1 * way1 + way2 * way2)
    for side in (-scale, scale):
        u1, u2 = node1 + side * way1, node2 + side * way2
        if clearance(u1, u2, box) >= 0:
            insert(starts, Point(u1, u2, sse))
            break
    return Point(node1, node2, sse)
