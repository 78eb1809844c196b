"""The report on analysed recordings."""

import warnings
from typing import Any

import pandas as pd

from ifml.analysis.summary import MOST_BEATS, SUMMARISED, counts, ensemble_beat, sample_beats
from ifml.batch.jobs import Outcome, summary_table
from ifml.core.domain import Domain
from ifml.core.fit import VALUES, Fit
from ifml.core.prepare import prepare
from ifml.reading.read import read
from ifml.reading.recording import Recording
from ifml.reports.figures import recording as figures
from ifml.reports.page import Page
from ifml.solvers.solve import solve

_MOST_DRAWN = 20
_CLOSE_UP_BEATS = 10
_OVERVIEW = ["recording", "beats", "ok", "heart_rate_bpm_median", "omega1_bpm_median", "omega2_bpm_median"]


def recordings_page(outcomes: list[Outcome], domain: Domain) -> Page:
    page = Page("Intrinsic frequencies")
    page.text(f"Frequencies are sought in {domain}.")
    if len(outcomes) > 1:
        page.table(summary_table(outcomes).reindex(columns=_OVERVIEW))
    if len(outcomes) > _MOST_DRAWN:
        page.warning(f"Only the first {_MOST_DRAWN} inputs are drawn. Analyse another by itself to see it.")
    for outcome in outcomes[:_MOST_DRAWN]:
        page.heading(outcome.source.name)
        for message in outcome.warnings:
            page.warning(message)
        _add_summary(page, outcome.summary)
        if "channel" in outcome.summary:  # a cohort has no signal to draw
            with warnings.catch_warnings(action="ignore"):  # they are on the page already
                recording = read(outcome.source.path, outcome.source.channel, outcome.source.fs)
            _add_figures(page, recording, pd.read_parquet(outcome.part), domain)
    return page


def _add_summary(page: Page, summary: dict[str, Any]) -> None:
    if "channel" in summary:
        page.text(f"Channel {summary['channel']}, {summary['duration_s']:,.1f} s at {summary['fs']:.5g} Hz.")
    rejected = counts(summary, "status_") or "none"
    page.text(f"{summary['ok']:,} of {summary['beats']:,} beats are ok. Rejected: {rejected}.")
    if not summary["ok"]:
        page.warning("No beat is usable. Check that the channel is a pulse, and that the rate is right.")
        return
    page.text(f"Fits by status: {counts(summary, 'fit_')}.")
    if 2 * summary.get("fit_ok", 0) < summary["ok"]:
        page.warning(
            "Most fits are not ok. On the domain's edge a frequency is set by the bound and the notch, "
            "and an ambiguous one can jump from beat to beat. Both are common at peripheral sites."
        )
    keys = {
        "Median": "{}_median",
        "Interquartile range": "{}_iqr",
        "Ensemble beat": "ensemble_{}",
        "Change if the notch is 10 ms later": "{}_per_10ms_notch",
    }
    columns = {title: [summary.get(key.format(name)) for name in SUMMARISED] for title, key in keys.items()}
    page.table(pd.DataFrame({"Quantity": SUMMARISED, **columns}))


def _add_figures(page: Page, recording: Recording, table: pd.DataFrame, domain: Domain) -> None:
    signal, fs, usable = recording.signal, recording.fs, table[table["status"] == "ok"]
    page.figures(
        figures.marked_signal(signal, fs, table, unit=recording.unit), description="The whole recording."
    )
    if usable.empty:
        return
    if len(table) > _CLOSE_UP_BEATS:
        beat_s = (usable["end_s"] - usable["onset_s"]).median()
        start_s = usable["onset_s"].iloc[len(usable) // 2] - (_CLOSE_UP_BEATS / 2 + 0.2) * beat_s
        close_up = figures.marked_signal(
            signal, fs, table, start_s, start_s + _CLOSE_UP_BEATS * beat_s, recording.unit
        )
        page.figures(
            close_up, description="Feet and notches in the middle of the recording. Check the notches."
        )
    if usable["inverted"].any():
        page.warning(
            "The signal was turned over, as a camera's needs. The beats below are drawn that way up."
        )
    page.figures(figures.frequencies_over_time(table), description="Intrinsic frequencies beat by beat.")

    beats = sample_beats(signal, fs, table, 3)
    rows = table.loc[beats.table.index]
    fit = Fit(
        **{name: rows[name].to_numpy() for name in VALUES},
        status=rows["fit_status"].to_numpy(),
        notch=beats.notch,
    )
    titles = [f"Beat at {row.onset_s:.1f} s ({row.fit_status})" for row in rows.itertuples()]
    page.figures(
        *(figures.fitted_beat(wave, fit[i], titles[i]) for i, wave in enumerate(prepare(beats.cycles))),
        description="The first, middle and last usable beats, with their fits.",
    )
    wave, notch = ensemble_beat(sample_beats(signal, fs, table, MOST_BEATS))
    page.figures(
        figures.fitted_beat(wave, solve(wave, notch, domain=domain), "Ensemble-averaged beat"),
        figures.residual_landscape(wave, notch, domain),
        description="The ensemble beat with its exact fit, and its residual at every pair of frequencies.",
    )
