"""The global optimum: Newton's method from every dip of a coarse mesh, and from every node."""

import math

import numpy as np

from ifml.core.arrays import Floats, Ints
from ifml.core.domain import Bounds
from ifml.core.fit import AMBIGUOUS, INVALID
from ifml.core.jit import inline_kernel, kernel
from ifml.solvers.linear import best_fit
from ifml.solvers.mesh import fill_mesh, new_table
from ifml.solvers.newton import descend
from ifml.solvers.problem import Problem, both_sums, is_inside, new_workspace, pose, write_result

# A fit is ambiguous if another minimum, at least this far away in u, has an sse within this share.
AMBIGUOUS_DISTANCE = 0.1
AMBIGUOUS_SSE = 0.02
RUNNER_UP_SSE = 0.25

_MESH_SPACING = 0.08
# Between mesh points the residual never falls by this share of the wave's energy.
_HOPELESS = 0.03
_OFF_NODE = 0.002


@kernel
def solve_exact(
    waves: Floats, notch: Floats, bounds: Bounds, nodes: Floats, values: Floats, codes: Ints, runner_up: bool
) -> None:
    work, table1, table2 = new_workspace(bounds), new_table(), new_table()
    u1, u2 = _mesh_line(bounds[0], bounds[1]), _mesh_line(bounds[2], bounds[3])
    sse, floor = np.empty((len(u1), len(u2))), np.empty((len(u1), len(u2)))
    starts = np.empty((sse.size + len(nodes), 3))
    minima = np.empty((len(starts) + len(nodes), 3))
    for row in range(len(waves)):
        problem = pose(waves[row], notch[row], work)
        if not problem.valid:
            values[row], codes[row] = np.nan, INVALID
            continue
        fill_mesh(problem, u1, u2, nodes[:0], table1, table2, sse)
        count = _add_dips(sse, u1, u2, _HOPELESS * problem.energy, floor, starts)
        count += _add_node_exits(problem, nodes, bounds, starts[count:])
        found = _descend_all(problem, starts[:count], bounds, minima)
        found += _add_nodes(problem, nodes, minima[found:])
        best = _lowest(minima[:found])
        codes[row] = write_result(problem, minima[best, 0], minima[best, 1], bounds, values[row])
        if _has_rival(minima[: found - len(nodes)], minima[best]):
            codes[row] = AMBIGUOUS
        if runner_up:
            lowest, u1_best, u2_best = minima[best, 2] * (1 + RUNNER_UP_SSE), minima[best, 0], minima[best, 1]
            values[row], codes[row] = np.nan, INVALID
            for k in range(found - len(nodes)):
                distance = math.hypot(minima[k, 0] - u1_best, minima[k, 1] - u2_best)
                if distance > AMBIGUOUS_DISTANCE and minima[k, 2] <= lowest:
                    lowest = minima[k, 2]
                    codes[row] = write_result(problem, minima[k, 0], minima[k, 1], bounds, values[row])


@kernel
def _mesh_line(low: float, high: float) -> Floats:
    """Both ends and even steps between, nudged off whole numbers: the nodes are handled apart."""
    line = np.linspace(low, high, max(8, 8 * math.ceil((high - low) / _MESH_SPACING / 8)))
    for i in range(len(line)):
        if abs(line[i] - round(line[i])) < 1e-6:
            line[i] += 1e-5 if i == 0 else -1e-5
    line[0], line[-1] = max(line[0], low), min(line[-1], high)
    return line


@kernel
def _add_dips(sse: Floats, u1: Floats, u2: Floats, margin: float, floor: Floats, starts: Floats) -> int:
    """Points that no neighbour undercuts. On an edge, only neighbours along it count."""
    last1, last2 = len(u1) - 1, len(u2) - 1
    _valley_floors(sse, floor)
    ceiling = _least(sse.ravel()) + margin
    count = 0
    for i in range(last1 + 1):
        up, down = max(i - 1, 0), min(i + 1, last1)
        for j in range(last2 + 1):
            here = floor[i, j]
            if here > ceiling:
                continue
            left, right = max(j - 1, 0), min(j + 1, last2)
            dip1, dip2 = (
                here <= min(floor[up, j], floor[down, j]),
                here <= min(floor[i, left], floor[i, right]),
            )
            corners = min(floor[up, left], floor[up, right], floor[down, left], floor[down, right])
            if (
                (dip1 and dip2 and here <= corners)
                or (dip1 and j in (0, last2))
                or (dip2 and i in (0, last1))
            ):
                shift = _vertex(sse[up, j], sse[i, j], sse[down, j]) if 0 < i < last1 else 0.0
                starts[count, 0], starts[count, 1], starts[count, 2] = (
                    u1[i] + shift * (u1[1] - u1[0]),
                    u2[j],
                    here,
                )
                count += 1
    return count


