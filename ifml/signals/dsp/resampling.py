"""Put part of a signal on a grid of its own, whatever the sampling rate. Positions are in samples."""

import numpy as np

from ifml.core.arrays import Floats
from ifml.core.interpolation import catmull_rom
from ifml.core.jit import kernel

_MIN_AVERAGED_STEP = 1.5


@kernel
def excerpt(values: Floats, start: int, count: int) -> Floats:
    """`count` samples from `start` on. The end values are held beyond the ends."""
    if start >= 0 and start + count <= len(values):
        return values[start : start + count]
    held = np.empty(count)
    for i in range(count):
        held[i] = values[min(max(start + i, 0), len(values) - 1)]
    return held


@kernel
def _bin_means(values: Floats, start: float, step: float, count: int) -> Floats:
    """Means over bins of width `step`; a sample on the border of two is shared between them."""
    totals = np.empty(len(values))
    total = 0.0
    for i in range(len(values)):
        totals[i] = total
        total += values[i] - values[0]
    means = np.empty(count + 1)
    for i in range(count + 1):
        border = start + step * (i - 0.5) + 0.5
        sample = np.uint64(border)  # unsigned, which spares the test for a negative index
        means[i] = totals[sample] + (border - sample) * (values[sample] - values[0])
    for i in range(count):
        means[i] = values[0] + (means[i + 1] - means[i]) / step
    return means[:count]


@kernel
def resample(values: Floats, start: float, step: float, count: int) -> Floats:
    """Values at `start + step * arange(count)`. Long steps are averaged over, so noise cannot alias."""
    first = int(np.floor(start - step)) - 1
    near = excerpt(values, first, int(step * (count + 1)) + 6)
    if step >= _MIN_AVERAGED_STEP:
        return _bin_means(near, start - first, step, count)
    grid = np.empty(count)
    here, after, beyond = near[1:], near[2:], near[3:]
    for i in range(count):
        position = start - first - 1 + step * i
        j = np.uint64(position)
        grid[i] = catmull_rom(near[j], here[j], after[j], beyond[j], position - j)
    return grid


def means_between(values: Floats, borders: Floats) -> Floats:
    """The mean between each two of the rising `borders`, with the samples joined by straight lines.

    Averaging keeps noise from aliasing. The end values are held beyond the ends.
    """
    means = np.full(len(borders) - 1, values[0])
    if len(values) > 1:
        _fill_means(values, np.clip(borders, 0, len(values) - 1), means)
    return means


@kernel
def _fill_means(values: Floats, borders: Floats, means: Floats) -> None:
    sample, area_before = 0, 0.0
    for i in range(len(borders)):
        # Each bin has its own sum, since one wild sample would swamp a running total.
        area = -area_before
        while sample + 1 < borders[i]:
            area += (values[sample] + values[sample + 1]) / 2
            sample += 1
        part = borders[i] - sample
        change = part * (values[sample + 1] - values[sample])
        area_before = part * (values[sample] + change / 2)
        if i > 0:
            width = borders[i] - borders[i - 1]
            means[i - 1] = (area + area_before) / width if width > 0 else values[sample] + change


def resample_rows(values: Floats, starts: Floats, steps: Floats, count: int) -> Floats:
    """One row of `resample` for each start and step."""
    rows = np.empty((len(starts), count))
    _fill_rows(values, starts, steps, rows)
    return rows


@kernel
def _fill_rows(values: Floats, starts: Floats, steps: Floats, rows: Floats) -> None:
    for row in range(len(rows)):
        grid = resample(values, starts[row], steps[row], rows.shape[1])
        for i in range(len(grid)):
            rows[row, i] = grid[i]
