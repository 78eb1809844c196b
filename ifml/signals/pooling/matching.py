"""Find when a part of the pooled beat, such as its upstroke or its notch, comes in each single beat."""

from typing import NamedTuple

import numpy as np

from ifml.core.arrays import Bools, Floats, Ints
from ifml.core.jit import kernel
from ifml.signals.dsp.filters import between_samples, peak_index
from ifml.signals.dsp.resampling import excerpt
from ifml.signals.pooling.curves import samples_per_noise_value
from ifml.signals.pooling.overlay import Stretch
from ifml.signals.pooling.pool import Scaling

# Within the part, a beat may be steeper than the pooled one by about this share, and tilted by about this
# share of its height per step.
_GAIN_SD, _TILT_SD = 0.15, 1e-3
_STIFFENING_NOISE = 0.05  # a cleaner beat gets no more freedom, since a free tilt can pass for a shift
_FEWEST_SAMPLES = 3
# The spreads of the shifts that are tried, in steps. Their tails are heavy, so clear evidence always wins.
_SPREADS = (0.25, 0.5, 1.0, 2.0, 4.0, 8.0)
_DEGREES_OF_FREEDOM = 4.0
_HOPELESS = 40.0  # a misfit so far above the least adds nothing to a sum of likelihoods


class Window(NamedTuple):
    """How many steps before and after a mark are compared, and how far the mark may move."""

    before: int
    after: int
    reach: int
    noise_weight: float = 1.0  # how much a beat's noise weakens its evidence
    shape_weight: float = 1.0  # the same for its difference in shape, over the whole beat


class Beats(NamedTuple):
    stretch: Stretch
    scaling: Scaling
    trusted: Bools


def shifts_of_part(
    beats: Beats, owners: Ints, expected: Floats, curve: Floats, mark: float, window: Window
) -> Floats:
    """How many steps later than `expected` its owner shows what the pooled `curve` shows at `mark`.

    The noisier a beat is, and the less the beats differ among themselves, the closer the answer stays to 0.
    """
    stretch, scaling, trusted = beats
    first = int(mark) - window.before - window.reach
    part = excerpt(curve, first, window.before + window.after + 2 * window.reach + 3)
    shape = scaling.variance[owners] - scaling.noise
    variance = window.noise_weight * scaling.noise + window.shape_weight * shape
    misfits = _misfits(
        stretch.values,
        stretch.start,
        stretch.interval,
        expected,
        scaling.gain[owners],
        variance * samples_per_noise_value(stretch.interval),
        np.maximum(variance, _STIFFENING_NOISE**2) * samples_per_noise_value(stretch.interval),
        part,
        mark - first,
        window.before,
        window.after,
        window.reach,
    )
    return _likeliest_shifts(misfits, trusted[owners])


@kernel
def _misfits(
    samples: Floats,
    start: float,
    interval: float,
    expected: Floats,
    gain: Floats,
    variance: Floats,
    prior_variance: Floats,
    curve: Floats,
    mark: float,
    before: int,
    after: int,
    reach: int,
) -> Floats:
    """Minus the log-likelihood of each shift, from `reach` down to `-reach`, in each beat.

    The beat's raw samples (y) are regressed on the shifted curve (c), on time (t) and on a constant.
    """
    shifts = 2 * reach + 1
    misfits = np.zeros((len(expected), shifts))
    sum_c, sum_cc, sum_ct, sum_cy = np.empty(shifts), np.empty(shifts), np.empty(shifts), np.empty(shifts)
    for beat in range(len(expected)):
        first = max(int(np.ceil((expected[beat] - before - start) / interval)), 0)
        count = min(int((expected[beat] + after - start) / interval) + 1, len(samples)) - first
        if count < _FEWEST_SAMPLES:
            continue
        for shift in range(shifts):
            sum_c[shift] = sum_cc[shift] = sum_ct[shift] = sum_cy[shift] = 0.0
        sum_y = sum_yy = sum_yt = sum_tt = 0.0
        for i in range(count):
            y, t = (samples[first + i] - samples[first]) / gain[beat], (i - (count - 1) / 2) * interval
            sum_y, sum_yy, sum_yt, sum_tt = sum_y + y, sum_yy + y * y, sum_yt + y * t, sum_tt + t * t
            position = max(mark - reach + start + (first + i) * interval - expected[beat], 0.0)
            left, right, share = curve[int(position) :], curve[int(position) + 1 :], position - int(position)
            for shift in range(shifts):
                c = left[shift] + share * (right[shift] - left[shift])
                sum_c[shift] += c
                sum_cc[shift] += c * c
                sum_ct[shift] += c * t
                sum_cy[shift] += c * y
        tt, gain_prior = sum_tt + prior_variance[beat] / _TILT_SD**2, prior_variance[beat] / _GAIN_SD**2
        yy = sum_yy - sum_y**2 / count - sum_yt**2 / tt + gain_prior
        for shift in range(shifts):
            cc = sum_cc[shift] - sum_c[shift] ** 2 / count - sum_ct[shift] ** 2 / tt + gain_prior
            cy = sum_cy[shift] - sum_c[shift] * sum_y / count - sum_ct[shift] * sum_yt / tt + gain_prior
            misfits[beat, shift] = (yy - max(cy, 0.0) ** 2 / cc) / (2 * variance[beat])
    return misfits


@kernel
def _likeliest_shifts(misfits: Floats, trusted: Bools) -> Floats:
    """Each beat's most probable shift, given the spread of shifts that explains the trusted beats best."""
    beats, shifts = misfits.shape
    reach = shifts // 2
    costs, priors = np.empty((len(_SPREADS), shifts)), np.empty((len(_SPREADS), shifts))
    totals, evidence = np.zeros(len(_SPREADS)), np.zeros(len(_SPREADS))
    for spread in range(len(_SPREADS)):
        for shift in range(shifts):
            squared = ((shift - reach) / _SPREADS[spread]) ** 2
            costs[spread, shift] = (_DEGREES_OF_FREEDOM + 1) / 2 * np.log1p(squared / _DEGREES_OF_FREEDOM)
            priors[spread, shift] = np.exp(-costs[spread, shift])
            totals[spread] += priors[spread, shift]

    row = np.empty(shifts)
    for beat in range(beats):
        if trusted[beat]:
            least = misfits[beat, peak_index(misfits[beat], 0, shifts, -1.0)]
            for shift in range(shifts):
                row[shift] = (
                    np.exp(least - misfits[beat, shift]) if misfits[beat, shift] < least + _HOPELESS else 0.0
                )
            for spread in range(len(_SPREADS)):
                likelihood = 0.0
                for shift in range(shifts):
                    likelihood += row[shift] * priors[spread, shift]
                evidence[spread] += np.log(likelihood / totals[spread])

    cost = costs[peak_index(evidence, 0, len(evidence), 1.0)]
    likeliest = np.empty(beats)
    for beat in range(beats):
        for shift in range(shifts):
            row[shift] = misfits[beat, shift] + cost[shift]
        likeliest[beat] = reach - between_samples(row, peak_index(row, 0, shifts, -1.0))
    return likeliest
