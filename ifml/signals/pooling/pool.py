"""Fit one finely resolved beat to the samples of many."""

from typing import NamedTuple

import numpy as np

from ifml.core.arrays import Bools, Floats, Ints
from ifml.core.jit import kernel
from ifml.signals.dsp.filters import median
from ifml.signals.pooling.overlay import MARGIN, Axis, Overlay
from ifml.signals.pooling.smoother import SUMS_PER_POINT, add_sample, smooth_curve, value_at

# The third difference from step to step that a pulse of height 1 is expected to show. Its ratio to the
# noise decides how much is smoothed, so a clean recording is hardly smoothed at all.
ROUGHNESS = 1e-3
_NOISE_STEPS = 6.0  # a sensor's noise is taken to be unrelated between samples this far apart
_ASSUMED_NOISE, _LEAST_NOISE = 0.02, 0.002  # of the pulse height: before it is measured, and at least
_OUTLIER_VARIANCE = 3.0  # times the typical beat's; a beat that fits worse counts for much less
_LEAST_GAIN = 0.1  # of the beat's own height


class Scaling(NamedTuple):
    """How each beat relates to the pooled one: it is `offset + gain * pooled`, plus noise."""

    offset: Floats
    gain: Floats
    variance: Floats  # of the noise, where the pooled beat has height 1
    weight: Floats
    typical_variance: float


def first_scaling(beats: Overlay, trusted: Bools) -> Scaling:
    """Before there is a pooled beat to compare with, each beat is scaled by its own height."""
    height = _heights(beats.values, beats.offsets)
    variance = np.full(len(height), _ASSUMED_NOISE**2)
    return Scaling(np.zeros(len(height)), height, variance, trusted * 1.0, _ASSUMED_NOISE**2)


def rescaled(beats: Overlay, curve: Floats, axis: Axis, trusted: Bools, previous: Scaling) -> Scaling:
    """Compare each beat with the pooled one."""
    offset, gain, variance = _regress(*beats, curve, axis.period, previous.gain)
    typical = max(median(variance[trusted]), _LEAST_NOISE**2)
    variance = np.maximum(variance, typical)
    weight = trusted * np.minimum(_OUTLIER_VARIANCE * typical / variance, 1.0) ** 2
    return Scaling(offset, gain, variance, weight, typical)


def pooled_curve(beats: Overlay, scaling: Scaling, axis: Axis, interval: float) -> Floats:
    """The pooled beat at every step of the axis, with a height of about 1."""
    (sums,) = sums_by_group(beats, scaling, axis, np.zeros(len(scaling.gain), np.int64))
    return smooth_curve(sums, penalty(scaling.typical_variance, interval))


def sums_by_group(beats: Overlay, scaling: Scaling, axis: Axis, groups: Ints) -> Floats:
    """What the smoother needs to know of each group of beats. Groups are numbered in order, from 0."""
    sums = np.zeros((groups[-1] + 1, axis.points, SUMS_PER_POINT))
    _add_beats(sums, groups, *beats, scaling.offset, scaling.gain, scaling.weight)
    return sums


def penalty(variance: float, interval: float) -> float:
    return variance * samples_per_noise_value(interval) / ROUGHNESS**2


def samples_per_noise_value(interval: float) -> float:
    """How many neighbouring samples say no more than one does, when they are `interval` steps apart."""
    return max(_NOISE_STEPS / interval, 1.0)


@kernel
def _heights(values: Floats, offsets: Ints) -> Floats:
    heights = np.empty(len(offsets) - 1)
    for beat in range(len(heights)):
        low, high = np.inf, -np.inf
        for value in values[offsets[beat] : offsets[beat + 1]]:
            low, high = min(low, value), max(high, value)
        heights[beat] = high - low if high > low else 1.0
    return heights


@kernel
def _add_beats(
    sums: Floats,
    groups: Ints,
    positions: Floats,
    values: Floats,
    offsets: Ints,
    offset: Floats,
    gain: Floats,
    weight: Floats,
) -> None:
    for beat in range(len(groups)):
        if weight[beat] > 0:
            group_sums, scale = sums[groups[beat]], 1 / gain[beat]
            for i in range(np.uint64(offsets[beat]), np.uint64(offsets[beat + 1])):
                add_sample(group_sums, positions[i], (values[i] - offset[beat]) * scale, weight[beat])


@kernel
def _regress(
    positions: Floats, values: Floats, offsets: Ints, curve: Floats, period: float, previous_gain: Floats
) -> tuple[Floats, Floats, Floats]:
    """A straight line of each beat's own samples against the pooled beat."""
    beats = len(previous_gain)
    offset, gain, variance = np.zeros(beats), previous_gain.copy(), np.ones(beats)
    for beat in range(beats):
        count = sum_x = sum_y = sum_xx = sum_xy = sum_yy = 0.0
        for i in range(np.uint64(offsets[beat]), np.uint64(offsets[beat + 1])):
            if MARGIN <= positions[i] <= MARGIN + period:
                x, y = value_at(curve, positions[i]), values[i]
                count, sum_x, sum_y = count + 1, sum_x + x, sum_y + y
                sum_xx, sum_xy, sum_yy = sum_xx + x * x, sum_xy + x * y, sum_yy + y * y
        xx, xy, yy = sum_xx - sum_x**2 / count, sum_xy - sum_x * sum_y / count, sum_yy - sum_y**2 / count
        if count > 2 and xx > 0 and yy > 0:
            slope = max(xy / xx, _LEAST_GAIN * np.sqrt(yy / xx))
            offset[beat], gain[beat] = (sum_y - slope * sum_x) / count, slope
            variance[beat] = (yy - 2 * slope * xy + slope**2 * xx) / slope**2 / (count - 2)
    return offset, gain, variance
