"""Tell manifests and ifml's own tables from recordings, without reading a long recording to its end."""

import re
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from ifml.core.errors import IfmlError
from ifml.reading.workbooks.sheets import is_workbook
from ifml.storage.cohort import is_cohort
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
    except (OSError, IfmlError, pa.ArrowException):
        return None
    return next((kind for kind, needed in _TELLING_COLUMNS.items() if needed <= names), None)


def _column_names(path: Path) -> set[str]:
    if path.suffix.lower() == ".parquet":
        return set() if is_cohort(path) else {name.lower() for name in pq.read_schema(path).names}
    if is_workbook(path):
        return set(read_sheet(path)) if path.stat().st_size < _LARGEST_WORKBOOK_BYTES else set()
    with path.open("rb") as file:
        lines = (
            file.read(_HEAD_BYTES).replace(b"\0", b"").decode("ascii", errors="ignore").lower().splitlines()
        )
    cells = {cell.strip(" \"'") for line in lines[:_HEAD_LINES] for cell in re.split(r"[,;\t|]", line)}
    # A recording's preamble may give a "Path" too, but rows of numbers follow it.
    mostly_numbers = sum(bool(_ONLY_NUMBERS.fullmatch(line)) for line in lines) > len(lines) / 2
    return cells - {"path"} if mostly_numbers else cells
