"""The global optimum: Newton's method from every dip of a coarse mesh, and from every node.

Each vector lane searches one wave, from its lowest start upwards, and then takes the next wave.
"""

import math

import numpy as np

from ifml.core.arrays import Floats
from ifml.core.domain import Domain
from ifml.core.fit import AMBIGUOUS, empty_results
from ifml.core.jit import inline_kernel, kernel
from ifml.solvers.box import Box, node_array
from ifml.solvers.descents import DESCENTS, advance, begin, load
from ifml.solvers.mesh import TABLES, fill_mesh
from ifml.solvers.problem import PROBLEM, set_up
from ifml.solvers.ranking import RANKING, Point, insert, point_at
from ifml.solvers.records import LANES, Record, Records, record
from ifml.solvers.results import Results, write_fit, write_invalid
from ifml.solvers.segment import FOLDED
from ifml.solvers.starts import HOPELESS, add_dips, add_node_exit, new_mesh

# The runner-up is the lowest minimum that lies more than this far from the best, in u.
_RUNNER_UP_DISTANCE = 0.1
# The shares by which its sse may exceed the best, for the fit to be ambiguous and for it to be reported.
_AMBIGUOUS_WITHIN, _REPORTED_WITHIN = 0.02, 0.25

_CONVERGED = 5e-5  # a whole step this short leaves an error of about its square
_MOST_TRIALS = 101  # a descent takes about four
_JOINS_WITHIN = 0.04  # in u: a descent that comes this near a known minimum would end in it
_IDLE = -1

_SEARCH = record(
    problem=PROBLEM,
    row=int,  # of the wave, or _IDLE
    starts=RANKING,
    started=int,  # how many of the starts have been taken
    descending=bool,
    trials=int,  # of the present descent
    minima=RANKING,  # where descents have ended
    nodes=RANKING,  # candidates too, though not minima: a valley runs through each
)
_SHARED = record(descents=DESCENTS, tables=TABLES, folded=FOLDED)
_NOT_WANTED = Results(*empty_results(0))


def solve_exact(
    waves: Floats, notch: Floats, best: Results, domain: Domain, runners_up: Results = _NOT_WANTED
) -> None:
    """Fill every row of `best`, and those rows of `runners_up` whose wave has one."""
    searches, shared = np.empty(LANES, _SEARCH), np.zeros(1, _SHARED)
    searches["row"], searches["descending"] = _IDLE, False
    box, nodes, meshes = Box(*domain.bounds), node_array(domain), new_mesh(domain)
    _search_all(waves, notch, box, nodes, meshes, searches, shared, best, runners_up)


@kernel
def _search_all(
    waves: Floats,
    notch: Floats,
    box: Box,
    nodes: Floats,
    meshes: Records,
    searches: Records,
    shared: Records,
    best: Results,
    runners_up: Results,
) -> None:
    descents, tables, folded = shared[0].descents, shared[0].tables, shared[0].folded
    descents.lanes = len(searches)
    taken = finished = 0
    while finished < len(waves):
        for lane in range(len(searches)):
            search = searches[lane]
            if search.descending:
                search.descending = _goes_on(search, descents, lane)
            while not search.descending:
                if search.row != _IDLE:
                    search.descending = _take_next_start(search, descents, lane)
                    if not search.descending:
                        _write_answer(search, box, best, runners_up)
                        search.row, finished = _IDLE, finished + 1
                elif taken == len(waves):
                    break
                elif set_up(search.problem, waves[taken], notch[taken], box, folded):
                    _find_starts(search, box, nodes, meshes[0], tables)
                    load(descents, lane, search.problem)
                    search.row, taken = taken, taken + 1
                else:
                    write_invalid(best, taken)
                    taken, finished = taken + 1, finished + 1
        advance(descents, box)


@kernel
def _find_starts(search: Record, box: Box, nodes: Floats, mesh: Record, tables: Record) -> None:
    search.starts.length = search.minima.length = search.nodes.length = search.started = 0
    fill_mesh(mesh.sse, search.problem, mesh.u1[: mesh.rows], mesh.u2[: mesh.columns], tables)
    add_dips(search.starts, mesh, search.problem.energy)
    for k in range(len(nodes)):
        node1, node2 = nodes[k, 0], nodes[k, 1]
        insert(search.nodes, add_node_exit(search.starts, search.problem, node1, node2, box))


@inline_kernel
def _goes_on(search: Record, descents: Record, lane: int) -> bool:
    """Whether a descent needs another trial. If it has ended in a new minimum, record that."""
    search.trials += 1
    here = Point(descents.u1[lane], descents.u2[lane], descents.sse.value[lane])
    if here.sse == math.inf:  # the start lies on a node, where the sse has no derivatives
        return False
    if search.trials > 1 and descents.went_down[lane] and _joins(here, search.minima):
        return False
    if descents.step_length[lane] < _CONVERGED * descents.share[lane] * descents.share[lane]:
        here = Point(descents.systole.trial[lane], descents.diastole.trial[lane], here.sse)
    elif search.trials < _MOST_TRIALS:
        return True
    insert(search.minima, here)
    return False


@inline_kernel
def _joins(here: Point, minima: Record) -> bool:
    for rank in range(minima.length):
        known = point_at(minima, rank)
        if abs(here.u1 - known.u1) + abs(here.u2 - known.u2) < _JOINS_WITHIN and here.sse >= known.sse:
            return True
    return False


@inline_kernel
def _take_next_start(search: Record, descents: Record, lane: int) -> bool:
    """Return False if no start is left that could win."""
    if search.started == search.starts.length:
        return False
    start = point_at(search.starts, search.started)
    if start.sse > _lowest(search.minima).sse + HOPELESS * search.problem.energy:
        return False
    begin(descents, lane, start.u1, start.u2)
    search.started += 1
    search.trials = 0
    return True


@inline_kernel
def _lowest(ranking: Record) -> Point:
    return point_at(ranking, 0) if ranking.length else Point(math.nan, math.nan, math.inf)


@kernel
def _write_answer(search: Record, box: Box, best: Results, runners_up: Results) -> None:
    minimum, node = _lowest(search.minima), _lowest(search.nodes)
    winner = node if node.sse < minimum.sse else minimum
    write_fit(best, search.row, search.problem, winner.u1, winner.u2, box)
    runner_up = _runner_up(search.minima, winner)
    if runner_up.sse <= winner.sse * (1 + _AMBIGUOUS_WITHIN):
        best.codes[search.row] = AMBIGUOUS
    if len(runners_up.codes) and runner_up.sse <= winner.sse * (1 + _REPORTED_WITHIN):
        write_fit(runners_up, search.row, search.problem, runner_up.u1, runner_up.u2, box)


@inline_kernel
def _runner_up(minima: Record, winner: Point) -> Point:
    for rank in range(minima.length):
        other = point_at(minima, rank)
        if math.hypot(other.u1 - winner.u1, other.u2 - winner.u2) > _RUNNER_UP_DISTANCE:
            return other
    return Point(math.nan, math.nan, math.inf)
