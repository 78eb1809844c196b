"""The Lightning module: the loss, the penalty and the optimiser around the network."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, Self

import torch
from lightning.pytorch import LightningModule
from torch.nn import functional

from ifml.core.paths import user_path
from ifml.training.checkpoint_file import PROGRESS_KEY, read_checkpoint
from ifml.training.network import build_network, linear_modules
from ifml.training.optimizer import PortableSOAP

Batch = tuple[torch.Tensor, torch.Tensor]

# The settings under `model` that say how the network is trained, as opposed to its shape.
RECIPE = ("loss", "penalty", "penalty_weight", "optimizer", "learning_rate", "schedule")
# Beyond this many standard deviations an error counts linearly. Jumps between basins cannot be followed, and
# under a squared loss they would take all the network's effort from the cycles that can.
_SMOOTH_BELOW = 0.004
_WARM_UP_SHARE = 0.03
_SOAP_BETAS = (0.95, 0.99)
_STEPS_PER_FACTORISATION = 40  # a factorisation costs as much as several steps


class Regression(LightningModule):
    """The Lightning module that `ifml.train` fits.

    It maps the features of `CycleDataModule` to its five standardised targets. For a module that takes
    waves and gives the outputs in their own units, use ``ifml.load(checkpoint).to_torch()``.

    The keyword arguments are the settings of the same names under ``model``, which docs/settings.md explains.

    Parameters
    ----------
    widths
        The number of features, the width of each hidden layer, and 5.
    activations
        ``"swish"`` or ``"relu"`` for each hidden layer. By default all are Swish.

    Examples
    --------
    >>> import ifml, torch
    >>> module = ifml.Regression([40, 64, 32, 5])
    >>> module(torch.zeros(3, 40)).shape
    torch.Size([3, 5])
    """

    def __init__(
        self,
        widths: Sequence[int],
        activations: Sequence[str] | None = None,
        *,
        loss: str = "smooth_l1",
        penalty: str = "l2",
        penalty_weight: float = 0.0,
        optimizer: str = "soap",
        learning_rate: float = 1.5e-2,
        schedule: str = "triangle",
    ) -> None:
        super().__init__()
        self.save_hyperparameters()
        self.network = build_network(widths, activations or ["swish"] * (len(widths) - 2))
        self._train_losses: list[torch.Tensor] = []

    @classmethod
    def load_from_checkpoint(cls, checkpoint_path: Any, *args: Any, **kwargs: Any) -> Self:
        """As Lightning's, except that `weights_only` is the default, so no code from the file is run."""
        if isinstance(checkpoint_path, str | Path) and user_path(checkpoint_path).is_file():
            checkpoint_path = user_path(checkpoint_path)
            kwargs = _missing_hyperparameters(checkpoint_path) | kwargs
        kwargs.setdefault("weights_only", True)
        return super().load_from_checkpoint(checkpoint_path, *args, **kwargs)

    def forward(self, features: torch.Tensor) -> torch.Tensor:
        return self.network(features)

    def training_step(self, batch: Batch) -> torch.Tensor:
        loss = self._loss(batch)
        self._train_losses.append(loss.detach())  # logging each step would cost as much as the step
        return loss + self._penalty()

    def on_train_epoch_end(self) -> None:
        if self._train_losses:
            self.log("train_loss", torch.stack(self._train_losses).mean(), sync_dist=True)
        self._train_losses.clear()

    def validation_step(self, batch: Batch) -> None:
        features, _ = batch
        self.log("val_loss", self._loss(batch), batch_size=len(features), sync_dist=True)

    def test_step(self, batch: Batch) -> None:
        features, _ = batch
        self.log("test_loss", self._loss(batch), batch_size=len(features), sync_dist=True)

    def on_train_batch_start(self, batch: Batch, batch_index: int) -> None:
        """The rate follows the share of the run that is done, so it survives a change of batch size."""
        if self.hparams["schedule"] == "triangle":
            trainer = self.trainer
            epochs_done = trainer.current_epoch + (batch_index + 0.5) / trainer.num_training_batches
            done = epochs_done / (trainer.max_epochs or 1)
            if trainer.max_steps > 0:
                done = max(done, (trainer.global_step + 0.5) / trainer.max_steps)
            height = min(done / _WARM_UP_SHARE, (1 - done) / (1 - _WARM_UP_SHARE))
            for group in trainer.optimizers[0].param_groups:
                group["lr"] = self.hparams["learning_rate"] * height

    def configure_optimizers(self) -> torch.optim.Optimizer:
        if self.hparams["schedule"] == "triangle" and self._trainer and self._is_endless():
            raise ValueError("the triangle schedule needs the Trainer's max_epochs or max_steps")
        rate = self.hparams["learning_rate"]
        if self.hparams["optimizer"] == "adam":
            # Lightning cannot clip the gradients of a fused optimiser under mixed precision.
            clipped = self._trainer is not None and bool(self.trainer.gradient_clip_val)
            return torch.optim.Adam(self.parameters(), rate, fused=not clipped)
        return PortableSOAP(
            self.parameters(),
            rate,
            betas=_SOAP_BETAS,
            weight_decay=0.0,
            precondition_frequency=_STEPS_PER_FACTORISATION,
        )

    def _is_endless(self) -> bool:
        return self.trainer.max_epochs == -1 and self.trainer.max_steps == -1

    def _loss(self, batch: Batch) -> torch.Tensor:
        features, targets = batch
        return regression_loss(self(features), targets, self.hparams["loss"])

    def _penalty(self) -> torch.Tensor | float:
        if not self.hparams["penalty_weight"]:
            return 0.0
        size = torch.abs if self.hparams["penalty"] == "l1" else torch.square
        return self.hparams["penalty_weight"] * sum(
            size(layer.weight).sum() for layer in linear_modules(self.network)
        )


def regression_loss(predicted: torch.Tensor, targets: torch.Tensor, kind: str) -> torch.Tensor:
    if kind == "mse":
        return functional.mse_loss(predicted, targets)
    return functional.smooth_l1_loss(predicted, targets, beta=_SMOOTH_BELOW)


def _missing_hyperparameters(path: Path) -> dict[str, Any]:
    """Checkpoints of the first release have none, but their weights and their run's settings tell them."""
    checkpoint = read_checkpoint(path, ours_only=False)
    if LightningModule.CHECKPOINT_HYPER_PARAMS_KEY in checkpoint or PROGRESS_KEY not in checkpoint:
        return {}
    matrices = [tensor for name, tensor in checkpoint["state_dict"].items() if name.endswith("weight")]
    widths = [matrices[0].shape[1], *map(len, matrices)]
    return {"widths": widths} | {
        name: checkpoint[PROGRESS_KEY]["identity"][f"model.{name}"] for name in RECIPE
    }
