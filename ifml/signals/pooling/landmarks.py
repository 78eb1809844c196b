"""The foot and the notch of a pooled beat, by the same definitions as for a single beat."""

from typing import NamedTuple

import numpy as np

from ifml.core.arrays import Floats
from ifml.signals.notch.notches import NotchKind, notch_of
from ifml.signals.onsets.feet import feet_of_upstrokes
from ifml.signals.pooling.curves import corner_width
from ifml.signals.pooling.overlay import EJECTION_STEPS, MARGIN, Stretch

_UPSTROKE = slice(MARGIN, MARGIN + 56)  # the steepest slope comes within so many steps of the foot
_SLOPE_STEPS = 4
# A log-normal preference for where the notch is: its centre as a share of the expected ejection time, and
# its spread. Once the notch is known, only its own bend is looked at again.
_USUAL_NOTCH, _USUAL_SPREAD, _KNOWN_SPREAD = 1.05, 0.3, 0.08
_SHARP_CORNER = 10.0  # steps; a rounder beat is searched more coarsely, which ignores its ripples


class Landmarks(NamedTuple):
    """In steps after the place where the beats' own feet were laid. The notch is NaN if there is none."""

    foot: float
    notch: float
    kind: NotchKind


def find_landmarks(curves: Floats, period: float, known_notch: float | None = None) -> list[Landmarks]:
    """The landmarks of each row of `curves`, which are versions of one pooled beat."""
    blur = max(corner_width(curves[0]) / _SHARP_CORNER, 1.0)
    found = []
    for curve, foot in zip(curves, _feet(curves), strict=True):
        near, spread = _USUAL_NOTCH, _USUAL_SPREAD
        if known_notch is not None:
            near, spread = max(known_notch - foot, 1.0) / EJECTION_STEPS, _KNOWN_SPREAD
        notch, is_minimum = notch_of(curve, MARGIN + foot, period, float(EJECTION_STEPS), near, spread, blur)
        kind = NotchKind.MINIMUM if is_minimum else NotchKind.INFLECTION
        found.append(Landmarks(foot, notch - MARGIN, NotchKind.NONE if np.isnan(notch) else kind))
    return found


def own_notch(stretch: Stretch, onset: float, end: float) -> float:
    """The notch that a single beat shows by itself, or NaN."""
    foot, period, ejection = np.divide([onset - stretch.start, end - onset, EJECTION_STEPS], stretch.interval)
    notch, _ = notch_of(stretch.values, foot, period, ejection, _USUAL_NOTCH, _USUAL_SPREAD, 1.0)
    return stretch.start + notch * stretch.interval


def _feet(curves: Floats) -> Floats:
    upstrokes = curves[:, _UPSTROKE]
    steepest = (upstrokes[:, _SLOPE_STEPS:] - upstrokes[:, :-_SLOPE_STEPS]).argmax(axis=1) + _SLOPE_STEPS / 2
    # The curves are joined into one signal, each after a level run that keeps it clear of the one before.
    joined = np.hstack([curves[:, :1].repeat(EJECTION_STEPS, axis=1), curves])
    origins = np.arange(len(curves)) * joined.shape[1] + EJECTION_STEPS + MARGIN
    ejections = np.full(len(curves), float(EJECTION_STEPS))
    return feet_of_upstrokes(joined.ravel(), origins + steepest, ejections) - origins
