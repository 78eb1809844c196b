"""Find each beat's notch with the help of its neighbours.

1. The average of the neighbours, aligned at their feet, says which bend is the notch.
2. Matching a beat against that average says when the bend comes in this beat.
3. The average of the neighbours, aligned at their bends, says where in the bend the mark belongs.
"""

from enum import IntEnum

import numpy as np

from ifml.core.arrays import Bools, Floats, Ints
from ifml.core.jit import kernel
from ifml.signals.dsp.filters import gaussian_slope, median, peak_index
from ifml.signals.dsp.resampling import resample
from ifml.signals.dsp.trace import Trace
from ifml.signals.notch.bends import (
    FINE,
    STEPS,
    centre_of_bend,
    extent_of_bend,
    likeliest_bend,
    mark_in_bend,
    shift_of_bend,
)
from ifml.signals.onsets.spans import Spans

_AVERAGED = 7  # beats on either side
_VOTERS = 15  # beats on either side
_SEARCHED = 9 * STEPS // 4
_BEFORE_NEXT_FOOT = 3  # steps that the next upstroke blurs
_SIGMA = 1.0  # steps
# Log-normal preferences: for a bend near the expected ejection time, then for the neighbours' choice.
_EXPECTED, _EXPECTED_SPREAD = 1.05 * STEPS, 0.3
_CHOSEN_SPREAD = 0.08
# Ejection time varies by this share in a steady rhythm, and more by this share of the period's variation.
_STEADY_VARIATION, _RHYTHM_VARIATION = 0.01, 0.4
_HALF_WINDOW = FINE * STEPS * 5 // 8  # fine steps
_LATEST = 0.85  # of the beat


class NotchKind(IntEnum):
    NONE = 0
    MINIMUM = 1
    INFLECTION = 2


def find_notches(trace: Trace, spans: Spans, ejection: Floats, pulses: Bools) -> tuple[Floats, Ints]:
    """The notch of each span in `pulses`, in samples, and its kind. `ejection` is the expected time."""
    notches, minima = [], []
    for piece, edges, covered, kept in spans.pieces(trace, 2 * _AVERAGED + _VOTERS):
        steps = ejection[covered] / STEPS
        bends, extents = _find_bends(piece.values, edges, steps, pulses[covered])
        notch, is_minimum = _place_marks(piece.values, bends, extents, steps / FINE)
        notches.append(notch[kept] + piece.first)
        minima.append(is_minimum[kept])
    notch = np.concatenate(notches)
    phase = notch - spans.edges[:-1]
    found = (phase > 0) & (phase < _LATEST * spans.lengths)
    kind = np.select(
        [~found, np.concatenate(minima)], [NotchKind.NONE, NotchKind.MINIMUM], NotchKind.INFLECTION
    )
    return np.where(found, notch, np.nan), kind


@kernel
def _average_around(rows: Floats, counts: Ints, beat: int) -> Floats:
    """Mean of the neighbouring rows, each as far as it reaches, over the reach of this beat's."""
    count = counts[beat]
    total = np.zeros(count)
    ending = np.zeros(count + 1)
    for other in range(max(beat - _AVERAGED, 0), min(beat + _AVERAGED + 1, len(counts))):
        reach = min(counts[other], count)
        ending[reach] += 1
        for i in range(reach):
            total[i] += rows[other, i]
    members = 0.0
    for i in range(count - 1, -1, -1):
        members += ending[i + 1]
        total[i] /= members
    return total


