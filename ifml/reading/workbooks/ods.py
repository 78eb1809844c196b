"""OpenDocument spreadsheets, as LibreOffice saves them.

A few bytes of this format can repeat a cell a billion times, and the libraries that read it write every
repetition out before they can be asked for a size. So its XML is read here, a row at a time.
"""

import re
import zipfile
from datetime import timedelta
from pathlib import Path
from xml.etree.ElementTree import Element, iterparse

from ifml.core.errors import IfmlError
from ifml.reading.text.cell_values import SPREADSHEET_ERROR
from ifml.reading.text.delimiters import Row
from ifml.reading.workbooks.cell_text import ERROR_CELL, as_text, require_few_cells

CONTENT = "content.xml"
_OFFICE, _TABLE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("office", "table", "text")
)
_DURATION = re.compile(r"PT(\d+)H(\d+)M([\d.]+)S")


def read_sheets(path: Path) -> dict[str, list[Row]]:
    sheets: dict[str, list[Row]] = {}
    rows: list[Row] = []
    earlier_cells = empty_rows = width = 0
    with zipfile.ZipFile(path) as archive, archive.open(CONTENT) as content:
        if b"encryption-data" in _manifest(archive):
            raise IfmlError("is protected by a password; save a copy without one")
        for _, element in iterparse(content):
            if element.tag == _TABLE + "table-row":
                row, repeats = _row(element), _repeats(element, "rows")
                element.clear()
                if not row:  # a sheet usually ends in a million of these
                    empty_rows += repeats
                    continue
                width = max(width, len(row))
                require_few_cells(earlier_cells + (len(rows) + empty_rows + repeats) * width)
                rows += [[]] * empty_rows + [row] * repeats
                empty_rows = 0
            elif element.tag == _TABLE + "table":
                sheets[element.get(_TABLE + "name", "")] = rows
                earlier_cells += len(rows) * width
                rows, empty_rows, width = [], 0, 0
                element.clear()
    return sheets


def _manifest(archive: zipfile.ZipFile) -> bytes:
    name = "META-INF/manifest.xml"
    return archive.read(name) if name in archive.namelist() else b""


def _row(element: Element) -> Row:
    """A row's cells, up to its last value."""
    row: Row = []
    empty_cells = 0
    for cell in element:
        text, repeats = _text(cell), _repeats(cell, "columns")
        if text:
            require_few_cells(len(row) + empty_cells + repeats)
            row += [""] * empty_cells + [text] * repeats
        empty_cells = 0 if text else empty_cells + repeats
    return row


def _repeats(element: Element, what: str) -> int:
    return max(int(element.get(f"{_TABLE}number-{what}-repeated", 1)), 1)


def _text(cell: Element) -> str:
    shown = "\n".join(_paragraph(child) for child in cell if child.tag == _TEXT + "p").strip()
    # Some versions store a formula's error as the number 0, and say so only in the text that they show.
    if SPREADSHEET_ERROR.fullmatch(shown):
        return ERROR_CELL
    if number := cell.get(_OFFICE + "value"):
        return as_text(float(number))
    if duration := _DURATION.fullmatch(cell.get(_OFFICE + "time-value", "")):
        hours, minutes, seconds = map(float, duration.groups())
        return as_text(timedelta(hours=hours, minutes=minutes, seconds=seconds))
    stored = (cell.get(f"{_OFFICE}{kind}-value") for kind in ("date", "boolean", "string"))
    return next(filter(None, stored), shown).strip()


def _paragraph(element: Element) -> str:
    """Text with its styled parts. A run of spaces is an element of its own."""
    if element.tag == _TEXT + "s":
        return " " * min(int(element.get(_TEXT + "c", 1)), 100)
    return (element.text or "") + "".join(_paragraph(child) + (child.tail or "") for child in element)
