"""Tell manifests and ifml's own tables from recordings, without reading a long recording to its end."""

import re
import zipfile
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from ifml.core.errors import IfmlError
from ifml.reading.workbooks.sheets import is_workbook
from ifml.storage.cohort import is_cohort
from ifml.storage.column_titles import standard_name
from ifml.storage.edited_tables import read_sheet

MANIFEST = "manifest"
_TELLING_COLUMNS = {
    "beat table": {"onset_s", "notch_s"},
    "summary": {"recording", "beats", "ok"},
    "comparison of groups": {"quantity", "reference", "difference"},
    MANIFEST: {"path"},
}
_LARGEST_WORKBOOK_BYTES = 4 << 20  # a workbook can only be read whole, and a larger one is hardly a manifest
_HEAD_BYTES, _HEAD_LINES = 8192, 12  # enough for a header with some titles above it
_ONLY_NUMBERS = re.compile(r"(?=.*\d)[-+.,;:|\s\"e\d]+")


def table_kind(path: Path) -> str | None:
    """None for a recording, a cohort, or a file that cannot be read: its reader will say why."""
    try:
        names = _column_names(path)
    except (OSError, IfmlError, KeyError, zipfile.BadZipFile, pa.ArrowException):
        return None
    return next((kind for kind, needed in _TELLING_COLUMNS.items() if needed <= names), None)


def lists_files(path: Path) -> bool:
    """Whether the first lines of a text file name several files that exist, as a manifest's do."""
    try:
        cells = _cells(_head_lines(path)) - {path.name}
        return sum((path.parent / cell).is_file() for cell in cells) > 1
    except OSError:
        return False


def _column_names(path: Path) -> set[str]:
    if path.suffix.lower() == ".parquet":
        return set() if is_cohort(path) else set(map(standard_name, pq.read_schema(path).names))
    if not is_workbook(path):
        return _names_in_text(path)
    if path.stat().st_size < _LARGEST_WORKBOOK_BYTES:
        return set(read_sheet(path))
    return _names_in_own_workbook(path)


def _head_lines(path: Path) -> list[str]:
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES).replace(b"\0", b"")  # without its zeros, UTF-16 reads as ASCII
    return head.decode("ascii", errors="ignore").splitlines()


def _cells(lines: list[str]) -> set[str]:
    return {cell.strip(" \"'") for line in lines[:_HEAD_LINES] for cell in re.split(r"[,;\t|]", line)}


def _names_in_text(path: Path) -> set[str]:
    lines = _head_lines(path)
    names = set(map(standard_name, _cells(lines)))
    # A recording's preamble may give a "Path" too, but rows of numbers follow it.
    mostly_numbers = sum(bool(_ONLY_NUMBERS.fullmatch(line.lower())) for line in lines) > len(lines) / 2
    return names - {"path"} if mostly_numbers else names


def _names_in_own_workbook(path: Path) -> set[str]:
    """The workbooks that ifml writes have their text inside the sheet, whose start can be read alone."""
    with zipfile.ZipFile(path) as book, book.open("xl/worksheets/sheet1.xml") as sheet:
        return set(re.findall(r"<t>(\w+)</t>", sheet.read(_HEAD_BYTES).decode(errors="ignore"))) - {"path"}
