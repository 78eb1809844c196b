"""The status of each span. Every threshold is a ratio, so gain and offset do not matter."""

from enum import IntEnum

import numpy as np

from ifml.core.arrays import Bools, Floats, Ints
from ifml.signals.dsp.filters import running_median, running_sum
from ifml.signals.onsets.rhythm import PeriodRange
from ifml.signals.onsets.spans import Spans
from ifml.signals.quality.levels import Levels
from ifml.signals.quality.shapes import Shapes

_NEIGHBOURS = 7  # on either side, for what is usual
_MIN_SAMPLES = 6  # fewer cannot show a shape

# The wave repeats. Noise resembles its neighbours now and then, but not throughout a run.
_RUN_LIKENESS = 0.87
_RUN_S, _RUN_BEATS = 20.0, (15, 150)  # a run lasts this long, within these numbers of beats
_MAX_TRAVEL_ALONE = 1.8  # a lone beat has no template, so it must be a plain hump

# The template is a pulse: it stays up during ejection, runs off afterwards, and comes to rest at the foot.
_MIN_FULLNESS = 0.3  # the spike of an ECG is narrower
_LATEST_PEAK = 1.3  # ejection times
_MAX_CENTRE = 0.46  # a sine wave has its centre at 0.5
_MAX_UNDERSHOOT, _MAX_FINAL_DROP = 0.4, 0.14  # an ECG swings to both sides of its baseline

# The beat matches the template.
_RECOGNISABLE_LIKENESS, _MIN_LIKENESS = 0.5, 0.8
_TOLERATED_MISMATCH, _MISMATCH_RATIO = 0.15, 4.0  # of the fine slope: always, and as a multiple of the usual
_MIN_NEXT_UPSTROKE = 0.8
_MAX_DRIFT = 0.6  # beyond it lie moving sensors, and the even steps of a quantised dead line

# The beat is one ejection, in rhythm.
_SECOND_RISE = 0.2  # of the pulse height
# The clearer a second rise, the lower its hump may be and still count: rises, and shares of systole's hump.
_SECOND_RISES, _SECOND_HUMPS = (0.12, _SECOND_RISE), (1.0, 0.9)
_ASSISTED_SHARE = 0.25  # of the neighbours; a pump assists at least every third beat
_ALTERNATION = 0.15  # the change from span to span; breathing makes less
_ALTERNATION_RATIO = 2.5  # that change over the change to the next span but one
_CUT_SHORT_RATIO = 1.7  # the usual period over the length of a span
_PERIOD_RATIO, _HEIGHT_RATIO, _RATE_SLACK = 1.3, 2.0, 1.1

# The sensor follows the pressure.
_FLAT_QUANTA, _FLAT_HELD, _FLAT_HEIGHT = 4, 0.4, 0.08  # the last is a share of the usual pulse
_CLIPPED_SQUARENESS = 0.6
_RAIL_BEATS, _RAIL_BAND, _RAIL_SQUARENESS = 3, 0.02, 0.35
_FLUSH_EXCESS = 0.75  # pulse heights above the usual peak
_FLUSH_HELD = 0.15  # of the span
_PLATEAU_LIFT = 0.7  # the mean of a pulse lies lower in its range


class Status(IntEnum):
    OK = 0
    GAP = 1
    FLUSH = 2
    FLAT = 3
    CLIPPED = 4
    NOISE = 5
    IRREGULAR = 6
    NO_NOTCH = 7
    ASSISTED = 8


def usual(values: Floats, among: Bools, reach: int = _NEIGHBOURS) -> Floats:
    """For every span, the median of `values` over the nearest spans in `among`; NaN if there are none."""
    if not among.any():
        return np.full(len(values), np.nan)
    return np.interp(np.arange(len(values)), np.flatnonzero(among), running_median(values[among], reach))


def find_pulses(spans: Spans, levels: Levels, shapes: Shapes, fs: float) -> Bools:
    """The spans that are recognisable heart beats, even if clipped, distorted or out of rhythm."""
    intact = spans.is_beat & (levels.missing == 0)
    resolved = intact & (spans.lengths >= _MIN_SAMPLES) & (levels.quanta > _FLAT_QUANTA)
    pulse_shaped = (
        (shapes.peak < _LATEST_PEAK)
        & (shapes.centre < _MAX_CENTRE)
        & (shapes.undershoot < _MAX_UNDERSHOOT)
        & (shapes.final_drop < _MAX_FINAL_DROP)
    )
    plain = shapes.travel < _MAX_TRAVEL_ALONE
    candidates = (
        resolved & (shapes.fullness > _MIN_FULLNESS) & (pulse_shaped | (plain & _has_second_hump(shapes)))
    )
    if spans.is_beat.sum() == 1:
        return candidates & plain
    pulses = candidates & (shapes.likeness > _RECOGNISABLE_LIKENESS)
    if pulses.any():
        length = int(np.clip(_RUN_S * fs / np.median(spans.lengths), *_RUN_BEATS))
        likeness = np.where(pulses, shapes.likeness, _RECOGNISABLE_LIKENESS)[intact]
        pulses[intact] &= _best_run_mean(likeness, length) > _RUN_LIKENESS
    return pulses


