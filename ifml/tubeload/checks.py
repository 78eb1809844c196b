"""What a pressure signal, and a pair of them, must be."""

import warnings
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from ifml.core.arrays import Bools, Floats
from ifml.core.errors import IfmlError

SHORTEST_S = 0.3  # one beat at 200 bpm
_LOWEST_FS, _HIGHEST_FS = 20, 100_000  # beyond these, a period or another unit was given for the rate
_FLAT_S = 1.0  # a live pressure never holds one value for this long


def as_signal(name: str, values: ArrayLike, fs: float) -> Floats:
    """One channel as floats, with NaN for each missing sample."""
    if not isinstance(fs, Real) or not _LOWEST_FS <= fs <= _HIGHEST_FS:
        raise IfmlError(f"fs is {fs!r}; it must be a rate from {_LOWEST_FS} to {_HIGHEST_FS:,} Hz")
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
    central, peripheral = as_signal("inlet", inlet, fs), as_signal("outlet", outlet, fs)
    if len(central) != len(peripheral):
        raise IfmlError(
            f"the inlet has {len(central)} samples and the outlet {len(peripheral)}; "
            "they must have the same length and rate, and be recorded together"
        )
    return central, peripheral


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
        if run.stop - run.start >= _FLAT_S * fs:
            warn(f"the {name} is flat from {run.start / fs:.2f} to {run.stop / fs:.2f} s; is that a gap?")
            return


def runs(mask: Bools) -> list[slice]:
    """Each unbroken run of true values."""
    changes = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return [slice(start, stop) for start, stop in changes.reshape(-1, 2).tolist()]


def warn(message: str) -> None:
    warnings.warn(message, stacklevel=3)
