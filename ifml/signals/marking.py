"""Mark every beat with the help of its neighbours.

One beat may be too noisy, or too coarsely sampled, to show its foot and its notch. So, for a block of beats:

1. Pool them at their feet. Move each foot to where that beat matches the pooled upstroke, and pool again.
2. Find the notch of the pooled beat. Move each beat's notch to where it matches that, and pool again.
3. Mark the pooled beat, and carry its marks back to every beat.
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
from ifml.signals.pooling.curves import detailed_curve, plain_curve
from ifml.signals.pooling.landmarks import Landmarks, find_landmarks, own_notch
from ifml.signals.pooling.matching import Beats, Window, shifts_of_part
from ifml.signals.pooling.overlay import EJECTION_STEPS, MARGIN, Axis, Marks, overlay, read_stretch
from ifml.signals.pooling.pool import first_scaling, pool_beats, rescaled
from ifml.signals.quality.status import Status

_BLOCK_SPANS = 64  # enough to resolve a notch at 30 frames per second
_OUTLINE_PHASES = np.linspace(0.05, 0.95, 13)
_OTHER_SHAPE = 0.06  # of the pulse height, as the root mean square of a change in outline
_UPSTROKE = Window(before=40, after=90, reach=20)
# Noise that is aligned by chance would carve a notch of its own into the pooled beat, so it counts more.
_NOTCH = Window(before=32, after=32, reach=28, noise_weight=3.0, shape_weight=0.02)
# With this noise, or this many steps between samples, a beat's own foot is as good as the matched one.
_CLEAN_NOISE, _FINE_INTERVAL = 0.004, 4.0
_NEGLIGIBLE_SHARE = 0.05
_SAME_FOOT = 8.0  # steps; an own foot that lies further off has stopped at some other corner
_MOST_ROUNDS = 5
_SETTLED = 0.5  # steps, as the root mean square of the last round's moves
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
        marks, kind[beats] = _Block(detection.trace, onsets, ends, trusted).marked()
        notch[beats] = marks.notch
        own = pulses[beats]
        feet[beats[own] + 1] = marks.end[own]
        feet[beats[own]] = marks.onset[own]

    edges = _moved_edges(spans.edges, feet, status == Status.GAP, len(detection.trace))
    phase = notch - edges[:-1]
    found = (phase > 0) & (phase < _LATEST_NOTCH * np.diff(edges))
    return BeatMarks(edges, np.where(found, notch, np.nan), np.where(found, kind, NotchKind.NONE))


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
    """An edge moves to its new foot, but never into a gap, out of the recording or past its neighbours."""
    beside_gap = np.r_[False, is_gap] | np.r_[is_gap, False]
    middles = (edges[:-1] + edges[1:]) / 2
    moved = np.where(np.isnan(feet) | beside_gap, edges, feet)
    return moved.clip(np.r_[0.0, middles], np.r_[middles, samples - 1.0])


class _Block:
    """Neighbouring beats and their pooled curve, as their marks improve. Times are in steps."""

    def __init__(self, trace: Trace, onsets: Floats, ends: Floats, trusted: Bools) -> None:
        period = (ends - onsets)[trusted].mean()
        self.step = float(expected_ejection(period, trace.fs)) / EJECTION_STEPS
        self.trusted = trusted
        self.axis = Axis(float(EJECTION_STEPS), period / self.step)
        self.marks = Marks(onsets / self.step, onsets / self.step + self.axis.notch, ends / self.step)
        self.stretch = read_stretch(trace, self.step, self.marks, trusted)
        self.samples = overlay(self.stretch, self.marks, self.axis)
        self.scaling = first_scaling(self.samples, trusted)
        self._pool()

    def marked(self) -> tuple[Marks, NotchKind]:
        """The marks of each beat, in samples, and the kind of the notch."""
        self._align_feet()
        found = self._landmarks(None)
        if found.notch > 0:
            self._align_notches(found.notch)
            found = self._landmarks(found.notch)
        onsets, notches, ends = self.marks
        notches = notches + found.notch - self.axis.notch
        marks = (onsets + found.foot, self._with_own_notches(notches), ends + found.foot)
        return Marks(*(times * self.step for times in marks)), found.kind

    def _with_own_notches(self, notches: Floats) -> Floats:
        """The pooled beat says nothing about a rejected beat that is unlike it, such as a premature one."""
        values, start, interval = self.stretch.values, self.stretch.start, self.stretch.interval
        for beat in np.flatnonzero(self.scaling.is_unlike & ~self.trusted):
            onset, end = self.marks.onset[beat], self.marks.end[beat]
            notch = own_notch(values, (onset - start) / interval, (end - onset) / interval, 1 / interval)
            notches[beat] = start + notch * interval
        is_fragment = _LATEST_NOTCH * (self.marks.end - self.marks.onset) < self.axis.notch
        return np.where(is_fragment & ~self.trusted, np.nan, notches)

    def _landmarks(self, known_notch: float | None) -> Landmarks:
        (found,) = find_landmarks(detailed_curve(self.pool)[None], self.axis.period, known_notch)
        return found

    def _pool(self) -> None:
        self.pool = pool_beats(self.samples, self.scaling, self.axis, self.stretch.interval)
        self.curve = plain_curve(self.pool)
        self.scaling = rescaled(
            self.samples, self.curve, self.axis, self.stretch.interval, self.trusted, self.scaling
        )

    def _move_to(self, marks: Marks, moved: Floats) -> bool:
        """Pool at the new marks, and say whether they have settled."""
        self.marks = marks
        self.samples = overlay(self.stretch, marks, self.axis)
        self._pool()
        return moved[self.trusted].std() < _SETTLED

    def _shifted(self, expected: Floats, mark: float, window: Window, owners: Ints) -> Floats:
        """Where the beats in `owners` show, near the `expected` times, what the pooled one has at `mark`."""
        beats = Beats(self.stretch, self.scaling, self.trusted)
        return expected + shifts_of_part(beats, owners, expected, self.curve, MARGIN + mark, window)

    def _align_feet(self) -> None:
        detected = self.marks
        # A foot that ends one beat and starts the next is matched once, as the start.
        feet, first, position = np.unique(np.r_[detected.onset, detected.end], True, True)
        owners = first % len(detected.onset)
        for _ in range(_MOST_ROUNDS):
            onsets, ends = np.split(self._shifted(feet, 0.0, _UPSTROKE, owners)[position], 2)
            if self._move_to(Marks(onsets, onsets + self.axis.notch, ends), onsets - self.marks.onset):
                break
        self._restore_own_feet(detected)

    def _restore_own_feet(self, detected: Marks) -> None:
        """A clean, finely sampled beat shows its foot better than the pooled upstroke, whose pace differs."""
        blur = (self.scaling.noise / _CLEAN_NOISE**2) ** 2 + (self.stretch.interval / _FINE_INTERVAL) ** 4
        share = 1 / (1 + blur)
        if share > _NEGLIGIBLE_SHARE:
            usual = np.median((detected.onset - self.marks.onset)[self.trusted])

            def blended(own: Floats, matched: Floats) -> Floats:
                apart = own - usual - matched
                return matched + share * apart * (np.abs(apart) < _SAME_FOOT)

            onsets, ends = blended(detected.onset, self.marks.onset), blended(detected.end, self.marks.end)
            self._move_to(Marks(onsets, onsets + self.axis.notch, ends), onsets)

    def _align_notches(self, notch: float) -> None:
        self.axis = self.axis._replace(notch=notch)
        self.marks = self.marks._replace(notch=self.marks.onset + notch)
        for _ in range(_MOST_ROUNDS):
            notches = self._shifted(self.marks.onset + notch, notch, _NOTCH, np.arange(len(self.trusted)))
            if self._move_to(self.marks._replace(notch=notches), notches - self.marks.notch):
                break
