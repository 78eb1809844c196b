"""Compare each beat with the template of its neighbours, and measure the shape of both.

Each beat becomes one row of a matrix. Systole keeps its time scale, since it hardly changes with the
period, and the rest of the beat is stretched to a fixed number of steps.
"""

from typing import NamedTuple

import numpy as np

from ifml.core.arrays import Bools, Floats
from ifml.signals.dsp.filters import running_sum
from ifml.signals.dsp.resampling import means_between, resample_rows
from ifml.signals.dsp.trace import Piece, Trace
from ifml.signals.onsets.rhythm import DICROTIC_S, expected_ejection
from ifml.signals.onsets.spans import Spans

_NEIGHBOURS = 7  # on either side
_EJECTION_STEPS, _RIGID_STEPS, _STRETCHED_STEPS = 16, 24, 16
_STEPS = _RIGID_STEPS + _STRETCHED_STEPS
_MOST_RIGID = 0.85  # of a short beat
_COARSE_STEPS, _FINE_STEPS = 3, 1  # on either side of a slope
_UPSTROKE_STEPS = 13  # these hold the rise and the start of the fall
_AFTER_SYSTOLIC_PEAKS = 12  # steps
_HUMP_STEPS = _EJECTION_STEPS // 2  # a hump is averaged over so many, so that a narrow rebound counts little
_RISE_STEPS = 5  # an upstroke gains most of its height within so many
_FINAL_STEPS = 3
# The later a dicrotic wave starts, the lower it stays: times in seconds, and the heights allowed then.
_DICROTIC_STARTS_S, _DICROTIC_HEIGHTS = (0.33, 0.36, DICROTIC_S), (1.0, 0.6, 0.2)
_LEAST_WEIGHT = 1e-3  # so that a template exists even where no beat resembles another


class Shapes(NamedTuple):
    """Measures of each span. Heights are shares of the pulse height, above the line from foot to foot."""

    # Correlations with the template.
    likeness: Floats  # of the coarse slope, which noise and breathing hardly change; NaN without neighbours
    fine_likeness: Floats  # of the fine slope, which shows ripples and spikes
    next_upstroke: Floats  # of the rise that ends the span, in shape and size; NaN if it is not recorded
    # The template.
    fullness: Floats  # mean height during ejection
    centre: Floats  # centre of its area in time, as a share of the beat
    undershoot: Floats  # depth of its lowest point
    final_drop: Floats  # fall just before the next foot
    peak: Floats  # time of its highest point, in ejection times
    # The span itself.
    travel: Floats  # total rise and fall over twice the range, which is 1 for a single hump
    drift: Floats  # level of its second foot above its first
    unlike_next: Floats  # how much it differs in shape and length from the next span
    unlike_next_but_one: Floats
    second_rise: Floats  # the largest quick rise after the systolic peaks
    second_hump: Floats  # the height that is kept up after that rise, as a share of systole's
    late_rise: Floats  # the largest quick rise that is too late, or too tall, for a dicrotic wave


def measure_shapes(trace: Trace, spans: Spans, intact: Bools) -> Shapes:
    """Only the `intact` spans, which are beats without a gap, count in a template."""
    ejection = expected_ejection(spans.rough_period, trace.fs)
    parts = []
    for piece, edges, covered, kept in spans.pieces(trace, 2 * _NEIGHBOURS):
        with np.errstate(all="ignore"):  # a span without a pulse gets NaN, which passes no test
            shapes = _measure(piece, edges, ejection[covered], intact[covered], trace.fs)
            parts.append(np.array(shapes, np.float32)[:, kept])
    return Shapes(*np.concatenate(parts, axis=1))


def _measure(piece: Piece, edges: Floats, ejection: Floats, intact: Bools, fs: float) -> Shapes:
    lengths = np.diff(edges)[:, None]
    rigid = np.minimum(ejection[:, None] * _RIGID_STEPS / _EJECTION_STEPS, _MOST_RIGID * lengths)
    widths = np.repeat(
        np.hstack([rigid / _RIGID_STEPS, (lengths - rigid) / _STRETCHED_STEPS]),
        [_RIGID_STEPS, _STRETCHED_STEPS],
        axis=1,
    )
    times = widths.cumsum(axis=1) - widths
    raw = means_between(piece.values, np.append(edges[:-1, None] + times, edges[-1])).reshape(-1, _STEPS)
    drift = np.append(raw[1:, 0], raw[-1, -1]) - raw[:, 0]
    phase, heights = times / lengths, np.ptp(raw, axis=1, keepdims=True)
    from_foot = raw - raw[:, :1]
    waves = from_foot - drift[:, None] * phase
    waves = np.nan_to_num(waves / np.ptp(waves, axis=1, keepdims=True), posinf=0, neginf=0)
    from_foot /= heights

    coarse = waves @ _COARSE_SLOPE
    others, template = _templates(waves, coarse, intact)
    fine, others_fine = waves @ _FINE_SLOPE, others @ _FINE_SLOPE
    area = template.clip(0) * widths
    rises = waves @ _QUICK_RISE
    second_rise, hump = _second_hump(waves, rises)
    tallest_dicrotic = np.interp(times / fs, _DICROTIC_STARTS_S, _DICROTIC_HEIGHTS, np.inf, -np.inf)
    tallest_dicrotic[:, _RIGID_STEPS:] = -np.inf
    tallest_dicrotic[times >= lengths - ejection[:, None]] = np.inf  # the next upstroke is near
    return Shapes(
        likeness=_correlation(coarse, others @ _COARSE_SLOPE),
        fine_likeness=_correlation(fine, others_fine),
        next_upstroke=_next_upstroke(piece, edges[1:], ejection / _EJECTION_STEPS, template * heights),
        fullness=template[:, :_EJECTION_STEPS].mean(axis=1),
        centre=(area * phase).sum(axis=1) / area.sum(axis=1),
        undershoot=-template.min(axis=1),
        final_drop=template[:, -_FINAL_STEPS:].max(axis=1) - template[:, -1],
        peak=template.argmax(axis=1) / _EJECTION_STEPS,
        travel=np.abs(fine).sum(axis=1) / (4 * _FINE_STEPS),
        drift=drift / heights[:, 0],
        unlike_next=_distance_ahead(from_foot, lengths, 1),
        unlike_next_but_one=_distance_ahead(from_foot, lengths, 2),
        second_rise=second_rise,
        second_hump=hump,
        late_rise=(rises * (waves + rises > tallest_dicrotic)).max(axis=1),
    )


