"""Tables that users edit: manifests and beat marks."""

import csv
import io
import os
import re
import unicodedata
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from ifml.core.arrays import Floats
from ifml.core.errors import IfmlError
from ifml.core.paths import PathLike, user_path
from ifml.reading.channels.titles import unit_factor
from ifml.reading.file_errors import reading, require_file
from ifml.reading.formats import parquet
from ifml.reading.limits import MAX_CELLS, MAX_COLUMNS, MAX_UNPACKED_BYTES, require_at_most
from ifml.reading.text.cell_values import to_numbers
from ifml.reading.text.delimiters import (
    DELIMITERS,
    Row,
    find_sheet_delimiter,
    has_split_decimals,
    is_comment,
    split_line,
)
from ifml.reading.text.encodings import SNIFFED_BYTES, text_blocks
from ifml.reading.workbooks.sheets import FEWEST_TABLE_ROWS, is_workbook, read_sheets
from ifml.storage.column_titles import is_row_of_units, standard_columns, standard_name, standard_unit

_EMPTY = ("", "nan", "na", "n/a", "null", "none", "-", "#n/a")
_JUDGED_LINES = 500  # settle the delimiter
_HEADER_WITHIN_ROWS = 50
_KEY_COLUMNS = {"path", "onset_s", "inlet"}  # of a manifest, of marks, and of a manifest of pairs
_FILE_COLUMNS = ("path", "marks", "recording", "inlet", "outlet")  # spelled exactly as on the disk
_TOTAL = re.compile(r"(total|sum|mean|average|median):?", re.IGNORECASE)
_WITH_UNIT = re.compile(r"(?P<number>[-+]?[\d.,]+) ?(?P<unit>[A-Za-zµμ]{1,12})")
_ESCAPED_FORMULA = re.compile(r"^'(?=[=+\-@\t\r])")


def read_sheet(path: PathLike) -> pd.DataFrame:
    """Read a table as a spreadsheet may have saved it.

    Parameters
    ----------
    path : path
        Delimited text, Parquet, or a workbook, of which the first sheet after any notes is read.

    Returns
    -------
    DataFrame
        Column names are trimmed and in lower case. Every cell is trimmed text, "" if empty.
        Empty rows, titles above the header, a row of units, totals and nameless columns are left out.
        A column that ifml knows gets its standard name and unit: `Onset (ms)` becomes `onset_s`, in seconds.
    """
    with reading(path):
        file = user_path(path).absolute()
        require_file(file)
        with file.open("rb") as stream:
            is_parquet = parquet.has_signature(stream.read(SNIFFED_BYTES))
        if is_parquet or file.suffix.lower() == ".parquet":
            return _frame(_parquet_rows(file))
        if is_workbook(file):
            return _frame(_main_sheet(read_sheets(file).values()))
        return _frame(_text_rows(file))


def numbers(frame: pd.DataFrame, column: str, path: PathLike) -> Floats:
    """Read a column of a sheet as numbers.

    Parameters
    ----------
    frame : DataFrame
        From `read_sheet`, or some of its rows.
    column : str
        Its cells may have decimal commas and thousands separators.
    path : path
        The sheet's file, for error messages.

    Returns
    -------
    ndarray
        Floats, with NaN for empty cells.
    """
    with reading(path):
        if column not in frame:
            raise IfmlError(f"has no column {column}; it has {', '.join(map(str, frame.columns))}")
        if pd.api.types.is_numeric_dtype(frame[column]):
            return frame[column].to_numpy(float, copy=True)
        cells = frame[column].fillna("").astype(str).tolist()
        values = to_numbers(pa.array(cells, pa.string()), None)
        for index in np.flatnonzero(~np.isfinite(values)):
            if cells[index].strip().lower() not in _EMPTY:
                row = frame.index[index] + 1 if frame.index.dtype.kind == "i" else index + 1
                raise IfmlError(
                    f"{column} in row {row} below the header is {cells[index][:40]!r}; "
                    "write a number or leave it empty"
                )
        return values.copy()


def path_in(sheet: Path, cell: str) -> Path:
    """The file that a cell names: relative to the sheet, and perhaps written on Windows or a Mac."""
    name = cell.replace("\\", "/")
    spellings = (name, *(unicodedata.normalize(form, name) for form in ("NFC", "NFD")))
    files = list(dict.fromkeys(sheet.parent / user_path(spelling) for spelling in spellings))
    return next((file for file in files if os.path.lexists(file)), files[0])


def _main_sheet(sheets: Iterable[list[Row]]) -> list[Row]:
    """The first sheet, unless that holds only a few notes and a later one has marks or a manifest."""
    filled = [rows for rows in sheets if any(map(any, rows))]
    for rows in filled:
        titles = (cell for row in rows[:_HEADER_WITHIN_ROWS] if sum(map(bool, row)) > 1 for cell in row)
        if not _KEY_COLUMNS.isdisjoint(map(standard_name, titles)) or rows[0][0].lower() in _KEY_COLUMNS:
            return rows
        if len(rows) >= FEWEST_TABLE_ROWS:
            break
    return filled[0] if filled else []


