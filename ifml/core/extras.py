"""Libraries that only one of the package's extras installs."""

import re
from importlib import import_module, metadata
from types import ModuleType

from ifml.core.errors import IfmlError


def import_extra(module: str, extra: str) -> ModuleType:
    """Import a module of an extra, or raise an error that says how to install it."""
    try:
        return import_module(module)
    except ImportError as error:
        absent = isinstance(error, ModuleNotFoundError) and f"{module}.".startswith(f"{error.name}.")
        problem = "is not installed" if absent else f"cannot be imported ({error})"
        raise IfmlError(f"this needs {module}, which {problem}; {install_advice(extra)}") from error


def install_advice(extra: str) -> str:
    """How to add an extra, as the end of a message.

    The command names the extra's libraries and not ifml itself. It therefore works whether ifml came from a
    git address, a wheel or a checkout, and it leaves the installed ifml as it is.
    """
    try:
        requirements = metadata.requires("ifml") or []
    except metadata.PackageNotFoundError:  # run from a source folder that was never installed
        requirements = []
    of_extra = re.compile(rf"(.+?)\s*;.*extra == ['\"]{re.escape(extra)}['\"]")
    # Double quotes are the only ones that every shell on Windows and Unix takes.
    libraries = [f'"{match[1]}"' for match in map(of_extra.match, requirements) if match]
    command = f" with: pip install {' '.join(libraries)}" if libraries else ""
    return f"install ifml's {extra} extra{command}"
