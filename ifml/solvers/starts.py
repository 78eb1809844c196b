"""Where the exact solver's descents start: the dips of a coarse mesh, and the exits of the nodes."""

import math
from functools import lru_cache

import numpy as np

from ifml.core.arrays import Floats
from ifml.core.domain import HIGHEST_U, Domain
from ifml.core.jit import inline_kernel, kernel
from ifml.solvers.box import Box, clearance
from ifml.solvers.linear import best_fit
from ifml.solvers.ranking import Point, insert
from ifml.solvers.records import Record, Records, record
from ifml.solvers.segment import sums_at

# Between mesh points the sse never falls by this share of the wave's energy, so a higher start cannot win.
HOPELESS = 0.03

_WIDEST_SPACING = 0.08  # of the mesh, in u
_WHOLE_VECTORS = 8  # the mesh has a multiple of this many points each way
_NEARLY_WHOLE, _NUDGE = 1e-6, 1e-5  # in u
_OFF_NODE = 0.002  # in u: far enough from a node for precise derivatives


def _points_along(width: float) -> int:
    return _WHOLE_VECTORS * math.ceil(width / _WIDEST_SPACING / _WHOLE_VECTORS)


_MOST_POINTS = _points_along(HIGHEST_U)
# The coarse mesh, and working memory for one problem at a time.
_MESH = record(
    rows=int,  # along u1
    columns=int,  # along u2
    u1=(float, _MOST_POINTS),
    u2=(float, _MOST_POINTS),
    sse=(float, (_MOST_POINTS, _MOST_POINTS)),
    # The sse with each valley lowered to its floor. It has a border of infinity, so its indices are one more.
    floor=(float, (_MOST_POINTS + 2, _MOST_POINTS + 2)),
    least=(float, _MOST_POINTS),  # the lowest sse in each column
    is_dip=(int, _MOST_POINTS),  # along one row
)


def new_mesh(domain: Domain) -> Records:
    meshes, u1, u2 = np.empty(1, _MESH), _mesh_line(*domain.u1), _mesh_line(*domain.u2)
    (mesh,), rows, columns = meshes, len(u1), len(u2)
    mesh["rows"], mesh["columns"] = rows, columns
    mesh["u1"][:rows], mesh["u2"][:columns] = u1, u2
    mesh["floor"][: rows + 2, : columns + 2] = math.inf
    return meshes


@lru_cache
def _mesh_line(low: float, high: float) -> Floats:
    """Both ends and even steps between, nudged off whole numbers because the nodes are handled apart."""
    line = np.linspace(low, high, _points_along(high - low))
    nudge = np.where(line == low, _NUDGE, -_NUDGE)
    return np.clip(line + nudge * (np.abs(line - np.rint(line)) < _NEARLY_WHOLE), low, high)


@kernel
def add_dips(starts: Record, mesh: Record, energy: float) -> None:
    """Add the points of a filled mesh that no neighbour undercuts, unless they are hopelessly high."""
    u1, sse = mesh.u1, mesh.sse
    ceiling = _lower_valleys(mesh) + HOPELESS * energy
    for i in range(mesh.rows):
        on_edge = i == 0 or i == mesh.rows - 1
        if _count_below(mesh, i, ceiling) and _mark_dips(mesh, i, ceiling, on_edge):
            for j in range(mesh.columns):
                if mesh.is_dip[j]:
                    shift = 0.0 if on_edge else _vertex(sse[i - 1, j], sse[i, j], sse[i + 1, j])
                    insert(
                        starts, Point(u1[i] + shift * (u1[1] - u1[0]), mesh.u2[j], mesh.floor[i + 1, j + 1])
                    )


@inline_kernel
def _lower_valleys(mesh: Record) -> float:
    """Fill in `floor`, and return the lowest sse.

    Valleys are narrow in u1. Unless each dip in u1 is lowered to its parabola's vertex, the mesh invents
    hills along them. Each column's least is found first, as a single running minimum cannot be vectorised.
    """
    sse, least, last = mesh.sse, mesh.least, mesh.rows - 1
    for j in range(mesh.columns):
        mesh.floor[1, j + 1], mesh.floor[last + 1, j + 1] = sse[0, j], sse[last, j]
        least[j] = min(sse[0, j], sse[last, j])
    for i in range(1, last):
        for j in range(mesh.columns):
            before, here, after = sse[i - 1, j], sse[i, j], sse[i + 1, j]
            mesh.floor[i + 1, j + 1] = here - (before - after) * _vertex(before, here, after) / 4
            least[j] = min(least[j], here)
    lowest = math.inf
    for j in range(mesh.columns):
        lowest = min(lowest, least[j])
    return lowest


@inline_kernel
def _vertex(before: float, here: float, after: float) -> float:
    """Where a dip's parabola is lowest, in steps from the middle point; 0 if that is no dip."""
    shift = (before - after) / (2 * (before - 2 * here + after))
    return shift if (here < before) & (here < after) else 0.0


@inline_kernel
def _count_below(mesh: Record, i: int, ceiling: float) -> int:
    count = 0
    for j in range(mesh.columns):
        count += mesh.floor[i + 1, j + 1] <= ceiling
    return count


@inline_kernel
def _mark_dips(mesh: Record, i: int, ceiling: float, on_edge: bool) -> int:
    """Mark and count the dips in a row. On an edge, only the neighbours along it count."""
    before, row, after = mesh.floor[i], mesh.floor[i + 1], mesh.floor[i + 2]
    count, last = 0, mesh.columns - 1
    for j in range(mesh.columns):
        here = row[j + 1]
        in_u1 = here <= min(before[j + 1], after[j + 1])
        in_u2 = here <= min(row[j], row[j + 2])
        across = here <= min(min(before[j], before[j + 2]), min(after[j], after[j + 2]))
        dip = (in_u1 & in_u2 & across) | (in_u1 & ((j == 0) | (j == last))) | (in_u2 & on_edge)
        mesh.is_dip[j] = dip & (here <= ceiling)
        count += mesh.is_dip[j]
    return count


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
