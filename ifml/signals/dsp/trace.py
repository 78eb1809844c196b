"""A recording that is read a piece at a time, so that it is never copied whole."""

from dataclasses import dataclass
from math import frexp, isfinite
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ifml.core.arrays import Bools, Floats, as_floats
from ifml.core.errors import IfmlError

PIECE_SAMPLES = 2**17  # few enough to stay in the processor's cache
_MAX_EXPONENT = 1000  # of two; its reciprocal is still a normal number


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
        """The trace of a caller's arguments, or an error that says which of them is malformed."""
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
        if samples.ndim == 2 and 1 in samples.shape:  # a table of one column, or a MATLAB vector
            samples = (samples.A if isinstance(samples, np.matrix) else samples).reshape(-1)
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
        samples = self.samples[first : int(min(stop, len(self)))]
        values = as_floats(samples)
        missing = ~np.isfinite(values)
        if missing.any():
            values = _bridged(values, missing)
        # A power of two changes no digit, and keeps squares and cubes finite whatever the unit.
        _, exponent = frexp(max(values.max(initial=0.0), -values.min(initial=0.0)))
        unit = 2.0 ** min(max(exponent, -_MAX_EXPONENT), _MAX_EXPONENT)
        return Piece(first, values * ((-1.0 if self.inverted else 1.0) / unit), missing, unit)


def _bridged(values: Floats, missing: Bools) -> Floats:
    """Hold the value on each side of a gap, and join the two over its middle third.

    Any false upstroke that this makes lies inside the gap, away from the beats on either side.
    """
    if missing.all():
        return np.zeros(len(values))
    starts, stops = np.flatnonzero(np.diff(missing, prepend=False, append=False)).reshape(-1, 2).T
    before = values[np.where(starts > 0, starts - 1, stops % len(values))]
    after = values[np.where(stops < len(values), stops, starts - 1)]
    gap = np.repeat(np.arange(len(starts)), stops - starts)
    progress = (np.flatnonzero(missing) - starts[gap] + 1) / (stops - starts + 1)[gap]
    share = np.clip(3 * progress - 1, 0, 1)
    bridged = values.copy()
    bridged[missing] = (1 - share) * before[gap] + share * after[gap]
    return bridged
