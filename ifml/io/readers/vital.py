"""Vital Recorder files."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from ifml.core.errors import import_extra
from ifml.io.source import Channel, Piece

_WAVEFORM = 1
_FLOAT_FORMATS = (1, 2)  # the others are integers, with a gain and an offset


def channels(path: Path) -> list[Channel]:
    tracks = import_extra("vitaldb", "vital").VitalFile(str(path), header_only=True).trks
    return [
        Channel(track.name, track.unit, partial(_pieces, path, key), track.srate, group=track.dname)
        for key, track in tracks.items()
        if track.type == _WAVEFORM
    ]


def _pieces(path: Path, key: str) -> Iterator[Piece]:
    track = import_extra("vitaldb", "vital").VitalFile(str(path), track_names=[key]).trks[key]
    packets = sorted(track.recs, key=lambda packet: packet["dt"])
    position = 0
    for packet in packets:
        values = np.asarray(packet["val"], float)
        if track.fmt not in _FLOAT_FORMATS:
            values = np.where(values > 4e9, np.nan, values * track.gain + track.offset)  # all bits set: none
        # Packets are stamped as they arrive, so a little lateness is no gap.
        late = round((packet["dt"] - packets[0]["dt"]) * track.srate) - position
        missing = late if late > min(len(values), track.srate) / 2 else 0
        yield Piece(values, missing_before=missing)
        position += missing + len(values)
