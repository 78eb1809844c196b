"""Excel and OpenDocument workbooks."""

import re
import zipfile
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from pathlib import Path
from typing import IO

from ifml.core.errors import IfmlError
from ifml.reading.channel import Channel
from ifml.reading.channels.column_roles import HEAD_ROWS
from ifml.reading.limits import MAX_CELLS, MAX_UNPACKED_BYTES, require_at_most
from ifml.reading.text.data_rows import channels_in_memory
from ifml.reading.text.delimiters import Row
from ifml.reading.text.table_layout import find_layout, rows_as_columns

SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods")
_FEWEST_ROWS = 20  # a sheet with fewer, beside a longer one, holds notes
_CELL_ADDRESS = re.compile(rb"""\sr=["']([A-Za-z]{1,7})(\d{1,10})["']""")


def is_workbook(path: Path) -> bool:
    """Devices often write plain text and call it .xls."""
    with path.open("rb") as file:
        return path.suffix.lower() in SUFFIXES and file.read(4) in (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def channels(path: Path) -> list[Channel]:
    sheets = {name: rows_as_columns(rows) or rows for name, rows in read_sheets(path).items()}
    long_sheets = {name: rows for name, rows in sheets.items() if len(rows) >= _FEWEST_ROWS}
    tables, failure = {}, None
    for name, rows in (long_sheets or sheets).items():
        try:
            tables[name] = channels_in_memory(rows, find_layout(rows[: HEAD_ROWS + 500]))
        except IfmlError as error:
            failure = error
    if failure and not tables:
        raise failure
    several = len(tables) > 1
    return [replace(c, group=name, column=None) if several else c for name in tables for c in tables[name]]


def read_sheets(path: Path) -> dict[str, list[Row]]:
    """The cells of each worksheet, as text."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum

    if zipfile.is_zipfile(path):
        _check_size(path)
    with path.open("rb") as file, CalamineWorkbook.from_filelike(file) as workbook:
        names = [sheet.name for sheet in workbook.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        return {
            name: [list(map(_as_text, row)) for row in workbook.get_sheet_by_name(name).to_python()]
            for name in names
        }


def _check_size(path: Path) -> None:
    with zipfile.ZipFile(path) as archive:
        members = archive.infolist()
        require_at_most(
            sum(member.file_size for member in members), MAX_UNPACKED_BYTES, "bytes when unpacked"
        )
        cells = 0
        for member in members:
            if "sheet" in member.filename.lower():
                with archive.open(member) as xml:
                    cells += _cells_spanned(xml)
                require_at_most(cells, MAX_CELLS, "cells between its first and its last")


def _cells_spanned(xml: IO[bytes]) -> int:
    """A sheet is loaded as a full rectangle, so one stray cell in a far corner would take all memory."""
    height, width, tail = 0, 0, b""
    while block := xml.read(1 << 20):
        if addresses := _CELL_ADDRESS.findall(tail + block):
            letters, numbers = zip(*addresses, strict=True)
            height, width = (
                max(height, *map(int, set(numbers))),
                max(width, *map(_column_number, set(letters))),
            )
        tail = block[-32:]
    return height * width


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters.upper())))


def _as_text(cell: object) -> str:
    if isinstance(cell, float):
        text = repr(cell).removesuffix(".0")
        # A fourth decimal keeps 1.234 from being taken for a thousand and more.
        return text + "0" if text[-4:-3] == "." and "e" not in text else text
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(cell.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    if isinstance(cell, datetime | time | date):
        return cell.isoformat()
    return str(cell).strip()
