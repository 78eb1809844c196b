"""Cohorts: Parquet files with one row per cycle."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from ifml.core.arrays import Floats
from ifml.core.cycles import Cycles
from ifml.core.errors import IfmlError
from ifml.core.paths import PathLike, user_path
from ifml.reading.formats.parquet import has_cycles
from ifml.storage.tables import open_parquet, write_parquet

FORMAT_VERSION = 1
COLUMNS = ("subject", "device", "fs", "notch_s", "pressure")
_VERSION_KEY = b"ifml.cohort_version"
_PIECE_ROWS = 4096


@dataclass(frozen=True)
class Cohort:
    """`table` has every column but `pressure`, which is in `cycles`."""

    table: pd.DataFrame
    cycles: Cycles

    def __len__(self) -> int:
        return len(self.table)

    @property
    def period_s(self) -> Floats:
        fs = self.table["fs"].to_numpy(float)
        return (self.cycles.lengths - 1) / np.where(fs > 0, fs, np.nan)

    @property
    def notch(self) -> Floats:
        """T0 / T."""
        with np.errstate(divide="ignore", invalid="ignore"):
            return self.table["notch_s"].to_numpy(float) / self.period_s


def join_cohorts(cohorts: Iterable[Cohort]) -> Cohort:
    parts = list(cohorts)
    values = np.concatenate([part.cycles.values for part in parts])
    lengths = np.concatenate([part.cycles.lengths for part in parts])
    table = pd.concat([part.table for part in parts], ignore_index=True)
    return Cohort(table, Cycles.from_lengths(values, lengths))


def is_cohort(path: PathLike) -> bool:
    try:
        return has_cycles(pq.read_schema(user_path(path)))
    except (OSError, pa.ArrowException):
        return False


def read_cohort(path: PathLike) -> Cohort:
    return join_cohorts(iter_cohort(path))


def iter_cohort(path: PathLike, rows: int = _PIECE_ROWS) -> Iterator[Cohort]:
    """Read a cohort in pieces, so that memory does not grow with the file."""
    if not user_path(path).is_file():
        raise IfmlError(f"{path}: no such cohort file")
    try:
        with open_parquet(path) as file:
            _check_layout(file, path)
            for batch in file.iter_batches(rows, use_threads=False):
                yield _from_arrow(batch, path)
    except (OSError, pa.ArrowException) as error:
        cause = str(error).splitlines()[0]
        raise IfmlError(
            f"{path}: not a readable Parquet cohort ({cause}); `ifml cohort` makes one"
        ) from error


def write_cohort(cohort: Cohort | Iterable[Cohort], path: PathLike) -> None:
    """Write a cohort, or its pieces one after another."""
    pieces = [cohort] if isinstance(cohort, Cohort) else cohort
    write_parquet((to_arrow(piece) for piece in pieces if len(piece)), path)


def _check_layout(file: pq.ParquetFile, path: PathLike) -> None:
    schema = file.schema_arrow
    version = (schema.metadata or {}).get(_VERSION_KEY, b"1").decode(errors="replace")
    if not version.isdecimal() or int(version) > FORMAT_VERSION:
        raise IfmlError(f"{path}: cohort format {version} is newer than {FORMAT_VERSION}; upgrade ifml")
    if missing := [name for name in COLUMNS if name not in schema.names]:
        raise IfmlError(f"{path}: lacks {', '.join(missing)}; a cohort has the columns {', '.join(COLUMNS)}")
    if file.metadata.num_rows == 0:
        raise IfmlError(f"{path}: the cohort has no cycles")
    if not hasattr(schema.field("pressure").type, "value_type"):
        raise IfmlError(f"{path}: pressure must hold a list of samples in each row")


def _from_arrow(batch: pa.RecordBatch, path: PathLike) -> Cohort:
    pressure = batch.column("pressure")
    values = pc.list_flatten(pressure).cast(pa.float64()).to_numpy(zero_copy_only=False)
    lengths = pc.list_value_length(pressure).fill_null(0).to_numpy()
    table = batch.drop_columns("pressure").to_pandas(ignore_metadata=True, types_mapper=_lasting_type)
    table = table.drop(columns=table.filter(regex=r"^__index_level_\d+__$").columns)
    if batch.column("subject").null_count:
        raise IfmlError(f"{path}: some rows have no subject; give every cycle one")
    table["subject"] = batch.column("subject").cast(pa.string()).to_pandas()
    table["device"] = batch.column("device").cast(pa.string()).fill_null("unknown").to_pandas()
    for name in ("fs", "notch_s"):
        table[name] = batch.column(name).cast(pa.float64()).to_pandas()
    return Cohort(table, Cycles.from_lengths(values, lengths))


def _lasting_type(kind: pa.DataType) -> pd.ArrowDtype | None:
    """With NumPy's types, flags, dates and integers would change type in a piece that has nulls."""
    native = pa.types.is_floating(kind) or pa.types.is_string(kind) or pa.types.is_large_string(kind)
    return None if native or pa.types.is_dictionary(kind) else pd.ArrowDtype(kind)


def to_arrow(cohort: Cohort) -> pa.Table:
    pressure = pa.ListArray.from_arrays(pa.array(cohort.cycles.offsets, pa.int32()), cohort.cycles.values)
    table = pa.Table.from_pandas(cohort.table, preserve_index=False).append_column("pressure", pressure)
    return table.replace_schema_metadata({_VERSION_KEY: str(FORMAT_VERSION)})
