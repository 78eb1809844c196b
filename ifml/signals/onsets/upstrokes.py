"""Tell systolic upstrokes from dicrotic waves and ripples. Times are in samples."""

import numpy as np

from ifml.core.arrays import Floats, Ints
from ifml.core.jit import kernel
from ifml.signals.dsp.filters import median, peak_index, rise_across, running_median, segment_maxima

CONTEXT_PERIODS = 5  # how much signal either side a decision rests on
REFRACTORY = 0.7  # of the ejection time

_SLOPE_WIDTH = 1 / 6  # of the ejection time
_SEGMENT_PERIODS = 1.25
_SEGMENTS_EITHER_SIDE = 3
# Steepness as a share of the usual upstroke's.
_CLEAR = 0.3
_FAINT = 0.1
_PAUSE_PERIODS = 1.5
# A rise this much weaker than a neighbour close before or after it is part of that neighbour's beat.
_SUBORDINATE = 0.7
_DICROTIC_REACH_S = 0.45
_DICROTIC_REACH_PERIODS = (0.45, 0.72)
_PRESYSTOLIC_REACH_PERIODS = 0.35
_LOWER = 0.85  # of the height of the beats on either side
_LATE = 0.9  # the interval after, over the interval before
_RHYTHM_BEATS = 12  # on either side
_STEADY, _STEADY_SHARE = 0.1, 0.6  # so close to the median interval, for so many of the beats
_ON_TIME = 0.2  # of the period
_DOMINANT = 1.5  # times as steep as the upstroke that is on time


@kernel
def _slope_peaks(slope: Floats, refractory: float) -> Ints:
    """Positive maxima of the slope, keeping the steeper of any two that are too close to be beats."""
    peaks = np.empty(len(slope), np.int64)
    count, last = 0, len(slope) - 1
    for i in range(len(slope)):
        if slope[i] <= 0 or slope[i] < slope[max(i - 1, 0)] or slope[i] < slope[min(i + 1, last)]:
            continue
        if count == 0 or i - peaks[count - 1] > refractory:
            peaks[count] = i
            count += 1
        elif slope[i] > slope[peaks[count - 1]]:
            peaks[count - 1] = i
    return peaks[:count]


@kernel
def _relative_steepness(slope: Floats, peaks: Ints, period: float) -> Floats:
    """Each peak over the usual upstroke near it. A median, so it recovers at once after a burst."""
    maxima = segment_maxima(slope, _SEGMENT_PERIODS * period)
    usual = running_median(maxima, _SEGMENTS_EITHER_SIDE)
    steepness = np.empty(len(peaks))
    for i, peak in enumerate(peaks):
        segment = peak * len(maxima) // len(slope)
        steepness[i] = slope[peak] / usual[segment] if usual[segment] > 0 else 1.0
        # A beat may share its segment with the start or end of a burst.
        for beside in (usual[max(segment - 1, 0)], usual[min(segment + 1, len(usual) - 1)]):
            if beside < _CLEAR * usual[segment] and _SUBORDINATE < slope[peak] / beside < 1 / _SUBORDINATE:
                steepness[i] = slope[peak] / beside
    return steepness


@kernel
def _is_subordinate(
    slope: Floats, peaks: Ints, steepness: Floats, i: int, before: float, after: float
) -> bool:
    """Whether a much steeper upstroke lies within `before` or `after` samples of peak `i`."""
    first = i
    while first > 0 and peaks[i] - peaks[first - 1] < before:
        first -= 1
    if peaks[i] < before and steepness[i] < _SUBORDINATE:
        return True  # perhaps the dicrotic wave of a beat that began before the recording
    for other in range(first, len(peaks)):
        if peaks[other] - peaks[i] > after:
            break
        if slope[peaks[i]] < _SUBORDINATE * slope[peaks[other]] and steepness[i] < _SUBORDINATE:
            return True
    return False


