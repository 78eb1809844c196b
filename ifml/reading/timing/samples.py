"""Gather a channel's chunks into arrays, and clear them of what is no sample."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from ifml.core.arrays import Floats
from ifml.core.errors import IfmlError
from ifml.reading.channel import CHUNK_ROWS, Channel
from ifml.reading.file_errors import PASS_FS, defer_warning
from ifml.reading.limits import MAX_GAP_SAMPLES, MAX_SAMPLES, require_at_most
from ifml.reading.timing.arrival_stamps import FEWEST_PACKETS

# What recorders and statistics programs write for "no value": nines, or the end of a type's range, scaled.
_MARKER_DIGITS = re.compile(r"9{3,}|3276[78]|65535|838860[78]|214748364[78]|4294967295")
_ABSURD = 1e15  # no converter counts this far
_MOST_MARKERS = 2  # on each side, as for "no value" and "out of range"
_FEWEST_SPARSE_SAMPLES = 10  # fewer values among blanks show no pattern
_MOST_FILLED, _MOST_ADJACENT = 0.51, 0.01  # shares; a slower channel has every other row at most
# The period after which a clock starts again, and the longest pause that is believed across that moment.
_DIAL_WRAPS_S = ((3600, 60), (43_200, 60), (86_400, 43_200))
_COUNTER_WRAPS = ((2**16, 500), (2**24, 100_000), (2**32, 1_000_000), (86_400, 60))  # in the clock's own unit


@dataclass
class Block:
    """What was recorded between starting the recorder and stopping it."""

    values: Floats
    stamps: Floats  # empty if the channel has no clock
    start_s: float = 0.0
    rows_per_sample: int = 1  # more if its table is just so many times longer, as beside a faster channel


@dataclass
class _GrowingBlock:
    # A bytearray grows in place, where joining a list of chunks would need twice the memory.
    start_s: float
    values: bytearray = field(default_factory=bytearray)
    stamps: bytearray = field(default_factory=bytearray)


def collect_blocks(channel: Channel) -> list[Block]:
    """All the samples of a channel, with NaN for those that are missing."""
    growing: list[_GrowingBlock] = []
    missing = samples = 0
    for chunk in channel.chunks():
        missing += chunk.missing_before
        samples += chunk.missing_before + len(chunk.values)
        require_at_most(missing, MAX_GAP_SAMPLES, "samples missing in gaps")
        require_at_most(samples, MAX_SAMPLES, "samples")
        if chunk.starts_block or not growing:
            growing.append(_GrowingBlock(chunk.start_s))
        growing[-1].values += _as_bytes(np.full(chunk.missing_before, np.nan))
        growing[-1].values += _as_bytes(chunk.values)
        if chunk.stamps is not None:
            growing[-1].stamps += _as_bytes(chunk.stamps)
    blocks = [Block(np.frombuffer(part.values), np.frombuffer(part.stamps), part.start_s) for part in growing]
    blocks = [block for block in blocks if len(block.values) >= 2]
    if not blocks:
        raise IfmlError(f"{channel.full_name} has fewer than two samples; a recording needs whole beats")
    for block in blocks:
        _blank_markers(block.values)
        if channel.shares_rows:
            _drop_padding(block)
    return blocks


def fill_stamps(block: Block) -> None:
    """Give each row a stamp. Rows without one at either end, such as totals, are dropped."""
    known = ~np.isnan(block.stamps)
    count = np.count_nonzero(known)
    if count < 2:
        raise IfmlError("has fewer than two time stamps; remove the time column and " + PASS_FS)
    kept = slice(known.argmax(), len(known) - known[::-1].argmax())
    if FEWEST_PACKETS <= count <= (kept.stop - kept.start + 1) / 2:
        block.stamps = _share_packet_stamps(block.stamps)
        return
    block.values, block.stamps, known = block.values[kept], block.stamps[kept], known[kept]
    if not known.all():
        holes = np.flatnonzero(~known)
        neighbours = np.union1d(holes - 1, holes + 1)
        neighbours = neighbours[known[neighbours]]
        block.stamps[holes] = np.interp(holes, neighbours, block.stamps[neighbours])


def is_sparse(values: Floats) -> bool:
    """A slow channel in a table with faster ones has blanks between all its samples. They are no gaps."""
    present = ~np.isnan(values)
    count = np.count_nonzero(present)
    if not _FEWEST_SPARSE_SAMPLES <= count <= _MOST_FILLED * len(values):
        return False
    return bool(np.count_nonzero(present[1:] & present[:-1]) <= _MOST_ADJACENT * count)


def unwrap_clock(stamps: Floats, is_time_of_day: bool) -> None:
    """Carry a clock on past the hour, noon or midnight, or past the overflow of its counter, in place."""
    wraps = _DIAL_WRAPS_S if is_time_of_day else _COUNTER_WRAPS
    added, previous = 0.0, stamps[0]
    for part in _parts(stamps):
        steps = np.diff(part, prepend=previous)
        wrapped = [(steps >= -period) & (steps < pause - period) for period, pause in wraps]
        shifts = added + np.cumsum(np.select(wrapped, [period for period, _ in wraps]))
        added, previous = shifts[-1], part[-1]
        part += shifts


def _as_bytes(numbers: Floats) -> memoryview:
    finite = np.where(np.isinf(numbers), np.nan, numbers) if np.isinf(numbers).any() else numbers
    return np.ascontiguousarray(finite, np.float64).data


def _parts(array: Floats) -> Iterator[Floats]:
    return (array[first : first + CHUNK_ROWS] for first in range(0, len(array), CHUNK_ROWS))


def _blank_markers(values: Floats) -> None:
    """A number such as -9999, -327.68 or 0 marks missing samples if it stands far apart from all others.

    A pressure would have passed through the values in between. A lone spike stays, unless it looks the part.
    """
    probe = values[:: len(values) // CHUNK_ROWS + 1]  # spares most channels the passes below
    for pick in (np.fmin, np.fmax) * _MOST_MARKERS:
        extreme = pick.reduce(values)
        if _lies_among(extreme, probe) or _lies_among(extreme, values, if_flat=True):
            continue
        is_marker = values == extreme
        digits = f"{abs(extreme):.10g}".replace(".", "")
        if is_marker.sum() > 1 or abs(extreme) > _ABSURD or _MARKER_DIGITS.fullmatch(digits):
            values[is_marker] = np.nan
            defer_warning("marker", f"values of {extreme:.10g} were taken to mark missing samples")


def _lies_among(extreme: float, values: Floats, if_flat: bool = False) -> bool:
    """Whether the other values come as near to an extreme one as they spread."""
    others = values != extreme
    low, high = (pick.reduce(values, where=others, initial=np.nan) for pick in (np.fmin, np.fmax))
    return bool(max(low - extreme, extreme - high) <= high - low) if high > low else if_flat


def _drop_padding(block: Block) -> None:
    """A column that ends in the first half of its table, as one averaged beat does, ends there."""
    if np.isnan(block.values[-1]):
        rows = len(block.values)
        length = rows - int(np.isnan(block.values[::-1]).argmin())
        if 2 <= length <= (rows + 1) / 2:
            block.values, block.stamps = block.values[:length], block.stamps[:length]
            times_longer = round(rows / length)
            if abs(rows / times_longer - length) < 1:
                block.rows_per_sample = times_longer


def _share_packet_stamps(stamps: Floats) -> Floats:
    """Where only the first or the last row of each packet has a stamp, the other rows share it."""
    stamped = np.flatnonzero(~np.isnan(stamps))
    times = stamps[stamped]
    if stamped[0] > 0 and stamped[-1] == len(stamps) - 1:
        return np.repeat(times, np.diff(stamped, prepend=-1))
    # Rows above the first stamp are the end of an earlier packet.
    earlier = times[0] - np.median(np.diff(times))
    return np.repeat(np.r_[earlier, times], np.diff(stamped, prepend=0, append=len(stamps)))
