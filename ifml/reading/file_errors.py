"""Errors and warnings that name the file being read."""

import errno
import re
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from importlib import metadata
from pathlib import Path

from ifml.core.errors import IfmlError
from ifml.core.paths import PathLike

PASS_FS = "pass fs= (--fs) in Hz"
PASS_CHANNEL = "pass channel= (--channel)"
_LONGEST_CAUSE = 160  # characters of a library's own message
# These come from a mismatch between programs at least as often as from a file.
_PROGRAM_FAULTS = (TypeError, AttributeError, NameError, NotImplementedError)
_deferred_warnings: ContextVar[dict[str, str]] = ContextVar("deferred_warnings")


@contextmanager
def reading(path: PathLike) -> Iterator[dict[str, str]]:
    """Turn any failure into one line that begins with the path, and give the warnings only after success.

    Yields the deferred warnings by topic. A caller that reports them in its own way empties them.
    """
    deferred: dict[str, str] = {}
    token = _deferred_warnings.set(deferred)
    try:
        yield deferred
    except IfmlError as error:
        raise IfmlError(one_line(f"{path}: {error}")) from error.__cause__
    except BaseException as error:
        # Libraries raise every kind of error on damaged files, and a Rust panic is not even an Exception.
        if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
            raise
        raise IfmlError(one_line(f"{path}: {explain_failure(error)}")) from error
    finally:
        _deferred_warnings.reset(token)
    for message in deferred.values():
        warnings.warn(one_line(f"{path}: {message}"), stacklevel=4)


def defer_warning(topic: str, message: str) -> None:
    """Keep the first warning on each topic for the end of `reading`."""
    _deferred_warnings.get({}).setdefault(topic, message)


def require_file(path: Path) -> None:
    """Refuse a path that is not an ordinary file with something in it."""
    if path.is_dir():
        raise IfmlError("is a folder; name a file in it")
    if not path.is_file():
        raise IfmlError("is not an ordinary file; save it as one" if path.exists() else "no such file")
    if path.stat().st_size == 0:
        raise IfmlError("is empty")


def explain_failure(error: BaseException) -> str:
    """Why a file was not read. The file is blamed only when the machine and the libraries are not."""
    cause = f"{type(error).__name__}: {error}"[:_LONGEST_CAUSE]
    if isinstance(error, IfmlError):
        return str(error)
    if isinstance(error, MemoryError) or getattr(error, "errno", None) == errno.ENOMEM:
        return "there is not enough memory to read it; free some, run fewer jobs at once, or split it up"
    # A seek to a nonsensical offset gives EINVAL, and that is the file's fault.
    if isinstance(error, OSError) and error.errno not in (None, errno.EINVAL):
        return f"cannot open {error.filename or 'it'} ({error.strerror})"
    if outdated := _outdated_library():
        return f"could not be read ({cause}); {outdated}"
    if isinstance(error, ImportError):
        return f"needs a library that could not be loaded ({cause}); check the installation and its memory"
    if isinstance(error, _PROGRAM_FAULTS):
        return f"could not be read ({cause}); export it in another format, and report this if it is sound"
    return f"is damaged, or not the format that its name says ({cause}); export it again"


def one_line(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text)


def _outdated_library() -> str | None:
    """Advice on a library in use that is older than the version that ifml declares."""
    with suppress(metadata.PackageNotFoundError):
        for requirement in metadata.requires("ifml") or []:
            match = re.match(r"([\w-]+)[^;]*>=([\d.]+)", requirement)
            if match and match[1].replace("-", "_") in sys.modules:
                name, lowest = match.groups()
                if _release(installed := metadata.version(name)) < _release(lowest):
                    return f'{name} {installed} is too old, so run: pip install "{name}>={lowest}"'
    return None


def _release(version: str) -> list[int]:
    return [int(number) for number in re.findall(r"\d+", version)]
