"""What the raw samples of each span show: gaps, plateaus and extremes."""

from typing import NamedTuple

import numpy as np

from ifml.core.arrays import Floats, Ints
from ifml.core.jit import kernel
from ifml.signals.dsp.trace import Piece, Trace
from ifml.signals.onsets.spans import Spans

# Bands next to an extreme, as shares of the span's range.
_NARROW_BAND, _WIDE_BAND = 0.005, 0.06
_NOISY_RAIL = 3  # times as wide, for a limit that was reached before noise was added
_WIDE_BAND_QUANTA = 8  # so that coarse quantisation does not pass for clipping
_MIN_PLATEAU_SAMPLES = 3
_MIN_TURNS = 0.3  # a limit is constant or jitters, whereas a pulse with a level top moves smoothly
_MIN_CEILING, _MIN_FLOOR = 0.03, 0.1  # of the span; a shorter plateau is an ordinary peak or trough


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
    parts = [_measure(piece, edges) for piece, edges, _, _ in spans.pieces(trace, 0)]
    return Levels(*np.concatenate(parts, axis=1))


def _measure(piece: Piece, edges: Floats) -> Levels:
    values = piece.values
    starts = edges[:-1].astype(np.int64)
    stops = np.minimum(np.ceil(edges[1:]).astype(np.int64) + 1, len(values))
    low, high, mean, quantum, longest_run = np.empty((5, len(starts)))
    _scan(values, starts, stops, low, high, mean, quantum, longest_run)

    def squareness(extreme: Floats, narrow: Floats, wide: Floats, least_share: float) -> Floats:
        shares = np.zeros(len(starts))
        _fill_squareness(values, starts, stops, extreme, narrow, wide, least_share, shares)
        return shares

    height, gaps = high - low, np.flatnonzero(piece.missing)
    narrow, wide = _NARROW_BAND * height, np.maximum(_WIDE_BAND * height, _WIDE_BAND_QUANTA * quantum)
    ceiling = squareness(high, narrow, wide, _MIN_CEILING)
    noisy_ceiling = squareness(high, _NOISY_RAIL * narrow, _NOISY_RAIL * wide, _MIN_CEILING)
    # Late diastole can be almost level, so only identical samples make a floor.
    floor = squareness(low, np.zeros(len(starts)), wide, _MIN_FLOOR)
    with np.errstate(all="ignore"):
        return Levels(
            missing=(np.searchsorted(gaps, stops) - np.searchsorted(gaps, starts)).astype(np.float64),
            low=low * piece.unit,
            high=high * piece.unit,
            lift=(mean - low) / height,
            quanta=height / quantum,
            held=longest_run / (stops - starts),
            squareness=np.max([ceiling, noisy_ceiling, floor], axis=0),
        )


@kernel
def _scan(
    values: Floats,
    starts: Ints,
    stops: Ints,
    low: Floats,
    high: Floats,
    mean: Floats,
    quantum: Floats,
    longest_run: Floats,
) -> None:
    """Fill in each span's extremes and mean, its smallest step, and its longest run of one value."""
    for row in range(len(starts)):
        lowest = highest = total = previous = values[starts[row]]
        smallest, run, longest = np.inf, 0, 0
        for value in values[starts[row] + 1 : stops[row]]:
            lowest = value if value < lowest else lowest
            highest = value if value > highest else highest
            change = abs(value - previous)
            smallest = change if 0 < change < smallest else smallest
            run = run + 1 if change == 0 else 0
            longest = run if run > longest else longest
            total, previous = total + value, value
        low[row], high[row], mean[row] = lowest, highest, total / (stops[row] - starts[row])
        quantum[row], longest_run[row] = smallest, longest


@kernel
def _fill_squareness(
    values: Floats,
    starts: Ints,
    stops: Ints,
    extreme: Floats,
    narrow: Floats,
    wide: Floats,
    least_share: float,
    shares: Floats,
) -> None:
    """Of the time that each span spends within `wide` of an extreme, the share within `narrow` of it."""
    for row in range(len(starts)):
        span, limit, narrow_band, wide_band = (
            values[starts[row] : stops[row]],
            extreme[row],
            narrow[row],
            wide[row],
        )
        at = near = turns = 0
        for i in range(len(span)):
            at += abs(span[i] - limit) <= narrow_band
            near += abs(span[i] - limit) <= wide_band
        if at < _MIN_PLATEAU_SAMPLES or at < least_share * len(span):
            continue
        for i in range(1, len(span) - 1):
            if abs(span[i] - limit) <= narrow_band:
                turns += (span[i] - span[i - 1]) * (span[i + 1] - span[i]) <= 0
        if turns >= _MIN_TURNS * at:
            shares[row] = (at - 1) / near  # the extreme itself is always in both bands
