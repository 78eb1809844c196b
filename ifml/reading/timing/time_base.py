"""From a channel's chunks to an evenly sampled signal and its rate. Every format takes this way."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ifml.core.arrays import Floats, Ints
from ifml.core.errors import IfmlError
from ifml.reading.channel import Channel, Clock
from ifml.reading.file_errors import PASS_FS, defer_warning
from ifml.reading.limits import MAX_GAP_SAMPLES, require_at_most
from ifml.reading.timing import arrival_stamps
from ifml.reading.timing.even_grid import interpolate_runs, spread_runs
from ifml.reading.timing.samples import Block, collect_blocks, fill_stamps, is_sparse, unwrap_clock
from ifml.reading.timing.sampling_rate import (
    agree,
    clock_rate,
    clock_unit_s,
    file_rate,
    warn_of_hidden_losses,
    warn_of_override,
)
from ifml.reading.timing.time_stamps import Spacing, bridge_dropped_frames, find_spacing, steps_in_windows

_FASTEST_CAMERA_HZ = 61  # cameras drop a frame every few beats, and each would cost a beat as a gap
_PAUSE_BETWEEN_BLOCKS_S = 1  # keeps a beat from spanning two blocks, which may be days apart
_FEW = 2  # gaps or steps back, which are events rather than a pattern
_FEWEST_BURST_ROWS = 20  # fewer show no pattern
_LEAST_RESET = 0.9  # of a step, by which a clock that was set goes back


class EvenSignal(NamedTuple):
    values: Floats
    fs: float
    own_fs: float | None  # the file's own rate, if it gives one; the caller's may override it
    start_s: float  # of the first sample, on the file's clock


def even_signal(channel: Channel, fs: float | None) -> EvenSignal:
    """A channel's samples on an even grid. `fs` overrides whatever the file says."""
    if channel.fs is not None and not 0 < channel.fs < math.inf:
        channel = replace(channel, fs=None)
    if not (channel.clock or channel.fs or fs):
        raise IfmlError(
            f"gives no sampling rate, nor a time column of plain numbers or clock times; {PASS_FS}"
        )
    blocks = collect_blocks(channel)
    if not fs and (slower := blocks[0].rows_per_sample) > 1:
        defer_warning(
            "short",
            f"{channel.name} fills only the first 1/{slower} of the rows; "
            f"if it was sampled more slowly than the other channels, {PASS_FS}",
        )
    signals = [
        _by_clock(block, channel.clock, channel.fs, fs) if channel.clock else _by_rate(block, channel.fs, fs)
        for block in blocks
    ]
    if not all(0 < signal.fs < math.inf for signal in signals):
        raise IfmlError(f"its time column gives no usable rate; {PASS_FS}")
    signal = signals[0] if len(signals) == 1 else _join_blocks(signals)
    warn_of_override(signal.fs, signal.own_fs)
    return signal


def _join_blocks(blocks: list[EvenSignal]) -> EvenSignal:
    longest = max(blocks, key=lambda block: len(block.values))
    rate = longest.own_fs or longest.fs
    if not all(agree(block.own_fs or rate, rate) for block in blocks):
        raise IfmlError("its blocks differ in rate; export each block to a file of its own")
    pause = max(round(_PAUSE_BETWEEN_BLOCKS_S * rate), 1)
    require_at_most(pause * (len(blocks) - 1), MAX_GAP_SAMPLES, "samples missing in gaps")
    defer_warning("blocks", "its blocks were joined with gaps of 1 s, so later times are not clock times")
    gap = np.full(pause, np.nan)
    parts = [part for block in blocks for part in (gap, block.values)]
    return longest._replace(values=np.concatenate(parts[1:]), start_s=blocks[0].start_s)


def _by_rate(block: Block, stated_fs: float | None, fs: float | None) -> EvenSignal:
    if stated_fs and is_sparse(block.values):
        filled = np.flatnonzero(~np.isnan(block.values))
        stride = int(np.gcd.reduce(np.diff(filled)))
        block = replace(block, values=block.values[filled[0] :: stride], start_s=filled[0] / stated_fs)
        stated_fs /= stride
    return EvenSignal(block.values, fs or stated_fs or math.nan, stated_fs, block.start_s)


