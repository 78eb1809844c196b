"""Whether each beat has the shape of a pulse, and of the beats around it."""

from typing import NamedTuple

import numpy as np

from ifml.core.arrays import Bools, Floats, Ints
from ifml.core.jit import kernel
from ifml.signals.dsp.filters import correlation, gaussian_slope, peak_index
from ifml.signals.dsp.resampling import resample
from ifml.signals.dsp.trace import Trace
from ifml.signals.onsets.rhythm import expected_ejection
from ifml.signals.onsets.spans import Spans

_NEIGHBOURS = 4  # on either side
# Beats are resampled so that the expected ejection time takes this many steps.
_STEPS = 24
_MIN_STEPS, _MAX_STEPS = 12, 240
_FINE_SIGMA, _SIGMA = 0.7, 1.5  # steps
_LAST_STEPS = 8
_AFTER_DICROTIC_RISE = 3 * _STEPS // 2


class Shapes(NamedTuple):
    """Measures of each span; NaN for one that is not a beat."""

    likeness: Floats  # correlation of its slope with that of the second most similar neighbour
    travel: Floats  # total rise and fall over twice the range: 1 for a single hump
    fullness: Floats  # mean height above the foot during ejection, as a share of the peak's
    fall_time: Floats  # time for its steepest fall to cross its range, over the ejection time
    late_fall: Floats  # steepest fall in its last quarter, over the steepest rise
    final_drop: Floats  # fall just before the next foot, as a share of the range
    next_rise: Floats  # steepest rise just after its end, over its own
    second_rise: Floats  # steepest rise too late for a dicrotic wave, over the first
    second_climb: Floats  # height gained from that late on, as a share of the range
    drift: Floats  # difference in level between its two feet, as a share of the range


def measure_shapes(trace: Trace, spans: Spans) -> Shapes:
    steps = expected_ejection(spans.rough_period, trace.fs) / _STEPS
    is_beat = spans.is_beat
    parts = [
        _measure(piece.values, edges, steps[covered], is_beat[covered])[kept].astype(np.float32)
        for piece, edges, covered, kept in spans.pieces(trace, _NEIGHBOURS)
    ]
    return Shapes(*np.concatenate(parts).T)


@kernel
def _likeness(slopes: Floats, counts: Ints) -> Floats:
    """Noise often resembles one neighbour by chance, while alternating beats resemble only some."""
    best, second, compared = np.full(len(counts), -1.0), np.full(len(counts), -1.0), np.zeros(len(counts))
    for beat in range(len(counts)):
        for other in range(max(beat - _NEIGHBOURS, 0), beat):
            shared = min(counts[beat], counts[other])
            if shared > 0:
                r = correlation(slopes[beat, :shared], slopes[other, :shared])
                for i in (beat, other):
                    best[i], second[i] = max(best[i], r), max(second[i], min(best[i], r))
                    compared[i] += 1
    for i in range(len(counts)):
        best[i] = second[i] if compared[i] > 2 else best[i] if compared[i] else np.nan
    return best


@kernel
def _late_upstroke(wave: Floats, slope: Floats) -> tuple[float, float]:
    steepest = climb = 0.0
    lowest = np.inf
    for j in range(_AFTER_DICROTIC_RISE, len(wave)):
        lowest = min(lowest, wave[j])
        steepest, climb = max(steepest, slope[j]), max(climb, wave[j] - lowest)
    return steepest, climb


@kernel
def _measure(values: Floats, edges: Floats, steps: Floats, is_beat: Bools) -> Floats:
    measures = np.full((len(steps), 10), np.nan)
    slopes = np.empty((len(steps), _MAX_STEPS))
    counts = np.zeros(len(steps), np.int64)
    for i in range(len(steps)):
        count = int(min((edges[i + 1] - edges[i]) / steps[i], _MAX_STEPS))
        if not is_beat[i] or count < _MIN_STEPS:
            continue
        wave = resample(values, edges[i], steps[i], count + _STEPS // 2)
        slope, fine = gaussian_slope(wave, _SIGMA), gaussian_slope(wave, _FINE_SIGMA)
        top = wave[peak_index(wave, 0, count, 1.0)]
        height = top - wave[peak_index(wave, 0, count, -1.0)]
        rise = slope[peak_index(slope, 0, min(_STEPS, count), 1.0)]
        if top <= wave[0] or rise <= 0:
            continue
        counts[i] = count
        travel = fullness = 0.0
        for j in range(count):
            slopes[i, j] = slope[j] / rise
            travel += abs(fine[j])
            fullness += wave[j] - wave[0] if j < _STEPS else 0.0
        measures[i, 1] = travel / (2 * height)
        measures[i, 2] = fullness / (_STEPS * (top - wave[0]))
        measures[i, 3] = height / abs(fine[peak_index(fine, 0, count, -1.0)]) / _STEPS
        measures[i, 4] = -slope[peak_index(slope, 3 * count // 4, count, -1.0)] / rise
        measures[i, 5] = (wave[peak_index(wave, count - _LAST_STEPS, count, 1.0)] - wave[count]) / height
        if edges[i + 1] + steps[i] * _STEPS / 2 < len(values):
            measures[i, 6] = slope[peak_index(slope, count, len(slope), 1.0)] / rise
        # A hidden beat needs time to eject, whereas a fast heart's dicrotic wave runs into the next foot.
        second_rise, second_climb = _late_upstroke(wave[: max(count - _STEPS, 0)], slope)
        measures[i, 7], measures[i, 8] = second_rise / rise, second_climb / height
        measures[i, 9] = abs(wave[count] - wave[0]) / height
    likeness = _likeness(slopes, counts)
    for i in range(len(steps)):
        measures[i, 0] = likeness[i]
    return measures
