"""What the raw samples of each span show: gaps, plateaus and extremes."""

from typing import NamedTuple

import numpy as np

from ifml.core.arrays import Bools, Floats
from ifml.core.jit import kernel
from ifml.signals.dsp.trace import Trace
from ifml.signals.onsets.spans import Spans

# Bands next to an extreme, as shares of the span's range.
_NARROW_BAND, _WIDE_BAND = 0.005, 0.06
_NOISY_RAIL = 3  # times as wide, for a limit that was reached before noise was added
_WIDE_BAND_QUANTA = 8  # so that coarse quantisation does not pass for clipping
_MIN_PLATEAU_SAMPLES = 3
_MIN_TURNS = 0.3  # a limit is constant or jitters, whereas a pulse with a level top moves smoothly
_MIN_CEILING, _MIN_FLOOR = 0.03, 0.1  # of the span


class Levels(NamedTuple):
    """Measures of each span."""

    missing: Floats  # count of missing samples
    low: Floats  # in signal units
    high: Floats
    lift: Floats  # of the mean above the minimum, as a share of the range
    quanta: Floats  # range over the smallest step between samples
    held: Floats  # longest run of one value, as a share of the span
    squareness: Floats  # of the top or bottom: 0.3 for a parabola, 1 for a cut


def measure_levels(trace: Trace, spans: Spans) -> Levels:
    parts = [
        _measure(piece.values, piece.missing, edges, piece.unit)
        for piece, edges, _, _ in spans.pieces(trace, 0)
    ]
    return Levels(*np.concatenate(parts).T)


@kernel
def _squareness(values: Floats, extreme: float, narrow: float, wide: float, min_share: float) -> float:
    """Of the time spent within `wide` of an extreme, the share spent within `narrow` of it."""
    at = near = turns = 0
    for i in range(len(values)):
        at += abs(values[i] - extreme) <= narrow
        near += abs(values[i] - extreme) <= wide
    if at < max(_MIN_PLATEAU_SAMPLES, min_share * len(values)):
        return 0.0
    for i in range(1, len(values) - 1):
        if abs(values[i] - extreme) <= narrow:
            turns += (values[i] - values[i - 1]) * (values[i + 1] - values[i]) <= 0
    # One sample is discounted: the extreme itself is always in both bands.
    return (at - 1) / near if turns >= _MIN_TURNS * at else 0.0


@kernel
def _measure(values: Floats, missing: Bools, edges: Floats, unit: float) -> Floats:
    measures = np.empty((len(edges) - 1, 7))
    for i in range(len(measures)):
        first, stop = int(edges[i]), int(np.ceil(edges[i + 1])) + 1
        span = values[first:stop]
        low = high = total = span[0]
        quantum, run, longest_run = np.inf, 0, 0
        for j in range(1, len(span)):
            low, high = min(low, span[j]), max(high, span[j])
            total += span[j]
            change = abs(span[j] - span[j - 1])
            quantum = min(quantum, change) if change > 0 else quantum
            run = run + 1 if change == 0 else 0
            longest_run = max(longest_run, run)
        narrow = _NARROW_BAND * (high - low)
        wide = max(_WIDE_BAND * (high - low), _WIDE_BAND_QUANTA * quantum)
        ceiling = max(
            _squareness(span, high, narrow, wide, _MIN_CEILING),
            _squareness(span, high, _NOISY_RAIL * narrow, _NOISY_RAIL * wide, _MIN_CEILING),
        )
        # Late diastole can be almost level, so only identical samples make a floor.
        floor = _squareness(span, low, 0.0, wide, _MIN_FLOOR)
        row = measures[i]
        row[0], row[1], row[2] = missing[first:stop].sum(), low * unit, high * unit
        row[3], row[4] = (total / len(span) - low) / (high - low), (high - low) / quantum
        row[5], row[6] = longest_run / len(span), max(ceiling, floor)
    return measures
