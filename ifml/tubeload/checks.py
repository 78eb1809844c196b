"""What a pressure signal, and a pair of them, must be."""

import warnings
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from ifml.core.arrays import Bools, Floats
from ifml.core.errors import IfmlError

SHORTEST_S = 0.3
_RATES_HZ = (20, 100_000)
_FROZEN_S = 1.0


def as_signal(name: str, values: ArrayLike, fs: float) -> Floats:
    """One channel as floats, with NaN for each missing sample."""
    if not isinstance(fs, Real) or not _RATES_HZ[0] <= fs <= _RATES_HZ[1]:
        raise IfmlError(f"fs is {fs!r}; it must be a rate from {_RATES_HZ[0]} to {_RATES_HZ[1]:,} Hz")
    try:
        signal = np.ma.filled(np.ma.asarray(values, dtype=np.float64), np.nan)
    except (TypeError, ValueError) as error:
        raise IfmlError(f"the {name} must be an array of numbers ({error})") from error
    if signal.ndim != 1:
        raise IfmlError(f"the {name} has shape {signal.shape}; give one channel, as a 1-D array")
    if len(signal) < SHORTEST_S * fs:
        raise IfmlError(f"the {name} lasts {len(signal) / fs:.2f} s; give at least one whole beat")
    return np.where(np.isfinite(signal), signal, np.nan)


def as_pair(inlet: ArrayLike, outlet: ArrayLike, fs: float) -> tuple[Floats, Floats]:
    first, second = as_signal("inlet", inlet, fs), as_signal("outlet", outlet, fs)
    if len(first) != len(second):
        raise IfmlError(
            f"the inlet has {len(first)} samples and the outlet {len(second)}; "
            "they must have the same length and rate, and be recorded together"
        )
    return first, second


def require_unbroken(name: str, signal: Floats, fs: float) -> None:
    missing = np.isnan(signal)
    if missing.any():
        raise IfmlError(
            f"the {name} has a gap: {missing.sum()} samples are missing, "
            f"the first at {missing.argmax() / fs:.2f} s; fit a stretch with none"
        )
    if np.ptp(signal) == 0:
        raise IfmlError(f"the {name} is constant; give a signal with a pulse")
    for run in runs(np.diff(signal) == 0):
        if run.stop - run.start >= _FROZEN_S * fs:
            warn(f"the {name} is flat from {run.start / fs:.2f} to {run.stop / fs:.2f} s; is that a gap?")
            return


def runs(mask: Bools) -> list[slice]:
    """Each unbroken run of true values."""
    changes = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return [slice(start, stop) for start, stop in changes.reshape(-1, 2).tolist()]


def warn(message: str) -> None:
    warnings.warn(message, stacklevel=3)
