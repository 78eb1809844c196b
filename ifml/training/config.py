"""Hydra's configuration: composing it from Python values, giving it types, and explaining its errors."""

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar

from hydra import compose, initialize_config_module
from hydra.core.global_hydra import GlobalHydra
from hydra.core.override_parser.types import Quote, QuotedString
from hydra.errors import HydraException
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from ifml.core.errors import IfmlError

Schema = TypeVar("Schema")
Overrides = Mapping[str, Any] | Sequence[str]

_GROUPS = ("data", "model", "trainer", "logger", "callbacks", "experiment")
# Their keys are not all listed in `conf/`, since they go to Lightning as they are.
_OPEN_SECTIONS = ("trainer.", "logger.", "callbacks.")


def typed(config: DictConfig, schema: type[Schema]) -> Schema:
    """The config as a dataclass, with unknown keys and wrong types refused."""
    return OmegaConf.to_object(OmegaConf.merge(OmegaConf.structured(schema), config))  # type: ignore[return-value]


def quoted(text: str) -> str:
    """Hydra's grammar takes brackets, accents and much else only between quotes."""
    return QuotedString(text, Quote.single).with_quotes()


def allowing_new_keys(override: str) -> str:
    """Spare the user the `+` that Hydra wants before an argument that only Lightning knows."""
    return f"++{override}" if override.startswith(_OPEN_SECTIONS) else override


def as_arguments(overrides: Overrides | None) -> list[str]:
    """The command-line arguments that say the same as a mapping, whether its keys are dotted or nested."""
    if isinstance(overrides, Mapping):
        overrides = [argument for key, value in overrides.items() for argument in _arguments(key, value)]
    elif isinstance(overrides, str) or not all(isinstance(item, str) for item in overrides or ()):
        raise IfmlError(f"the settings are {overrides!r}; give a dict such as {{'trainer.max_epochs': 5}}")
    return [allowing_new_keys(argument) for argument in overrides or ()]


def compose_training(arguments: list[str]) -> DictConfig:
    """Compose `conf/train.yaml`, also inside a program that uses Hydra for itself."""
    hydra = GlobalHydra.instance()
    callers = hydra.hydra
    hydra.clear()
    try:
        with config_errors("train"), initialize_config_module("ifml.conf", version_base="1.3"):
            return compose("train", arguments)
    finally:
        GlobalHydra.instance().hydra = callers


@contextmanager
def config_errors(command: str) -> Iterator[None]:
    """Turn the errors of Hydra and OmegaConf into one line."""
    try:
        yield
    except (HydraException, OmegaConfBaseException) as error:
        raise IfmlError(f"{_one_line(error)}; `ifml {command} --help` lists the settings") from None


def _arguments(key: str, value: Any) -> Iterator[str]:
    if isinstance(value, Mapping):
        for inner_key, inner_value in value.items():
            yield from _arguments(f"{key}.{inner_key}", inner_value)
    elif key in ("logger", "callbacks") and not value:
        yield f"{key}=none"
    elif key not in _GROUPS or value is not None:
        yield f"{key}={_literal(key, value)}"


def _literal(key: str, value: Any) -> str:
    value = value.tolist() if hasattr(value, "tolist") else value  # NumPy's numbers and arrays
    if value is None:
        return "null"
    if isinstance(value, bool | int | float):
        return repr(value)
    if isinstance(value, str | os.PathLike):
        return quoted(os.fspath(value))
    if isinstance(value, Sequence):
        return f"[{','.join(_literal(key, item) for item in value)}]"
    raise IfmlError(
        f"{key} is a {type(value).__name__}; a setting is a number, a text, a path or a list of them"
        + (f". Pass objects as ifml.train(..., {key}=...)" if key in ("logger", "callbacks") else "")
    )


def _one_line(error: Exception) -> str:
    if isinstance(error, OmegaConfBaseException) and error.full_key:
        return f"{error.full_key}: {str(error).splitlines()[0]}"
    text = str(error)
    for advice in ("Config search path", "To append to your config", "See https"):
        text = text.partition(advice)[0]
    text = " ".join(text.split()).rstrip(".")
    text = re.sub(r"^Could not override ('[^']*')$", r"there is no setting \1", text)
    if override := getattr(error, "override", None):
        return (
            f"cannot read {override!r} (write key=value, and quote an odd value as \"key='value'\"): {text}"
        )
    return text
