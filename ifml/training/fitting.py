"""Train with restarts, and resume where an earlier run in the same folder stopped."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import torch
from lightning.pytorch import Trainer
from lightning.pytorch.callbacks import Callback
from lightning.pytorch.utilities.exceptions import MisconfigurationException

from ifml.core.errors import IfmlError
from ifml.inference.weights import Weights
from ifml.training.checkpoint_file import CheckpointFiles
from ifml.training.data.data_module import CycleData
from ifml.training.module import Regression
from ifml.training.network import to_layers
from ifml.training.progress import LAST, Progress, RecordProgress
from ifml.training.settings import Settings, TrainerSettings

logger = logging.getLogger(__name__)


def find_progress(folder: Path, identity: dict[str, Any]) -> Progress:
    if not (folder / LAST).exists():
        return Progress(identity)
    progress = Progress.read(folder)
    # Settings that a later release adds are absent from an older checkpoint, and do not count.
    changed = [f"{key} was {old}" for key, old in progress.identity.items() if identity.get(key, old) != old]
    if changed:
        raise IfmlError(
            f"{folder}: holds another run ({', '.join(changed[:3])}); choose another hydra.run.dir"
        )
    logger.info(f"resuming from {folder / LAST}, after {len(progress.history)} epochs")
    return progress


def fit_restarts(
    data: CycleData, blank: Weights, settings: Settings, progress: Progress, folder: Path
) -> bool:
    """Leave the best and last checkpoints in `folder`. True in the one process that is to go on from there.

    `blank` is the model without the network's own layers.
    """
    leads = True
    limits = settings.trainer
    while (start := progress.next_start(limits.max_epochs, limits.patience))[0] < limits.restarts:
        leads = _fit_once(data, blank, settings, progress, folder, *start)
    return leads


def new_trainer(settings: TrainerSettings, callbacks: list[Callback]) -> Trainer:
    try:
        return Trainer(
            max_epochs=settings.max_epochs,
            accelerator=settings.accelerator,
            devices=settings.devices,
            num_nodes=settings.num_nodes,
            strategy=settings.strategy,
            callbacks=callbacks,
            plugins=[CheckpointFiles()],
            logger=False,
            enable_checkpointing=any(isinstance(callback, RecordProgress) for callback in callbacks),
            enable_progress_bar=False,
            enable_model_summary=False,
            num_sanity_val_steps=0,
            use_distributed_sampler=False,
        )
    except MisconfigurationException as error:
        raise IfmlError(
            f"trainer.accelerator={settings.accelerator}: {' '.join(str(error).split())}"
        ) from None


@contextmanager
def quiet_lightning() -> Iterator[None]:
    """Its banners and its advice on data-loader workers do not apply to batches in memory."""
    for name in ("lightning.pytorch", "lightning.fabric"):
        logging.getLogger(name).setLevel(logging.WARNING)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="lightning")
        yield


@contextmanager
def _without_denormals() -> Iterator[None]:
    """Saturated Swish units and decayed weights reach numbers so small that processors slow down on them."""
    torch.set_flush_denormal(True)
    try:
        yield
    finally:
        torch.set_flush_denormal(False)


def _fit_once(
    data: CycleData,
    blank: Weights,
    settings: Settings,
    progress: Progress,
    folder: Path,
    restart: int,
    resume: bool,
) -> bool:
    torch.manual_seed(int(np.random.SeedSequence([settings.seed, restart]).generate_state(1)[0]))
    module = Regression(data.scaling.features, settings.model)

    def current_weights() -> Weights:
        return replace(blank, layers=blank.layers + to_layers(module.network))

    record = RecordProgress(progress, restart, settings.trainer.patience, folder, current_weights)
    with quiet_lightning(), _without_denormals():
        trainer = new_trainer(settings.trainer, [record])
        trainer.fit(module, datamodule=data, ckpt_path=folder / LAST if resume else None, weights_only=True)
    return trainer.is_global_zero
