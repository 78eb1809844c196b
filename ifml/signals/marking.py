"""Mark every beat with the help of its neighbours.

One beat may be too noisy, or too coarsely sampled, to show its foot and its notch. So like beats
are pooled into a template, block by block, and the template's marks are carried back to each of them.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ifml.core.arrays import Bools, Floats, Ints
from ifml.signals.detector import Detection
from ifml.signals.dsp.trace import Trace
from ifml.signals.notch.notches import NotchKind
from ifml.signals.onsets.rhythm import expected_ejection
from ifml.signals.pooling.changes import clearest_change
from ifml.signals.pooling.landmarks import own_notch
from ifml.signals.pooling.overlay import EJECTION_STEPS, Marks, read_stretch
from ifml.signals.pooling.template import Template
from ifml.signals.quality.status import Status

_BLOCK_SPANS = 384  # at most; a block also ends where the shape changes
_EXAMPLES = 64  # beats per template, which is enough to resolve a notch at 30 frames per second
_OUTLINE_PHASES = np.linspace(0.05, 0.95, 13)
_OTHER_SHAPE = 0.06  # of the pulse height, as the root mean square of a change in outline
_LATEST_NOTCH = 0.85  # of the beat


class BeatMarks(NamedTuple):
    """In samples. Span `i` runs from `edges[i]` to `edges[i + 1]`."""

    edges: Floats
    notch: Floats
    kind: Ints


def mark_spans(detection: Detection) -> BeatMarks:
    """Better feet for the pulses, and a notch for every beat, usable or not."""
    spans, status = detection.spans, detection.status
    has_wave = spans.is_beat & ~np.isin(status, [Status.GAP, Status.FLAT, Status.FLUSH])
    feet, notch = np.full(len(spans.edges), np.nan), np.full(len(spans), np.nan)
    kind = np.full(len(spans), NotchKind.NONE.value)
    usable, pulses = has_wave & (status == Status.OK), has_wave & detection.is_pulse
    for beats, trusted in _blocks(detection, has_wave, (usable, pulses, has_wave)):
        onsets, ends = spans.edges[beats], spans.edges[beats + 1]
        marks, kind[beats] = _mark_block(detection.trace, onsets, ends, trusted)
        notch[beats] = marks.notch
        own = pulses[beats] & (trusted.sum() > 1)  # one beat alone learns nothing about its feet
        feet[beats[own] + 1] = marks.end[own]
        feet[beats[own]] = marks.onset[own]

    edges = _moved_edges(spans.edges, feet, status == Status.GAP, len(detection.trace))
    phase = notch - edges[:-1]
    found = (phase > 0) & (phase < _LATEST_NOTCH * np.diff(edges))
    return BeatMarks(edges, np.where(found, notch, np.nan), np.where(found, kind, NotchKind.NONE))


def _mark_block(trace: Trace, onsets: Floats, ends: Floats, trusted: Bools) -> tuple[Marks, NotchKind]:
    """The marks of each beat, in samples, and the kind of their notch."""
    step = float(expected_ejection((ends - onsets)[trusted].mean(), trace.fs)) / EJECTION_STEPS
    onsets, ends = onsets / step, ends / step
    stretch = read_stretch(trace, step, onsets, ends, trusted)
    examples = _spread_out(np.flatnonzero(trusted))
    template = Template(stretch, onsets[examples], ends[examples])
    marks, scaling = template.mark(onsets, ends, trusted, examples)

    # The template says nothing about a rejected beat that is unlike it, such as a premature one.
    for beat in np.flatnonzero(scaling.is_unlike & ~trusted):
        marks.notch[beat] = own_notch(stretch, marks.onset[beat], marks.end[beat])
    is_fragment = _LATEST_NOTCH * (ends - onsets) < template.axis.notch
    marks.notch[is_fragment & ~trusted] = np.nan
    return Marks(*(times * step for times in marks)), template.landmarks.kind


def _spread_out(beats: Ints) -> Ints:
    """Up to `_EXAMPLES` beats from all over the block, in pairs so that alternating beats both take part."""
    if len(beats) <= _EXAMPLES:
        return beats
    firsts = np.linspace(0, len(beats) - 2, _EXAMPLES // 2).round().astype(int)
    return beats[np.add.outer(firsts, [0, 1]).ravel()]


def _blocks(
    detection: Detection, has_wave: Bools, best_first: tuple[Bools, ...]
) -> Iterator[tuple[Ints, Bools]]:
    """Neighbouring beats of one shape, and which of them are pooled: the best sort that there is."""
    count = len(has_wave)
    borders = np.linspace(0, count, -(-count // _BLOCK_SPANS) + 1).round().astype(int)
    for start, stop in pairwise(borders):
        beats = start + np.flatnonzero(has_wave[start:stop])
        if len(beats):
            trusted = next(sort[beats] for sort in best_first if sort[beats].any())
            outlines = _outlines(detection.trace, detection.spans.edges, beats[trusted])
            changes = np.flatnonzero(trusted)[_changes_of_shape(outlines)]
            for first, last in pairwise([0, *changes, len(beats)]):
                yield beats[first:last], trusted[first:last]


def _outlines(trace: Trace, edges: Floats, beats: Ints) -> Floats:
    """A few samples of each beat, scaled to its height, at the same times after its foot."""
    onsets, lengths = edges[beats], edges[beats + 1] - edges[beats]
    times = np.minimum(_OUTLINE_PHASES * lengths.mean(), lengths[:, None])
    outlines = np.asarray(trace.samples)[(onsets[:, None] + times).round().astype(int)] / 2
    with np.errstate(all="ignore"):
        outlines = outlines - outlines.min(axis=1, keepdims=True)
        return outlines / outlines.max(axis=1, keepdims=True)


def _changes_of_shape(outlines: Floats) -> list[int]:
    change = clearest_change(outlines)
    if change is None or np.sqrt(np.mean(change.difference**2)) < _OTHER_SHAPE:
        return []
    at = change.first_after
    return [
        *_changes_of_shape(outlines[:at]),
        at,
        *(at + later for later in _changes_of_shape(outlines[at:])),
    ]


def _moved_edges(edges: Floats, feet: Floats, is_gap: Bools, samples: int) -> Floats:
    """An edge moves to its new foot, but not past its neighbours, nor if one side of it was not recorded."""
    one_sided = np.r_[False, is_gap] | np.r_[is_gap, False] | (edges <= 0) | (edges >= samples - 1)
    middles = (edges[:-1] + edges[1:]) / 2
    moved = np.where(np.isnan(feet) | one_sided, edges, feet)
    return moved.clip(np.r_[0.0, middles], np.r_[middles, samples - 1.0])
