"""What every reader gives: channels whose samples are read on demand, chunk by chunk."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from ifml.core.arrays import Floats

CHUNK_ROWS = 32_768


class Chunk(NamedTuple):
    """Consecutive samples, with their time stamps if the channel has a clock."""

    values: Floats
    stamps: Floats | None = None
    missing_before: int = 0


@dataclass(frozen=True)
class Clock:
    """A column of time stamps or sample numbers."""

    name: str
    unit_s: float | None = None  # None if the file does not say
    counts_samples: bool = False
    wraps: bool = False  # times of day start again at midnight


@dataclass(frozen=True)
class Channel:
    name: str
    unit: str
    chunks: Callable[[], Iterator[Chunk]]
    fs: float | None = None  # as the file states it
    clock: Clock | None = None
    group: str = ""  # the sheet or device, where names alone may not tell channels apart
    column: int | None = None  # its place in a table that has no names

    @property
    def full_name(self) -> str:
        return f"{self.group}/{self.name}" if self.group else self.name
