"""Cut a recording into the rows of the beat table: beats, and stretches that have none."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ifml.core.arrays import Bools, Floats
from ifml.signals.dsp.trace import PIECE_SAMPLES, Piece, Trace
from ifml.signals.onsets.feet import Feet
from ifml.signals.onsets.rhythm import PeriodRange

_PIECE_SPANS = 2048

_STRETCH_PERIODS = 1.5  # more signal than this without a foot is reported, not dropped as part of a beat
_MIN_STRETCH = 16  # samples
# A foot at either end of the recording is judged by the nearest few beats.
_EDGE_BEATS = 12
_EDGE_SLACK = 0.015  # of the period; about the error of a foot
_FEW_BEATS_SLACK = 0.06  # of the period, for one beat; few beats do not show the rhythm's whole range
_OUTLIER = 0.2  # a period that differs by this share says nothing of when the next foot is due
_PARTIAL_RISE = 0.22  # of the pulse height; breathing moves a foot by less
_HIDDEN_UPSTROKE, _HIDDEN_RISE = 0.08, 0.02  # too short to be detected: of the period, and of the height
_FOOT_LEVEL_SLACK, _LONE_LEVEL_SLACK = 0.2, 0.15  # of the pulse height
_LONE_LEAD_IN = 0.08  # of the recording; a cycle that was cut out on purpose starts at its foot


@dataclass(frozen=True)
class Spans:
    """Span `i` runs from `edges[i]` to `edges[i + 1]`, in samples. A beat has a foot at both ends."""

    edges: Floats
    is_foot: Bools
    rough_period: Floats  # the usual period around each span

    def __len__(self) -> int:
        return len(self.edges) - 1

    @property
    def lengths(self) -> Floats:
        return np.diff(self.edges)

    @property
    def is_beat(self) -> Bools:
        return self.is_foot[:-1] & self.is_foot[1:]

    def pieces(self, trace: Trace, context: int) -> Iterator[tuple[Piece, Floats, slice, slice]]:
        """Yield samples, the edges within them, the spans that they cover, and which of those to keep.

        Each piece has `context` more spans on either side, so that results do not depend on the cuts.
        """
        start = 0
        while start < len(self):
            fitting = int(np.searchsorted(self.edges, self.edges[start] + PIECE_SAMPLES))
            stop = min(fitting, start + _PIECE_SPANS, len(self))
            covered = slice(max(start - context, 0), min(stop + context, len(self)))
            # One more span of samples, for the filters to run into.
            outer = self.edges[covered.start - 1] if covered.start else 0
            piece = trace.piece(
                outer, self.edges[covered.stop + 1] + 1 if covered.stop < len(self) else len(trace)
            )
            edges = self.edges[covered.start : covered.stop + 1] - piece.first
            yield piece, edges, covered, slice(start - covered.start, stop - covered.start)
            start = stop


def cut_into_spans(trace: Trace, feet: Feet, allowed: PeriodRange) -> Spans:
    """Spans from foot to foot, without the partial beats at the ends of the recording."""
    last = len(trace) - 1.0
    foot = _whole_feet(trace, feet)
    periods = np.interp(foot, feet.foot, feet.period) if len(foot) else foot
    edges = foot
    if len(foot) < 2 or foot[0] > _STRETCH_PERIODS * periods[0]:
        edges = np.union1d([0.0], edges)
    if len(foot) < 2 or last - foot[-1] > _STRETCH_PERIODS * periods[-1]:
        edges = np.union1d(edges, [last])
    edges = _split_long(edges, max(_STRETCH_PERIODS * allowed.longest, _MIN_STRETCH))
    if len(edges) == 1:
        edges = np.zeros(2)
    rough = np.interp(edges[:-1], foot, periods) if len(foot) else np.diff(edges)
    return Spans(edges, np.isin(edges, foot), rough)


def _split_long(edges: Floats, longest: float) -> Floats:
    """Divide long stretches, which bounds memory and lets each part have its own reason."""
    lengths = np.diff(edges)
    cuts = [
        np.linspace(edges[i], edges[i + 1], int(lengths[i] / longest) + 2)[1:-1]
        for i in np.flatnonzero(lengths > longest)
    ]
    return np.sort(np.concatenate([edges, *cuts]))


def _whole_feet(trace: Trace, feet: Feet) -> Floats:
    """The feet, less one that precedes the recording, and with one on which the recording ends."""
    foot = np.clip(feet.foot, 0, len(trace) - 1)
    if len(foot) and _starts_on_upstroke(trace, feet):
        foot = foot[1:]
    if len(foot):
        foot = np.append(foot, _closing_foot(trace, foot, feet.period[-1]))
    return np.unique(foot)


def _starts_on_upstroke(trace: Trace, feet: Feet) -> bool:
    """Whether the first upstroke is already under way: shorter and from higher up than those after it."""
    period = feet.period[0]
    if feet.foot[0] > 1 + _EDGE_SLACK * period or len(feet.foot) < 2:
        return False
    others = slice(1, _EDGE_BEATS)
    if feet.middle[0] < np.median((feet.middle - feet.foot)[others]) - 1 - _EDGE_SLACK * period:
        return True
    first, second = (trace.piece(foot, foot + period + 1) for foot in feet.foot[:2].clip(0))
    # In one unit, and halved so that differences stay finite.
    wave, next_wave = (piece.values * (piece.unit / 2) for piece in (first, second))
    allowance = _PARTIAL_RISE * np.ptp(next_wave)
    return bool(wave[0] - next_wave[0] > allowance and wave.max() - wave[0] < np.ptp(next_wave) - allowance)


def _closing_foot(trace: Trace, foot: Floats, rough_period: float) -> list[float]:
    """A foot with too little upstroke after it to be detected, if one is there.

    It must come when, and at the level where, the next beat is due: on the last sample, or at a
    minimum just before it.
    """
    if not rough_period / _STRETCH_PERIODS < len(trace) - foot[-1] < _STRETCH_PERIODS * rough_period:
        return []
    tail = trace.piece(foot[-1], len(trace))
    values, height = tail.values, np.ptp(tail.values)
    end = len(values) - 1
    lowest = end - int(np.argmin(values[::-1][: int(_HIDDEN_UPSTROKE * rough_period) + 1]))
    if values[end] - values[lowest] > _HIDDEN_RISE * height:
        end = lowest
    periods = np.diff(foot[-_EDGE_BEATS:])
    if len(periods):
        is_due, slack = _is_like(tail.first + end - foot[-1], periods), _FOOT_LEVEL_SLACK
    else:  # a single cycle has no rhythm to go by, so its level must tell more
        is_due = end < len(values) - 1 or foot[0] < _LONE_LEAD_IN * len(trace)
        slack = _LONE_LEVEL_SLACK
    is_level = abs(values[end] - values[0]) < slack * height
    return [tail.first + end] if is_due and is_level else []


def _is_like(period: float, periods: Floats) -> bool:
    """Whether `period` lies in the range of `periods`, less outliers. The fewer they are, the more slack."""
    usual = np.sort(periods)[len(periods) // 2]
    periods = periods[np.abs(periods - usual) <= _OUTLIER * usual]
    slack = 1 + usual * (_EDGE_SLACK + _FEW_BEATS_SLACK / len(periods))
    return bool(periods.min() - slack <= period <= periods.max() + slack)
