"""Train with restarts, and resume where an earlier run in the same folder stopped."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import torch
from lightning.pytorch.callbacks import Callback, LambdaCallback
from lightning.pytorch.utilities.exceptions import MisconfigurationException

from ifml.core.errors import IfmlError
from ifml.training.callbacks import replay_early_stopping, run_callbacks
from ifml.training.checkpoint_file import CheckpointFiles
from ifml.training.data_module import CycleDataModule
from ifml.training.module import RECIPE, Regression, regression_loss
from ifml.training.network import halving_widths, load_layers
from ifml.training.progress import BEST, LAST, Progress
from ifml.training.trainer import Additions, build_callbacks, build_trainer
from ifml.training.training_data import TrainingData


def fit_restarts(data: TrainingData, progress: Progress, folder: Path, additions: Additions) -> None:
    """Do the restarts that are still to do, and leave the best and the last checkpoint in `folder`."""
    limits = data.settings.trainer
    _follow_validation_cycles(data, progress, folder)
    for restart in range(progress.latest_restart, limits.restarts):
        callbacks = build_callbacks(data.settings, folder, additions)
        stopped = replay_early_stopping(callbacks, progress.losses_of(restart))
        if not stopped and progress.epochs_of(restart) < limits.max_epochs:
            with _torch_set_for_training():
                _fit_once(data, progress, folder, restart, callbacks, additions)


def _fit_once(
    data: TrainingData,
    progress: Progress,
    folder: Path,
    restart: int,
    callbacks: list[Callback],
    additions: Additions,
) -> None:
    settings, threads = data.settings, torch.get_num_threads()
    seed = int(np.random.SeedSequence([settings.seed, restart]).generate_state(1)[0])
    torch.manual_seed(seed)
    module = _new_module(data)
    # Under DDP Lightning chooses the threads anew, without regard to the settings or to a CPU quota.
    keep_threads = LambdaCallback(on_fit_start=lambda *_: torch.set_num_threads(threads))
    callbacks = [keep_threads, *run_callbacks(progress, restart, folder), *callbacks]
    files = CheckpointFiles(lambda: data.weights_of(module.network))
    trainer = build_trainer(settings, folder, callbacks, additions, [files])
    resume_from = folder / LAST if progress.epochs_of(restart) else None
    try:
        trainer.fit(
            module, datamodule=CycleDataModule(data, seed=seed), ckpt_path=resume_from, weights_only=True
        )
    except MisconfigurationException as error:
        raise IfmlError(f"Lightning refuses the settings: {' '.join(str(error).split())}") from None
    except SystemExit as stop:
        if isinstance(stop.__context__, KeyboardInterrupt):  # Lightning would end the user's whole program
            raise KeyboardInterrupt from None
        raise


def _new_module(data: TrainingData) -> Regression:
    model = data.settings.model
    recipe = {name: getattr(model, name) for name in RECIPE}
    if data.parent is None:
        assert model.depth and model.first_width
        return Regression(halving_widths(data.scaling.features, model.depth, model.first_width), **recipe)
    layers = data.parent.network
    widths = [data.scaling.features, *(len(layer.bias) for layer in layers)]
    module = Regression(widths, [layer.activation for layer in layers[:-1]], **recipe)
    load_layers(module.network, layers)
    return module


def _follow_validation_cycles(data: TrainingData, progress: Progress, folder: Path) -> None:
    """Score the best network again if the run was validated on other cycles so far."""
    digest = data.validation_digest()
    if progress.validation_digest != digest and math.isfinite(progress.best_loss):
        with _torch_set_for_training(), torch.no_grad():
            best = Regression.load_from_checkpoint(folder / BEST, map_location="cpu")
            features, targets = map(torch.cat, zip(*CycleDataModule(data).val_dataloader(), strict=True))
            progress.rescale(float(regression_loss(best(features), targets, data.settings.model.loss)))
    progress.validation_digest = digest


@contextmanager
def _torch_set_for_training() -> Iterator[None]:
    """Leave the caller's random numbers alone, and flush denormal numbers to zero.

    Saturated Swish units and decayed weights reach numbers so small that processors slow down on them.
    """
    torch.set_flush_denormal(True)
    try:
        with torch.random.fork_rng(devices=[]), torch.enable_grad():
            yield
    finally:
        torch.set_flush_denormal(False)
