"""Cubic interpolation between evenly spaced samples.

Every cubic through two neighbouring samples is the straight line between them, less a bow. The three kinds
here differ only in how they estimate that bow. `t` runs from 0 at the left sample to 1 at the right one.
"""

from ifml.core.arrays import Floats
from ifml.core.jit import inline_kernel, kernel


@inline_kernel
def _bowed_line(left: float, right: float, left_bow: float, right_bow: float, t: float) -> float:
    return left + t * (right - left - (1 - t) * (left_bow + t * (right_bow - left_bow)))


@inline_kernel
def spline_between(
    left: float, right: float, left_curvature: float, right_curvature: float, t: float
) -> float:
    """The cubic with these second derivatives at its two ends."""
    left_bow = (2 * left_curvature + right_curvature) / 6
    right_bow = (left_curvature + 2 * right_curvature) / 6
    return _bowed_line(left, right, left_bow, right_bow, t)


@inline_kernel
def through_four(before: float, left: float, right: float, after: float, t: float) -> float:
    """The cubic through four samples: the most exact local one, for values that are fitted."""
    return spline_between(left, right, before - 2 * left + right, left - 2 * right + after, t)


@inline_kernel
def catmull_rom(before: float, left: float, right: float, after: float, t: float) -> float:
    """The local cubic whose slope does not jump at the samples, for values that are differentiated."""
    return _bowed_line(left, right, (before - 2 * left + right) / 2, (left - 2 * right + after) / 2, t)


@kernel
def inverse_pivots(pivots: Floats) -> None:
    """Fill in the elimination of a spline's (1, 4, 1) system, which is the same for all samples."""
    for i in range(len(pivots)):
        pivots[i] = 0.0 if i < 2 else 1 / (4 - pivots[i - 1])


@kernel
def spline_curvatures(samples: Floats, pivots: Floats, curvatures: Floats) -> None:
    """Fill in the second derivative of the not-a-knot spline at each sample."""
    last = len(samples) - 1
    # On an even grid, not-a-knot fixes the two next-to-end values outright.
    curvature = curvatures[1] = samples[0] - 2 * samples[1] + samples[2]
    for i in range(2, last - 1):
        curvatures[i] = 6 * (samples[i - 1] - 2 * samples[i] + samples[i + 1]) * pivots[i]
    for i in range(2, last - 1):
        curvature = curvatures[i] = curvatures[i] - curvature * pivots[i]
    curvature = curvatures[last - 1] = samples[last - 2] - 2 * samples[last - 1] + samples[last]
    for i in range(last - 2, 1, -1):
        curvature = curvatures[i] = curvatures[i] - curvature * pivots[i]
    curvatures[0] = 2 * curvatures[1] - curvatures[2]
    curvatures[last] = 2 * curvatures[last - 1] - curvatures[last - 2]
