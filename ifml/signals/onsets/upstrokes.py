"""Tell systolic upstrokes from shoulders, dicrotic waves and ripples.

The wave comes on a grid on which the expected ejection time takes `STEPS` steps, so that one set of
widths serves a mouse and a person.
"""

from dataclasses import dataclass, replace

import numpy as np

from ifml.core.arrays import Bools, Floats, Ints
from ifml.signals.dsp.filters import rise_across, running_median, without_dips
from ifml.signals.onsets.rhythm import DICROTIC_S

STEPS = 18
REFRACTORY = 0.7  # of the ejection time; two rises this close are parts of one upstroke
CONTEXT_PERIODS = 6  # how much signal on either side a decision rests on

_NARROW_DIP_STEPS = 7  # a narrower dip is a notch or a stray sample, whose rebound is no upstroke
_SLOPE_STEPS = 3
_RISE_STEPS = 12  # a rise starts and ends within so many steps of its steepest
_SEGMENT_PERIODS = 1.25  # long enough to hold an upstroke
_SEGMENTS_EITHER_SIDE = 3
# Steepness as a share of the usual upstroke's: enough for a beat, and enough for a beat in a pause.
_CLEAR, _FAINT = 0.3, 0.1
_PAUSE_PERIODS = 1.5
_MUCH_WEAKER = 0.7
# The dicrotic wave of a very slow heart comes later than `DICROTIC_S`, and that of a fast one sooner.
_DICROTIC_EJECTIONS, _DICROTIC_PERIODS = 1.15, 0.72
_PRESYSTOLIC_PERIODS = 0.35
_LONGEST_EJECTION_S = 0.4
# As shares of the height of two rises together: the second starts so high, and the first reaches so high.
_RAISED, _SYSTOLIC_HUMP = 0.25, 0.45
_ONE_BEAT = 1.2  # periods
_RHYTHM_REACH = 12  # intervals on either side
_STEADY = 0.1  # in a steady rhythm most intervals are within this share of the median
_LOWER = 0.9  # of the height of the rises on either side
_LATE = 0.9  # the interval after a rise, over the interval before it


@dataclass(frozen=True)
class Rises:
    """Candidates for upstrokes. Times are in steps of the grid."""

    start: Ints  # the lowest step just before it
    at: Ints  # the steepest step
    steepness: Floats
    trough: Floats  # the level just before
    peak: Floats  # the level just after
    period: Floats
    second: Floats  # the length of one second

    def __getitem__(self, rows: Bools | Ints | slice) -> "Rises":
        return Rises(*(column[rows] for column in vars(self).values()))


def find_upstrokes(wave: Floats, period: Floats, second: Floats) -> Ints:
    """The steepest step of each upstroke. `period` and `second` give those lengths at each step."""
    filled = without_dips(wave, _NARROW_DIP_STEPS)
    slope = rise_across(filled, _SLOPE_STEPS)
    at = _steepest_steps(slope)
    if len(at) == 0:
        return at
    before, after = _around(wave, at, -_RISE_STEPS), _around(wave, at, _RISE_STEPS)
    start = at - before.argmin(axis=0)
    rises = Rises(start, at, slope[at], before.min(axis=0), after.max(axis=0), period[at], second[at])
    rises = _steep_enough(_without_riding_waves(rises, filled), slope, period)
    # Filling a sharp foot delays the steepest step a little, so take it from the wave itself.
    at = _without_extra_rises(rises).at
    return (at - _around(rise_across(wave, _SLOPE_STEPS), at, -_SLOPE_STEPS).argmax(axis=0)).clip(0)


def _around(wave: Floats, at: Ints, reach: int) -> Floats:
    """A column for each of `at`, with the steps that follow it, or precede it if `reach` is negative."""
    return wave.take(at + np.arange(0, reach, np.sign(reach))[:, None], mode="clip")


def _steepest_steps(slope: Floats) -> Ints:
    """Positive maxima of the slope, keeping the steeper of any two that are too close to be beats."""
    padded = np.concatenate([[0.0], slope, [0.0]])
    at = np.flatnonzero((slope > 0) & (slope > padded[:-2]) & (slope >= padded[2:]))
    reach = np.full(len(at), REFRACTORY * STEPS)
    return at[slope[at] >= _steepest_within(at, slope[at], reach, reach)]


def _steepest_within(at: Ints, steepness: Floats, before: Floats, after: Floats) -> Floats:
    """For each rise, the greatest steepness from `before` steps before it to `after` steps after it."""
    steepest, reach = steepness.copy(), np.maximum(before, after).max(initial=0)
    for shift in range(1, len(at)):
        apart = at[shift:] - at[:-shift]
        if apart.min() > reach:
            break
        np.maximum(steepest[shift:], steepness[:-shift] * (apart < before[shift:]), out=steepest[shift:])
        np.maximum(steepest[:-shift], steepness[shift:] * (apart < after[:-shift]), out=steepest[:-shift])
    return steepest


