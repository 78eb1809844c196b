"""The residual on a mesh. Each sum depends on one frequency, so n1 x n2 points cost n1 + n2 sets of sums."""

import math

import numpy as np

from ifml.core.arrays import Floats
from ifml.core.jit import inline_kernel, kernel
from ifml.solvers.linear import regular_fit
from ifml.solvers.problem import Problem, sse_at
from ifml.solvers.segment import Segment, Sums, complete_sums

# A table has a row for each of the nine sums, in blocks of a fixed width: knowing the distance between
# rows, the compiler can see that they do not overlap, and vectorises the loops.
_BLOCK = 32


@kernel
def new_table() -> Floats:
    return np.empty(9 * _BLOCK)


@kernel
def fill_mesh(
    problem: Problem, u1: Floats, u2: Floats, nodes: Floats, table1: Floats, table2: Floats, sse: Floats
) -> None:
    """Set `sse[i, j]` to the residual at `(u1[i], u2[j])`."""
    for first1 in range(0, len(u1), _BLOCK):
        block1 = u1[first1 : first1 + _BLOCK]
        _tabulate(problem.systole, problem.series1, block1, table1)
        for first2 in range(0, len(u2), _BLOCK):
            block2 = u2[first2 : first2 + _BLOCK]
            _tabulate(problem.diastole, problem.series2, block2, table2)
            for i in range(len(block1)):
                one, row = _column(table1, i), sse[first1 + i, first2:]
                for j in range(len(block2)):
                    row[j] = problem.energy - regular_fit(one, _column(table2, j))[0]
    for k in range(len(nodes)):
        i, j = np.searchsorted(u1, nodes[k, 0] - 1e-9), np.searchsorted(u2, nodes[k, 1] - 1e-9)
        if i < len(u1) and j < len(u2) and abs(u1[i] - nodes[k, 0]) + abs(u2[j] - nodes[k, 1]) < 1e-9:
            sse[i, j] = sse_at(problem, nodes[k, 0], nodes[k, 1])


@kernel
def _tabulate(segment: Segment, series: Floats, u: Floats, table: Floats) -> None:
    square, y_cos, y_sin = 0, _BLOCK, 2 * _BLOCK
    for j in range(_BLOCK):
        table[square + j] = (math.pi / 2 * u[min(j, len(u) - 1)]) ** 2
        table[y_cos + j] = table[y_sin + j] = 0.0
    for k in range(len(series) - 1, -1, -1):
        even, odd = series[k, 0], series[k, 1]
        for j in range(_BLOCK):
            table[y_cos + j] = table[y_cos + j] * table[square + j] + even
            table[y_sin + j] = table[y_sin + j] * table[square + j] + odd
    for j in range(_BLOCK):
        h = math.sqrt(table[square + j])
        sums = complete_sums(segment, h, table[y_cos + j], h * table[y_sin + j])
        for row in range(9):
            table[row * _BLOCK + j] = sums[row]


@inline_kernel
def _column(table: Floats, j: int) -> Sums:
    return Sums(
        table[j],
        table[j + _BLOCK],
        table[j + 2 * _BLOCK],
        table[j + 3 * _BLOCK],
        table[j + 4 * _BLOCK],
        table[j + 5 * _BLOCK],
        table[j + 6 * _BLOCK],
        table[j + 7 * _BLOCK],
        table[j + 8 * _BLOCK],
    )
