"""The blind-test report."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ifml.core.arrays import Floats
from ifml.core.fit import OUTPUTS, PARAMETERS, Fit
from ifml.inference.model import Model
from ifml.reports.figures import agreement as figures
from ifml.reports.figures.style import PALETTE
from ifml.reports.page import Page, format_cell

Statistics = dict[str, dict[str, float]]  # by parameter, then by name

SYMBOLS = dict(zip(PARAMETERS, ("ω1", "ω2", "Rs", "φ1", "c", "Rd", "φ2"), strict=True))
_WORST_SHOWN = 6
_LONGEST_NAME = 21
_SMALLEST_P = 1e-300
_FINEST_RELATIVE_WIDTH, _MOST_DECIMALS = 0.01, 7  # a network's float32 has no more to tell


@dataclass(frozen=True)
class ScoredCycles:
    """The cycles that have a label, with both answers."""

    table: pd.DataFrame
    waves: Floats
    solver: Fit
    predicted: Fit
    errors: pd.DataFrame
    miss_size: Floats


@dataclass(frozen=True)
class Findings:
    """The metrics, what they say in words, and the paper's two tables to set them beside."""

    tested: str  # the name of the model file or function
    measured: dict[str, Any]
    verdict: str
    caveats: list[str]
    paper_test_split: pd.DataFrame
    paper_blind_test: pd.DataFrame


def blind_test_page(
    cycles: ScoredCycles, findings: Findings, model: Model | None, history: pd.DataFrame | None
) -> Page:
    page, measured = Page(f"Blind test of {findings.tested}"), findings.measured
    page.verdict(findings.verdict)
    for caveat in findings.caveats:
        page.warning(caveat)
    page.contents()
    _add_all_cycles(page, findings)
    _add_agreement(page, cycles, measured)
    _add_reliable_cycles(page, measured)
    _add_test_split(page, findings, model)
    _add_devices(page, cycles, measured)
    _add_worst(page, cycles)
    _add_method(page, measured)
    if model is not None:
        _add_model(page, model, history)
    return page


def with_interval(statistics: dict[str, Any], name: str) -> str:
    """A statistic and its interval, with the decimals that give the interval's width two digits."""
    value, low, high = (statistics[f"{name}{end}"] for end in ("", "_low", "_high"))
    if pd.isna(low):
        return _number(value)
    width = max(high - low, abs(value) * _FINEST_RELATIVE_WIDTH)
    decimals = int(np.clip(1 - np.floor(np.log10(width)), 0, _MOST_DECIMALS)) if 0 < width < np.inf else 0
    return f"{value:z.{decimals}f} ({low:z.{decimals}f} to {high:z.{decimals}f})"


def percent(share: float | None) -> str:
    """With two significant digits at least, so that a few cycles among many do not read as none."""
    if share is None or np.isnan(share):
        return format_cell(None)
    return f"{100 * share:.2g}%" if share < 0.01 else f"{share:.1%}"


def cycles_of_subjects(measured: dict[str, Any]) -> str:
    cycles = "one cycle" if measured["cycles"] == 1 else f"{measured['cycles']:,} cycles"
    subjects = "one subject" if measured["subjects"] == 1 else f"{measured['subjects']:,} subjects"
    return f"{cycles} of {subjects}"


def _add_all_cycles(page: Page, findings: Findings) -> None:
    measured = findings.measured
    page.heading("All cycles")
    page.text(
        f"The predictions are compared with {measured['solver']} on {measured['data']}: "
        f"{cycles_of_subjects(measured)}."
    )
    page.table(_beside_the_paper(measured["all"], findings.paper_blind_test))
    page.note(
        "Frequencies are scaled (bpm times the period in seconds), phases are in radians, and the rest are "
        "shares of the cycle's range. The paper's figures are Table 3 of Alavi et al. (2023), from 3,009 "
        "Framingham carotid cycles; this is no replication."
    )


def _add_agreement(page: Page, cycles: ScoredCycles, measured: dict[str, Any]) -> None:
    page.heading("Agreement")
    _add_statistics(page, measured["all"])
    unreliable = cycles.predicted.status == "unreliable"
    for name in PARAMETERS:
        truth, error = getattr(cycles.solver, name), cycles.errors[name].to_numpy()
        page.figures(
            figures.regression(name, truth, error, unreliable),
            figures.bland_altman(name, truth, error, unreliable, measured["all"][name]),
            figures.error_histogram(name, error),
            description=f"{SYMBOLS[name]}: regression, Bland-Altman plot and histogram of errors.",
        )


def _add_reliable_cycles(page: Page, measured: dict[str, Any]) -> None:
    share = measured["unreliable_share"]
    if share is None:
        return
    page.heading("Without the unreliable cycles")
    low, high = (measured[f"unreliable_share_{end}"] for end in ("low", "high"))
    interval = f" ({percent(low)} to {percent(high)})" if low < high else ""
    page.text(f"The network marks {percent(share)}{interval} of the cycles as unreliable.")
    if 0 < share < 1:
        _add_statistics(page, measured["reliable"])


def _add_statistics(page: Page, statistics: Statistics) -> None:
    page.text("A few large misses can set an RMSE, so the median and the largest error stand beside it.")
    page.table(_errors_table(statistics))
    page.text("The bias is the mean error, and the limits of agreement are meant to hold 95% of the errors.")
    page.table(_limits_table(statistics))


def _add_test_split(page: Page, findings: Findings, model: Model | None) -> None:
    if model is None or (test := model.provenance.get("test")) is None:
        return
    page.heading("The test split")
    page.text(
        f"Training held out {cycles_of_subjects(test)}: {test['data']}. "
        "They come from the same source as the training cycles. The figures are the network's alone."
    )
    page.table(_beside_the_paper(test["all"], findings.paper_test_split))
    page.note("The paper's figures are Table 2 of Alavi et al. (2023), from 600 carotid cycles.")


