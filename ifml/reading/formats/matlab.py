"""MATLAB files of every version, with LabChart's and BIOPAC's exports."""

import math
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ifml.core.errors import IfmlError
from ifml.reading.channel import Channel, Chunk
from ifml.reading.formats.labchart_text import pause_between_blocks
from ifml.reading.formats.named_arrays import Variables
from ifml.reading.limits import MAX_UNPACKED_BYTES, require_at_most

_LABCHART_VARIABLES = {"data", "datastart", "dataend", "samplerate", "titles"}


def channels(path: Path) -> list[Channel]:
    from pymatreader import read_mat

    require_at_most(_declared_bytes(path), MAX_UNPACKED_BYTES, "bytes when unpacked")
    content = read_mat(path)
    if content.keys() >= _LABCHART_VARIABLES:
        return _labchart_channels(content)
    variables = Variables()
    for name, value in content.items():
        if not name.startswith(("__", "#")):
            _add(variables, name, value)
    return variables.channels()


def _declared_bytes(path: Path) -> int:
    import h5py
    from scipy.io import whosmat

    if not h5py.is_hdf5(path):
        return sum(8 * math.prod(shape) for _, shape, _ in whosmat(path))
    with h5py.File(path, "r") as file:
        links: dict[str, Any] = {}
        file.visititems_links(links.__setitem__)
        if all(isinstance(link, h5py.HardLink) for link in links.values()):
            arrays = [item for name in links if isinstance(item := file[name], h5py.Dataset)]
            if not any(array.external or array.is_virtual for array in arrays):
                return sum(math.prod(array.shape or ()) * array.dtype.itemsize for array in arrays)
    raise IfmlError("links to data elsewhere, which MATLAB's own files never do; save it again from MATLAB")


def _add(variables: Variables, name: str, value: Any) -> None:
    if isinstance(value, dict):
        for key, item in value.items():
            _add(variables, f"{name}.{key}", item)
    elif isinstance(value, list) and not all(isinstance(item, str | int | float) for item in value):
        for index, item in enumerate(value):
            _add(variables, f"{name}[{index}]", item)
    else:
        variables.add(name, np.asarray(value))


def _labchart_channels(content: dict[str, Any]) -> list[Channel]:
    """LabChart puts all samples in one vector, and describes it in matrices of channels by blocks."""
    titles, units = (np.atleast_1d(content.get(key, "")).tolist() for key in ("titles", "unittext"))
    shape = np.reshape(content["datastart"], (len(titles), -1)).shape

    def matrix(key: str, default: float) -> Any:
        return np.reshape(content[key], shape) if key in content else np.full(shape, default)

    starts, ends, rates = (matrix(key, 0) for key in ("datastart", "dataend", "samplerate"))
    unit_numbers, offsets, scales = (
        matrix("unittextmap", 0),
        matrix("scaleoffset", 0),
        matrix("scaleunits", 1),
    )

    def chunks(row: int, blocks: list[int]) -> Iterator[Chunk]:
        if len({(rates[row, block], unit_numbers[row, block]) for block in blocks}) > 1:
            raise IfmlError("its blocks differ in rate or unit; export one block a file")
        for block in blocks:
            stored = content["data"][int(starts[row, block]) - 1 : int(ends[row, block])].astype(float)
            pause = 0 if block == blocks[0] else pause_between_blocks(float(rates[row, block]))
            yield Chunk((stored + offsets[row, block]) * scales[row, block], missing_before=pause)

    found = []
    for row, title in enumerate(titles):
        # A channel that was off in a block starts at -1.
        if blocks := np.flatnonzero(starts[row] > 0).tolist():
            number = int(unit_numbers[row, blocks[0]])
            unit = units[number - 1].strip() if number > 0 else ""
            found.append(
                Channel(title.strip(), unit, partial(chunks, row, blocks), float(rates[row, blocks[0]]))
            )
    return found
