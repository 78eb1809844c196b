"""Slopes and resampling. Positions and widths are in samples."""

import numpy as np

from ifml.core.arrays import Floats
from ifml.core.jit import inline_kernel, kernel

_GAUSSIAN_REACH = 3.0  # standard deviations


@kernel
def rise_across(values: Floats, width: int) -> Floats:
    """Mean of the `width` samples after each sample less that of those before: a slope at any scale."""
    last = len(values) - 1
    rise = np.empty(len(values))
    total = 0.0
    for i in range(1, width + 1):
        total += values[min(i, last)] - values[0]
    for i in range(len(values)):
        rise[i] = total / width
        ahead = values[min(i + width + 1, last)] - values[min(i + 1, last)]
        behind = values[i] - values[max(i - width, 0)]
        total += ahead - behind
    return rise


@inline_kernel
def _cubic_at(values: Floats, position: float) -> float:
    """Catmull-Rom interpolation; the end values are held beyond the ends."""
    last = len(values) - 1
    position = min(max(position, 0.0), last)
    i = int(position)
    t = position - i
    here = values[i]
    before = values[max(i - 1, 0)] - here
    after = values[min(i + 1, last)] - here
    beyond = values[min(i + 2, last)] - here
    cubic = beyond - 3 * after - before
    return here + 0.5 * t * (after - before + t * (2 * before + 4 * after - beyond + t * cubic))


@kernel
def resample(values: Floats, start: float, step: float, count: int) -> Floats:
    """Values at `start + step * arange(count)`, each averaged over its step so that noise cannot alias."""
    parts = max(int(step + 0.5), 1)
    grid = np.zeros(count)
    for part in range(parts):
        first = start + step * ((part + 0.5) / parts - 0.5)
        for i in range(count):
            grid[i] += _cubic_at(values, first + step * i) / parts
    return grid


@kernel
def gaussian_slope(values: Floats, sigma: float) -> Floats:
    """Slope per sample after Gaussian smoothing. It has no delay; the end values are held."""
    count = len(values)
    reach = max(int(_GAUSSIAN_REACH * sigma + 0.5), 1)
    padded = np.empty(count + 2 * reach)
    for i in range(len(padded)):
        padded[i] = values[min(max(i - reach, 0), count - 1)]
    slope = np.zeros(count)
    gain = 0.0
    for lag in range(1, reach + 1):
        weight = lag * np.exp(-0.5 * (lag / sigma) ** 2)
        gain += 2 * lag * weight
        ahead, behind = padded[reach + lag :], padded[reach - lag :]
        for i in range(count):
            slope[i] += weight * (ahead[i] - behind[i])
    for i in range(count):
        slope[i] /= gain
    return slope


@kernel
def correlation(first: Floats, second: Floats) -> float:
    """Pearson's r over the length of the shorter; 0 if either is constant."""
    count = min(len(first), len(second))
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
def peak_index(values: Floats, start: int, stop: int, sign: float) -> int:
    """Index of the largest of `sign * values[start:stop]`."""
    best = start
    for i in range(start + 1, stop):
        if sign * values[i] > sign * values[best]:
            best = i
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
    """Upper median of a few values, by insertion. NumPy's takes seconds to compile."""
    ordered = np.empty(len(values))
    for count in range(len(values)):
        i = count
        while i > 0 and ordered[i - 1] > values[count]:
            ordered[i] = ordered[i - 1]
            i -= 1
        ordered[i] = values[count]
    return ordered[len(values) // 2]


@kernel
def segment_maxima(values: Floats, length: float) -> Floats:
    """The maximum of each of the equal segments, at least `length` long, that `values` divides into."""
    count = max(int(len(values) / max(length, 1.0)), 1)
    maxima = np.empty(count)
    for i in range(count):
        maxima[i] = values[peak_index(values, i * len(values) // count, (i + 1) * len(values) // count, 1.0)]
    return maxima
