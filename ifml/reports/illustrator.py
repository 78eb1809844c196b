"""Choose and draw the figures of one recording. Workers do this, each for the recordings that it analyses."""

from dataclasses import dataclass
from enum import IntEnum
from typing import TypedDict

import numpy as np
import pandas as pd

from ifml.analysis.cutting import cut
from ifml.analysis.recording import Analysis
from ifml.analysis.result import pooled_beat
from ifml.batch.summaries import has_result
from ifml.core.domain import Domain
from ifml.core.fit import VALUES, Fit
from ifml.core.prepare import prepare
from ifml.reading.recording import Recording
from ifml.reports.figures.beat import fitted_cycle, residuals_by_frequency
from ifml.reports.figures.recording import close_up, timeline
from ifml.reports.figures.style import styled
from ifml.reports.page import Image, to_image
from ifml.solvers.solve import solve

# In inputs per report. They keep a report under about 15 MB.
_MOST_IN_FULL, _MOST_WIDE, _MOST_DRAWN = 10, 30, 300
_ABOUT_TIMELINE = "The recording, with each usable beat's own values around the result (grey line)."
_ABOUT_BEATS = (
    "Check that each notch (red dot) lies where the aortic valve closes. The result is the fit to the pooled "
    "beat, which is made from the usable beats."
)
_ABOUT_UNFITTED = ("The recording.", "The close-up shows its middle.")
_CLOSE_UP_MARGINS = (0.25, 2.25)  # in beats, before and after the foot of the middle usable beat
_CLOSE_UP_WITHOUT_BEATS_S = 3.0


class FigureRow(TypedDict):
    images: list[Image]
    description: str


class Detail(IntEnum):
    """How much is drawn of each recording. A long report would take minutes to draw in full, and to open."""

    BRIEF = 0  # one row of small figures, about 50 kB
    WIDE = 1  # with the timeline across the page, about 100 kB
    FULL = 2  # with single beats and the map of the fit error too, about 350 kB


def illustrators(domain: Domain, inputs: int) -> list["RecordingIllustrator | None"]:
    """What draws each input of a report."""
    detail = Detail.FULL if inputs <= _MOST_IN_FULL else Detail.WIDE if inputs <= _MOST_WIDE else Detail.BRIEF
    return [RecordingIllustrator(domain, detail) if at < _MOST_DRAWN else None for at in range(inputs)]


@dataclass(frozen=True)
class RecordingIllustrator:
    domain: Domain
    detail: Detail

    @styled
    def __call__(
        self, recording: Recording, analysis: Analysis, window: tuple[float, float]
    ) -> list[FigureRow]:
        """`window` is the stretch that was analysed, in seconds."""
        fs, table, fitted = recording.fs, analysis.table, has_result(analysis.summary)
        inverted = analysis.summary["inverted"]
        upright = -analysis.signal if inverted else analysis.signal
        label = f"{'Signal, inverted' if inverted else 'Signal'}\n({recording.unit or 'arbitrary units'})"

        def over_time(small: bool) -> Image:
            figure = timeline(upright, fs, table, analysis.summary, window, label, small=small)
            return to_image(figure, few_colours=True)

        marks = close_up(upright, fs, table, _close_up_window(table, window), label)
        beats = [
            to_image(marks, few_colours=True),
            *(self._pooled_beat(analysis, fs, label) if fitted else ()),
        ]
        about_time, about_beats = (_ABOUT_TIMELINE, _ABOUT_BEATS) if fitted else _ABOUT_UNFITTED
        if self.detail is Detail.BRIEF:
            return [FigureRow(images=[over_time(True), *beats], description=f"{about_time} {about_beats}")]
        wide = over_time(False)
        wide["narrow"] = over_time(True)
        rows = [
            FigureRow(images=[wide], description=about_time),
            FigureRow(images=beats, description=about_beats),
        ]
        return [*rows, _single_beats(analysis, fs, label)] if fitted and self.detail is Detail.FULL else rows

    def _pooled_beat(self, analysis: Analysis, fs: float, label: str) -> list[Image]:
        beat = pooled_beat(analysis.signal, fs, analysis.table)
        fit = solve(prepare(beat.values), beat.notch_s / beat.period_s, domain=self.domain)
        images = [
            to_image(fitted_cycle(beat.values, beat.period_s, fit, "Pooled beat", label), few_colours=True)
        ]
        if self.detail is Detail.FULL:
            images.append(to_image(residuals_by_frequency(beat.values, beat.period_s, fit, self.domain)))
        return images


def _close_up_window(table: pd.DataFrame, window: tuple[float, float]) -> tuple[float, float]:
    start_s, stop_s = window
    usable = table[table["status"] == "ok"]
    if usable.empty:
        middle_s, half_s = (start_s + stop_s) / 2, _CLOSE_UP_WITHOUT_BEATS_S / 2
        return max(start_s, middle_s - half_s), min(stop_s, middle_s + half_s)
    beat = usable.iloc[(len(usable) - 1) // 2]
    before_s, after_s = np.multiply(_CLOSE_UP_MARGINS, beat["end_s"] - beat["onset_s"])
    return max(start_s, beat["onset_s"] - before_s), min(stop_s, beat["onset_s"] + after_s)


def _single_beats(analysis: Analysis, fs: float, label: str) -> FigureRow:
    usable = analysis.table[analysis.table["status"] == "ok"]
    rows = usable.iloc[sorted({0, len(usable) // 2, len(usable) - 1})]
    beats = cut(analysis.signal, fs, rows)
    values = {name: rows[name].to_numpy() for name in VALUES}
    fits = Fit(**values, status=rows["fit_status"].to_numpy(), notch=beats.notch)
    figures = [
        fitted_cycle(beats.cycles[at], beats.period_s[at], fits[at], f"Beat at {onset_s:.1f} s", label)
        for at, onset_s in enumerate(rows["onset_s"])
    ]
    return FigureRow(
        images=[to_image(figure, few_colours=True) for figure in figures],
        description="The first, middle and last usable beats, each with its own fit.",
    )
