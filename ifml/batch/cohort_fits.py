"""Fit every cycle of a cohort file, with reading, fitting and writing going on side by side."""

import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from ifml.analysis.beat_table import cycle_table
from ifml.analysis.fitter import Fitter
from ifml.analysis.summary import SUMMARISED, summarize_table
from ifml.batch.input_columns import with_input_columns
from ifml.batch.inputs import Input
from ifml.core.domain import Domain
from ifml.storage.cohort import Cohort, iter_cohort
from ifml.storage.tables import write_parquet

# Each piece at work takes memory and some of Python's time. Further cores go to the solver instead.
_MOST_PIECES_AT_ONCE = 4
_PIECE_ROWS = 8192  # pandas takes a fixed time per piece, about that of fitting 1,500 cycles


def write_cohort_fits(
    source: Input,
    part: Path,
    choose_fitter: Callable[[int], tuple[Fitter, Domain]],
    threads: int,
    on_progress: Callable[[str], None] | None,
) -> dict[str, Any]:
    """Write the cohort's beat table, and return its summary. `choose_fitter` takes a number of threads."""
    pieces_at_once = min(threads, _MOST_PIECES_AT_ONCE)
    fitter, _ = choose_fitter(math.ceil(threads / pieces_at_once))

    def fitted(piece: Cohort) -> pa.Table:
        table = with_input_columns(cycle_table(piece, fitter), source.name, source.about)
        return pa.Table.from_pandas(table, preserve_index=False, nthreads=1)

    def counted(tables: Iterable[pa.Table]) -> Iterator[pa.Table]:
        cycles = 0
        for table in tables:
            yield table
            cycles += len(table)
            if on_progress:
                on_progress(f"{source.name}: {cycles:,} cycles fitted")

    pieces = iter_cohort(source.path, _PIECE_ROWS)
    write_parquet(counted(_map_in_threads(fitted, pieces, pieces_at_once)), part)
    return summarize_table(pd.read_parquet(part, columns=["status", "fit_status", *SUMMARISED]))


def _map_in_threads(
    work: Callable[[Cohort], pa.Table], pieces: Iterable[Cohort], threads: int
) -> Iterator[pa.Table]:
    """Results in order. Unlike `Executor.map`, this takes a piece only when a thread is about to be free."""
    if threads == 1:
        yield from map(work, pieces)
        return
    with ThreadPoolExecutor(threads) as pool:
        at_work: deque[Future[pa.Table]] = deque()
        for piece in pieces:
            at_work.append(pool.submit(work, piece))
            if len(at_work) > threads:
                yield at_work.popleft().result()
        yield from (future.result() for future in at_work)
