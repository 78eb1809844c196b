"""Find the titles, units and first row of data in rows of cells."""

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from ifml.core.errors import IfmlError
from ifml.reading.channels.column_roles import HEAD_ROWS
from ifml.reading.channels.stated_rates import owned_rates, rate_of, rate_owner, stated_rate
from ifml.reading.channels.titles import is_counter, is_time, is_unit, split_title
from ifml.reading.file_errors import defer_warning
from ifml.reading.limits import MAX_COLUMNS, require_at_most
from ifml.reading.text.cell_values import (
    CLOCK,
    MISSING,
    NUMBER,
    PADDING,
    TEXT,
    VALUE_KINDS,
    decimal_mark,
    kind_of,
    to_numbers,
)
from ifml.reading.text.delimiters import Row, is_comment
from ifml.reading.text.device_headers import DeviceHeader, Title, device_header

LAYOUT_ROWS = HEAD_ROWS + 500  # with room for a preamble
MOST_SIGNALS_IN_ROWS = 16  # more long rows than this are a wide table
_FEWEST_SAMPLES_IN_A_ROW = 24  # a shorter row is one of an ordinary table
_FEWEST_IN_SHORT_COLUMN = 8  # fewer numbers beside a table are notes
_PREAMBLE_ROWS = 20  # how far below a row of numbers the titles are looked for
_MOST_HEADER_NUMBERS = 4  # rows, such as a start time, a rate and a count
_FEWEST_FOR_RANGE = 100  # samples, to know the range of a signal
# How many such ranges from the samples a header's number lies. A start time may have decimals too.
_FAR_AMONG_DECIMALS, _FAR_AMONG_WHOLE, _FAR_FOR_DECIMALS = 0.1, 3, 1000


@dataclass(frozen=True)
class Field:
    """A column that holds values."""

    name: str
    unit: str
    kind: str
    decimal_mark: str | None
    aliases: tuple[str, ...] = ()


@dataclass(frozen=True)
class Layout:
    start: int  # the first row of data
    fields: dict[int, Field]  # by position
    fs: float | None


def find_layout(rows: list[Row], delimiter: str = "\t") -> Layout:
    """The layout of a table, from its first rows."""
    require_at_most(max(map(len, rows), default=0), MAX_COLUMNS, "columns")
    kinds = [[] if row and is_comment(row[0]) else [kind_of(cell) for cell in row] for row in rows]
    known_header = device_header(rows, delimiter)
    below = known_header.start if known_header else 0
    column_kinds = _column_kinds(rows[below:], kinds[below:])
    start, titles, fs = known_header or _plain_header(rows, kinds, list(column_kinds), delimiter)
    column_kinds = dict(sorted((_part_filled_columns(titles, kinds[start:]) | column_kinds).items()))
    marks = {at: decimal_mark(_at(row, at) for row in rows[start:]) for at in column_kinds}
    usual_mark = next(filter(None, marks.values()), None)
    fields = {}
    for at, kind in column_kinds.items():
        title = titles[at] if at < len(titles) else Title("")
        fields[at] = Field(title.name, title.unit, kind, marks[at] or usual_mark, title.aliases)
    return Layout(start + _header_numbers(rows[start:], fields), fields, fs)


def rows_as_columns(rows: list[Row]) -> list[Row] | None:
    """Signals saved as long rows, turned into columns. None if the rows are an ordinary table."""
    long_rows = [row for row in rows if sum(map(bool, row[:64])) >= _FEWEST_SAMPLES_IN_A_ROW]
    if not 0 < len(long_rows) <= MOST_SIGNALS_IN_ROWS:
        return None
    # The first two cells may be a name and a unit.
    if any(kind_of(cell) == TEXT for row in long_rows for cell in row[2:_FEWEST_SAMPLES_IN_A_ROW]):
        return None
    width = max(map(len, long_rows))
    columns = [[_at(row, at) for row in long_rows] for at in range(width)]
    return rows[: rows.index(long_rows[0])] + columns


def _plain_header(
    rows: list[Row], kinds: list[list[str]], positions: list[int], delimiter: str
) -> DeviceHeader:
    """Titles and units in rows of their own, below any settings."""
    start = _first_data_row(rows, kinds, positions)
    above = [["fs", *row] if _is_row_of_rates(row) else row for row in rows[:start] if any(row)]
    names, units = _titles(above, positions)
    titles = []
    for at in range(max(len(names), len(units))):
        name, unit = split_title(_at(names, at))
        titles.append(Title(name, _at(units, at).strip("()[]*-") or unit))
    names = [titles[at].name for at in positions if at < len(titles)]
    return DeviceHeader(start, titles, _rate_of_rows([_setting_line(row, delimiter) for row in above], names))


