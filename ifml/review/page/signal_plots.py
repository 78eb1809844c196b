"""The whole recording, the stretch in view with its marks, and a second channel beneath it.

The browser gets only what it can show, so an hour costs it no more than a minute does.
"""

import numpy as np
import pandas as pd
from bokeh.models import BoxAnnotation, ColumnDataSource, PanTool, Range1d, RangeTool, WheelZoomTool
from bokeh.plotting import figure

from ifml.core.arrays import Bools
from ifml.review.editor import Editor
from ifml.review.page.curve import Curve, value_range
from ifml.review.page.parts import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    add_guide,
    add_handles,
    handles_of,
    new_plot,
    show_handles,
)
from ifml.review.page.texts import channel_label

_BINS = 1200  # about one per pixel of a wide window
_FIRST_VIEW_BEATS = 6
_FEWEST_SAMPLES = 8  # in the narrowest view
_MOST_DOTTED_SAMPLES = 150  # with more in view, their dots would run together
_MOST_MARKED_BEATS = 60  # with more in view, their marks would hide the signal
_CROWDED_ALPHA = 0.35  # so many beats merge into a block, through which the shading must show
_SHADES = {"doubtful": ORANGE, "rejected": GREY}


class _Line:
    """A curve that is drawn for the view and for one width on each side, so that panning shows no blank."""

    def __init__(self, plot: figure, colour: str) -> None:
        self.curve = Curve(np.empty(0), fs=1)
        self._plot = plot
        self._points = ColumnDataSource({"time_s": [], "value": []}, name=f"{plot.name}_points")
        self._line = plot.line(
            "time_s", "value", source=self._points, color=colour, line_width=1.5, line_join="bevel"
        )
        self._dots = plot.scatter("time_s", "value", source=self._points, color=colour, size=4, visible=False)
        zoom = WheelZoomTool(dimensions="width", maintain_focus=False)
        plot.add_tools(PanTool(dimensions="width"), zoom)
        plot.toolbar.active_scroll = zoom

    def draw(self, start_s: float, stop_s: float, is_crowded: bool) -> None:
        width_s = stop_s - start_s
        self._line.glyph.line_alpha = _CROWDED_ALPHA if is_crowded else 1
        time_s, values = self.curve.points(start_s - width_s, stop_s + width_s, 3 * _BINS)
        self._points.data = {"time_s": time_s, "value": values}
        self._dots.visible = bool(width_s * self.curve.fs <= _MOST_DOTTED_SAMPLES)
        low, high = value_range(values[(time_s >= start_s) & (time_s <= stop_s)])
        self._plot.y_range.update(start=low, end=high)


