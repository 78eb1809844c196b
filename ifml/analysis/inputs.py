"""What the paths on a command line stand for: recordings, folders of them, manifests and cohorts."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from ifml.core.errors import IfmlError
from ifml.io.cohort import is_cohort
from ifml.io.read import find_recordings, source_files
from ifml.io.readers.excel import is_workbook
from ifml.io.sheet import numbers, read_sheet

_MANIFEST_SETTINGS = ("path", "channel", "fs", "rate", "marks")
_OTHER_TABLES = ({"path"}, {"onset_s", "notch_s"}, {"recording", "beats", "ok"})
_LARGEST_MANIFEST_WORKBOOK = 4 << 20


@dataclass(frozen=True)
class Input:
    """One recording or cohort, and how to read it. Paths are absolute, as other machines may open them."""

    name: str  # as the user wrote it
    path: Path
    channel: str | None = None
    fs: float | None = None
    marks: Path | None = None
    about: dict[str, str] = field(default_factory=dict)  # a manifest's subject, device and further columns

    def files(self) -> list[Path]:
        return [*source_files(self.path), *([self.marks] if self.marks else [])]


def expand_inputs(
    paths: Iterable[Path], channel: str | None, fs: float | None, marks: Path | None
) -> list[Input]:
    """Each recording once, in the order given. A manifest's own cells come before the other arguments."""
    inputs: list[Input] = []
    for path in paths:
        plain = Input(str(path), path.absolute(), channel, fs, marks and marks.absolute())
        if path.is_dir():
            # Manifests and earlier results often lie beside the recordings.
            found = [
                file
                for file in find_recordings(path)
                if not any(map(_header(file).issuperset, _OTHER_TABLES))
            ]
            if not found:
                raise IfmlError(f"{path}: holds no recordings of a known format")
            inputs += [replace(plain, name=str(file), path=file.absolute()) for file in found]
        else:
            inputs += _read_manifest(path, plain) if "path" in _header(path) else [plain]
    # A shell pattern names a WFDB record by each of its files.
    unique: dict[object, Input] = {}
    for item in inputs:
        unique.setdefault(((item.files() or [item.path])[0].resolve(), item.channel, item.marks), item)
    return list(unique.values())


def _read_manifest(path: Path, defaults: Input) -> list[Input]:
    sheet = read_sheet(path)
    if sheet.empty or (sheet["path"] == "").any():
        raise IfmlError(f"{path}: a manifest needs rows, each with the path of a recording")
    rate_column = next((name for name in ("fs", "rate") if name in sheet), None)
    rates = numbers(sheet, rate_column, path) if rate_column else np.full(len(sheet), np.nan)

    def beside_manifest(cell: str) -> Path:
        return path.parent / Path(cell.replace("\\", "/")).expanduser()

    return [
        Input(
            name=str(beside_manifest(row["path"])),
            path=beside_manifest(row["path"]).absolute(),
            channel=row.get("channel") or defaults.channel,
            fs=defaults.fs if np.isnan(rate) else float(rate),
            marks=beside_manifest(row["marks"]).absolute() if row.get("marks") else defaults.marks,
            about={name: cell for name, cell in row.items() if name not in _MANIFEST_SETTINGS},
        )
        for row, rate in zip(sheet.to_dict("records"), rates, strict=True)
    ]


def _header(path: Path) -> set[str]:
    """The cells at the top of a table, found without reading a long recording. Empty for a cohort."""
    try:
        if path.suffix.lower() == ".parquet":
            return set() if is_cohort(path) else {name.lower() for name in pq.read_schema(path).names}
        if is_workbook(path):
            return set(read_sheet(path)) if path.stat().st_size < _LARGEST_MANIFEST_WORKBOOK else set()
        with path.open("rb") as file:
            top = file.read(4096).replace(b"\0", b"").decode("ascii", errors="ignore").lower()
    except (OSError, IfmlError, pa.ArrowException):
        return set()  # its reader will say what is wrong
    rows = [{cell.strip(" \"'\xa0") for cell in re.split(r"[,;\t|]", line)} for line in top.splitlines()[:12]]
    # A recording's preamble may say "Path;C:\data", which is no header.
    return set().union(*(row for row in rows if not any(re.search(r"[\\/].*[\\/.]", cell) for cell in row)))
