"""Errors and warnings that name the file being read."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from ifml.core.errors import IfmlError
from ifml.core.paths import PathLike

PASS_FS = "pass fs= (--fs) in Hz"
PASS_CHANNEL = "pass channel= (--channel)"
_deferred_warnings: ContextVar[dict[str, str]] = ContextVar("doubts")


@contextmanager
def reading(path: PathLike) -> Iterator[None]:
    """Turn any failure into one line that begins with the path; after success, warn of the doubts."""
    doubts: dict[str, str] = {}
    token = _deferred_warnings.set(doubts)
    try:
        yield
    except IfmlError as error:
        raise IfmlError(_one_line(f"{path}: {error}")) from error.__cause__
    except (FileNotFoundError, PermissionError) as error:
        raise IfmlError(_one_line(f"{path}: cannot open {error.filename} ({error.strerror})")) from error
    except BaseException as error:
        # Libraries raise every kind of error on damaged files, and a Rust panic is not even an Exception.
        if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
            raise
        cause = f"{type(error).__name__}: {error}"[:160]
        message = f"{path}: is damaged, or not the format that its name says ({cause}); export it again"
        raise IfmlError(_one_line(message)) from error
    finally:
        _deferred_warnings.reset(token)
    for doubt in doubts.values():
        warnings.warn(_one_line(f"{path}: {doubt}"), stacklevel=4)


def defer_warning(topic: str, message: str) -> None:
    """Keep the first doubt on each topic for the end of `reading`."""
    _deferred_warnings.get({}).setdefault(topic, message)


def require_file(path: Path) -> None:
    """Refuse a path that is not an ordinary file with something in it."""
    if path.is_dir():
        raise IfmlError("is a folder; name a file in it")
    if not path.is_file():
        raise IfmlError("is not an ordinary file; save it as one" if path.exists() else "no such file")
    if path.stat().st_size == 0:
        raise IfmlError("is empty")


def _one_line(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text)
