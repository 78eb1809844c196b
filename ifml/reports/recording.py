"""The report on analysed recordings: an overview, the groups, each recording, and the settings."""

import os
import re
from collections import Counter
from itertools import takewhile
from pathlib import Path
from typing import Any

import pandas as pd

from ifml.analysis.result import RESULTS
from ifml.batch.groups import GroupComparison
from ifml.batch.inputs import Input
from ifml.batch.jobs import Options, Outcome, Summary
from ifml.batch.summaries import FREQUENCIES, counts_under, has_result, remarks, treatments
from ifml.core.domain import Domain
from ifml.core.version import __version__
from ifml.reports.groups import add_groups
from ifml.reports.page import Page
from ifml.reports.quantities import QUANTITIES

_INTRODUCTION = (
    "ω1 is the frequency of the sinusoid that best fits a beat from its foot to the dicrotic notch, while "
    "the heart and the aorta are coupled. ω2 is that of the rest of the beat, when the aortic valve is shut "
    "and the arteries are on their own."
)
_ABOUT_INTERVALS = (
    "Frequencies are in beats per minute (bpm). An interval covers the variation between beats, noise, and "
    "what noise and the sampling rate do to the marks. It does not cover the measuring site, the sensor's "
    "own distortion, or the few milliseconds by which another way of marking would move every notch. So "
    "compare only recordings that were made and marked alike."
)
_ABOUT_DETAILS = (
    "The envelope ratio is the amplitude of the systolic sinusoid over that of the diastolic one. The fit "
    "error is the root mean square of what the two sinusoids leave unexplained, as a share of the pulse's "
    "height. The spread of the beats is their interquartile range."
)
_ROW_KINDS = {"sound": "Without caveats", "doubtful": "With caveats", "failed": "No result"}
_STATUS_WORDS = {"rejected": "by hand"}
_FIT_WORDS = {"ok": "good", "edge": "at a bound of the search", "ambiguous": "nearly tied with another"}
_METHOD_WORDS = {
    "exact": "the exact solver",
    "pattern": "pattern search",
    "grid": "grid search",
    "network": "the shipped network",
}
_OVERVIEW = "overview"


def recordings_page(
    outcomes: list[Outcome], options: Options, domain: Domain, groups: GroupComparison | None, command: str
) -> Page:
    """`outcomes` has every input, failed ones too."""
    page = Page("Intrinsic frequencies")
    page.text(_INTRODUCTION)
    page.contents()
    names = short_names([outcome.source for outcome in outcomes])
    anchors = [f"input-{number}" for number in range(1, len(outcomes) + 1)]

    page.heading("Results", anchor=_OVERVIEW)
    subtitles = _subtitles([outcome.source for outcome in outcomes], names, groups)
    rows = [
        _overview_row(outcome) | {"name": name, "subtitle": subtitle, "anchor": anchor}
        for outcome, name, subtitle, anchor in zip(outcomes, names, subtitles, anchors, strict=True)
    ]
    page.template("overview.html", rows=rows, kinds=_ROW_KINDS)
    page.note(_ABOUT_INTERVALS)
    if groups:
        name_of = {id(outcome): name for outcome, name in zip(outcomes, names, strict=True)}
        add_groups(page, groups, [name_of[id(outcome)] for outcome in groups.left_out])

    page.heading("Recordings in detail")
    page.note(_ABOUT_DETAILS)
    for outcome, name, anchor in zip(outcomes, names, anchors, strict=True):
        page.heading(name, level=3, anchor=anchor)
        _add_details(page, outcome)
        if len(outcomes) > 1:
            page.link("Back to the results", _OVERVIEW)
    page.heading("Settings")
    page.facts(_settings(outcomes, options, domain, command))
    return page


def short_names(sources: list[Input]) -> list[str]:
    """The least of each input's path that tells it from the others."""
    paths = [Path(os.path.normpath(source.path)).parts for source in sources]
    levels = zip(*(parts[:-1] for parts in paths), strict=False)
    shared = len(list(takewhile(lambda folders: len(set(folders)) == 1, levels)))
    below = [Path(*parts[shared:]) for parts in paths]
    spellings = (
        [path.stem for path in below],
        [path.with_name(path.stem).as_posix() if path.stem else path.name for path in below],
        [path.as_posix() for path in below],
    )
    names = next((names for names in spellings if len(set(names)) == len(set(below))), spellings[-1])
    names = [
        f"{name}, {source.preparation.stretch}".removesuffix(", ")
        for name, source in zip(names, sources, strict=True)
    ]
    uses = Counter(names)
    return [
        f"{name}, {source.channel or 'default channel'}" if uses[name] > 1 else name
        for name, source in zip(names, sources, strict=True)
    ]


def _subtitles(sources: list[Input], names: list[str], groups: GroupComparison | None) -> list[str]:
    """What places each name in the study: its group, or else its folder if the name does not show that."""
    if groups:
        return [source.about.get(groups.by, "") for source in sources]
    folders = [Path(os.path.normpath(source.path)).parent.name for source in sources]
    telling = len(set(folders)) > 1 and not any("/" in name for name in names)
    return folders if telling else [""] * len(sources)


