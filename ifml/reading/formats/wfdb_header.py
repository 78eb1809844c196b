"""The header of a WFDB record, PhysioNet's format, and the files that belong to the record.

The wfdb library's own parser stops at a date that it cannot read, and misreads an accent or a decimal comma
without a word. Only the fields that the samples need are read here.
"""

import re
from dataclasses import dataclass
from pathlib import Path

from ifml.core.errors import IfmlError
from ifml.reading.limits import MAX_COLUMNS, MAX_HEADER_BYTES, require_at_most

NO_FILE = "~"  # stands for a segment or a signal without samples
_DEFAULT_FS, _DEFAULT_GAIN, _DEFAULT_UNIT = 250.0, 200.0, "mV"  # as the format defines them
_NUMBER = r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d+)?"
_RECORD_LINE = re.compile(
    rf"(?P<name>[^\s/]+)(?:/(?P<segments>\d+))?\s+(?P<signals>\d+)"
    rf"(?:\s+(?P<fs>{_NUMBER})(?:[/(]\S*)?(?:\s+(?P<frames>\d+))?(?:\s.*)?)?"
)
_SIGNAL_LINE = re.compile(
    r"(?P<file>\S+)\s+(?P<format>\d+)(?:x(?P<per_frame>\d+))?(?::(?P<skew>\d+))?(?:\+(?P<offset>\d+))?"
    rf"(?:\s+(?P<gain>{_NUMBER})(?:\((?P<baseline>-?\d+)\))?(?:/(?P<unit>mm Hg|\S*))?"
    r"(?:\s+\d+(?:\s+(?P<zero>-?\d+)(?:\s+(?P<first>-?\d+)(?:\s+-?\d+(?:\s+\d+)?)?)?)?)?)?"
    r"(?:\s+(?P<name>.*))?"
)
_SEGMENT_LINE = re.compile(r"(?P<name>\S+)\s+(?P<frames>\d+)(?:\s.*)?")
_SNIFFED_BYTES = 1024  # hold the record line and the first signal's


@dataclass(frozen=True)
class Signal:
    name: str
    unit: str
    file: str
    format: str
    per_frame: int  # samples in each frame, which is one tick of the record's rate
    skew: int
    byte_offset: int
    gain: float
    baseline: int
    first_value: int


@dataclass(frozen=True)
class Segment:
    header: Path | None  # None for a gap
    frames: int


@dataclass(frozen=True)
class Header:
    """A record has either signals or segments, each of which has a header of its own."""

    path: Path
    fs: float
    frames: int | None  # None if the header does not say
    signals: list[Signal]
    segments: list[Segment]


def read_header(path: Path) -> Header:
    require_at_most(path.stat().st_size, MAX_HEADER_BYTES, "bytes in its header")
    first, *lines = _lines(path) or [""]
    record = _match(_RECORD_LINE, first, path)
    fs, frames = _number(record["fs"]) or _DEFAULT_FS, int(record["frames"] or 0) or None
    require_at_most(int(record["signals"]), MAX_COLUMNS, "signals")
    count = int(record["segments"] or record["signals"])
    if len(lines) < count:
        raise IfmlError(f"{path.name} is cut short: it describes {len(lines)} of {count} signals or segments")
    if not record["segments"]:
        return Header(path, fs, frames, [_signal(line, path) for line in lines[:count]], [])
    entries = [_match(_SEGMENT_LINE, line, path) for line in lines[:count]]
    segments = [Segment(_segment_header(path, entry["name"]), int(entry["frames"])) for entry in entries]
    return Header(path, fs, frames, [], segments)


def header_of(path: Path) -> Path | None:
    """The header of the record that a path names: by its header, a signal file or its bare name."""
    if path.suffix.lower() == ".hea":
        return path
    if not path.is_file():
        header = beside(path, path.name + ".hea")
        return header if header.is_file() else None
    header = beside(path, path.stem + ".hea")
    if header.is_file() and path in record_files(header):
        return header
    return path if _is_header(path) else None


