"""Run a plain function as a Hydra application."""

import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import hydra
from hydra.core.hydra_config import HydraConfig
from hydra.core.override_parser.types import Quote, QuotedString
from hydra.errors import HydraException
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from ifml.core.errors import IfmlError

Schema = TypeVar("Schema")

_MULTIRUN = {"-m", "--multirun"}
_PATH_KEYS = ("data.path", "data.blind", "checkpoint", "hydra.run.dir", "hydra.sweep.dir")


def run_hydra(task: Callable[[DictConfig], Any], config_name: str, arguments: list[str]) -> None:
    command_line, multirun = sys.argv, bool(_MULTIRUN & set(arguments))
    refusals: list[Exception] = []

    def job(config: DictConfig) -> Any:
        sys.argv = command_line  # Lightning starts the other DDP processes by repeating it
        try:
            return task(config)
        except (IfmlError, OmegaConfBaseException) as error:
            if multirun:
                raise
            refusals.append(error)  # raised below, or Hydra would print a line of its own
            return None

    os.environ["HYDRA_FULL_ERROR"] = "1"  # Hydra then raises, where it would print a traceback
    # Hydra's parser wants its flags and its overrides each in one piece.
    overrides = [_with_quoted_path(word, multirun) for word in arguments if word not in _MULTIRUN]
    overrides = _keeping_earlier_settings(overrides)
    sys.argv = [f"ifml {config_name}", *(["--multirun"] if multirun else []), *overrides]
    try:
        hydra.main("pkg://ifml.conf", config_name, version_base="1.3")(job)()
        if refusals:
            raise refusals[0]
    except (HydraException, OmegaConfBaseException) as error:
        raise IfmlError(f"{_one_line(error)}; `ifml {config_name} --help` lists the settings") from None
    finally:
        sys.argv = command_line


def typed(config: DictConfig, schema: type[Schema]) -> Schema:
    """The config as a dataclass, with unknown keys and wrong types refused."""
    return OmegaConf.to_object(OmegaConf.merge(OmegaConf.structured(schema), config))  # type: ignore[return-value]


def run_folder() -> Path:
    return Path(HydraConfig.get().runtime.output_dir)


def _with_quoted_path(word: str, multirun: bool) -> str:
    """Hydra's grammar refuses brackets, accents and much else that file names have."""
    key, _, value = word.partition("=")
    if key not in _PATH_KEYS or value in ("", "null") or value[0] in "['\"" or (multirun and "," in value):
        return word
    return f"{key}={QuotedString(value, Quote.single).with_quotes()}"


def _keeping_earlier_settings(overrides: list[str]) -> list[str]:
    """Hydra records a command's settings before it can be refused, and would replace those of the run."""
    folders = [word.partition("=")[2].strip("'\"") for word in overrides if word.startswith("hydra.run.dir=")]
    if (
        folders
        and Path(folders[-1], ".hydra").exists()
        and not any(word.startswith("-") for word in overrides)
    ):
        return ["hydra.output_subdir='.hydra/${now:%Y-%m-%d_%H-%M-%S}'", *overrides]
    return overrides


def _one_line(error: Exception) -> str:
    if isinstance(error, OmegaConfBaseException) and error.full_key:
        return f"{error.full_key}: {str(error).splitlines()[0]}"
    text = (
        str(error).split("Config search path")[0].split("To append to your config")[0].split("See https")[0]
    )
    override = getattr(error, "override", None)
    hint = (
        f"cannot read {override!r} (write key=value, and quote odd paths as \"key='path'\"): "
        if override
        else ""
    )
    return hint + " ".join(text.split()).rstrip(".")
