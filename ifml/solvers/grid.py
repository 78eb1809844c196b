"""Tavallali's Algorithm 1: the best point of a mesh."""

import math

import numpy as np

from ifml.core.arrays import Floats
from ifml.core.domain import Domain
from ifml.core.jit import kernel
from ifml.solvers.box import Box, node_array
from ifml.solvers.mesh import MESH_MEMORY, fill_mesh, fill_nodes
from ifml.solvers.problem import set_up
from ifml.solvers.records import Record, Records
from ifml.solvers.results import Results, write_fit, write_invalid

PAPER_MESH = 0.02 * math.pi
_STRIP = 32  # values of u1 at a time, so that a fine mesh needs little memory
_ON_END = 1e-6  # in steps: a point this near an end of the range is that end


def solve_grid(waves: Floats, notch: Floats, results: Results, domain: Domain, spacing: float) -> None:
    """Fill `results`, from a mesh whose spacing is given in radians per cycle."""
    memory = np.empty(1, MESH_MEMORY)
    _solve_all(waves, notch, Box(*domain.bounds), node_array(domain), spacing, memory, results)


@kernel
def _solve_all(
    waves: Floats, notch: Floats, box: Box, nodes: Floats, spacing: float, memory: Records, results: Results
) -> None:
    problem, folded, tables = memory[0].problem, memory[0].folded, memory[0].tables
    for row in range(len(waves)):
        if set_up(problem, waves[row], notch[row], box, folded):
            u1 = _mesh_line(box.low1, box.high1, spacing * notch[row] / math.pi)
            u2 = _mesh_line(box.low2, box.high2, spacing * (1 - notch[row]) / math.pi)
            best1, best2 = _lowest_point(problem, u1, u2, nodes, tables)
            write_fit(results, row, problem, best1, best2, box)
        else:
            write_invalid(results, row)


@kernel
def _lowest_point(
    problem: Record, u1: Floats, u2: Floats, nodes: Floats, tables: Record
) -> tuple[float, float]:
    lowest, best1, best2 = math.inf, u1[0], u2[0]
    sse = np.empty((_STRIP, len(u2)))
    for first in range(0, len(u1), _STRIP):
        strip = u1[first : first + _STRIP]
        fill_mesh(sse, problem, strip, u2, tables)
        fill_nodes(sse, problem, strip, u2, nodes)
        for i in range(len(strip)):
            for j in range(len(u2)):
                if sse[i, j] < lowest:
                    lowest, best1, best2 = sse[i, j], strip[i], u2[j]
    return best1, best2


@kernel
def _mesh_line(low: float, high: float, spacing: float) -> Floats:
    """Steps from u = 1 in both directions, which puts the node (1, 1) on the mesh, and the two ends."""
    first, stop = math.floor((low - 1) / spacing + _ON_END) + 1, math.ceil((high - 1) / spacing - _ON_END)
    line = np.empty(max(stop - first, 0) + 2)
    line[0], line[-1] = low, high
    for step in range(first, stop):
        line[1 + step - first] = 1 + step * spacing
    return line
