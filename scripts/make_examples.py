"""Rebuild the simulated examples in data/ and the pictures in docs/.

Usage: python scripts/make_examples.py
With IFML_TEST_DATA set, it also draws virtual cycles beside measured ones, into outputs/.
"""

import os
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import ifml
from ifml.analysis.result import pooled_beat
from ifml.cli import example_files
from ifml.core.waves import TAU
from ifml.reports.figures.style import styled
from ifml.simulation.arteries import SITES
from ifml.simulation.conditions import CONDITIONS
from ifml.simulation.recordings import virtual_recordings
from ifml.simulation.subjects import virtual_cohort
from ifml.storage.cohort import Cohort, join_cohorts, read_cohort

ROOT = Path(__file__).parents[1]
CYCLES_SHOWN = 6
BEATS_SHOWN = 6


def draw_example() -> None:
    recording = ifml.read(ROOT / "data" / "carotid.csv")
    table = ifml.analyze(recording.signal, recording.fs)
    beat = pooled_beat(recording.signal, recording.fs, table)
    (wave,), notch = ifml.prepare(beat.values), beat.notch_s / beat.period_s
    figures = {
        "marks": ifml.plots.marked_signal(recording.signal, recording.fs, table, stop_s=8),
        "fit": ifml.plots.fitted_beat(wave, ifml.solve(wave, notch)),
        "landscape": ifml.plots.residual_landscape(wave, notch),
    }
    for name, figure in figures.items():
        figure.savefig(ROOT / "docs" / "images" / f"{name}.png", dpi=110)


@styled
def cycles_by_group(groups: dict[str, tuple[Cohort, np.ndarray]]) -> Figure:
    figure = Figure((1.6 * CYCLES_SHOWN, 1.3 * len(groups)))
    rng = np.random.default_rng(0)
    panels = figure.subplots(len(groups), CYCLES_SHOWN, sharex=True, sharey=True)
    for row, (name, (cohort, chosen)) in zip(panels, groups.items(), strict=True):
        for axes, index in zip(row, rng.choice(chosen, CYCLES_SHOWN, replace=False), strict=True):
            wave, notch = ifml.prepare(cohort.cycles[index])[0], cohort.notch[index]
            axes.plot(TAU, wave)
            axes.plot(notch, np.interp(notch, TAU, wave), "o", markersize=3)
            axes.text(
                1,
                1,
                f"{cohort.table['device'][index]}\n{60 / cohort.period_s[index]:.0f} bpm",
                ha="right",
                va="top",
                size=7,
            )
        row[0].set_ylabel(name)
    figure.supxlabel("Time (share of cycle)", size=9)
    figure.supylabel("Scaled pressure", size=9)
    return figure


@styled
def conditions_with_statuses() -> Figure:
    """One subject under each condition. Rejected beats are grey, and the title gives their usual status."""
    figure = Figure((9.6, 5.2))
    names = [name for name in CONDITIONS if name != "steady"]
    for axes, name in zip(figure.subplots(len(names) // 3, 3).flat, names, strict=True):
        item = next(virtual_recordings(1, 2, ("carotid",), ("tonometer",), 12, name))
        signal, fs = item.recording.signal, item.recording.fs
        beats, time_s = ifml.find_beats(signal, fs), np.arange(len(signal)) / fs
        shown_s, spoilt_s = BEATS_SHOWN * item.pulse.period_s[0], item.marks.onset_s[item.spoilt]
        start_s = np.clip(spoilt_s.min() - shown_s / 3 if len(spoilt_s) else 0, 1, time_s[-1] - 1 - shown_s)
        shown = (time_s >= start_s) & (time_s <= start_s + shown_s)
        beats = beats[(beats.end_s > start_s) & (beats.onset_s < start_s + shown_s)]
        axes.plot(time_s[shown], signal[shown], color="0.65")
        for beat in beats[beats.status == "ok"].itertuples():
            inside = shown & (time_s >= beat.onset_s) & (time_s <= beat.end_s)
            axes.plot(time_s[inside], signal[inside], color="C0")
            axes.plot(beat.notch_s, np.interp(beat.notch_s, time_s, signal), "o", color="C1", markersize=3)
        reasons = beats.status[beats.status != "ok"].mode()
        axes.set_title(f"{name} (grey: {reasons[0]})" if len(reasons) else name, size=9)
        axes.set(xlim=(start_s, start_s + shown_s), yticks=[])
    figure.supxlabel("Time (s)", size=9)
    figure.supylabel("Simulated carotid pressure", size=9)
    return figure


def main() -> None:
    (ROOT / "docs" / "images").mkdir(exist_ok=True)
    for name in example_files.NAMES:
        (ROOT / "data" / name).unlink(missing_ok=True)
    example_files.write_examples(ROOT / "data")
    draw_example()
    conditions_with_statuses().savefig(ROOT / "docs" / "images" / "conditions.png", dpi=100)
    virtual = join_cohorts(virtual_cohort(60, seed=2))
    groups = {site: (virtual, np.flatnonzero(virtual.table["site"] == site)) for site in SITES}
    cycles_by_group(groups).savefig(ROOT / "docs" / "images" / "virtual.png", dpi=100)
    if folder := os.environ.get("IFML_TEST_DATA"):
        measured = read_cohort(Path(folder) / "cohorts" / "icu-design.parquet")
        (ROOT / "outputs").mkdir(exist_ok=True)
        beside = groups | {"measured (ICU)": (measured, np.arange(len(measured)))}
        cycles_by_group(beside).savefig(ROOT / "outputs" / "virtual-beside-measured.png", dpi=100)


if __name__ == "__main__":
    main()
