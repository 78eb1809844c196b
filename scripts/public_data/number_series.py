"""Every series of numbers in a file, whatever its layout."""

import re
from collections.abc import Iterator
from itertools import zip_longest
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.io import loadmat

from ifml.core.arrays import Floats

_SEPARATORS = re.compile(r"[\s,;]+")
# The PRiME recorder's last channel is a pressure. Its makers' reader converts counts to mmHg in two steps.
_PRIME_COUNT_OFFSET, _PRIME_COUNT_GAIN = -1935, 0.76
_PRIME_PRESSURE_OFFSET, _PRIME_PRESSURE_GAIN = 51.2406, 0.020213


def series_in(path: Path) -> Iterator[Floats]:
    """Each table is read both row after row and column after column, without its empty cells."""
    for table in _tables(_READERS.get(path.suffix, _read_text)(path)):
        for order in ("C", "F"):
            values = table.ravel(order)
            yield values[np.isfinite(values)]


def _tables(content: Any) -> Iterator[Floats]:
    """The arrays of numbers in nested lists, structures and data frames."""
    if isinstance(content, pd.DataFrame):
        content = [pd.to_numeric(column, errors="coerce").to_numpy(float) for _, column in content.items()]
    if isinstance(content, dict):
        content = list(content.values())
    if isinstance(content, np.ndarray) and np.issubdtype(content.dtype, np.number):
        yield content.astype(float)
    elif isinstance(content, list | np.ndarray):
        for part in content:
            yield from _tables(part)


def _read_text(path: Path) -> Floats:
    lines = path.read_text(encoding="latin-1").splitlines()
    rows = [[_number(cell) for cell in _SEPARATORS.split(line.strip())] for line in lines]
    return np.transpose(list(zip_longest(*rows, fillvalue=np.nan)))


def _number(cell: str) -> float:
    try:
        return float(cell)
    except ValueError:
        return np.nan


def _read_r(path: Path) -> Any:
    import rdata  # from the `bench` extra

    return rdata.read_rda(path)


def _read_prime(path: Path) -> Floats:
    """The file is a chain of big-endian blocks. Each gives its shape, and then one channel after another."""
    blocks = []
    with path.open("rb") as file:
        while len(shape := np.fromfile(file, ">i4", 2)):
            blocks.append(np.fromfile(file, ">i2", shape.prod()).reshape(shape))
    *_, counts = np.hstack(blocks, dtype=float)
    return (
        (counts - _PRIME_COUNT_OFFSET) * _PRIME_COUNT_GAIN - _PRIME_PRESSURE_OFFSET
    ) * _PRIME_PRESSURE_GAIN


_READERS = {
    ".mat": lambda path: loadmat(path, simplify_cells=True),
    ".xlsx": lambda path: pd.read_excel(path, sheet_name=None, header=None, engine="calamine"),
    ".rda": _read_r,
    ".bin": _read_prime,
}
