"""Lightning's own checkpointing and early stopping, set up so that a run resumes exactly.

Left to themselves, they forget the best loss when a run's folder is moved or a new restart begins, and they
restore an old patience over a new one. So they are told the past by the run's `Progress` instead.
"""

import math
from pathlib import Path
from typing import Any

import torch
from lightning.pytorch import LightningModule, Trainer
from lightning.pytorch.callbacks import Callback, EarlyStopping, ModelCheckpoint

from ifml.training.progress import BEST, LAST, Progress, RecordProgress


def run_callbacks(progress: Progress, restart: int, folder: Path) -> list[Callback]:
    """The best is saved before the last, so a run that dies in between only repeats the epoch."""
    best = _RunCheckpoint(folder / BEST, monitor="val_loss")
    if math.isfinite(progress.best_loss):
        best.beat(progress.best_loss)
    return [
        _KeepStoppersAsTold(),
        RecordProgress(progress, restart, folder),
        best,
        _RunCheckpoint(folder / LAST),
    ]


def replay_early_stopping(callbacks: list[Callback], losses: list[float]) -> bool:
    """Tell early stopping the validation losses of a restart so far, and return whether it has ended."""
    ended = not all(map(math.isfinite, losses))
    for stopper in filter(_stops_on_validation_loss, callbacks):
        assert isinstance(stopper, EarlyStopping)
        best, waited = math.inf, 0
        for loss in losses:
            best, waited = (loss, 0) if loss < best - abs(stopper.min_delta) else (best, waited + 1)
        stopper.best_score, stopper.wait_count = torch.tensor(best), waited
        ended |= waited > 0 and waited >= stopper.patience
    return ended


def _stops_on_validation_loss(callback: Callback) -> bool:
    return isinstance(callback, EarlyStopping) and (callback.monitor, callback.mode) == ("val_loss", "min")


class _KeepStoppersAsTold(Callback):
    def on_load_checkpoint(
        self, trainer: Trainer, module: LightningModule, checkpoint: dict[str, Any]
    ) -> None:
        for stopper in filter(_stops_on_validation_loss, trainer.early_stopping_callbacks):
            checkpoint.get("callbacks", {}).pop(stopper.state_key, None)


class _RunCheckpoint(ModelCheckpoint):
    """Keeps one file, of the latest epoch or of the best in `monitor`."""

    def __init__(self, path: Path, monitor: str | None = None) -> None:
        super().__init__(
            path.parent, path.stem, monitor, save_on_train_epoch_end=True, enable_version_counter=False
        )

    def beat(self, loss: float) -> None:
        """Replace the file only by an epoch that is better than this."""
        path, score = self.format_checkpoint_name({}), torch.tensor(loss)
        self.best_k_models = {path: score}
        self.kth_best_model_path = self.best_model_path = path
        self.kth_value = self.best_model_score = score

    def state_dict(self) -> dict[str, Any]:
        return {}  # Lightning's names the user's folders, which a shared checkpoint should not reveal
