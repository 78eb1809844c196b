"""Channels among named arrays, as NumPy and MATLAB files hold them."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ifml.core.arrays import Floats
from ifml.reading.channel import CHUNK_ROWS, Channel, Chunk
from ifml.reading.channels.column_roles import HEAD_ROWS, Column, table_channels
from ifml.reading.channels.titles import fold, is_rate, is_time, split_title, time_unit_s
from ifml.reading.limits import MAX_COLUMNS, MAX_SAMPLES, require_at_most

FEWEST_SAMPLES = 8  # a shorter array is a setting
_NAME_KEYS = ("labels", "label", "names", "name", "channels", "channel_names", "columns", "titles")


@dataclass(frozen=True)
class Vector:
    """A variable, or one column of it. `read` gives it in parts of CHUNK_ROWS."""

    variable: str  # with dots for the fields of a struct
    length: int
    read: Callable[[], Iterator[NDArray[Any]]]
    column: int = 0
    width: int = 1


@dataclass
class Variables:
    vectors: list[Vector] = field(default_factory=list)
    settings: dict[str, list[Any]] = field(default_factory=dict)

    def add(self, name: str, array: NDArray[Any]) -> None:
        """Keep an array in memory as signals or as a setting, or ignore it if it is neither."""
        array = array.squeeze()
        if array.dtype.kind in "US" or (array.dtype.kind in "iuf" and array.size < FEWEST_SAMPLES):
            self.settings[name] = (array.astype(str) if array.dtype.kind == "S" else array).ravel().tolist()
        elif array.dtype.kind in "iufmM" and array.ndim in (1, 2):
            matrix = np.atleast_2d(array.T if array.shape[0] >= array.shape[-1] else array)
            self.add_columns(name, matrix.shape[1], len(matrix), lambda column: _in_parts(matrix[column]))

    def add_columns(
        self, name: str, length: int, width: int, read: Callable[[int], Iterator[NDArray[Any]]]
    ) -> None:
        require_at_most(length, MAX_SAMPLES, "samples")
        require_at_most(len(self.vectors) + width, MAX_COLUMNS, "columns")
        self.vectors += [
            Vector(name, length, partial(read, column), column, width) for column in range(width)
        ]

    def channels(self) -> list[Channel]:
        """Vectors of one length in one struct make a table, which may borrow the time of an outer one."""
        tables = defaultdict(list)
        for vector in self.vectors:
            tables[_scope(vector.variable), vector.length].append(vector)
        found = []
        for (scope, length), vectors in tables.items():
            outer = [vector for parent in _outwards(scope)[1:] for vector in tables.get((parent, length), [])]
            vectors = vectors + [vector for vector in outer if is_time(vector.variable)]
            columns = [self._column(position, vector) for position, vector in enumerate(vectors)]
            found += table_channels(columns, partial(_chunks, vectors), self._rate(scope))
        return found if len(tables) == 1 else [replace(channel, column=None) for channel in found]

    def _column(self, position: int, vector: Vector) -> Column:
        head = next(vector.read())[:HEAD_ROWS]
        label = vector.variable
        if vector.width > 1:
            is_all = vector.width == len(self.vectors)
            label = "" if is_all else f"{label}[{vector.column}]"
        label = self._describe(vector, _NAME_KEYS) or label
        name, unit = split_title(label)
        if not is_time(name):
            unit = self._describe(vector, ("units", "unit")) or unit
        return Column(position, name, unit, _floats(head), head.dtype.kind in "mM")

    def _describe(self, vector: Vector, keys: tuple[str, ...]) -> str:
        """A vector's entry in a list of names or units beside it, if the list can only be about it."""
        scope = _scope(vector.variable)
        signals = {
            v.variable for v in self.vectors if _scope(v.variable) == scope and not is_time(v.variable)
        }
        for key, texts in self._settings_in(scope).items():
            fits = len(texts) == vector.width and isinstance(texts[0], str) and signals == {vector.variable}
            # A lone `name` is as likely the subject's.
            if key in keys and fits and (key != "name" or scope):
                return texts[vector.column].strip()
        return ""

    def _rate(self, scope: str) -> float | None:
        for settings in map(self._settings_in, _outwards(scope)):
            numbers = {key: set(values) for key, values in settings.items() if not isinstance(values[0], str)}
            rates = {rate for key in numbers if is_rate(key) for rate in numbers[key]}
            # BIOPAC's export gives the interval between samples.
            unit_s = time_unit_s("", str(settings.get("isi_units", [""])[0]))
            rates |= {1 / (interval * unit_s) for interval in numbers.get("isi", ()) if interval and unit_s}
            if rates:
                return float(rates.pop()) if len(rates) == 1 else None
        return None

    def _settings_in(self, scope: str) -> dict[str, list[Any]]:
        entries = self.settings.items()
        return {
            fold(key.rpartition(".")[2]): values for key, values in entries if values and _scope(key) == scope
        }


def _scope(name: str) -> str:
    return name.rpartition(".")[0]


def _outwards(scope: str) -> list[str]:
    return [scope, *_outwards(_scope(scope))] if scope else [""]


def _in_parts(array: NDArray[Any]) -> Iterator[NDArray[Any]]:
    return (array[first : first + CHUNK_ROWS] for first in range(0, len(array), CHUNK_ROWS))


def _chunks(vectors: list[Vector], value_at: int, time_at: int | None) -> Iterator[Chunk]:
    values = map(_floats, vectors[value_at].read())
    return (
        map(Chunk, values) if time_at is None else map(Chunk, values, map(_floats, vectors[time_at].read()))
    )


def _floats(part: NDArray[Any]) -> Floats:
    if part.dtype.kind == "M":
        part = part - np.datetime64(0, "s")
    return part / np.timedelta64(1, "s") if part.dtype.kind == "m" else part.astype(np.float64)
