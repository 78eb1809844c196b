"""LabChart's text export: blocks of rows, each under its own `Interval=` header."""

import re
from collections.abc import Iterator
from functools import partial
from itertools import groupby
from pathlib import Path

import pyarrow as pa

from ifml.core.errors import IfmlError
from ifml.reading.channel import Channel, Chunk
from ifml.reading.channels.titles import fold, stated_rate
from ifml.reading.file_errors import defer_warning
from ifml.reading.limits import MAX_COLUMNS, require_at_most
from ifml.reading.text.cell_values import decimal_mark, to_numbers
from ifml.reading.text.delimiters import DELIMITERS, Row, split_line
from ifml.reading.text.encodings import text_blocks

_SETTING = re.compile(r'"?([A-Za-z]+)=')
_DATA = re.compile(r'[\s"]*[-+]?(\d|nan)', re.IGNORECASE)


def is_labchart(lines: list[str]) -> bool:
    keys = {fold(match[1]) for line in lines[:30] if (match := _SETTING.match(line))}
    return {"interval", "channeltitle"} <= keys


def channels(path: Path, lines: list[str]) -> list[Channel]:
    """The channels that the first block's header, which is among `lines`, describes."""
    title_line = next(line for line in lines if fold(line).lstrip('"').startswith("channeltitle="))
    delimiter = next((mark for mark in DELIMITERS if mark in title_line), "\t")
    settings: dict[str, Row] = {}
    for key, cells in (_setting(line, delimiter) for line in lines if _SETTING.match(line)):
        settings.setdefault(key, cells)
    titles = settings["channeltitle"]
    require_at_most(len(titles), MAX_COLUMNS, "columns")
    rows = [_cells(line, delimiter) for line in lines if _DATA.match(line)][:500]
    # The channels come last, after a time and a date if those were exported.
    first = max(max(map(len, rows), default=0) - len(titles), 0)
    mark = decimal_mark(cell for row in rows for cell in row[:20])
    return [
        Channel(
            title,
            _unit(settings, at),
            partial(_chunks, path, delimiter, settings, first + at, mark),
            _rate(settings),
        )
        for at, title in enumerate(titles)
    ]


def pause_between_blocks(fs: float | None) -> int:
    """Samples of gap that keep a beat from spanning two blocks, which may be days apart."""
    defer_warning("blocks", "its blocks were joined with gaps of 1 s, so later times are not clock times")
    return max(round(fs or 0), 1)


def _chunks(
    path: Path, delimiter: str, settings: dict[str, Row], at: int, mark: str | None
) -> Iterator[Chunk]:
    started, pause = False, 0
    for text in text_blocks(path):
        for is_data, lines in groupby(text.split("\n"), lambda line: bool(_DATA.match(line))):
            if is_data:
                rows = (_cells(line, delimiter) for line in lines)
                cells = pa.array([row[at] if at < len(row) else "" for row in rows], pa.string())
                yield Chunk(to_numbers(cells, mark), missing_before=pause)
                started, pause = True, 0
                continue
            for key, cells in (_setting(line, delimiter) for line in lines if _SETTING.match(line)):
                if key in ("interval", "channeltitle", "unitname") and cells != settings.get(key):
                    raise IfmlError("its blocks differ in rate, channels or units; export one block a file")
                if key == "interval" and started:
                    pause = pause_between_blocks(_rate(settings))


def _setting(line: str, delimiter: str) -> tuple[str, Row]:
    key, _, rest = line.partition("=")
    cells = split_line(rest.removeprefix('"').removeprefix(delimiter).rstrip(delimiter), delimiter)
    return fold(key.strip('"')), cells


def _cells(line: str, delimiter: str) -> Row:
    """A row without the comment that may follow it."""
    return split_line(line.partition("#")[0].rstrip(delimiter + " "), delimiter)


def _rate(settings: dict[str, Row]) -> float | None:
    return stated_rate(["interval " + " ".join(settings["interval"])])


def _unit(settings: dict[str, Row], at: int) -> str:
    """A channel that was not converted has `*` for a unit, and keeps that of its range."""
    name, span = ("".join(settings.get(key, [])[at : at + 1]) for key in ("unitname", "range"))
    return name if name != "*" and "unitname" in settings else span.partition(" ")[2]