def record_files(header: Path) -> list[Path]:
    """A record's header, segments and signal files. Read as plain lines, so that damage cannot stop it."""
    files, is_segmented = _listed(header)
    if is_segmented:
        files = [file for segment in files for file in (segment, *_listed(segment)[0])]
    return list(dict.fromkeys([header, *files]))


def info_file_of(path: Path) -> Path | None:
    """The description that wfdb2mat prints, and that PhysioNet offers beside a .mat file."""
    if path.suffix.lower() != ".mat":
        return None
    info = beside(path, path.stem + ".info")
    return info if info.is_file() else None


def beside(path: Path, name: str) -> Path:
    """The file of that name in the same folder. Copies from old disks have their names in capitals."""
    stem, dot, suffix = name.rpartition(".")
    spellings = (name, stem + dot + suffix.upper(), name.upper(), name.lower())
    files = [path.parent / spelling for spelling in spellings]
    return next((file for file in files if _exists(file)), files[0])


def _exists(file: Path) -> bool:
    try:
        return file.exists()
    except OSError:  # a name that is too long, from a damaged header
        return False


def _is_header(path: Path) -> bool:
    """Whether a file of another name, such as a browser's `a.hea.txt`, describes signal files beside it."""
    try:
        first, second, *_ = [*_lines(path, _SNIFFED_BYTES), "", ""]
    except OSError:  # whoever reads the file will say why it cannot be opened
        return False
    signal = _RECORD_LINE.fullmatch(first) and _SIGNAL_LINE.fullmatch(second)
    file = signal["file"] if signal else ""
    return bool(re.search(r"\.[A-Za-z]+$", file)) and _exists(beside(path, file))


def _lines(header: Path, most_bytes: int = MAX_HEADER_BYTES) -> list[str]:
    """The lines that are neither blank nor comments."""
    with header.open("rb") as file:
        content = file.read(most_bytes)
    try:
        text = content.decode("utf-8-sig")
    except UnicodeDecodeError:
        text = content.decode("cp1252", "replace")
    lines = (line.strip(" \t\0\x1a") for line in text.splitlines())
    return [line for line in lines if line.strip() and not line.startswith("#")]


def _listed(header: Path) -> tuple[list[Path], bool]:
    """The files that a header names, and whether they are the headers of segments."""
    try:
        record, *names = [line.split()[0] for line in _lines(header)] or [""]
    except (OSError, ValueError):
        return [], False
    suffix = ".hea" if "/" in record else ""
    return [beside(header, name + suffix) for name in dict.fromkeys(names) if name != NO_FILE], bool(suffix)


def _segment_header(record: Path, name: str) -> Path | None:
    return None if name == NO_FILE else beside(record, name + ".hea")


def _signal(line: str, header: Path) -> Signal:
    fields = _match(_SIGNAL_LINE, line, header)
    gain, zero = _number(fields["gain"]), int(fields["zero"] or 0)
    return Signal(
        name=(fields["name"] or "").strip(),
        unit=(fields["unit"] or _DEFAULT_UNIT) if gain else "",  # a gain of zero means uncalibrated
        file=fields["file"],
        format=fields["format"],
        per_frame=int(fields["per_frame"] or 1) or 1,
        skew=int(fields["skew"] or 0),
        byte_offset=int(fields["offset"] or 0),
        gain=gain or _DEFAULT_GAIN,
        baseline=int(fields["baseline"] or zero),
        first_value=int(fields["first"] or zero),
    )


def _match(pattern: re.Pattern[str], line: str, header: Path) -> re.Match[str]:
    if match := pattern.fullmatch(line[:_SNIFFED_BYTES]):
        return match
    raise IfmlError(f"{header.name} is damaged, or no WFDB header: it has the line {line[:60]!r}")


def _number(text: str | None) -> float:
    return float((text or "0").replace(",", "."))
