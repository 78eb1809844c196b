"""Make a recording periodic, so that an FFT can filter it without wrapping its end into its start."""

import numpy as np
from scipy.fft import next_fast_len
from scipy.signal import correlate

from ifml.core.arrays import Floats

_LONGEST_BEAT_S = 2.0
_MATCHED_S = 1.0  # about one beat is compared with its recurrence
_EDGE_S = 0.1  # time constant of the weight that favours the first samples
_SEARCHED_S = 12.0  # enough beats to hold a good match in an uneven rhythm
# Long enough for the echoes of the bridge's own cross-fade to die out before the recording starts.
_BRIDGE_S = 8.0
# The cross-fade starts after the longest transit time, which is as far as the inverse looks ahead.
_FADE_START_S, _FADE_S = 1.0, 1.0
# A step or kink shows in the third difference. At a true seam that is no larger than elsewhere.
_SEAM_ORDER, _SEAM_ROUGHNESS = 3, 1.5
_STEADY_MISMATCH = 0.02  # RMS difference between beats of a steady wave, as a share of its SD


def periodic_extension(signal: Floats, fs: float) -> Floats:
    """`signal`, followed if need be by a bridge that leads from its end back into its start.

    The bridge repeats the last beats and then fades into the first, which is the best guess at what the
    tube saw just after and just before the recording.
    """
    if is_periodic(signal, fs):
        return signal
    length = next_fast_len(len(signal) + round(_BRIDGE_S * fs), real=True) - len(signal)
    future = _extrapolate_backwards(signal[::-1], fs, length)[::-1]
    past = _extrapolate_backwards(signal, fs, length)
    progress = np.clip((np.arange(length) / fs - _FADE_START_S) / _FADE_S, 0, 1)
    fade = np.sin(np.pi / 2 * progress) ** 2
    return np.concatenate([signal, (1 - fade) * future + fade * past])


def is_periodic(signal: Floats, fs: float) -> bool:
    """Whether `signal` is whole periods of a steady wave: its end leads into its start as any beat does."""
    seam = np.concatenate([signal[-_SEAM_ORDER:], signal[:_SEAM_ORDER]])
    seam_roughness, roughness = (np.abs(np.diff(part, _SEAM_ORDER)).max() for part in (seam, signal))
    if seam_roughness > _SEAM_ROUGHNESS * roughness:
        return False
    if len(signal) <= _LONGEST_BEAT_S * fs:
        return True
    length = round(_MATCHED_S * fs)
    mismatch = _extrapolate_backwards(signal, fs, length) - signal[-length:]
    return bool(np.sqrt(np.mean(mismatch**2)) < _STEADY_MISMATCH * signal.std())


def _extrapolate_backwards(signal: Floats, fs: float, length: int) -> Floats:
    """`length` samples that could have come before `signal`: its first beats, less their drift, repeated."""
    period = _recurrence(signal, fs)
    beats = signal[:period] - (signal[period] - signal[0]) * np.arange(period) / period
    return beats[np.arange(-length, 0) % period]


def _recurrence(signal: Floats, fs: float) -> int:
    """The sample at which the opening of `signal` best recurs, at any level; the last if it never does."""
    searched = signal[: round(_SEARCHED_S * fs)] - signal[0]
    opening = searched[: min(round(_MATCHED_S * fs), len(searched) // 4)]
    # In an uneven rhythm no lag matches throughout, and the samples at the edge matter most.
    weights = np.exp(-np.arange(len(opening)) / (_EDGE_S * fs))
    weights /= weights.sum()
    energy = correlate(searched**2, weights, "valid")
    mean_square = energy - 2 * correlate(searched, weights * opening, "valid") + weights @ opening**2
    drift = correlate(searched, weights, "valid") - weights @ opening
    mismatch = mean_square - drift**2
    minima = 1 + np.flatnonzero((mismatch[1:-1] < mismatch[:-2]) & (mismatch[1:-1] <= mismatch[2:]))
    # Every signal resembles itself over the first few lags, so a match counts only after a mismatch.
    unlike = searched.var() / 2
    matches = minima[(minima > np.argmax(mismatch > unlike)) & (mismatch[minima] < unlike)]
    return int(matches[np.argmin(mismatch[matches])]) if len(matches) else len(signal) - 1
