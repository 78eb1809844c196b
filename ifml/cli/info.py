"""`ifml info`."""

import re
import sys
import textwrap
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Annotated

import numpy as np
from typer import Argument, Option

from ifml.cli.typer_command import run_typer
from ifml.core.arrays import Floats
from ifml.reading.contents import ChannelFacts, Contents, Samples, file_contents
from ifml.reading.file_errors import one_line

_MOST_SHOWN = 24  # channels; each takes a pass over the file
_PLOT_COLUMNS, _PLOT_ROWS = 72, 5  # fit a terminal of 80 columns
_HEIGHTS = "_.-'"  # from the bottom of a character to its top; ASCII, which every console can print
_INDENT = " " * 5


def main(arguments: list[str]) -> None:
    run_typer("info", arguments, info)


def info(
    file: Annotated[Path, Argument(help="A recording in any format that ifml reads.")],
    channel: Annotated[str | None, Option(help="Show only this channel, by name or by number.")] = None,
    fs: Annotated[float | None, Option(help="The sampling rate in Hz, if the file gives none.")] = None,
) -> None:
    """Show the channels of a recording, with a small plot of each, and say which one ifml would take."""
    contents = file_contents(file, channel, fs)
    _print(f"{file}: {contents.format}, {contents.count} channel{'s' * (contents.count != 1)}")
    for warning in contents.warnings:
        _print_wrapped(f"warning: {warning}", indent="")
    chosen = None
    for place, (number, examine) in enumerate(contents.examine.items()):
        if number == contents.chosen:
            _print_channel(chosen := examine(), is_chosen=True)
        elif channel is None and place < _MOST_SHOWN:
            _print_channel(examine(), is_chosen=False)
    _print("")
    if channel is None and contents.count > _MOST_SHOWN:
        _print(f"Only the first {_MOST_SHOWN} channels are shown; --channel shows any other.")
    _print_wrapped(_verdict(contents, chosen), indent="")


def _print_channel(facts: ChannelFacts, is_chosen: bool) -> None:
    unit = f" ({facts.unit})" if facts.unit and not facts.name.endswith(f"_{facts.unit}") else ""
    _print(f"\n{'*' if is_chosen else ' '}{facts.number:>2}: {facts.name}{unit}")
    if samples := facts.samples:
        _print_wrapped(_size_and_range(samples, facts.fs))
        if samples.highest > samples.lowest:
            for line in _plot(samples.excerpt):
                _print(_INDENT + line)
            _print(_INDENT + _axis(samples, facts.fs))
    else:
        _print_wrapped(f"cannot be read: {facts.problem}")
    for warning in facts.warnings:
        _print_wrapped(f"warning: {warning}")


def _size_and_range(samples: Samples, fs: float | None) -> str:
    facts = [
        f"{fs:g} Hz, {_duration(samples.count / fs)}" if fs else "rate unknown",
        f"{samples.count:,} samples",
    ]
    if samples.missing:
        facts.append(f"{samples.missing:,} missing")
    if samples.highest > samples.lowest:
        facts.append(f"from {samples.lowest:.5g} to {samples.highest:.5g}")
    elif samples.missing < samples.count:
        facts.append(f"flat at {samples.lowest:.5g}")
    return ", ".join(facts)


def _duration(seconds: float) -> str:
    for unit, size in (("h", 3600), ("min", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:.1f} {unit}"
    return f"{seconds:.4g} s"


def _plot(values: Floats) -> Iterator[str]:
    """Each column shows the span of its samples: a mark at their height, or a bar where they cross a row."""
    lowest, highest = np.fmin.reduce(values), np.fmax.reduce(values)
    heights = (values - lowest) / (highest - lowest or 1) * (_PLOT_ROWS - 1e-6)
    edges = np.linspace(0, len(values) - 1, _PLOT_COLUMNS + 1)
    spans = [heights[round(left) : round(right) + 1] for left, right in pairwise(edges)]
    bounds = [(np.fmin.reduce(span), np.fmax.reduce(span)) for span in spans]
    for row in reversed(range(_PLOT_ROWS)):
        yield "".join(_character(low - row, high - row) for low, high in bounds).rstrip()


def _character(low: float, high: float) -> str:
    """For a span of heights, where the character's own row reaches from 0 to 1."""
    bottom, top = max(low, 0), min(high, 1)
    if not (low < 1 and high >= 0):
        return " "
    if top - bottom > 0.75:
        return "|"
    holds_middle = 0 <= (low + high) / 2 < 1
    return _HEIGHTS[int((bottom + top) / 2 * len(_HEIGHTS))] if holds_middle or top - bottom > 0.4 else " "


def _axis(samples: Samples, fs: float | None) -> str:
    ends = samples.excerpt_start, samples.excerpt_start + len(samples.excerpt)
    left, right = (f"{end / fs:.1f} s" if fs else f"sample {end:,}" for end in ends)
    return left + right.rjust(_PLOT_COLUMNS - len(left))


def _verdict(contents: Contents, chosen: ChannelFacts | None) -> str:
    if chosen is None:
        return f"ifml would not choose a channel: the file {contents.problem}."
    taken = f"ifml would take channel {chosen.number}, {chosen.name}"
    if chosen.problem:
        subject = "it " if re.match(r"(gives|has|is|numbers|cannot)\b", chosen.problem) else ""
        return f"{taken}, but {subject}{chosen.problem}."
    return f"{taken}, at {chosen.fs:g} Hz."


def _print_wrapped(text: str, indent: str = _INDENT) -> None:
    width = len(_INDENT) + _PLOT_COLUMNS
    lines = textwrap.wrap(text, width - len(indent), break_on_hyphens=False, break_long_words=False)
    _print("\n".join(indent + line for line in lines))


def _print(text: str) -> None:
    """Names come from the file, so they may hold control characters, or letters that the console lacks."""
    encoding = sys.stdout.encoding or "ascii"
    for line in text.split("\n"):
        print(one_line(line).encode(encoding, "backslashreplace").decode(encoding), flush=True)
