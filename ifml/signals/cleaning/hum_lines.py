"""Find mains hum: lines in the spectrum, at multiples of 50 or 60 Hz, that stand out from all around them.

A steady heart makes lines too, but each of those has a sibling nearby, one heart rate away.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ifml.core.arrays import Floats

_MAINS_HZ = (50.0, 60.0)
_HARMONICS = 9
_LEADING_HARMONICS = 3  # the others are sought only if one of these is there
# A line may lie this far from its nominal frequency: for the mains' drift, which grows with the harmonic,
# and for the error of the recorder's clock.
_DRIFT_HZ, _CLOCK_ERROR_HZ = 0.3, 0.2
_LEAKAGE_BINS = 3  # over which the window spreads a pure line
_PULSE_BAND_HZ = (0.6, 14.0)
# The surroundings of a line reach this share of its frequency, and at least this many heart rates, beyond
# the band in which it is sought. A pulse can lack one harmonic, but not two in a row.
_SURROUNDINGS, _SURROUNDING_HEART_RATES = 0.3, 2.2
_FEWEST_SURROUNDING_BINS = 6
# Hum has this many times the power of the strongest, and of the typical, bin of its surroundings.
_OVER_STRONGEST, _OVER_TYPICAL = 5.0, 30.0
_NEGLIGIBLE_POWER = 1e-8  # of the pulse's strongest line
_SKIRT_POWER = 1e-3  # of a line's peak: weaker bins do not count towards its width


class Line(NamedTuple):
    hz: float  # as sampled, so after aliasing
    half_width_hz: float
    power: float


class Hum(NamedTuple):
    mains_hz: float
    lines: list[Line]


def find_hum(values: Floats, fs: float) -> Hum | None:
    """The hum in a stretch of up to a minute or so, if there is any."""
    spectrum = np.fft.rfft((values - values.mean()) * _hann(len(values)))
    power = spectrum.real**2 + spectrum.imag**2
    bin_hz = fs / len(values)
    lowest, highest = (int(hz / bin_hz) + 1 for hz in _PULSE_BAND_HZ)
    if lowest >= min(highest, len(power)):
        return None
    pulse_bin = lowest + int(power[lowest:highest].argmax())
    candidates = [Hum(mains, _lines_of(mains, power, bin_hz, fs, pulse_bin)) for mains in _MAINS_HZ]
    hum = max(candidates, key=lambda candidate: sum(line.power for line in candidate.lines))
    return hum if hum.lines else None


@lru_cache(maxsize=2)
def _hann(length: int) -> Floats:
    return np.hanning(length)


@lru_cache(maxsize=8)
def _bands(mains_hz: float, harmonics: range, bin_hz: float, fs: float) -> list[slice]:
    """The bins in which each harmonic can lie, after aliasing."""
    bands = []
    for harmonic in harmonics:
        centre = abs((harmonic * mains_hz + fs / 2) % fs - fs / 2) / bin_hz
        reach = (harmonic * _DRIFT_HZ + _CLOCK_ERROR_HZ) / bin_hz + _LEAKAGE_BINS
        bands.append(slice(max(round(centre - reach), 0), round(centre + reach) + 1))
    return bands


def _lines_of(mains_hz: float, power: Floats, bin_hz: float, fs: float, pulse_bin: int) -> list[Line]:
    unclaimed, background = power.copy(), power.copy()
    pulse_bins = round(_PULSE_BAND_HZ[-1] / bin_hz)
    lines: list[Line] = []
    for harmonics in (range(1, _LEADING_HARMONICS + 1), range(_LEADING_HARMONICS + 1, _HARMONICS + 1)):
        bands = _bands(mains_hz, harmonics, bin_hz, fs)
        if lines:  # the higher harmonics are too faint to tell from the pulse's own
            bands = [bins for bins in bands if bins.start > pulse_bins]
        for bins in bands:
            background[max(bins.start, pulse_bins) : bins.stop] = 0.0
        for bins in bands:
            if line := _line_within(bins, unclaimed, background, pulse_bin, bin_hz):
                lines.append(line)
                unclaimed[bins] = 0.0  # two harmonics can alias to one frequency
        if not lines:
            break
    return lines


def _line_within(
    bins: slice, power: Floats, background: Floats, pulse_bin: int, bin_hz: float
) -> Line | None:
    if bins.start <= pulse_bin:  # so low a line cannot be told from the pulse or its baseline
        return None
    peak = bins.start + int(power[bins].argmax())
    reach = int(max(_SURROUNDINGS * peak, _SURROUNDING_HEART_RATES * pulse_bin)) + _LEAKAGE_BINS
    above = background[bins.stop : bins.stop + reach]
    if not power[peak] > max(_OVER_STRONGEST * above.max(initial=0.0), _NEGLIGIBLE_POWER * power[pulse_bin]):
        return None
    # The pulse's harmonics fade at least as fast as their frequency rises.
    below = np.arange(max(bins.start - reach, 0), bins.start)
    around = np.concatenate([background[below] * (below / peak) ** 2, above])
    strongest = around.max()
    if not power[peak] > _OVER_STRONGEST * strongest:
        return None
    around = around[around > 0]
    if len(around) < _FEWEST_SURROUNDING_BINS or power[peak] < _OVER_TYPICAL * np.median(around):
        return None
    own = bins.start + np.flatnonzero(power[bins] > max(strongest, _SKIRT_POWER * power[peak]))
    centre = np.average(own, weights=power[own])
    half_width = max(np.abs(own - centre).max(), 1.0)
    return Line(centre * bin_hz, half_width * bin_hz, power[own].sum())
