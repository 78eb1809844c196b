"""A recording that is read a piece at a time, so that it is never copied whole."""

from dataclasses import dataclass
from math import frexp, isfinite, ldexp
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ifml.core.arrays import Bools, Floats
from ifml.core.errors import IfmlError
from ifml.core.jit import kernel

_SMALLEST_NORMAL = float(np.finfo(np.float64).smallest_normal)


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
        values = np.ma.filled(self.samples[first : int(min(stop, len(self)))].astype(np.float64), np.nan)
        missing = ~np.isfinite(values)
        if missing.any():
            _bridge_gaps(values, missing)
        # A power of two changes no digit, and keeps squares and cubes finite whatever the unit.
        exponent = frexp(max(values.max(), -values.min(), _SMALLEST_NORMAL))[1] - 1
        values *= ldexp(-1.0 if self.inverted else 1.0, -exponent)
        return Piece(first, values, missing, ldexp(1.0, exponent))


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
