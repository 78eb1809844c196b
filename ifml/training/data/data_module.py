"""The Lightning data module: large batches sliced from a pool in memory."""

import math
from collections.abc import Iterator

import numpy as np
import torch
from lightning.pytorch import LightningDataModule, Trainer
from torch.utils.data import DataLoader

from ifml.core.arrays import Floats
from ifml.core.fit import OUTPUTS, stack
from ifml.training.data.design import Design
from ifml.training.data.fresh_cycles import FreshCycles, Purpose
from ifml.training.data.scaling import Scaling
from ifml.training.settings import Settings

_SCALING_SAMPLE = 16_384
_PIECE = 8192


class CycleData(LightningDataModule):
    """The training pool has the training split, the synthetic waves, and a window of fresh cycles.

    Each epoch replaces the window's oldest part, so memory is constant however long training runs. A part
    depends only on its number, so a resumed run sees what an unbroken one would have.
    """

    def __init__(self, design: Design, settings: Settings, scaling: Scaling | None = None) -> None:
        super().__init__()
        self._batch_size, self._window = settings.trainer.batch_size, settings.data.fresh
        self.fresh_train, self.fresh_validation = (
            FreshCycles(
                split,
                settings.data.solver.build(),
                self._window.virtual_share,
                settings.data.seed,
                settings.threads,
            )
            for split in (design.train, design.validation)
        )
        self.scaling = scaling or self._learn_scaling(design, settings.model.components)
        fixed = [self.scaling.rows(design.train.waves, design.train.fit)]
        for first in range(0, len(design.synthetic), _PIECE):
            fits = design.synthetic[first : first + _PIECE]
            fixed.append(self.scaling.rows(fits.reconstruct(), fits))
        window_rows = self._window.per_epoch * self._window.epochs_kept
        self._pool = np.empty((window_rows + sum(map(len, fixed)), fixed[0].shape[1]), np.float32)
        np.concatenate(fixed, out=self._pool[window_rows:])
        self._parts_held = [-1] * self._window.epochs_kept
        validation = self.fresh_validation.draw(
            self._window.validation, Purpose.VALIDATION, self.scaling.rows
        )
        self._validation = np.concatenate(
            [self.scaling.rows(design.validation.waves, design.validation.fit), *validation]
        )

    def train_dataloader(self) -> "_EpochBatches":
        assert self.trainer is not None
        return _EpochBatches(self, self.trainer)

    def val_dataloader(self) -> DataLoader[torch.Tensor]:
        """Every process validates on all cycles; a distributed sampler would pad them."""
        pieces = torch.from_numpy(self._validation).split(_PIECE)
        return DataLoader(pieces, batch_size=None)

    def steps(self, processes: int) -> int:
        return math.ceil(len(self._pool) // processes / self._batch_size)

    def batches(self, epoch: int, seed: int, rank: int = 0, processes: int = 1) -> Iterator[torch.Tensor]:
        self._advance_window(epoch)
        order = np.random.default_rng([seed, epoch]).permutation(len(self._pool))
        own = order[rank::processes][: len(order) // processes]
        for rows in np.array_split(own, self.steps(processes)):
            yield torch.from_numpy(self._pool.take(rows, axis=0))

    def _advance_window(self, epoch: int) -> None:
        size = self._window.per_epoch
        for part in range(epoch, epoch + self._window.epochs_kept) if size else ():
            slot = part % self._window.epochs_kept
            if self._parts_held[slot] != part:
                rows = self.fresh_train.draw(size, Purpose.TRAINING, self.scaling.rows, part)
                np.concatenate(rows, out=self._pool[slot * size : (slot + 1) * size])
                self._parts_held[slot] = part

    def _learn_scaling(self, design: Design, components: int | None) -> Scaling:
        synthetic = design.synthetic[:_SCALING_SAMPLE]
        sample = [(design.train.waves, design.train.fit), (synthetic.reconstruct(), synthetic)]
        if self._window.per_epoch:
            sample += self.fresh_train.draw(_SCALING_SAMPLE, Purpose.SCALING, lambda waves, fit: (waves, fit))
        waves: Floats = np.concatenate([waves for waves, _ in sample])
        labels = np.concatenate([stack(fit, ("notch", *OUTPUTS)) for _, fit in sample])
        return Scaling.learn(waves, labels[:, 0], labels[:, 1:], components)


class _EpochBatches:
    def __init__(self, data: CycleData, trainer: Trainer) -> None:
        self._data, self._trainer = data, trainer

    def __len__(self) -> int:
        return self._data.steps(self._trainer.world_size)

    def __iter__(self) -> Iterator[torch.Tensor]:
        # A generator reads the epoch late: on resuming, Lightning iterates before it has restored that.
        trainer = self._trainer
        yield from self._data.batches(
            trainer.current_epoch, torch.initial_seed(), trainer.global_rank, trainer.world_size
        )
