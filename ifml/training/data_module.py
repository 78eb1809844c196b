"""The Lightning data module: ifml's cycles, and the way back from a network's outputs to a model."""

from collections.abc import Callable, Iterator
from copy import deepcopy
from dataclasses import replace

import numpy as np
import torch
from lightning.pytorch import LightningDataModule, Trainer
from numpy.typing import ArrayLike
from torch import nn

from ifml.core.arrays import Floats
from ifml.core.errors import IfmlError
from ifml.core.fit import OUTPUTS
from ifml.core.paths import PathLike, user_path
from ifml.core.waves import as_batch
from ifml.evaluation.cohorts import cohort_paths
from ifml.inference.layers import forward, pack
from ifml.inference.loading import read_weights
from ifml.inference.model import Model
from ifml.inference.model_file import to_bytes
from ifml.inference.weights import Weights
from ifml.storage.atomic import refuse_overwrite, write_bytes
from ifml.training.config import Overrides, as_arguments, compose_training
from ifml.training.module import Batch
from ifml.training.network import undescribable
from ifml.training.settings import read_settings
from ifml.training.training_data import TrainingData

_ROWS_AT_ONCE = 8192  # in validation and prediction, where the batch size changes nothing but memory
_ROWS_COMPARED = 64
_LARGEST_DISAGREEMENT = 1e-3  # in standard deviations of an output; rounding to float32 stays far below it


class CycleDataModule(LightningDataModule):
    """The cycles that `ifml.train` learns from, for a network and a training loop of your own.

    The cohort is labelled by the solver and split by subject. Every epoch brings newly augmented and
    simulated cycles. A batch is a pair ``(features, targets)`` of float32 tensors. The features are the
    wave's leading principal components and then its notch; with ``model.components`` set to None they are
    the 500 points and the notch. The five targets are ω1, ω2, Rs, φ1 and c, standardised.

    Parameters
    ----------
    settings
        The keys of ``ifml train``. Those that matter here are ``data.*``, ``model.components``,
        ``trainer.batch_size``, ``calibration_cycles``, ``threads`` and ``init``.
    seed
        Decides the order of the batches. By default it is the setting ``seed``.

    Examples
    --------
    >>> import ifml
    >>> small = {"data.virtual_subjects": 20, "data.synthetic": 0, "data.fresh.per_epoch": 0}
    >>> data = ifml.CycleDataModule(small | {"model.components": 8})
    >>> features, targets = next(iter(data.train_dataloader()))
    >>> data.features, features.shape[1], targets.shape[1]
    (9, 9, 5)
    """

    def __init__(self, settings: Overrides | TrainingData | None = None, *, seed: int | None = None) -> None:
        super().__init__()
        if not isinstance(settings, TrainingData):
            settings = TrainingData(read_settings(compose_training(as_arguments(settings))))
        self._data = settings
        self._seed = self._data.settings.seed if seed is None else seed

    @property
    def features(self) -> int:
        """The number of inputs that a network needs."""
        return self._data.scaling.features

    def train_dataloader(self) -> "_EpochBatches":
        """Shuffled batches of the training pool. Each pass over them is an epoch, with some new cycles."""
        return _EpochBatches(self._data, self._seed, lambda: self.trainer)

    def val_dataloader(self) -> "_BatchesInOrder":
        """The validation subjects' cycles and variations of them. Every process gets them all."""
        return _BatchesInOrder(self._data.validation_rows)

    def test_dataloader(self) -> "_BatchesInOrder":
        """The test subjects' cycles, as they were recorded."""
        test = self._data.design.test
        return _BatchesInOrder(self._data.scaling.rows(test.waves, test.fit))

    def predictor(self, network: nn.Module) -> "_Predictor":
        """Wrap any network that maps these features to these targets, for `ifml.evaluate`.

        The result is a function of ``(waves, notch)`` that gives the five outputs in their own units. It
        knows the design data, so the blind test refuses a cohort that is not blind to it.
        """
        return _Predictor(network, self._data)

    def save_model(self, network: nn.Module, path: PathLike) -> Model:
        """Calibrate a network, and store it as a model file that `ifml.load` opens without torch.

        The file can describe a ``Sequential`` of ``Linear`` layers with a ``SiLU`` or a ``ReLU`` between
        each two, and any ``Dropout``. Every other network is refused with an `IfmlError`.
        """
        path, data = user_path(path), self._data.settings.data
        refuse_overwrite(
            [path], cohort_paths(data.path, "data.path") + cohort_paths(data.blind, "data.blind")
        )
        weights = self._data.weights_of(network)
        self._check_description(network, weights)
        # The other settings describe ifml's own way of training, which this network has not been through.
        used = {key: value for key, value in self._data.recipe.items() if key.startswith("data.")}
        weights = replace(weights, provenance=weights.provenance | {"settings": used})
        write_bytes(path, to_bytes(self._data.calibrated(weights)))
        return Model(read_weights(path))

    def _check_description(self, network: nn.Module, weights: Weights) -> None:
        """The kinds of its layers do not tell all that a network does, since it may have hooks."""
        layers = weights.layers[len(self._data.scaling.layers) :]
        inputs, outputs = layers[0].weight.shape[1], len(layers[-1].bias)
        if (inputs, outputs) != (self.features, len(OUTPUTS)):
            raise IfmlError(
                f"the network maps {inputs} inputs to {outputs} outputs; it must map these {self.features} "
                f"features to {len(OUTPUTS)} targets"
            )
        features = np.ascontiguousarray(self._data.validation_rows[:_ROWS_COMPARED, : self.features])
        computed = _outputs_of(deepcopy(network).cpu().float(), features)
        if not np.isfinite(computed).all():
            raise IfmlError("the network's outputs are not finite; its training has diverged")
        if np.abs(computed - forward(features, *pack(layers))).max() > _LARGEST_DISAGREEMENT:
            raise undescribable("it computes something other than its layers do")


