"""Put stamped samples on an even grid, with NaN in the gaps."""

import numpy as np

from ifml.core.arrays import Floats, Ints
from ifml.reading.channel import CHUNK_ROWS
from ifml.reading.limits import MAX_GAP_SAMPLES, MAX_SAMPLES, require_at_most

_MOST_UNEVEN_STEPS = 4  # through two samples nearer than this ratio, a parabola would magnify their noise


def spread_runs(values: Floats, starts: Ints, times: Floats, step: float) -> Floats:
    """Move evenly sampled runs to the grid points nearest their times. No value changes."""
    if len(starts) == 1:
        return values
    lengths = np.diff(starts, append=len(values))
    # Rounding each run's offset, rather than each gap, keeps errors from adding up.
    offsets = np.rint((times - times[0]) / step) - starts
    order = np.arange(len(starts))
    offsets = np.maximum.accumulate(offsets - order) + order  # every gap keeps at least one sample
    signal = _empty_grid(len(values) + offsets[-1], len(values))
    for start, length, position in zip(starts, lengths, starts + offsets.astype(int), strict=True):
        signal[position : position + length] = values[start : start + length]
    return signal


def interpolate_runs(values: Floats, stamps: Floats, starts: Ints, step: float) -> Floats:
    """Interpolate within runs, with a cubic because straight lines blunt a notch at camera rates."""
    signal = _empty_grid(np.floor((stamps[-1] - stamps[0]) / step + 1e-6) + 1, len(values))
    starts_run = np.zeros(len(values) + 1, bool)
    starts_run[starts] = starts_run[-1] = True

    def slope(index: Ints) -> Floats:
        before, after = index - ~starts_run[index], index + ~starts_run[index + 1]
        back, ahead = stamps[index] - stamps[before], stamps[after] - stamps[index]
        chord = (values[after] - values[before]) / (back + ahead)
        parabola = (values[index] - values[before]) / back + (values[after] - values[index]) / ahead - chord
        return np.where(
            _MOST_UNEVEN_STEPS * np.minimum(back, ahead) > np.maximum(back, ahead), parabola, chord
        )

    for first in range(0, len(signal), CHUNK_ROWS):
        times = stamps[0] + step * np.arange(first, min(first + CHUNK_ROWS, len(signal)))
        left = np.minimum(np.searchsorted(stamps, times, side="right") - 1, len(values) - 2)
        width, rise = stamps[left + 1] - stamps[left], values[left + 1] - values[left]
        with np.errstate(all="ignore"):
            along = np.nan_to_num((times - stamps[left]) / width)
            bend = (1 - along) * (slope(left) * width - rise) - along * (slope(left + 1) * width - rise)
            curve = values[left] + along * (rise + (1 - along) * np.nan_to_num(bend, posinf=0, neginf=0))
        signal[first : first + len(times)] = np.where(starts_run[left + 1] & (along > 0), np.nan, curve)
    return signal


def _empty_grid(length: float, measured: int) -> Floats:
    require_at_most(length - measured, MAX_GAP_SAMPLES, "samples missing between its time stamps")
    require_at_most(length, MAX_SAMPLES, "samples")
    return np.full(int(length), np.nan)
