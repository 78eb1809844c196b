"""What the page's plots share: their look, and the marks that can be dragged."""

import numpy as np
import pandas as pd
from bokeh.models import ColumnDataSource, Range1d, Span
from bokeh.plotting import figure

from ifml.review.edits import suggested_notch
from ifml.review.page.curve import Curve

# Okabe and Ito's palette, as in the reports, whose module would load Matplotlib.
BLUE, VERMILION, GREEN, ORANGE, INK, GREY = "#0072B2", "#D55E00", "#009E73", "#E69F00", "#222222", "#999999"
# Equal borders line the time axes up. editor.mjs finds a plot's frame from the top and right ones.
_BORDERS = {"min_border_left": 58, "min_border_right": 10, "min_border_top": 8}
_LEAST_PIXELS = 240  # a label that overflows a plot's first, narrow layout leaves a mark at its edge
_HANDLE_PIXELS = 11
_HANDLE_COLUMNS = ["time_s", "value", "command", "marker", "colour", "fill"]
_FOOT = {"command": "move_foot", "marker": "triangle", "colour": BLUE, "fill": BLUE}
NOTCH = {"command": "move_notch", "marker": "circle", "colour": VERMILION, "fill": VERMILION}
_SUGGESTED_NOTCH = NOTCH | {"fill": "white"}


def new_plot(name: str, height: int, time_range: Range1d | None = None) -> figure:
    plot = figure(
        name=name,
        height=height,
        sizing_mode="stretch_width",
        min_width=_LEAST_PIXELS,
        x_range=time_range or Range1d(0, 1),
        y_range=Range1d(0, 1),
        tools=[],
        toolbar_location=None,
        outline_line_color="#dddddd",
        **_BORDERS,
    )
    plot.grid.grid_line_color = "#f0f0f0"
    plot.axis.axis_label_text_font_style = "normal"
    plot.axis.minor_tick_line_color = None
    plot.axis.axis_line_color = plot.axis.major_tick_line_color = GREY
    plot.xaxis.formatter.use_scientific = False
    plot.yaxis.ticker.desired_num_ticks = 4
    return plot


def add_guide(plot: figure) -> Span:
    """The line that follows a dragged mark. It moves in the browser alone."""
    guide = Span(dimension="height", line_color=INK, line_dash="dashed", syncable=False)
    plot.add_layout(guide)
    return guide


def add_handles(plot: figure) -> ColumnDataSource:
    """Marks that can be dragged. Dropping one sends its `command` with its old and its new time."""
    handles = ColumnDataSource({column: [] for column in _HANDLE_COLUMNS}, name=f"{plot.name}_handles")
    plot.scatter(
        "time_s",
        "value",
        source=handles,
        marker="marker",
        size=_HANDLE_PIXELS,
        line_color="colour",
        line_width=2,
        fill_color="fill",
    )
    return handles


def show_handles(handles: ColumnDataSource, rows: list[dict[str, object]]) -> None:
    handles.data = {column: [row[column] for row in rows] for column in _HANDLE_COLUMNS}


def handles_of(
    marks: pd.DataFrame, shown: pd.DataFrame, selected: int, curve: Curve, floor: float
) -> list[dict[str, object]]:
    """The feet and notches of the rows `shown`. A mark in a gap of the signal is drawn at `floor`."""
    kinds = [(np.unique(shown[["onset_s", "end_s"]]), _FOOT), (shown["notch_s"].dropna().to_numpy(), NOTCH)]
    if selected in shown.index and np.isnan(marks.at[selected, "notch_s"]):
        kinds.append((np.array([suggested_notch(marks, selected)]), _SUGGESTED_NOTCH))
    return [
        {"time_s": time_s, "value": value if np.isfinite(value) else floor, **kind}
        for times_s, kind in kinds
        for time_s, value in zip(times_s.tolist(), curve.at(times_s).tolist(), strict=True)
    ]
