"""What the benchmarks share: timing two things in turn, and printing a table."""

import time
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

Work = Callable[[], object]


class Race(NamedTuple):
    """The seconds that each side took."""

    ours: float
    theirs: float

    @property
    def ratio(self) -> float:
        return self.ours / self.theirs


def seconds(work: Work) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def race(ours: Work, theirs: Work, rounds: int) -> Race:
    """The round with the median ratio. The sides take turns, so that a change in load meets both."""
    _warm_up, *races = (Race(seconds(ours), seconds(theirs)) for _ in range(1 + rounds))
    return sorted(races, key=lambda one: one.ratio)[rounds // 2]


def print_table(titles: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """As Markdown, with each row as soon as it is known."""
    print(f"\n| {' | '.join(titles)} |\n|{'---|' * len(titles)}")
    for row in rows:
        print(f"| {' | '.join(row)} |", flush=True)
