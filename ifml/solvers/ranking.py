"""A list of points in the domain, with the lowest sse first."""

from typing import NamedTuple

from ifml.core.jit import inline_kernel, kernel
from ifml.solvers.records import Record, record

_CAPACITY = 256  # a pulse has a handful of dips; noise over the widest domain has about this many


class Point(NamedTuple):
    u1: float
    u2: float
    sse: float


RANKING = record(length=int, **dict.fromkeys(Point._fields, (float, _CAPACITY + 1)))


@inline_kernel
def point_at(ranking: Record, rank: int) -> Point:
    return Point(ranking.u1[rank], ranking.u2[rank], ranking.sse[rank])


@kernel
def insert(ranking: Record, point: Point) -> None:
    """Add a point behind all that are no higher. A full ranking loses its highest."""
    rank = ranking.length
    while rank > 0 and point.sse < ranking.sse[rank - 1]:
        ranking.u1[rank], ranking.u2[rank], ranking.sse[rank] = point_at(ranking, rank - 1)
        rank -= 1
    ranking.u1[rank], ranking.u2[rank], ranking.sse[rank] = point
    ranking.length = min(ranking.length + 1, _CAPACITY)
