"""WFDB records, PhysioNet's format: single- or multi-segment, with each signal at its own rate."""

from collections.abc import Iterator
from fractions import Fraction
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ifml.core.arrays import Floats
from ifml.core.errors import IfmlError
from ifml.reading.channel import Channel, Chunk
from ifml.reading.channels.selection import Rank, pressure_rank
from ifml.reading.channels.titles import unit_factor
from ifml.reading.file_errors import defer_warning
from ifml.reading.formats.wfdb_header import NO_FILE, Header, Segment, Signal, beside, read_header
from ifml.reading.limits import MAX_SAMPLES, require_at_most

_CHUNK_SAMPLES = 1 << 20  # of all signals together
_DIFFERENCES = "8"  # this format stores the steps between samples, so it cannot be entered midway
_NO_SAMPLES = "0"


class _Storage(NamedTuple):
    bits: int  # the lowest number of this many bits marks a missing sample
    bytes_per_sample: Fraction | None  # None if the file is compressed with FLAC


_STORAGE = {
    **dict.fromkeys((_DIFFERENCES, "80"), _Storage(8, Fraction(1))),
    **dict.fromkeys(("310", "311"), _Storage(10, Fraction(4, 3))),
    "212": _Storage(12, Fraction(3, 2)),
    **dict.fromkeys(("16", "61", "160"), _Storage(16, Fraction(2))),
    "24": _Storage(24, Fraction(3)),
    "32": _Storage(32, Fraction(4)),
    **{f"5{bits:02}": _Storage(bits, None) for bits in (8, 16, 24)},
}


class _Record(NamedTuple):
    fs: float
    segments: list[Segment]
    headers: dict[Path, Header]  # of the segments; the first lists every signal
    is_fixed: bool  # every segment has the same signals, in the same order


def channels(path: Path) -> list[Channel]:
    if "::" in str(path):
        raise IfmlError("the wfdb library would take the :: in its path for a chain of URLs; rename it")
    header = read_header(path)
    segments = header.segments or [Segment(path, header.frames or 0)]
    files = dict.fromkeys(segment.header for segment in segments if segment.header)
    headers = {file: read_header(file) if header.segments else header for file in files}
    record = _Record(header.fs, segments, headers, is_fixed=segments[0].frames > 0)
    if not headers:
        return []
    # A header that only gives the layout has no real rates or units, so they come from the first samples.
    layout = next(iter(headers.values()))
    holders = [headers[segment.header] for segment in segments if segment.header and segment.frames]
    found = []
    for number in range(len(layout.signals)):
        places = ((holder, _position(record, number, holder)) for holder in [*holders, layout])
        signal = next(holder.signals[at] for holder, at in places if at is not None)
        chunks = partial(_chunks, record, number, signal)
        found.append(
            Channel(signal.name or f"signal {number}", signal.unit, chunks, header.fs * signal.per_frame)
        )
    return found


def _position(record: _Record, number: int, segment: Header) -> int | None:
    """Where a segment has the record's signal of that number: by name, or by place if that is fixed."""
    wanted, names = (
        [s.name for s in header.signals] for header in (next(iter(record.headers.values())), segment)
    )
    namesakes = [at for at, name in enumerate(names) if name == wanted[number]]
    earlier = wanted[:number].count(wanted[number])
    if earlier < len(namesakes):
        return namesakes[earlier]
    return number if record.is_fixed and len(names) == len(wanted) and names[number] not in wanted else None


def _chunks(record: _Record, number: int, first: Signal) -> Iterator[Chunk]:
    require_at_most(
        sum(segment.frames for segment in record.segments) * first.per_frame, MAX_SAMPLES, "samples"
    )
    is_segmented = len(record.segments) > 1
    for segment in record.segments:
        header = record.headers[segment.header] if segment.header else None
        at = _position(record, number, header) if header and (segment.frames or not is_segmented) else None
        if header is None or at is None or not _has_samples(header.signals[at]):
            yield Chunk(np.empty(0), missing_before=segment.frames * first.per_frame)
            continue
        factor = _check_continuity(first, header.signals[at], record.fs, header)
        frames = _frames(header, at, segment.frames)
        for values in _read_signal(header, at, frames):
            yield Chunk(values * factor)
        if is_segmented:  # later segments keep their times
            yield Chunk(np.empty(0), missing_before=(segment.frames - frames) * first.per_frame)


