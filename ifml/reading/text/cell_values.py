"""Numbers, dates and times of day, as cells spell them."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ifml.core.arrays import Floats
from ifml.reading.channels.titles import SECONDS_IN
from ifml.reading.file_errors import defer_warning

# The kinds of cell. A DATETIME is ISO 8601, a CLOCK has colons, and a DURATION is a number with its unit.
NUMBER, DATETIME, CLOCK, DURATION, MISSING, TEXT = (
    "number",
    "datetime",
    "clock",
    "duration",
    "missing",
    "text",
)
VALUE_KINDS = (NUMBER, DATETIME, CLOCK, DURATION)
# Most end in ! or ?, in any language, but the word for "not available" does not.
SPREADSHEET_ERROR = re.compile(r"#(?:[¡¿]?[\w/.]+[!?]|N/[ADB]|NV|NA|I/T|Н/Д|YOK|GETTING_DATA)|Err:\d{3}")
PADDING = " \t\"'\u00a0\u202f\u200b"
_SPACERS = " '’"
_PLAIN = r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_GROUPED = r"[-+]?[1-9][0-9]{{0,2}}(?:[{}][0-9]{{3}})+(?:[{}][0-9]*)?"
_DATE = r"(?:(?:[\w./-]{6,11}|\w{1,9}\.? \w{1,9}[.,]? \d{4}),?[ T])?"
_DAYS = r"(?:(?P<days>-?[0-9]+) days?,? \+?)"  # as pandas and Python write a timedelta
_DURATION = rf"(?P<number>{_PLAIN}) ?(?P<unit>secs?|s|ms|min|hr)"  # as MATLAB writes a timetable
_CLOCK = (
    r"(?:(?P<hours>[0-9]+):)?(?P<minutes>[0-9]+):(?P<seconds>[0-9]{1,2})"
    r"(?:[.,:](?P<fraction>[0-9]+))? ?(?P<half>[AaPp][Mm])?"
)
_KINDS = {
    NUMBER: re.compile(
        "|".join(
            [_PLAIN.replace(r"\.", "[.,]"), *(_GROUPED.format(a + _SPACERS, b) for a, b in (",.", ".,"))]
        )
    ),
    DATETIME: re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(?:[.,]\d+)? ?(?:Z|UTC|[-+]\d\d:?(?:\d\d)?)?"),
    CLOCK: re.compile(rf"\[?(?:{_DAYS}|{_DATE}){_CLOCK}(?: [\d/]{{8,10}})?\]?"),
    DURATION: re.compile(_DURATION),
    MISSING: re.compile(
        rf"|[-+]?(?:nan|inf|infinity)|n/?a|null|none|missing|[-–—.?*]+|{SPREADSHEET_ERROR.pattern}", re.I
    ),
}
_LONGEST_VALUE = 64  # characters; the patterns would be slow on prose
_VOTING_CELLS = 2000  # settle the decimal mark
_EITHER_WAY = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")


def kind_of(cell: str) -> str:
    if len(cell) > _LONGEST_VALUE:
        return TEXT
    cell = unicodedata.normalize("NFKC", cell).strip(PADDING).replace("−", "-")
    return next((kind for kind, pattern in _KINDS.items() if pattern.fullmatch(cell)), TEXT)


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark that cells prove, if any do: `1,234` alone proves nothing."""
    votes: Counter[str] = Counter()
    past_thousand, under_thousand = "", False
    for cell in (cell.strip(PADDING + "+-−") for cell in cells if kind_of(cell) == NUMBER):
        marks = re.findall("[.,]", cell)
        if _EITHER_WAY.fullmatch(cell):
            past_thousand = marks[0] if cell[1] in ".," else past_thousand
        elif marks:
            votes[_other(marks[-1]) if marks.count(marks[-1]) > 1 else marks[-1]] += 1
        else:
            under_thousand |= len(cell) == 3
    if votes:
        return votes.most_common(1)[0][0]
    return _other(past_thousand) if past_thousand and under_thousand else None  # 996, then 1,004


def to_values(cells: pa.Array, kind: str, mark: str | None = None) -> Floats:
    """Cells of one of the VALUE_KINDS as numbers, or as seconds if they are times."""
    readers = {DATETIME: datetimes_to_seconds, CLOCK: clocks_to_seconds, DURATION: durations_to_seconds}
    return to_numbers(cells, mark) if kind == NUMBER else readers[kind](_plain_characters(cells))


