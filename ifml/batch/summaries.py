"""The summaries of many inputs: as one table, and in words."""

import math
from pathlib import Path

import pandas as pd

from ifml.batch.input_columns import input_cells
from ifml.batch.jobs import Outcome, Summary
from ifml.signals.quality.advice import explain_rejections
from ifml.storage.manifest import PREPARATION_TITLES

# The quantities of a recording's result. Each has an interval, under its name with `_low` and `_high`.
RESULT = ("omega1_bpm", "omega2_bpm", "delta_omega_bpm", "envelope_ratio")
_RESULT_COLUMNS = tuple(f"{name}{end}" for name in RESULT for end in ("", "_low", "_high"))
# Present even if no input has a value for them, so that a program can count on them.
_HEADLINE = ("channel", "fs", "duration_s", *_RESULT_COLUMNS, "caveats", "error", "beats", "ok")


def summary_table(outcomes: list[Outcome]) -> pd.DataFrame:
    """One row per input, failed ones too, with the result first."""
    results = pd.DataFrame([outcome.summary | {"error": outcome.error} for outcome in outcomes])
    results = results.reindex(columns=list(dict.fromkeys([*_HEADLINE, *results.columns])))
    failed = results["error"].notna()
    counts = ["beats", "ok", *results.filter(regex="^(status_|fit_|edited_)").select_dtypes("number")]
    results[counts] = results[counts].fillna(0).astype("Int64" if failed.any() else int)
    if failed.any():
        results.loc[failed, counts] = pd.NA
    for text in ("channel", "caveats", "error"):
        results[text] = results[text].fillna("").astype(str)
    fronts = []
    for source in (outcome.source for outcome in outcomes):
        # A manifest's start_s would only repeat the summary's own.
        about = {
            title: cell
            for title, cell in source.about.items()
            if not (title in PREPARATION_TITLES and title in results)
        }
        fronts.append(input_cells(source.name, about, results.columns))
    return pd.concat([pd.DataFrame(fronts), results], axis=1)


def has_result(summary: Summary) -> bool:
    return math.isfinite(summary.get("omega1_bpm", math.nan))


def counts_under(prefix: str, summary: Summary) -> dict[str, int]:
    """The counts of rejected beats (`status_`) or of fits (`fit_`), by status."""
    return {key.removeprefix(prefix): count for key, count in summary.items() if key.startswith(prefix)}


def counts_in_words(prefix: str, summary: Summary) -> str:
    return ", ".join(f"{count:,} {status}" for status, count in counts_under(prefix, summary).items())


def treatments(summary: Summary) -> list[str]:
    """What was done to the recording before it was fitted, each in a few words."""
    done = []
    if math.isfinite(mains_hz := summary.get("mains_hz", math.nan)):
        done.append(f"{mains_hz:.0f} Hz mains hum removed")
    if highpass_hz := summary.get("highpass_hz"):
        done.append(f"{highpass_hz:g} Hz high-pass undone")
    if summary.get("detrend"):
        done.append("baseline wander removed")
    if summary.get("inverted"):
        done.append("signal turned over")
    if marks := summary.get("marks"):
        shown = Path(marks).relative_to(Path.cwd()) if Path(marks).is_relative_to(Path.cwd()) else marks
        edited = f" ({summary['edited_beats']:,} edited)" if summary["edited_beats"] else ""
        done.append(f"marks from {shown}{edited}")
    return done


def rejection_advice(summary: Summary) -> str:
    """Why few beats are usable and what to try; empty if most are."""
    counts = {"ok": summary["ok"], **counts_under("status_", summary)}
    return explain_rejections(counts, bool(summary.get("inverted")))
