"""A sampled signal as the few points that a plot of some stretch of it needs."""

from dataclasses import dataclass
from math import ceil, floor

import numpy as np

from ifml.core.arrays import Floats

_PADDING = 0.08  # of the range of values, above and below, so that no mark touches the frame


@dataclass(frozen=True)
class Curve:
    samples: Floats
    fs: float
    start_s: float = 0.0
    sign: int = 1

    def points(self, from_s: float, to_s: float, bins: int) -> tuple[Floats, Floats]:
        """Times and values: every sample, or the lowest and highest of each bin, so that no spike is lost."""
        first = max(floor((from_s - self.start_s) * self.fs), 0)
        stop = max(min(ceil((to_s - self.start_s) * self.fs) + 1, len(self.samples)), first)
        if stop - first <= 2 * bins:
            positions, values = np.arange(first, stop), self.samples[first:stop]
        else:
            edges = np.linspace(first, stop, bins, endpoint=False).astype(int)
            positions = np.repeat(edges + (stop - first) / bins / 2, 2)
            extremes = (pick.reduceat(self.samples[first:stop], edges - first) for pick in (np.fmin, np.fmax))
            values = np.column_stack(list(extremes)).ravel()
        return self.start_s + positions / self.fs, self.sign * np.where(np.isfinite(values), values, np.nan)

    def at(self, times_s: Floats) -> Floats:
        """Values between the samples; NaN in a gap."""
        positions = np.clip((times_s - self.start_s) * self.fs, 0, len(self.samples) - 1)
        left, right = (self.samples[rounded(positions).astype(int)] for rounded in (np.floor, np.ceil))
        return self.sign * (left + (positions % 1) * (right - left))


def value_range(values: Floats) -> tuple[float, float]:
    """An axis for these values, even if they are constant or all missing."""
    finite = values[np.isfinite(values)]
    low, high = (finite.min(), finite.max()) if len(finite) else (0.0, 0.0)
    padding = _PADDING * (high - low) or 1.0
    return float(low - padding), float(high + padding)
