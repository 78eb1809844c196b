"""MATLAB files of every version, with the exports of LabChart, BIOPAC and wfdb2mat."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ifml.core.errors import IfmlError
from ifml.reading.channel import Channel
from ifml.reading.channels.stated_rates import stated_rate
from ifml.reading.formats import labchart_matlab
from ifml.reading.formats.matlab_sizes import HEADER_BYTES
from ifml.reading.formats.matlab_variables import load_variables
from ifml.reading.formats.named_arrays import FEWEST_SAMPLES, Variables
from ifml.reading.formats.wfdb_header import info_file_of
from ifml.reading.limits import MAX_HEADER_BYTES, require_at_most

_WFDB_SIGNAL = re.compile(
    r"^\d+\t(?P<name>[^\t]*)\t(?P<gain>[-+.\de]+)\t(?P<base>-?\d+)\t(?P<unit>.*)$", re.M
)
_FIELD_OF_ELEMENT = re.compile(r"(.*)(\[\d+\])(\.\w+)")


def has_signature(start: bytes) -> bool:
    """Version 4 has none, and is known by its name."""
    return start[:HEADER_BYTES].endswith((b"\0\1IM", b"\1\0MI", b"\0\2IM", b"\2\0MI"))


def channels(path: Path) -> list[Channel]:
    content = load_variables(path)
    if exported := labchart_matlab.channels(content):
        return exported
    if list(content) == ["val"] and isinstance(content["val"], np.ndarray):
        content = _from_wfdb2mat(content["val"], info_file_of(path))
    variables = Variables()
    for name, value in content.items():
        _add(variables, name, value)
    found = variables.channels()
    if not found and (objects := [name for name, value in content.items() if value is None]):
        raise IfmlError(
            f"holds no plain array of samples, and only MATLAB can decode an object such as {objects[0]}; "
            "save the columns of a table or timetable as arrays, or use writetable"
        )
    return [replace(channel, aliases=_with_index_last(channel)) for channel in found]


def _add(variables: Variables, name: str, value: Any) -> None:
    if isinstance(value, dict):
        for key, item in value.items():
            _add(variables, f"{name}.{key}", item)
    elif isinstance(value, np.ndarray):
        variables.add(name, value)
    elif not value:
        return
    elif (joined := _joined(value)) is not None:
        variables.add(name, joined)
    elif all(isinstance(item, dict) and item.keys() == value[0].keys() for item in value):
        _add_structs(variables, name, value)
    elif all(_is_vector(item) for item in value):
        variables.add_cell(name, [item.ravel() for item in value])
    else:
        for index, item in enumerate(value):
            _add(variables, f"{name}[{index}]", item)


def _add_structs(variables: Variables, name: str, structs: list[dict[str, Any]]) -> None:
    """A struct array has an element per channel, or, if its fields are single values, one per sample."""
    columns = {key: _joined([struct[key] for struct in structs]) for key in structs[0]}
    if any(
        _is_vector(item) or isinstance(item, dict | list) for struct in structs for item in struct.values()
    ):
        for index, struct in enumerate(structs):
            _add(variables, f"{name}[{index}]", struct)
    else:
        _add(variables, name, columns)


def _joined(items: list[Any]) -> Any:
    """Single numbers, or single texts, as one array. None for anything else."""
    if not all(isinstance(item, np.ndarray) and item.size <= 1 for item in items):
        return None
    if all(item.dtype.kind == "U" or not item.size for item in items):
        return np.array([item.item() if item.size else "" for item in items])
    if all(item.dtype.kind in "iuf" for item in items):
        return np.array([item.item() if item.size else np.nan for item in items])
    return None


def _is_vector(item: Any) -> bool:
    if not isinstance(item, np.ndarray) or item.dtype.kind not in "iuf":
        return False
    return item.size >= FEWEST_SAMPLES and item.size == max(item.shape)


def _with_index_last(channel: Channel) -> tuple[str, ...]:
    """`ch[1].data` may also be asked for as `ch.data[1]`."""
    names = [channel.name, *channel.aliases]
    return (*channel.aliases, *(_FIELD_OF_ELEMENT.sub(r"\1\3\2", name) for name in names))


def _from_wfdb2mat(counts: Any, info: Path | None) -> dict[str, Any]:
    """PhysioNet's converter writes a row of raw counts per signal, and describes them in an .info file."""
    # The lowest number of the type marks a missing sample. Of 8-bit counts that is 0, which proves little.
    has_marker = counts.dtype.kind == "i" or (counts.dtype.kind == "u" and info)
    values = np.where(counts == np.iinfo(counts.dtype).min, np.nan, counts) if has_marker else counts
    if info is None:
        return {"val": values}
    require_at_most(info.stat().st_size, MAX_HEADER_BYTES, "bytes in its .info file")
    text = info.read_text(encoding="utf-8", errors="replace")
    signals = list(_WFDB_SIGNAL.finditer(text))
    if len(signals) != len(values):
        raise IfmlError(
            f"has {len(values)} signals, but {info.name} describes {len(signals)}; mend or remove that"
        )
    gains, bases = (np.array([[float(signal[key])] for signal in signals]) for key in ("gain", "base"))
    return {
        "val": (values - bases) / np.where(gains == 0, 1, gains),
        "labels": np.array([signal["name"] for signal in signals]),
        "units": np.array([signal["unit"] if float(signal["gain"]) else "" for signal in signals]),
        "fs": np.array([stated_rate(text.splitlines()) or np.nan]),
    }
