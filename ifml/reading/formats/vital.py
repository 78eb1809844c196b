"""Vital Recorder files, which hold each waveform as time-stamped packets."""

import gzip
import io
import struct
import threading
from collections.abc import Iterator
from contextlib import redirect_stdout
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ifml.core.arrays import Floats
from ifml.core.errors import IfmlError
from ifml.core.extras import import_extra
from ifml.reading.channel import Channel, Chunk
from ifml.reading.file_errors import defer_warning
from ifml.reading.limits import MAX_UNPACKED_BYTES, require_at_most
from ifml.reading.timing.arrival_stamps import samples_lost

SIGNATURE = b"VITA"  # of the unpacked content
_START = struct.Struct("<8xH")  # the signature, a version, and the length of the header
_PACKED_FLAG = slice(26, 27)  # in the header; such a file has one long packet per track
_PACKET_TAG = struct.Struct("<xI")  # a type and a length
_LONGEST_PACKET_BYTES = 1_000_000  # that vitaldb reads, unless the file is packed
_WAVEFORM = 1
_LARGEST_VALUE = 4e9  # more stands for no value: 32 bits, all set
# vitaldb unpacks these 32-bit formats as C longs, which have 64 bits everywhere but on Windows.
_32_BIT_FORMATS = {7: ("i", 4), 8: ("I", 4)}
_FEWEST_REPEATED = 3  # samples; fewer may be equal by chance
_capturing_output = threading.Lock()


class _Packet(NamedTuple):
    time_s: float
    values: Floats


def channels(path: Path) -> list[Channel]:
    _check_packets(path)
    tracks = _tracks(path, header_only=True)
    return [
        Channel(track.name, track.unit, partial(_chunks, path, key), track.srate, group=track.dname)
        for key, track in tracks.items()
        if track.type == _WAVEFORM
    ]


def _check_packets(path: Path) -> None:
    """vitaldb trusts the length of each packet, and stops silently at a long one or where a file does."""
    try:
        with io.BufferedReader(gzip.GzipFile(path)) as file:
            (header_bytes,) = _START.unpack(file.read(_START.size))
            is_packed = file.read(header_bytes)[_PACKED_FLAG] == b"\1"
            position = 0
            while tag := file.read(_PACKET_TAG.size):
                (length,) = _PACKET_TAG.unpack(tag)
                if length > MAX_UNPACKED_BYTES:
                    raise IfmlError(f"is damaged: a packet declares {length:,} bytes; export it again")
                require_at_most(position := position + length, MAX_UNPACKED_BYTES, "bytes when unpacked")
                if length > _LONGEST_PACKET_BYTES and not is_packed:
                    defer_warning("length", f"has a packet of {length:,} bytes, and vitaldb reads no further")
                for done in range(0, length, _LONGEST_PACKET_BYTES):
                    if len(file.read(wanted := min(length - done, _LONGEST_PACKET_BYTES))) < wanted:
                        raise EOFError
    except (EOFError, struct.error):
        defer_warning("length", "is cut short; what it holds was read")


def _tracks(path: Path, **options: Any) -> dict[str, Any]:
    vitaldb = import_extra("vitaldb", "vital")
    vitaldb.utils.FMT_TYPE_LEN.update(_32_BIT_FORMATS)
    # vitaldb prints its errors and carries on.
    with _capturing_output, redirect_stdout(io.StringIO()) as printed:
        tracks = vitaldb.VitalFile(str(path), **options).trks
    _, failed, cause = printed.getvalue().partition("Error in reading file:")
    if failed and not cause.strip():  # of the errors that it catches, only MemoryError has no text
        raise MemoryError
    if failed:
        raise ValueError(cause.strip())
    return tracks


def _chunks(path: Path, key: str) -> Iterator[Chunk]:
    track = _tracks(path, track_names=[key])[key]
    stored = sorted((record for record in track.recs if len(record["val"])), key=lambda record: record["dt"])
    packets = (_Packet(record["dt"], _physical(record["val"], track)) for record in stored)
    if not track.srate > 0:  # the caller's rate applies, and the stamps cannot be checked against it
        yield from (Chunk(packet.values) for packet in packets)
    elif kept := list(_without_repeats(packets, track.srate)):
        times_s = np.array([packet.time_s for packet in kept])
        lost = samples_lost(times_s, np.array([len(packet.values) for packet in kept]), track.srate)
        for packet, missing in zip(kept, lost, strict=True):
            yield Chunk(packet.values, missing_before=int(missing), start_s=packet.time_s)


def _physical(stored: Any, track: Any) -> Floats:
    """Integers have a gain and an offset, and the extreme of their type marks a missing sample."""
    if stored.dtype.kind == "f":
        return np.where(stored > _LARGEST_VALUE, np.nan, stored.astype(float))
    limits = np.iinfo(stored.dtype)
    return np.where(stored == (limits.min or limits.max), np.nan, stored * track.gain + track.offset)


def _without_repeats(packets: Iterator[_Packet], fs: float) -> Iterator[_Packet]:
    """Drop samples that were sent again: those that overlap the last packet in time, with its very values."""
    last = None
    for packet in packets:
        repeated = 0
        if last is not None:
            # A repeat that was stamped on arrival is a little later than the original.
            for offset in (round((packet.time_s - last.time_s) * fs), 0):
                overlap = last.values[offset:][: len(packet.values)]
                is_early = packet.time_s - last.time_s < (len(last.values) + offset) / fs / 2
                if (
                    is_early
                    and len(overlap) >= min(_FEWEST_REPEATED, len(packet.values))
                    and np.array_equal(overlap, packet.values[: len(overlap)], equal_nan=True)
                ):
                    repeated = max(repeated, len(overlap))
        if repeated < len(packet.values):
            last = packet
            yield _Packet(packet.time_s + repeated / fs, packet.values[repeated:])
