"""Run a plain function as a Hydra application."""

import os
import re
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import hydra
from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig
from omegaconf.errors import OmegaConfBaseException

from ifml.cli.hydra_paths import with_quoted_paths
from ifml.core.errors import IfmlError
from ifml.core.heartbeat import heartbeat
from ifml.training.config import allowing_new_keys, config_errors
from ifml.training.config import typed as typed

MULTIRUN_FLAGS = {"-m", "--multirun"}
_HELP_FLAGS = {"-h", "--help"}
_USAGE_ERROR = 2  # how argparse exits on a flag that it does not know
_RUN_FOLDER = re.compile(r"\+*hydra\.run\.dir=['\"]?(.*?)['\"]?")


def run_hydra(task: Callable[[DictConfig], Any], config_name: str, arguments: list[str]) -> None:
    command_line, multirun = sys.argv, bool(MULTIRUN_FLAGS & set(arguments))
    refusals: list[Exception] = []

    def job(config: DictConfig) -> Any:
        try:
            with heartbeat():
                return task(config)
        except (IfmlError, OmegaConfBaseException) as error:
            if multirun:
                raise
            refusals.append(error)  # raised below, or Hydra would print a line of its own
            return None

    os.environ["HYDRA_FULL_ERROR"] = "1"  # Hydra then raises, where it would print a traceback
    words = [word for word in arguments if word not in MULTIRUN_FLAGS]
    words = _keeping_earlier_settings(
        [allowing_new_keys(with_quoted_paths(word, multirun)) for word in words]
    )
    # Hydra's parser wants its flags and its overrides each in one piece.
    flags = ["--multirun"] * multirun + ["--resolve"] * bool(_HELP_FLAGS & set(words))
    sys.argv = [f"ifml {config_name}", *flags, *words]
    try:
        with config_errors(config_name):
            hydra.main("pkg://ifml.conf", config_name, version_base="1.3")(job)()
            if refusals:
                raise refusals[0]
    except SystemExit as stop:
        if stop.code == _USAGE_ERROR:
            raise IfmlError("write a setting as key=value, with no dashes before it") from None
        raise
    finally:
        sys.argv = command_line


def run_folder() -> Path:
    return Path(HydraConfig.get().runtime.output_dir)


def _keeping_earlier_settings(words: list[str]) -> list[str]:
    """Hydra records a command's settings before it can be refused, and would replace those of the run."""
    folders = [match[1] for word in words if (match := _RUN_FOLDER.fullmatch(word))]
    if folders and Path(folders[-1], ".hydra").exists() and not any(word.startswith("-") for word in words):
        return ["hydra.output_subdir='.hydra/${now:%Y-%m-%d_%H-%M-%S}'", *words]
    return words
