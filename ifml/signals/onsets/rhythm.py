"""The time scale of a pulse, before any beat is known. Every later width follows from it."""

from dataclasses import dataclass
from math import inf

import numpy as np
from numpy.typing import ArrayLike

from ifml.core.arrays import Floats
from ifml.core.errors import IfmlError
from ifml.core.jit import kernel
from ifml.signals.dsp.filters import median, rise_across
from ifml.signals.dsp.trace import Trace

_WINDOW_PERIODS = 4  # of the longest allowed
_MIN_WINDOW = 64  # samples
_SMOOTHING = 0.2  # of the shortest allowed period
_COMPARABLE_RISE = 0.65  # of a rise's height; a dicrotic wave is lower, the next beat is not
_LEAST_USUAL = 0.05  # of the tallest rise, in case most of the window is a dead line
_BINS_PER_OCTAVE = 8
_AGREEING_BINS = 3
_OWN_WINDOW_BONUS = 0.2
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
        return cls(60 * fs / high, 60 * fs / low)

    def windows(self, samples: int) -> list[tuple[int, int]]:
        """Start and stop of windows that each hold several beats. The last takes the remainder."""
        length = int(min(max(_WINDOW_PERIODS * self.longest, _MIN_WINDOW), samples))
        starts = range(0, samples - length + 1, length)
        return list(zip(starts, [*starts[1:], samples], strict=True))


def expected_ejection(period: ArrayLike, fs: float) -> Floats:
    """A typical ejection time for a heart period, both in samples."""
    period = np.asarray(period)
    return np.minimum(_EJECTION_S_AT_1_HZ * np.sqrt(period) * np.sqrt(fs), _MAX_EJECTION_SHARE * period)


def window_periods(trace: Trace, allowed: PeriodRange) -> Floats:
    """A rough period for each window. One spoilt by an artefact borrows from a steadier neighbour."""
    pieces = (trace.piece(*window) for window in allowed.windows(len(trace)))
    estimates = [rough_period(piece.values, allowed.shortest, allowed.longest) for piece in pieces]
    period, steadiness = np.pad(estimates, ((1, 1), (0, 0)), mode="edge").T
    choice = np.argmax([steadiness[:-2], steadiness[1:-1] + _OWN_WINDOW_BONUS, steadiness[2:]], axis=0)
    return period[np.arange(len(choice)) + choice]


@kernel
def _rises(slope: Floats) -> tuple[Floats, Floats]:
    """The steepest sample and the height of every unbroken rise."""
    times, heights = np.empty(len(slope)), np.empty(len(slope))
    count, steepest, height = 0, 0, 0.0
    for i in range(len(slope)):
        if slope[i] > 0:
            if height == 0 or slope[i] > slope[steepest]:
                steepest = i
            height += slope[i]
        if height > 0 and (slope[i] <= 0 or i == len(slope) - 1):
            times[count], heights[count] = steepest, height
            count, height = count + 1, 0.0
    return times[:count], heights[:count]


@kernel
def _usual_height(times: Floats, heights: Floats, samples: int, longest: float) -> float:
    """The median of the tallest rise in each stretch that is long enough to hold a beat."""
    tallest = np.zeros(max(int(samples / longest), 1))
    for i in range(len(times)):
        stretch = int(times[i]) * len(tallest) // samples
        tallest[stretch] = max(tallest[stretch], heights[i])
    return max(median(tallest), _LEAST_USUAL * tallest.max())


@kernel
def _wait_for_comparable(times: Floats, heights: Floats, index: int, samples: int) -> float:
    """Time to the next rise of comparable height. It wraps round, so a single cycle gives its length."""
    for later in range(index + 1, index + len(times)):
        if heights[later % len(times)] >= _COMPARABLE_RISE * heights[index]:
            return (times[later % len(times)] - times[index]) % samples
    return float(samples)


@kernel
def rough_period(values: Floats, shortest: float, longest: float) -> tuple[float, float]:
    """The usual time between large rises, and the share of the window (0 to 1) that keeps to it.

    Unlike a spectrum or an autocorrelation, this needs no regular rhythm and ignores breathing.
    """
    longest = max(min(longest, len(values)), 1.0)
    shortest = min(max(shortest, 1.0), longest)
    times, heights = _rises(rise_across(values, max(int(_SMOOTHING * shortest + 0.5), 1)))
    if len(times) == 0:
        return longest, 0.0
    usual_height = _usual_height(times, heights, len(values), longest)

    bins = int(_BINS_PER_OCTAVE * np.log2(longest / shortest) + 0.5) + 1
    votes, covered = np.zeros(bins), np.zeros(bins)
    for i in range(len(times)):
        wait = _wait_for_comparable(times, heights, i, len(values))
        slot = max(int(_BINS_PER_OCTAVE * np.log2(wait / shortest) + 0.5), 0)
        # Capped, so that a few huge artefacts cannot outvote the beats.
        height = min(heights[i] / usual_height, 1.0)
        votes[min(slot, bins - 1)] += height**2
        if slot <= bins and height > _COMPARABLE_RISE:
            covered[min(slot, bins - 1)] += wait

    middle, remaining = 0, votes.sum() / 2 - votes[0]
    while remaining > 0:
        middle += 1
        remaining -= votes[middle]
    steady = covered[max(middle - _AGREEING_BINS, 0) : middle + _AGREEING_BINS + 1].sum()
    return shortest * 2 ** (middle / _BINS_PER_OCTAVE), min(steady / len(values), 1.0)
