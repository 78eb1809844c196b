"""Time the mark editor in a headless Chromium, on a simulated minute and a simulated hour.

Each time runs from a key press until the page shows the answer. Run it as `python -m scripts.bench_editor`.
"""

import tempfile
import time
from pathlib import Path

import pandas as pd
from playwright.sync_api import Page

from scripts.draw_editor import PATIENCE_MS, WINDOW, headless_chromium, running_editor, write_recording

SECONDS = {"minute": 60, "hour": 3600}
REPEATS = 5
MODEL = "Bokeh.documents[0].get_model_by_name"
BEAT, POINTS = f"{MODEL}('about_beat').text", f"{MODEL}('trace_points').get_length()"


def seconds_to_change(page: Page, key: str, watched: str) -> float:
    before, started = page.evaluate(watched), time.perf_counter()
    page.keyboard.press(key)
    page.wait_for_function(f"before => {watched} !== before", arg=before)
    return time.perf_counter() - started


def seconds_to_result(page: Page) -> float:
    started = time.perf_counter()
    page.wait_for_function(
        f"document.body.dataset.ready && {MODEL}('about_result').text.includes('class=\"current\"')"
    )
    return time.perf_counter() - started


def time_one_round(page: Page) -> dict[str, float]:
    times = {"Select the next beat": seconds_to_change(page, "ArrowRight", BEAT)}
    edit_s = seconds_to_change(page, ".", BEAT)
    times["Move a notch: saved, and its beat fitted"] = edit_s
    times["Move a notch: the result and its interval"] = edit_s + seconds_to_result(page)
    return times


def time_editor(page: Page, address: str) -> pd.Series:
    page.goto(address)
    seconds_to_result(page)
    times = pd.DataFrame(time_one_round(page) for _ in range(REPEATS)).median()
    times["Show the whole recording"] = seconds_to_change(page, "0", POINTS)
    return times


def main() -> None:
    times = {}
    with tempfile.TemporaryDirectory() as folder, headless_chromium() as browser:
        page = browser.new_page(viewport=WINDOW)
        page.set_default_timeout(PATIENCE_MS)
        for name, seconds in SECONDS.items():
            write_recording(Path(folder, f"{name}.csv"), seconds)
            with running_editor(f"{name}.csv", folder=Path(folder)) as address:
                times[name] = time_editor(page, address)
    print(pd.DataFrame(times).eval("ratio = hour / minute").round(2).to_string())


if __name__ == "__main__":
    main()
