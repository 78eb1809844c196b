"""Build Lightning's Trainer, loggers and callbacks from a run's settings."""

import inspect
import logging
import warnings
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from hydra.errors import InstantiationException
from hydra.utils import instantiate
from lightning.pytorch import Trainer
from lightning.pytorch.callbacks import Callback, ModelSummary, ProgressBar
from lightning.pytorch.loggers import Logger
from lightning.pytorch.utilities.exceptions import MisconfigurationException
from lightning.pytorch.utilities.warnings import PossibleUserWarning

from ifml.core.errors import IfmlError
from ifml.core.extras import import_extra
from ifml.core.paths import user_path
from ifml.training.cluster import Processes
from ifml.training.settings import Settings

_FOLDER_ARGUMENTS = ("save_dir", "dirpath")
# Arguments of the Trainer that a run cannot leave to the user, each with what to do instead.
_RESERVED = {
    "logger": "use logger=",
    "callbacks": "use callbacks=",
    "default_root_dir": "use hydra.run.dir=",
    "fast_dev_run": "use trainer.max_epochs=1 trainer.limit_train_batches=1",
    "plugins": "fit ifml.CycleDataModule with a Trainer of your own",
    "enable_checkpointing": "the model is taken from the best checkpoint",
    "barebones": "the model is taken from the best checkpoint",
    "use_distributed_sampler": "the data module shares out the batches itself",
}
_EXPECTED_WARNINGS = (
    "Checkpoint directory .* exists and is not empty",
    "Be aware that when using `ckpt_path`",
    r"`ModelCheckpoint\(monitor='val_loss'\)` could not find",
    r"`isinstance\(treespec, LeafSpec\)` is deprecated",
)


@dataclass(frozen=True)
class Additions:
    """Objects that a Python program adds to those that the settings describe."""

    callbacks: Sequence[Callback] = ()
    loggers: Sequence[Logger] = ()


def build_callbacks(settings: Settings, folder: Path, additions: Additions) -> list[Callback]:
    return [*_instantiate_group("callbacks", settings.callbacks, Callback, folder), *additions.callbacks]


def build_trainer(
    settings: Settings, folder: Path, callbacks: list[Callback], additions: Additions, plugins: list[Any]
) -> Trainer:
    chosen = settings.trainer
    _check_names(chosen.passed_on)
    environment = Processes.of(chosen).environment
    loggers = [*_instantiate_group("logger", settings.logger, Logger, folder), *additions.loggers]
    defaults: dict[str, Any] = {
        "enable_progress_bar": any(isinstance(callback, ProgressBar) for callback in callbacks),
        "enable_model_summary": any(isinstance(callback, ModelSummary) for callback in callbacks),
        "num_sanity_val_steps": 0,
    }
    try:
        return Trainer(
            max_epochs=chosen.max_epochs,
            accelerator=chosen.accelerator,
            devices=chosen.devices,
            num_nodes=chosen.num_nodes,
            strategy=chosen.strategy,
            precision=chosen.precision,  # type: ignore[arg-type]
            callbacks=callbacks,
            logger=loggers or False,
            plugins=[*plugins, *([environment] if environment else [])],
            default_root_dir=folder,
            use_distributed_sampler=False,
            **defaults | chosen.passed_on,
        )
    except (MisconfigurationException, ValueError, TypeError, ImportError) as error:
        raise IfmlError(f"Lightning refuses the settings under trainer: {_one_line(error)}") from None


@contextmanager
def quiet_lightning() -> Iterator[None]:
    """Its banners and its advice are for those who build the Trainer, which a run's user does not."""
    with warnings.catch_warnings(), ExitStack() as undo:
        for name in (
            "lightning.pytorch.utilities.rank_zero",
            "lightning.fabric",
            "lightning.pytorch.accelerators",
        ):
            talker = logging.getLogger(name)
            undo.callback(talker.setLevel, talker.level)
            talker.setLevel(logging.WARNING)
        warnings.filterwarnings("ignore", category=PossibleUserWarning)
        for message in _EXPECTED_WARNINGS:
            warnings.filterwarnings("ignore", message)
        yield


def _check_names(passed_on: dict[str, Any]) -> None:
    known = [*inspect.signature(Trainer.__init__).parameters, "batch_size", "patience", "restarts"]
    for name in passed_on:
        if name in _RESERVED:
            raise IfmlError(f"trainer.{name} cannot be set; {_RESERVED[name]}")
        if name not in known:
            hints = "".join(f"; did you mean trainer.{close}?" for close in get_close_matches(name, known, 1))
            raise IfmlError(f"trainer.{name} is no argument of Lightning's Trainer{hints}")


def _instantiate_group(group: str, entries: dict[str, Any], kind: type, folder: Path) -> Iterator[Any]:
    """A relative `save_dir` or `dirpath` is taken to be inside the run's folder."""
    for name, entry in entries.items():
        if entry is None:
            continue
        if not isinstance(entry, dict) or "_target_" not in entry:
            raise IfmlError(f"{group}.{name} has no _target_; name its class as {group}.{name}._target_=")
        if str(entry["_target_"]).endswith("TensorBoardLogger"):
            import_extra("tensorboard", "tensorboard")
        folders = {key: folder / user_path(entry[key]) for key in _FOLDER_ARGUMENTS if entry.get(key)}
        try:
            built = instantiate(entry, _convert_="all", **{key: str(path) for key, path in folders.items()})
        except InstantiationException as error:
            raise IfmlError(
                f"{group}.{name} cannot be built: {_one_line(error.__cause__ or error)}"
            ) from None
        if not isinstance(built, kind):
            raise IfmlError(f"{group}.{name} is a {type(built).__name__}, not a Lightning {kind.__name__}")
        yield built


def _one_line(error: BaseException) -> str:
    return " ".join(str(error).split())
