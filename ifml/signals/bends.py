"""The dicrotic notch as a bend: a stretch in which the fall of the pulse slackens or reverses.

Everything here is on a grid on which the expected ejection time takes `STEPS` steps from the foot.
"""

import numpy as np

from ifml.core.arrays import Floats
from ifml.core.jit import kernel
from ifml.signals.filters import between_samples, gaussian_slope, peak_index, sliding_correlation

STEPS = 64

_EARLIEST = 0.45 * STEPS
_BEND_EDGE = 0.2  # of the peak curvature
_MIN_DEPTH = 0.04  # change of slope over the bend, as a share of the upstroke's
_MAX_SHIFT = 14
_MATCH_MARGIN = 6
_USUAL_SHIFT = 0.05 * STEPS
_INDEPENDENT_EVERY = 6  # steps between slopes whose noise is unrelated
_MIN_SIGMA = 0.8
_SIGMA_PER_WIDTH = 1 / 14
# How far the slope has recovered at the mark: at most, and for a mere shoulder.
_MOST_RECOVERY, _LEAST_RECOVERY = 0.9, 0.5


@kernel
def likeliest_bend(slope: Floats, curvature: Floats, expected: float, spread: float) -> int:
    """The peak of curvature that ends a fall and scores best near `expected`; -1 if there is none."""
    best, best_score = -1, 0.0
    for i in range(int(_EARLIEST), len(curvature) - 1):
        is_peak = max(curvature[i - 1], curvature[i + 1], best_score) < curvature[i]
        if is_peak and slope[i - _MATCH_MARGIN] < 0:
            score = curvature[i] * np.exp(-0.5 * (np.log(i / expected) / spread) ** 2)
            if score > best_score:
                first, last = extent_of_bend(curvature, i)
                if slope[last] - slope[first] >= _MIN_DEPTH:
                    best, best_score = i, score
    return best


@kernel
def extent_of_bend(curvature: Floats, peak: int) -> tuple[int, int]:
    """First and last step of the bend whose curvature peaks at `peak`."""
    first = last = peak
    while first > 0 and curvature[first] > _BEND_EDGE * curvature[peak]:
        first -= 1
    while last < len(curvature) - 1 and curvature[last] > _BEND_EDGE * curvature[peak]:
        last += 1
    return first, last


@kernel
def shift_of_bend(own: Floats, average: Floats, first: int, last: int) -> float:
    """How much later the bend comes in one beat's slope than in the average.

    The noisier the beat, the closer the answer stays to zero.
    """
    first = max(first - _MATCH_MARGIN, _MAX_SHIFT)
    pattern = average[first : last + _MATCH_MARGIN + 1]
    mismatch = 1 - sliding_correlation(pattern, own, first - _MAX_SHIFT, 2 * _MAX_SHIFT + 1)
    noise = (
        max(mismatch[peak_index(mismatch, 0, len(mismatch), -1.0)], 0.0) * _INDEPENDENT_EVERY / len(pattern)
    )
    for i in range(len(mismatch)):
        mismatch[i] += noise * ((i - _MAX_SHIFT) / _USUAL_SHIFT) ** 2
    return between_samples(mismatch, peak_index(mismatch, 0, len(mismatch), -1.0)) - _MAX_SHIFT


@kernel
def mark_in_bend(wave: Floats, first: int, last: int) -> tuple[float, bool]:
    """The notch within a bend, and whether the wave has a minimum there.

    The mark slides from the minimum to the middle of the bend as the rebound fades. Switching
    between two rules would make it jump whenever a shallow minimum came and went.
    """
    slope = gaussian_slope(wave, max(_SIGMA_PER_WIDTH * (last - first), _MIN_SIGMA))
    steepest = peak_index(slope, first, (first + last) // 2 + 1, -1.0)
    flattest = peak_index(slope, steepest, last + 1, 1.0)
    fall, after = slope[steepest], slope[flattest]
    if fall >= 0 or after <= fall:
        return np.nan, False
    recovery = min(max(_MOST_RECOVERY - after / fall, _LEAST_RECOVERY), _MOST_RECOVERY)
    level = min(fall + recovery * (after - fall), 0.0)
    i = steepest
    while slope[i + 1] < level:
        i += 1
    return i + (level - slope[i]) / (slope[i + 1] - slope[i]), after > 0
