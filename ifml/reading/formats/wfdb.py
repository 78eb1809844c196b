"""WFDB records, PhysioNet's format: single- or multi-segment, with each signal at its own rate."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ifml.core.errors import IfmlError
from ifml.reading.channel import Channel, Chunk
from ifml.reading.limits import MAX_COLUMNS, MAX_HEADER_BYTES, MAX_SAMPLES, require_at_most

_CHUNK_SAMPLES = 1 << 20  # of all signals together
_ABSENT = "~"


def header_of(path: Path) -> Path | None:
    """The header of the record that a path names: by its header, a signal file or its bare name."""
    if path.suffix == ".hea":
        return path
    if not path.exists():
        header = path.with_name(path.name + ".hea")
        return header if header.is_file() else None
    header = path.with_suffix(".hea")
    return header if header.is_file() and path in record_files(header) else None


def record_files(header: Path) -> list[Path]:
    """A record's header, segments and signal files. Read as plain lines, so that damage cannot stop it."""
    files, is_segmented = _listed(header)
    if is_segmented:
        files = [file for segment in files for file in (segment, *_listed(segment)[0])]
    return list(dict.fromkeys([header, *files]))


def _listed(header: Path) -> tuple[list[Path], bool]:
    try:
        with header.open(encoding="ascii", errors="ignore") as file:
            lines = file.read(MAX_HEADER_BYTES).splitlines()
    except OSError:
        return [], False
    record, *names = [line.split()[0] for line in lines if line.strip()[:1] not in ("", "#")] or [""]
    suffix = ".hea" if "/" in record else ""
    return [header.parent / (name + suffix) for name in names if name != _ABSENT], bool(suffix)


def channels(path: Path) -> list[Channel]:
    record = _read_header(path)
    if hasattr(record, "seg_name"):
        paths = [None if name == _ABSENT else path.with_name(f"{name}.hea") for name in record.seg_name]
        headers = {segment: _read_header(segment) for segment in dict.fromkeys(paths) if segment}
        segments = list(zip(paths, map(int, record.seg_len), strict=True))
    else:
        headers, segments = {path: record}, [(path, record.sig_len)]
    # The first header lists every signal, though one that only gives the layout has no real rates or units.
    with_samples = [headers[segment] for segment, frames in segments if segment and frames != 0]
    found = []
    for key in _keys(next(iter(headers.values()))):
        holder = next(header for header in [*with_samples, *headers.values()] if key in _keys(header))
        at = _keys(holder).index(key)
        per_frame = holder.samps_per_frame[at]
        chunks = partial(_chunks, segments, headers, key, per_frame)
        found.append(Channel(key[0] or f"signal {at}", holder.units[at] or "", chunks, record.fs * per_frame))
    return found


def _read_header(path: Path) -> Any:
    import wfdb

    if "::" in str(path):
        raise IfmlError("the wfdb library would take the :: in its path for a chain of URLs; rename it")
    require_at_most(path.stat().st_size, MAX_HEADER_BYTES, "bytes in its header")
    header = wfdb.rdheader(str(path.with_suffix("")))
    require_at_most(header.n_sig, MAX_COLUMNS, "signals")
    for counts in (getattr(header, "samps_per_frame", None), getattr(header, "skew", None)):
        require_at_most(sum(filter(None, counts or [])), _CHUNK_SAMPLES, "samples in a frame or a skew")
    return header


def _keys(header: Any) -> list[tuple[str | None, int]]:
    """Each signal's name, and how many before it have that name."""
    names = header.sig_name or []
    return [(name, names[:at].count(name)) for at, name in enumerate(names)]


def _chunks(
    segments: list[tuple[Path | None, Any]],
    headers: dict[Path, Any],
    key: tuple[str | None, int],
    per_frame: int,
) -> Iterator[Chunk]:
    require_at_most(sum(frames or 0 for _, frames in segments) * per_frame, MAX_SAMPLES, "samples")
    for path, frames in segments:
        if path is None or frames == 0 or key not in _keys(headers[path]):
            yield Chunk(np.empty(0), missing_before=frames * per_frame)
            continue
        at = _keys(headers[path]).index(key)
        if headers[path].samps_per_frame[at] != per_frame:
            raise IfmlError(f"{key[0]} changes its rate between segments; read the segments one by one")
        yield from _segment_chunks(path, headers[path], at, frames)


def _segment_chunks(path: Path, header: Any, at: int, frames: int | None) -> Iterator[Chunk]:
    import wfdb

    read = partial(wfdb.rdrecord, str(path.with_suffix("")), channels=[at], smooth_frames=False)
    # Format 8 stores differences, so it cannot be entered midway; nor can a record of unstated length.
    if frames is None or header.sig_len is None or header.fmt[at] == "8":
        require_at_most(
            path.with_name(header.file_name[at]).stat().st_size, MAX_SAMPLES, "bytes to read at once"
        )
        yield Chunk(read().e_p_signal[0])
        return
    step = _CHUNK_SAMPLES // sum(header.samps_per_frame)
    for first in range(0, frames, step):
        yield Chunk(read(sampfrom=first, sampto=min(first + step, frames)).e_p_signal[0])
