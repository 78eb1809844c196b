"""Tell even sampling from uneven, and rounding from gaps, by a column of time stamps.

Stamps may be in any unit. They are worked through in windows, so that no second array of their size is made.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ifml.core.arrays import Floats, Ints

_WINDOW = 8192  # stamps; few enough that their rounding hardly changes within one window
_MISSED_SAMPLE = 1.5  # a step this many times the usual one has skipped a sample
_PAUSE = 2.5  # and this many is more than jitter, or one dropped camera frame
_JITTER = 0.02  # of a step: too little to be worth resampling
_ORDINARY_SPREAD = 0.75  # of the median step; a step farther from it is a dropped frame or a burst
_FEW_MISSES = 10  # rounding makes far more double steps than this
_MOST_REPEATS = 0.05  # as a share of the stamps; more means a clock that is coarser than the sampling
_UNEVEN_STEP_ERROR = 0.005  # uneven samples are interpolated, so any round rate this near will do
_RESOLUTION_STAMPS = 16  # at each end of a window: enough that their last digits are not all zero
_FLOAT32_ERROR = float(np.finfo(np.float32).eps)


@dataclass(frozen=True)
class Spacing:
    """How samples lie in time. They come in runs, with a gap between one run and the next."""

    step: float  # between samples, in the unit of the stamps
    step_error: float  # relative
    run_starts: Ints  # the first row of each run
    run_times: Floats | None  # when each run starts; None if the sampling is uneven
    is_coarse: bool = False  # stamps are shared or given on arrival, so they place no single sample


@dataclass(frozen=True)
class _Survey:
    """Figures for each window, since stamps written to a fixed number of digits coarsen along a file."""

    usual_step: Floats
    resolution: Floats
    coarsening: float  # of the resolution, over the whole file
    repeats: bool


def find_spacing(stamps: Floats) -> Spacing | None:
    """The spacing of stamps that never fall, or None if they repeat more than rounding explains."""
    if stamps[-1] == stamps[0]:
        return None
    survey = _survey(stamps)
    at_pauses, at_misses = (_run_starts(stamps, survey, factor) for factor in (_PAUSE, _MISSED_SAMPLE))
    # Rounding makes double steps too, but many of them, and so regularly that one line fits them all.
    few_misses = len(at_misses) - len(at_pauses) < _FEW_MISSES
    for starts in (at_misses, at_pauses) if few_misses else (at_pauses, at_misses):
        if spacing := _even_spacing(stamps, survey, starts):
            return spacing
    return None if survey.repeats else Spacing(_typical_step(stamps), _UNEVEN_STEP_ERROR, at_pauses, None)


def bridge_dropped_frames(stamps: Floats, spacing: Spacing) -> Spacing:
    """Count single missed samples as uneven timing rather than as gaps."""
    at_pauses = _run_starts(stamps, _survey(stamps), _PAUSE)
    if len(at_pauses) == len(spacing.run_starts):
        return spacing
    return replace(spacing, run_starts=at_pauses, run_times=None)


def steps_in_windows(stamps: Floats) -> Iterator[tuple[int, Floats]]:
    """Each window's first index, and the steps from each of its stamps to the next."""
    for first in range(0, len(stamps) - 1, _WINDOW):
        yield first, np.diff(stamps[first : first + _WINDOW + 1])


def _survey(stamps: Floats) -> _Survey:
    usual, resolution, repeated = [], [], 0
    for first, steps in steps_in_windows(stamps):
        rises = steps > 0
        repeated += len(steps) - int(rises.sum())
        usual.append(_lower_median(steps[rises]) if rises.any() else np.inf)
        distinct = stamps[first : first + len(steps)][rises]
        ends = distinct[:_RESOLUTION_STAMPS], distinct[-_RESOLUTION_STAMPS:]
        resolution.append([_resolution(end) for end in ends])
    if len(usual) > 1:
        usual[-1] = min(usual[-2:])  # the last window may hold nothing but a gap
    padded = np.pad(np.max(resolution, axis=1), 1, mode="edge")
    nearby = np.maximum.reduce([padded[:-2], padded[1:-1], padded[2:]])
    return _Survey(np.array(usual), nearby, float(np.ptp(resolution)), repeated > _MOST_REPEATS * len(stamps))


def _lower_median(steps: Floats) -> float:
    """Always one of the steps, and never halfway between two."""
    middle = (len(steps) - 1) // 2
    return float(np.partition(steps, middle)[middle])


def _resolution(distinct: Floats) -> float:
    """The last decimal place that the stamps use."""
    if len(distinct) < 2:
        return 0.0
    place = 10.0 ** np.floor(np.log10(np.diff(distinct).min()) + 0.01)
    for resolution in (place, place / 10, place / 100):
        multiples = distinct / resolution
        if np.abs(multiples - np.rint(multiples)).max() < 0.01:
            return float(resolution)
    return 0.0


def _run_starts(stamps: Floats, survey: _Survey, factor: float) -> Ints:
    longest = np.maximum(factor * survey.usual_step, _MISSED_SAMPLE * survey.resolution)
    windows = zip(steps_in_windows(stamps), longest, strict=True)
    after_gaps = [first + 1 + np.flatnonzero(steps > limit) for (first, steps), limit in windows]
    return np.concatenate([np.zeros(1, int), *after_gaps])


def _even_spacing(stamps: Floats, survey: _Survey, starts: Ints) -> Spacing | None:
    """One step for all runs, if it puts every sample where its stamp says, to within rounding."""
    first, last = starts, np.append(starts[1:], len(stamps)) - 1
    if survey.repeats:
        # A coarse clock is right only at the moments when it ticks.
        first = np.minimum(np.searchsorted(stamps, stamps[first], side="right"), last)
        last = np.maximum(np.searchsorted(stamps, stamps[last], side="left"), first)
    durations, counts = stamps[last] - stamps[first], (last - first).astype(float)
    duration = float(durations.sum())
    if duration == 0:
        return None
    # By least squares: rounding at the ends of short runs must not tilt a long one.
    step = float(counts @ durations / (counts @ counts))
    run_times = stamps[first] - (first - starts) * step
    leeway = 1.5 if survey.repeats else 1.1  # a tick is itself up to a sample late
    worst = 0.0
    for window, resolution in enumerate(survey.resolution):
        index = np.arange(window * _WINDOW, min((window + 1) * _WINDOW + 1, len(stamps)))
        run = np.searchsorted(starts, index, side="right") - 1
        error = np.abs(stamps[index] - run_times[run] - (index - starts[run]) * step).max()
        stored_error = _FLOAT32_ERROR * min(stamps[index[-1]] - stamps[0], len(stamps) * step)
        if error > leeway * resolution + _JITTER * step + stored_error:
            return None
        worst = max(worst, error)
    # Ticks place a clock to within a step, unless the two ends of a run were rounded differently.
    end_error = min(2 * worst, step + survey.coarsening)
    return Spacing(step, end_error * np.sqrt(len(starts)) / duration, starts, run_times, survey.repeats)


def _typical_step(stamps: Floats) -> float:
    """The mean step, apart from dropped frames and pauses."""
    every = max(1, len(stamps) // 1_000_000)
    steps = stamps[1::every] - stamps[:-1:every]
    median = _lower_median(steps[steps > 0])
    return float(steps[(np.abs(steps - median) < _ORDINARY_SPREAD * median)].mean())
