"""What a pair of signals shows with no model: its frequency response, and which one leads."""

from dataclasses import dataclass

import numpy as np
from scipy.fft import irfft, rfft, rfftfreq
from scipy.signal import find_peaks
from scipy.signal.windows import hann

from ifml.core.arrays import Complexes, Floats
from ifml.tubeload.edges import is_periodic

_PULSE_BAND_HZ = 12.0
_LONGEST_LEAD_S = 0.3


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
    sums = np.stack([np.bincount(band, terms) for terms in (auto, auto * frequency, cross.real, cross.imag)])
    wanted = sums[:, 1 : int(highest_hz / band_hz) + 1]
    power, moment, real, imaginary = wanted[:, wanted[0] > 0]
    return MeasuredResponse(moment / power, (real + 1j * imaginary) / power, power)


def outlet_leads(inlet: Floats, outlet: Floats, fs: float) -> bool:
    """Whether the outlet's upstrokes come before the inlet's."""
    frequency, _, cross = _spectra(inlet, outlet, fs)
    smoothed_slopes = frequency**2 * np.exp(-((frequency / _PULSE_BAND_HZ) ** 2))
    reach = min(round(_LONGEST_LEAD_S * fs), len(inlet) // 2)
    lags = np.arange(-reach, reach + 1)
    likeness = irfft(smoothed_slopes * cross, len(inlet))[lags]
    # At a fast heart rate the neighbouring beat matches too, so take the nearest of the good matches.
    peaks, _ = find_peaks(likeness, height=likeness.max() - 0.1 * np.ptp(likeness))
    return bool(min(lags[peaks], key=abs, default=0) < 0)


def _spectra(inlet: Floats, outlet: Floats, fs: float) -> tuple[Floats, Floats, Complexes]:
    """Frequencies, the inlet's power spectrum, and the cross-spectrum."""
    window = 1.0 if is_periodic(inlet, fs) else hann(len(inlet), sym=False)
    first, second = (rfft(window * (signal - signal.mean())) for signal in (inlet, outlet))
    return rfftfreq(len(inlet), 1 / fs), np.abs(first) ** 2, second * first.conj()
