"""Tell the kinds of workbook apart by their content, and read the sheets of any."""

import zipfile
from pathlib import Path

from ifml.core.errors import IfmlError
from ifml.reading.limits import MAX_UNPACKED_BYTES, require_at_most
from ifml.reading.text.delimiters import Row
from ifml.reading.workbooks import ods, xls, xlsx

SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods")
FEWEST_TABLE_ROWS = 20  # a sheet with fewer, beside another, holds notes
ZIP_SIGNATURE = b"PK\x03\x04"
_XLS_SIGNATURE = b"\xd0\xcf\x11\xe0"


def is_workbook(path: Path) -> bool:
    """Devices often write plain text and call it .xls."""
    signature = _signature(path)
    if signature != ZIP_SIGNATURE:
        return signature == _XLS_SIGNATURE
    try:
        with zipfile.ZipFile(path) as archive:
            return any(name == ods.CONTENT or name.lower().startswith("xl") for name in archive.namelist())
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        return path.suffix.lower() in SUFFIXES


def read_sheets(path: Path) -> dict[str, list[Row]]:
    """The cells of each worksheet as text, from its first row and column with a value. Rows may be ragged."""
    if _signature(path) == _XLS_SIGNATURE:
        require_at_most(path.stat().st_size, MAX_UNPACKED_BYTES, "bytes")
        sheets = xls.read_sheets(path)
    else:
        with zipfile.ZipFile(path) as archive:
            sizes = {member.filename: member.file_size for member in archive.infolist()}
        require_at_most(sum(sizes.values()), MAX_UNPACKED_BYTES, "bytes when unpacked")
        if any(name.lower().endswith("workbook.bin") for name in sizes):
            raise IfmlError("is a binary workbook (.xlsb), which ifml does not read; save it as .xlsx")
        sheets = (ods if ods.CONTENT in sizes else xlsx).read_sheets(path)
    return {name: _without_margins(rows) for name, rows in sheets.items()}


def _signature(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(len(ZIP_SIGNATURE))


def _without_margins(rows: list[Row]) -> list[Row]:
    top = next((index for index, row in enumerate(rows) if any(row)), len(rows))
    if any(row and row[0] for row in rows):
        return [row or [""] for row in rows[top:]]
    left = min((next(at for at, cell in enumerate(row) if cell) for row in rows if any(row)), default=0)
    return [row[left:] or [""] for row in rows[top:]]
