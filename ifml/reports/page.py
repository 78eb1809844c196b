"""One self-contained HTML page of text, tables and figures."""

import base64
import io
import math
from collections.abc import Mapping, Sequence
from typing import Any, NotRequired, TypedDict

import jinja2
import numpy as np
import pandas as pd
import PIL.Image
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from ifml.core.paths import PathLike
from ifml.core.version import __version__
from ifml.storage.atomic import write_text

_DOTS_PER_INCH = 144
_CSS_PIXELS_PER_INCH = 92
_CORNER = (0, 0, 1, 1)  # the top left pixel, as a box


class Image(TypedDict):
    """A drawn figure, as plain values that a worker can store and send."""

    png: str  # in Base64
    width: int  # in CSS pixels
    height: int
    narrow: NotRequired["Image"]  # the same figure, laid out for a phone


class Page:
    """Collects blocks in order. All text is escaped, so names from users' files stay text."""

    def __init__(self, title: str) -> None:
        self._title = title
        self._blocks: list[dict[str, Any]] = []

    def heading(self, text: str, *, level: int = 2, anchor: str | None = None) -> None:
        self._add("heading", text=text, level=level, anchor=anchor or f"part-{len(self._blocks)}")

    def contents(self) -> None:
        """Links to all of the page's main headings."""
        self._add("contents")

    def text(self, text: str) -> None:
        self._add("text", text=text)

    def note(self, text: str) -> None:
        """Small print."""
        self._add("note", text=text)

    def link(self, text: str, anchor: str) -> None:
        """A link to a heading of this page."""
        self._add("link", text=text, anchor=anchor)

    def verdict(self, text: str) -> None:
        """The main finding, in a box."""
        self._add("verdict", text=text)

    def warning(self, text: str) -> None:
        self._add("warning", text=text)

    def warnings(self, texts: Sequence[str]) -> None:
        """Any number of warnings, as a list in one box."""
        if texts:
            self._add("warnings", texts=texts)

    def facts(self, facts: Mapping[str, str]) -> None:
        """Terms, each with a text that may be long."""
        self._add("facts", facts=facts)

    def table(self, table: pd.DataFrame) -> None:
        rows = [[format_cell(cell) for cell in row] for row in table.itertuples(index=False)]
        self._add("table", columns=list(table.columns), rows=rows)

    def figures(self, *figures: Figure, description: str) -> None:
        """Figures side by side. On a phone, small ones stack and wide ones scroll."""
        self.images([to_image(figure) for figure in figures], description)

    def images(self, images: Sequence[Image], description: str) -> None:
        """Figures that were drawn earlier."""
        self._add("figures", images=images, text=description)

    def template(self, name: str, **values: object) -> None:
        """A block with an HTML template of its own in this folder, which finds the values in `block`."""
        self._add("template", name=name, **values)

    def write(self, path: PathLike) -> None:
        templates = jinja2.Environment(
            loader=jinja2.PackageLoader("ifml.reports", "."),
            autoescape=True,
            trim_blocks=True,
            lstrip_blocks=True,
        )
        page = templates.get_template("page.html")
        write_text(path, page.render(title=self._title, blocks=self._blocks, version=__version__).lstrip())

    def _add(self, kind: str, **content: object) -> None:
        self._blocks.append({"kind": kind, **content})


def format_cell(cell: object) -> str:
    if cell is None or (isinstance(cell, float) and math.isnan(cell)):
        return "–"
    if isinstance(cell, float):
        return f"{cell:,.0f}" if abs(cell) >= 1000 else f"{cell:.4g}"
    return str(cell)


def to_image(figure: Figure, *, few_colours: bool = False) -> Image:
    """Draw a figure. `few_colours` makes a much smaller image, which suits lines but not shaded maps."""
    figure.set_dpi(_DOTS_PER_INCH)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    pixels = PIL.Image.frombytes("RGBA", canvas.get_width_height(), canvas.buffer_rgba()).convert("RGB")
    png = io.BytesIO()
    (_with_palette(pixels) if few_colours else pixels).save(png, format="png")
    width, height = (round(inches * _CSS_PIXELS_PER_INCH) for inches in figure.get_size_inches())
    return {"png": base64.b64encode(png.getvalue()).decode(), "width": width, "height": height}


def _with_palette(pixels: PIL.Image.Image) -> PIL.Image.Image:
    """The background keeps its exact colour, which the palette would average with its neighbours."""
    reduced = pixels.quantize(method=PIL.Image.Quantize.FASTOCTREE)
    colours = np.array(reduced.getpalette(), np.uint8).reshape(-1, 3)
    colours[np.asarray(reduced.crop(_CORNER))] = np.asarray(pixels.crop(_CORNER))
    reduced.putpalette(colours.tobytes())
    return reduced
