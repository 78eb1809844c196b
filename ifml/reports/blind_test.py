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

_WORST_SHOWN = 6
_LONGEST_NAME = 18


@dataclass(frozen=True)
class Comparison:
    """The cycles that have a label."""

    table: pd.DataFrame
    waves: Floats
    solver: Fit
    network: Fit
    errors: pd.DataFrame
    miss_size: Floats


def blind_test_page(
    cycles: Comparison,
    measured: dict[str, Any],
    paper: pd.DataFrame,
    model: Model,
    history: pd.DataFrame | None,
) -> Page:
    page = Page("Blind test")
    _add_figures_of_merit(page, cycles, measured, paper)
    _add_agreement(page, cycles, measured)
    _add_devices(page, cycles, measured)
    _add_worst(page, cycles)
    _add_model(page, model, history)
    return page


def _add_figures_of_merit(
    page: Page, cycles: Comparison, measured: dict[str, Any], paper: pd.DataFrame
) -> None:
    statuses = ", ".join(f"{count:,} {status}" for status, count in measured["solver_status"].items())
    page.text(
        f"The network against the solver on {measured['data']}: {measured['cycles']:,} cycles of "
        f"{measured['subjects']:,} subjects. By the solver's status: {statuses}. "
        f"Invalid cycles, which have no label: {measured['invalid']:,}. Errors are network less solver."
    )
    if "simulated" in cycles.table and (simulated := cycles.table["simulated"].eq(True).sum()):
        page.warning(f"{simulated:,} of these cycles are simulated, and say little about measured ones.")
    page.heading("All cycles")
    page.table(_statistics_table(measured["all"]))
    page.text(
        "Frequencies are in bpm·s, phases in radians, the rest in shares of the cycle's range. The ensemble "
        "error is the RMSE over the root mean square of the solver's values. The point-wise error is the "
        "mean of each cycle's relative error, which is large for any parameter that passes through zero."
    )
    page.heading("Without the unreliable cycles")
    page.text(f"The network marks {measured['unreliable_share']:.1%} of the cycles as unreliable.")
    page.table(_statistics_table(measured["reliable"]))
    page.heading("The paper's Table 3, on other data")
    page.text("Alavi et al. (2023) tested on 3,009 Framingham carotid cycles; this is no replication.")
    beside = {
        "Parameter": OUTPUTS,
        "RMSE here, all cycles": [measured["all"][name]["rmse"] for name in OUTPUTS],
        "Paper's RMSE": paper["rmse"],
        "Paper's ensemble error": paper["ensemble_relative_error"].map(_percent),
        "Paper's range": [_interval(low, high) for low, high in zip(paper["min"], paper["max"], strict=True)],
    }
    page.table(pd.DataFrame(beside))


def _add_agreement(page: Page, cycles: Comparison, measured: dict[str, Any]) -> None:
    page.heading("Agreement")
    unreliable = cycles.network.status == "unreliable"
    for name in PARAMETERS:
        truth, error = getattr(cycles.solver, name), cycles.errors[name].to_numpy()
        page.figures(
            figures.regression(name, truth, error, unreliable),
            figures.bland_altman(name, truth, error, unreliable, measured["all"][name]),
            figures.error_histogram(name, error),
            description=f"{name}: regression, Bland-Altman plot and histogram of errors.",
        )


def _add_devices(page: Page, cycles: Comparison, measured: dict[str, Any]) -> None:
    page.heading("Device and sampling")
    page.text("RMSE by device:")
    page.table(pd.DataFrame.from_dict(measured["rmse_by_device"], orient="index").reset_index(names="device"))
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
            description=f"{name}: error by original samples a cycle, and by device (extremes and quartiles).",
        )


def _add_worst(page: Page, cycles: Comparison) -> None:
    page.heading("The worst cycles")
    worst = np.argsort(-cycles.miss_size)[:_WORST_SHOWN]
    titles = [f"Row {cycles.table.index[i]}, {_shortened(cycles.table['subject'].iloc[i])}" for i in worst]
    page.figures(
        *(
            figures.both_fits(cycles.waves[i], cycles.solver[i], cycles.network[i], title)
            for i, title in zip(worst, titles, strict=True)
        ),
        description="The largest misses: the wave in black, its notch, and each fit's scaled ω1 and ω2.",
    )


def _add_model(page: Page, model: Model, history: pd.DataFrame | None) -> None:
    page.heading("The model")
    page.text(repr(model))
    if history is not None:
        page.figures(figures.learning_curve(history), description="Loss by epoch, a pair of lines a restart.")
    provenance = pd.json_normalize(model.provenance).T.reset_index()
    page.table(provenance.set_axis(["Provenance", "Value"], axis=1))


def _statistics_table(statistics: dict[str, dict[str, float]]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "Parameter": name,
            "RMSE": row["rmse"],
            "Pearson R": None if np.isnan(row["r"]) else f"{row['r']:.5f}",
            "p": "< 1e-300" if row["p"] < 1e-300 else row["p"],
            "Median |error|": row["median_absolute_error"],
            "Ensemble error": _percent(row["ensemble_relative_error"]),
            "Point-wise error": _percent(row["pointwise_relative_error"]),
            "Bias": row["bias"],
            "Limits of agreement": _interval(row["lower_limit"], row["upper_limit"]),
            "Range": _interval(row["min"], row["max"]),
        }
        for name, row in statistics.items()
    )


def _percent(share: float) -> str | None:
    return None if np.isnan(share) else f"{share:.2%}"


def _interval(low: float, high: float) -> str:
    return " to ".join(format_cell(float(f"{end:.3g}")) for end in (low, high))


def _shortened(name: str) -> str:
    half = _LONGEST_NAME // 2
    return name if len(name) <= _LONGEST_NAME + 3 else f"{name[:half]}…{name[-half:]}"
