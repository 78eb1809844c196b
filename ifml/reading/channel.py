"""What the reader of each format gives: channels whose samples are read on demand, a chunk at a time."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from ifml.core.arrays import Floats

CHUNK_ROWS = 32_768  # enough to hide the cost of a call, and few enough to stay in the processor's cache


class Chunk(NamedTuple):
    """Consecutive samples of one channel."""

    values: Floats
    stamps: Floats | None = None  # one per value, if the channel has a clock
    missing_before: int = 0  # samples lost since the last chunk, if the channel has no clock
    starts_block: bool = False  # the recorder was stopped, and started again here
    start_s: float = 0.0  # in the first chunk of a channel with no clock: when the channel begins


@dataclass(frozen=True)
class Clock:
    """A column of time stamps or sample numbers."""

    name: str
    unit_s: float | None = None  # None if the file does not say
    counts_samples: bool = False
    is_time_of_day: bool = False  # so it starts again at midnight
    is_own: bool = False  # it is named after the channel, as t_abp is


@dataclass(frozen=True)
class Channel:
    """One signal of a file, with what the file says about it."""

    name: str
    unit: str
    chunks: Callable[[], Iterator[Chunk]]
    fs: float | None = None  # as the file states it
    clock: Clock | None = None
    group: str = ""  # the sheet or device, where names alone may not tell channels apart
    column: int | None = None  # its place in a table that has no names
    aliases: tuple[str, ...] = ()  # other names that the file has for it, such as CH2
    shares_rows: bool = False  # a table pads such a column with blanks if it is shorter than the others
    highpass_hz: float | None = None  # of a filter that the recorder applied

    @property
    def full_name(self) -> str:
        return f"{self.group}/{self.name}" if self.group else self.name
