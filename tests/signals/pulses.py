"""Pulse waves whose feet and notches are known exactly."""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicHermiteSpline

# Knots after the notch as (share of diastole, level, slope a diastole).
DIASTOLES = {
    "minimum": [(0.15, 0.58, 0.0), (0.6, 0.22, -0.7)],
    "inflection": [(0.5, 0.22, -0.5)],
    "tall dicrotic wave": [(0.45, 0.65, 0.0)],
    "two systolic peaks": [(0.5, 0.3, -0.7)],
}


@dataclass(frozen=True)
class Pulses:
    signal: np.ndarray
    fs: float
    feet_s: np.ndarray  # one more than there are beats
    notches_s: np.ndarray

    def during(self, start_s, stop_s):
        return slice(round(start_s * self.fs), round(stop_s * self.fs))


def beat(period_s, ejection_s, shape):
    """One beat of height 1, as a function of the time since its foot."""
    diastole_s = period_s - ejection_s
    systoles = {
        "minimum": [(1.0, 0.5, 0.0)],
        "inflection": [(0.96, 0.57, -2.2), (1.04, 0.48, -0.3)],
        "tall dicrotic wave": [(1.0, 0.05, 0.0)],
        "two systolic peaks": [(0.66, 0.75, 0.0), (0.84, 1.0, 0.0), (0.97, 0.9, -1.1), (1.03, 0.86, -0.5)],
    }
    systole = [(0.0, 0.0, 0.0), (0.06, 0.15, 4.0), (0.42, 1.0, 0.0), *systoles[shape]]
    if shape == "minimum":
        systole.insert(3, (0.85, 0.62, -1.5))
    knots = [(time * ejection_s, level, slope / ejection_s) for time, level, slope in systole]
    for share, level, slope in [*DIASTOLES[shape], (1.0, 0.0, -0.3)]:
        knots.append((ejection_s + share * diastole_s, level, slope / diastole_s))
    return CubicHermiteSpline(*np.transpose(knots))


def usual_ejection_s(period_s):
    return np.minimum(0.42 * period_s, 0.3 * period_s**0.4)


def pulses(periods_s, fs=250.0, *, ejections_s=None, shape="minimum", noise=0.0, heights=1.0, seed=0):
    """A recording that starts on a foot and ends on the last sample before or at one."""
    periods_s = np.asarray(periods_s, dtype=float)
    ejections_s = usual_ejection_s(periods_s) if ejections_s is None else ejections_s
    ejections_s, heights, _ = np.broadcast_arrays(ejections_s, heights, periods_s)
    feet_s = np.concatenate([[0], np.cumsum(periods_s)])
    time = np.arange(int(feet_s[-1] * fs + 1e-6) + 1) / fs
    signal = np.zeros(len(time))
    for foot_s, period_s, ejection_s, height in zip(feet_s, periods_s, ejections_s, heights, strict=False):
        inside = slice(*np.searchsorted(time, [foot_s, foot_s + period_s]))
        signal[inside] = height * beat(period_s, ejection_s, shape)(time[inside] - foot_s)
    signal += noise * np.random.default_rng(seed).standard_normal(len(signal))
    return Pulses(80 + 40 * signal, fs, feet_s, feet_s[:-1] + ejections_s)


def steady(bpm=75, beats=30, fs=250.0, **options):
    """A sinus rhythm whose period swings by 3%."""
    return pulses(60 / bpm * (1 + 0.03 * np.sin(1.3 * np.arange(beats))), fs, **options)