def _text_rows(path: Path) -> list[Row]:
    require_at_most(path.stat().st_size, MAX_UNPACKED_BYTES, "bytes")
    blocks, cells = [], 0
    for block in text_blocks(path, sample_bytes=path.stat().st_size + 1):
        cells += block.count("\n") + max(map(block.count, DELIMITERS))
        require_at_most(cells, MAX_CELLS, "cells")
        blocks.append(block)
    text = "".join(blocks)
    lines = text.split("\n", _JUDGED_LINES)[:_JUDGED_LINES]
    delimiter = find_sheet_delimiter(lines)
    if delimiter == "," and has_split_decimals([split_line(line, ",") for line in lines]):
        delimiter = "\t"
    # Unlike a recording, a sheet may have notes that run over several lines.
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        return [[cell.strip() for cell in row] for row in reader]
    except csv.Error:  # a stray quote
        return [split_line(line, delimiter) for line in text.split("\n")]


def _parquet_rows(path: Path) -> list[Row]:
    with pa.OSFile(bytes(path)) as source, pq.ParquetFile(source) as file:
        require_at_most(file.metadata.num_rows * file.metadata.num_columns, MAX_CELLS, "cells")
        flat = [field.name for field in file.schema_arrow if not pa.types.is_nested(field.type)]
        table = file.read([name for name in flat if not name.startswith("__index_level_")], use_threads=False)
    columns = [
        ["" if cell in (None, "nan") else cell.strip() for cell in column.cast(pa.string()).to_pylist()]
        for column in table.columns
    ]
    return [table.column_names, *map(list, zip(*columns, strict=True))]


def _frame(rows: list[Row]) -> pd.DataFrame:
    rows = [row for row in rows if any(row) and not row[0].startswith("```")]
    require_at_most(max(map(len, rows), default=0), MAX_COLUMNS, "columns")
    # A title fills fewer cells than the header does.
    widths = [
        0 if is_comment(row[0]) and row[0] != "#" else sum(map(bool, row))
        for row in rows[:_HEADER_WITHIN_ROWS]
    ]
    start = next((index for index, width in enumerate(widths) if 2 * width > max(widths)), None)
    if start is None:
        raise IfmlError("has no header; its first row must name the columns")
    body = [row for row in rows[start + 1 :] if not (is_comment(row[0]) and not any(row[1:]))]
    while body and _TOTAL.fullmatch(body[-1][0]):
        body.pop()
    titles = [_unescape(title.strip()) for title in rows[start]]
    units = body.pop(0) if is_row_of_units(titles, body) else []
    names, factors = standard_columns(titles, units)
    if repeated := [name for at, name in enumerate(names) if name and name in names[:at]]:
        raise IfmlError(f"has two columns named {repeated[0]}; rename or remove one")
    require_at_most(len(body) * len(names), MAX_CELLS, "cells")
    for number, row in enumerate(body, 1):
        if any(row[len(names) :]):
            raise IfmlError(
                f"row {number} below the header has too many cells; quote any that hold a delimiter"
            )
    columns = {
        name: [_unescape(row[at]) if at < len(row) else "" for row in body]
        for at, name in enumerate(names)
        if name
    }
    for name, cells in columns.items():
        if unit := standard_unit(name):
            columns[name] = _in_unit(cells, unit, factors.get(name, 1))
        elif name not in _FILE_COLUMNS:  # a Mac may store é as two characters, which would be another subject
            columns[name] = [unicodedata.normalize("NFC", cell) for cell in cells]
    return pd.DataFrame(columns, dtype=str)


def _in_unit(cells: list[str], unit: str, column_factor: float) -> list[str]:
    """Convert numbers from their column's unit, or from their own as in `300 ms`. Other cells stay."""
    plain, factors = list(cells), np.full(len(cells), float(column_factor))
    for at, cell in enumerate(cells):
        if (match := _WITH_UNIT.fullmatch(cell)) and (factor := unit_factor(match["unit"], unit)):
            plain[at], factors[at] = match["number"], factor
    if (factors == 1).all():
        return plain
    values = to_numbers(pa.array(plain, pa.string()), None) * factors
    # An exponent keeps 1.234 from being taken for a thousand and more.
    return [
        f"{value:.14e}" if np.isfinite(value) else cell for cell, value in zip(cells, values, strict=True)
    ]


def _unescape(cell: str) -> str:
    """Undo the apostrophe that keeps a spreadsheet from running text as a formula."""
    return _ESCAPED_FORMULA.sub("", cell).strip() if cell.startswith("'") else cell
