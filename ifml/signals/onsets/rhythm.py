"""The time scale of a pulse, before any beat is known. Every later width follows from it."""

from dataclasses import dataclass
from math import inf

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from ifml.core.arrays import Floats
from ifml.core.errors import IfmlError
from ifml.signals.dsp.filters import rise_across, running_median
from ifml.signals.dsp.resampling import means_between
from ifml.signals.dsp.trace import PIECE_SAMPLES, Trace

DEFAULT_HEART_RATE_BPM = (20, 600)
_FASTEST_MOUSE_BPM = 900  # the default range stands for any heart, so it reaches this far
DICROTIC_S = 0.45  # a dicrotic wave has risen within this time of the upstroke; a later rise is a beat

_BIN = 0.25  # of the shortest period; a finer wiggle cannot be a beat
_LARGE_RISE = 0.5  # of the largest rise nearby; most dicrotic waves are lower, and most weak beats are not
_SIZE_REACH = 2  # stretches on either side, each as long as the longest period
_PERIOD_REACH = 4  # the same, for the period; long enough to outvote an artefact of ten seconds
_MOMENTS = 8  # at which the interval is read in each stretch
_MIN_STRETCH = 16  # samples
_NO_PULSE = 2.0  # an interval of so many longest periods is a dead line, and says nothing of the rhythm
# Ejection takes about 0.32 s at 60 beats a minute and shortens as the root of the period, until in
# small animals it is a fixed share of it.
_EJECTION_S_AT_1_HZ = 0.32
_MAX_EJECTION_SHARE = 0.45


@dataclass(frozen=True)
class PeriodRange:
    """The shortest and longest heart period allowed, in samples."""

    shortest: float
    longest: float

    @classmethod
    def from_bpm(cls, heart_rate_bpm: tuple[float, float], fs: float) -> "PeriodRange":
        problem = f"heart_rate_bpm is {heart_rate_bpm!r}; it must be (low, high) with 0 < low < high"
        try:
            low, high = map(float, heart_rate_bpm)
        except (TypeError, ValueError) as error:
            raise IfmlError(problem) from error
        if not 0 < low < high < inf:
            raise IfmlError(problem)
        if (low, high) == DEFAULT_HEART_RATE_BPM:
            high = _FASTEST_MOUSE_BPM
        return cls(60 * fs / high, 60 * fs / low)

    def stretches(self, samples: int) -> Floats:
        """Borders that divide a recording into equal stretches, each long enough to hold a beat."""
        return np.linspace(0, samples, max(int(samples / max(self.longest, _MIN_STRETCH)), 1) + 1)


@dataclass(frozen=True)
class Rhythm:
    """The usual period along a recording, in samples."""

    times: Floats
    periods: Floats

    def period_at(self, times: ArrayLike) -> Floats:
        return np.asarray(np.interp(np.asarray(times), self.times, self.periods))


def expected_ejection(period: ArrayLike, fs: float) -> Floats:
    """A typical ejection time for a heart period, both in samples."""
    period = np.asarray(period)
    return np.minimum(_EJECTION_S_AT_1_HZ * np.sqrt(period) * np.sqrt(fs), _MAX_EJECTION_SHARE * period)


def rough_rhythm(trace: Trace, allowed: PeriodRange) -> Rhythm:
    """The rhythm of the large rises. Unlike a spectrum, it needs no regular beat and ignores breathing."""
    borders = allowed.stretches(len(trace))
    count = len(borders) - 1
    per_piece = max(int(PIECE_SAMPLES / borders[1]), 4 * _SIZE_REACH)
    found = []
    for first in range(0, count, per_piece):
        stop = min(first + per_piece, count)
        with_context = borders[max(first - _SIZE_REACH - 1, 0) : stop + _SIZE_REACH + 2]
        times = _large_rises(trace, with_context, max(_BIN * allowed.shortest, 1.0))
        found.append(times[(times >= borders[first]) & (times < borders[stop])])
    return rhythm_of(np.concatenate(found), len(trace), allowed)


def rhythm_of(events: Floats, samples: int, allowed: PeriodRange) -> Rhythm:
    """The median length of the interval in which a moment lies, over the moments nearby.

    Counting time instead of intervals keeps a shoulder or a ripple, which splits off a short interval,
    from shortening the period.
    """
    borders = allowed.stretches(samples)
    # The two ends count as one interval, so that a single cycle gives its own length.
    ends = samples - np.ptp(events) if len(events) else samples
    intervals = np.concatenate([[ends], np.diff(events), [ends]])
    intervals[intervals > _NO_PULSE * allowed.longest] = np.nan
    moments = np.linspace(0, samples, 2 * _MOMENTS * (len(borders) - 1) + 1)[1::2]
    readings = np.pad(intervals[np.searchsorted(events, moments)], _PERIOD_REACH * _MOMENTS, "reflect")
    nearby = np.sort(sliding_window_view(readings, (2 * _PERIOD_REACH + 1) * _MOMENTS)[::_MOMENTS])
    periods = nearby[np.arange(len(nearby)), np.isfinite(nearby).sum(axis=1) // 2]  # NaN sorts last
    longest = max(min(allowed.longest, samples), 1.0)
    periods = np.clip(np.nan_to_num(periods, nan=longest), max(allowed.shortest, 1.0), longest)
    return Rhythm((borders[:-1] + borders[1:]) / 2, periods)


def _large_rises(trace: Trace, borders: Floats, step: float) -> Floats:
    """The middle of each unbroken rise that is about as large as the largest of the stretches nearby."""
    bins = step * np.arange(int(borders[0] / step), int(borders[-1] / step) + 2)
    piece = trace.piece(bins[0], bins[-1] + 2)
    wave = means_between(piece.values, bins - piece.first)
    slope = rise_across(wave, 1)
    rising = slope > 0
    starts, stops = np.flatnonzero(np.diff(rising, prepend=False, append=False)).reshape(-1, 2).T
    times = bins[(starts + stops) // 2]
    # Height alone would count a slow dicrotic wave, and steepness alone a ripple.
    sizes = np.sqrt(np.abs(wave[stops - 1] - wave[starts]) * np.maximum.reduceat(slope, starts))
    stretch = np.searchsorted(borders[1:-1], times, "right")
    largest = np.zeros(len(borders) - 1)
    np.maximum.at(largest, stretch, sizes)
    return times[sizes > _LARGE_RISE * running_median(largest, _SIZE_REACH)[stretch]]
