"""Parquet tables with one row per sample."""

import json
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from ifml.core.arrays import Floats
from ifml.core.errors import IfmlError
from ifml.reading.channel import CHUNK_ROWS, Channel, Chunk
from ifml.reading.channels.column_roles import HEAD_ROWS, Column, table_channels
from ifml.reading.channels.stated_rates import rate_of, rate_owner
from ifml.reading.channels.titles import is_time, split_title, time_unit_s
from ifml.reading.limits import MAX_COLUMNS, MAX_SAMPLES, require_at_most
from ifml.reading.text.cell_values import CLOCK, DATETIME, DURATION, NUMBER, kind_of, to_numbers, to_values

_SIGNATURE = b"PAR1\x15"  # the magic number, and the start of the first page's header
_RANGE_INDEX = -1  # its position: pandas describes it in the metadata, and stores no column for it
_TICKS_PER_SECOND = {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}


def has_signature(start: bytes) -> bool:
    return start.startswith(_SIGNATURE)


def has_cycles(schema: pa.Schema) -> bool:
    """Whether a table has a list of pressures per row, as no recording does."""
    return "pressure" in schema.names and pa.types.is_nested(schema.field("pressure").type)


def channels(path: Path) -> list[Channel]:
    with pa.OSFile(bytes(path)) as source, _open(source) as file:
        schema = file.schema_arrow
        require_at_most(len(schema), MAX_COLUMNS, "columns")
        require_at_most(file.metadata.num_rows, MAX_SAMPLES, "samples")
        if has_cycles(schema):
            raise IfmlError("is a cohort of cut cycles, not a recording; `ifml analyze` takes it as it is")
        columns, kinds, rates = [], {}, _stated_rates(schema)
        for position, title in enumerate(schema.names):
            # A column at a time, since each that is being read holds its own buffers.
            head = next(file.iter_batches(HEAD_ROWS, columns=[title], use_threads=False), None)
            if head is not None and head.num_columns == 1 and (kind := _kind(head[0])):
                kinds[position] = kind
                name, unit = split_title("" if title.startswith("__index_level_") else title)
                fs = rate_of(
                    name, rates, [other for other in schema.names if other != title] if rates else []
                )
                columns.append(Column(position, name, unit, _values(head[0], kind), kind != NUMBER, fs=fs))
        title, index = _time_index(schema, file.metadata.num_rows)
    if index:
        columns.append(Column(_RANGE_INDEX, *split_title(title), np.array(index[:HEAD_ROWS], float)))
    columns.sort(key=lambda column: bool(column.name))  # pandas stores its index last
    return table_channels(columns, partial(_chunks, path, schema.names, kinds, index))


def _open(source: pa.NativeFile) -> pq.ParquetFile:
    # Without a buffer size Arrow loads a whole row group, which may be the whole file.
    return pq.ParquetFile(source, buffer_size=1 << 20, pre_buffer=False)


def _time_index(schema: pa.Schema, rows: int) -> tuple[str, range]:
    """The title and values of a RangeIndex that is titled as time. Any other only numbers the rows."""
    for index in (schema.pandas_metadata or {}).get("index_columns", []):
        if isinstance(index, dict) and index.get("kind") == "range":
            title, stamps = str(index["name"]), range(index["start"], index["stop"], index["step"])
            name, unit = split_title(title)
            if (is_time(name) or time_unit_s(name, unit)) and len(stamps) == rows:
                return title, stamps
    return "", range(0)


def _chunks(
    path: Path, titles: list[str], kinds: dict[int, str], index: range, value_at: int, time_at: int | None
) -> Iterator[Chunk]:
    stored = [titles[at] for at in (value_at, time_at) if at is not None and at != _RANGE_INDEX]
    with pa.OSFile(bytes(path)) as source, _open(source) as file:
        for batch in file.iter_batches(CHUNK_ROWS, columns=stored, use_threads=False):
            stamps = None
            if time_at == _RANGE_INDEX:
                stamps = index.start + index.step * np.arange(len(batch), dtype=float)
                index = index[len(batch) :]
            elif time_at is not None:
                stamps = _values(batch[titles[time_at]], kinds[time_at])
            yield Chunk(_values(batch[titles[value_at]], kinds[value_at]), stamps)
    pa.default_memory_pool().release_unused()


def _kind(head: pa.Array) -> str | None:
    """What a column holds, or None if it is neither numbers nor times."""
    if pa.types.is_integer(head.type) or pa.types.is_floating(head.type) or pa.types.is_decimal(head.type):
        return NUMBER
    if hasattr(head.type, "unit"):  # a timestamp, a duration or a time of day
        return DATETIME
    kinds = {kind_of(cell) for cell in head.drop_null()[:20].to_pylist() if isinstance(cell, str)}
    return next((kind for kind in (DATETIME, CLOCK, DURATION, NUMBER) if kind in kinds), None)


def _values(column: pa.Array, kind: str) -> Floats:
    if hasattr(column.type, "unit"):
        ticks = column.view(pa.int64() if column.type.bit_width == 64 else pa.int32())
        return _values(ticks, NUMBER) / _TICKS_PER_SECOND[column.type.unit]
    if pa.types.is_primitive(column.type) or pa.types.is_decimal(column.type):
        return column.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)
    return to_values(column.cast(pa.string()).fill_null(""), kind)


def _stated_rates(schema: pa.Schema) -> dict[str, float]:
    """Rates by their names in the file's metadata, or in the `attrs` of the DataFrame that was saved."""
    entries = {
        key.decode(errors="replace"): text.decode(errors="replace")
        for key, text in (schema.metadata or {}).items()
    }
    entries |= json.loads(entries.get("PANDAS_ATTRS", "{}")) | (schema.pandas_metadata or {}).get(
        "attributes", {}
    )
    texts = {key: str(entries[key]) for key in entries if rate_owner(key) is not None}
    return dict(zip(texts, to_numbers(pa.array(texts.values(), pa.string()), ".").tolist(), strict=True))
