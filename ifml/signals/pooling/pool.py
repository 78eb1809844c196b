"""Bring beats to one height and level, weigh them by how well they agree, and add up their samples."""

from typing import NamedTuple

import numpy as np

from ifml.core.arrays import Bools, Floats, Ints
from ifml.core.jit import kernel
from ifml.signals.dsp.filters import median
from ifml.signals.pooling.curves import Pool, samples_per_noise_value
from ifml.signals.pooling.overlay import MARGIN, Axis, Overlay
from ifml.signals.pooling.smoother import SUMS_PER_POINT, add_sample, value_at

_ASSUMED_NOISE, _LEAST_NOISE = 0.02, 0.002  # of the pulse height: before it is measured, and at least
_OUTLIER_VARIANCE = 3.0  # times the typical beat's; a beat that fits worse counts for much less
_UNLIKE = 0.2  # of the pulse height, as a root mean square
_LEAST_GAIN = 0.1  # of the beat's own height


class Scaling(NamedTuple):
    """How each beat relates to the pooled one: it is `offset + gain * pooled`, plus noise."""

    offset: Floats
    gain: Floats
    variance: Floats  # of all that differs from the pooled beat, where that has height 1
    is_unlike: Bools  # whether the pooled beat describes this one badly
    weight: Floats
    noise: float  # the part of a typical variance that changes too fast to be the beat's own shape


def first_scaling(beats: Overlay, trusted: Bools) -> Scaling:
    """Before there is a pooled beat to compare with, each beat is scaled by its own height."""
    height = _heights(beats.values, beats.offsets)
    variance = np.full(len(height), _ASSUMED_NOISE**2)
    return Scaling(
        np.zeros(len(height)), height, variance, np.zeros_like(trusted), trusted * 1.0, _ASSUMED_NOISE**2
    )


def rescaled(
    beats: Overlay, curve: Floats, axis: Axis, interval: float, trusted: Bools, previous: Scaling
) -> Scaling:
    """Compare each beat with the pooled one."""
    lag = round(samples_per_noise_value(interval))
    offset, gain, variance, noise = _regress(*beats, curve, axis.period, lag, previous.gain)
    typical, typical_noise = (max(median(each[trusted]), _LEAST_NOISE**2) for each in (variance, noise))
    variance = np.maximum(variance, typical)
    weight = trusted * np.minimum(_OUTLIER_VARIANCE * typical / variance, 1.0) ** 2
    return Scaling(offset, gain, variance, variance > _UNLIKE**2, weight, typical_noise)


def pool_beats(beats: Overlay, scaling: Scaling, axis: Axis, interval: float) -> Pool:
    (sums,) = sums_by_group(beats, scaling, axis, np.zeros(len(scaling.gain), np.int64))
    return Pool(sums, scaling.noise, interval)


def sums_by_group(beats: Overlay, scaling: Scaling, axis: Axis, groups: Ints) -> Floats:
    """What the smoother needs to know of each group of beats. Groups are numbered in order, from 0."""
    sums = np.zeros((groups[-1] + 1, axis.points, SUMS_PER_POINT))
    _add_beats(sums, groups, *beats, scaling.offset, scaling.gain, scaling.weight)
    return sums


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
    positions: Floats,
    values: Floats,
    offsets: Ints,
    curve: Floats,
    period: float,
    lag: int,
    previous_gain: Floats,
) -> tuple[Floats, Floats, Floats, Floats]:
    """A straight line of each beat's own samples (y) against the pooled beat (x), and what it leaves.

    Second differences over `lag` samples hold little of the beat's shape, and six times the noise's variance.
    """
    beats = len(previous_gain)
    offset, gain, variance, noise = np.zeros(beats), np.empty(beats), np.empty(beats), np.empty(beats)
    x, y = np.empty(len(values)), np.empty(len(values))
    for beat in range(beats):
        count = 0
        for i in range(np.uint64(offsets[beat]), np.uint64(offsets[beat + 1])):
            if MARGIN <= positions[i] <= MARGIN + period:
                x[count], y[count] = value_at(curve, positions[i]), values[i]
                count += 1
        sum_x = sum_y = sum_xx = sum_xy = sum_yy = bends = 0.0
        for i in range(np.uint64(count)):
            sum_x, sum_y = sum_x + x[i], sum_y + y[i]
            sum_xx, sum_xy, sum_yy = sum_xx + x[i] * x[i], sum_xy + x[i] * y[i], sum_yy + y[i] * y[i]
        xx, xy, yy = sum_xx - sum_x**2 / count, sum_xy - sum_x * sum_y / count, sum_yy - sum_y**2 / count
        gain[beat], variance[beat], noise[beat] = previous_gain[beat], 1.0, 1.0
        if count > 2 * lag + 2 and xx > 0 and yy > 0:
            slope = max(xy / xx, _LEAST_GAIN * np.sqrt(yy / xx))
            offset[beat], gain[beat] = (sum_y - slope * sum_x) / count, slope
            variance[beat] = (yy - 2 * slope * xy + slope**2 * xx) / slope**2 / (count - 2)
            for i in range(np.uint64(count)):
                y[i] = y[i] / slope - x[i]
            middle, last = y[lag:], y[2 * lag :]
            for i in range(np.uint64(count - 2 * lag)):
                bends += (y[i] - 2 * middle[i] + last[i]) ** 2
            noise[beat] = min(bends / (6 * (count - 2 * lag)), variance[beat])
    return offset, gain, variance, noise
