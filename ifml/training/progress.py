"""What a run has done so far: recorded, shown and checkpointed after every epoch, and its cue to stop."""

import logging
import math
import time
from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd
from lightning.pytorch import LightningModule, Trainer
from lightning.pytorch.callbacks import Checkpoint

from ifml.inference.weights import Weights
from ifml.storage.tables import write_table
from ifml.training.checkpoint_file import read_checkpoint

BEST, LAST, LOG = "checkpoints/best.ckpt", "checkpoints/last.ckpt", "logs/metrics.csv"
_STATE_KEY = "ifml_progress"
_SECONDS_BETWEEN_LINES = 3

logger = logging.getLogger(__name__)


@dataclass
class Progress:
    """It spans restarts. `identity` is all that must be the same for a run to be resumed."""

    identity: dict[str, Any]
    history: list[dict[str, float]] = field(default_factory=list)

    @classmethod
    def read(cls, folder: Path) -> "Progress":
        stored = read_checkpoint(folder / LAST)[_STATE_KEY]
        return cls(stored["identity"], stored["history"])

    @property
    def best(self) -> dict[str, float] | None:
        finite = [epoch for epoch in self.history if math.isfinite(epoch["val_loss"])]
        return min(finite, key=lambda epoch: epoch["val_loss"], default=None)

    def has_stalled(self, patience: int) -> bool:
        """Whether the latest restart has diverged, or gone `patience` epochs without a better validation."""
        losses = [
            epoch["val_loss"] for epoch in self.history if epoch["restart"] == self.history[-1]["restart"]
        ]
        return not math.isfinite(losses[-1]) or len(losses) - 1 - losses.index(min(losses)) >= patience

    def next_start(self, max_epochs: int, patience: int) -> tuple[int, bool]:
        """The restart to work on, and whether it is already under way."""
        if not self.history:
            return 0, False
        restart, epoch = int(self.history[-1]["restart"]), self.history[-1]["epoch"]
        finished = self.has_stalled(patience) or epoch + 1 >= max_epochs
        return restart + finished, not finished


class RecordProgress(Checkpoint):
    def __init__(
        self,
        progress: Progress,
        restart: int,
        patience: int,
        folder: Path,
        current_weights: Callable[[], Weights],
    ) -> None:
        self._progress, self._restart, self._patience, self._folder = progress, restart, patience, folder
        self._current_weights = current_weights
        self._started = self._last_line = -math.inf

    def on_train_epoch_start(self, trainer: Trainer, module: LightningModule) -> None:
        self._started = time.monotonic()

    def on_train_epoch_end(self, trainer: Trainer, module: LightningModule) -> None:
        losses = {name: float(trainer.callback_metrics[name]) for name in ("train_loss", "val_loss")}
        seconds = time.monotonic() - self._started
        epoch = {
            "restart": self._restart,
            "epoch": trainer.current_epoch,
            **losses,
            "seconds": round(seconds, 3),
        }
        self._progress.history.append(epoch)
        trainer.should_stop = self._progress.has_stalled(self._patience)
        # The best first: if the run dies in between, it repeats this epoch and loses nothing.
        for name in (BEST, LAST) if self._progress.best is epoch else (LAST,):
            trainer.save_checkpoint(self._folder / name, storage_options=self._current_weights())
        if trainer.is_global_zero:
            write_table(pd.DataFrame(self._progress.history), self._folder / LOG)
            self._show(epoch, trainer.max_epochs or 0, trainer.should_stop)

    def on_save_checkpoint(
        self, trainer: Trainer, module: LightningModule, checkpoint: dict[str, Any]
    ) -> None:
        checkpoint[_STATE_KEY] = asdict(self._progress)

    def _show(self, epoch: dict[str, float], max_epochs: int, stopping: bool) -> None:
        left = max_epochs - epoch["epoch"] - 1
        if stopping or not left or time.monotonic() - self._last_line > _SECONDS_BETWEEN_LINES:
            self._last_line = time.monotonic()
            logger.info(
                f"restart {self._restart + 1}, epoch {epoch['epoch'] + 1}/{max_epochs}: training loss "
                f"{epoch['train_loss']:.5f}, validation loss {epoch['val_loss']:.5f}, "
                + ("stopping early" if stopping else f"{epoch['seconds']:.1f} s")
            )
