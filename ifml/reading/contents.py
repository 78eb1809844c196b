"""What a file holds, channel by channel, and which channel `read` would take."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from ifml.core.arrays import Floats
from ifml.core.errors import IfmlError
from ifml.core.paths import PathLike
from ifml.reading.channel import Channel
from ifml.reading.channels.selection import choose, numbered
from ifml.reading.file_errors import explain_failure, reading
from ifml.reading.read import check_options, open_channels, warn_of_highpass
from ifml.reading.timing.samples import collect_blocks
from ifml.reading.timing.time_base import even_signal

_EXCERPT_S = 3  # a few beats
_EXCERPT_CYCLES = 3  # of the strongest rhythm, where no rate gives seconds a meaning
_FEWEST_IN_EXCERPT, _MOST_IN_EXCERPT = 200, 4000  # samples, likewise
_EXCERPT_PLACES = (0.5, 0.25, 0.75, 0.1, 0.9, 0, 1)  # as shares of the length, in order of preference


@dataclass(frozen=True)
class Samples:
    """A channel's samples in brief."""

    count: int
    missing: int
    lowest: float
    highest: float
    excerpt: Floats
    excerpt_start: int


@dataclass(frozen=True)
class ChannelFacts:
    number: int
    name: str
    unit: str
    fs: float | None = None
    samples: Samples | None = None  # None if they cannot be read
    problem: str = ""  # why `read` would refuse this channel
    warnings: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Contents:
    format: str
    count: int  # of channels
    chosen: int | None  # the number of the one that `read` would take
    problem: str  # why it would take none
    warnings: list[str]  # about the file as a whole
    examine: dict[int, Callable[[], ChannelFacts]]  # by channel number; each call reads one channel


def file_contents(path: PathLike, channel: str | int | None = None, fs: float | None = None) -> Contents:
    """List a file's channels, and make the choice that `read(path, channel, fs)` would make."""
    with reading(path) as deferred_warnings, np.errstate(all="ignore"):
        check_options(channel, fs)
        format_name, channels = open_channels(path)
        by_number, chosen, problem = numbered(channels), None, ""
        try:
            taken = choose(channels, channel)
            chosen = next(number for number, found in by_number.items() if found is taken)
        except IfmlError as error:
            if channel is not None:
                raise
            problem = str(error)
        warnings = list(deferred_warnings.values())
        deferred_warnings.clear()
    examine = {number: partial(_facts, path, number, found, fs) for number, found in by_number.items()}
    return Contents(format_name, len(channels), chosen, problem, warnings, dict(examine))


def _facts(path: PathLike, number: int, channel: Channel, fs: float | None) -> ChannelFacts:
    """A channel whose rate is unknown still has samples to show, and one that fails hides no other."""
    rate, samples, problem = None, None, ""
    with reading(path) as deferred_warnings, np.errstate(all="ignore"):
        warn_of_highpass(channel)
        try:
            try:
                values, rate, *_ = even_signal(channel, fs)
            except IfmlError as error:
                problem = str(error)
                values = np.concatenate([block.values for block in collect_blocks(channel)])
            samples = _in_brief(values, rate)
        except Exception as error:
            problem = explain_failure(error)
        warnings = list(deferred_warnings.values())
        deferred_warnings.clear()
    return ChannelFacts(number, channel.full_name, channel.unit, rate, samples, problem, warnings)


def _in_brief(values: Floats, fs: float | None) -> Samples:
    length = max(round(_EXCERPT_S * fs), _EXCERPT_CYCLES) if fs else _MOST_IN_EXCERPT
    starts = [round(place * max(len(values) - length, 0)) for place in _EXCERPT_PLACES]
    start = max(starts, key=lambda start: _is_telling(values[start : start + length]))
    excerpt = values[start : start + length].copy()
    return Samples(
        count=len(values),
        missing=int(np.isnan(values).sum()),
        lowest=float(np.fmin.reduce(values)),
        highest=float(np.fmax.reduce(values)),
        excerpt=excerpt if fs else excerpt[: _samples_in_some_cycles(excerpt)],
        excerpt_start=start,
    )


def _is_telling(excerpt: Floats) -> tuple[bool, float]:
    """An excerpt should vary, and have few gaps."""
    return bool(np.fmax.reduce(excerpt) > np.fmin.reduce(excerpt)), float(np.isfinite(excerpt).mean())


def _samples_in_some_cycles(excerpt: Floats) -> int:
    known = excerpt[np.isfinite(excerpt)]
    if len(known) <= _FEWEST_IN_EXCERPT:
        return len(excerpt)
    # Slower rhythms do not fit, and a drift would outweigh the pulse.
    amplitudes = np.abs(np.fft.rfft(known - known.mean()))[_EXCERPT_CYCLES:]
    cycles = _EXCERPT_CYCLES + int(amplitudes.argmax())
    return max(len(known) * _EXCERPT_CYCLES // cycles, _FEWEST_IN_EXCERPT)
