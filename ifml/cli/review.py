"""`ifml review`."""

import asyncio
import os
import sys
import threading
import webbrowser
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ifml.batch.inputs import Preparation
from ifml.batch.jobs import Options, read_input
from ifml.cli import batch_command
from ifml.cli.typer_command import run_typer
from ifml.core.extras import import_extra
from ifml.review.marks_file import assign_destinations
from ifml.signals.onsets.rhythm import DEFAULT_HEART_RATE_BPM


def main(arguments: list[str]) -> None:
    run_typer("review", arguments, review)


def review(
    inputs: Annotated[list[Path], Argument(help="Recordings, folders of them, or manifests.")],
    beats: Annotated[
        Path | None,
        Option(
            help="The table or folder that marks are read from and saved to. By default it is the file that "
            "a manifest names, or else a folder called marks beside each recording."
        ),
    ] = None,
    channel: batch_command.Channel = None,
    fs: batch_command.Rate = None,
    start: batch_command.Start = None,
    stop: batch_command.Stop = None,
    highpass: batch_command.Highpass = None,
    detrend: batch_command.Detrend = False,
    heart_rate: batch_command.HeartRate = DEFAULT_HEART_RATE_BPM,
    invert: batch_command.Invert = None,
    method: batch_command.Method = None,
    model: batch_command.Model = None,
    fallback: batch_command.Fallback = False,
    domain: batch_command.SearchDomain = None,
    port: Annotated[
        int, Option(min=0, max=65535, help="The local port to listen on; 0 takes any free one.")
    ] = 0,
    browser: Annotated[bool, Option(help="Whether to open the page, besides printing its address.")] = True,
) -> None:
    """Check and correct the feet and notches of recordings, in your browser."""
    import_extra("bokeh", "review")
    from ifml.review.page.controller import Page, Review
    from ifml.review.server import serve

    options = Options("table", heart_rate, invert, method, model, batch_command.to_domain(domain), fallback)
    options.fitter(None)  # a wrong method or model is reported here, before a page opens
    assignments = assign_destinations(inputs, channel, fs, beats, Preparation(highpass, detrend, start, stop))
    if len(assignments) == 1:  # among several, a recording that cannot be read says so on its own page
        read_input(assignments[0].source)

    def announce(address: str, launch_address: str) -> None:
        print(f"The editor is at {address}", flush=True)
        print("Edits are saved as you make them. Press Ctrl-C here when you are done.", flush=True)
        if browser and _has_screen():
            # Some browsers do not return until they are closed.
            threading.Thread(target=webbrowser.open, args=[launch_address], daemon=True).start()

    with suppress(KeyboardInterrupt):
        asyncio.run(serve(partial(Page, Review(assignments, options)), port, announce))
    print("\nTo use your edits, run ifml analyze with the same inputs and options.")


def _has_screen() -> bool:
    """Without one, Python would start a text browser in the terminal, and that cannot show the page."""
    return sys.platform != "linux" or any(
        os.environ.get(name) for name in ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER")
    )
