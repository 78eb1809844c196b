"""The columns of marks and manifests, under the titles and in the units that people give them."""

import re
from typing import NamedTuple

from ifml.core.errors import IfmlError
from ifml.reading.channels.titles import is_unit, unit_factor, words
from ifml.reading.text.cell_values import MISSING, NUMBER, TEXT, kind_of
from ifml.reading.text.delimiters import Row

_JUDGED_ROWS = 20  # show whether a column holds numbers


class _Known(NamedTuple):
    name: str
    unit: str  # "" for text
    spellings: str  # a pattern for the words of a title, without its unit
    needs_unit: bool = False  # without one, the title may well be a column of the user's own


_KNOWN = (
    _Known("onset_s", "s", r"(beat )?(onset|foot)( time)?"),
    _Known("notch_s", "s", r"(dicrotic )?notch( time)?"),
    _Known("end_s", "s", r"(beat )?end( time)?"),
    _Known("start_s", "s", r"start( time)?", needs_unit=True),
    _Known("stop_s", "s", r"stop( time)?", needs_unit=True),
    _Known("highpass_hz", "Hz", r"high ?pass", needs_unit=True),
    _Known("fs", "Hz", r"fs|sampl(e|ing) (rate|frequency)"),
    _Known("rate", "Hz", r"rate"),
    _Known("path", "", r"(file ?)?path"),
    _Known("notch_kind", "", r"notch kind"),
    _Known("inlet_channel", "", r"inlet channel"),
    _Known("outlet_channel", "", r"outlet channel"),
)
_KNOWN_BESIDE_NOTCH = (
    _Known("onset_s", "s", r"(beat )?start( time)?"),
    _Known("end_s", "s", r"(beat )?stop( time)?"),
    *_KNOWN,
)
_MARKS = {"onset_s", "notch_s", "end_s"}


def standard_name(title: str) -> str:
    """ifml's name for a column, such as `onset_s` for `Onset (s)`, or else its title in lower case."""
    known, _ = _recognise(title, "")
    return known.name if known else title.lower()


def standard_columns(titles: Row, units: Row) -> tuple[list[str], dict[str, float]]:
    """The names of the columns, and the factors that bring some of them to seconds or hertz."""
    units = [*units, *[""] * len(titles)][: len(titles)]
    found = [_recognise(title, unit) for title, unit in zip(titles, units, strict=True)]
    names, factors = [title.lower() for title in titles], {}
    present = {known.name for known, _ in found if known}
    if "notch_s" in present and not present & {"onset_s", "path"}:  # a beat's start is its onset
        found = [
            _recognise(title, unit, _KNOWN_BESIDE_NOTCH) for title, unit in zip(titles, units, strict=True)
        ]
    has_marks = {"onset_s", "notch_s"} <= {known.name for known, _ in found if known}
    for at, (known, stated_units) in enumerate(found):
        # A title that is the standard name already keeps it, and any rival stays a column of the user's.
        is_taken = known and names[at] != known.name and known.name in map(str.lower, titles)
        if (
            known is None
            or is_taken
            or (known.name in _MARKS and not has_marks and ("path" in present or not stated_units))
        ):
            continue
        sizes = {unit_factor(unit, known.unit) for unit in stated_units} or {1.0}
        if len(sizes) > 1 or (factor := sizes.pop()) is None:
            if known.name == "rate" or (known.name in _MARKS and not has_marks):  # as in Rate (bpm)
                continue
            raise IfmlError(
                f"its column {titles[at]} is in {' and '.join(stated_units)}; give it in {known.unit} alone"
            )
        names[at] = known.name
        if factor != 1:
            factors[known.name] = factor
    return names, factors


def standard_unit(name: str) -> str:
    """The unit of a column with a standard name, or "" for any other."""
    return next((known.unit for known in _KNOWN if known.name == name), "")


def is_row_of_units(titles: Row, body: list[Row]) -> bool:
    """Whether the row below the titles gives units: one that fits its column, or words above numbers."""
    if not body or len(titles) < 2:
        return False
    first, *below = body[:_JUDGED_ROWS]
    filled = {at: cell for at, cell in enumerate(first[: len(titles)]) if kind_of(cell) != MISSING}
    if not filled or any(kind_of(cell) != TEXT for cell in filled.values()):
        return False
    for at, cell in filled.items():
        known, _ = _recognise(titles[at], cell)
        if known and known.unit and unit_factor(_bare(cell), known.unit):
            return True
    kinds = [{kind_of(row[at]) for row in below if at < len(row)} - {MISSING} for at in filled]
    return all(column == {NUMBER} for column in kinds)


def _recognise(
    title: str, unit_below: str, among: tuple[_Known, ...] = _KNOWN
) -> tuple[_Known | None, list[str]]:
    """The column that a title means, and the units that the title and the cell below it state."""
    title = title.translate(str.maketrans("（）［］", "()[]"))
    name, units = title, [_bare(unit_below)]
    if bracketed := re.fullmatch(r"(.*?)[(\[]([^()\[\]]*)[)\]]\s*", title):
        name, units = bracketed[1], [bracketed[2].strip(), *units]
    parts = words(name)
    if len(parts) > 1 and is_unit(parts[-1]):  # onset_ms, or Onset in ms
        units.insert(0, parts.pop())
        parts = parts[:-1] if parts[-1] == "in" else parts
    units = [unit for unit in units if unit]
    for known in among if not re.search(r"\d", name) else ():
        if re.fullmatch(known.spellings, " ".join(parts)):
            is_own = known.needs_unit and not any(unit_factor(unit, known.unit) for unit in units)
            return (None, []) if is_own else (known, units if known.unit else [])
    return None, []


def _bare(unit: str) -> str:
    return unit.strip("()[] -–")