class SignalPlots:
    def __init__(self) -> None:
        self.view = Range1d(0, 1)
        self._limits_s = (0.0, 1.0)
        self.overview = new_plot("overview", 78)
        self.trace = new_plot("trace", 270, self.view)
        self.companion = new_plot("companion", 140, self.view)
        self.trace.xaxis.axis_label = "Time (s)"
        self.overview.yaxis.visible = self.overview.grid.visible = self.companion.visible = False

        self._shades = ColumnDataSource({"onset_s": [], "end_s": [], "colour": []})
        shading = {"x0": "onset_s", "x1": "end_s", "source": self._shades, "color": "colour"}
        self.trace.vstrip(**shading, fill_alpha=0.2, line_alpha=0)
        self._selection = BoxAnnotation(
            fill_color=BLUE, fill_alpha=0.08, line_color=BLUE, line_alpha=0.4, visible=False
        )
        self.trace.add_layout(self._selection)
        self._pressure, self._beneath = _Line(self.trace, INK), _Line(self.companion, GREEN)
        self.handles = add_handles(self.trace)
        self.companion.vspan("time_s", source=self.handles, line_color="colour", line_alpha=0.6)
        self.guides = [add_guide(self.trace), add_guide(self.companion)]

        self._envelope = ColumnDataSource({"time_s": [], "value": []})
        self.overview.line("time_s", "value", source=self._envelope, color="#bbbbbb", line_join="bevel")
        self.overview.vstrip(**shading, fill_alpha=0.5, line_alpha=0.5)  # the line keeps one beat visible
        window = RangeTool(x_range=self.view, start_gesture="pan")
        window.overlay.update(
            fill_color=BLUE, fill_alpha=0.2, line_color=BLUE, line_alpha=1, line_dash="solid"
        )
        self.overview.add_tools(window)

    def open(self, editor: Editor) -> None:
        self._limits_s = start_s, stop_s = editor.start_s, editor.stop_s
        self.view.update(bounds=self._limits_s, min_interval=_FEWEST_SAMPLES / editor.fs)
        self.overview.x_range.update(start=start_s, end=stop_s)
        label = channel_label(editor.recording)
        self.trace.yaxis.axis_label = label if editor.sign > 0 else f"{label}, turned over"
        time_s, values = Curve(editor.signal, editor.fs, sign=editor.sign).points(start_s, stop_s, _BINS)
        self._envelope.data = {"time_s": time_s, "value": values}
        low, high = value_range(values)
        self.overview.y_range.update(start=low, end=high)
        period_s = (editor.marks["end_s"] - editor.marks["onset_s"]).median()
        self.look_at(start_s, _FIRST_VIEW_BEATS * period_s if period_s > 0 else stop_s - start_s)
        self.follow_selection(editor)

    def show_beneath(self, curve: Curve | None, label: str = "") -> None:
        self._beneath.curve = curve or Curve(np.empty(0), fs=1)
        self.companion.visible = curve is not None
        self.companion.yaxis.axis_label = label

    def look_at(self, centre_s: float, width_s: float | None = None) -> None:
        first_s, last_s = self._limits_s
        width_s = min(max(width_s or self.width_s, self.view.min_interval), last_s - first_s)
        start_s = float(np.clip(centre_s - width_s / 2, first_s, last_s - width_s))
        self.view.update(start=start_s, end=start_s + width_s)

    @property
    def width_s(self) -> float:
        return float(self.view.end - self.view.start)

    def zoom(self, editor: Editor, factor: float) -> None:
        """Zoom about the selected notch if it is in view, as that is what needs a close look."""
        notch_s = editor.marks["notch_s"].get(editor.selected, np.nan)
        centre_s = (
            notch_s if self.view.start < notch_s < self.view.end else self.view.start + self.width_s / 2
        )
        self.look_at(centre_s, factor * self.width_s)

    def follow_selection(self, editor: Editor) -> None:
        """Bring the selected beat into view. A view too narrow for the whole beat shows its notch."""
        onset_s, notch_s, end_s = editor.marks.loc[editor.selected, ["onset_s", "notch_s", "end_s"]]
        if end_s - onset_s > self.width_s:
            self.look_at(onset_s if np.isnan(notch_s) else notch_s)
        elif onset_s < self.view.start or end_s > self.view.end:
            self.look_at((onset_s + end_s) / 2)

    def draw_view(self, editor: Editor) -> None:
        """Draw what depends on the stretch in view."""
        start_s, stop_s = self.view.start, self.view.end
        self._pressure.curve = Curve(editor.signal, editor.fs, sign=editor.sign)
        is_crowded = len(_between(editor.marks, start_s, stop_s)) > _MOST_MARKED_BEATS
        self._pressure.draw(start_s, stop_s, is_crowded)
        self._beneath.draw(start_s, stop_s, is_crowded)
        shown = _between(editor.marks, start_s - self.width_s, stop_s + self.width_s)
        handles = []
        if not is_crowded:
            floor = self.trace.y_range.start
            handles = handles_of(editor.marks, shown, editor.selected, self._pressure.curve, floor)
        show_handles(self.handles, handles)

    def draw_verdicts(self, editor: Editor, is_doubtful: Bools) -> None:
        """Shade the selection, the doubtful beats and those that the user has rejected."""
        marks, selection = editor.marks, editor.marks[editor.selection]
        self._selection.update(left=selection["onset_s"].min(), right=selection["end_s"].max(), visible=True)
        colours = np.select([is_doubtful, marks["status"] == "rejected"], list(_SHADES.values()), "")
        # Neighbours of one colour become one strip: a day's recording may have thousands in a row.
        runs = marks.assign(colour=colours).groupby((colours != np.roll(colours, 1)).cumsum())
        strips = runs.agg({"onset_s": "min", "end_s": "max", "colour": "first"})
        self._shades.data = strips[strips["colour"] != ""].to_dict("list")


def _between(marks: pd.DataFrame, start_s: float, stop_s: float) -> pd.DataFrame:
    return marks[(marks["end_s"] >= start_s) & (marks["onset_s"] <= stop_s)]
