"""What the paths on a command line stand for: recordings, folders of them, manifests and cohorts."""

import glob
import math
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

from ifml.batch.marks_choice import MarksChoice
from ifml.batch.table_kind import MANIFEST, lists_files, table_kind
from ifml.core.errors import IfmlError
from ifml.reading.read import find_recordings, source_files
from ifml.storage.manifest import read_manifest


@dataclass(frozen=True)
class Preparation:
    """How a recording is cleaned, and which stretch of it is analysed."""

    highpass_hz: float | None = None
    detrend: bool = False
    start_s: float | None = None
    stop_s: float | None = None

    def __post_init__(self) -> None:
        for name, value in (("highpass", self.highpass_hz), ("start", self.start_s), ("stop", self.stop_s)):
            if value is not None and not 0 <= value < math.inf:
                raise IfmlError(f"{name} is {value:g}; it must be a number from 0")
        if self.stop_s is not None and self.stop_s <= (self.start_s or 0):
            raise IfmlError(f"stop is {self.stop_s:g} s; it must come after start, {self.start_s or 0:g} s")
        # A cut-off of 0 Hz is no filter. A manifest can exempt a row from --highpass that way.
        object.__setattr__(self, "highpass_hz", self.highpass_hz or None)

    @property
    def stretch(self) -> str:
        """The chosen stretch in words; empty for the whole recording."""
        if self.stop_s is None:
            return f"from {self.start_s:g} s" if self.start_s else ""
        return f"{self.start_s or 0:g} to {self.stop_s:g} s"


AS_RECORDED = Preparation()


@dataclass(frozen=True)
class Input:
    """One recording or cohort, and how to read it. Paths are absolute, as other machines may open them."""

    name: str  # as the user wrote it
    path: Path
    channel: str | None = None
    fs: float | None = None
    marks: Path | None = None
    about: dict[str, str] = field(default_factory=dict)  # a manifest's subject, device and further columns
    preparation: Preparation = AS_RECORDED

    @property
    def subject(self) -> str:
        return self.about.get("subject") or Path(self.path.name.removesuffix(".gz")).stem

    @property
    def title(self) -> str:
        """The name for messages, where it must tell two stretches of one file apart."""
        return f"{self.name} ({self.preparation.stretch})" if self.preparation.stretch else self.name

    def files(self) -> list[Path]:
        return [*source_files(self.path), *([self.marks] if self.marks else [])]


def expand_inputs(
    paths: Iterable[Path],
    channel: str | None,
    fs: float | None,
    beats: Path | None,
    preparation: Preparation = AS_RECORDED,
    ignore_marks: bool = False,
) -> list[Input]:
    """Each recording once, in the order given, with the file of marks that applies to it."""
    inputs: list[Input] = []
    for path in _with_patterns_expanded(paths):
        plain = Input(str(path), path.absolute(), channel, fs, preparation=preparation)
        if path.is_dir():
            inputs += [replace(plain, name=str(file), path=file.absolute()) for file in _recordings_in(path)]
        elif table_kind(path) == MANIFEST:
            inputs += _listed_in(path, plain)
        else:
            if lists_files(path):
                warnings.warn(
                    f"{path}: lists other files; if it is a manifest, call their column `path`", stacklevel=2
                )
            inputs.append(plain)
    inputs = _without_repeats(inputs)
    if ignore_marks:
        if beats:
            raise IfmlError(
                "--beats supplies marks and --ignore-marks refuses them; leave out one of the two"
            )
        return [replace(item, marks=None) for item in inputs]
    choice = MarksChoice(beats, [(item.path, item.channel) for item in inputs])
    return [replace(item, marks=choice.marks_of(item.path, item.channel, item.marks)) for item in inputs]


def _with_patterns_expanded(paths: Iterable[Path]) -> Iterator[Path]:
    """The shells of Windows leave a pattern such as `*.csv` to the program."""
    for path in paths:
        is_pattern = any(sign in str(path) for sign in "*?") and not path.exists()
        pattern = str(path).replace("[", "[[]")  # brackets are common in names, and no wildcard on Windows
        matches = sorted(glob.glob(pattern)) if is_pattern else []  # noqa: PTH207 (the pattern may be absolute)
        yield from [Path(match) for match in matches] or [path]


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


def _listed_in(manifest: Path, defaults: Input) -> Iterator[Input]:
    for number, row in enumerate(read_manifest(manifest), 1):
        try:
            preparation = replace(defaults.preparation, **row.preparation)
        except IfmlError as error:
            raise IfmlError(f"{manifest}: in row {number} below the header, {error}") from None
        yield Input(
            name=str(row.path),
            path=row.path.absolute(),
            channel=row.channel or defaults.channel,
            fs=defaults.fs if row.fs is None else row.fs,
            marks=row.marks and row.marks.absolute(),
            about=row.about,
            preparation=preparation,
        )


def _without_repeats(inputs: list[Input]) -> list[Input]:
    """A shell pattern names a WFDB record by each of its files, and a folder repeats a manifest's rows."""
    signals = [((source_files(item.path) or [item.path])[0].resolve(), item.channel) for item in inputs]
    described = {signal for signal, item in zip(signals, inputs, strict=True) if item.about or item.marks}
    unique: dict[object, Input] = {}
    for signal, item in zip(signals, inputs, strict=True):
        if item.about or item.marks or signal not in described:
            first = unique.setdefault((signal, item.preparation), item)
            if (item.about, item.marks) != (first.about, first.marks):
                raise IfmlError(f"{item.title}: has two manifest rows that disagree; correct or remove one")
    return list(unique.values())
