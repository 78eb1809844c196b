"""NumPy's .npy and .npz files, read in parts and never unpickled."""

import math
import zipfile
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy_format
from numpy.typing import NDArray

from ifml.core.errors import IfmlError
from ifml.reading.channel import CHUNK_ROWS, Channel
from ifml.reading.file_errors import defer_warning
from ifml.reading.formats.named_arrays import Variables, is_setting
from ifml.reading.limits import MAX_COLUMNS, MAX_HEADER_BYTES, require_at_most

SIGNATURE = b"\x93NUMPY"
_LONGEST_HEADER = 64 * MAX_COLUMNS  # bytes, with room for the name and type of every field
Opener = Callable[[], AbstractContextManager[IO[bytes]]]


def channels(path: Path) -> list[Channel]:
    variables = Variables()
    if _starts_as_array(path):
        _add(variables, "", lambda: path.open("rb"), path.stat().st_size)
        return variables.channels()
    with zipfile.ZipFile(path) as archive:
        members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
    require_at_most(len(members), MAX_COLUMNS, "arrays")
    for member in members:
        _add(
            variables,
            member.filename.removesuffix(".npy"),
            partial(_open_member, path, member),
            member.file_size,
        )
    return variables.channels()


def _starts_as_array(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(len(SIGNATURE)) == SIGNATURE


@contextmanager
def _open_member(path: Path, member: zipfile.ZipInfo) -> Iterator[IO[bytes]]:
    with zipfile.ZipFile(path) as archive, archive.open(member) as file:
        yield file


def _add(variables: Variables, name: str, opener: Opener, stored_bytes: int) -> None:
    with opener() as file:
        shape, is_fortran, dtype = _read_header(file)
        start, size = file.tell(), math.prod(shape)
        if dtype.hasobject:
            message = f"{name or 'it'} holds pickled objects, which are unsafe to load; save plain arrays"
            if not name:
                raise IfmlError(message)
            defer_warning("pickle", message)
            return
        if start + size * dtype.itemsize > stored_bytes or min(shape, default=0) < 0:
            raise IfmlError(f"is cut short: its header declares an array of shape {shape}; save it again")
        if dtype.kind in "US" or is_setting(name, size):
            if 0 < size * dtype.itemsize <= MAX_HEADER_BYTES:
                variables.add(name, np.frombuffer(file.read(size * dtype.itemsize), dtype))
            return

    shape = tuple(length for length in (shape[::-1] if is_fortran else shape) if length > 1)
    length, width = max(shape), size // max(shape)
    parts = partial(_parts, opener, dtype, length)
    if dtype.names and len(shape) == 1:
        for key in (key for key in dtype.names if dtype[key].kind in "iufmM"):
            label = f"{name}.{key}".lstrip(".")
            variables.add_columns(label, length, 1, partial(_field, partial(parts, start, 1, 0), key))
    elif dtype.kind in "iufmM" and len(shape) <= 2:
        if shape[0] == length:  # one row per sample
            variables.add_columns(name, length, width, partial(parts, start, width))
        else:
            row_bytes = length * dtype.itemsize
            variables.add_columns(name, length, width, lambda row: parts(start + row * row_bytes, 1, 0))


def _read_header(file: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    """The shape, whether the order is Fortran's, and the type."""
    major, _ = npy_format.read_magic(file)
    read = npy_format.read_array_header_1_0 if major == 1 else npy_format.read_array_header_2_0
    shape, is_fortran, dtype = read(file, max_header_size=_LONGEST_HEADER)
    # Version 3 differs from 2 only in being UTF-8, and NumPy has no public function for its header.
    if major >= 3 and dtype.names:
        dtype.names = tuple(name.encode("latin-1").decode("utf-8") for name in dtype.names)
    return shape, is_fortran, dtype


def _parts(
    opener: Opener, dtype: np.dtype[Any], length: int, start: int, width: int, column: int
) -> Iterator[NDArray[Any]]:
    """One column of the rows that begin at byte `start`. A memory map would keep them all resident."""
    with opener() as file:
        file.seek(start)
        for first in range(0, length, CHUNK_ROWS):
            rows = min(CHUNK_ROWS, length - first)
            yield np.frombuffer(file.read(rows * width * dtype.itemsize), dtype).reshape(rows, width)[
                :, column
            ]


def _field(records: Callable[[], Iterator[NDArray[Any]]], key: str, _column: int) -> Iterator[NDArray[Any]]:
    return (part[key] for part in records())
