"""The sse on a mesh. Each sum depends on one frequency, so n1 x n2 points cost n1 + n2 sets of sums."""

from ifml.core.arrays import Floats
from ifml.core.jit import inline_kernel, kernel
from ifml.solvers.linear import regular_fit
from ifml.solvers.problem import PROBLEM, sse_at
from ifml.solvers.records import Record, record
from ifml.solvers.segment import FOLDED, TERMS_PER_PASS, Sums, axis_of, complete_sums, h_squared

_BLOCK = 32  # frequencies in a table
_ON_NODE = 1e-9  # in u: no more than rounding

# A segment's two series and all its sums, at a block of frequencies.
_TABLE = record(**dict.fromkeys(("u", "cosine", "sine", *Sums._fields), (float, _BLOCK)))
TABLES = record(systole=_TABLE, diastole=_TABLE)
MESH_MEMORY = record(problem=PROBLEM, folded=FOLDED, tables=TABLES)  # all that one wave's mesh needs


@kernel
def fill_mesh(sse: Floats, problem: Record, u1: Floats, u2: Floats, tables: Record) -> None:
    """Set `sse[i, j]` to the sse at `(u1[i], u2[j])`, off the nodes. `tables` is working memory."""
    energy = problem.energy
    for first1 in range(0, len(u1), _BLOCK):
        count1 = _tabulate(tables.systole, problem.systole, u1[first1:])
        for first2 in range(0, len(u2), _BLOCK):
            count2 = _tabulate(tables.diastole, problem.diastole, u2[first2:])
            for i in range(count1):
                one, row = _look_up(tables.systole, i), sse[first1 + i, first2:]
                for j in range(count2):
                    row[j] = energy - regular_fit(one, _look_up(tables.diastole, j)).explained


@kernel
def fill_nodes(sse: Floats, problem: Record, u1: Floats, u2: Floats, nodes: Floats) -> None:
    """Correct the points of a mesh that lie on a node."""
    for k in range(len(nodes)):
        node1, node2 = nodes[k, 0], nodes[k, 1]
        for i in range(len(u1)):
            if abs(u1[i] - node1) < _ON_NODE:
                for j in range(len(u2)):
                    if abs(u2[j] - node2) < _ON_NODE:
                        sse[i, j] = sse_at(problem, node1, node2)


@kernel
def _tabulate(table: Record, segment: Record, u: Floats) -> int:
    """Fill the table for as many of the frequencies as it holds, and return their number."""
    count = min(len(u), _BLOCK)
    for j in range(count):
        table.u[j] = u[j]
        table.cosine[j] = table.sine[j] = 0.0
    for k in range(segment.terms - TERMS_PER_PASS, -1, -TERMS_PER_PASS):
        _add_terms(table.cosine, segment.cosine[k:], table.u, count)
        _add_terms(table.sine, segment.sine[k:], table.u, count)
    axis = axis_of(segment)
    for j in range(count):
        sums = complete_sums(axis, table.u[j], table.cosine[j], table.sine[j])
        table.yc[j], table.ys[j], table.c[j], table.s[j] = sums.yc, sums.ys, sums.c, sums.s
        table.cc[j], table.cs[j], table.ss[j] = sums.cc, sums.cs, sums.ss
        table.cos_h[j], table.sin_h[j] = sums.cos_h, sums.sin_h
    return count


@inline_kernel
def _add_terms(series: Floats, coefficients: Floats, u: Floats, count: int) -> None:
    """One pass of Horner's rule at each frequency."""
    first, second, third, fourth = coefficients[0], coefficients[1], coefficients[2], coefficients[3]
    for j in range(count):
        square = h_squared(u[j])
        series[j] = (((series[j] * square + fourth) * square + third) * square + second) * square + first


@inline_kernel
def _look_up(table: Record, j: int) -> Sums:
    return Sums(
        table.yc[j],
        table.ys[j],
        table.c[j],
        table.s[j],
        table.cc[j],
        table.cs[j],
        table.ss[j],
        table.cos_h[j],
        table.sin_h[j],
    )
