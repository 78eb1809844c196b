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
from ifml.reading.channels.stated_rates import owns, rate_of, rate_owner, stated_rate
from ifml.reading.channels.titles import fold, is_time, split_title, time_unit_s, words
from ifml.reading.file_errors import PASS_FS, defer_warning
from ifml.reading.limits import MAX_COLUMNS, MAX_SAMPLES, require_at_most

FEWEST_SAMPLES = 8  # a shorter array is a setting
_NAME_KEYS = ("labels", "label", "names", "name", "channels", "channel_names", "columns", "titles", "title")
_SUBJECT_KEYS = {"name", "title"}  # outside a channel's own struct, these are as likely the subject's
_UNIT_KEYS = ("units", "unit")
# A struct of such a name describes the signals beside it.
_HEADER_KEYS = ("header", "hdr", "info", "meta", "metadata", "params", "settings", "config", "chanlocs")
_LONGEST_INTERVAL_S = 0.05  # a larger `dt` is more likely in milliseconds, so it is not used


@dataclass(frozen=True)
class Vector:
    """A variable, or one column or cell of it. `read` gives it in parts of CHUNK_ROWS."""

    variable: str  # with dots for the fields of a struct
    length: int
    read: Callable[[], Iterator[NDArray[Any]]]
    column: int = 0
    width: int = 1
    is_cell: bool = False