def _is_row_of_rates(row: Row) -> bool:
    return len(row) > 1 and all(re.fullmatch(r"([\d.,]+ ?Hz)?", cell) for cell in row)


def _rate_of_rows(settings: list[str], names: list[str]) -> float | None:
    """Signals of different rates may be spaced out, repeated or cut short in a table, so they give none."""
    owned, shared = owned_rates(settings), stated_rate(settings)
    rates = {*owned.values(), shared} - {None}
    signals = [name for name in names if not (is_time(name) or is_counter(name))]
    if len(rates) > 1 and len(signals) == 1:
        return rate_of(signals[0], owned | ({"fs": shared} if shared else {}), [])
    return rates.pop() if len(rates) == 1 else None


def _setting_line(row: Row, delimiter: str) -> str:
    """A row as one line. If it lists several rates, it states none for the whole table."""
    rates = [number for cell in row[1:] if kind_of(number := cell.removesuffix("Hz").strip()) == NUMBER]
    # `fs,62,5` is one rate with a decimal comma.
    is_list = rate_owner(row[0]) == "" and len(rates) > 1 and (delimiter != "," or len(rates[1]) > 1)
    if not is_list or len(rates) < sum(map(bool, row[1:])) or not rates[1].strip("0"):
        return delimiter.join(row)
    return f"{row[0]} {rates[0]}" if len(set(rates)) == 1 else ""


