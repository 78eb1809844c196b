"""The one family of errors that bad input raises."""

from collections.abc import Collection
from importlib import import_module
from types import ModuleType


class IfmlError(ValueError):
    """Bad input. The message is one line that names the cause and, where there is one, the remedy."""


def require_choice(name: str, value: object, allowed: Collection[str]) -> None:
    if not isinstance(value, str) or value not in allowed:
        raise IfmlError(f"{name} is {value!r}; it must be one of {', '.join(allowed)}")


def import_extra(module: str, extra: str) -> ModuleType:
    """Import a module that only one of the package's extras installs."""
    try:
        return import_module(module)
    except ImportError as error:
        raise IfmlError(
            f"this needs {module}; in ifml's source folder run: pip install '.[{extra}]'"
        ) from error
