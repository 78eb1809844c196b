"""Take the manual's picture of the mark editor, docs/images/editor.png, on a simulated recording.

The editor's tests and benchmark start it, and a headless Chromium, with the functions here.
"""

import io
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd
from PIL import Image
from playwright.sync_api import Browser, expect, sync_playwright

from ifml.simulation.recordings import virtual_recordings

PICTURE = Path(__file__).parents[1] / "docs" / "images" / "editor.png"
PATIENCE_MS = 300_000  # the first run after an installation compiles the detector and the solver
# Without these, Chromium calls its maker at every start.
OFFLINE = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-quic",
    "--disable-sync",
]
WINDOW = {"width": 1180, "height": 900}
COLOURS = 128
SECONDS = 40
GAP_S = (5.2, 5.3)  # lost samples make one beat doubtful


def find_chromium() -> str | None:
    return next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)


@contextmanager
def headless_chromium() -> Iterator[Browser]:
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=find_chromium(), args=OFFLINE, timeout=PATIENCE_MS)


@contextmanager
def running_editor(*arguments: object, folder: Path) -> Iterator[str]:
    """Yield the address of an `ifml review` that runs in `folder`, and kill it without warning afterwards."""
    command = [sys.executable, "-m", "ifml", "review", "--no-browser", *map(str, arguments)]
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, text=True) as process:
        try:
            address = re.search(r"http://\S+", process.stdout.readline())
            if address is None:
                raise RuntimeError("ifml review printed no address")
            yield address[0]
        finally:
            process.kill()


def write_recording(path: Path, seconds: float, gap_s: tuple[float, float] = (0, 0)) -> None:
    (virtual,) = virtual_recordings(1, 3, ("carotid",), ("tonometer",), seconds=seconds)
    pressure = virtual.recording.signal.copy()
    time_s = np.arange(len(pressure)) / virtual.recording.fs
    pressure[(time_s > min(gap_s)) & (time_s < max(gap_s))] = np.nan
    pd.DataFrame({"time_s": time_s, "pressure": pressure}).to_csv(path, index=False)


def main() -> None:
    if not find_chromium():
        sys.exit("error: no Chromium is on PATH; scripts/install_browser.sh installs it")
    with tempfile.TemporaryDirectory() as folder:
        write_recording(Path(folder, "simulated-carotid.csv"), SECONDS, GAP_S)
        with (
            running_editor("simulated-carotid.csv", folder=Path(folder)) as address,
            headless_chromium() as browser,
        ):
            page = browser.new_page(viewport=WINDOW)
            page.goto(address)
            expect(page.locator("#about_result .current")).to_be_visible()
            page.keyboard.press("ArrowRight")
            page.keyboard.press("r")
            expect(page.locator("#about_beat")).to_contain_text("rejected")
            page.keyboard.press("ArrowRight")
            expect(page.locator("#about_beat")).to_contain_text("is used")
            expect(page.locator("#about_result .current")).to_be_visible()
            page.wait_for_function("Bokeh.documents[0].is_idle")
            picture = Image.open(io.BytesIO(page.locator("main").screenshot()))
    picture.convert("RGB").quantize(COLOURS, Image.Quantize.FASTOCTREE).save(PICTURE, optimize=True)


if __name__ == "__main__":
    main()