def _has_samples(signal: Signal) -> bool:
    return signal.file != NO_FILE and signal.format != _NO_SAMPLES


def _check_continuity(first: Signal, later: Signal, fs: float, segment: Header) -> float:
    """The factor that brings a later segment's samples to the unit of the first."""
    where = f"in segment {segment.path.stem}"
    if later.per_frame != first.per_frame or not np.isclose(segment.fs, fs):
        raise IfmlError(f"{first.name} changes its rate {where}; read the segments one by one")
    if later.name != first.name and pressure_rank(later.name, later.unit) != Rank.ARTERIAL:
        defer_warning("name", f"{first.name} is called {later.name} {where}, and was taken to go on there")
    factor = unit_factor(later.unit, first.unit)
    change = f"{first.name} changes its unit from {first.unit or 'none'} to {later.unit or 'none'} {where}"
    if factor is None:
        raise IfmlError(f"{change}; read the segments one by one")
    if factor != 1:
        defer_warning("unit", f"{change}; all samples were converted to {first.unit}")
    return factor


def _frames(header: Header, at: int, declared: int) -> int:
    """How many frames to read: as declared, unless that is zero (unknown) or more than the file holds."""
    signal = header.signals[at]
    in_file = [other for other in header.signals if other.file == signal.file]
    per_frame = sum(other.per_frame for other in in_file)
    for count in (per_frame, sum(other.skew for other in in_file)):
        require_at_most(count, _CHUNK_SAMPLES, "samples in a frame or a skew")
    if signal.format not in _STORAGE:
        raise IfmlError(f"its signals are stored in format {signal.format}, which WFDB does not define")
    file, bytes_per_sample = beside(header.path, signal.file), _STORAGE[signal.format].bytes_per_sample
    size = file.stat().st_size
    if bytes_per_sample:
        held = max((size - in_file[0].byte_offset) // (bytes_per_sample * per_frame), 0)
    else:
        import soundfile

        held = max(soundfile.info(str(file)).frames - in_file[0].byte_offset, 0) // signal.per_frame
    if held < declared:
        defer_warning("length", f"its header declares {declared} samples, but {file.name} holds {held}")
    frames = min(declared or held, held)
    require_at_most(frames * signal.per_frame, MAX_SAMPLES, "samples")
    return frames


def _read_signal(header: Header, at: int, frames: int) -> Iterator[Floats]:
    # The library's public functions all parse the header again, and fail on what was passed over here.
    from wfdb.io._signal import _rd_segment

    signal = header.signals[at]
    in_file = [other for other in header.signals if other.file == signal.file]
    place = sum(other.file == signal.file for other in header.signals[:at])
    file = beside(header.path, signal.file)
    step = _CHUNK_SAMPLES // sum(other.per_frame for other in in_file)
    if signal.format == _DIFFERENCES:
        require_at_most(file.stat().st_size, MAX_SAMPLES, "bytes to read at once")
        step = max(frames, 1)
    for first in range(0, frames, step):
        (digital,) = _rd_segment(
            file_name=[file.name] * len(in_file),
            dir_name=str(file.parent),
            pn_dir=None,
            fmt=[signal.format] * len(in_file),
            n_sig=len(in_file),
            sig_len=frames,
            byte_offset=[other.byte_offset for other in in_file],
            samps_per_frame=[other.per_frame for other in in_file],
            skew=[other.skew for other in in_file],
            init_value=[other.first_value for other in in_file],
            sampfrom=first,
            sampto=min(first + step, frames),
            channels=[place],
            ignore_skew=False,
        )
        values = (digital.astype(float) - signal.baseline) / signal.gain
        if signal.format != _DIFFERENCES:
            values[digital == -(2 ** (_STORAGE[signal.format].bits - 1))] = np.nan
        yield values
