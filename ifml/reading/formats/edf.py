"""EDF, EDF+ and BDF, continuous or not.

edfio maps or loads a whole file, so it is handed the header with a few data records at a time.
"""

import io
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from ifml.core.arrays import Floats
from ifml.core.errors import IfmlError
from ifml.reading.channel import Channel, Chunk
from ifml.reading.file_errors import defer_warning
from ifml.reading.limits import MAX_COLUMNS, MAX_SAMPLES, MAX_UNPACKED_BYTES, require_at_most

_CHUNK_BYTES = 1 << 21
_FIXED_BYTES = 256  # the header has this many, and as many again for each signal
_HEADER_SIZE, _RESERVED = slice(184, 192), slice(192, 236)
_RECORD_COUNT, _RECORD_DURATION, _SIGNAL_COUNT = slice(236, 244), slice(244, 252), slice(252, 256)
# The rest of the header gives each of these fields for all signals in turn. The numbers are their widths.
_SIGNAL_FIELDS = {
    "label": 16,
    "transducer": 80,
    "unit": 8,
    "physical_min": 8,
    "physical_max": 8,
    "digital_min": 8,
    "digital_max": 8,
    "prefiltering": 80,
    "samples_per_record": 8,
}
_CORNER = r"(?P<value>\d*[.,]?\d+)\s*"
_HIGHPASS = re.compile(
    rf"(?<![a-z])(?P<key>hpf?|high[ -]?pass(?: filter)?|lff|tc)\s*[:=]?\s*{_CORNER}(?P<unit>m?hz|m?s)?", re.I
)
_BANDPASS = re.compile(
    rf"(?P<key>^|bpf?|band[ -]?pass)\s*[:=]?\s*{_CORNER}(?:hz)?\s*-\s*[\d.,]+\s*(?P<unit>hz)", re.I
)


