"""What a pair of signals shows with no model: its frequency response, and which one leads."""

from dataclasses import dataclass

import numpy as np
from scipy.fft import irfft, rfft, rfftfreq
from scipy.signal import find_peaks
from scipy.signal.windows import hann

from ifml.core.arrays import Complexes, Floats
from ifml.tubeload.periodic import is_periodic

_PULSE_BAND_HZ = 12.0  # above this, the slope of a pulse is mostly noise
_LONGEST_LEAD_S = 0.3  # the longest transit time that is fitted
_NEARLY_BEST = 0.1  # of the cross-correlation's range


@dataclass(frozen=True)
class MeasuredResponse:
    """Outlet over inlet in each band, with the inlet's power there, which says how far to trust it."""

    frequency_hz: Floats
    gain: Complexes
    power: Floats


def measure_response(
    inlet: Floats, outlet: Floats, fs: float, band_hz: float, highest_hz: float
) -> MeasuredResponse:
    """Cross-spectrum over inlet spectrum, in bands centred on the multiples of `band_hz`."""
    frequency, auto, cross = _spectra(inlet, outlet, fs)
    band = np.rint(frequency / band_hz).astype(int)

    def by_band(terms: Floats) -> Floats:
        return np.bincount(band, terms)[1 : int(highest_hz / band_hz) + 1].astype(float)

    power, moment = by_band(auto), by_band(auto * frequency)
    cross_power: Complexes = np.asarray(by_band(cross.real) + 1j * by_band(cross.imag), complex)
    live = power > 0
    return MeasuredResponse(moment[live] / power[live], cross_power[live] / power[live], power[live])


def outlet_leads(inlet: Floats, outlet: Floats, fs: float) -> bool:
    """Whether the outlet's upstrokes come before the inlet's."""
    frequency, _, cross = _spectra(inlet, outlet, fs)
    smoothed_slopes = frequency**2 * np.exp(-((frequency / _PULSE_BAND_HZ) ** 2))
    reach = min(round(_LONGEST_LEAD_S * fs), len(inlet) // 2)
    lags = np.arange(-reach, reach + 1)
    correlation = irfft(smoothed_slopes * cross, len(inlet))[lags]
    # At a fast heart rate the neighbouring beat matches too, so take the nearest of the good matches.
    peaks, _ = find_peaks(correlation, height=correlation.max() - _NEARLY_BEST * np.ptp(correlation))
    return bool(min(lags[peaks], key=abs, default=0) < 0)


def _spectra(inlet: Floats, outlet: Floats, fs: float) -> tuple[Floats, Floats, Complexes]:
    """Frequencies, the inlet's power spectrum, and the cross-spectrum."""
    window = 1.0 if is_periodic(inlet, fs) else hann(len(inlet), sym=False)
    central, peripheral = (rfft(window * (signal - signal.mean())) for signal in (inlet, outlet))
    return rfftfreq(len(inlet), 1 / fs), np.abs(central) ** 2, peripheral * central.conj()
