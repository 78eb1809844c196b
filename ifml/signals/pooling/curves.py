"""Decide how much to smooth the pooled beat. It has a height of about 1, and times are in steps.

Smoothing removes noise, but it also rounds the foot and the notch, and that moves them. So the beat is
smoothed only as far as its noise demands, and least where it shows a corner.
"""

from typing import NamedTuple

import numpy as np

from ifml.core.arrays import Floats
from ifml.signals.dsp.filters import gaussian_slope
from ifml.signals.pooling.overlay import MARGIN
from ifml.signals.pooling.smoother import samples_per_step, smooth_curve

_NOISE_STEPS = 6.0  # a sensor's noise is taken to be unrelated between samples this far apart

# Roughness is the size of the third difference from step to step. This much is expected of a pulse.
_USUAL_ROUGHNESS, _LEAST_ROUGHNESS = 1e-3, 1e-5
_ROUNDS = 3  # of measuring the roughness and smoothing again
_ROUGHNESS_WINDOW = np.exp(-0.5 * (np.arange(-18, 19) / 6.0) ** 2)
_ROUGHNESS_SLACK = 3.5  # the true beat is rougher than a smoothed one
# A sensor that rounds the sharpest corner has rounded everything, so what is rougher than that is noise.
_CRISP_CORNER, _CRISP_ROUGHNESS, _ROUGHNESS_POWER = 10.0, 2e-3, 5
_FOOT = slice(MARGIN - 20, MARGIN + 20)
_FOOT_SLACK = 3.0  # every pulse has a corner at its foot
_OWN_BEAT, _CORNER_SIGMA = slice(MARGIN - 24, -MARGIN), 4.0

# The highest frequency that is kept, as a multiple of the sampling rate. Beats are aligned to the plain
# curve, where a ripple at the sampling rate would pull their samples into bunches and so feed itself.
_PLAIN_BAND, _DETAILED_BAND = 0.6, 1.8
_EXPOSURE = 0.5  # of the sampling interval, over which a camera or converter is taken to average


class Pool(NamedTuple):
    """The samples of many beats, as the smoother needs them."""

    sums: Floats
    noise: float  # the variance of the sensor's noise
    interval: float  # between the samples of one beat


def plain_curve(pool: Pool) -> Floats:
    """An evenly smoothed beat, with no more detail than one beat could hold."""
    penalty = _penalty(pool, np.full(len(pool.sums), _USUAL_ROUGHNESS), _PLAIN_BAND)
    return smooth_curve(pool.sums, penalty)


def detailed_curve(pool: Pool, penalty: Floats | None = None) -> Floats:
    """The beat with all the detail that its samples support."""
    curve = smooth_curve(pool.sums, detailed_penalty(pool) if penalty is None else penalty)
    # Averaging over a time w adds w**2 / 24 times the curvature.
    curve[1:-1] -= (_EXPOSURE * pool.interval) ** 2 / 24 * (curve[2:] - 2 * curve[1:-1] + curve[:-2])
    return curve


def detailed_penalty(pool: Pool) -> Floats:
    """The smoother's penalty at each step: low at the corners that the beat shows, and high elsewhere."""
    curve = plain_curve(pool)
    most = _CRISP_ROUGHNESS * (_CRISP_CORNER / corner_width(curve)) ** _ROUGHNESS_POWER
    for remaining in reversed(range(_ROUNDS)):
        expected = _ROUGHNESS_SLACK * _roughness(curve)
        expected *= most / np.hypot(expected, most)
        expected[_FOOT] *= _FOOT_SLACK
        penalty = _penalty(pool, expected, _DETAILED_BAND)
        if remaining:
            curve = smooth_curve(pool.sums, penalty)
    return penalty


def corner_width(curve: Floats) -> float:
    """The steps in which the sharpest bend, at the foot or the notch, would gain the upstroke's slope."""
    slope = gaussian_slope(curve, _CORNER_SIGMA)[_OWN_BEAT]
    steepest, curvature = slope.max(), (slope[1:] - slope[:-1]).max()
    return float(min(steepest / curvature, len(slope))) if min(steepest, curvature) > 0 else _CRISP_CORNER


def samples_per_noise_value(interval: float) -> float:
    """How many neighbouring samples say no more than one does, when they are `interval` steps apart."""
    return max(_NOISE_STEPS / interval, 1.0)


def _roughness(curve: Floats) -> Floats:
    squares = np.convolve(np.diff(curve, 3) ** 2, _ROUGHNESS_WINDOW / _ROUGHNESS_WINDOW.sum(), "same")
    return np.sqrt(squares + _LEAST_ROUGHNESS**2)


def _penalty(pool: Pool, roughness: Floats, band: float) -> Floats:
    """The ratio of noise to expected roughness, but at least what removes frequencies beyond `band`."""
    for_band = samples_per_step(pool.sums) * (pool.interval / (2 * np.pi * band)) ** 6
    return np.maximum(pool.noise * samples_per_noise_value(pool.interval) / roughness**2, for_band)