def _templates(waves: Floats, slopes: Floats, intact: Bools) -> tuple[Floats, Floats]:
    """The mean of each beat's neighbours without it, and with it and scaled to a height of 1.

    Each beat counts by its likeness to a first, plain mean, so that an artefact spoils no template.
    """
    slopes = slopes * intact[:, None]
    likeness = np.nan_to_num(_correlation(slopes, running_sum(slopes, _NEIGHBOURS) - slopes))
    weighted = waves * (intact * (likeness.clip(0) ** 4 + _LEAST_WEIGHT))[:, None]
    template = running_sum(weighted, _NEIGHBOURS)
    return template - weighted, template / np.ptp(template, axis=1, keepdims=True)


def _next_upstroke(piece: Piece, ends: Floats, steps: Floats, template: Floats) -> Floats:
    count = _UPSTROKE_STEPS + _COARSE_STEPS - 1
    rows, slope = (
        resample_rows(piece.values, ends + steps / 2, steps, count),
        _COARSE_SLOPE[:count, :_UPSTROKE_STEPS],
    )
    found, expected = (rows - rows[:, :1]) @ slope, template[:, :count] @ slope
    # Unlike a correlation, this tells an upstroke from a small step.
    match = 2 * np.vecdot(found, expected) / (np.vecdot(found, found) + np.vecdot(expected, expected))
    unseen = np.append(np.flatnonzero(piece.missing), len(piece.values))
    return np.where(unseen[np.searchsorted(unseen[:-1], ends)] > ends + count * steps, match, np.nan)


def _distance_ahead(waves: Floats, lengths: Floats, ahead: int) -> Floats:
    """Root mean square change of the wave, and of half the relative length, over so many spans."""
    later = np.arange(ahead, len(waves) + ahead)
    later = np.where(later < len(waves), later, later - 2 * ahead).clip(0)  # the last spans look back
    change = waves[later] - waves
    return np.sqrt(np.vecdot(change, change) / _STEPS + (np.log(lengths[later] / lengths)[:, 0] / 2) ** 2)


def _second_hump(waves: Floats, rises: Floats) -> tuple[Floats, Floats]:
    """The largest of `rises` after the systolic peaks, and the height of the hump that it starts."""
    start = _AFTER_SYSTOLIC_PEAKS + rises[:, _AFTER_SYSTOLIC_PEAKS:-_HUMP_STEPS].argmax(axis=1)
    sustained, rows = waves @ _SUSTAINED, np.arange(len(waves))
    systole = sustained[:, :_AFTER_SYSTOLIC_PEAKS].max(axis=1)
    # A slow upstroke that merely goes on is no second rise.
    unbroken = np.minimum.accumulate(rises, axis=1)[rows, start].clip(0)
    return rises[rows, start] - unbroken, sustained[rows, start + _HUMP_STEPS - 1] / systole


def _correlation(first: Floats, second: Floats) -> Floats:
    """Of each pair of rows, about zero rather than about their means, which for a slope is the same."""
    return np.vecdot(first, second) / np.sqrt(np.vecdot(first, first) * np.vecdot(second, second))


def _mean_over(first: int, last: int) -> Floats:
    """The matrix that gives, at each step, the mean from `first` to `last` steps after it."""
    return np.mean([np.eye(_STEPS, k=-shift) for shift in range(first, last + 1)], axis=0)


_COARSE_SLOPE = _mean_over(0, _COARSE_STEPS - 1) - _mean_over(-_COARSE_STEPS, -1)
_FINE_SLOPE = _mean_over(1, _FINE_STEPS) - _mean_over(-_FINE_STEPS, -1)
_SUSTAINED = _mean_over(-_HUMP_STEPS // 2, _HUMP_STEPS // 2)
_QUICK_RISE = _mean_over(_RISE_STEPS, _RISE_STEPS + 1) - _mean_over(0, 1)
