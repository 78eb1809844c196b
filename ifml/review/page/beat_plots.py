"""Close views of the selected beat and of the pooled beat, each with its fit."""

import numpy as np
from bokeh.models import ColumnDataSource

from ifml.core.arrays import Floats
from ifml.review.editor import Editor
from ifml.review.fits import NO_FIT, BeatFit
from ifml.review.page.curve import Curve, value_range
from ifml.review.page.parts import (
    GREEN,
    INK,
    NOTCH,
    add_guide,
    add_handles,
    handles_of,
    new_plot,
    show_handles,
)

_MARGIN = 0.12  # of the beat, on each side, to leave room for dragging a foot
_BINS = 600


class BeatPlot:
    def __init__(self, name: str, time_label: str) -> None:
        self.plot = new_plot(name, 230)
        self.plot.xaxis.axis_label = time_label
        self._measured, self._fitted = (ColumnDataSource({"time_s": [], "value": []}) for _ in range(2))
        self.plot.line("time_s", "value", source=self._measured, color=INK, line_width=1.5, line_join="bevel")
        self.plot.line("time_s", "value", source=self._fitted, color=GREEN, line_width=2, line_dash="dashed")
        self.handles = add_handles(self.plot)
        self.guides = [add_guide(self.plot)]

    def draw_selected(self, editor: Editor, fit: BeatFit) -> None:
        beat = editor.marks.loc[[editor.selected]]
        start_s, stop_s = _with_margin(beat["onset_s"].item(), beat["end_s"].item())
        curve = Curve(editor.signal, editor.fs, sign=editor.sign)
        self._draw(*curve.points(start_s, stop_s, _BINS), fit)
        self.plot.x_range.update(start=start_s, end=stop_s)
        show_handles(
            self.handles, handles_of(editor.marks, beat, editor.selected, curve, self.plot.y_range.start)
        )

    def draw_pooled(self, fit: BeatFit | None) -> None:
        if fit is None:
            self._draw(NO_FIT.time_s, NO_FIT.measured, NO_FIT)
            self.hold()
            return
        self._draw(fit.time_s, fit.measured, fit)
        start_s, stop_s = _with_margin(0, fit.time_s.max())
        self.plot.x_range.update(start=start_s, end=stop_s)
        value = float(np.interp(fit.notch_s, fit.time_s, fit.measured))
        show_handles(
            self.handles, [{**NOTCH, "time_s": fit.notch_s, "value": value, "command": "move_all_notches"}]
        )

    def hold(self) -> None:
        """Offer nothing to drag while the plot is an edit behind."""
        show_handles(self.handles, [])

    def _draw(self, time_s: Floats, values: Floats, fit: BeatFit) -> None:
        self._measured.data = {"time_s": time_s, "value": values}
        self._fitted.data = {"time_s": fit.time_s, "value": fit.fitted}
        low, high = value_range(np.concatenate([values, fit.fitted]))
        self.plot.y_range.update(start=low, end=high)


def _with_margin(onset_s: float, end_s: float) -> tuple[float, float]:
    margin_s = _MARGIN * abs(end_s - onset_s) or _MARGIN
    return float(onset_s - margin_s), float(end_s + margin_s)
