"""Parquet tables with a row a sample."""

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
from ifml.reading.channels.titles import is_rate, split_title
from ifml.reading.limits import MAX_COLUMNS, MAX_SAMPLES, require_at_most
from ifml.reading.text.cell_values import (
    CLOCK,
    DATETIME,
    NUMBER,
    clocks_to_seconds,
    datetimes_to_seconds,
    kind_of,
    to_numbers,
)

_TICKS_PER_SECOND = {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}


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
        columns, kinds = [], {}
        for position, label in enumerate(schema.names):
            # A column at a time, since each that is being read holds its own buffers.
            head = next(file.iter_batches(HEAD_ROWS, columns=[label], use_threads=False), None)
            if head is not None and head.num_columns == 1 and (kind := _kind(head[0])):
                kinds[position] = kind
                name, unit = split_title("" if label.startswith("__index_level_") else label)
                columns.append(Column(position, name, unit, _values(head[0], kind), kind != NUMBER))
    columns.sort(key=lambda column: bool(column.name))  # pandas stores its index last
    return table_channels(columns, partial(_chunks, path, schema.names, kinds), _stated_rate(schema))


def _open(source: pa.NativeFile) -> pq.ParquetFile:
    # Without a buffer size Arrow loads a whole row group, which may be the whole file.
    return pq.ParquetFile(source, buffer_size=1 << 20, pre_buffer=False)


def _chunks(
    path: Path, labels: list[str], kinds: dict[int, str], value_at: int, time_at: int | None
) -> Iterator[Chunk]:
    positions = [value_at] if time_at is None else [value_at, time_at]
    with pa.OSFile(bytes(path)) as source, _open(source) as file:
        for batch in file.iter_batches(
            CHUNK_ROWS, columns=[labels[at] for at in positions], use_threads=False
        ):
            values, *stamps = (_values(batch[labels[at]], kinds[at]) for at in positions)
            yield Chunk(values, stamps[0] if stamps else None)
    pa.default_memory_pool().release_unused()


def _kind(head: pa.Array) -> str | None:
    """What a column holds, or None if it is neither numbers nor times."""
    if pa.types.is_integer(head.type) or pa.types.is_floating(head.type) or pa.types.is_decimal(head.type):
        return NUMBER
    if hasattr(head.type, "unit"):  # a timestamp, a duration or a time of day
        return DATETIME
    kinds = {kind_of(cell) for cell in head.drop_null()[:20].to_pylist() if isinstance(cell, str)}
    return next((kind for kind in (DATETIME, CLOCK, NUMBER) if kind in kinds), None)


def _values(column: pa.Array, kind: str) -> Floats:
    if hasattr(column.type, "unit"):
        ticks = column.view(pa.int64() if column.type.bit_width == 64 else pa.int32())
        return _values(ticks, NUMBER) / _TICKS_PER_SECOND[column.type.unit]
    if pa.types.is_primitive(column.type) or pa.types.is_decimal(column.type):
        return column.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)
    cells = column.cast(pa.string()).fill_null("")
    if kind == NUMBER:
        return to_numbers(cells, None)
    return datetimes_to_seconds(cells) if kind == DATETIME else clocks_to_seconds(cells)


def _stated_rate(schema: pa.Schema) -> float | None:
    """A rate in the file's metadata, or in the `attrs` of the DataFrame that was saved."""
    entries = {
        key.decode(errors="replace"): text.decode(errors="replace")
        for key, text in (schema.metadata or {}).items()
    }
    entries |= json.loads(entries.get("PANDAS_ATTRS", "{}")) | (schema.pandas_metadata or {}).get(
        "attributes", {}
    )
    rates = to_numbers(pa.array([str(entries[key]) for key in entries if is_rate(key)], pa.string()), ".")
    return float(rates[0]) if len(np.unique(rates)) == 1 else None
