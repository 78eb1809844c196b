"""A recording that is read a piece at a time, so that it is never copied whole."""

from dataclasses import dataclass
from math import isfinite
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ifml.core.arrays import Bools, Floats
from ifml.core.errors import IfmlError
from ifml.core.jit import kernel

_MAX_EXPONENT = 1000.0


@dataclass(frozen=True)
class Piece:
    """Samples from index `first` on: upright, in multiples of `unit`, with the `missing` ones bridged."""

    first: int
    values: Floats
    missing: Bools
    unit: float


@dataclass(frozen=True)
class Trace:
    """The caller's samples, their rate, and whether to turn them over when they are read."""

    samples: NDArray[Any]
    fs: float
    inverted: bool = False

    @classmethod
    def checked(cls, signal: ArrayLike, fs: float) -> "Trace":
        if not isinstance(fs, Real) or not isfinite(fs) or fs <= 0:
            raise IfmlError(f"fs is {fs!r}; it must be a positive, finite sampling rate in Hz")
        try:
            samples = np.asanyarray(signal)
            if samples.dtype.kind in "OSU":
                samples = samples.astype(np.float64)
        except (TypeError, ValueError) as error:
            raise IfmlError(f"signal must be a 1-D array of numbers: {error}") from error
        if samples.dtype.kind not in "biuf":
            raise IfmlError(f"signal has type {samples.dtype}; it must hold real numbers")
        if samples.ndim != 1:
            raise IfmlError(f"signal has shape {samples.shape}; it must be 1-D, so pass one channel")
        if samples.size == 0:
            raise IfmlError("signal is empty; it must hold at least one sample")
        return cls(samples, float(fs))

    def __len__(self) -> int:
        return len(self.samples)

    def piece(self, start: float, stop: float) -> Piece:
        """A copy of the samples from `start` to `stop`, as far as the recording reaches."""
        first = int(max(start, 0))
        values = self.samples[first : int(min(stop, len(self)))].astype(np.float64)
        values = values.filled(np.nan) if isinstance(values, np.ma.MaskedArray) else np.asarray(values)
        return Piece(first, values, *_condition(values, self.inverted))


@kernel
def _condition(values: Floats, inverted: bool) -> tuple[Bools, float]:
    """Bridge, scale and turn `values` in place. Returns which were missing, and their new unit."""
    missing = np.empty(len(values), np.bool_)
    gaps, size = 0, 0.0
    for i in range(len(values)):
        missing[i] = not abs(values[i]) < np.inf
        gaps += missing[i]
        size += 0.0 if missing[i] else abs(values[i]) / len(values)
    if gaps:
        _bridge_gaps(values, missing)
    # A power of two changes no digit, and keeps squares and cubes finite whatever the unit.
    unit = 2.0 ** min(max(np.floor(np.log2(size)), -_MAX_EXPONENT), _MAX_EXPONENT)
    scale = (-1.0 if inverted else 1.0) / unit
    for i in range(len(values)):
        values[i] *= scale
    return missing, unit


@kernel
def _bridge_gaps(values: Floats, missing: Bools) -> None:
    """Hold the value on each side of a gap, and join them over its middle third.

    Any false upstroke that this makes lies inside the gap, away from the beats on either side.
    """
    start = 0
    while start < len(values):
        stop = start
        while stop < len(values) and missing[stop]:
            stop += 1
        if stop > start:
            before = values[start - 1] if start > 0 else values[stop] if stop < len(values) else 0.0
            after = values[stop] if stop < len(values) else before
            for i in range(start, stop):
                share = min(max(3 * (i - start + 1) / (stop - start + 1) - 1, 0.0), 1.0)
                values[i] = before if before == after else (1 - share) * before + share * after
        start = stop + 1