@dataclass
class Variables:
    """The arrays of a file, sorted into signals and the settings that describe them.

    Both are kept by scope: the struct that they are fields of, or "" at the top.
    """

    vectors: dict[str, list[Vector]] = field(default_factory=lambda: defaultdict(list))
    settings: dict[str, dict[str, list[Any]]] = field(default_factory=lambda: defaultdict(dict))
    count: int = 0  # of vectors

    def add(self, name: str, array: NDArray[Any]) -> None:
        """Keep an array in memory as signals or as a setting, or ignore it if it is neither."""
        array = array.squeeze()
        if array.dtype.kind == "S":
            array = np.char.decode(array, "utf-8", "replace")
        if array.dtype.kind == "U" or (array.dtype.kind in "iuf" and is_setting(name, array.size)):
            values = array.ravel().tolist()
            if array.dtype.kind == "U" and rate_owner(_key(name)) is not None:  # "125 Hz"
                values = [stated_rate([f"fs {text}"]) or text for text in values]
            if values:
                self.settings[_scope(name)][_key(name)] = values
        elif array.dtype.kind in "iufmM" and array.ndim in (1, 2):
            matrix = np.atleast_2d(array.T if array.shape[0] >= array.shape[-1] else array)
            self.add_columns(name, matrix.shape[1], len(matrix), lambda column: _in_parts(matrix[column]))

    def add_columns(
        self, name: str, length: int, width: int, read: Callable[[int], Iterator[NDArray[Any]]]
    ) -> None:
        self._reserve(width, length)
        self.vectors[_scope(name)] += [
            Vector(name, length, partial(read, at), at, width) for at in range(width)
        ]

    def add_cell(self, name: str, arrays: list[NDArray[Any]]) -> None:
        """Signals that, unlike the columns of a matrix, may differ in length."""
        self._reserve(len(arrays), max(map(len, arrays)))
        self.vectors[_scope(name)] += [
            Vector(name, len(array), partial(_in_parts, array), at, len(arrays), is_cell=True)
            for at, array in enumerate(arrays)
        ]

    def channels(self) -> list[Channel]:
        """Vectors of one length in one struct make a table, which may borrow the time of an outer one."""
        for scope in sorted(self.settings, key=len, reverse=True):
            if _key(scope).casefold() in _HEADER_KEYS and not self.vectors.get(scope):
                for key in (key for key in self.settings[scope] if key.casefold() not in _SUBJECT_KEYS):
                    self.settings[_scope(scope)].setdefault(key, self.settings[scope][key])
        tables = defaultdict(list)
        for scope, vectors in self.vectors.items():
            for vector in vectors:
                tables[scope, vector.length].append(vector)
        found = []
        for (scope, length), vectors in tables.items():
            outer = [vector for parent in _outwards(scope)[1:] for vector in tables.get((parent, length), [])]
            vectors = vectors + [vector for vector in outer if is_time(vector.variable)]
            columns = [self._column(position, vector) for position, vector in enumerate(vectors)]
            found += table_channels(columns, partial(self._chunks, vectors))
        return found if len(tables) == 1 else [replace(channel, column=None) for channel in found]

    def _reserve(self, width: int, length: int) -> None:
        self.count += width
        require_at_most(length, MAX_SAMPLES, "samples")
        require_at_most(self.count, MAX_COLUMNS, "columns")

    def _column(self, position: int, vector: Vector) -> Column:
        head = next(vector.read())[:HEAD_ROWS]
        own_name = vector.variable
        if vector.width > 1:
            is_only_matrix = vector.width == self.count and not vector.is_cell
            own_name = "" if is_only_matrix else f"{own_name}[{vector.column}]"
        title = self._description(vector, _NAME_KEYS) or own_name
        name, unit = split_title(title)
        if not is_time(name):
            unit = self._own_unit(vector) or self._description(vector, _UNIT_KEYS) or unit
        is_datetime = head.dtype.kind in "mM"
        return Column(position, name, unit, _floats(head), is_datetime, (own_name,), self._rate(vector, name))

    def _signals(self, scope: str) -> list[Vector]:
        return [vector for vector in self.vectors.get(scope, []) if not is_time(vector.variable)]

    def _description(self, vector: Vector, keys: tuple[str, ...]) -> str:
        """A vector's entry in a list of names or units beside it, if the list can only be about it."""
        scope = _scope(vector.variable)
        for key, texts in self.settings[scope].items():
            is_list = key.casefold() in keys and (scope or key.casefold() not in _SUBJECT_KEYS)
            if is_list and len(texts) == vector.width and isinstance(texts[0], str):
                alike = {other.variable for other in self._signals(scope) if other.width == vector.width}
                if alike == {vector.variable}:
                    return texts[vector.column].strip()
        return ""

    def _own_unit(self, vector: Vector) -> str:
        """From a setting such as `abp_units`."""
        for key, texts in self.settings[_scope(vector.variable)].items():
            owner = [word for word in words(key) if word not in _UNIT_KEYS]
            is_own = owner != words(key) and owner == words(_key(vector.variable))
            if is_own and len(texts) == vector.width and isinstance(texts[0], str):
                return texts[vector.column].strip()
        return ""

    def _rate(self, vector: Vector, name: str) -> float | None:
        """The rate in the nearest struct that states any."""
        for scope in _outwards(_scope(vector.variable)):
            if rates := self._rates_in(scope, vector):
                signal = f"{vector.variable.removeprefix(scope)} {name if name != vector.variable else ''}"
                others = [_key(other.variable) for other in self._signals(scope) if other is not vector]
                return rate_of(signal, rates, list(dict.fromkeys(others)))
        return None

    def _rates_in(self, scope: str, vector: Vector) -> dict[str, float]:
        """The rates that a struct states, by name. From a list with one per column, the vector's own."""
        settings = dict(self.settings[scope])
        for inner, fields in list(self.settings.items()):  # fs.abp and fs.ecg
            if inner and _scope(inner) == scope and rate_owner(_key(inner)) == "":
                settings |= {f"fs_{key}": values for key, values in fields.items()}
        # BIOPAC's export gives the interval between samples, and so does Spike2's.
        isi_unit_s = time_unit_s("", str(settings.get("isi_units", [""])[0]))
        rates = {}
        for key, values in settings.items():
            if any(isinstance(value, str) for value in values):
                continue
            value = values[vector.column if len(values) == vector.width else 0]
            is_clear = len(values) == vector.width or len(set(values)) == 1
            if rate_owner(key) is not None:
                rates[key] = float(value) if is_clear else np.nan
            elif is_clear and value > 0 and key == "isi" and isi_unit_s:
                rates.setdefault("fs", 1 / (value * isi_unit_s))
            elif is_clear and "dt" in words(key) and fold(key) != "dt" and 0 < value <= _LONGEST_INTERVAL_S:
                if any(owns(key, _key(other.variable)) for other in self._signals(scope)):  # dt_abp
                    owner = "_".join(word for word in words(key) if word != "dt")
                    rates.setdefault(f"fs_{owner}", _rate_from(value))
            elif is_clear and fold(key) in ("dt", "interval") and 0 < value <= _LONGEST_INTERVAL_S:
                is_only_hint = not any(rate_owner(other) is not None for other in settings)
                rates |= {"fs": _rate_from(value)} if is_only_hint else {}
        return rates

    def _chunks(self, vectors: list[Vector], value_at: int, time_at: int | None) -> Iterator[Chunk]:
        values = map(_floats, vectors[value_at].read())
        if time_at is not None:
            return map(Chunk, values, map(_floats, vectors[time_at].read()))
        self._warn_of_shared_rate(vectors[value_at])
        return map(Chunk, values)

    def _warn_of_shared_rate(self, vector: Vector) -> None:
        """One rate beside signals of which one is just so many times longer is probably that one's alone."""
        scope, name = _scope(vector.variable), _key(vector.variable)
        owners = [owner for key in self.settings[scope] if (owner := rate_owner(key))]
        fs = self._rate(vector, name)
        for other in self._signals(scope) if fs and not any(owns(owner, name) for owner in owners) else []:
            longer, shorter = max(other.length, vector.length), min(other.length, vector.length)
            if longer > shorter and longer % shorter == 0 and self._rate(other, _key(other.variable)) == fs:
                defer_warning(
                    "rate",
                    f"{name} has {vector.length} samples and {_key(other.variable)} {other.length}, but it "
                    f"states one rate for both; if {name} was not sampled at {fs:g} Hz, {PASS_FS}",
                )
                return


def is_setting(name: str, size: int) -> bool:
    """Whether an array of numbers is too short to be a signal, or is a list of rates."""
    return size < FEWEST_SAMPLES or (rate_owner(_key(name)) == "" and size <= MAX_COLUMNS)


def _rate_from(interval_s: float) -> float:
    return float(f"{1 / interval_s:.12g}")


def _scope(name: str) -> str:
    return name.rpartition(".")[0]


def _key(name: str) -> str:
    return name.rpartition(".")[2]


def _outwards(scope: str) -> list[str]:
    return [scope, *_outwards(_scope(scope))] if scope else [""]


def _in_parts(array: NDArray[Any]) -> Iterator[NDArray[Any]]:
    return (array[first : first + CHUNK_ROWS] for first in range(0, len(array), CHUNK_ROWS))


def _floats(part: NDArray[Any]) -> Floats:
    if part.dtype.kind == "M":
        part = part - np.datetime64(0, "s")
    return part / np.timedelta64(1, "s") if part.dtype.kind == "m" else part.astype(np.float64)
