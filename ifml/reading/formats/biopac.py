"""BIOPAC AcqKnowledge files."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

from ifml.core.errors import IfmlError
from ifml.core.extras import import_extra
from ifml.reading.channel import Channel, Chunk
from ifml.reading.limits import MAX_COLUMNS, MAX_SAMPLES, require_at_most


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
    with path.open("rb") as file:
        values = import_extra("bioread", "biopac").read(file, channel_indexes=[at]).channels[at].data
    if values is None:
        raise IfmlError("is cut short or damaged; export it again")
    yield Chunk(values)
