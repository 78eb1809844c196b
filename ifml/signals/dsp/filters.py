"""Slopes, correlations and peaks. Positions and widths are in samples.

Inner loops use unsigned indices: Numba then omits the test for a negative one, and can vectorise.
"""

import numpy as np

from ifml.core.arrays import Floats
from ifml.core.jit import inline_kernel, kernel
from ifml.signals.dsp.resampling import excerpt

_GAUSSIAN_REACH = 3.0  # standard deviations
_ROUNDING = 1e-11  # of running totals, for the values near 1 that a piece holds


@kernel
def rise_across(values: Floats, width: int) -> Floats:
    """Mean of the `width` samples after each sample less that of those before: a slope at any scale."""
    count = len(values)
    totals = np.empty(count + 2 * width + 1)
    totals[: width + 1] = 0.0
    inside, total = totals[width + 1 :], 0.0
    for i in range(count):
        total += values[i] - values[0]
        inside[i] = total
    for i in range(width):
        inside[count + i] = total + (i + 1) * (values[-1] - values[0])
    rise = np.empty(count)
    centre, ahead = totals[width:], totals[2 * width + 1 :]
    for i in range(count):
        change = ((ahead[i] - inside[i]) - (centre[i] - totals[i])) / width
        rise[i] = change if abs(change) > _ROUNDING else 0.0
    return rise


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


@inline_kernel
def correlation(first: Floats, second: Floats) -> float:
    """Pearson's r of two arrays of one length; 0 if either is constant."""
    count = len(first)
    sum_a = sum_b = sum_aa = sum_bb = sum_ab = 0.0
    for i in range(count):
        a, b = first[i], second[i]
        sum_a += a
        sum_b += b
        sum_aa += a * a
        sum_bb += b * b
        sum_ab += a * b
    spread = (count * sum_aa - sum_a**2) * (count * sum_bb - sum_b**2)
    return (count * sum_ab - sum_a * sum_b) / np.sqrt(spread) if spread > 0 else 0.0


@kernel
def sliding_correlation(pattern: Floats, values: Floats, start: int, shifts: int) -> Floats:
    """Pearson's r of `pattern` with `values[start:]`, `values[start + 1:]`, and so on."""
    count = len(pattern)
    near = excerpt(values, start, count + shifts)
    mean = pattern.sum() / count
    products = np.zeros(shifts)
    pattern_spread = total = squares = 0.0
    for i in range(count):
        centred = pattern[i] - mean
        pattern_spread += centred**2
        total, squares = total + near[i], squares + near[i] ** 2
        for shift in range(np.uint64(shifts)):
            products[shift] += centred * near[np.uint64(i) + shift]
    for i in range(shifts):
        spread = pattern_spread * (squares - total**2 / count)
        products[i] = products[i] / np.sqrt(spread) if spread > 0 else 0.0
        total, squares = total + near[i + count] - near[i], squares + near[i + count] ** 2 - near[i] ** 2
    return products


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


@kernel
def running_median(values: Floats, reach: int) -> Floats:
    """The median of each value and the `reach` on either side of it."""
    medians = np.empty(len(values))
    for i in range(len(values)):
        medians[i] = median(values[max(i - reach, 0) : i + reach + 1])
    return medians


@kernel
def segment_maxima(values: Floats, length: float) -> Floats:
    """The maximum of each of the equal segments, at least `length` long, that `values` divides into."""
    count = max(int(len(values) / max(length, 1.0)), 1)
    maxima = np.empty(count)
    for i in range(count):
        maxima[i] = values[peak_index(values, i * len(values) // count, (i + 1) * len(values) // count, 1.0)]
    return maxima
