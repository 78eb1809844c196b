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
