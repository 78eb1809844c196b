"""LabChart's two MATLAB exports: all samples in one vector, or a matrix per block."""

import re
from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ifml.core.arrays import Floats
from ifml.core.errors import IfmlError
from ifml.reading.channel import Channel, Chunk, Clock
from ifml.reading.channels.titles import unit_factor

_ONE_VECTOR = {"data", "datastart", "dataend", "samplerate", "titles"}
_BLOCK_MATRIX = re.compile(r"data_block(\d+)")


class _Block(NamedTuple):
    """One channel's part of one block."""

    stored: Any
    unit: str
    scale: float  # a 16-bit export is brought to its unit as scale * (stored + offset)
    offset: float
    fs: float | None = None
    stamps: Floats | None = None


def channels(variables: dict[str, Any]) -> list[Channel] | None:
    """The channels of an export, or None if LabChart did not write these variables."""
    numbers = sorted(int(match[1]) for name in variables if (match := _BLOCK_MATRIX.fullmatch(name)))
    if variables.keys() >= _ONE_VECTOR:
        found = _from_one_vector(variables)
    elif any(f"titles_block{number}" in variables for number in numbers):
        found = _from_matrices(variables, numbers)
    else:
        return None
    return [_channel(title, blocks) for title, blocks in found if blocks]


def _from_one_vector(variables: dict[str, Any]) -> list[tuple[str, list[_Block]]]:
    """Matrices of channels by blocks describe the vector. A channel that was off in a block starts at -1."""
    titles, units = _texts(variables["titles"]), _texts(variables.get("unittext"))
    shape = np.reshape(variables["datastart"], (len(titles), -1)).shape

    def matrix(key: str, default: float = 0) -> Any:
        return np.reshape(variables[key], shape) if key in variables else np.full(shape, default)

    starts, ends, unit_numbers = (matrix(key).astype(int) for key in ("datastart", "dataend", "unittextmap"))
    scales, offsets, rates = matrix("scaleunits", 1), matrix("scaleoffset"), matrix("samplerate")
    samples = np.ravel(variables["data"])

    def block(at: tuple[int, int]) -> _Block:
        unit = units[unit_numbers[at] - 1] if 0 < unit_numbers[at] <= len(units) else ""
        return _Block(samples[starts[at] - 1 : ends[at]], unit, scales[at], offsets[at], float(rates[at]))

    return [
        (title, [block((row, column)) for column in np.flatnonzero(starts[row] > 0).tolist()])
        for row, title in enumerate(titles)
    ]


def _from_matrices(variables: dict[str, Any], numbers: list[int]) -> list[tuple[str, list[_Block]]]:
    """Each block has a row per channel, and its own titles, units, times and scales."""
    found: dict[tuple[str, int], list[_Block]] = {}
    for number in numbers:
        data, titles, units, ticks, scales = (
            variables.get(f"{key}_block{number}", np.empty(0))
            for key in ("data", "titles", "units", "ticktimes", "scale")
        )
        titles, units = _texts(titles), _texts(units)
        rows = np.atleast_2d(data)
        rows = rows.T if len(rows) != len(titles) == rows.shape[1] else rows
        if rows.size and len(rows) != len(titles):
            raise IfmlError(
                f"block {number} has {len(rows)} channels but {len(titles)} titles; export it again"
            )
        scales = np.reshape(scales, (len(rows), 2)) if np.size(scales) else np.tile([1, 0], (len(rows), 1))
        stamps = np.ravel(ticks).astype(float) if np.size(ticks) == rows.shape[1] > 1 else None
        for row, title in enumerate(titles if rows.size else []):
            scale, offset = scales[row]
            block = _Block(rows[row], units[row] if row < len(units) else "", scale, offset, stamps=stamps)
            found.setdefault((title, titles[:row].count(title)), []).append(block)
    return [(title, blocks) for (title, _), blocks in found.items()]


def _channel(title: str, blocks: list[_Block]) -> Channel:
    is_stamped = all(block.stamps is not None for block in blocks)
    clock = Clock("ticktimes", 1.0) if is_stamped else None
    return Channel(title, blocks[0].unit, partial(_chunks, title, blocks), blocks[0].fs, clock)


def _chunks(title: str, blocks: list[_Block]) -> Iterator[Chunk]:
    for block in blocks:
        if block.fs != blocks[0].fs or unit_factor(block.unit, blocks[0].unit) != 1:
            raise IfmlError(
                f"its blocks differ in the rate or unit of {title}; export each to a file of its own"
            )
        values = (block.stored.astype(float) + block.offset) * block.scale
        yield Chunk(values, block.stamps, starts_block=True)


def _texts(value: Any) -> list[str]:
    """The rows of a character matrix, or the items of a cell."""
    items = value if isinstance(value, list) else [] if value is None else np.ravel(value)
    return ["".join(map(str, np.ravel(item))).strip() for item in items]
