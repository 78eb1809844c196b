"""Give every raw sample of many beats its place on one common time axis.

The heart is not locked to the sampling clock, so the samples of 30 beats fall at 30 times as many places as
those of one. No beat is interpolated first, because their average would keep the interpolation's blur.

Time is counted in steps, of which a typical ejection takes `EJECTION_STEPS`, whatever the species and rate.
"""

from typing import NamedTuple

import numpy as np

from ifml.core.arrays import Bools, Floats, Ints
from ifml.core.jit import kernel
from ifml.signals.cleaning.baseline import subtract_baseline
from ifml.signals.dsp.trace import Trace

EJECTION_STEPS = 128
MARGIN = 64  # steps of the neighbouring beats on either side, which show both feet whole
_RIGID_AFTER_NOTCH = 48.0  # steps; the dicrotic wave keeps its own pace in a long beat as in a short one
_FEWEST_FOR_BASELINE = 3  # beats; with fewer, wander cannot be told from the beat's own shape


class Marks(NamedTuple):
    """The foot, the notch and the next foot of each beat."""

    onset: Floats
    notch: Floats
    end: Floats


class Axis(NamedTuple):
    """The pooled beat has its foot at `MARGIN`, and its notch and next foot so many steps after that."""

    notch: float
    period: float

    @property
    def points(self) -> int:
        return int(self.period) + 2 * MARGIN + 2


class Stretch(NamedTuple):
    """Part of a recording, upright and less its baseline. Sample `i` lies at `start + i * interval` steps."""

    values: Floats
    start: float
    interval: float
    level: float  # of the baseline that was subtracted
    unit: float  # of `values` and `level`, in the recording's own unit


class Overlay(NamedTuple):
    """The samples of beat `i`, and their positions on the axis, are those from `offsets[i]` to the next."""

    positions: Floats
    values: Floats
    offsets: Ints


def read_stretch(trace: Trace, step: float, onsets: Floats, ends: Floats, trusted: Bools) -> Stretch:
    """The samples around these beats, less a baseline through the trusted ones. A step is `step` samples."""
    reach = 2 * MARGIN
    piece = trace.piece((onsets.min() - reach) * step, (ends.max() + reach) * step + 2)
    values, merged = piece.values, max(int(step), 1)
    if merged > 1:  # samples closer than a step add work and no detail
        values = values[: len(values) // merged * merged].reshape(-1, merged).mean(axis=1)
    start, interval = (piece.first + (merged - 1) / 2) / step, merged / step
    onsets, ends = ((feet[trusted] - start) / interval for feet in (onsets, ends))
    if len(onsets) >= _FEWEST_FOR_BASELINE:
        level = subtract_baseline(values, onsets, ends, (ends - onsets).sum() / len(onsets))
    else:
        level = values[int(max(onsets[0], 0))]
        values -= level
    return Stretch(values, start, interval, level, piece.unit)


def overlay(stretch: Stretch, marks: Marks, axis: Axis) -> Overlay:
    """Lay the beats over each other so that their feet and their notches coincide."""
    return Overlay(*_overlay(stretch.values, stretch.start, stretch.interval, *marks, *axis))


@kernel
def _overlay(
    samples: Floats,
    start: float,
    interval: float,
    onsets: Floats,
    notches: Floats,
    ends: Floats,
    common_notch: float,
    common_period: float,
) -> tuple[Floats, Floats, Ints]:
    room = 0
    for beat in range(len(onsets)):
        room += int((abs(ends[beat] - onsets[beat]) + 2 * MARGIN) / interval) + 2
    positions, values = np.empty(room), np.empty(room)
    offsets = np.zeros(len(onsets) + 1, np.int64)
    filled = 0
    for beat in range(len(onsets)):
        onset, notch, end = onsets[beat], notches[beat], ends[beat]
        rigid = min(_RIGID_AFTER_NOTCH, (end - notch) / 2, (common_period - common_notch) / 2)
        # Time runs evenly between these moments of the beat, which go to these places after its foot.
        moments = (onset - MARGIN, onset, notch, notch + rigid, end, end + MARGIN)
        places = (
            -1.0 * MARGIN,
            0.0,
            common_notch,
            common_notch + rigid,
            common_period,
            common_period + MARGIN,
        )
        for part in range(len(moments) - 1 if onset < notch < end else 0):
            pace = (places[part + 1] - places[part]) / (moments[part + 1] - moments[part])
            first = max(int(np.ceil((moments[part] - start) / interval)), 0)
            stop = min(int(np.ceil((moments[part + 1] - start) / interval)), len(samples))
            origin = MARGIN + places[part] + (start + first * interval - moments[part]) * pace
            source, to_positions, to_values = samples[first:], positions[filled:], values[filled:]
            for i in range(stop - first):
                to_positions[i], to_values[i] = max(origin + i * interval * pace, 0.0), source[i]
            filled += max(stop - first, 0)
        offsets[beat + 1] = filled
    return positions[:filled], values[:filled], offsets