class _EpochBatches:
    """A Trainer that is running says which epoch it is. Otherwise each pass is the next epoch."""

    def __init__(self, data: TrainingData, seed: int, get_trainer: Callable[[], Trainer | None]) -> None:
        self._pool, self._batch_size = data.pool, data.settings.trainer.batch_size
        self._seed, self._get_trainer, self._passes = seed, get_trainer, 0

    def __len__(self) -> int:
        trainer = self._get_trainer()
        return self._pool.steps(self._batch_size, trainer.world_size if trainer else 1)

    def __iter__(self) -> Iterator[Batch]:
        # A generator reads the epoch late: on resuming, Lightning iterates before it has restored that.
        trainer = self._get_trainer()
        if trainer is not None and trainer.state.status == "running":
            epoch, share = trainer.current_epoch, (trainer.global_rank, trainer.world_size)
        else:
            epoch, share = self._passes, (0, 1)
        self._passes += 1
        yield from map(_as_batch, self._pool.batches(epoch, self._seed, self._batch_size, *share))


class _BatchesInOrder:
    """Not a DataLoader, for which Lightning would advise workers that rows in memory do not need."""

    def __init__(self, rows: Floats) -> None:
        self._parts = [rows[first : first + _ROWS_AT_ONCE] for first in range(0, len(rows), _ROWS_AT_ONCE)]

    def __len__(self) -> int:
        return len(self._parts)

    def __iter__(self) -> Iterator[Batch]:
        return map(_as_batch, self._parts)


class _Predictor:
    def __init__(self, network: nn.Module, data: TrainingData) -> None:
        self._network, self._scaling = network, data.scaling
        self.solver, self.design_fingerprints = data.solver, data.all_fingerprints

    def __call__(self, waves: ArrayLike, notch: ArrayLike) -> Floats:
        features = self._scaling.features_of(*as_batch(waves, notch))
        mean, scale = self._scaling.output_scaling
        return mean + scale * _outputs_of(self._network, features)


def _outputs_of(network: nn.Module, features: Floats) -> Floats:
    """Run a network in evaluation mode, on its own device, and leave its mode as it was."""
    modes = {module: module.training for module in network.modules()}
    like = next(network.parameters(), torch.empty(0))
    network.eval()
    try:
        with torch.no_grad():
            parts = [network(part.to(like)) for part in torch.from_numpy(features).split(_ROWS_AT_ONCE)]
    finally:
        for module, was_training in modes.items():
            module.training = was_training
    return torch.cat(parts).cpu().double().numpy()


def _as_batch(rows: Floats) -> Batch:
    tensor = torch.from_numpy(rows)
    return tensor[:, : -len(OUTPUTS)], tensor[:, -len(OUTPUTS) :]
