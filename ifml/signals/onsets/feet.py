"""The foot of each upstroke: the last moment at which the slope is a tenth of its steepest."""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d

from ifml.core.arrays import Floats, Ints
from ifml.core.jit import kernel
from ifml.signals.dsp.resampling import means_between, resample_rows
from ifml.signals.dsp.trace import PIECE_SAMPLES, Trace
from ifml.signals.onsets import upstrokes
from ifml.signals.onsets.rhythm import PeriodRange, Rhythm, expected_ejection, rhythm_of

_FOOT_SLOPE = 0.1  # of the steepest
# The upstroke is resampled so that the expected ejection time takes this many steps.
_STEPS = 80
_STEPS_BEFORE, _STEPS_AFTER = 80, 16
_EARLIEST_STEEPEST = _STEPS_BEFORE - _STEPS_AFTER
# A pause is an anacrotic shoulder, not the foot, if the wave has just gained this share of the upstroke.
_SHOULDER_GAIN, _SHOULDER_STEPS = 0.2, _STEPS // 2
_SIGMAS = np.geomspace(1, 5, 8)  # steps; the smoothings to choose from
_TOLERATED_SLOPE_NOISE = 0.04  # of the steepest slope
_DIASTOLE = slice(8, 48)  # the steps in which noise is measured


class Feet(NamedTuple):
    """For each upstroke, in samples: its foot, the middle of its rise, and the usual period there."""

    foot: Floats
    middle: Floats
    period: Floats


def find_feet(trace: Trace, rhythm: Rhythm, allowed: PeriodRange) -> Feet:
    """Find the upstrokes piece by piece, on a grid that follows the rhythm, and then the foot of each."""
    times = np.concatenate([[0], rhythm.times, [len(trace)]])
    period = rhythm.period_at(times)
    step = np.maximum(expected_ejection(period, trace.fs), 1) / upstrokes.STEPS
    grid = np.concatenate([[0], np.cumsum(2 * np.diff(times) / (step[:-1] + step[1:]))])  # steps so far
    feet, middles = [], []
    for start in range(0, len(trace), PIECE_SAMPLES):
        stop = start + PIECE_SAMPLES
        context = upstrokes.CONTEXT_PERIODS * rhythm.period_at([start, stop]).max()
        first, last = np.interp([start - context, stop + context], times, grid)
        borders = np.interp(np.arange(int(first), int(last) + 2), grid, times)
        piece = trace.piece(borders[0], borders[-1] + 2)
        wave = means_between(piece.values, borders - piece.first)
        steps = np.interp(borders[:-1], times, step)
        at = upstrokes.find_upstrokes(wave, rhythm.period_at(borders[:-1]) / steps, trace.fs / steps)
        at = at[(borders[at] >= start) & (borders[at] < stop)]
        # The line that bridges a long gap is no upstroke.
        around = borders[at] - piece.first + np.array([[-1], [0], [1]]) * steps[at] * upstrokes.STEPS
        at = at[~piece.missing.take(around.astype(int), mode="clip").all(axis=0)]
        middles.append(borders[at] + steps[at] / 2)
        ejections = steps[at] * upstrokes.STEPS
        feet.append(piece.first + feet_of_upstrokes(piece.values, middles[-1] - piece.first, ejections))
    foot, middle = np.concatenate(feet), np.concatenate(middles)
    in_order = np.diff(np.maximum.accumulate(foot), prepend=-np.inf) >= 1
    foot, middle = foot[in_order], middle[in_order]
    return Feet(foot, middle, rhythm_of(middle, len(trace), allowed).period_at(foot))


def feet_of_upstrokes(values: Floats, middles: Floats, ejections: Floats) -> Floats:
    """The foot before each of `middles`, given the expected ejection time there. All are in samples."""
    steps = ejections / _STEPS
    starts = middles - _STEPS_BEFORE * steps
    waves = resample_rows(values, starts, steps, _STEPS_BEFORE + _STEPS_AFTER)
    waves -= waves[:, :1].copy()
    slopes, feet = _smoothed_slopes(waves), np.empty(len(waves))
    _fill_feet(waves, slopes, slopes[:, _EARLIEST_STEEPEST:].argmax(axis=1) + _EARLIEST_STEEPEST, feet)
    return starts + steps * feet


@cache
def _slope_matrix(sigma: float) -> Floats:
    """Multiplying upstrokes by this gives their slopes after Gaussian smoothing."""
    return gaussian_filter1d(np.eye(_STEPS_BEFORE + _STEPS_AFTER), sigma, order=1, mode="nearest")


def _smoothed_slopes(waves: Floats) -> Floats:
    """Smooth each just enough to keep noise well below the foot's slope, since smoothing blurs a corner."""
    fine, coarse = _slope_matrix(_SIGMAS[0]), _slope_matrix(2 * _SIGMAS[0])
    noise = (waves @ (fine - coarse)[:, _DIASTOLE]).std(axis=1)
    tolerated = _TOLERATED_SLOPE_NOISE * (waves @ coarse[:, _EARLIEST_STEEPEST:]).max(axis=1)
    # The slope of white noise falls as sigma ** -1.5.
    choice = (noise[:, None] > tolerated[:, None] * _SIGMAS[:-1] ** 1.5).sum(axis=1)
    slopes = np.empty_like(waves)
    for index in np.unique(choice):
        slopes[choice == index] = waves[choice == index] @ _slope_matrix(float(_SIGMAS[index]))
    return slopes


@kernel
def _fill_feet(waves: Floats, slopes: Floats, steepest: Ints, feet: Floats) -> None:
    """Walk back from the steepest step of each row to its foot."""
    for row in range(len(feet)):
        wave, slope = waves[row], slopes[row]
        level = _FOOT_SLOPE * slope[steepest[row]]
        feet[row] = steepest[row]
        least = np.inf
        for i in range(steepest[row] - 1, -1, -1):
            if slope[i] <= level < slope[i + 1]:
                bottom = wave[i]
                for j in range(i - _SHOULDER_STEPS if i > _SHOULDER_STEPS else 0, i):
                    bottom = wave[j] if wave[j] < bottom else bottom
                if wave[i] - bottom <= _SHOULDER_GAIN * (wave[-1] - bottom):
                    feet[row] = i + (level - slope[i]) / (slope[i + 1] - slope[i])
                    break
            if slope[i] < least:  # on a climbing baseline the slope never gets low enough
                feet[row], least = i, slope[i]
