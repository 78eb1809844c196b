"""`ifml train`."""

import hashlib
import importlib.util
import math
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig

from ifml.cli.hydra_command import MULTIRUN_FLAGS, run_folder, run_hydra
from ifml.cli.sweep_summary import recording_failure, summarizing_sweep
from ifml.core.errors import IfmlError


def main(arguments: list[str]) -> None:
    if MULTIRUN_FLAGS & set(arguments):
        with summarizing_sweep(arguments):
            run_hydra(_train_in_sweep, "train", arguments)
    else:
        arguments = [*_slurm_folder(arguments), *arguments]
        run_hydra(partial(_train, arguments=arguments), "train", arguments)


def _train(config: DictConfig, arguments: list[str] | None) -> float | None:
    """Return the validation error, which Hydra's sweepers minimise. A run in a sweep has no `arguments`."""
    from ifml.training.settings import read_settings

    settings = read_settings(config)
    # torch takes seconds to import, so mistakes are reported first.
    from ifml.training.cluster import Processes
    from ifml.training.run import run_training
    from ifml.training.run_folder import FolderTakenError
    from ifml.training.trainer import Additions, quiet_lightning

    with quiet_lightning():
        if arguments is None and Processes.of(settings.trainer).are_started_by_lightning:
            raise IfmlError(
                "a run in a sweep cannot start processes; use hydra/launcher=joblib, not trainer=ddp"
            )
    try:
        with _repeatable_as(["train", *(arguments or ())]):
            metrics = run_training(settings, run_folder(), Additions())
    except FolderTakenError as error:
        raise IfmlError(f"{error} with hydra.{'sweep' if arguments is None else 'run'}.dir=") from None
    return metrics["error"]["validation"] if metrics else None


def _train_in_sweep(config: DictConfig) -> float | None:
    """A run that fails has an infinite error, and the sweep goes on."""
    with recording_failure(run_folder(), list(HydraConfig.get().overrides.task)):
        return _train(config, None)
    return math.inf


@contextmanager
def _repeatable_as(arguments: list[str]) -> Iterator[None]:
    """Make Lightning start the other DDP processes as `python -m ifml ...`.

    It repeats whatever started this process. That may be a script that calls this command, or Windows'
    `ifml.exe`, which Python cannot run.
    """
    program = sys.modules["__main__"]
    before = sys.argv, getattr(program, "__spec__", None)
    sys.argv, program.__spec__ = ["ifml", *arguments], importlib.util.find_spec("ifml.__main__")
    try:
        yield
    finally:
        sys.argv, program.__spec__ = before


def _slurm_folder(arguments: list[str]) -> list[str]:
    """In a batch job, a default folder that is the same for all its tasks and after it is requeued."""
    job, is_batch = (
        os.environ.get("SLURM_JOB_ID"),
        os.environ.get("SLURM_JOB_NAME") not in ("bash", "interactive"),
    )
    if not job or not is_batch or any(word.startswith("-") or "hydra.run.dir=" in word for word in arguments):
        return []
    command = hashlib.sha256(repr(arguments).encode()).hexdigest()[:6]  # a job may run several trainings
    return [f"hydra.run.dir=outputs/train/slurm-{job}-{command}"]