@kernel
def _steep_rises(slope: Floats, peaks: Ints, period: float, fs: float) -> Ints:
    """The peaks that are steep enough to be upstrokes, and not in the shadow of a steeper one."""
    steepness = _relative_steepness(slope, peaks, period)
    least, most = _DICROTIC_REACH_PERIODS
    before = min(max(_DICROTIC_REACH_S * fs, least * period), most * period)
    after = _PRESYSTOLIC_REACH_PERIODS * period

    upstrokes = np.empty(len(peaks), np.int64)
    count, faint = 0, -1
    for i in range(len(peaks)):
        if steepness[i] < _FAINT or _is_subordinate(slope, peaks, steepness, i, before, after):
            continue
        if steepness[i] < _CLEAR:
            if faint < 0 or steepness[i] > steepness[faint]:
                faint = i
            continue
        # A faint rise counts only where the rhythm leaves room for a beat.
        if faint >= 0 and count > 0 and peaks[i] - upstrokes[count - 1] > _PAUSE_PERIODS * period:
            upstrokes[count] = peaks[faint]
            count += 1
        upstrokes[count] = peaks[i]
        count, faint = count + 1, -1
    return upstrokes[:count]


@kernel
def _trough_and_height(values: Floats, upstroke: int, reach: int) -> tuple[int, float]:
    trough = peak_index(values, max(upstroke - reach, 0), upstroke, -1.0)
    top = peak_index(values, upstroke, min(upstroke + reach, len(values)), 1.0)
    return trough, values[top] - values[trough]


@kernel
def _without_dicrotic_waves(values: Floats, upstrokes: Ints, fs: float) -> Ints:
    """Drop tall dicrotic waves. They come late between two beats, whereas a premature beat comes early."""
    keep = np.ones(len(upstrokes), np.bool_)
    for i in range(1, len(upstrokes) - 1):
        if upstrokes[i] - upstrokes[i - 1] >= _DICROTIC_REACH_S * fs:
            continue
        reach = (upstrokes[i + 1] - upstrokes[i - 1]) // 4
        previous, previous_height = _trough_and_height(values, upstrokes[i - 1], reach)
        this, height = _trough_and_height(values, upstrokes[i], reach)
        following, following_height = _trough_and_height(values, upstrokes[i + 1], reach)
        late = following - this < _LATE * (this - previous)
        keep[i] = not (late and height < _LOWER * min(previous_height, following_height))
    return upstrokes[keep]


@kernel
def _without_intruders(slope: Floats, upstrokes: Ints) -> Ints:
    """Drop rises that split one beat of an otherwise steady rhythm."""
    intervals = np.empty(max(len(upstrokes) - 1, 0))
    for i in range(len(intervals)):
        intervals[i] = upstrokes[i + 1] - upstrokes[i]
    keep = np.ones(len(upstrokes), np.bool_)
    previous = 0
    for i in range(1, len(upstrokes) - 1):
        nearby = intervals[max(i - _RHYTHM_BEATS, 0) : i + _RHYTHM_BEATS]
        usual = median(nearby)
        steady = 0
        for interval in nearby:
            steady += abs(interval - usual) < _STEADY * usual
        due = upstrokes[previous] + usual
        next_is_due = upstrokes[i + 1] - due < min(due - upstrokes[i], _ON_TIME * usual)
        dominant = slope[upstrokes[i]] > _DOMINANT * slope[upstrokes[i + 1]]
        if steady >= _STEADY_SHARE * len(nearby) and next_is_due and not dominant:
            keep[i] = False
        else:
            previous = i
    return upstrokes[keep]


@kernel
def find_upstrokes(values: Floats, period: float, ejection: float, fs: float) -> Ints:
    """A sample on the steep part of each upstroke."""
    slope = rise_across(values, max(int(_SLOPE_WIDTH * ejection + 0.5), 1))
    upstrokes = _steep_rises(slope, _slope_peaks(slope, REFRACTORY * ejection), period, fs)
    return _without_intruders(slope, _without_dicrotic_waves(values, upstrokes, fs))
