"""What the paths on a command line stand for: recordings, folders of them, manifests and cohorts."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from ifml.batch.table_kind import MANIFEST, table_kind
from ifml.core.errors import IfmlError
from ifml.reading.read import find_recordings, source_files
from ifml.storage.edited_tables import numbers, path_in, read_sheet

_MANIFEST_SETTINGS = ("path", "channel", "fs", "rate", "marks")


@dataclass(frozen=True)
class Input:
    """One recording or cohort, and how to read it. Paths are absolute, as other machines may open them."""

    name: str  # as the user wrote it
    path: Path
    channel: str | None = None
    fs: float | None = None
    marks: Path | None = None
    about: dict[str, str] = field(default_factory=dict)  # a manifest's subject, device and further columns

    @property
    def subject(self) -> str:
        return self.about.get("subject") or Path(self.path.name.removesuffix(".gz")).stem

    def files(self) -> list[Path]:
        return [*source_files(self.path), *([self.marks] if self.marks else [])]


def expand_inputs(
    paths: Iterable[Path], channel: str | None, fs: float | None, marks: Path | None
) -> list[Input]:
    """Each recording once, in the order given."""
    inputs: list[Input] = []
    for path in paths:
        plain = Input(str(path), path.absolute(), channel, fs)
        if path.is_dir():
            inputs += [replace(plain, name=str(file), path=file.absolute()) for file in _recordings_in(path)]
        else:
            inputs += _read_manifest(path, plain) if table_kind(path) == MANIFEST else [plain]
    inputs = _without_repeats(inputs)
    if marks is None:
        return inputs
    if len(inputs) > 1 and "recording" not in read_sheet(marks):
        raise IfmlError(
            f"{marks}: does not say which of {len(inputs)} inputs it marks; add a recording column"
        )
    return [replace(item, marks=marks.absolute()) for item in inputs]


def _recordings_in(folder: Path) -> list[Path]:
    """Manifests and earlier results often lie beside the recordings."""
    kinds = {file: table_kind(file) for file in find_recordings(folder)}
    for manifest in (file for file, kind in kinds.items() if kind == MANIFEST):
        warnings.warn(
            f"{manifest}: passed over; name it in place of the folder to use its columns", stacklevel=2
        )
    if None not in kinds.values():
        raise IfmlError(f"{folder}: holds no recordings of a known format")
    return [file for file, kind in kinds.items() if kind is None]


def _without_repeats(inputs: list[Input]) -> list[Input]:
    """A shell pattern names a WFDB record by each of its files, and a folder repeats a manifest's rows."""
    unique: dict[tuple[Path, str | None], Input] = {}
    for item in inputs:
        key = (source_files(item.path) or [item.path])[0].resolve(), item.channel
        first = unique.setdefault(key, item)
        if not (first.about or first.marks) and (item.about or item.marks):
            unique[key] = item
        elif (item.about or item.marks) and (item.about, item.marks) != (first.about, first.marks):
            raise IfmlError(f"{item.name}: has two manifest rows that disagree; correct or remove one")
    return list(unique.values())


def _read_manifest(path: Path, defaults: Input) -> list[Input]:
    sheet = read_sheet(path)
    if sheet.empty or (sheet["path"] == "").any():
        raise IfmlError(f"{path}: a manifest needs rows, each with the path of a recording")
    rate_column = next((name for name in ("fs", "rate") if name in sheet), None)
    rates = numbers(sheet, rate_column, path) if rate_column else np.full(len(sheet), np.nan)
    return [
        Input(
            name=str(path_in(path, row["path"])),
            path=path_in(path, row["path"]).absolute(),
            channel=row.get("channel") or defaults.channel,
            fs=defaults.fs if np.isnan(rate) else float(rate),
            marks=path_in(path, row["marks"]).absolute() if row.get("marks") else None,
            about={name: cell for name, cell in row.items() if name not in _MANIFEST_SETTINGS},
        )
        for row, rate in zip(sheet.to_dict("records"), rates, strict=True)
    ]