def _overview_row(outcome: Outcome) -> dict[str, Any]:
    summary, notes = outcome.summary, _notes(outcome, briefly=True)
    fitted = bool(summary.get("ok"))
    return {
        "kind": "failed" if not fitted else "doubtful" if notes else "sound",
        "frequencies": [_headline(summary, name) if fitted else ("", "") for name in FREQUENCIES],
        "heart_rate": QUANTITIES["heart_rate_bpm"].number(summary["heart_rate_bpm_median"]) if fitted else "",
        "usable": f"{summary['ok']:,} of {summary['beats']:,}" if summary else "",
        "notes": notes,
    }


def _headline(summary: Summary, name: str) -> tuple[str, str]:
    quantity = QUANTITIES[name]
    if not has_result(summary):  # a cohort's cycles come from many hearts, and are not pooled
        return quantity.number(summary[f"{name}_median"]), "median"
    return quantity.number(summary[name]), quantity.interval(summary[f"{name}_low"], summary[f"{name}_high"])


def _notes(outcome: Outcome, *, briefly: bool = False) -> list[str]:
    """The input's remarks, with one item per caveat. `briefly` leaves out the caveats' remedies."""
    notes = []
    for remark in remarks(outcome):
        if remark == outcome.summary.get("caveats"):
            caveats = re.sub(r"\bomega(?=[12])", "ω", remark)  # they are spelled for consoles
            notes += re.split(r"(?<=\.) ", re.sub(r";.*?\.(?= |$)", ".", caveats) if briefly else caveats)
        else:
            notes.append(remark)
    return notes


def _add_details(page: Page, outcome: Outcome) -> None:
    summary = outcome.summary
    page.note(" ".join(_description(outcome)))
    page.warnings(_notes(outcome))
    if summary.get("ok"):
        page.table(_quantities_table(summary))
    if has_result(summary):
        page.note(_notch_sensitivity(summary))
    for row in outcome.figures:
        page.images(row["images"], row["description"])
    if "channel" in summary and not outcome.figures:
        page.note("This report has no figures of this recording. Analyse it by itself to see them.")


def _description(outcome: Outcome) -> list[str]:
    source, summary = outcome.source, outcome.summary
    sentences = [f"File {source.name}."]
    if "channel" in summary:
        channel = f"Channel {summary['channel']}, " if summary["channel"] else ""
        sentences.append(f"{channel}{summary['duration_s']:,.1f} s at {summary['fs']:.5g} Hz.")
    if summary:
        rejected = [
            f"{n:,} {_STATUS_WORDS.get(status, status.replace('_', ' '))}"
            for status, n in counts_under("status_", summary).items()
        ]
        fits = [
            f"{n:,} {_FIT_WORDS.get(status, status)}" for status, n in counts_under("fit_", summary).items()
        ]
        sentences.append(f"Usable beats: {summary['ok']:,} of {summary['beats']:,}.")
        for title, items in (("Rejected", rejected), ("Fits", fits), ("Before fitting", treatments(summary))):
            sentences += [f"{title}: {', '.join(items)}."] if items else []
    return sentences


def _quantities_table(summary: Summary) -> pd.DataFrame:
    rows = []
    for name, quantity in QUANTITIES.items():
        row = {"Quantity": quantity.label}
        if has_result(summary):
            pooled = name in RESULTS
            row["Result"] = quantity.number(summary[name]) if pooled else ""
            row["95% interval"] = (
                quantity.interval(summary[f"{name}_low"], summary[f"{name}_high"]) if pooled else ""
            )
        row["Median of beats"] = quantity.number(summary.get(f"{name}_median"))
        row["Spread of beats"] = quantity.number(summary.get(f"{name}_iqr"))
        rows.append(row)
    return pd.DataFrame(rows)


def _notch_sensitivity(summary: Summary) -> str:
    omega1, omega2 = (
        QUANTITIES[name].number(summary[f"{name}_per_10ms_notch"], signed=True) for name in FREQUENCIES
    )
    return f"If the notch were 10 ms later, ω1 would change by {omega1} bpm and ω2 by {omega2} bpm."


def _settings(outcomes: list[Outcome], options: Options, domain: Domain, command: str) -> dict[str, str]:
    def of_inputs(words: list[str]) -> str:
        return words[0] if len(set(words)) == 1 else "Set for each recording; see its details"

    preparations = [outcome.source.preparation for outcome in outcomes]
    chosen = options.method or ("network" if options.fallback else "exact")
    method = f"the network in {options.model}" if options.model else _METHOD_WORDS[chosen]
    fallback = ", and by the exact solver where that is unreliable" if options.fallback else ""
    polarity = {None: "Decided from each signal", True: "Turned over", False: "As recorded"}
    return {
        "Version": f"ifml {__version__}",
        "Result": "The exact solver's fit to the pooled beat",
        "Single beats": f"Fitted by {method}{fallback}",
        "Frequencies searched": "ω1 from {:g} to {:g} half waves per systole, and ω2 from {:g} to {:g} half "
        "waves per diastole".format(*domain.bounds),
        "Heart rates searched": "{:g} to {:g} bpm".format(*options.heart_rate_bpm),
        "Which way up": polarity[options.invert],
        "Stretch": of_inputs([item.stretch.capitalize() or "The whole recording" for item in preparations]),
        "Mains hum": "Removed where it was found",
        "High-pass filter undone": of_inputs(
            [f"{item.highpass_hz:g} Hz" if item.highpass_hz else "No" for item in preparations]
        ),
        "Baseline wander removed": of_inputs(["Yes" if item.detrend else "No" for item in preparations]),
        "Command": command,
    }