@dataclass(frozen=True)
class _File:
    path: Path
    header: bytes
    record_bytes: int
    records: int
    onset_bytes: slice | None  # where a record says when it starts, if there may be gaps

    def decode(self, records: bytes) -> Any:
        import edfio

        header = bytearray(self.header)
        _write(header, _RECORD_COUNT, b"%d" % (len(records) // self.record_bytes))
        read = edfio.read_bdf if _is_bdf(self.header) else edfio.read_edf
        return read(io.BytesIO(header + records), header_encoding="latin-1")


def has_signature(start: bytes) -> bool:
    fixed = start[:_FIXED_BYTES].replace(b"\0", b" ")
    is_versioned = fixed.startswith((b"0       ", b"\xffBIOSEMI"))
    return (
        is_versioned and b"\n" not in fixed and b"\r" not in fixed and fixed[_SIGNAL_COUNT].strip().isdigit()
    )


def channels(path: Path) -> list[Channel]:
    file = _open(path)
    return [
        Channel(
            name=signal.label.strip(),
            unit=signal.physical_dimension.strip() if _is_calibrated(signal) else "",
            chunks=partial(_chunks, file, at),
            fs=signal.sampling_frequency,
            highpass_hz=_highpass_hz(signal.prefiltering),
        )
        for at, signal in enumerate(file.decode(b"").signals)
    ]


def _is_bdf(header: bytes | bytearray) -> bool:
    return header.startswith(b"\xff")


def _open(path: Path) -> _File:
    with path.open("rb") as file:
        header = bytearray(file.read(_FIXED_BYTES).replace(b"\0", b" "))
        count = max(int(header[_SIGNAL_COUNT]), 0)
        require_at_most(count, MAX_COLUMNS, "signals")
        header += file.read(_FIXED_BYTES * count).replace(b"\0", b" ")
    if len(header) < _FIXED_BYTES * (count + 1):
        raise IfmlError("is cut short within its header; export it again")
    _mend_numbers(header, count)
    samples = [int(header[field]) for field in _fields("samples_per_record", count)]
    if min(samples, default=0) < 1:
        raise IfmlError("its header declares no signals, or one without samples; export it again")
    edges = [0, *(np.cumsum(samples) * (3 if _is_bdf(header) else 2)).tolist()]
    require_at_most(edges[-1], MAX_UNPACKED_BYTES, "bytes in a data record")
    records = (path.stat().st_size - len(header)) // edges[-1]
    count_field = header[_RECORD_COUNT].strip()  # -1 while a recorder is still writing
    if count_field.isdigit() and (declared := int(count_field)) != records:
        defer_warning("length", f"its header declares {declared} data records, but it holds {records}")
    annotations = [
        slice(*span)
        for label, span in zip(_fields("label", count), pairwise(edges), strict=True)
        if header[label].strip().endswith(b"DF Annotations")
    ]
    has_gaps = annotations and header[_RESERVED].startswith((b"EDF+D", b"BDF+D"))
    return _File(path, bytes(header), edges[-1], records, annotations[0] if has_gaps else None)


def _fields(name: str, count: int) -> list[slice]:
    """Where the header has one field, for each of `count` signals."""
    widths = list(_SIGNAL_FIELDS.values())
    first = _FIXED_BYTES + count * sum(widths[: list(_SIGNAL_FIELDS).index(name)])
    return [slice(*span) for span in pairwise(first + _SIGNAL_FIELDS[name] * at for at in range(count + 1))]


def _write(header: bytearray, field: slice, text: bytes | bytearray) -> None:
    header[field] = text.ljust(field.stop - field.start)


def _mend_numbers(header: bytearray, count: int) -> None:
    """Undo what a writer's regional settings did. edfio would give raw counts for such a header, silently."""
    _write(header, _HEADER_SIZE, b"%d" % len(header))
    for field in (_RECORD_DURATION, *_fields("physical_min", count), *_fields("physical_max", count)):
        _write(header, field, header[field].replace(b",", b"" if b"." in header[field] else b"."))
    for name in ("digital_min", "digital_max", "samples_per_record"):
        for field in _fields(name, count):
            ungrouped = re.sub(rb"(?<=\d)[.,](?=(?!000)\d{3}\s*$)", b"", header[field])
            _write(header, field, re.sub(rb"[.,]0*\s*$", b"", ungrouped))


def _is_calibrated(signal: Any) -> bool:
    try:
        spans = signal.physical_max - signal.physical_min, signal.digital_max - signal.digital_min
    except ValueError:
        return False
    return all(0 < abs(span) < math.inf for span in spans)


def _highpass_hz(prefiltering: str) -> float | None:
    """The corner in `HP:0.1Hz LP:75Hz`, as EDF+ writes it, or in a time constant or a pass band."""
    match = _HIGHPASS.search(prefiltering) or _BANDPASS.search(prefiltering.strip())
    if not match or not (value := float(match["value"].replace(",", "."))):
        return None
    unit = (match["unit"] or ("s" if match["key"].lower() == "tc" else "hz")).lower()
    value /= 1000 if unit.startswith("m") else 1
    return value if unit.endswith("hz") else 1 / (2 * math.pi * value)


def _chunks(file: _File, at: int) -> Iterator[Chunk]:
    described = file.decode(b"").signals[at]
    per_record, fs = described.samples_per_data_record, described.sampling_frequency
    require_at_most(file.records * per_record, MAX_SAMPLES, "samples")
    position = None
    for records in _records(file):
        values = _values(file.decode(records).signals[at], _is_bdf(file.header))
        if file.onset_bytes is None:
            yield Chunk(values)
            continue
        for index, record in enumerate(values.reshape(-1, per_record)):
            notes = records[index * file.record_bytes : (index + 1) * file.record_bytes][file.onset_bytes]
            start = round(float(notes.partition(b"\x14")[0].replace(b",", b".")) * fs)
            position = start if position is None else position
            if start < position - 1:
                raise IfmlError(
                    f"its data records overlap or go back in time at {start / fs:g} s; export it again"
                )
            missing = max(start - position, 0)
            yield Chunk(record, missing_before=missing)
            position += missing + per_record


def _values(signal: Any, is_bdf: bool) -> Floats:
    if not _is_calibrated(signal):
        defer_warning("scale", f"its header gives no usable scale for {signal.label}, so it is in raw counts")
        return signal.digital.astype(float)
    # The lowest number that can be stored marks a missing sample, if it lies outside the declared range.
    lowest = -(2**23) if is_bdf else -(2**15)
    is_marker = (signal.digital == lowest) & (min(signal.digital_min, signal.digital_max) > lowest)
    return np.where(is_marker, np.nan, signal.data)


def _records(file: _File) -> Iterator[bytes]:
    step = max(_CHUNK_BYTES // file.record_bytes, 1)
    with file.path.open("rb") as stream:
        stream.seek(len(file.header))
        for first in range(0, file.records, step):
            yield stream.read(min(step, file.records - first) * file.record_bytes)
