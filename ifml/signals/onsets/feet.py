"""The foot of each upstroke: the last moment at which the slope is a tenth of its steepest."""

from typing import NamedTuple

import numpy as np

from ifml.core.arrays import Floats, Ints
from ifml.core.jit import kernel
from ifml.signals.dsp.filters import gaussian_slope, median, peak_index
from ifml.signals.dsp.resampling import resample
from ifml.signals.dsp.trace import Trace
from ifml.signals.onsets.rhythm import PeriodRange, expected_ejection, window_periods
from ifml.signals.onsets.upstrokes import CONTEXT_PERIODS, REFRACTORY, find_upstrokes

_MIN_BEATS_FOR_PERIOD = 3
_FOOT_SLOPE = 0.1  # of the steepest
# The upstroke is resampled so that the expected ejection time takes this many steps.
_STEPS = 80
_STEPS_BEFORE, _STEPS_AFTER = 64, 16
# A pause with so steep a rise so shortly before it is an anacrotic shoulder, not the foot.
_SHOULDER_SLOPE, _SHOULDER_STEPS = 0.25, 10
_MIN_SIGMA, _MAX_SIGMA = 1.0, 5.0  # steps
_TOLERATED_SLOPE_NOISE = 0.04  # of the steepest slope


class Feet(NamedTuple):
    """For each upstroke, in samples: its foot, the middle of its rise, and the rough period there."""

    foot: Floats
    middle: Floats
    period: Floats


def find_feet(trace: Trace, allowed: PeriodRange) -> Feet:
    """Find the upstrokes window by window, each at its own time scale."""
    periods = window_periods(trace, allowed)
    ejections = expected_ejection(periods, trace.fs)
    found = []
    latest = -np.inf
    for (start, stop), period, ejection in zip(allowed.windows(len(trace)), periods, ejections, strict=True):
        piece = trace.piece(start - CONTEXT_PERIODS * period, stop + CONTEXT_PERIODS * period)
        middles = find_upstrokes(piece.values, period, ejection, trace.fs) + piece.first
        # Windows overlap, since two of them may place an upstroke on different sides of their border.
        refractory = REFRACTORY * ejection
        middles = middles[(middles > max(start - refractory, latest + refractory)) & (middles < stop)]
        feet = _feet_before(piece.values, middles - piece.first, ejection / _STEPS) + piece.first
        if len(middles) > _MIN_BEATS_FOR_PERIOD:
            period = median(np.subtract(middles[1:], middles[:-1], dtype=np.float64))
        found.append([feet, middles, np.full(len(feet), period)])
        latest = middles[-1] if len(middles) else latest
    columns = np.concatenate(found, axis=1)
    in_order = np.diff(np.maximum.accumulate(columns[0]), prepend=-np.inf) >= 1
    return Feet(*columns[:, in_order])


@kernel
def _feet_before(values: Floats, middles: Ints, step: float) -> Floats:
    feet = np.empty(len(middles))
    for i, middle in enumerate(middles):
        start = middle - _STEPS_BEFORE * step
        upstroke = resample(values, start, step, _STEPS_BEFORE + _STEPS_AFTER)
        feet[i] = start + step * _foot_of(gaussian_slope(upstroke, _smoothing_for(upstroke)))
    return feet


@kernel
def _smoothing_for(upstroke: Floats) -> float:
    """The least smoothing that keeps noise well below the foot's slope, since smoothing blurs a corner."""
    fine, coarse = gaussian_slope(upstroke, _MIN_SIGMA), gaussian_slope(upstroke, 2 * _MIN_SIGMA)
    diastole = _STEPS_BEFORE // 2
    power = 0.0
    for i in range(diastole):
        power += (fine[i] - coarse[i]) ** 2 / diastole
    steepest = coarse[peak_index(coarse, diastole, len(coarse), 1.0)]
    if steepest <= 0:
        return _MAX_SIGMA
    # The slope of white noise falls as sigma ** -1.5.
    sigma = _MIN_SIGMA * (np.sqrt(power) / steepest / _TOLERATED_SLOPE_NOISE) ** (2 / 3)
    return min(max(sigma, _MIN_SIGMA), _MAX_SIGMA)


@kernel
def _foot_of(slope: Floats) -> float:
    steepest = peak_index(slope, _STEPS_BEFORE - _STEPS_AFTER, len(slope), 1.0)
    level = _FOOT_SLOPE * slope[steepest]
    for i in range(steepest - 1, -1, -1):
        if slope[i] <= level < slope[i + 1]:
            just_before = slope[peak_index(slope, max(i - _SHOULDER_STEPS, 0), i + 1, 1.0)]
            if just_before < _SHOULDER_SLOPE * slope[steepest]:
                return i + (level - slope[i]) / (slope[i + 1] - slope[i])
    # On a climbing baseline the slope never gets that low.
    return float(peak_index(slope, 0, steepest, -1.0))