def _best_run_mean(values: Floats, length: int) -> Floats:
    """The higher of the means over the run that ends at each value and the run that starts there."""
    length = min(length, len(values))
    totals = np.concatenate([[0], np.cumsum(values, dtype=np.float64)])
    means = (totals[length:] - totals[:-length]) / length
    return np.maximum(np.pad(means, (length - 1, 0), "edge"), np.pad(means, (0, length - 1), "edge"))


def judge(spans: Spans, levels: Levels, shapes: Shapes, pulses: Bools, allowed: PeriodRange) -> Ints:
    """The first reason that applies to each span, or `Status.OK`."""
    # Halved, so that differences of the largest numbers stay finite.
    peak, height = levels.high / 2, levels.high / 2 - levels.low / 2
    with np.errstate(all="ignore"):
        usual_height = usual(height, pulses)
        relative_height = height / usual_height
        excess = (peak - usual(peak, pulses)) / usual_height
        cut_off = _is_cut_off(levels, peak, height, pulses)
    level = (levels.quanta <= _FLAT_QUANTA) | (relative_height < _FLAT_HEIGHT)
    plateau = cut_off | level | (levels.held > _FLUSH_HELD) | (levels.lift > _PLATEAU_LIFT)
    distorted = _is_distorted(levels, shapes, pulses)
    two_humps = pulses & _has_second_hump(shapes)
    pumping = running_sum(two_humps, _NEIGHBOURS) > _ASSISTED_SHARE * running_sum(pulses, _NEIGHBOURS)
    two_beats = two_humps | (shapes.late_rise > _SECOND_RISE)
    reasons = [
        (levels.missing > 0, Status.GAP),
        ((~pulses | distorted) & (excess > _FLUSH_EXCESS) & plateau, Status.FLUSH),
        (level | ((levels.held > _FLAT_HELD) & ~(pulses & cut_off)), Status.FLAT),
        (cut_off, Status.CLIPPED),
        (~pulses, Status.NOISE),
        (two_humps & pumping, Status.ASSISTED),
        (_is_out_of_rhythm(spans, pulses, allowed) | _alternates(shapes), Status.IRREGULAR),
        (distorted, Status.NOISE),
        (two_beats | _differs(relative_height, _HEIGHT_RATIO), Status.IRREGULAR),
    ]
    applies, statuses = zip(*reasons, strict=True)
    return np.select(applies, statuses, Status.OK)


def _has_second_hump(shapes: Shapes) -> Bools:
    """Whether the wave climbs again to about its systolic height, and stays there longer than a rebound."""
    return shapes.second_hump > np.interp(shapes.second_rise, _SECOND_RISES, _SECOND_HUMPS, left=np.inf)


def _is_cut_off(levels: Levels, peak: Floats, height: Floats, pulses: Bools) -> Bools:
    cut_off = levels.squareness > _CLIPPED_SQUARENESS
    # Where many pulses are cut off at one level, a shorter plateau at that level is clipping too.
    if (cut_off & pulses).sum() >= _RAIL_BEATS:
        at_rail = np.abs(peak - usual(peak, cut_off & pulses)) < _RAIL_BAND * height
        cut_off |= at_rail & (levels.squareness > _RAIL_SQUARENESS)
    return cut_off


def _is_distorted(levels: Levels, shapes: Shapes, pulses: Bools) -> Bools:
    """Whether a beat strays from the template far more than its neighbours do, or ends on no upstroke."""
    mismatch = 1 - shapes.fine_likeness
    tolerated = np.maximum(_TOLERATED_MISMATCH, _MISMATCH_RATIO * usual(mismatch, pulses))
    next_is_doubtful = np.append(~pulses | (levels.lift > _PLATEAU_LIFT), True)[1:]
    return (
        (shapes.likeness < _MIN_LIKENESS)
        | (mismatch > tolerated)
        | (np.abs(shapes.drift) > _MAX_DRIFT)
        | (next_is_doubtful & (shapes.next_upstroke < _MIN_NEXT_UPSTROKE))
    )


def _is_out_of_rhythm(spans: Spans, pulses: Bools, allowed: PeriodRange) -> Bools:
    lengths = spans.lengths
    # In bigeminy the median period is the short or the long one by turns, and their mean is the rhythm.
    medians = usual(lengths, pulses)
    period = (medians + np.append(medians[1:], medians[-2:][0])) / 2
    beyond_range = (lengths < allowed.shortest / _RATE_SLACK) | (lengths > allowed.longest * _RATE_SLACK)
    # What starts long before a beat is due is a premature beat, or a balloon's wave.
    too_soon = np.maximum(period, spans.rough_period) / _CUT_SHORT_RATIO
    starts_too_soon = np.append(False, pulses & (lengths < too_soon))[:-1]
    return _differs(lengths / period, _PERIOD_RATIO) | beyond_range | starts_too_soon


def _alternates(shapes: Shapes) -> Bools:
    """Whether two kinds of span take turns, so that the wave repeats only after two upstrokes."""
    skips = shapes.unlike_next > np.maximum(_ALTERNATION, _ALTERNATION_RATIO * shapes.unlike_next_but_one)
    return running_sum(skips, _NEIGHBOURS) > running_sum(~skips, _NEIGHBOURS)


def _differs(ratio: Floats, limit: float) -> Bools:
    return (ratio > limit) | (ratio < 1 / limit)
