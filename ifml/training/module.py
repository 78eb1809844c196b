"""The Lightning module: loss, penalty and optimiser around the network."""

import torch
from lightning.pytorch import LightningModule
from pytorch_optimizer import SOAP
from torch.nn import functional

from ifml.core.fit import OUTPUTS
from ifml.training.network import build_network, linear_modules
from ifml.training.settings import ModelSettings

# Beyond this many standard deviations an error counts linearly. Jumps between basins cannot be followed, and
# under a squared loss they would take all the network's effort from the cycles that can.
_SMOOTH_BELOW = 0.004
_WARM_UP = 0.03  # share of the steps


class Regression(LightningModule):
    def __init__(self, inputs: int, settings: ModelSettings) -> None:
        super().__init__()
        self.settings = settings
        self.network = build_network(inputs, settings.depth, settings.first_width)
        self._train_losses: list[torch.Tensor] = []

    def loss(self, rows: torch.Tensor) -> torch.Tensor:
        predicted, targets = self.network(rows[:, : -len(OUTPUTS)]), rows[:, -len(OUTPUTS) :]
        if self.settings.loss == "mse":
            return functional.mse_loss(predicted, targets)
        return functional.smooth_l1_loss(predicted, targets, beta=_SMOOTH_BELOW)

    def penalty(self) -> torch.Tensor | float:
        if not self.settings.penalty_weight:
            return 0.0
        size = torch.abs if self.settings.penalty == "l1" else torch.square
        return self.settings.penalty_weight * sum(
            size(layer.weight).sum() for layer in linear_modules(self.network)
        )

    def training_step(self, rows: torch.Tensor) -> torch.Tensor:
        loss = self.loss(rows)
        self._train_losses.append(loss.detach())  # logging each step would cost as much as the step
        return loss + self.penalty()

    def on_train_epoch_end(self) -> None:
        self.log("train_loss", torch.stack(self._train_losses).mean(), sync_dist=True)
        self._train_losses.clear()

    def validation_step(self, rows: torch.Tensor) -> None:
        self.log("val_loss", self.loss(rows), batch_size=len(rows), sync_dist=True)

    def on_train_batch_start(self, rows: torch.Tensor, batch_index: int) -> None:
        """The rate follows the share of the run that is done, so it survives a change of batch size."""
        if self.settings.schedule == "triangle":
            trainer = self.trainer
            epochs_done = trainer.current_epoch + (batch_index + 0.5) / trainer.num_training_batches
            done = epochs_done / (trainer.max_epochs or 1)
            for group in trainer.optimizers[0].param_groups:
                group["lr"] = self.settings.learning_rate * min(done / _WARM_UP, (1 - done) / (1 - _WARM_UP))

    def configure_optimizers(self) -> torch.optim.Optimizer:
        rate = self.settings.learning_rate
        if self.settings.optimizer == "adam":
            return torch.optim.Adam(self.parameters(), rate, fused=True)
        return SOAP(self.parameters(), rate, betas=(0.95, 0.99), weight_decay=0.0, precondition_frequency=40)
