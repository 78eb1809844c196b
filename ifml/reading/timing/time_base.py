"""From a channel's chunks to an evenly sampled signal and its rate."""

import math
from dataclasses import replace

import numpy as np

from ifml.core.arrays import Floats
from ifml.core.errors import IfmlError
from ifml.reading.channel import CHUNK_ROWS, Channel, Clock
from ifml.reading.file_errors import PASS_FS, defer_warning
from ifml.reading.limits import MAX_GAP_SAMPLES, MAX_SAMPLES, require_at_most
from ifml.reading.timing.even_grid import interpolate_runs, spread_runs
from ifml.reading.timing.sampling_rate import clock_rate, clock_unit_s, file_rate, warn_of_override
from ifml.reading.timing.time_stamps import bridge_dropped_frames, find_spacing, steps_in_blocks

# The period after which a clock starts again, and the longest pause that is believed across that moment.
_WRAPS_S = ((3600, 60), (43_200, 60), (86_400, 43_200))
_FASTEST_CAMERA_HZ = 61  # cameras drop a frame every few beats, and each would cost a beat as a gap


def assemble(channel: Channel, fs: float | None) -> tuple[Floats, float]:
    """The signal and its rate. `fs` overrides whatever the file says."""
    if channel.fs is not None and not 0 < channel.fs < math.inf:
        channel = replace(channel, fs=None)
    if channel.clock:
        return _assemble_stamped(channel, channel.clock, fs)
    rate = fs or channel.fs
    if not rate:
        raise IfmlError(
            f"gives no sampling rate, nor a time column of plain numbers or clock times; {PASS_FS}"
        )
    warn_of_override(rate, channel.fs)
    return _collect(channel)[0], rate


def _assemble_stamped(channel: Channel, clock: Clock, fs: float | None) -> tuple[Floats, float]:
    values, stamps = _drop_filler(*_fill_stamps(*_collect(channel)))
    if clock.wraps:
        _unwrap(stamps)
    if _first_fall(stamps) is not None and _first_fall(stamps[::-1]) is None:  # newest first
        values, stamps = values[::-1], stamps[::-1]
    fall = _first_fall(stamps)
    spacing = find_spacing(stamps) if fall is None else None
    if spacing is None:
        fault = "repeats its values"
        if fall is not None:
            fault = f"goes back from {stamps[fall]:.12g} to {stamps[fall + 1]:.12g} after sample {fall + 1}"
        if not fs:
            raise IfmlError(f"{clock.name} {fault}; mend the file, or {PASS_FS} to read the rows in order")
        defer_warning("clock", f"{clock.name} {fault}, so the rows were read in order at {fs:g} Hz")
        return values, fs

    unit_s = clock_unit_s(clock, stamps[0], spacing.step)
    measured = clock_rate(spacing, unit_s) if unit_s else None
    rate = fs or file_rate(channel.fs, measured, clock)
    if fs:
        warn_of_override(fs, channel.fs or measured)
    if rate <= _FASTEST_CAMERA_HZ:
        spacing = bridge_dropped_frames(stamps, spacing)
    # A grid at the rounded rate, which is the one reported, keeps every beat at its time.
    step = 1 / (measured * unit_s) if measured and unit_s else spacing.step
    if spacing.run_times is None:
        return interpolate_runs(values, stamps, spacing.run_starts, step), rate
    del stamps  # makes room for the signal
    return spread_runs(values, spacing.run_starts, spacing.run_times, step), rate


def _collect(channel: Channel) -> tuple[Floats, Floats]:
    # A bytearray grows in place, where joining a list of chunks would need twice the memory.
    values, stamps, missing = bytearray(), bytearray(), 0
    for chunk in channel.chunks():
        missing += chunk.missing_before
        require_at_most(missing, MAX_GAP_SAMPLES, "samples missing in gaps")
        require_at_most(len(values) // 8 + chunk.missing_before + len(chunk.values), MAX_SAMPLES, "samples")
        values += _as_bytes(np.full(chunk.missing_before, np.nan)) + _as_bytes(chunk.values)
        if chunk.stamps is not None:
            stamps += _as_bytes(chunk.stamps)
    if len(values) < 2 * 8:
        raise IfmlError(f"{channel.full_name} has fewer than two samples; a recording needs whole beats")
    return np.frombuffer(values), np.frombuffer(stamps)


def _as_bytes(numbers: Floats) -> bytes:
    return np.where(np.isfinite(numbers), numbers, np.nan).astype(np.float64, copy=False).tobytes()


def _fill_stamps(values: Floats, stamps: Floats) -> tuple[Floats, Floats]:
    """Rows without a stamp lie evenly between their neighbours. Those at the ends, such as totals, go."""
    known = ~np.isnan(stamps)
    if np.count_nonzero(known) < 2:
        raise IfmlError("has fewer than two time stamps; remove the time column and " + PASS_FS)
    kept = slice(known.argmax(), len(known) - known[::-1].argmax())
    values, stamps, known = values[kept], stamps[kept], known[kept]
    if not known.all():
        holes = np.flatnonzero(~known)
        neighbours = np.union1d(holes - 1, holes + 1)
        neighbours = neighbours[known[neighbours]]
        stamps[holes] = np.interp(holes, neighbours, stamps[neighbours])
    return values, stamps


def _drop_filler(values: Floats, stamps: Floats) -> tuple[Floats, Floats]:
    """A slow channel in a table with faster ones has blanks between all its samples. They are no gaps."""
    present = ~np.isnan(values)
    count = np.count_nonzero(present)
    if count < 10 or count > 0.51 * len(values) or np.count_nonzero(present[1:] & present[:-1]) > count / 100:
        return values, stamps
    return values[present], stamps[present]


def _unwrap(stamps: Floats) -> None:
    """Carry a clock on past the hour, noon or midnight, in place."""
    added, previous = 0.0, stamps[0]
    for first in range(0, len(stamps), CHUNK_ROWS):
        block = stamps[first : first + CHUNK_ROWS]
        steps = np.diff(block, prepend=previous)
        wrapped = [(steps >= -period) & (steps < pause - period) for period, pause in _WRAPS_S]
        shifts = added + np.cumsum(np.select(wrapped, [period for period, _ in _WRAPS_S]))
        added, previous = shifts[-1], block[-1]
        block += shifts


def _first_fall(stamps: Floats) -> int | None:
    falls = (first + int(np.argmax(steps < 0)) for first, steps in steps_in_blocks(stamps) if steps.min() < 0)
    return next(falls, None)
