"""Slopes, running statistics and peaks. Positions and widths are in samples.

Inner loops use unsigned indices: Numba then omits the test for a negative one, and can vectorise.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ifml.core.arrays import Bools, Floats
from ifml.core.jit import kernel

_GAUSSIAN_REACH = 3.0  # standard deviations
_ROUNDING = 1e-12  # a relative change this small comes from the arithmetic, not from the signal
_SORTED_AT_ONCE = 2**18  # values, which bounds memory


def rise_across(values: Floats, width: int) -> Floats:
    """Mean of the `width` samples after each sample less that of those before: a slope at any scale."""
    held = np.concatenate([np.full(width, values[0]), values, np.full(width, values[-1])])
    means = np.convolve(held, np.full(width, 1 / width), "valid")
    rise = means[width + 1 :] - means[: -width - 1]
    rise[np.abs(rise) < _ROUNDING * np.abs(values)] = 0.0
    return rise


def without_dips(values: Floats, width: int) -> Floats:
    """Fill every dip up to the level at which it is `width` samples wide: a morphological closing."""
    filled = np.pad(values, width - 1, "edge")
    for extreme in (np.maximum, np.minimum):
        covered = 1
        while covered < width:  # doubling the window takes a third of the time of SciPy's filter
            shift = min(covered, width - covered)
            filled, covered = extreme(filled[:-shift], filled[shift:]), covered + shift
    return filled


def running_median(values: Floats, reach: int) -> Floats:
    """The median of each value and the `reach` on either side of it, mirrored at the ends."""
    windows = sliding_window_view(np.pad(values, reach, "reflect"), 2 * reach + 1)
    blocks = np.array_split(windows, windows.size // _SORTED_AT_ONCE + 1)
    return np.concatenate([np.sort(block)[:, reach].copy() for block in blocks])


def running_sum(values: Floats | Bools, reach: int) -> Floats:
    """The sum of each row and the `reach` on either side of it, as far as there are any."""
    totals = np.zeros((len(values) + 2 * reach + 1, *values.shape[1:]))
    totals[reach + 1 : reach + 1 + len(values)] = values
    np.cumsum(totals, axis=0, out=totals)
    return totals[2 * reach + 1 :] - totals[: len(values)]


@kernel
def gaussian_slope(values: Floats, sigma: float) -> Floats:
    """Slope per sample after Gaussian smoothing. It has no delay; the end values are held."""
    count = len(values)
    reach = max(int(_GAUSSIAN_REACH * sigma + 0.5), 1)
    padded = np.empty(count + 2 * reach)
    inside = padded[reach:]
    for i in range(count):
        inside[i] = values[i]
    for i in range(reach):
        padded[i], inside[count + i] = values[0], values[-1]
    slope = np.zeros(count)
    gain, decay = 0.0, np.exp(-0.5 / sigma**2)
    for lag in range(1, reach + 1):
        weight = lag * decay ** (lag * lag)
        gain += 2 * lag * weight
        ahead, behind = np.uint64(reach + lag), np.uint64(reach - lag)
        for j in range(np.uint64(count)):
            slope[j] += weight * (padded[ahead + j] - padded[behind + j])
    for i in range(count):
        slope[i] /= gain
    return slope


@kernel
def peak_index(values: Floats, start: int, stop: int, sign: float) -> int:
    """Index of the largest of `sign * values[start:stop]`."""
    best, largest = start, -np.inf
    for i in range(np.uint64(start), np.uint64(stop)):
        if sign * values[i] > largest:
            best, largest = int(np.int64(i)), sign * values[i]
    return best


@kernel
def between_samples(values: Floats, index: int) -> float:
    """Position of the extremum at `index`, from the parabola through it and its neighbours."""
    if index == 0 or index == len(values) - 1:
        return float(index)
    bend = values[index - 1] - 2 * values[index] + values[index + 1]
    shift = 0.5 * (values[index - 1] - values[index + 1]) / bend if bend != 0 else 0.0
    return index + min(max(shift, -0.5), 0.5)


@kernel
def median(values: Floats) -> float:
    """Upper median of a few values, by counting ranks. NumPy's takes seconds to compile."""
    for i in range(len(values)):
        below = up_to = 0
        for j in range(len(values)):
            below += values[j] < values[i]
            up_to += values[j] <= values[i]
        if below <= len(values) // 2 < up_to:
            return values[i]
    return np.nan
