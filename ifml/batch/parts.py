"""The folder of finished inputs, from which a killed run resumes and the output is put together."""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from ifml.core.errors import IfmlError
from ifml.storage.atomic import atomic_path
from ifml.storage.tables import STANDARD_OUTPUT, open_parquet, write_table
from ifml.storage.workbook_writer import require_room

_PIECE_ROWS = 8192


def make_parts_folder(output: Path) -> Path:
    """Hidden beside the output, where a cluster's workers can reach it too."""
    if str(output) == STANDARD_OUTPUT:
        return Path(tempfile.mkdtemp(prefix="ifml-"))
    folder = output.absolute().with_name(f".{output.name}.parts")
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise IfmlError(f"{output}: cannot be written ({error.strerror}); choose another place") from None
    return folder


def tidy_parts_folder(folder: Path, keep_finished: bool) -> None:
    if keep_finished:
        with suppress(OSError):
            folder.rmdir()  # only if there is nothing to keep
    else:
        shutil.rmtree(folder, ignore_errors=True)


def join_parts(parts: list[Path], output: Path) -> None:
    """Write the rows of all parts, in order, as one table."""
    rows = sum(pq.read_metadata(part).num_rows for part in parts)
    if not rows:
        raise IfmlError(f"{output}: not written, because no input has a usable beat")
    if len(parts) == 1 and output.suffix.lower() == ".parquet":
        with atomic_path(output) as partial:
            shutil.copyfile(parts[0], partial)
        return
    if output.suffix.lower() == ".xlsx":  # writing the rows that do fit would take minutes
        require_room(rows)
    write_table(_joined_pieces(parts), output)


def _joined_pieces(parts: list[Path]) -> Iterator[pa.Table]:
    """All rows in order and in pieces, each with every column that any part has."""
    schema = _common_schema([pq.read_schema(part) for part in parts])
    for part in parts:
        with open_parquet(part) as file:
            for batch in file.iter_batches(_PIECE_ROWS, use_threads=False):
                columns = [
                    batch[name] if name in batch.schema.names else pa.nulls(len(batch))
                    for name in schema.names
                ]
                yield (
                    pa.Table.from_arrays(columns, schema.names)
                    .cast(schema)
                    .replace_schema_metadata(schema.metadata)
                )


def _common_schema(schemas: list[pa.Schema]) -> pa.Schema:
    """A column whose types cannot be reconciled becomes text."""
    fields: dict[str, pa.Field] = {}
    for field in (field for schema in schemas for field in schema):
        pair = [pa.schema([fields.get(field.name, field)]), pa.schema([field])]
        try:
            fields[field.name] = pa.unify_schemas(pair, promote_options="permissive").field(0)
        except pa.ArrowException:
            fields[field.name] = pa.field(field.name, pa.string())
    metadata = {key: value for key, value in (schemas[0].metadata or {}).items() if key != b"pandas"}
    return pa.schema(fields.values(), metadata)
