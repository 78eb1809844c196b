"""Sort the columns of any table into time, sample numbers and channels."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ifml.core.arrays import Floats
from ifml.reading.channel import Channel, Chunk, Clock
from ifml.reading.channels.selection import Rank, pressure_rank
from ifml.reading.channels.stated_rates import owns, rate_of, rate_owner
from ifml.reading.channels.titles import is_counter, is_time, time_unit_s, words

HEAD_ROWS = 2000  # of a column, which are enough to show what it holds
_FEWEST_PACKET_STAMPS = 16  # a column that rises less often may be a marker of phases


@dataclass(frozen=True)
class Column:
    position: int
    name: str  # "" if it has none
    unit: str
    head: Floats  # the first values
    is_datetime: bool = False  # dates or times of day, as seconds
    aliases: tuple[str, ...] = ()
    fs: float | None = None  # as the file states it outside the table


def table_channels(
    columns: list[Column], chunks: Callable[[int, int | None], Iterator[Chunk]]
) -> list[Channel]:
    """A table's channels. `chunks` reads the values and the stamps at two positions."""
    settings = [column for column in columns if _is_rate(column)]
    rates = {column.name: float(_known(column)[0]) for column in settings}
    columns = [column for column in columns if column.name not in rates]
    clocks = _clocks(columns)
    running = [column for column in columns if column.position in clocks and _moves(column, clocks)]
    signals = [column for column in columns if column.position not in clocks]
    unnamed = not any(column.name for column in columns)
    channels = []
    for column in signals:
        time = max(running, key=partial(_preference, clocks, column), default=None)
        others = [other.name for other in signals if other is not column] if rates else []
        channels.append(
            Channel(
                name=_title(column),
                unit=column.unit,
                chunks=partial(chunks, column.position, time.position if time else None),
                fs=column.fs or rate_of(column.name, rates, others),
                clock=replace(clocks[time.position], is_own=_is_own(time, column)) if time else None,
                column=column.position if unnamed else None,
                aliases=column.aliases,
                shares_rows=len(signals) > 1,
            )
        )
    return channels


def _is_rate(column: Column) -> bool:
    return rate_owner(column.name) is not None and len(np.unique(_known(column))) == 1


def _clocks(columns: list[Column]) -> dict[int, Clock]:
    """The columns that are no signal, by position."""
    clocks: dict[int, Clock] = {}
    has_titles = any(column.name for column in columns)
    for order, column in enumerate(columns):
        name, steps = _title(column), np.diff(_known(column))
        unit_s = time_unit_s(column.name, column.unit)
        may_be_axis = len(columns) - len(clocks) > 1 and pressure_rank(column.name, "") == Rank.UNKNOWN
        leads = order == len(clocks) and all(clock.counts_samples for clock in clocks.values())
        counts = len(steps) > 1 and np.mean(steps == 1) > 0.8
        hints_at_time = (may_be_axis and unit_s) or ("t" in words(column.name) and len(columns) > 1)  # t_abp
        if column.is_datetime:
            clocks[column.position] = Clock(name, 1.0, is_time_of_day=True)
        elif is_time(column.name) or (hints_at_time and _is_ramp(steps)):
            clocks[column.position] = Clock(name, unit_s)
        elif may_be_axis and counts and (leads or is_counter(column.name)):
            clocks[column.position] = Clock(name, counts_samples=True)
        elif may_be_axis and leads and (_is_ramp(steps) or _is_packet_time(steps)):
            # Whole numbers without a title, beside titled columns, are the row numbers of a thinned table.
            numbers_rows = has_titles and is_counter(column.name) and not (steps % 1).any()
            clocks[column.position] = Clock(name, counts_samples=numbers_rows)
    return clocks


def _is_ramp(steps: Floats) -> bool:
    """Whether values rise as time does: always, and mostly by the same amount."""
    if len(steps) < 4 or steps.min() < 0 or np.mean(steps > 0) < 0.5:
        return False
    rises = steps[steps > 0]
    return bool(np.mean(np.abs(rises / np.median(rises) - 1) <= 0.5) > 0.6)


def _is_packet_time(steps: Floats) -> bool:
    """Whether values never fall, and rise in regular jumps that are not those of a packet counter."""
    jumps = steps[steps > steps.mean()] if len(steps) else steps
    is_regular = len(jumps) >= _FEWEST_PACKET_STAMPS and steps.min() >= 0 and _is_ramp(jumps)
    return is_regular and np.median(jumps) != 1


def _moves(column: Column, clocks: dict[int, Clock]) -> bool:
    """A constant, such as a start time, tells no time, and nor does a packet counter that starts again."""
    steps = np.diff(_known(column))
    if clocks[column.position].counts_samples:
        return bool((steps > 0).all())
    may_tick_later = column.is_datetime and len(column.head) >= HEAD_ROWS
    return bool(steps.any()) or may_tick_later


def _preference(clocks: dict[int, Clock], channel: Column, time: Column) -> tuple[float, ...]:
    """Prefer time to sample numbers, a signal's own, fine to coarse, a stated unit, and the nearest left."""
    clock, distance = clocks[time.position], channel.position - time.position
    is_own = _is_own(time, channel)
    fineness = round(len(np.unique(_known(time))) / max(len(_known(time)), 1), 1)
    return not clock.counts_samples, is_own, fineness, clock.unit_s is not None, distance > 0, -abs(distance)


def _is_own(time: Column, channel: Column) -> bool:
    return owns(" ".join(word for word in words(time.name) if not is_time(word)), channel.name)


def _known(column: Column) -> Floats:
    return column.head[np.isfinite(column.head)]


def _title(column: Column) -> str:
    return column.name or f"column {column.position}"
