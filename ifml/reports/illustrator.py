"""Choose and draw the figures of one recording. Workers do this, each for the recordings that it analyses."""

from dataclasses import dataclass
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
from ifml.reports.figures.style import NARROW, WIDE, styled
from ifml.reports.page import Image, to_image
from ifml.solvers.solve import solve

_CLOSE_UP_MARGINS = (0.25, 2.25)  # in beats, before and after the foot of the middle usable beat
_CLOSE_UP_WITHOUT_BEATS_S = 3.0


class FigureRow(TypedDict):
    images: list[Image]
    description: str


@dataclass(frozen=True)
class RecordingIllustrator:
    domain: Domain
    in_full: bool  # with single beats and the map of residuals, for which a long report has no room

    @styled
    def __call__(
        self, recording: Recording, analysis: Analysis, window: tuple[float, float]
    ) -> list[FigureRow]:
        """`window` is the stretch that was analysed, in seconds."""
        fs, table = recording.fs, analysis.table
        inverted = bool(table["inverted"].any())
        upright = -analysis.signal if inverted else analysis.signal
        label = f"{'Signal, turned over' if inverted else 'Signal'}\n({recording.unit or 'arbitrary units'})"

        wide, narrow = (
            to_image(timeline(upright, fs, table, analysis.summary, window, label, width), few_colours=True)
            for width in (WIDE, NARROW)
        )
        wide["narrow"] = narrow
        over_time = FigureRow(images=[wide], description="The recording, and each usable beat's own values.")
        marks = close_up(upright, fs, table, _close_up_window(table, window), label)
        beats = FigureRow(
            images=[to_image(marks, few_colours=True)], description="The middle of the recording."
        )
        if not has_result(analysis.summary):
            over_time["description"] = "The recording."
            return [over_time, beats]
        beats["images"] += self._pooled_beat(analysis, fs, label)
        beats["description"] = (
            "Check that each notch (dot) lies where the aortic valve closes. The result is the fit to the "
            "pooled beat, which is made from the usable beats."
        )
        return [over_time, beats, *([_single_beats(analysis, fs, label)] if self.in_full else [])]

    def _pooled_beat(self, analysis: Analysis, fs: float, label: str) -> list[Image]:
        beat = pooled_beat(analysis.signal, fs, analysis.table)
        fit = solve(prepare(beat.values), beat.notch_s / beat.period_s, domain=self.domain)
        images = [
            to_image(fitted_cycle(beat.values, beat.period_s, fit, "Pooled beat", label), few_colours=True)
        ]
        if self.in_full:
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
