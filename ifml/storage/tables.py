"""Result tables, as CSV, Excel or Parquet, and JSON."""

import errno
import json
import math
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from ifml.core.errors import IfmlError
from ifml.core.paths import PathLike, user_path
from ifml.storage.atomic import atomic_path, write_text
from ifml.storage.csv_writer import write_csv
from ifml.storage.workbook_writer import write_workbook

STANDARD_OUTPUT = "-"
_WRITERS = {".csv": write_csv, ".xlsx": write_workbook}
_READ_BUFFER_BYTES = 1 << 20
_PIECE_ROWS = 65_536  # bounds the memory that a table takes as text


def check_table_path(path: PathLike) -> None:
    if str(path) != STANDARD_OUTPUT and Path(path).suffix.lower() not in (*_WRITERS, ".parquet"):
        raise IfmlError(f"{path}: a table's name must end in .csv, .xlsx or .parquet")


def write_table(table: pd.DataFrame | Iterable[pa.Table], path: PathLike) -> None:
    """Write a table, or its pieces one after another. The path `-` prints CSV."""
    check_table_path(path)
    suffix, whole = Path(path).suffix.lower(), isinstance(table, pd.DataFrame)
    if suffix == ".parquet":
        write_parquet([pa.Table.from_pandas(table, preserve_index=False)] if whole else table, path)
        return
    pieces = _frame_in_pieces(table) if whole else map(_with_simple_columns, table)
    if str(path) == STANDARD_OUTPUT:
        _print_csv(pieces)
    else:
        with atomic_path(path) as partial, partial.open("wb") as file:
            _WRITERS[suffix](pieces, file)


def write_parquet(pieces: Iterable[pa.Table], path: PathLike) -> None:
    """Write pieces that can all take the first one's schema."""
    remaining = iter(pieces)
    first = next(remaining, None)
    if first is None:
        raise IfmlError(f"{path}: not written, because there are no rows for it")
    # Fitted numbers hardly ever repeat, so a dictionary of them would cost time and space.
    repetitive = [field.name for field in first.schema if not pa.types.is_floating(field.type)]
    nested = any(pa.types.is_nested(field.type) for field in first.schema)
    settings = {"compression": "zstd", "use_dictionary": nested or repetitive}
    with atomic_path(path) as partial, pq.ParquetWriter(partial, first.schema, **settings) as writer:
        writer.write_table(first)
        for piece in remaining:
            writer.write_table(piece if piece.schema == first.schema else piece.cast(first.schema))


def open_parquet(path: PathLike) -> pq.ParquetFile:
    """Open a file to read it in pieces. By default Arrow loads a row group, which may be the whole file."""
    return pq.ParquetFile(user_path(path), buffer_size=_READ_BUFFER_BYTES, pre_buffer=False)


def valid_text(text: str) -> str:
    """A file's name need not be valid Unicode, but the text in a table must."""
    return text.encode(errors="backslashreplace").decode()


def write_json(content: dict[str, Any], path: PathLike) -> None:
    """Write strict JSON: a number that is not finite becomes null."""
    write_text(path, json.dumps(_plain(content), indent=2, allow_nan=False) + "\n")


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _print_csv(pieces: Iterable[pa.Table]) -> None:
    """Print the bytes that a file would hold, whatever the console's encoding and line ending."""
    try:
        sys.stdout.flush()
        write_csv(pieces, sys.stdout.buffer)
        sys.stdout.buffer.flush()
    except OSError as error:
        if error.errno == errno.EINVAL:  # how Windows reports a closed pipe
            raise BrokenPipeError from error
        raise


def _frame_in_pieces(frame: pd.DataFrame) -> list[pa.Table]:
    columns = [
        pa.array(cells) if cells.dtype.kind in "biuf" else _as_text(cells) for _, cells in frame.items()
    ]
    table = pa.table(columns, [valid_text(str(name)) for name in frame.columns])
    return [table.slice(start, _PIECE_ROWS) for start in range(0, max(len(table), 1), _PIECE_ROWS)]


def _with_simple_columns(piece: pa.Table) -> pa.Table:
    """Whatever is not a number or a flag becomes text: dates, categories and lists."""
    simple = (pa.types.is_floating, pa.types.is_integer, pa.types.is_boolean)
    text = (pa.types.is_string, pa.types.is_large_string)
    columns = [
        column if any(test(column.type) for test in (*simple, *text)) else _as_text(column.to_pandas())
        for column in piece
    ]
    return pa.table(columns, piece.column_names)


def _as_text(cells: pd.Series) -> pa.Array:
    texts = [valid_text(text) for text in map(str, cells)]
    return pa.array(texts, pa.string(), mask=cells.isna().to_numpy())
