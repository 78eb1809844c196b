"""BIOPAC AcqKnowledge files."""

import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ifml.core.errors import IfmlError
from ifml.core.extras import import_extra
from ifml.reading.channel import Channel, Chunk
from ifml.reading.limits import MAX_COLUMNS, MAX_SAMPLES, require_at_most

_REVISION = slice(2, 6)
_KNOWN_REVISIONS = range(30, 200)  # AcqKnowledge 2.0 wrote 30, and 5.0 writes 132


def has_signature(start: bytes) -> bool:
    """The format has no magic number, only its revision, in either byte order."""
    revision = start[_REVISION]
    as_stored = int.from_bytes(revision, "little"), int.from_bytes(revision, "big")
    return start.startswith(b"\0\0") and any(number in _KNOWN_REVISIONS for number in as_stored)


def channels(path: Path) -> list[Channel]:
    with path.open("rb") as file:
        content = import_extra("bioread", "biopac").read_headers(file)
    if content is None or not content.channels:
        raise IfmlError("is damaged, or not an AcqKnowledge file; export it again")
    require_at_most(len(content.channels), MAX_COLUMNS, "channels")
    require_at_most(max(channel.point_count for channel in content.channels), MAX_SAMPLES, "samples")
    return [
        Channel(channel.name, channel.units, partial(_chunks, path, at), channel.samples_per_second)
        for at, channel in enumerate(content.channels)
    ]


def _chunks(path: Path, at: int) -> Iterator[Chunk]:
    """In append mode each press of Start adds a segment, with no sign of the pause but a marker."""
    with path.open("rb") as file:
        content = import_extra("bioread", "biopac").read(file, channel_indexes=[at])
    channel = content.channels[at]
    if channel.data is None:
        raise IfmlError("is cut short or damaged; export it again")
    # Markers count samples at the file's highest rate, and may lie outside a part that was saved alone.
    starts = {
        -(-marker.sample_index // channel.frequency_divider)
        for marker in content.event_markers or []
        if _starts_segment(marker)
    }
    for segment in np.split(channel.data, sorted(start for start in starts if 0 < start < len(channel.data))):
        yield Chunk(segment, starts_block=True)


def _starts_segment(marker: Any) -> bool:
    """Before version 4 markers have no type, and only their default text tells."""
    if marker.type_code is None:
        return bool(re.match(r"Segment \d|Append", marker.text))
    return marker.type_code == "apnd"
