"""Result tables, as CSV or Parquet, and JSON."""

import json
import math
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any, TextIO

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from ifml.core.errors import IfmlError
from ifml.core.paths import PathLike
from ifml.storage.atomic import atomic_path, write_text

STANDARD_OUTPUT = "-"
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def check_table_path(path: PathLike) -> None:
    if str(path) != STANDARD_OUTPUT and Path(path).suffix.lower() not in (".csv", ".parquet"):
        raise IfmlError(f"{path}: a table's name must end in .csv or .parquet")


def write_table(table: pd.DataFrame | Iterable[pa.Table], path: PathLike) -> None:
    """Write a table, or its pieces one after another. The path `-` prints CSV."""
    check_table_path(path)
    whole = isinstance(table, pd.DataFrame)
    if Path(path).suffix.lower() == ".parquet":
        write_parquet([pa.Table.from_pandas(table, preserve_index=False)] if whole else table, path)
        return
    frames = [table] if whole else (piece.to_pandas() for piece in table)
    if str(path) == STANDARD_OUTPUT:
        _write_csv(frames, sys.stdout)
    else:
        with (
            atomic_path(path) as partial,
            partial.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file,
        ):
            _write_csv(frames, file)


def write_parquet(pieces: Iterable[pa.Table], path: PathLike) -> None:
    """Write pieces that can all take the first one's schema."""
    remaining = iter(pieces)
    first = next(remaining, None)
    if first is None:
        raise IfmlError(f"{path}: not written, because there are no rows for it")
    with atomic_path(path) as partial, pq.ParquetWriter(partial, first.schema, compression="zstd") as writer:
        writer.write_table(first)
        for piece in remaining:
            writer.write_table(piece.cast(first.schema))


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


def _write_csv(pieces: Iterable[pd.DataFrame], file: TextIO) -> None:
    for index, piece in enumerate(pieces):
        safe = piece.copy(deep=False)
        for name in piece.select_dtypes(exclude=["number", "bool"]):
            safe[name] = piece[name].map(_as_text)
        safe.rename(columns=_as_text).to_csv(file, index=False, header=index == 0, lineterminator="\n")


def _as_text(cell: object) -> object:
    """A leading apostrophe keeps a spreadsheet from running text as a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS) else cell