def to_numbers(cells: pa.Array, mark: str | None) -> Floats:
    """Cells as numbers, with NaN for all else. `mark` is the decimal mark, if it is known."""
    if mark != ",":
        with suppress(pa.ArrowInvalid):
            return _floats(cells)
    cells = pc.utf8_trim(_plain_characters(cells), PADDING)
    if mark is None:
        marked = cells.filter(pc.match_substring_regex(cells, "[.,]"))[:_VOTING_CELLS].to_pylist()
        mark = decimal_mark(marked + cells[:_VOTING_CELLS].to_pylist())
        if mark is None and (comma := next((c for c in marked if "," in c and kind_of(c) == NUMBER), None)):
            defer_warning(
                "comma", f"the comma in {comma} was taken as a decimal mark, not as one of thousands"
            )
    spacers = _SPACERS + (_other(mark) if mark else "")
    grouped = pc.match_substring_regex(cells, f"^{_GROUPED.format(spacers, mark or '.,')}$")
    if pc.any(grouped).as_py():
        cells = pc.if_else(grouped, pc.replace_substring_regex(cells, f"[{spacers}]", ""), cells)
    cells = pc.replace_substring(cells, ",", ".")
    return _floats(pc.if_else(pc.match_substring_regex(cells, f"^{_PLAIN}$"), cells, None))


def datetimes_to_seconds(cells: pa.Array) -> Floats:
    """ISO 8601 dates with times as Unix time, with NaN for all else."""
    cells = pc.replace_substring(pc.utf8_trim(cells, PADDING), ",", ".")
    for zone in (None, "UTC"):
        with suppress(pa.ArrowInvalid):
            return _floats(cells.cast(pa.timestamp("us", zone)).cast(pa.int64())) / 1e6
    dated = pc.if_else(pc.match_substring_regex(cells, r"^\d{4}-\d\d-\d\d"), cells, None)
    texts = pc.replace_substring_regex(dated, " ?UTC$", "Z").to_pandas()
    moments = pd.to_datetime(texts, format="ISO8601", errors="coerce", utc=True)
    return (moments - pd.Timestamp(0, unit="s", tz="UTC")).dt.total_seconds().to_numpy(float)


def clocks_to_seconds(cells: pa.Array) -> Floats:
    """`h:mm:ss.f` or `m:ss.f` as seconds. A date beside it is ignored, since 01/02 may be either month."""
    parts = pc.extract_regex(cells, rf"^[\[{PADDING}]*(?:{_DAYS}|{_DATE}){_CLOCK}")

    def part(name: str, prefix: str = "0") -> Floats:
        return _floats(pc.utf8_replace_slice(pc.struct_field(parts, name), 0, 0, prefix))

    half = pc.utf8_lower(pc.struct_field(parts, "half"))
    afternoon, on_dial = _floats(pc.equal(half, "pm")), _floats(pc.not_equal(half, ""))
    hours = np.where(on_dial == 1, part("hours") % 12 + 12 * afternoon, part("hours"))
    days = pc.struct_field(parts, "days")
    if pc.any(has_days := pc.not_equal(days, "")).as_py():
        hours += 24 * _floats(pc.if_else(has_days, days, "0"))
    return 3600 * hours + 60 * part("minutes") + part("seconds") + part("fraction", "0.")


def durations_to_seconds(cells: pa.Array) -> Floats:
    parts = pc.extract_regex(cells, rf"^[{PADDING}]*{_DURATION}[{PADDING}]*$")
    units = pc.index_in(pc.struct_field(parts, "unit"), pa.array(SECONDS_IN))
    return _floats(pc.struct_field(parts, "number")) * _floats(pa.array(SECONDS_IN.values()).take(units))


def _plain_characters(cells: pa.Array) -> pa.Array:
    """Without wide digits, fixed spaces and true minus signs."""
    if pc.all(pc.string_is_ascii(cells)).as_py():
        return cells
    return pc.replace_substring(pc.utf8_normalize(cells, "NFKC"), "−", "-")


def _floats(array: pa.Array) -> Floats:
    return array.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)


def _other(mark: str) -> str:
    return "." if mark == "," else ","
