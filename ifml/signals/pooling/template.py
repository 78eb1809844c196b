"""Learn the shape and the landmarks of some like beats, and find those landmarks in any beat of that shape.

1. Pool the beats at their feet. Move each foot to where its beat matches the pooled upstroke, and pool again.
2. Find the notch of the pooled beat. Move each beat's notch to where it matches that, and pool again.
3. Mark the pooled beat.

Times are in steps, as in `overlay`.
"""

import numpy as np

from ifml.core.arrays import Bools, Floats, Ints
from ifml.signals.dsp.filters import median
from ifml.signals.pooling.curves import detailed_curve, plain_curve
from ifml.signals.pooling.landmarks import Landmarks, find_landmarks
from ifml.signals.pooling.matching import Beats, Window, shifts_of_part
from ifml.signals.pooling.overlay import EJECTION_STEPS, MARGIN, Axis, Marks, Overlay, Stretch, overlay
from ifml.signals.pooling.pool import Scaling, first_scaling, pool_beats, rescaled

_UPSTROKE = Window(before=40, after=90, reach=20)
# Noise that is aligned by chance would carve a notch of its own into the pooled beat, so it counts more.
_NOTCH = Window(before=32, after=32, reach=28, noise_weight=3.0, shape_weight=0.02)
_MOST_ROUNDS = 5
_SETTLED = 0.35  # steps, as the SD of the last round's moves

# With this noise, or this many steps between samples, a beat's own foot is as good as the matched one.
_CLEAN_NOISE, _FINE_INTERVAL = 0.004, 4.0
_NEGLIGIBLE_SHARE = 0.1
_SAME_FOOT = 8.0  # steps; an own foot that lies further off has stopped at some other corner


class Template:
    """The pooled beat of the examples, which are given by the feet that each shows by itself."""

    def __init__(self, stretch: Stretch, onsets: Floats, ends: Floats) -> None:
        self._stretch = stretch
        self._everyone = np.ones(len(onsets), np.bool_)
        self.axis = Axis(float(EJECTION_STEPS), float((ends - onsets).sum()) / len(onsets))
        self.marks = Marks(onsets, onsets + self.axis.notch, ends)
        self._samples = overlay(stretch, self.marks, self.axis)
        self._scaling = first_scaling(self._samples, self._everyone)
        self._pool()
        self._align_feet(onsets, ends)
        self.landmarks = self._find_landmarks(None)
        if self.landmarks.notch > 0 and self._align_notches(self.landmarks.notch):
            self.landmarks = self._find_landmarks(self.landmarks.notch)

    def mark(self, onsets: Floats, ends: Floats, trusted: Bools, examples: Ints) -> tuple[Marks, Scaling]:
        """The marks of beats with these feet of their own, among which `examples` are the template's."""
        marks = Marks(onsets.copy(), onsets + self.axis.notch, ends.copy())
        for times, aligned in zip(marks, self.marks, strict=True):
            times[examples] = aligned
        samples = overlay(self._stretch, marks, self.axis)
        scaling = self._compared(samples, trusted, first_scaling(samples, trusted))
        beats = Beats(self._stretch, scaling, trusted)
        onsets, ends = self._blended(beats, (onsets, ends), self._matched_feet(beats, onsets, ends))
        foot, notch, _ = self.landmarks
        notches = self._matched_notches(beats, onsets) + notch - self.axis.notch
        return Marks(onsets + foot, notches, ends + foot), scaling

    def _align_feet(self, *own: Floats) -> None:
        for _ in range(_MOST_ROUNDS if self._own_share() < 1 - _NEGLIGIBLE_SHARE else 0):
            beats = self._examples()
            onsets, ends = self._blended(beats, own, self._matched_feet(beats, *own))
            if self._move_to(Marks(onsets, onsets + self.axis.notch, ends), onsets - self.marks.onset):
                break

    def _align_notches(self, notch: float) -> bool:
        """Say whether any moved."""
        self.axis = self.axis._replace(notch=notch)
        self.marks = self.marks._replace(notch=self.marks.onset + notch)
        for done in range(_MOST_ROUNDS):
            notches = self._matched_notches(self._examples(), self.marks.onset)
            if self._move_to(self.marks._replace(notch=notches), notches - self.marks.notch):
                return done > 0
        return True

    def _matched_feet(self, beats: Beats, onsets: Floats, ends: Floats) -> tuple[Floats, ...]:
        if self._own_share() >= 1 - _NEGLIGIBLE_SHARE:
            return onsets, ends
        # A foot that ends one beat and starts the next is matched once, as the start.
        feet, first, place = np.unique(np.concatenate([onsets, ends]), return_index=True, return_inverse=True)
        feet += shifts_of_part(beats, first % len(onsets), feet, self._curve, MARGIN, _UPSTROKE)
        return tuple(feet[place].reshape(2, -1))

    def _matched_notches(self, beats: Beats, onsets: Floats) -> Floats:
        expected, owners = onsets + self.axis.notch, np.arange(len(onsets))
        return expected + shifts_of_part(
            beats, owners, expected, self._curve, MARGIN + self.axis.notch, _NOTCH
        )

    def _own_share(self) -> float:
        """A clean, finely sampled beat shows its foot better than the pooled upstroke, whose pace differs."""
        noise, interval = self._scaling.noise / _CLEAN_NOISE**2, self._stretch.interval / _FINE_INTERVAL
        return 1 / (1 + noise**2 + interval**4)

    def _blended(self, beats: Beats, own: tuple[Floats, ...], matched: tuple[Floats, ...]) -> Floats:
        """Onsets and ends between the beats' own and the matched ones."""
        apart = np.subtract(own, matched)
        onsets_apart, _ = apart
        apart -= median(onsets_apart[beats.trusted])
        return matched + self._own_share() * apart * (np.abs(apart) < _SAME_FOOT)

    def _examples(self) -> Beats:
        return Beats(self._stretch, self._scaling, self._everyone)

    def _move_to(self, marks: Marks, moves: Floats) -> bool:
        """Pool at the new marks, unless they have settled, and say whether they have."""
        if moves.std() < _SETTLED:
            return True
        self.marks = marks
        self._samples = overlay(self._stretch, marks, self.axis)
        self._pool()
        return False

    def _pool(self) -> None:
        self._curve = plain_curve(pool_beats(self._samples, self._scaling, self.axis, self._stretch.interval))
        self._scaling = self._compared(self._samples, self._everyone, self._scaling)

    def _compared(self, samples: Overlay, trusted: Bools, previous: Scaling) -> Scaling:
        return rescaled(samples, self._curve, self.axis, self._stretch.interval, trusted, previous)

    def _find_landmarks(self, known_notch: float | None) -> Landmarks:
        pool = pool_beats(self._samples, self._scaling, self.axis, self._stretch.interval)
        (found,) = find_landmarks(detailed_curve(pool)[None], self.axis.period, known_notch)
        return found
