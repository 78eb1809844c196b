"""Vital Recorder files."""

import gzip
import io
from collections.abc import Iterator
from contextlib import redirect_stdout
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ifml.core.errors import IfmlError
from ifml.core.extras import import_extra
from ifml.reading.channel import Channel, Chunk
from ifml.reading.file_errors import defer_warning
from ifml.reading.limits import MAX_UNPACKED_BYTES, require_at_most

_WAVEFORM = 1
_FLOAT_FORMATS = (1, 2)  # the others are integers, with a gain and an offset


def channels(path: Path) -> list[Channel]:
    _check_compression(path)
    tracks = _tracks(path, header_only=True)
    return [
        Channel(track.name, track.unit, partial(_chunks, path, key), track.srate, group=track.dname)
        for key, track in tracks.items()
        if track.type == _WAVEFORM
    ]


def _check_compression(path: Path) -> None:
    """vitaldb stops silently where a file does."""
    try:
        with gzip.open(path) as file:
            while file.read(1 << 20):
                require_at_most(file.tell(), MAX_UNPACKED_BYTES, "bytes when unpacked")
    except EOFError:
        defer_warning("length", "is cut short; what it holds was read")


def _tracks(path: Path, **options: Any) -> dict[str, Any]:
    # vitaldb prints its errors and carries on.
    with redirect_stdout(io.StringIO()) as printed:
        tracks = import_extra("vitaldb", "vital").VitalFile(str(path), **options).trks
    if printed.getvalue():
        raise IfmlError(f"is damaged ({printed.getvalue().strip()[:160]}); export it again")
    return tracks


def _chunks(path: Path, key: str) -> Iterator[Chunk]:
    track = _tracks(path, track_names=[key])[key]
    packets = sorted(track.recs, key=lambda packet: packet["dt"])
    position = 0
    for packet in packets:
        values = np.asarray(packet["val"], float)
        if track.fmt not in _FLOAT_FORMATS:
            values = np.where(values > 4e9, np.nan, values * track.gain + track.offset)  # all bits set: none
        # Packets are stamped as they arrive, so a little lateness is no gap.
        late = round((packet["dt"] - packets[0]["dt"]) * track.srate) - position
        missing = late if late > min(len(values), track.srate) / 2 else 0
        yield Chunk(values, missing_before=missing)
        position += missing + len(values)
