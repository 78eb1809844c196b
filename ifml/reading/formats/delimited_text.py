"""Delimited text: CSV, TSV and columns separated by spaces."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache, partial
from pathlib import Path

import pyarrow as pa
import pyarrow.csv

from ifml.core.errors import IfmlError
from ifml.reading.channel import Channel
from ifml.reading.formats import labchart_text
from ifml.reading.limits import MAX_COLUMNS, MAX_LINE_CHARACTERS, require_at_most
from ifml.reading.text.data_rows import RowBlock, block_of, channels_in_memory, row_channels
from ifml.reading.text.delimiters import SPACES, Row, find_delimiter, has_split_decimals, split_line
from ifml.reading.text.encodings import text_blocks
from ifml.reading.text.table_layout import LAYOUT_ROWS, MOST_SIGNALS_IN_ROWS, find_layout, rows_as_columns

_HEAD_CHARACTERS = 1 << 20


def channels(path: Path) -> list[Channel]:
    lines, is_whole = _head(path)
    if labchart_text.is_labchart(lines):
        return labchart_text.channels(partial(text_blocks, path), lines)
    if lines and lines[0].startswith("# Created by Octave") and not _is_one_variable(path):
        raise IfmlError("holds variables in Octave's text format; save them with: save -v7")
    delimiter = find_delimiter(lines)
    _check_width(lines, delimiter, MOST_SIGNALS_IN_ROWS if is_whole else 0)
    head = [split_line(line, delimiter) for line in lines]
    if delimiter == "," and has_split_decimals(head):
        delimiter, head = "\t", [split_line(line, "\t") for line in lines]
    if is_whole and (turned := rows_as_columns(head)):
        return channels_in_memory(turned, find_layout(turned[:LAYOUT_ROWS], delimiter))
    layout = find_layout(head, delimiter)
    return row_channels(head, layout, partial(_blocks, path, delimiter, layout.start))


def _is_one_variable(path: Path) -> bool:
    """Octave writes one variable below another, and their samples would pass for one signal."""
    return sum(text.count("# name:") for text in text_blocks(path)) <= 1


def _head(path: Path) -> tuple[list[str], bool]:
    """The first lines, and whether they are all there is."""
    lines: list[str] = []
    size = 0
    for text in text_blocks(path):
        lines += text[:-1].split("\n", LAYOUT_ROWS)
        size += len(text)
        # A few very long lines may be signals saved as rows, which are needed whole.
        if len(lines) > LAYOUT_ROWS or size > (
            _HEAD_CHARACTERS if len(lines) > 100 else 2 * MAX_LINE_CHARACTERS
        ):
            return lines[:LAYOUT_ROWS], False
    return lines, True


def _check_width(lines: list[str], delimiter: str, spared: int) -> None:
    """Refuse a table that is too wide before all its lines are split. The longest few may be signals."""
    for line in sorted(lines, key=len, reverse=True)[spared : spared + 1]:
        require_at_most(len(split_line(line[: 100 * MAX_COLUMNS], delimiter)), MAX_COLUMNS, "columns")


def _blocks(path: Path, delimiter: str, skip: int, positions: list[int]) -> Iterator[RowBlock]:
    for text in _after_lines(text_blocks(path), skip):
        if delimiter == SPACES and '"' not in text:
            yield _block(
                "".join("\t".join(line.split()) + "\n" for line in text[:-1].split("\n")), "\t", positions
            )
        else:
            yield _block(text, delimiter, positions)


def _after_lines(texts: Iterable[str], count: int) -> Iterator[str]:
    for text in texts:
        *skipped, rest = text.split("\n", count)
        count -= len(skipped)
        if rest:
            yield rest


def _block(text: str, delimiter: str, positions: list[int]) -> RowBlock:
    """Arrow splits a regular block quickly; one with ragged rows is split line by line."""
    lines = cache(lambda: text[:-1].split("\n"))

    def row(index: int) -> Row:
        cells = split_line(lines()[index], delimiter)
        return ["NaN"] if lines()[index] == '""' else cells  # how pandas writes a gap in a single column

    count = text.count("\n")
    if delimiter != SPACES and text.count(delimiter, 0, text.index("\n")) < MAX_COLUMNS:
        with suppress(pa.ArrowException):
            table = _arrow_columns(text, delimiter, positions)
            if len(table) == count:  # else a stray quote has joined lines
                return RowBlock(lambda at: table[f"f{at}"].combine_chunks(), row)
    return block_of([row(index) for index in range(count)])


def _arrow_columns(text: str, delimiter: str, positions: list[int]) -> pa.Table:
    names = [f"f{at}" for at in positions]
    content = text.encode()
    return pyarrow.csv.read_csv(
        pa.BufferReader(content),
        pyarrow.csv.ReadOptions(
            autogenerate_column_names=True, use_threads=False, block_size=len(content) + 1
        ),
        pyarrow.csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False),
        pyarrow.csv.ConvertOptions(include_columns=names, column_types=dict.fromkeys(names, pa.string())),
    )
