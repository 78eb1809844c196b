"""EDF, EDF+ and BDF, continuous or not.

edfio maps or loads a whole file, so it is handed the header with a few data records at a time.
"""

import io
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from ifml.core.errors import IfmlError
from ifml.reading.channel import Channel, Chunk
from ifml.reading.file_errors import defer_warning
from ifml.reading.limits import MAX_COLUMNS, MAX_SAMPLES, MAX_UNPACKED_BYTES, require_at_most

_CHUNK_BYTES = 1 << 21
_FIXED_BYTES = 256  # the header has this many, and as many again for each signal
_RESERVED, _RECORD_COUNT, _SIGNAL_COUNT = slice(192, 236), slice(236, 244), slice(252, 256)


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
        header[_RECORD_COUNT] = b"%-8d" % (len(records) // self.record_bytes)
        read = edfio.read_bdf if _is_bdf(self.header) else edfio.read_edf
        return read(io.BytesIO(header + records), header_encoding="latin-1")


def channels(path: Path) -> list[Channel]:
    file = _open(path)
    return [
        Channel(
            signal.label.strip(),
            signal.physical_dimension.strip(),
            partial(_chunks, file, at),
            signal.sampling_frequency,
        )
        for at, signal in enumerate(file.decode(b"").signals)
    ]


def _is_bdf(header: bytes) -> bool:
    return header.startswith(b"\xff")


def _open(path: Path) -> _File:
    with path.open("rb") as file:
        header = file.read(_FIXED_BYTES)
        count = int(header[_SIGNAL_COUNT])
        require_at_most(count, MAX_COLUMNS, "signals")
        header += file.read(_FIXED_BYTES * max(count, 0))
    # The header gives every signal's label, then further fields, then every signal's samples a record.
    labels = [header[_FIXED_BYTES + 16 * at :][:16].strip() for at in range(count)]
    samples = [int(header[_FIXED_BYTES + 216 * count + 8 * at :][:8]) for at in range(count)]
    if min(samples, default=0) < 1:
        raise IfmlError("its header declares no signals, or one without samples; export it again")
    edges = [0, *(np.cumsum(samples) * (3 if _is_bdf(header) else 2)).tolist()]
    require_at_most(edges[-1], MAX_UNPACKED_BYTES, "bytes in a data record")
    records = (path.stat().st_size - len(header)) // edges[-1]
    declared = int(header[_RECORD_COUNT])
    if declared not in (-1, records):
        defer_warning("length", f"its header declares {declared} data records, but it holds {records}")
    notes = [
        slice(*span)
        for label, span in zip(labels, pairwise(edges), strict=True)
        if label.endswith(b"DF Annotations")
    ]
    is_discontinuous = header[_RESERVED].startswith((b"EDF+D", b"BDF+D"))
    return _File(path, header, edges[-1], records, notes[0] if notes and is_discontinuous else None)


def _chunks(file: _File, at: int) -> Iterator[Chunk]:
    described = file.decode(b"").signals[at]
    per_record, fs = described.samples_per_data_record, described.sampling_frequency
    require_at_most(file.records * per_record, MAX_SAMPLES, "samples")
    position = None
    for records in _records(file):
        values = file.decode(records).signals[at].data
        if file.onset_bytes is None:
            yield Chunk(values)
            continue
        for index, record in enumerate(values.reshape(-1, per_record)):
            notes = records[index * file.record_bytes : (index + 1) * file.record_bytes][file.onset_bytes]
            start = round(float(notes.partition(b"\x14")[0]) * fs)
            position = start if position is None else position
            if start < position - 1:
                raise IfmlError(
                    f"its data records overlap or go back in time at {start / fs:g} s; export it again"
                )
            missing = max(start - position, 0)
            yield Chunk(record, missing_before=missing)
            position += missing + per_record


def _records(file: _File) -> Iterator[bytes]:
    step = max(_CHUNK_BYTES // file.record_bytes, 1)
    with file.path.open("rb") as stream:
        stream.seek(len(file.header))
        for first in range(0, file.records, step):
            yield stream.read(min(step, file.records - first) * file.record_bytes)