@kernel
def _slopes_from_feet(values: Floats, edges: Floats, steps: Floats, pulses: Bools) -> tuple[Floats, Ints]:
    """The slope of each pulse as a share of its steepest, and how many steps of it precede the next."""
    slopes = np.zeros((len(steps), _SEARCHED))
    counts = np.zeros(len(steps), np.int64)
    for beat in range(len(steps)):
        if not pulses[beat]:
            continue
        count = int(min((edges[beat + 1] - edges[beat]) / steps[beat] - _BEFORE_NEXT_FOOT, _SEARCHED))
        if count < STEPS // 2:
            continue
        slope = gaussian_slope(resample(values, edges[beat], steps[beat], count + _BEFORE_NEXT_FOOT), _SIGMA)
        steepest = slope[peak_index(slope, 0, count, 1.0)]
        if steepest > 0:
            counts[beat] = count
            for i in range(count):
                slopes[beat, i] = slope[i] / steepest
    return slopes, counts


@kernel
def _usual_shift(edges: Floats, beat: int) -> float:
    """How far, in steps, a beat's notch is likely to be from its neighbours'."""
    first, last = max(beat - _AVERAGED, 0), min(beat + _AVERAGED + 1, len(edges) - 1)
    change = 0.0
    for i in range(first + 1, last):
        change += abs(edges[i + 1] - 2 * edges[i] + edges[i - 1])
    return STEPS * (_STEADY_VARIATION + _RHYTHM_VARIATION * change / (edges[last] - edges[first]))


@kernel
def _find_bends(values: Floats, edges: Floats, steps: Floats, pulses: Bools) -> tuple[Floats, Ints]:
    """Where each beat bends most, in samples, and how many fine steps the bend reaches back and on."""
    slopes, counts = _slopes_from_feet(values, edges, steps, pulses)
    averages = [_average_around(slopes, counts, beat) for beat in range(len(steps))]
    curvatures = [gaussian_slope(average, _SIGMA) if len(average) else average for average in averages]
    choices = np.empty(len(steps))
    for beat in range(len(steps)):
        choices[beat] = likeliest_bend(averages[beat], curvatures[beat], _EXPECTED, _EXPECTED_SPREAD)

    bends = np.full(len(steps), np.nan)
    extents = np.zeros((len(steps), 2), np.int64)
    for beat in range(len(steps)):
        if choices[beat] < 0:
            continue
        average, curvature = averages[beat], curvatures[beat]
        votes = choices[max(beat - _VOTERS, 0) : beat + _VOTERS + 1]
        peak = likeliest_bend(average, curvature, median(votes[votes >= 0]), _CHOSEN_SPREAD)
        if peak < 0:
            continue
        first, last = extent_of_bend(curvature, peak)
        centre = centre_of_bend(curvature, first, last)
        shift = shift_of_bend(slopes[beat, : counts[beat]], average, first, last, _usual_shift(edges, beat))
        bends[beat] = edges[beat] + steps[beat] * (centre + shift)
        extents[beat, 0] = min(round(FINE * (centre - first)), _HALF_WINDOW)
        extents[beat, 1] = min(round(FINE * (last - centre)), _HALF_WINDOW)
    return bends, extents


@kernel
def _place_marks(values: Floats, bends: Floats, extents: Ints, steps: Floats) -> tuple[Floats, Bools]:
    width = 2 * _HALF_WINDOW + 1
    waves = np.zeros((len(bends), width))
    counts = np.zeros(len(bends), np.int64)
    for beat in range(len(bends)):
        if not np.isnan(bends[beat]):
            wave = resample(values, bends[beat] - _HALF_WINDOW * steps[beat], steps[beat], width)
            counts[beat] = width
            for i in range(width):
                waves[beat, i] = wave[i] - wave[_HALF_WINDOW]

    notches = np.full(len(bends), np.nan)
    is_minimum = np.zeros(len(bends), np.bool_)
    for beat in range(len(bends)):
        if counts[beat] > 0:
            first, last = _HALF_WINDOW - extents[beat, 0], _HALF_WINDOW + extents[beat, 1]
            mark, is_minimum[beat] = mark_in_bend(_average_around(waves, counts, beat), first, last)
            notches[beat] = bends[beat] + steps[beat] * (mark - _HALF_WINDOW)
    return notches, is_minimum
