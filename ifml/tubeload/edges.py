"""Make a recording periodic, so that an FFT can filter it without wrapping its end into its start."""

import numpy as np
from scipy.fft import next_fast_len
from scipy.signal import correlate

from ifml.core.arrays import Floats

_LONGEST_BEAT_S = 2.0
_MATCHED_S = 1.0
_EDGE_S = 0.1
_SEARCHED_S = 12.0
# Long enough for the echoes of the bridge's own blend to die out before the recording starts.
_BRIDGE_S = 8.0


def close_loop(signal: Floats, fs: float) -> Floats:
    """`signal`, followed if need be by a bridge that leads from its end back into its start.

    The bridge repeats the last beats and then fades into the first, which is the best guess at what the
    tube saw just after and just before the recording.
    """
    if is_periodic(signal, fs):
        return signal
    length = next_fast_len(len(signal) + round(_BRIDGE_S * fs), real=True) - len(signal)
    future = _run_up(signal[::-1], fs, length)[::-1]
    past = _run_up(signal, fs, length)
    fade = np.sin(np.pi / 2 * np.clip(np.arange(length) / fs - 1, 0, 1)) ** 2
    return np.concatenate([signal, (1 - fade) * future + fade * past])


def is_periodic(signal: Floats, fs: float) -> bool:
    """Whether `signal` is whole periods of a steady wave: its end leads into its start as any beat does."""
    seam = np.concatenate([signal[-3:], signal[:3]])
    if np.abs(np.diff(seam, 3)).max() > 1.5 * np.abs(np.diff(signal, 3)).max():
        return False
    if len(signal) <= _LONGEST_BEAT_S * fs:
        return True
    length = round(_MATCHED_S * fs)
    mismatch = _run_up(signal, fs, length) - signal[-length:]
    return bool(np.sqrt(np.mean(mismatch**2)) < 0.02 * signal.std())


def _run_up(signal: Floats, fs: float, length: int) -> Floats:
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
    dips = 1 + np.flatnonzero((mismatch[1:-1] < mismatch[:-2]) & (mismatch[1:-1] <= mismatch[2:]))
    # Every signal resembles itself over the first few lags.
    dips = dips[(dips > np.argmax(mismatch > searched.var() / 2)) & (mismatch[dips] < searched.var() / 2)]
    return int(dips[np.argmin(mismatch[dips])]) if len(dips) else len(signal) - 1
