"""Excel workbooks from before 2007.

xlrd tells an error cell from an empty one, and stores only the cells that a row has.
"""

import io
from datetime import timedelta
from pathlib import Path
from typing import Any

from ifml.core.errors import IfmlError
from ifml.reading.text.delimiters import Row
from ifml.reading.workbooks.cell_text import ERROR_CELL, as_text, require_few_cells

_ENCRYPTED_PACKAGE = "EncryptedPackage".encode("utf-16-le")


def read_sheets(path: Path) -> dict[str, list[Row]]:
    import xlrd

    content = path.read_bytes()
    options = {"on_demand": True, "ragged_rows": True, "ignore_workbook_corruption": True}
    try:
        book = xlrd.open_workbook(file_contents=content, logfile=io.StringIO(), **options)
    except xlrd.XLRDError as error:
        # An .xlsx file with a password is wrapped in the older format.
        if "encrypted" in str(error) or _ENCRYPTED_PACKAGE in content:
            raise IfmlError("is protected by a password; save a copy without one") from None
        raise
    sheets, cells = {}, 0
    with book:
        for index in range(book.nsheets):
            sheet = book.sheet_by_index(index)
            require_few_cells(cells := cells + sheet.nrows * sheet.ncols)
            sheets[sheet.name] = [[_text(cell, book.datemode) for cell in row] for row in sheet.get_rows()]
            book.unload_sheet(index)
    return sheets


def _text(cell: Any, datemode: int) -> str:
    import xlrd

    if cell.ctype == xlrd.XL_CELL_ERROR:
        return ERROR_CELL
    if cell.ctype == xlrd.XL_CELL_DATE:
        is_duration = cell.value < 32  # days; Excel counts dates from 1900
        return as_text(
            timedelta(cell.value) if is_duration else xlrd.xldate_as_datetime(cell.value, datemode)
        )
    return as_text(bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value)
