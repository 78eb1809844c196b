"""One self-contained HTML page of text, tables and figures."""

import base64
import io
import math
from importlib.resources import files
from typing import Any

import jinja2
import pandas as pd
from matplotlib.figure import Figure

from ifml.core.paths import PathLike
from ifml.core.version import __version__
from ifml.storage.atomic import write_text

_DOTS_PER_INCH = 144
_CSS_PIXELS_PER_INCH = 92


class Page:
    """Collects blocks in order. All text is escaped, so names from users' files stay text."""

    def __init__(self, title: str) -> None:
        self._title = title
        self._blocks: list[dict[str, Any]] = []

    def heading(self, text: str) -> None:
        self._blocks.append({"kind": "heading", "text": text})

    def text(self, text: str) -> None:
        self._blocks.append({"kind": "text", "text": text})

    def warning(self, text: str) -> None:
        self._blocks.append({"kind": "warning", "text": text})

    def table(self, table: pd.DataFrame) -> None:
        rows = [[format_cell(cell) for cell in row] for row in table.itertuples(index=False)]
        self._blocks.append({"kind": "table", "columns": list(table.columns), "rows": rows})

    def figures(self, *figures: Figure, description: str) -> None:
        """Figures side by side. On a phone small ones stack and wide ones scroll."""
        images = [_embed(figure) for figure in figures]
        self._blocks.append({"kind": "figures", "images": images, "text": description})

    def write(self, path: PathLike) -> None:
        source = files("ifml.reports").joinpath("page.html").read_text(encoding="utf-8")
        template = jinja2.Template(source, autoescape=True, trim_blocks=True, lstrip_blocks=True)
        write_text(path, template.render(title=self._title, blocks=self._blocks, version=__version__))


def format_cell(cell: object) -> str:
    if cell is None or (isinstance(cell, float) and math.isnan(cell)):
        return "–"
    if isinstance(cell, float):
        return f"{cell:,.0f}" if abs(cell) >= 1000 else f"{cell:.4g}"
    return str(cell)


def _embed(figure: Figure) -> dict[str, Any]:
    png = io.BytesIO()
    figure.savefig(png, format="png", dpi=_DOTS_PER_INCH)
    width = round(figure.get_figwidth() * _CSS_PIXELS_PER_INCH)
    return {"png": base64.b64encode(png.getvalue()).decode(), "width": width}
