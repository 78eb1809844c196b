"""Tavallali's Algorithm 1: the best point of a mesh."""

import math

import numpy as np

from ifml.core.arrays import Floats, Ints
from ifml.core.domain import Bounds
from ifml.core.fit import INVALID
from ifml.core.jit import kernel
from ifml.solvers.mesh import fill_mesh, new_table
from ifml.solvers.problem import new_workspace, pose, write_result

PAPER_MESH = 0.02 * math.pi
_STRIP = 32  # values of u1 at a time, so that a fine mesh needs little memory


@kernel
def solve_grid(
    waves: Floats, notch: Floats, bounds: Bounds, nodes: Floats, values: Floats, codes: Ints, mesh: float
) -> None:
    work, table1, table2 = new_workspace(bounds), new_table(), new_table()
    for row in range(len(waves)):
        problem = pose(waves[row], notch[row], work)
        if not problem.valid:
            values[row], codes[row] = np.nan, INVALID
            continue
        u1 = _mesh_line(bounds[0], bounds[1], mesh * notch[row] / math.pi)
        u2 = _mesh_line(bounds[2], bounds[3], mesh * (1 - notch[row]) / math.pi)
        lowest, best1, best2 = math.inf, u1[0], u2[0]
        for first in range(0, len(u1), _STRIP):
            strip = u1[first : first + _STRIP]
            sse = np.empty((len(strip), len(u2)))
            fill_mesh(problem, strip, u2, nodes, table1, table2, sse)
            i, j = divmod(sse.argmin(), len(u2))
            if sse[i, j] < lowest:
                lowest, best1, best2 = sse[i, j], strip[i], u2[j]
        codes[row] = write_result(problem, best1, best2, bounds, values[row])


@kernel
def _mesh_line(low: float, high: float, spacing: float) -> Floats:
    """Steps from u = 1 in both directions, which puts the node (1, 1) on the mesh, and the two ends."""
    inner = np.arange(math.floor((low - 1) / spacing + 1e-6) + 1, math.ceil((high - 1) / spacing - 1e-6))
    line = np.empty(len(inner) + 2)
    line[0], line[-1] = low, high
    for i in range(len(inner)):
        line[i + 1] = 1 + inner[i] * spacing
    return line
