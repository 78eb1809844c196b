"""Writes that leave either the whole new file or the old state."""

import os
import secrets
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ifml.core.errors import IfmlError
from ifml.core.paths import PathLike, user_path


@contextmanager
def atomic_path(path: PathLike) -> Iterator[Path]:
    """Yield a hidden file beside `path`, which takes its place if the block ends without an error."""
    target = Path(os.path.realpath(user_path(path)))  # write through a link, not over it
    if target.exists() and not target.is_file():
        raise IfmlError(f"{path}: is not an ordinary file; name a file to write")
    partial = target.with_name(f".{target.name[:100]}.{secrets.token_hex(4)}.partial")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        yield partial
        with partial.open("rb+") as file:
            os.fsync(file.fileno())
        partial.replace(target)
    except OSError as error:
        # Windows does not replace a file that another program, such as Excel, has open.
        locked = isinstance(error, PermissionError) and target.exists()
        advice = "; if another program has it open, close it there" if locked else ""
        raise IfmlError(f"{path}: cannot be written ({error.strerror or error}){advice}") from error
    finally:
        with suppress(OSError):
            partial.unlink()


def write_bytes(path: PathLike, content: bytes) -> None:
    with atomic_path(path) as partial:
        partial.write_bytes(content)


def write_text(path: PathLike, text: str) -> None:
    write_bytes(path, text.encode(errors="backslashreplace"))


def refuse_overwrite(outputs: Iterable[PathLike | None], inputs: Iterable[PathLike | None]) -> None:
    """Stop before an output replaces an input, under any of its names, or another output."""
    targets = [user_path(output) for output in outputs if output is not None]
    for index, target in enumerate(targets):
        if target.resolve() in (earlier.resolve() for earlier in targets[:index]):
            raise IfmlError(f"{target}: is named for two outputs; give each its own name")
    existing = [target for target in targets if target.exists()]
    for source in (user_path(source) for source in inputs if source is not None):
        for output in existing:
            if source.exists() and output.samefile(source):
                raise IfmlError(f"{output}: is also an input; choose another name for the output")
