"""Intersecting-tangent feet, the usual marks for a transit time."""

import numpy as np
from numpy.typing import ArrayLike

from ifml.core.arrays import Floats
from ifml.core.errors import IfmlError
from ifml.signals.dsp.filters import between_samples, gaussian_slope
from ifml.signals.dsp.resampling import resample
from ifml.signals.dsp.trace import Trace
from ifml.signals.onsets.rhythm import expected_ejection

_LONGEST_PERIOD_S = 3.0
# Each upstroke is resampled so that the expected ejection time takes this many steps.
_STEPS = 160
_STEPS_BEFORE = 16
_SIGMA = 2.0  # steps
_SEARCHED = 0.6  # of the period


def tangent_feet(signal: ArrayLike, fs: float, onsets_s: ArrayLike) -> Floats:
    """Time at which the tangent to each upstroke crosses the level of the minimum before it.

    Parameters
    ----------
    signal : array_like, 1-D
        An upright pulse wave in any unit.
    fs : float
        Sampling rate in Hz.
    onsets_s : array_like, 1-D
        Times in seconds, each at the start of an upstroke or up to about half a beat before it. So
        the onsets of a proximal signal also serve for a distal one.

    Returns
    -------
    numpy.ndarray
        A time in seconds for each onset; NaN where no upstroke follows or a sample of it is missing.
    """
    trace = Trace.checked(signal, fs)
    onsets = np.atleast_1d(np.asarray(onsets_s, dtype=np.float64)) * trace.fs
    if onsets.ndim != 1:
        raise IfmlError(f"onsets_s has shape {onsets.shape}; it must be 1-D")
    inside = (onsets > -1) & (onsets < len(trace) - 1)
    intervals = np.diff(np.unique(onsets[inside]))
    period = min(np.median(intervals) if len(intervals) else len(trace), _LONGEST_PERIOD_S * trace.fs)
    feet = np.full(len(onsets), np.nan)
    feet[inside] = [_tangent_foot(trace, onset, period) for onset in onsets[inside]]
    return feet / trace.fs


def _tangent_foot(trace: Trace, onset: float, period: float) -> float:
    step = float(expected_ejection(period, trace.fs)) / _STEPS
    start, stop = onset - _STEPS_BEFORE * step, onset + _SEARCHED * period
    piece = trace.piece(start - 2, stop + 3)
    wave = resample(piece.values, start - piece.first, step, int((stop - start) / step))
    slope = gaussian_slope(wave, _SIGMA)
    # The first clear rise, in case the search reaches the next beat, and then its steepest point.
    rising = int(np.argmax(slope > slope.max() / 2))
    steepest = rising + int(np.argmax(slope[rising : rising + _STEPS // 2]))
    if slope[steepest] <= 0:
        return np.nan
    earliest = max(steepest - _STEPS // 2, 0)
    used = (start - piece.first + step * np.array([earliest, steepest + _STEPS_BEFORE])).clip(0).astype(int)
    if piece.missing[used[0] : used[1] + 1].any():
        return np.nan
    touch = between_samples(slope, steepest)
    height = np.interp(touch, np.arange(len(wave)), wave) - wave[earliest : steepest + 1].min()
    return float(start + step * (touch - height / slope[steepest]))
