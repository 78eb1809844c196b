"""The summaries of many inputs: as one table, and in words."""

import math
from dataclasses import asdict
from pathlib import Path

import pandas as pd

from ifml.analysis.result import RESULTS
from ifml.batch.input_columns import input_cells
from ifml.batch.inputs import AS_RECORDED
from ifml.batch.jobs import Outcome, Summary
from ifml.signals.quality.advice import explain_rejections

FREQUENCIES = ("omega1_bpm", "omega2_bpm")  # the part of a result that a line has room for
_RESULT_COLUMNS = tuple(f"{name}{end}" for name in RESULTS for end in ("", "_low", "_high"))
_REMARK_COLUMNS = ("caveats", "advice", "warnings", "error")
# Present even if no input has a value for them, so that a program can count on them.
_HEADLINE = ("channel", "fs", "duration_s", *_RESULT_COLUMNS, *_REMARK_COLUMNS, "beats", "ok")
_SHORTEST_JUDGED_S = 2  # in less, the statuses describe pieces of beats, and mislead


def summary_table(outcomes: list[Outcome]) -> pd.DataFrame:
    """One row per input, failed ones too, with the result first."""
    results = pd.DataFrame([outcome.summary | _remark_cells(outcome) for outcome in outcomes])
    results = results.reindex(columns=list(dict.fromkeys([*_HEADLINE, *results.columns])))
    failed = results["error"] != ""
    counts = ["beats", "ok", *results.filter(regex="^(status_|fit_|edited_)").select_dtypes("number")]
    results[counts] = results[counts].fillna(0).astype("Int64" if failed.any() else int)
    if failed.any():
        results.loc[failed, counts] = pd.NA
    results["channel"] = results["channel"].fillna("").astype(str)
    # A manifest's channel or start_s would only repeat the summary's own.
    repeated = results.columns.intersection(["channel", *asdict(AS_RECORDED)])
    fronts = pd.DataFrame(input_cells(item.source.name, item.source.about, results) for item in outcomes)
    fronts = fronts.drop(columns=[f"manifest_{title}" for title in repeated], errors="ignore")
    return pd.concat([fronts, results], axis=1)


def _remark_cells(outcome: Outcome) -> dict[str, str]:
    return {
        "caveats": outcome.summary.get("caveats", ""),
        "advice": rejection_advice(outcome.summary),
        "warnings": " ".join(map(_as_sentence, outcome.warnings)),
        "error": outcome.error or "",
    }


def remarks(outcome: Outcome) -> list[str]:
    """Every reason not to take an input's result at face value, as sentences."""
    if outcome.error:
        return [_as_sentence(outcome.error)]
    return [cell for cell in _remark_cells(outcome).values() if cell]


def _as_sentence(message: str) -> str:
    """Many messages go on from a file's name, as in `p01.csv: is empty`."""
    first_word = message.partition(" ")[0].rstrip(",;")
    if first_word in ("is", "has", "gives", "holds", "lacks", "needs", "cannot", "does"):
        message = f"The file {message}"
    elif first_word.isalpha() and first_word.islower() and first_word not in ("fs", "ifml"):
        message = message[0].upper() + message[1:]
    return message.removesuffix(".") + "."


def has_result(summary: Summary) -> bool:
    return math.isfinite(summary.get("omega1_bpm", math.nan))


def counts_under(prefix: str, summary: Summary) -> dict[str, int]:
    """The counts of rejected beats (`status_`) or of fits (`fit_`), by status."""
    return {key.removeprefix(prefix): count for key, count in summary.items() if key.startswith(prefix)}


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
    duration_s = summary.get("duration_s", math.inf)
    analysed_s = min(summary.get("stop_s", math.inf), duration_s) - summary.get("start_s", 0)
    if analysed_s < _SHORTEST_JUDGED_S and not summary["ok"] and "marks" not in summary:
        return (
            f"Only {analysed_s:.2g} s were analysed, which may not hold a whole beat. Use a longer stretch."
        )
    counts = {"ok": summary.get("ok", 0), **counts_under("status_", summary)}
    return explain_rejections(counts, bool(summary.get("inverted")))
