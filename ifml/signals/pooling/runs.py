"""Pool all the usable beats of a recording, and keep runs of neighbouring beats apart for resampling."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ifml.core.arrays import Floats, Ints
from ifml.signals.dsp.trace import Trace
from ifml.signals.onsets.rhythm import expected_ejection
from ifml.signals.pooling.curves import Pool, detailed_curve, detailed_penalty, plain_curve
from ifml.signals.pooling.overlay import EJECTION_STEPS, Axis, Marks, overlay, read_stretch
from ifml.signals.pooling.pool import first_scaling, pool_beats, rescaled, sums_by_group

_PERIODS_AT_ONCE = 256  # bounds the memory, whatever the length of the recording
# Neighbouring beats are alike, so they are resampled in runs. Long recordings get long runs, which keep
# slow changes within the interval.
_BEATS_PER_RUN, _FEWEST_RUNS, _MOST_RUNS = 3, 8, 32
_TRIMMED = 10  # per cent at either end, so that one stray mark does not move a mean


@dataclass(frozen=True)
class PooledRuns:
    """Times are in steps, as in `overlay`. Arrays have one entry per run."""

    sums: Floats
    beats: Ints
    notch: Floats  # mean time from foot to notch
    period: Floats
    axis: Axis
    step_s: float
    interval: float  # between the recording's samples
    noise: float  # as in `Pool`
    level: float  # of the foot, in the recording's unit
    height: float

    @cached_property
    def pool(self) -> Pool:
        """All the runs together."""
        return Pool(self.sums.sum(axis=0), self.noise, self.interval)

    @cached_property
    def penalty(self) -> Floats:
        return detailed_penalty(self.pool)

    @cached_property
    def curve(self) -> Floats:
        """The pooled beat at every step of the axis."""
        return detailed_curve(self.pool, self.penalty)


def pool_runs(trace: Trace, marks_s: Marks) -> PooledRuns:
    """Pool beats at their marks, which are in seconds and in order of time."""
    count = len(marks_s.onset)
    runs = np.arange(count) * _number_of_runs(count) // count
    beats = np.bincount(runs)
    notch_s, period_s = (_trimmed(times - marks_s.onset) for times in (marks_s.notch, marks_s.end))
    step = float(expected_ejection(period_s.mean() * trace.fs, trace.fs)) / EJECTION_STEPS
    step_s = step / trace.fs
    axis = Axis(notch_s.mean() / step_s, period_s.mean() / step_s)

    sums = None
    levels, heights, noises = np.empty((3, count))
    for part in _parts(marks_s.onset, period_s.mean()):
        marks = Marks(*(times[part] / step_s for times in marks_s))
        trusted = np.ones(len(marks.onset), np.bool_)
        stretch = read_stretch(trace, step, marks.onset, marks.end, trusted)
        samples = overlay(stretch, marks, axis)
        scaling = first_scaling(samples, trusted)
        curve = plain_curve(pool_beats(samples, scaling, axis, stretch.interval))
        scaling = rescaled(samples, curve, axis, stretch.interval, trusted, scaling)
        own_sums = sums_by_group(samples, scaling, axis, runs[part] - runs[part.start])
        if sums is None:
            sums = np.zeros((len(beats), *own_sums.shape[1:]))
        sums[runs[part.start] :][: len(own_sums)] += own_sums
        levels[part] = (stretch.level + scaling.offset) * stretch.unit
        heights[part], noises[part] = scaling.gain * stretch.unit, scaling.noise
    assert sums is not None
    notch, period = (np.bincount(runs, times / step_s) / beats for times in (notch_s, period_s))
    usual = (float(np.median(values)) for values in (noises, levels, heights))
    return PooledRuns(sums, beats, notch, period, axis, step_s, stretch.interval, *usual)


def _number_of_runs(beats: int) -> int:
    return min(max(beats // _BEATS_PER_RUN, _FEWEST_RUNS), _MOST_RUNS, beats)


def _trimmed(values: Floats) -> Floats:
    return values.clip(*np.percentile(values, [_TRIMMED, 100 - _TRIMMED]))


def _parts(onsets: Floats, period: float) -> list[slice]:
    """The beats within each of some equal stretches of time."""
    parts = int((onsets[-1] - onsets[0]) / (_PERIODS_AT_ONCE * period)) + 1
    starts = np.unique(onsets.searchsorted(np.linspace(onsets[0], onsets[-1], parts, endpoint=False)))
    return [slice(start, stop) for start, stop in zip(starts, [*starts[1:], len(onsets)], strict=True)]
