"""LabChart's text export: blocks of rows, each under its own `Interval=` header."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import dropwhile, groupby, takewhile

import numpy as np
import pyarrow as pa

from ifml.core.arrays import Floats
from ifml.core.errors import IfmlError
from ifml.reading.channel import Channel, Chunk, Clock
from ifml.reading.channels.stated_rates import stated_rate
from ifml.reading.channels.titles import fold, unit_factor
from ifml.reading.limits import MAX_COLUMNS, require_at_most
from ifml.reading.text.cell_values import CLOCK, NUMBER, TEXT, decimal_mark, kind_of, to_numbers, to_values
from ifml.reading.text.delimiters import DELIMITERS, Row, split_line

_SETTING = re.compile(r'"?([A-Za-z]+)=')
_DATA = re.compile(r'[\s",;]*[-+]?(\d|nan|#n)', re.IGNORECASE)
_COMMENT = re.compile(r'"?#[*\d]')  # `#*` is about all channels, and `#2` about the second
_DATE = re.compile(r"\d{1,4}([./-])\w{1,3}\1\d{2,4}")
_SAMPLED_ROWS = 500  # show which columns there are
_SLOWEST_THINNED_HZ = 10  # times that seem to rise more slowly are in milliseconds
_ROUNDING = 0.02  # of a step, in times that were written with few digits

Settings = dict[str, Row]


@dataclass(frozen=True)
class _Export:
    texts: Callable[[], Iterable[str]]  # the whole export, in blocks of lines
    delimiter: str
    decimal_mark: str | None
    settings: Settings  # of the first block
    first_channel: int  # a time and a date come before it, if they were exported
    time_at: int | None
    time_kind: str


def is_labchart(lines: list[str]) -> bool:
    keys = {fold(match[1]) for line in lines[:30] if (match := _SETTING.match(line))}
    return {"interval", "channeltitle"} <= keys


def channels(texts: Callable[[], Iterable[str]], lines: list[str]) -> list[Channel]:
    """The channels that the first block's header, which is among `lines`, describes."""
    title_line = next(line for line in lines if fold(line).lstrip('"').startswith("channeltitle="))
    delimiter = next((mark for mark in DELIMITERS if mark in title_line), "\t")
    settings: Settings = {}
    for key, cells in (_setting(line, delimiter) for line in lines if _SETTING.match(line)):
        settings.setdefault(key, cells)
    titles, fs = settings["channeltitle"], _rate(settings)
    require_at_most(len(titles), MAX_COLUMNS, "columns")
    below_header = dropwhile(lambda line: not _DATA.match(line), lines[lines.index(title_line) :])
    first_block = takewhile(lambda line: not _SETTING.match(line), below_header)
    rows = [_cells(line, delimiter) for line in first_block if _DATA.match(line)][:_SAMPLED_ROWS]
    mark = decimal_mark(cell for row in rows for cell in row[:20])

    # An empty last channel leaves no cell, so the columns are counted from the left, by what they hold.
    first_row = rows[0] if rows else []
    dates = [at for at, cell in enumerate(first_row[:2]) if _DATE.fullmatch(cell)]
    at = 1 if 0 in dates else 0
    kind = CLOCK if at < len(first_row) and kind_of(first_row[at]) == CLOCK else NUMBER
    spare_columns = max(map(_count_values, rows), default=0) - len(titles)
    thinning = _intervals_per_row(to_values(_column(rows, at), kind, mark), fs)
    has_time = bool(thinning) or kind == CLOCK or spare_columns > len(dates)
    first_channel = max(len(dates) + has_time, spare_columns)
    export = _Export(texts, delimiter, mark, settings, first_channel, at if has_time else None, kind)
    unit_s = 1.0
    if fs and thinning and thinning % 1000 == 0 and fs / thinning < _SLOWEST_THINNED_HZ:
        unit_s, thinning = 1e-3, thinning // 1000
    clock = Clock("its time column", unit_s, is_time_of_day=True) if has_time else None
    # An export of every second or tenth sample keeps the interval of the recording in its header.
    fs = fs and fs / (thinning or 1)
    return [
        Channel(title, _unit(settings, number), partial(_chunks, export, number), fs, clock)
        for number, title in enumerate(titles)
    ]


def _intervals_per_row(column: Floats, fs: float | None) -> int | None:
    """The whole number of sampling intervals by which a column rises, if it does so as only time would."""
    steps = np.diff(column) * (fs or np.nan)
    if not len(steps) or not (steps >= 0).all():
        return None
    # Times may be rounded, or rows missing.
    for step in (np.mean(steps), np.median(steps)):
        if 1 <= np.rint(step) < np.inf and abs(step / np.rint(step) - 1) < _ROUNDING:
            return round(step)
    return None


def _chunks(export: _Export, number: int) -> Iterator[Chunk]:
    settings, starts_block = dict(export.settings), True
    for text in export.texts():
        for is_data, lines in groupby(text.split("\n"), lambda line: bool(_DATA.match(line))):
            if not is_data:
                header = dict(_setting(line, export.delimiter) for line in lines if _SETTING.match(line))
                settings |= header
                starts_block |= "interval" in header
                continue
            at = export.first_channel + _place_in_block(export.settings, settings, number)
            rows = [_cells(line, export.delimiter) for line in lines]
            stamps = None
            if export.time_at is not None:
                stamps = to_values(_column(rows, export.time_at), export.time_kind, export.decimal_mark)
            yield Chunk(to_numbers(_column(rows, at), export.decimal_mark), stamps, starts_block=starts_block)
            starts_block = False


def _place_in_block(first: Settings, block: Settings, number: int) -> int:
    """Where a block has a channel of the first block. The other channels may have changed."""
    title, titles = first["channeltitle"][number], block["channeltitle"]
    if title in titles and _rate(block) == _rate(first):
        at = number if titles[number : number + 1] == [title] else titles.index(title)
        if unit_factor(_unit(block, at), _unit(first, number)) == 1:
            return at
    raise IfmlError(
        f"its blocks differ in the rate, name or unit of {title}; export each to a file of its own"
    )


def _setting(line: str, delimiter: str) -> tuple[str, Row]:
    key, _, rest = line.partition("=")
    cells = split_line(rest.removeprefix('"').removeprefix(delimiter).rstrip(delimiter), delimiter)
    return fold(key.strip('"')), cells


def _cells(line: str, delimiter: str) -> Row:
    """A row without the comment that may follow it."""
    values = _COMMENT.split(line, 1)[0].rstrip(delimiter + " ")
    return split_line(values, delimiter) if delimiter in values else values.split() or [""]


def _count_values(row: Row) -> int:
    """Words after the last value are a note."""
    return len(list(dropwhile(lambda cell: not cell or kind_of(cell) == TEXT, reversed(row))))


def _column(rows: list[Row], at: int) -> pa.Array:
    return pa.array([row[at] if at < len(row) else "" for row in rows], pa.string())


def _rate(settings: Settings) -> float | None:
    return stated_rate(["interval " + " ".join(settings["interval"])])


def _unit(settings: Settings, at: int) -> str:
    """A channel that was not converted has `*` for a unit, and keeps that of its range."""
    name, span = ("".join(settings.get(key, [])[at : at + 1]) for key in ("unitname", "range"))
    return name if name != "*" and "unitname" in settings else span.partition(" ")[2]