def _by_clock(block: Block, clock: Clock, stated_fs: float | None, fs: float | None) -> EvenSignal:
    fill_stamps(block)
    if is_sparse(block.values):
        filled = ~np.isnan(block.values)
        block.values, block.stamps = block.values[filled], block.stamps[filled]
        # The header gives the rate of the rows, of which this channel fills only some.
        stated_fs = stated_fs and stated_fs / float(np.median(np.diff(np.flatnonzero(filled))))
    if len(_falls(block.stamps)):
        unwrap_clock(block.stamps, clock.is_time_of_day)
        if not len(_falls(block.stamps[::-1])):  # newest first
            block.values, block.stamps = block.values[::-1], block.stamps[::-1]

    spacing = _spacing(block, clock, fs or stated_fs)
    if isinstance(spacing, str):
        if not fs:
            raise IfmlError(f"{clock.name} {spacing}; mend the file, or {PASS_FS} to read the rows in order")
        defer_warning("clock", f"{clock.name} {spacing}, so the rows were read in order at {fs:g} Hz")
        return EvenSignal(block.values, fs, None, 0.0)

    unit_s = clock_unit_s(clock, block.stamps[0], spacing.step)
    measured_fs = clock_rate(spacing, unit_s) if unit_s else None
    if clock.is_own and measured_fs and not agree(stated_fs or measured_fs, measured_fs):
        stated_fs = None  # it is that of the other signals
    rate = fs or file_rate(stated_fs, measured_fs, clock)
    if spacing.is_coarse and not (fs or stated_fs):
        warn_of_hidden_losses(rate)
    if rate <= _FASTEST_CAMERA_HZ and not spacing.is_coarse:
        spacing = bridge_dropped_frames(block.stamps, spacing)
    # A grid at the rounded rate, which is the one reported, keeps every beat at its time.
    step = 1 / (measured_fs * unit_s) if measured_fs and unit_s else spacing.step
    start_s = float(block.stamps[0] * (unit_s or 1 / (step * rate)))
    if spacing.run_times is None:
        values = interpolate_runs(block.values, block.stamps, spacing.run_starts, step)
    else:
        block.stamps = np.empty(0)  # makes room for the signal
        values = spread_runs(block.values, spacing.run_starts, spacing.run_times, step)
    return EvenSignal(values, rate, stated_fs or measured_fs, start_s)


def _spacing(block: Block, clock: Clock, fs: float | None) -> Spacing | str:
    """How the samples lie in time, or else what is wrong with the stamps."""
    values, stamps = block.values, block.stamps
    falls = _falls(stamps)
    as_stamped = None if len(falls) else find_spacing(stamps)
    fault = "repeats its values"
    if len(falls):
        row = falls[0]
        fault = f"goes back from {stamps[row]:.12g} to {stamps[row + 1]:.12g} after sample {row + 1}"
    is_plain = as_stamped and as_stamped.run_times is not None and len(as_stamped.run_starts) - 1 <= _FEW
    is_coarse = as_stamped and as_stamped.is_coarse
    if (is_plain and not is_coarse) or clock.counts_samples or len(stamps) < _FEWEST_BURST_ROWS:
        return as_stamped or fault

    step = arrival_stamps.mean_step(stamps)
    # Jitter steps back a little, or often. One long step back is a clock that was set, or two files joined.
    is_reset = 0 < len(falls) <= _FEW and (stamps[falls] - stamps[falls + 1]).max() > _LEAST_RESET * step
    if is_reset or not step > 0:
        return as_stamped or fault
    unit_s = clock_unit_s(clock, stamps[0], step, warn=False) or 1 / (step * (fs or _FASTEST_CAMERA_HZ))
    if as_stamped and (is_plain or _has_long_runs(as_stamped, stamps, unit_s)):
        return _with_losses_between_ticks(as_stamped, block, unit_s, fs) if is_coarse else as_stamped
    in_bursts = arrival_stamps.come_in_bursts(stamps)
    presumed = in_bursts or not as_stamped or arrival_stamps.show_a_backlog(stamps)
    if not arrival_stamps.are_arrival_times(values, stamps, as_stamped, presumed):
        return as_stamped or fault
    if arrival_stamps.are_interleaved(values, stamps):
        return "repeats its values for what seem to be several signals in one column"
    if by_arrival := arrival_stamps.arrival_spacing(values, stamps, unit_s, fs):
        return by_arrival
    return "comes in bursts that fit no one rate" if in_bursts and as_stamped else as_stamped or fault


def _with_losses_between_ticks(spacing: Spacing, block: Block, unit_s: float, fs: float | None) -> Spacing:
    """A clock of whole or tenths of seconds shows a short loss only by the rows that a tick lacks."""
    _, steps = next(steps_in_windows(block.stamps))
    if steps.min(where=steps > 0, initial=np.inf) * unit_s < arrival_stamps.CLOCK_ERROR_S:
        return spacing
    by_ticks = arrival_stamps.arrival_spacing(block.values, block.stamps, unit_s, fs)
    return by_ticks if by_ticks and len(by_ticks.run_starts) > len(spacing.run_starts) else spacing


def _has_long_runs(spacing: Spacing, stamps: Floats, unit_s: float) -> bool:
    """Whether evenly stamped runs are too long, or too far apart, to be packets."""
    if spacing.run_times is None:
        return False
    return bool(np.median(np.diff(stamps[spacing.run_starts])) * unit_s > arrival_stamps.LONGEST_PACKET_S)


def _falls(stamps: Floats) -> Ints:
    """The rows after which time goes back."""
    found = [first + np.flatnonzero(steps < 0) for first, steps in steps_in_windows(stamps)]
    return np.concatenate(found)
