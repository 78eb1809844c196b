"""A smooth curve on an even grid through scattered samples (Whittaker's smoother).

The curve minimises the weighted squared distance to the samples, plus a penalty on its third differences.
The samples enter only through a few sums per grid point, which can be added up over any set of beats.
"""

import numpy as np

from ifml.core.arrays import Floats
from ifml.core.jit import inline_kernel, kernel
from ifml.signals.dsp.banded import solve_banded

# The sums at each grid point: the diagonal of the normal equations, the band beside it, and the right side.
OWN_WEIGHT, SHARED_WEIGHT, WEIGHTED_VALUE = range(3)
SUMS_PER_POINT = 3

_THIRD_DIFFERENCE = (-1.0, 3.0, -3.0, 1.0)
_TENSION = 1e-4  # a trace of penalty on the slope, which keeps the curve level where it has no samples


@inline_kernel
def add_sample(sums: Floats, position: float, value: float, weight: float) -> None:
    """Share one sample between the two grid points on either side of it."""
    left = np.uint64(position)
    right, right_share = left + np.uint64(1), position - left
    left_weight, right_weight = weight * (1 - right_share), weight * right_share
    sums[left, OWN_WEIGHT] += left_weight * (1 - right_share)
    sums[left, SHARED_WEIGHT] += left_weight * right_share
    sums[left, WEIGHTED_VALUE] += left_weight * value
    sums[right, OWN_WEIGHT] += right_weight * right_share
    sums[right, WEIGHTED_VALUE] += right_weight * value


@inline_kernel
def value_at(curve: Floats, position: float) -> float:
    left = np.uint64(position)
    return curve[left] + (position - left) * (curve[left + np.uint64(1)] - curve[left])


def samples_per_step(sums: Floats) -> float:
    return float(sums[:, OWN_WEIGHT].sum() + 2 * sums[:, SHARED_WEIGHT].sum()) / len(sums)


@kernel
def smooth_curve(sums: Floats, penalty: Floats) -> Floats:
    """The curve, where `penalty[i]` weighs the third difference that starts at point `i`."""
    points, width = len(sums), len(_THIRD_DIFFERENCE)
    bands, right_side = np.zeros((points, width)), np.empty(points)
    for point in range(points):
        neighbours = (point > 0) + (point < points - 1)
        bands[point, 0] = sums[point, OWN_WEIGHT] + _TENSION * neighbours
        bands[point, 1] = sums[point, SHARED_WEIGHT] - _TENSION
        right_side[point] = sums[point, WEIGHTED_VALUE]
    for first in range(points - width + 1):
        for row in range(width):
            for column in range(row, width):
                bands[first + row, column - row] += (
                    penalty[first] * _THIRD_DIFFERENCE[row] * _THIRD_DIFFERENCE[column]
                )
    return solve_banded(bands, right_side)
