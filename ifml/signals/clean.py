"""Take mains hum, a wandering baseline and an amplifier's AC coupling out of a signal."""

import warnings
from math import inf, pi
from numbers import Real
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ifml.core.arrays import Floats, as_floats
from ifml.core.errors import IfmlError
from ifml.signals.beats import mark_beats
from ifml.signals.cleaning.baseline import subtract_baseline
from ifml.signals.cleaning.hum import remove_hum
from ifml.signals.dsp.trace import Trace
from ifml.signals.onsets.rhythm import DEFAULT_HEART_RATE_BPM

_INTEGRATED_AT_ONCE = 2**20  # samples, which bounds the memory for a long recording


class Cleaned(NamedTuple):
    signal: Floats  # may be the caller's own array, if there was nothing to remove
    mains_hz: float  # NaN if there was no hum


def clean(signal: ArrayLike, fs: float, highpass_hz: float | None = None, detrend: bool = False) -> Floats:
    """Remove mains hum from a signal and, if you ask, baseline wander and the effect of AC coupling.

    Hum at 50 or 60 Hz is removed with its harmonics, also where sampling has aliased them, and only where
    it is found. `analyze` does that by itself. The other two steps are off by default, because they are no
    part of the published method.

    Parameters
    ----------
    signal
        A pressure or pulse wave in any unit, with NaN in gaps. It is not changed.
    fs
        Sampling rate in Hz.
    highpass_hz
        The cut-off frequency of a first-order high-pass filter (AC coupling) that the signal went through.
        The filter is undone. That makes the baseline drift, so it implies `detrend`. The filter has
        lost the true level, so the feet are put where the signal had its mean.
    detrend
        Whether to subtract a smooth curve through the feet of the beats. Their average level is kept.

    Returns
    -------
    numpy.ndarray
        A new signal of the same length, unit and polarity, with the same gaps.

    Examples
    --------
    >>> import ifml, numpy as np
    >>> time = np.arange(5000) / 250
    >>> pulse = 80 + 40 * np.sin(np.pi * 1.2 * time) ** 4
    >>> cleaned = ifml.clean(pulse + 2 * np.sin(2 * np.pi * 50 * time), 250)
    >>> bool(np.abs(cleaned - pulse).max() < 0.05)
    True
    """
    trace = Trace.checked(signal, fs)
    cleaned = clean_trace(trace, highpass_hz, detrend).signal
    return cleaned.copy() if np.may_share_memory(cleaned, trace.samples) else cleaned


def clean_trace(
    trace: Trace,
    highpass_hz: float | None = None,
    detrend: bool = False,
    heart_rate_bpm: tuple[float, float] = DEFAULT_HEART_RATE_BPM,
    invert: bool | None = None,
) -> Cleaned:
    """As `clean`. The last two arguments guide the search for the feet."""
    if highpass_hz is not None and not (isinstance(highpass_hz, Real) and 0 <= highpass_hz < trace.fs / 2):
        raise IfmlError(
            f"highpass_hz is {highpass_hz!r}; it must be a cut-off in Hz, below half the sampling rate"
        )
    quiet, mains_hz = remove_hum(trace)
    signal = np.ascontiguousarray(as_floats(quiet.samples))
    if not (highpass_hz or detrend):
        return Cleaned(signal, mains_hz)

    beats = mark_beats(quiet, heart_rate_bpm, invert)
    beats = beats[beats["status"].isin(["ok", "no_notch"])]
    if np.may_share_memory(signal, trace.samples):
        signal = signal.copy()
    if highpass_hz:
        resting_level = _undo_highpass(signal, 2 * pi * highpass_hz / trace.fs)
    if beats.empty:
        warnings.warn("the baseline was left as it is, because no usable beat was found", stacklevel=3)
        return Cleaned(signal, mains_hz)
    onsets, ends = (beats[name].to_numpy() * trace.fs for name in ("onset_s", "end_s"))
    level = subtract_baseline(signal, onsets, ends, float(np.median(ends - onsets)))
    signal += resting_level if highpass_hz else level
    return Cleaned(signal, mains_hz)


def _undo_highpass(signal: Floats, cutoff: float) -> float:
    """Add the cut-off, in radians per sample, times the integral about the mean, and return that mean."""
    offset = signal.mean(where=np.abs(signal) < inf) if np.isfinite(signal).any() else 0.0
    integral = 0.0
    for start in range(0, len(signal), _INTEGRATED_AT_ONCE):
        part = signal[start : start + _INTEGRATED_AT_ONCE]
        centred = np.nan_to_num(part - offset, posinf=0.0, neginf=0.0)
        sums = integral + np.cumsum(centred)
        integral = sums[-1]
        part += cutoff * (sums - centred / 2)  # the trapezoid rule
    return float(offset)
