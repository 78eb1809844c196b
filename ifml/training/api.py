"""`ifml.train`: what the command does, from a script or a notebook."""

import subprocess
import sys
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path

from lightning.pytorch.callbacks import Callback
from lightning.pytorch.loggers import Logger
from omegaconf import DictConfig, OmegaConf

from ifml.core.errors import IfmlError
from ifml.core.heartbeat import heartbeat
from ifml.core.paths import PathLike, user_path
from ifml.inference.loading import MODEL, read_weights
from ifml.inference.model import Model
from ifml.storage.atomic import write_text
from ifml.training.cluster import Processes
from ifml.training.config import Overrides, as_arguments, compose_training, quoted
from ifml.training.run import run_training
from ifml.training.settings import read_settings
from ifml.training.trainer import Additions, quiet_lightning


def train(
    folder: PathLike,
    settings: Overrides | None = None,
    *,
    callbacks: Callback | Sequence[Callback] = (),
    logger: Logger | Sequence[Logger] = (),
) -> Model:
    """Train a network, or fine-tune one, exactly as the command ``ifml train`` does.

    Parameters
    ----------
    folder
        Where the model, the checkpoints, the logs and the report go. If it holds an unfinished run with
        the same settings, that run is resumed.
    settings
        The keys of ``ifml train``, such as ``{"data.path": "design.parquet", "init": "shipped"}``.
        Nested dicts and a list of ``"key=value"`` texts are taken too. docs/settings.md lists the keys.
    callbacks
        Lightning callbacks, which are used beside those that the settings name.
    logger
        Lightning loggers, which are used in the same way.

    Returns
    -------
    Model
        The best network of the run. Its test figures are in the folder's ``metrics.json``.

    Examples
    --------
    This fine-tunes the shipped model on a few simulated subjects, far too briefly to be of use. For a real
    run, leave out `quick` and name your cohort as ``data.path``.

    >>> import ifml
    >>> quick = {"trainer.max_epochs": 1, "calibration_cycles": 500, "report": False}
    >>> quick["data"] = {"virtual_subjects": 20, "fresh": {"per_epoch": 0, "validation": 0}}
    >>> model = ifml.train("outputs/example", {"init": "shipped"} | quick)
    >>> model.provenance["parent"]["name"]
    'shipped'
    """
    folder, arguments = user_path(folder), as_arguments(settings)
    if own := [argument for argument in arguments if argument.lstrip("+").startswith(("hydra.", "hydra/"))]:
        raise IfmlError(
            f"{own[0]} is for the command only; ifml.train takes the folder as its first argument"
        )
    config = compose_training(arguments)
    checked = read_settings(config)
    additions = Additions(_listed("callbacks", callbacks, Callback), _listed("logger", logger, Logger))
    with quiet_lightning():
        processes = Processes.of(checked.trainer)
    if processes.count > 1:
        _train_in_processes(processes, folder, arguments, additions)
    else:
        _record_settings(config, arguments, folder)
        with heartbeat():
            run_training(checked, folder, additions)
    return Model(read_weights(folder / MODEL))


def _listed(name: str, given: object, kind: type) -> list:
    items = list(given) if isinstance(given, list | tuple) else [given]
    if not all(isinstance(item, kind) for item in items):
        raise IfmlError(f"{name}= takes Lightning {kind.__name__} objects; names belong in the settings")
    return items


def _record_settings(config: DictConfig, arguments: list[str], folder: Path) -> None:
    """Write them where the command does, so that those of an earlier run in the folder stay."""
    place = folder / ".hydra"
    if place.exists():
        place /= f"{datetime.now():%Y-%m-%d_%H-%M-%S}"
    write_text(place / "config.yaml", OmegaConf.to_yaml(config))
    write_text(place / "overrides.yaml", OmegaConf.to_yaml(arguments))


def _train_in_processes(
    processes: Processes, folder: Path, arguments: list[str], additions: Additions
) -> None:
    """Run the command, because Lightning would start the other processes by repeating the user's script."""
    if additions.callbacks or additions.loggers:
        raise IfmlError(
            "callback and logger objects cannot be sent to other processes; name them in the settings, "
            "as in {'callbacks.mine._target_': 'my_module.MyCallback'}"
        )
    if not processes.are_started_by_lightning:
        raise IfmlError("under srun or torchrun, start the command `ifml train` instead of a script")
    command = [sys.executable, "-m", "ifml", "train", *arguments, f"hydra.run.dir={quoted(str(folder))}"]
    finished = subprocess.run(command, stderr=subprocess.PIPE, text=True, errors="replace", check=False)
    if finished.returncode:
        *earlier, cause = finished.stderr.splitlines() or [
            f"training ended with status {finished.returncode}"
        ]
        print(*earlier, sep="\n", file=sys.stderr)
        raise IfmlError(cause.removeprefix("error: "))
    print(finished.stderr, end="", file=sys.stderr)
