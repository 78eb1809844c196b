"""Many cycles of different lengths in one array."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ifml.core.arrays import Floats, Ints, as_floats


@dataclass(frozen=True)
class Cycles:
    """Cycle `i` is `values[offsets[i]:offsets[i + 1]]`, foot to foot inclusive. `offsets[0]` is 0."""

    values: Floats
    offsets: Ints

    @classmethod
    def from_lengths(cls, values: ArrayLike, lengths: ArrayLike) -> "Cycles":
        offsets = np.concatenate([[0], np.cumsum(lengths, dtype=np.int64)])
        return cls(as_floats(values), offsets)

    @classmethod
    def from_list(cls, cycles: Iterable[ArrayLike]) -> "Cycles":
        arrays = [as_floats(cycle) for cycle in cycles]
        return cls.from_lengths(np.concatenate(arrays) if arrays else [], [len(array) for array in arrays])

    def __len__(self) -> int:
        return len(self.offsets) - 1

    def __getitem__(self, index: int) -> Floats:
        return self.values[self.offsets[index] : self.offsets[index + 1]]

    @property
    def lengths(self) -> Ints:
        return np.diff(self.offsets)

    def extremes(self) -> tuple[Floats, Floats]:
        """Minimum and maximum of each cycle; NaN for an empty one."""
        low, high = np.full((2, len(self)), np.nan)
        filled = self.lengths > 0
        low[filled] = np.minimum.reduceat(self.values, self.offsets[:-1][filled])
        high[filled] = np.maximum.reduceat(self.values, self.offsets[:-1][filled])
        return low, high
