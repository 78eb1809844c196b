"""Reports of the papers' studies: a table and its figures."""

import pandas as pd
from matplotlib.figure import Figure

from ifml.core.fit import OUTPUTS
from ifml.reports.figures.agreement import AXIS_LABELS
from ifml.reports.figures.style import BLUE, VERMILION, styled
from ifml.reports.page import Page


def sweep_page(table: pd.DataFrame, varied: list[str], data: str) -> Page:
    page = Page("Sweep")
    page.text(
        f"{len(table)} runs on {data}. Run {table['run'][0]} has the lowest validation error, and is chosen."
    )
    page.figures(
        *(
            _error_by_setting(table, key)
            for key in [key for key in varied if key != "seed"] or varied or ["run"]
        ),
        description="Mean over the five outputs, on each split's own cycles. Lines join the medians.",
    )
    page.table(table.rename(columns=lambda name: name.replace("test_rmse_", "test RMSE ")))
    return page


def sampling_page(table: pd.DataFrame, data: str) -> Page:
    page = Page("The same cycles at 50 to 1,560 samples")
    page.text(
        f"On {data}. The network's error is against the solver on the same samples. The sampling error is "
        "the solver's own change from its answer on the original cycle."
    )
    page.figures(
        *(_error_by_samples(table, name) for name in OUTPUTS), description="Error by samples a cycle."
    )
    page.table(
        table.rename(columns=lambda name: name.replace("rmse_", "RMSE ").replace("median_", "median "))
    )
    return page


def solver_page(table: pd.DataFrame, data: str) -> Page:
    page = Page("Pattern search against the grid")
    page.text(f"On {data}. A solver misses the optimum if its sum of squares is more than 1% higher.")
    page.figures(_cost_and_misses(table), description="Cost on one thread, and the share of cycles missed.")
    page.table(table.rename(columns=lambda name: name.replace("_", " ")))
    return page


@styled
def _error_by_setting(table: pd.DataFrame, key: str) -> Figure:
    figure = Figure()
    axes = figure.subplots()
    ordered = table.sort_values(key)
    values = ordered[key].map(str)
    for column, name, marker, colour in (
        ("train_error", "training", "s", BLUE),
        ("validation_error", "validation", "o", VERMILION),
    ):
        axes.plot(values, ordered[column], marker, color=colour, markersize=3, alpha=0.6, label=name)
        axes.plot(ordered[column].groupby(values, sort=False).median(), color=colour)
    axes.set(xlabel=key, ylabel="RMSE / paper's Table 3", ylim=(0, None))
    figure.legend(loc="outside upper right", ncols=2)
    return figure


@styled
def _error_by_samples(table: pd.DataFrame, name: str) -> Figure:
    figure = Figure()
    axes = figure.subplots()
    for (cause, rows), colour in zip(table.groupby("error"), (VERMILION, BLUE), strict=True):
        axes.plot(
            rows["samples"], rows[f"rmse_{name}"], "o-", color=colour, markersize=3, label=f"{cause}, RMSE"
        )
        axes.plot(rows["samples"], rows[f"median_{name}"], ":", color=colour, label=f"{cause}, median")
    axes.set(xlabel="Samples a cycle", ylabel=f"Error in {AXIS_LABELS[name]}", xscale="log", yscale="log")
    axes.set_ylim(table[f"median_{name}"].max() / 300, table[f"rmse_{name}"].max() * 2)
    figure.legend(loc="outside upper right", ncols=2)
    return figure


@styled
def _cost_and_misses(table: pd.DataFrame) -> Figure:
    figure = Figure()
    axes = figure.subplots()
    for row, marker in zip(table.itertuples(), "sD^o", strict=True):
        axes.plot(row.microseconds, 100 * row.share_missing_optimum, marker, label=row.solver)
    axes.set(xlabel="Time a cycle (µs)", ylabel="Optimum missed (% of cycles)", xlim=(0, None))
    figure.legend(loc="outside upper right", ncols=2, columnspacing=0.6, handletextpad=0.2)
    return figure
