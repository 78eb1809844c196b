"""The lines in which a command tells its results. They spell out omega, as some consoles have no Greek."""

import math
from collections.abc import Iterator

import pandas as pd

from ifml.batch.jobs import Outcome, Summary
from ifml.batch.summaries import FREQUENCIES, counts_under, has_result, rejection_advice, treatments


def headline(summary: Summary) -> str:
    """An input's result, its usable beats, and what was done to the signal."""
    clauses = []
    if has_result(summary):
        clauses.append(", ".join(_result(summary, name) for name in FREQUENCIES))
    elif "omega1_bpm_median" in summary:
        medians = (f"{_spelled(name)} {summary[f'{name}_median']:.1f}" for name in FREQUENCIES)
        clauses.append(f"median {', '.join(medians)} bpm")
    reasons = _counts("status_", summary)
    usable = f"{summary['ok']:,} of {summary['beats']:,} beats ok"
    clauses.append(f"{usable} ({reasons})" if reasons else usable)
    if summary.get("fit_ok", 0) < summary["ok"] and (fits := _counts("fit_", summary)):
        clauses.append(f"fits: {fits}")
    return "; ".join([*clauses, *treatments(summary)])


def remark_lines(outcome: Outcome) -> Iterator[str]:
    """What follows an input's headline: its caveats, advice if few beats are usable, and warnings."""
    for kind, text in (
        ("caveats", outcome.summary.get("caveats")),
        ("advice", rejection_advice(outcome.summary)),
    ):
        if text:
            yield f"  {kind}: {text}"
    yield from (f"warning: {outcome.source.title}: {message}" for message in outcome.warnings)


def comparison_lines(differences: pd.DataFrame, left_out: list[Outcome]) -> Iterator[str]:
    for row in differences[differences["quantity"].isin(FREQUENCIES)].itertuples():
        size = f"{row.difference:+z.1f} bpm" if math.isfinite(row.difference) else "has no result"
        details = [
            f"95% interval {row.difference_low:+z.1f} to {row.difference_high:+z.1f}"
            if math.isfinite(row.difference_low)
            else "too few subjects for an interval",
            f"paired, n = {row.group_subjects}"
            if row.paired
            else f"n = {row.group_subjects} and {row.reference_subjects}",
            *([f"{row.subjects_left_out} left out"] if row.subjects_left_out else []),
        ]
        yield f"{row.group} minus {row.reference}: {_spelled(row.quantity)} {size} ({'; '.join(details)})"
    for outcome in left_out:
        reason = "group" if has_result(outcome.summary) else "result"
        yield f"warning: {outcome.source.title}: is left out of the comparison, because it has no {reason}"


def _result(summary: Summary, name: str) -> str:
    low, high = summary[f"{name}_low"], summary[f"{name}_high"]
    return f"{_spelled(name)} {summary[name]:.1f} bpm (95% interval {low:.1f} to {high:.1f})"


def _spelled(frequency: str) -> str:
    return frequency.removesuffix("_bpm")


def _counts(prefix: str, summary: Summary) -> str:
    return ", ".join(f"{count:,} {status}" for status, count in counts_under(prefix, summary).items())
