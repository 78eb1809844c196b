"""Draw docs/images/blind-test.png: the top of the shipped model's report on virtual subjects.

It needs Playwright, which the `dev` extra installs, and Chromium.
"""

import io
import shutil
import tempfile
from pathlib import Path

import PIL.Image
from playwright.sync_api import sync_playwright

import ifml

PICTURE = Path(__file__).parents[1] / "docs" / "images" / "blind-test.png"
WIDTH = 1104  # in CSS pixels: three figures side by side
# Everything between the first table and the first row of figures, and everything after that row.
LEFT_OUT = "figure ~ *, body > .scroll ~ :not(figure)"


def screenshot(report: Path) -> bytes:
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": WIDTH, "height": 1})
        page.goto(report.as_uri())
        page.add_style_tag(content=f"{LEFT_OUT} {{ display: none; }}")
        return page.screenshot(full_page=True)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        ifml.evaluate(folder=folder)
        picture = PIL.Image.open(io.BytesIO(screenshot(Path(folder, "report.html"))))
    picture.convert("RGB").quantize(method=PIL.Image.Quantize.MAXCOVERAGE).save(PICTURE, optimize=True)
    print(f"picture: {PICTURE}")


if __name__ == "__main__":
    main()
