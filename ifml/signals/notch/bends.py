"""The dicrotic notch as a bend: a stretch in which the fall of the pulse slackens or reverses.

Everything here is on a grid on which the expected ejection time takes `STEPS` steps from the foot.
"""

import numpy as np

from ifml.core.arrays import Floats
from ifml.core.jit import kernel
from ifml.signals.dsp.filters import gaussian_slope, peak_index

STEPS = 32
FINE = 2  # the mark itself is placed on a grid this many times as fine

_EARLIEST = 0.45 * STEPS
_MID_SYSTOLE, _AFTER_SECOND_PEAK = 0.8 * STEPS, STEPS // 2
_SECOND_PEAK = 0.95  # of the first one's height
# Shares of the peak curvature: where a bend starts and ends, and below which a new rise is another bend.
_BEND_START, _BEND_END, _NEXT_BEND = 0.2, 0.08, 0.35
_MIN_DEPTH = 0.04  # change of slope over the bend, as a share of the upstroke's
_FALLING_BEFORE = 3  # steps before its peak of curvature, a notch is still falling
_MIN_SIGMA, _CURVATURE_SIGMA = 0.8, 1.5  # fine steps
_CORNER_SHARE = 0.75  # of the change of slope
_SIGMA_PER_WIDTH = 1 / 14
# How far the slope has recovered at the mark: at most, and for a mere shoulder.
_MOST_RECOVERY, _LEAST_RECOVERY = 0.9, 0.5


@kernel
def likeliest_bend(slope: Floats, curvature: Floats, expected: float, spread: float) -> int:
    """The peak of curvature that ends a fall and scores best near `expected`; -1 if there is none."""
    best = _best_bend(slope, curvature, expected, spread, int(_EARLIEST), len(curvature))
    peak = _second_peak(slope, best) if 0 <= best < _MID_SYSTOLE else -1
    if peak < 0:
        return best
    # That was the dip of a bisferiens pulse, whose valve closes soon after the second peak.
    return _best_bend(slope, curvature, expected, spread, peak, peak + _AFTER_SECOND_PEAK)


@kernel
def _best_bend(
    slope: Floats, curvature: Floats, expected: float, spread: float, start: int, stop: int
) -> int:
    best, best_score = -1, 0.0
    for i in range(start, min(stop, len(curvature) - 1)):
        is_peak = max(curvature[i - 1], curvature[i + 1], best_score) < curvature[i]
        if is_peak and slope[i - _FALLING_BEFORE] < 0:
            score = curvature[i] * np.exp(-0.5 * (np.log(i / expected) / spread) ** 2)
            if score > best_score:
                first, last = extent_of_bend(curvature, i)
                if slope[last] - slope[first] >= _MIN_DEPTH:
                    best, best_score = i, score
    return best


@kernel
def _second_peak(slope: Floats, bend: int) -> int:
    """The peak after a bend, if it is about as high as the one before; else -1."""
    wave = np.cumsum(slope)
    first, second = peak_index(wave, 0, bend, 1.0), peak_index(wave, bend, len(wave), 1.0)
    return second if second > bend and wave[second] > _SECOND_PEAK * wave[first] else -1


@kernel
def extent_of_bend(curvature: Floats, peak: int) -> tuple[int, int]:
    """First and last step of the bend whose curvature peaks at `peak`."""
    first = last = peak
    while first > 0 and curvature[first] > _BEND_START * curvature[peak]:
        first -= 1
    while last < len(curvature) - 1 and curvature[last] > _BEND_END * curvature[peak]:
        if curvature[last] < min(curvature[last + 1], _NEXT_BEND * curvature[peak]):
            break
        last += 1
    return first, last


@kernel
def centre_of_bend(curvature: Floats, first: int, last: int) -> float:
    """The centre of the bend's sharpest part, which noise moves less than it moves the peak."""
    floor = curvature[peak_index(curvature, first, last + 1, 1.0)] / 2
    moment = mass = 0.0
    for i in range(first, last + 1):
        weight = max(curvature[i] - floor, 0.0)
        moment += i * weight
        mass += weight
    return moment / mass


@kernel
def _end_of_recovery(slope: Floats, steepest: int, last: int) -> int:
    """Where the slope is flattest, unless a corner does most of the bending and a lesser bend follows."""
    flattest = peak_index(slope, steepest, last + 1, 1.0)
    curvature = gaussian_slope(slope, _CURVATURE_SIGMA)
    corner_end = extent_of_bend(curvature, peak_index(curvature, steepest, flattest + 1, 1.0))[1]
    in_corner = peak_index(slope, steepest, min(corner_end, flattest) + 1, 1.0)
    dominates = slope[in_corner] - slope[steepest] > _CORNER_SHARE * (slope[flattest] - slope[steepest])
    return in_corner if dominates else flattest


@kernel
def mark_in_bend(wave: Floats, first: int, last: int, blur: float) -> tuple[float, bool]:
    """The notch within a bend, and whether the wave has a minimum there.

    The mark slides from the minimum to the middle of the bend as the rebound fades. Switching
    between two rules would make it jump whenever a shallow minimum came and went.
    """
    slope = gaussian_slope(wave, blur * max(_SIGMA_PER_WIDTH * (last - first), _MIN_SIGMA))
    steepest = peak_index(slope, first, (first + last) // 2 + 1, -1.0)
    flattest = _end_of_recovery(slope, steepest, last)
    fall, after = slope[steepest], slope[flattest]
    if fall >= 0 or after <= fall:
        return np.nan, False
    recovery = min(max(_MOST_RECOVERY - after / fall, _LEAST_RECOVERY), _MOST_RECOVERY)
    level = min(fall + recovery * (after - fall), 0.0)
    i = steepest
    while slope[i + 1] < level:
        i += 1
    return i + (level - slope[i]) / (slope[i + 1] - slope[i]), after > 0
