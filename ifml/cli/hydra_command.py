"""Run a plain function as a Hydra application."""

import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import hydra
from hydra.core.hydra_config import HydraConfig
from hydra.errors import HydraException
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from ifml.core.errors import IfmlError

Schema = TypeVar("Schema")


def run_hydra(task: Callable[[DictConfig], Any], config_name: str, arguments: list[str]) -> None:
    command_line = sys.argv

    def with_command_line(config: DictConfig) -> Any:
        sys.argv = command_line  # Lightning starts the other DDP processes by repeating it
        return task(config)

    os.environ["HYDRA_FULL_ERROR"] = "1"  # Hydra then raises, where it would print a traceback
    # Hydra's parser wants its flags and its overrides each in one piece.
    multirun = ["--multirun"] if {"-m", "--multirun"} & set(arguments) else []
    sys.argv = [
        f"ifml {config_name}",
        *multirun,
        *(word for word in arguments if word not in ("-m", "--multirun")),
    ]
    try:
        hydra.main("pkg://ifml.conf", config_name, version_base="1.3")(with_command_line)()
    except (HydraException, OmegaConfBaseException) as error:
        raise IfmlError(f"{_one_line(error)}; `ifml {config_name} --help` lists the settings") from None
    finally:
        sys.argv = command_line


def typed(config: DictConfig, schema: type[Schema]) -> Schema:
    """The config as a dataclass, with unknown keys and wrong types refused."""
    return OmegaConf.to_object(OmegaConf.merge(OmegaConf.structured(schema), config))  # type: ignore[return-value]


def run_folder() -> Path:
    return Path(HydraConfig.get().runtime.output_dir)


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