@kernel
def _valley_floors(sse: Floats, floor: Floats) -> None:
    """Valleys are narrow in u1. Lower each dip in u1 to its parabola's vertex, or the mesh invents hills."""
    last = len(sse) - 1
    for j in range(sse.shape[1]):
        floor[0, j], floor[last, j] = sse[0, j], sse[last, j]
    for i in range(1, last):
        for j in range(sse.shape[1]):
            before, here, after = sse[i - 1, j], sse[i, j], sse[i + 1, j]
            floor[i, j] = here - (before - after) * _vertex(before, here, after) / 4


@inline_kernel
def _vertex(before: float, here: float, after: float) -> float:
    """Where a dip's parabola is lowest, in steps from the middle point; 0 if that is no dip."""
    shift = (before - after) / (2 * (before - 2 * here + after))
    return shift if (here < before) & (here < after) else 0.0


@inline_kernel
def _least(values: Floats) -> float:
    least = math.inf
    for i in range(len(values)):
        least = values[i] if values[i] < least else least
    return least


@kernel
def _add_node_exits(problem: Problem, nodes: Floats, bounds: Bounds, starts: Floats) -> int:
    """The valley leaves a node in the direction in which the node's own fit still meets the constraints."""
    count = 0
    for k in range(len(nodes)):
        one, two = both_sums(problem, nodes[k, 0], nodes[k, 1])
        explained, (a1, b1, a2, b2) = best_fit(one, two)
        way1, way2 = (
            (a2 * two.sin_h, a1 * one.sin_h) if nodes[k, 0] % 2 else (b2 * two.cos_h, -b1 * one.cos_h)
        )
        scale = _OFF_NODE / math.sqrt(way1**2 + way2**2)
        for side in (-scale, scale):
            u1, u2 = nodes[k, 0] + side * way1, nodes[k, 1] + side * way2
            if is_inside(u1, u2, bounds):
                starts[count, 0], starts[count, 1], starts[count, 2] = u1, u2, problem.energy - explained
                count += 1
                break  # a descent can pass through the node to its other side
    return count


@kernel
def _descend_all(problem: Problem, starts: Floats, bounds: Bounds, minima: Floats) -> int:
    """Lowest start first, so that later ones can stop when they join its path."""
    ceiling = math.inf
    found = 0
    for _ in range(len(starts)):
        k = _lowest(starts)
        if starts[k, 2] > ceiling:
            break
        starts[k, 2] = math.inf
        u1, u2, sse = descend(problem, starts[k, 0], starts[k, 1], bounds, minima[:found])
        if sse < math.inf:
            minima[found, 0], minima[found, 1], minima[found, 2] = u1, u2, sse
            found += 1
            ceiling = min(ceiling, sse + _HOPELESS * problem.energy)
    return found


@kernel
def _add_nodes(problem: Problem, nodes: Floats, minima: Floats) -> int:
    for k in range(len(nodes)):
        one, two = both_sums(problem, nodes[k, 0], nodes[k, 1])
        minima[k, 0], minima[k, 1], minima[k, 2] = (
            nodes[k, 0],
            nodes[k, 1],
            problem.energy - best_fit(one, two)[0],
        )
    return len(nodes)


@inline_kernel
def _lowest(points: Floats) -> int:
    best = 0
    for k in range(1, len(points)):
        if points[k, 2] < points[best, 2]:
            best = k
    return best


@kernel
def _has_rival(minima: Floats, best: Floats) -> bool:
    for k in range(len(minima)):
        distance = math.hypot(minima[k, 0] - best[0], minima[k, 1] - best[1])
        if distance > AMBIGUOUS_DISTANCE and minima[k, 2] <= best[2] * (1 + AMBIGUOUS_SSE):
            return True
    return False
