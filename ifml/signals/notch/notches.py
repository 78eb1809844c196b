"""The dicrotic notch of one finely resolved beat."""

from enum import IntEnum

import numpy as np

from ifml.core.arrays import Floats
from ifml.core.jit import kernel
from ifml.signals.dsp.filters import gaussian_slope, peak_index
from ifml.signals.dsp.resampling import resample
from ifml.signals.notch.bends import FINE, STEPS, centre_of_bend, extent_of_bend, likeliest_bend, mark_in_bend

_SEARCHED = 9 * STEPS // 4
_BEFORE_NEXT_FOOT = 3  # steps that the next upstroke blurs
_SIGMA = 1.0  # steps
_HALF_WINDOW = FINE * STEPS * 5 // 8  # fine steps


class NotchKind(IntEnum):
    NONE = 0
    MINIMUM = 1
    INFLECTION = 2


@kernel
def notch_of(
    curve: Floats, foot: float, period: float, ejection: float, near: float, spread: float, blur: float
) -> tuple[float, bool]:
    """Where the notch is, or NaN, and whether the wave has a minimum there.

    `ejection` is the expected ejection time, and bends at `near` times that after the foot are preferred,
    within a log-normal `spread`. A `blur` above 1 smooths the slope so many times as much.
    """
    step = ejection / STEPS
    count = int(min(period / step - _BEFORE_NEXT_FOOT, _SEARCHED))
    if count < STEPS // 2:
        return np.nan, False
    slope = gaussian_slope(resample(curve, foot, step, count + _BEFORE_NEXT_FOOT), blur * _SIGMA)[:count]
    steepest = slope[peak_index(slope, 0, count, 1.0)]
    if not steepest > 0:
        return np.nan, False
    for i in range(count):
        slope[i] /= steepest
    curvature = gaussian_slope(slope, _SIGMA)
    peak = likeliest_bend(slope, curvature, near * STEPS, spread)
    if peak < 0:
        return np.nan, False

    first, last = extent_of_bend(curvature, peak)
    centre = centre_of_bend(curvature, first, last)
    fine_step = step / FINE
    start = foot + centre * step - _HALF_WINDOW * fine_step
    mark, is_minimum = mark_in_bend(
        resample(curve, start, fine_step, 2 * _HALF_WINDOW + 1),
        _HALF_WINDOW - min(round(FINE * (centre - first)), _HALF_WINDOW),
        _HALF_WINDOW + min(round(FINE * (last - centre)), _HALF_WINDOW),
        blur,
    )
    return start + mark * fine_step, is_minimum
