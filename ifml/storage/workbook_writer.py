"""Write a table as an Excel workbook, in which text stays text."""

import math
import tempfile
from collections.abc import Iterable
from typing import Any, BinaryIO

import pyarrow as pa

from ifml.core.errors import IfmlError

# Excel's limits.
MOST_ROWS = 1_048_576 - 1  # below the header
_LONGEST_TEXT = 32_767

_COLUMN_WIDTH = 12  # in characters; enough for a number


def write_workbook(pieces: Iterable[pa.Table], file: BinaryIO) -> None:
    """Write one sheet with a header that stays in view. The columns must hold numbers, flags or text."""
    import xlsxwriter  # most runs do not need it

    with tempfile.TemporaryDirectory(prefix="ifml-") as scratch:
        book = xlsxwriter.Workbook(file, {"constant_memory": True, "tmpdir": scratch, "use_zip64": True})
        sheet, row = book.add_worksheet(), 0
        # With this format, text such as 007 also survives being edited.
        as_text = book.add_format({"num_format": "@"})
        for piece in pieces:
            if row == 0:
                _write_header(sheet, piece.column_names, book.add_format({"bold": True}))
                row = 1
            require_room(row - 1 + len(piece))
            for cells in zip(*(column.to_pylist() for column in piece), strict=True):
                for column, cell in enumerate(cells):
                    _write_cell(sheet, row, column, cell, as_text)
                row += 1
        try:
            book.close()
        except xlsxwriter.exceptions.FileCreateError as error:
            raise error.args[0] from None  # the OSError behind it


def require_room(rows: int) -> None:
    if rows > MOST_ROWS:
        raise IfmlError(f"an Excel sheet holds at most {MOST_ROWS:,} rows; name a .csv or .parquet file")


def _write_header(sheet: Any, names: list[str], style: object) -> None:
    sheet.freeze_panes(1, 0)
    for column, name in enumerate(names):
        sheet.set_column(column, column, max(len(name) + 2, _COLUMN_WIDTH))
        sheet.write_string(0, column, name, style)


def _write_cell(sheet: Any, row: int, column: int, cell: float | str | None, as_text: object) -> None:
    """The type is always given, because XlsxWriter would take some text for a formula or a link."""
    if isinstance(cell, str):
        if len(cell) > _LONGEST_TEXT:
            raise IfmlError(f"row {row} has more text than an Excel cell holds; name a .csv or .parquet file")
        if cell:
            sheet.write_string(row, column, cell, as_text)
    elif isinstance(cell, bool):
        sheet.write_boolean(row, column, cell)
    elif cell is not None and math.isfinite(cell):
        sheet.write_number(row, column, cell)
    elif cell is not None and math.isinf(cell):
        sheet.write_string(row, column, str(cell))
