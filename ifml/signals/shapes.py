"""Whether each beat has the shape of a pulse, and of the beats around it."""

from typing import NamedTuple

import numpy as np

from ifml.core.arrays import Bools, Floats, Ints
from ifml.core.jit import kernel
from ifml.signals.filters import correlation, gaussian_slope, peak_index, resample
from ifml.signals.rhythm import expected_ejection
from ifml.signals.spans import Spans
from ifml.signals.trace import Trace

_NEIGHBOURS = 4  # on either side
# Beats are resampled so that the expected ejection time takes this many steps.
_STEPS = 16
_MIN_STEPS, _MAX_STEPS = 8, 160
_SIGMA = 1.0  # steps


class Shapes(NamedTuple):
    """Measures of each span; NaN for one that is not a beat."""

    likeness: Floats  # correlation of its slope with that of the second most similar neighbour
    travel: Floats  # total rise and fall over twice the range: 1 for a single hump
    fullness: Floats  # mean height above the foot during ejection, as a share of the range
    late_fall: Floats  # steepest fall late in the beat, over the steepest rise
    next_rise: Floats  # steepest rise just after its end, over its own


def measure_shapes(trace: Trace, spans: Spans) -> Shapes:
    steps = expected_ejection(spans.rough_period, trace.fs) / _STEPS
    is_beat = spans.is_beat
    parts = [
        _measure(piece.values, edges, steps[covered], is_beat[covered])[kept]
        for piece, edges, covered, kept in spans.pieces(trace, _NEIGHBOURS)
    ]
    return Shapes(*np.concatenate(parts).T)


@kernel
def _likeness(slopes: Floats, counts: Ints, beat: int) -> float:
    """Noise often resembles one neighbour by chance, while alternating beats resemble only some."""
    best = second = -1.0
    compared = 0
    for other in range(max(beat - _NEIGHBOURS, 0), min(beat + _NEIGHBOURS + 1, len(counts))):
        if other != beat and counts[other] > 0:
            r = correlation(slopes[beat, : counts[beat]], slopes[other, : counts[other]])
            best, second = max(best, r), max(second, min(best, r))
            compared += 1
    return second if compared > 2 else best if compared else np.nan


@kernel
def _measure(values: Floats, edges: Floats, steps: Floats, is_beat: Bools) -> Floats:
    measures = np.full((len(steps), 5), np.nan)
    slopes = np.empty((len(steps), _MAX_STEPS))
    counts = np.zeros(len(steps), np.int64)
    for i in range(len(steps)):
        count = int(min((edges[i + 1] - edges[i]) / steps[i], _MAX_STEPS))
        if not is_beat[i] or count < _MIN_STEPS:
            continue
        wave = resample(values, edges[i], steps[i], count + _STEPS // 2)
        slope = gaussian_slope(wave, _SIGMA)
        height = wave[peak_index(wave, 0, count, 1.0)] - wave[peak_index(wave, 0, count, -1.0)]
        rise = slope[peak_index(slope, 0, min(_STEPS, count), 1.0)]
        if height <= 0 or rise <= 0:
            continue
        counts[i] = count
        travel = fullness = 0.0
        for j in range(count):
            slopes[i, j] = slope[j] / rise
            travel += abs(wave[j + 1] - wave[j])
            fullness += wave[j] - wave[0] if j < _STEPS else 0.0
        measures[i, 1] = travel / (2 * height)
        measures[i, 2] = fullness / (_STEPS * height)
        measures[i, 3] = -slope[peak_index(slope, 3 * count // 4, count, -1.0)] / rise
        if edges[i + 1] + steps[i] * _STEPS / 2 < len(values):
            measures[i, 4] = slope[peak_index(slope, count, len(slope), 1.0)] / rise
    for i in range(len(steps)):
        if counts[i] > 0:
            measures[i, 0] = _likeness(slopes, counts, i)
    return measures
