"""Excel workbooks since 2007, which are zip archives of XML."""

import io
import re
import zipfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import IO, NamedTuple

import numpy as np

from ifml.reading.text.delimiters import Row
from ifml.reading.workbooks.cell_text import as_text, require_few_cells

_BLOCK_BYTES = 1 << 20
_BYTES_PER_CELL = 64  # that calamine takes, with its copies
# A cell that has formatting but no value ends at once, and takes no room.
_FILLED_CELL = re.compile(
    rb"""<(?:\w+:)?c\s[^<>]*?\br=["']([A-Za-z]{1,7})(\d{1,10})["'][^<>]*(?<!/)>(?!\s*</)"""
)
_UNADDRESSED_CELL = re.compile(rb"<(?:\w+:)?c(?![\w:])(?![^<>]*\sr=)")
_ROW_OR_CELL = re.compile(
    rb"""<(?:\w+:)?(row|c)(?=[\s/>])(?:[^<>]*?\sr=["']([A-Za-z]{0,7})(\d{1,10}))?[^<>]*?(/?)>"""
)
_ERROR_TYPE = re.compile(rb""" t=["']e["']""")


class _Survey(NamedTuple):
    cells: int  # in the rectangle from A1 to the last value
    has_errors: bool


def read_sheets(path: Path) -> dict[str, list[Row]]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum

    with zipfile.ZipFile(path) as archive:
        surveys = {
            name: _survey(archive, name) for name in archive.namelist() if name.lower().endswith(".xml")
        }
        # calamine loads a sheet as a full rectangle, and ends the process if it cannot have the memory.
        require_few_cells(cells := sum(survey.cells for survey in surveys.values()))
        np.empty(cells * _BYTES_PER_CELL, np.uint8)
        with_errors = {name for name, survey in surveys.items() if survey.has_errors}
        source = _with_errors_as_text(archive, with_errors) if with_errors else path.open("rb")
    with source, CalamineWorkbook.from_filelike(source) as workbook:
        names = [sheet.name for sheet in workbook.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        return {name: [_texts(row) for row in workbook.get_sheet_by_name(name).to_python()] for name in names}


def _texts(row: Sequence[object]) -> Row:
    return [""] if row[0] == "" and row.count("") == len(row) else [as_text(cell) for cell in row]


def _survey(archive: zipfile.ZipFile, name: str) -> _Survey:
    height, width, has_errors, has_addresses = 0, 0, False, True
    for block in _blocks(archive, name):
        if addresses := _FILLED_CELL.findall(block):
            letters, numbers = zip(*addresses, strict=True)
            height = max(height, *map(int, numbers))
            width = max(width, *map(_column_number, set(letters)))
        has_errors = has_errors or bool(_ERROR_TYPE.search(block))
        has_addresses = has_addresses and not _UNADDRESSED_CELL.search(block)
    return _Survey(height * width if has_addresses else _cells_by_counting(archive, name), has_errors)


def _cells_by_counting(archive: zipfile.ZipFile, name: str) -> int:
    """Addresses are optional: a row or a cell without one follows the one before."""
    row = column = height = width = 0
    for block in _blocks(archive, name):
        for tag, letters, number, is_empty in _ROW_OR_CELL.findall(block):
            if tag == b"row":
                row, column = int(number or row + 1), 0
                continue
            row, column = int(number or row), _column_number(letters) or column + 1
            if not is_empty:
                height, width = max(height, row), max(width, column)
    return height * width


def _with_errors_as_text(archive: zipfile.ZipFile, names: set[str]) -> IO[bytes]:
    """calamine gives an error such as #N/A as an empty cell, and a gap would pass for an empty row."""
    copy = io.BytesIO()
    with zipfile.ZipFile(copy, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as mended:
        for name in dict.fromkeys(archive.namelist()):
            with mended.open(name, "w") as member:
                for block in _blocks(archive, name):
                    member.write(_ERROR_TYPE.sub(b' t="str"', block) if name in names else block)
    copy.seek(0)
    return copy


def _blocks(archive: zipfile.ZipFile, name: str) -> Iterator[bytes]:
    """A member's content in blocks, which end before a cell's tag wherever there is one."""
    rest = b""
    with archive.open(name) as member:
        while more := member.read(_BLOCK_BYTES):
            block = rest + more
            cut = max(block.rfind(b"<c "), block.rfind(b"<x:c "))
            cut = cut if cut > 0 else block.rfind(b"<") if block.rfind(b"<") > 0 else len(block)
            yield block[:cut]
            rest = block[cut:]
    yield rest


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters.upper())))
