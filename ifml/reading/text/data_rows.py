"""Samples from rows of cells, among which are comments, blanks and footers."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
import pyarrow as pa

from ifml.core.arrays import Bools, Floats
from ifml.reading.channel import CHUNK_ROWS, Channel, Chunk
from ifml.reading.channels.column_roles import HEAD_ROWS, Column, table_channels
from ifml.reading.file_errors import defer_warning
from ifml.reading.text.cell_values import MISSING, NUMBER, TEXT, kind_of, to_values
from ifml.reading.text.delimiters import Row, is_comment
from ifml.reading.text.table_layout import Field, Layout

_FOOTER_ROWS = 20  # at the end of a table, among which totals are looked for
_JUDGED_WORDS = 20  # kinds of unreadable cell in a block
_MOST_SPACER_ROWS = 3  # more empty rows than this, with no time column, are missing samples


@dataclass(frozen=True)
class RowBlock:
    """Consecutive rows: whole columns for speed, and single rows for the few that need a closer look."""

    column: Callable[[int], pa.Array]
    row: Callable[[int], Row]


def block_of(rows: list[Row]) -> RowBlock:
    def column(at: int) -> pa.Array:
        return pa.array([row[at] if at < len(row) else "" for row in rows], pa.string())

    return RowBlock(column, rows.__getitem__)


def channels_in_memory(rows: list[Row], layout: Layout) -> list[Channel]:
    starts = range(layout.start, len(rows), CHUNK_ROWS)
    return row_channels(rows, layout, lambda _: (block_of(rows[at : at + CHUNK_ROWS]) for at in starts))


def row_channels(
    head: list[Row], layout: Layout, blocks: Callable[[list[int]], Iterable[RowBlock]]
) -> list[Channel]:
    """A table's channels. `blocks` reads all the rows of data, given the positions that are needed."""
    first = block_of(head[layout.start : layout.start + HEAD_ROWS])
    columns = [
        Column(
            at,
            field.name,
            field.unit,
            _parse(first.column(at), field),
            field.kind != NUMBER,
            field.aliases,
            layout.fs,
        )
        for at, field in layout.fields.items()
    ]
    return table_channels(columns, partial(_chunks, layout, blocks))


def _chunks(
    layout: Layout, blocks: Callable[[list[int]], Iterable[RowBlock]], value_at: int, time_at: int | None
) -> Iterator[Chunk]:
    if time_at is None:
        return _unstamped(blocks([value_at]), layout, value_at)
    return (_stamped(block, layout, value_at, time_at) for block in blocks([value_at, time_at]))


def _stamped(block: RowBlock, layout: Layout, value_at: int, time_at: int) -> Chunk:
    cells, times = block.column(value_at), block.column(time_at)
    values, stamps = _parse(cells, layout.fields[value_at]), _parse(times, layout.fields[time_at])
    keep = ~np.isnan(stamps)
    if keep.all() and not np.isnan(values).any():
        return Chunk(values, stamps)
    _warn_of_words(cells.filter(keep & np.isnan(values)))
    for index in np.flatnonzero(~keep & ~np.isnan(values)).tolist():
        row = block.row(index)
        # A stamp may be left out or garbled, but `Mean, 93.2` is no sample.
        keep[index] = not is_comment(row[0]) and (
            kind_of(row[time_at]) != TEXT if time_at < len(row) else True
        )
    return Chunk(values[keep], stamps[keep])


def _unstamped(blocks: Iterable[RowBlock], layout: Layout, value_at: int) -> Iterator[Chunk]:
    """With no time column every row counts, so a missing sample must be told from a row that is no sample."""
    empty_rows = 0
    for block in blocks:
        cells = block.column(value_at)
        values = _parse(cells, layout.fields[value_at])
        keep, empty = _sort_rows(block, layout, values)
        _warn_of_words(cells.filter(keep & np.isnan(values)))
        kept = np.flatnonzero(keep)
        seen = empty_rows + np.cumsum(empty)
        empty_before = np.diff(seen[kept], prepend=0)
        empty_rows = empty_rows + int(empty.sum()) - int(empty_before.sum())
        gaps = np.where(empty_before > _MOST_SPACER_ROWS, empty_before, 0)
        if (empty_before > gaps).any():
            defer_warning(
                "empty", "empty rows were skipped; write NaN in any that stand for a missing sample"
            )
        if len(kept):
            within = np.repeat(np.arange(1, len(kept)), gaps[1:])
            yield Chunk(np.insert(values[kept], within, np.nan), missing_before=int(gaps[0]))


def _sort_rows(block: RowBlock, layout: Layout, values: Floats) -> tuple[Bools, Bools]:
    """Which rows are samples, and which are empty."""
    keep, empty = np.ones(len(values), bool), np.zeros(len(values), bool)
    # A label in the first column, as in `Mean, 93.2`, is looked for at the end, where totals stand.
    unclear = np.isnan(values)
    unclear[-_FOOTER_ROWS:] = True
    for index in np.flatnonzero(unclear).tolist():
        row = block.row(index)
        kinds = [kind_of(row[at]) for at in layout.fields if at < len(row) and row[at]]
        empty[index] = not any(row)
        if empty[index] or is_comment(row[0]):
            keep[index] = False
        elif TEXT in kinds:
            is_code = len(layout.fields) == 1 and _is_code(row[next(iter(layout.fields))])
            is_total = kinds[0] == TEXT and not np.isnan(values[index])
            keep[index] = is_code or (not is_total and not set(kinds) <= {TEXT, MISSING})
    return keep, empty


def _is_code(cell: str) -> bool:
    """Whether a word stands for a sample, as a garbled number or a logger's `ERR` does."""
    return " " not in cell and (
        cell[0] in "0123456789<>" or cell.upper().startswith(("ERR", "OV", "INVALID"))
    )


def _parse(cells: pa.Array, field: Field) -> Floats:
    return to_values(cells, field.kind, field.decimal_mark)


def _warn_of_words(unread: pa.Array) -> None:
    for cell in unread.unique()[:_JUDGED_WORDS].to_pylist():
        if kind_of(cell) != MISSING:
            defer_warning("words", f"cells that are not numbers, such as {cell[:40]!r}, were read as gaps")
