"""What a run has done so far. It is stored in every checkpoint, so that the run can be resumed."""

import logging
import math
import time
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path
from typing import Any

import pandas as pd
from lightning.pytorch import LightningModule, Trainer
from lightning.pytorch.callbacks import Checkpoint

from ifml.core.errors import IfmlError
from ifml.storage.tables import write_table
from ifml.training.checkpoint_file import PROGRESS_KEY, read_checkpoint

BEST, LAST, LOG = "checkpoints/best.ckpt", "checkpoints/last.ckpt", "logs/metrics.csv"
_COLUMNS = ["restart", "epoch", "train_loss", "val_loss", "seconds"]
_SECONDS_BETWEEN_LINES = 2

logger = logging.getLogger(__name__)


@dataclass
class Progress:
    """The record of all restarts of a run."""

    identity: dict[str, Any]  # all that must be the same for the run to be resumed
    history: list[dict[str, float]] = field(default_factory=list)  # one row per epoch
    validation_digest: str = ""
    # What brings the first validation losses to the scale of the present validation cycles; see `rescale`.
    loss_factors: list[float] = field(default_factory=list)

    @classmethod
    def read(cls, folder: Path) -> "Progress":
        stored = read_checkpoint(folder / LAST)[PROGRESS_KEY]
        return cls(**{known.name: stored[known.name] for known in fields(cls) if known.name in stored})

    @property
    def best(self) -> dict[str, float] | None:
        """The epoch with the lowest validation loss, if any had a finite one."""
        finite = {index: loss for index, loss in self._losses().items() if math.isfinite(loss)}
        return self.history[min(finite, key=finite.__getitem__)] if finite else None

    @property
    def best_loss(self) -> float:
        return min(filter(math.isfinite, self._losses().values()), default=math.inf)

    def losses_of(self, restart: int) -> list[float]:
        return [loss for index, loss in self._losses().items() if self.history[index]["restart"] == restart]

    def epochs_of(self, restart: int) -> int:
        return sum(epoch["restart"] == restart for epoch in self.history)

    @property
    def latest_restart(self) -> int:
        return int(self.history[-1]["restart"]) if self.history else 0

    def rescale(self, best_loss: float) -> None:
        """Make the losses so far comparable with those to come, given the best network's loss today.

        The validation set includes simulated cycles, which differ between releases. If the new ones are
        harder, no later epoch would otherwise count as the best.
        """
        factor = best_loss / self.best_loss
        self.loss_factors = [factor * self._factor(index) for index in range(len(self.history))]

    def write_log(self, folder: Path) -> bool:
        """Whether the file could be written. Windows forbids that while another program has it open."""
        try:
            write_table(self.table(), folder / LOG)
        except IfmlError as error:
            if not isinstance(error.__cause__, PermissionError):
                raise
            return False
        return True

    def table(self) -> pd.DataFrame:
        return pd.DataFrame(self.history, columns=_COLUMNS)

    def _factor(self, index: int) -> float:
        return self.loss_factors[index] if index < len(self.loss_factors) else 1.0

    def _losses(self) -> dict[int, float]:
        """The validation losses by row of the history. Epochs without a validation are left out."""
        rows = enumerate(self.history)
        return {index: row["val_loss"] * self._factor(index) for index, row in rows if "val_loss" in row}


class RecordProgress(Checkpoint):
    """Adds each epoch to the record, and shows it.

    It is a `Checkpoint` so that Lightning calls it after the module has logged the epoch's losses.
    """

    def __init__(self, progress: Progress, restart: int, folder: Path) -> None:
        self._progress, self._restart, self._folder = progress, restart, folder
        self._epoch_started_at = self._shown_at = -math.inf
        self._validated = False

    def on_train_epoch_start(self, trainer: Trainer, module: LightningModule) -> None:
        self._epoch_started_at, self._validated = time.monotonic(), False

    def on_train_batch_end(self, trainer: Trainer, *_: Any) -> None:
        if trainer.global_step == trainer.max_steps:
            trainer.should_stop = True  # only then does Lightning validate the unfinished epoch

    def on_validation_end(self, trainer: Trainer, module: LightningModule) -> None:
        self._validated = not trainer.sanity_checking

    def on_train_epoch_end(self, trainer: Trainer, module: LightningModule) -> None:
        if trainer.current_epoch < self._progress.epochs_of(self._restart):
            return  # a resumed Trainer may finish the stored epoch once more, without any step
        names = ("train_loss", "val_loss") if self._validated else ("train_loss",)
        losses = {name: float(trainer.callback_metrics[name]) for name in names}
        seconds = round(time.monotonic() - self._epoch_started_at, 3)
        self._progress.history.append(
            {"restart": self._restart, "epoch": trainer.current_epoch, **losses, "seconds": seconds}
        )
        if not math.isfinite(losses.get("val_loss", 0.0)):
            trainer.should_stop = True
        if trainer.is_global_zero:
            self._progress.write_log(self._folder)
            self._show(trainer, losses, seconds)

    def on_save_checkpoint(
        self, trainer: Trainer, module: LightningModule, checkpoint: dict[str, Any]
    ) -> None:
        checkpoint[PROGRESS_KEY] = asdict(self._progress)

    def _show(self, trainer: Trainer, losses: dict[str, float], seconds: float) -> None:
        epoch = trainer.current_epoch + 1
        is_last = trainer.should_stop or epoch == trainer.max_epochs
        if is_last or time.monotonic() - self._shown_at > _SECONDS_BETWEEN_LINES:
            self._shown_at = time.monotonic()
            titles = {"train_loss": "training loss", "val_loss": "validation loss"}
            restart = f"restart {self._restart + 1}, " if self._restart else ""
            logger.info(
                f"{restart}epoch {epoch}/{trainer.max_epochs}: "
                + "".join(f"{titles[name]} {loss:.5f}, " for name, loss in losses.items())
                + ("stopping early" if trainer.should_stop else f"{seconds:.1f} s")
            )