def _add_devices(page: Page, cycles: ScoredCycles, measured: dict[str, Any]) -> None:
    page.heading("Device and sampling")
    by_device = pd.DataFrame.from_dict(measured["rmse_by_device"], orient="index")
    titles = {name: f"RMSE {symbol}" for name, symbol in SYMBOLS.items()} | {"cycles": "Cycles"}
    page.table(by_device.rename(columns=titles).reset_index(names="Device"))
    devices = cycles.table["device"]
    if devices.nunique() > len(PALETTE):
        devices = devices.where(devices.isin(devices.value_counts().index[: len(PALETTE) - 1]), "all others")
    devices = devices.map(_shortened)
    samples = cycles.table["samples"].to_numpy()
    for name in OUTPUTS:
        error = cycles.errors[name].to_numpy()
        page.figures(
            figures.error_by_samples(name, error, samples, devices),
            figures.error_by_device(name, error, devices),
            description=f"{SYMBOLS[name]}: error by samples per cycle, and by device (quartiles, extremes).",
        )


def _add_worst(page: Page, cycles: ScoredCycles) -> None:
    page.heading("The worst cycles")
    worst = np.argsort(-cycles.miss_size)[:_WORST_SHOWN]
    titles = [f"Row {cycles.table.index[i]}, {_shortened(cycles.table['subject'].iloc[i])}" for i in worst]
    page.figures(
        *(
            figures.both_fits(cycles.waves[i], cycles.solver[i], cycles.predicted[i], title)
            for i, title in zip(worst, titles, strict=True)
        ),
        description="The largest misses: the wave in black, its notch, and each fit's scaled ω1 and ω2.",
    )


def _add_method(page: Page, measured: dict[str, Any]) -> None:
    page.heading("How to read this")
    statuses = ", ".join(f"{count:,} {status}" for status, count in measured["solver_status"].items())
    page.facts(
        {
            "Cycles": f"By the solver's status: {statuses}. Invalid cycles have no fit, and are not scored.",
            "Error": "The prediction minus the solver's answer. Phase errors go the short way round.",
            "Intervals": "Cycles of one subject are not independent, so whole subjects are resampled with "
            "replacement. An interval cannot allow for a kind of miss that the cohort does not contain.",
            "Limits of agreement": "The bias ± 1.96 standard deviations, which add the variances within and "
            "between subjects (Bland and Altman 1999). They hold 95% of the errors only if those are normal, "
            "so the share that they do hold is given too.",
            "Ensemble error": "The RMSE divided by the root mean square of the solver's values.",
            "Point-wise error": "The mean of each cycle's relative error. It is large for any parameter that "
            "passes through zero.",
            "p": "For Pearson's R, counting each subject as one observation.",
            "Rd and φ2": "A network does not predict these. They follow from its five outputs and the wave.",
        }
    )


def _add_model(page: Page, model: Model, history: pd.DataFrame | None) -> None:
    page.heading("The model")
    if history is not None:
        page.figures(
            figures.learning_curve(history), description="Loss by epoch, with one pair of lines per restart."
        )
    provenance = {"network": model} | {part: v for part, v in model.provenance.items() if part != "test"}
    page.facts({part.replace("_", " ").capitalize(): _as_text(value) for part, value in provenance.items()})


def _beside_the_paper(statistics: Statistics, paper: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "Parameter": SYMBOLS[name],
            "RMSE": with_interval(row, "rmse"),
            "Paper's RMSE": published["rmse"],
            "Ensemble error": percent(row["ensemble_relative_error"]),
            "Paper's ensemble error": percent(published["ensemble_relative_error"]),
            "Range": _span(row["min"], row["max"]),
            "Paper's range": _span(published["min"], published["max"]),
        }
        for (name, row), (_, published) in zip(
            statistics.items(), paper.reindex(list(statistics)).iterrows(), strict=True
        )
    )


def _limits_table(statistics: Statistics) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "Parameter": SYMBOLS[name],
            "Bias": with_interval(row, "bias"),
            "Lower limit of agreement": with_interval(row, "lower_limit"),
            "Upper limit of agreement": with_interval(row, "upper_limit"),
            "Within limits": percent(row["share_within_limits"]),
        }
        for name, row in statistics.items()
    )


def _errors_table(statistics: Statistics) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "Parameter": SYMBOLS[name],
            "RMSE": with_interval(row, "rmse"),
            "Median |error|": _number(row["median_absolute_error"]),
            "Largest |error|": _number(row["max_absolute_error"]),
            "Point-wise error": percent(row["pointwise_relative_error"]),
            "Pearson R": None if np.isnan(row["r"]) else f"{row['r']:.5f}",
            "p": f"< {_SMALLEST_P}" if row["p"] < _SMALLEST_P else _number(row["p"], digits=1),
        }
        for name, row in statistics.items()
    )


def _number(value: float | None, digits: int = 3) -> str:
    return format_cell(None if value is None else float(f"{value:.{digits}g}"))


def _span(low: float, high: float) -> str:
    return format_cell(None) if pd.isna(low) else f"{_number(low)} to {_number(high)}"


def _as_text(value: Any) -> str:
    if not isinstance(value, dict):
        return format_cell(value)
    flat = pd.json_normalize(value).astype(object).to_dict("records")
    return ", ".join(
        f"{key}={'null' if item is None else format_cell(item)}" for row in flat for key, item in row.items()
    )


def _shortened(name: str) -> str:
    half = _LONGEST_NAME // 2 - 1
    return name if len(name) <= _LONGEST_NAME else f"{name[:half]}…{name[-half:]}"