def _column_kinds(rows: list[Row], kinds: list[list[str]]) -> dict[int, str]:
    """The columns that hold values, judged from the later rows, which are past any preamble."""
    valued = [index for index, row in enumerate(kinds) if any(kind in VALUE_KINDS for kind in row)]
    later = valued[len(valued) // 3 :]
    found = {}
    for at in range(max((len(kinds[index]) for index in later), default=0)):
        counts = Counter(_at(kinds[index], at, MISSING) for index in later)
        kind = max(VALUE_KINDS, key=counts.__getitem__)
        # 10:15 may be hours and minutes or minutes and seconds, so it tells no time.
        vague = kind == CLOCK and not any(re.search(r":\d+[.,:]\d", _at(rows[index], at)) for index in later)
        if counts[kind] and counts[kind] >= counts[TEXT] and not vague:
            found[at] = kind
    return found


def _part_filled_columns(titles: list[Title], kinds: list[list[str]]) -> dict[int, str]:
    """Columns that are empty in the later rows: a line that is connected late, or one averaged beat."""
    found = {}
    for at in range(max(len(titles), max(map(len, kinds), default=0))):
        name = titles[at].name if at < len(titles) else ""
        counts = Counter(_at(row, at, MISSING) for row in kinds)
        fewest = 1 if rate_owner(name) is not None else _FEWEST_IN_SHORT_COLUMN
        is_short = counts[NUMBER] >= fewest and counts[NUMBER] > counts[TEXT]
        if is_short or (name and counts[MISSING] == len(kinds)):
            found[at] = NUMBER
    return found


def _header_numbers(rows: list[Row], fields: dict[int, Field]) -> int:
    """How many of the first rows hold only numbers that lie well outside the range of their columns."""
    if len(rows) < _FEWEST_FOR_RANGE or any(field.kind != NUMBER for field in fields.values()):
        return 0
    outside, inside = np.zeros((2, _MOST_HEADER_NUMBERS), bool)
    for at, field in fields.items():
        values = to_numbers(pa.array([_at(row, at) for row in rows], pa.string()), field.decimal_mark)
        first, samples = np.split(values, [_MOST_HEADER_NUMBERS])
        samples = samples[np.isfinite(samples)]
        is_far = np.zeros(len(first), bool)
        if len(np.unique(samples)) >= _FEWEST_IN_SHORT_COLUMN:
            # Among decimals a whole number stands out already; among whole numbers only distance tells.
            are_whole = np.mean(samples % 1 == 0) >= 0.5
            reach = np.ptp(samples) * (_FAR_AMONG_WHOLE if are_whole else _FAR_AMONG_DECIMALS)
            distance = np.maximum(first - samples.max(), samples.min() - first)
            is_far = distance > np.where(first % 1 == 0, reach, _FAR_FOR_DECIMALS * np.ptp(samples))
        outside |= is_far & (first > 0)
        inside |= np.isfinite(first) & ~is_far
    count = int(np.flatnonzero(outside & ~inside).max(initial=-1)) + 1
    if count and inside[0]:  # a spike among the first samples
        return 0
    if count:
        numbers = ", ".join(cell for row in rows[:count] for cell in row[:3] if cell)
        defer_warning("header", f"its first numbers ({numbers}) were taken for a header, not for samples")
    return count


def _first_data_row(rows: list[Row], kinds: list[list[str]], positions: list[int]) -> int:
    filled = [[kind for at in positions if (kind := _at(row, at, MISSING)) != MISSING] for row in kinds]
    for index, present in enumerate(filled):
        spelled_out = kinds[index] and all(_at(rows[index], at).strip("-–—.?* ") for at in positions)
        if not present and spelled_out and positions:  # a row of NaN
            return index
        if set(present) <= {TEXT} or _numbers_columns(rows[index : index + 2]):
            continue
        # `Age, 45` is a setting, but straight below the titles such a row is data with one bad cell.
        follows_titles = index > 0 and filled[index - 1] == [TEXT] * len(positions)
        if present[0] == TEXT and not (follows_titles and len(present) > 2):
            continue
        # A lone date or number above the titles belongs to the preamble.
        below = filled[index + 1 : index + _PREAMBLE_ROWS]
        titles = [row for row in below if set(row) == {TEXT}]
        # So does `Age, 45` above the titles, where the first column holds no values. A label would recur.
        labels = [row[0] for row in rows[index : index + _PREAMBLE_ROWS] if row]
        is_setting = kinds[index][0] == TEXT and positions[0] > 0 and labels.count(labels[0]) == 1
        if not any(len(row) > len(present) or (is_setting and len(row) == len(positions)) for row in titles):
            return index
    raise IfmlError("has no rows of numbers; a recording needs a column of samples")


def _numbers_columns(rows: list[Row]) -> bool:
    """Whether the first row is `0,1,2`, as pandas titles columns that have no names."""
    row = rows[0]
    titles = row if row[0] else row[1:]
    if titles != [str(number) for number in range(len(titles))]:
        return False
    next_starts_at_zero = len(row) == 2 and re.fullmatch(r"0([.,]0*)?", _at(rows[-1], 0))
    return len(row) > 2 or not row[0] or bool(next_starts_at_zero)


def _titles(above: list[Row], positions: list[int]) -> tuple[Row, Row]:
    """The row of names and the row of units. Either may be empty."""
    rows = [row for row in map(_without_marks, above) if _could_be_titles(row, positions)]
    if not rows or _numbers_columns([rows[-1], ["0"]]):
        return [], []
    last = [cell for cell in rows[-1] if cell]
    unit_like = sum(is_unit(cell) or cell[0] in "([" for cell in last)
    has_units = 2 * unit_like >= len(last) and (len(rows) > 1 or unit_like == len(last))
    if has_units and len(rows) == 1:
        return [], rows[-1]
    names, units = rows[-2:] if has_units else (rows[-1], [])
    # R leaves out the title of its column of row numbers.
    return ["", *names] if len(names) == positions[-1] and positions[0] == 0 else names, units


def _without_marks(row: Row) -> Row:
    """Titles are often written as a comment, or in single quotes."""
    return [cell.strip(PADDING) for cell in (re.sub(r"^(#|%|//)+", "", row[0]), *row[1:])]


def _could_be_titles(row: Row, positions: list[int]) -> bool:
    """Settings, rules and headings also stand above the data."""
    if stated_rate([" ".join(row)]) or re.search(r"=|:\s|:$", row[0]) or not re.search(r"\w", "".join(row)):
        return False
    if row[0] and kind_of(_at(row, 1)) in VALUE_KINDS and row[1] not in ("0", "1"):  # Age, 45
        return False
    titled = sum(bool(_at(row, at)) for at in positions)
    is_heading = row[0] and not any(row[1:]) and not is_unit(row[0])
    return titled == len(positions) or (any(row) and not is_heading)


def _at(row: list[str], position: int, default: str = "") -> str:
    return row[position] if position < len(row) else default
