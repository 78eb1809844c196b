"""The status of each span. Every threshold is a ratio, so gain and offset do not matter."""

from enum import IntEnum

import numpy as np

from ifml.core.arrays import Bools, Floats, Ints
from ifml.signals.dsp.filters import running_median
from ifml.signals.onsets.rhythm import PeriodRange
from ifml.signals.onsets.spans import Spans
from ifml.signals.quality.levels import Levels
from ifml.signals.quality.shapes import Shapes

_NEIGHBOURHOOD = 15  # beats
_MIN_SAMPLES = 6
_FLAT_QUANTA = 4
_FLAT_HELD = 0.4
_FLAT_HEIGHT = 0.08  # of the usual pulse
_CLIPPED_SQUARENESS = 0.6
_RAIL_BEATS, _RAIL_BAND, _RAIL_SQUARENESS = 3, 0.02, 0.35
_FLUSH_EXCESS = 0.75  # pulse heights above the usual peak
_FLUSH_HELD, _FLUSH_LIFT = 0.15, 0.7
_MIN_LIKENESS = 0.85
_CONVINCING_LIKENESS = 0.92
_CONVINCING_SHARE = 0.55
_MAX_TRAVEL = 3.0
_MAX_TRAVEL_ALONE = 1.8
_MAX_LATE_FALL = 0.8
# These three tell a pulse from the spikes of an ECG, either way up.
_MIN_FULLNESS = 0.25
_MIN_FALL_TIME = 0.25
_MAX_FINAL_DROP = 0.4
_MIN_NEXT_RISE = 0.05
_MAX_DRIFT = 0.6  # beyond it lie moving sensors, and the even steps of a quantised dead line
_PERIOD_RATIO = 1.3
_HEIGHT_RATIO = 2.0
_RATE_SLACK = 1.1
# A weak premature beat that got no foot of its own.
_SECOND_RISE, _SECOND_CLIMB = 0.25, 0.2


class Status(IntEnum):
    OK = 0
    GAP = 1
    FLUSH = 2
    FLAT = 3
    CLIPPED = 4
    NOISE = 5
    IRREGULAR = 6
    NO_NOTCH = 7


def usual(values: Floats, among: Bools) -> Floats:
    """For every span, the median of `values` over the nearest spans in `among`; NaN if there are none."""
    if not among.any():
        return np.full(len(values), np.nan)
    medians = running_median(values[among], _NEIGHBOURHOOD // 2)
    return np.interp(np.arange(len(values)), np.flatnonzero(among), medians)


def find_pulses(spans: Spans, levels: Levels, shapes: Shapes) -> Bools:
    """The spans that are recognisable heart beats, even if clipped or out of rhythm."""
    alone = np.isnan(shapes.likeness) & (spans.is_beat.sum() == 1)
    shaped = (
        (spans.lengths >= _MIN_SAMPLES)
        & (levels.quanta > _FLAT_QUANTA)
        & (shapes.travel < np.where(alone, _MAX_TRAVEL_ALONE, _MAX_TRAVEL))
        & (shapes.late_fall < _MAX_LATE_FALL)
        & (shapes.fullness > _MIN_FULLNESS)
        & (shapes.fall_time > _MIN_FALL_TIME)
        & (shapes.final_drop < _MAX_FINAL_DROP)
    )
    convincing = shaped & (alone | (shapes.likeness > _CONVINCING_LIKENESS))
    intact = (levels.missing == 0) & spans.is_beat
    pulses = intact & shaped & (alone | (shapes.likeness > _MIN_LIKENESS))
    pulses[intact] &= _in_good_company(convincing[intact])
    return pulses & ~(shapes.next_rise < _MIN_NEXT_RISE) & (shapes.drift < _MAX_DRIFT)


def _in_good_company(convincing: Bools) -> Bools:
    """Whether most beats just before, or just after, are convincing. Noise passes singly, not in runs."""
    size = min(_NEIGHBOURHOOD, len(convincing))
    totals = np.concatenate([[0], np.cumsum(convincing)])
    counts = totals[size:] - totals[: len(totals) - size]
    index = np.arange(len(convincing))
    before, after = counts[np.maximum(index - size + 1, 0)], counts[np.minimum(index, len(counts) - 1)]
    return np.maximum(before, after) >= _CONVINCING_SHARE * size


def judge(spans: Spans, levels: Levels, shapes: Shapes, pulses: Bools, allowed: PeriodRange) -> Ints:
    """The first reason that applies to each span, or `Status.OK`."""
    # Halved, so that differences of the largest numbers stay finite.
    peak, height = levels.high / 2, levels.high / 2 - levels.low / 2
    with np.errstate(all="ignore"):
        usual_height = usual(height, pulses)
        relative_height = height / usual_height
        excess = (peak - usual(peak, pulses)) / usual_height
    cut_off = levels.squareness > _CLIPPED_SQUARENESS
    # Where many pulses are cut off at one level, a shorter plateau at that level is clipping too.
    if (cut_off & pulses).sum() >= _RAIL_BEATS:
        at_rail = np.abs(peak - usual(peak, cut_off & pulses)) < _RAIL_BAND * height
        cut_off |= at_rail & (levels.squareness > _RAIL_SQUARENESS)
    level = (levels.quanta <= _FLAT_QUANTA) | (relative_height < _FLAT_HEIGHT)
    plateau = cut_off | level | (levels.held > _FLUSH_HELD) | (levels.lift > _FLUSH_LIFT)
    out_of_rhythm = (
        _differs(spans.lengths / usual(spans.lengths, pulses), _PERIOD_RATIO)
        | _differs(relative_height, _HEIGHT_RATIO)
        | ((shapes.second_rise > _SECOND_RISE) & (shapes.second_climb > _SECOND_CLIMB))
        | (spans.lengths < allowed.shortest / _RATE_SLACK)
        | (spans.lengths > allowed.longest * _RATE_SLACK)
    )
    reasons = {
        Status.GAP: levels.missing > 0,
        Status.FLUSH: ~pulses & (excess > _FLUSH_EXCESS) & plateau,
        Status.FLAT: level | ((levels.held > _FLAT_HELD) & ~(pulses & cut_off)),
        Status.CLIPPED: cut_off,
        Status.NOISE: ~pulses,
        Status.IRREGULAR: out_of_rhythm,
    }
    return np.select(list(reasons.values()), list(reasons), Status.OK)


def _differs(ratio: Floats, limit: float) -> Bools:
    return (ratio > limit) | (ratio < 1 / limit)
