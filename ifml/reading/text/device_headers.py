"""Headers that particular programs write above their columns, which no general rule could make out."""

import re
from typing import NamedTuple

from ifml.reading.channels.stated_rates import stated_rate
from ifml.reading.channels.titles import time_unit_s
from ifml.reading.text.cell_values import DATETIME, NUMBER, kind_of
from ifml.reading.text.delimiters import Row

_ACQKNOWLEDGE_PREAMBLE = 12  # lines above the number of channels: the file's name, dates and the interval
_EMPATICA_RATES = (1, 4, 32, 64)  # of heart rate, skin, movement and pulse


class Title(NamedTuple):
    name: str
    unit: str = ""
    aliases: tuple[str, ...] = ()


class DeviceHeader(NamedTuple):
    start: int  # the first row of data
    titles: list[Title]  # by position; empty if the columns have none
    fs: float | None


def device_header(rows: list[Row], delimiter: str) -> DeviceHeader | None:
    return _acqknowledge(rows, delimiter) or _empatica(rows)


def _acqknowledge(rows: list[Row], delimiter: str) -> DeviceHeader | None:
    """BIOPAC's export gives each channel's name and unit on lines of their own, above CH1, CH2."""

    def line(index: int) -> str:
        return delimiter.join(rows[index] if index < len(rows) else []).strip(delimiter + ' "')

    preamble = [line(index) for index in range(_ACQKNOWLEDGE_PREAMBLE)]
    counts = [
        (at, match)
        for at, text in enumerate(preamble)
        if (match := re.fullmatch(r"(\d{1,4}) channels?", text))
    ]
    if not counts or not any(re.search("/sample|samples/s", text) for text in preamble):
        return None
    at, match = counts[0]
    count = int(match[1])
    after_units = at + 1 + 2 * count
    columns = re.findall(r"[^\s,;|]+", line(after_units))
    has_time = len(columns) == count + 1
    if len(columns) - has_time != count or any(kind_of(column) == NUMBER for column in columns):
        return None
    titles = [Title("time", columns[0] if time_unit_s("", columns[0]) else "")] if has_time else []
    for number, column in enumerate(columns[has_time:]):
        name, unit = line(at + 1 + 2 * number), line(at + 2 + 2 * number)
        titles.append(Title(name or column, unit, (column,)))
    has_counts = re.fullmatch(r"(\d+( samples?)?([\s,;|]+|$))+", line(after_units + 1)[:1000])
    return DeviceHeader(after_units + 1 + bool(has_counts), titles, stated_rate(preamble[:at]))


def _empatica(rows: list[Row]) -> DeviceHeader | None:
    """The E4 wristband starts every column with the time of its first sample, and then its rate."""
    starts, rates = (set(row) - {""} for row in [*rows[:2], [], []][:2])
    if len(starts) != 1 or len(rates) != 1:
        return None
    (start,), (rate,) = starts, rates
    is_moment = kind_of(start) == DATETIME or re.fullmatch(r"1\d{9}([.,]\d*)?", start)
    hertz = re.fullmatch(r"(\d{1,2})([.,]0*)?", rate)
    return (
        DeviceHeader(2, [], float(hertz[1]))
        if is_moment and hertz and int(hertz[1]) in _EMPATICA_RATES
        else None
    )
