"""Tell a file's format from its content, and from its name only where the content has no signature."""

import gzip
import zipfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from ifml.core.errors import IfmlError
from ifml.reading.channel import Channel
from ifml.reading.file_errors import require_file
from ifml.reading.formats import (
    biopac,
    delimited_text,
    edf,
    matlab,
    npy,
    parquet,
    vital,
    wfdb,
    wfdb_header,
    workbook,
)
from ifml.reading.text.encodings import GZIP_SIGNATURE, SNIFFED_BYTES, is_text
from ifml.reading.workbooks import sheets


class Format(NamedTuple):
    name: str
    channels: Callable[[Path], list[Channel]]
    suffixes: tuple[str, ...]


_TEXT_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".asc", ".tab")
_TEXT = Format("text", delimited_text.channels, (*_TEXT_SUFFIXES, *(f"{end}.gz" for end in _TEXT_SUFFIXES)))
_BIOPAC = Format("BIOPAC", biopac.channels, (".acq",))
_EDF = Format("EDF or BDF", edf.channels, (".edf", ".bdf", ".rec"))
_MATLAB = Format("MATLAB", matlab.channels, (".mat",))
_NUMPY = Format("NumPy", npy.channels, (".npy", ".npz"))
_PARQUET = Format("Parquet", parquet.channels, (".parquet", ".pq"))
_VITAL = Format("Vital Recorder", vital.channels, (".vital",))
_WFDB = Format("WFDB", wfdb.channels, (".hea",))
_WORKBOOK = Format("workbook", workbook.channels, sheets.SUFFIXES)
_FORMATS = (_TEXT, _BIOPAC, _EDF, _MATLAB, _NUMPY, _PARQUET, _VITAL, _WFDB, _WORKBOOK)
SUFFIXES = tuple(suffix for known in _FORMATS for suffix in known.suffixes)


def identify(path: Path) -> tuple[Format, Path]:
    """A recording's format, and the file to open: for WFDB, its header."""
    header = None if path.is_dir() else wfdb_header.header_of(path)
    require_file(header or path)
    if header:
        return _WFDB, header
    with path.open("rb") as file:
        start = file.read(SNIFFED_BYTES)
    if signed := _by_signature(path, start):
        return signed, path
    # Devices often write plain text and call it .xls or .mat.
    if is_text(start):
        return _TEXT, path
    named = [known for known in _FORMATS if known is not _TEXT and path.suffix.lower() in known.suffixes]
    return (named[0] if named else _BIOPAC if biopac.has_signature(start) else _TEXT), path


def _by_signature(path: Path, start: bytes) -> Format | None:
    if start.startswith(GZIP_SIGNATURE):
        with suppress(EOFError), gzip.open(path) as file:
            return _VITAL if file.read(len(vital.SIGNATURE)) == vital.SIGNATURE else _TEXT
    if sheets.is_workbook(path):
        return _WORKBOOK
    if start.startswith(sheets.ZIP_SIGNATURE):
        with zipfile.ZipFile(path) as archive:
            if not any(name.endswith(".npy") for name in archive.namelist()):
                raise IfmlError("is an archive, but no workbook and no .npz file; unpack it first")
        return _NUMPY
    signatures = {
        _EDF: edf.has_signature(start),
        _MATLAB: matlab.has_signature(start),
        _NUMPY: start.startswith(npy.SIGNATURE),
        _PARQUET: parquet.has_signature(start),
    }
    return next((known for known, matches in signatures.items() if matches), None)
