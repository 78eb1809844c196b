"""Cut a signal into beats, and judge each of them. The notches are found afterwards."""

from dataclasses import dataclass, replace

import numpy as np

from ifml.core.arrays import Bools, Ints
from ifml.core.errors import IfmlError
from ifml.signals.dsp.trace import Trace
from ifml.signals.onsets.feet import find_feet
from ifml.signals.onsets.polarity import is_inverted
from ifml.signals.onsets.rhythm import PeriodRange, rough_rhythm
from ifml.signals.onsets.spans import Spans, cut_into_spans
from ifml.signals.quality.levels import measure_levels
from ifml.signals.quality.shapes import measure_shapes
from ifml.signals.quality.status import find_pulses, judge


@dataclass(frozen=True)
class Detection:
    trace: Trace  # turned over, if the signal was upside down
    spans: Spans
    status: Ints  # a `Status` for each span
    is_pulse: Bools  # whether each span is a recognisable heart beat, usable or not


def detect_beats(trace: Trace, heart_rate_bpm: tuple[float, float], invert: bool | None) -> Detection:
    """From the rhythm to the polarity, the feet, and the status of each span between two feet."""
    allowed = PeriodRange.from_bpm(heart_rate_bpm, trace.fs)
    if invert is not None and not isinstance(invert, bool | np.bool_):
        raise IfmlError(f"invert is {invert!r}; it must be True, False, or None to decide from the signal")
    rhythm = rough_rhythm(trace, allowed)
    if is_inverted(trace, rhythm) if invert is None else invert:
        trace = replace(trace, inverted=True)
        rhythm = rough_rhythm(trace, allowed)

    spans = cut_into_spans(trace, find_feet(trace, rhythm, allowed), allowed)
    levels = measure_levels(trace, spans)
    shapes = measure_shapes(trace, spans, intact=spans.is_beat & (levels.missing == 0))
    pulses = find_pulses(spans, levels, shapes, trace.fs)
    status = judge(spans, levels, shapes, pulses, allowed)
    return Detection(trace, spans, status, pulses)