def _without_riding_waves(rises: Rises, wave: Floats) -> Rises:
    """Join a rise that starts on the back of a systole to that systole, however steep it is.

    A late systolic peak, the rebound from a deep notch and the wave of a balloon pump all do.
    """
    first, then = rises[:-1], rises[1:]
    height = np.maximum(first.peak, then.peak) - first.trough
    diastolic = np.maximum(first.trough, _around(wave, then.at, 3 * STEPS).min(axis=0))
    rides = (
        (then.at - first.at < np.minimum(_LONGEST_EJECTION_S * then.second, _ONE_BEAT * then.period))
        & (_around(wave, then.at, -_RISE_STEPS).min(axis=0) - diastolic > _RAISED * height)
        & (first.peak - first.trough > _SYSTOLIC_HUMP * height)
    )
    kept = np.flatnonzero(np.append(True, ~rides))
    return replace(rises[kept], steepness=np.maximum.reduceat(rises.steepness, kept))


def _steep_enough(rises: Rises, slope: Floats, period: Floats) -> Rises:
    """The rises that are about as steep as the upstrokes nearby, and not overshadowed by one."""
    dicrotic = np.maximum(DICROTIC_S * rises.second, _DICROTIC_EJECTIONS * STEPS)
    dicrotic = np.minimum(dicrotic, _DICROTIC_PERIODS * rises.period)
    just_before = _steepest_within(rises.at, rises.steepness, dicrotic, np.zeros(len(dicrotic)))
    usual = _usual_steepness(slope, period, rises.at, just_before)
    shadow = _steepest_within(rises.at, rises.steepness, dicrotic, _PRESYSTOLIC_PERIODS * rises.period)
    # The first rise may be the dicrotic wave of a beat that began before the recording.
    shadow = np.where(rises.at < dicrotic, usual, np.minimum(shadow, usual))
    free = rises.steepness >= _MUCH_WEAKER * shadow
    clear = free & (rises.steepness >= _CLEAR * usual)
    faint = np.flatnonzero(free & ~clear & (rises.steepness >= _FAINT * usual))

    # The steepest faint rise of a pause counts too, since the rhythm leaves room for a beat there.
    faint = faint[np.argsort(-rises.steepness[faint])]
    pause, steepest = np.unique(np.cumsum(clear)[faint], return_index=True)
    lengths = np.concatenate([[0], np.diff(rises.at[clear]), [0]])
    faint = faint[steepest]
    clear[faint] = lengths[pause] > _PAUSE_PERIODS * rises.period[faint]
    return rises[clear]


def _usual_steepness(slope: Floats, period: Floats, at: Ints, own: Floats) -> Floats:
    """The median of `own` and the steepest slopes of the segments around, which a burst cannot move."""
    elapsed = np.cumsum(1 / period) / _SEGMENT_PERIODS
    count = max(int(elapsed[-1]), 1)
    starts = np.unique(np.searchsorted(elapsed, np.arange(count) * elapsed[-1] / count))
    maxima = np.pad(np.maximum.reduceat(slope, starts), _SEGMENTS_EITHER_SIDE, "reflect")
    others = np.delete(np.arange(2 * _SEGMENTS_EITHER_SIDE + 1), _SEGMENTS_EITHER_SIDE)
    around = np.sort(maxima[np.arange(len(starts))[:, None] + others])
    segment = np.searchsorted(starts, at, "right") - 1
    return own.clip(around[segment, _SEGMENTS_EITHER_SIDE - 1], around[segment, _SEGMENTS_EITHER_SIDE])


def _without_extra_rises(rises: Rises) -> Rises:
    """Drop each lesser rise that no pause follows, as one would follow a premature beat."""
    while len(rises.at) > 2:
        previous, this, following = rises[:-2], rises[1:-1], rises[2:]
        height = rises.peak - rises.trough
        intervals = np.diff(rises.start)
        before, after = intervals[:-1], intervals[1:]
        weakest = this.steepness < np.minimum(previous.steepness, following.steepness)
        one_beat = (1 + _STEADY) * _steady_interval(rises.at)[1:]
        splits_a_beat = weakest & (following.at - previous.at < one_beat)
        lower = height[1:-1] < _LOWER * np.minimum(height[:-2], height[2:])
        dicrotic = lower & (before < DICROTIC_S * this.second) & (after < _LATE * before)
        extra = splits_a_beat | dicrotic
        if not extra.any():
            break
        rises = rises[np.concatenate([[True], ~extra, [True]])]
    return rises


def _steady_interval(at: Ints) -> Floats:
    """The median of the intervals around each interval, or zero where the rhythm is not steady."""
    intervals = np.diff(at).astype(np.float64)
    usual = running_median(intervals, _RHYTHM_REACH)
    return usual * (running_median(np.abs(intervals - usual), _RHYTHM_REACH) < _STEADY * usual)
