"""The cycles that an epoch trains on, as rows of features and targets in memory."""

import math
from collections.abc import Iterator

import numpy as np

from ifml.core.arrays import Floats
from ifml.training.data.design import Design
from ifml.training.data.fresh_cycles import FreshCycles, Purpose
from ifml.training.data.rehearsal import Rehearsal
from ifml.training.data.scaling import Scaling
from ifml.training.settings import FreshSettings

_SYNTHETIC_AT_ONCE = 8192  # as waves they take ten times the memory of their rows


class TrainingPool:
    """The training split, the synthetic waves, and a window of fresh cycles.

    Each epoch replaces the window's oldest part, so memory is constant however long training runs. A part
    depends only on its number, so a resumed run sees what an unbroken one would have.
    """

    def __init__(
        self, design: Design, fresh: FreshCycles | Rehearsal, window: FreshSettings, scaling: Scaling
    ) -> None:
        self._fresh, self._window, self._scaling = fresh, window, scaling
        fixed = [scaling.rows(design.train.waves, design.train.fit)]
        for first in range(0, len(design.synthetic), _SYNTHETIC_AT_ONCE):
            fits = design.synthetic[first : first + _SYNTHETIC_AT_ONCE]
            fixed.append(scaling.rows(fits.reconstruct(), fits))
        window_rows = window.per_epoch * window.epochs_kept
        self._rows = np.empty((window_rows + sum(map(len, fixed)), fixed[0].shape[1]), np.float32)
        np.concatenate(fixed, out=self._rows[window_rows:])
        self._part_in_slot: dict[int, int] = {}

    def steps(self, batch_size: int, processes: int = 1) -> int:
        return math.ceil(len(self._rows) // processes / batch_size)

    def batches(
        self, epoch: int, seed: int, batch_size: int, rank: int = 0, processes: int = 1
    ) -> Iterator[Floats]:
        """This process's share of the epoch. All processes get equally many rows."""
        self._advance_window(epoch)
        order = np.random.default_rng([seed, epoch]).permutation(len(self._rows))
        own = order[rank::processes][: len(order) // processes]
        for rows in np.array_split(own, self.steps(batch_size, processes)):
            yield self._rows.take(rows, axis=0)

    def _advance_window(self, epoch: int) -> None:
        size, slots = self._window.per_epoch, self._window.epochs_kept
        for part in range(epoch, epoch + slots) if size else ():
            slot = part % slots
            if self._part_in_slot.get(slot) != part:
                rows = self._fresh.draw(size, Purpose.TRAINING, self._scaling.rows, part)
                np.concatenate(rows, out=self._rows[slot * size : (slot + 1) * size])
                self._part_in_slot[slot] = part
