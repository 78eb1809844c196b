"""Reports of the papers' studies: a table and its figures."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke

from ifml.core.arrays import Floats
from ifml.core.domain import Domain
from ifml.core.fit import OUTPUTS, Fit
from ifml.reports.blind_test import SYMBOLS, percent
from ifml.reports.figures.agreement import AXIS_LABELS, plain_log_ticks
from ifml.reports.figures.beat import fitted_beat, residual_landscape
from ifml.reports.figures.style import BLUE, INK, PURPLE, VERMILION, styled
from ifml.reports.page import Page
from ifml.solvers.pattern import PAPER_STARTS, search_path

_RANGE_BELOW_MEDIAN = 300  # the sampling error falls to rounding, which would fill a logarithmic axis
_SOLVER_TITLES = {
    "solver": "Solver",
    "microseconds": "Time per cycle (µs)",
    "mean_omega1_from_grid_rad_s": "Mean ω1 from the grid (rad/s)",
    "mean_omega2_from_grid_rad_s": "Mean ω2 from the grid (rad/s)",
    "median_omega2_from_grid_rad_s": "Median ω2 from the grid (rad/s)",
    "share_missing_optimum": "Optimum missed",
}
_ERROR_TITLES = {
    f"{prefix}_{name}": f"{title} {SYMBOLS[name]}"
    for prefix, title in (("rmse", "RMSE"), ("median", "Median"), ("test_rmse", "Test RMSE"))
    for name in OUTPUTS
}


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
    page.table(table.rename(columns=_ERROR_TITLES))
    return page


def sampling_page(table: pd.DataFrame, data: str) -> Page:
    page = Page("The same cycles at 50 to 1,560 samples")
    page.text(
        f"The study is of {data}. The network's error is against the solver on the same samples. The "
        "sampling error is the solver's own change from its answer on the original cycle."
    )
    page.figures(
        *(_error_by_samples(table, name) for name in OUTPUTS), description="Error by samples per cycle."
    )
    page.table(table.rename(columns=_ERROR_TITLES | {"samples": "Samples per cycle", "error": "Error"}))
    return page


def solver_page(
    table: pd.DataFrame, data: str, by_site: pd.DataFrame | None, examples: Mapping[str, tuple[Floats, Fit]]
) -> Page:
    """`examples` has, by title, the wave and exact fit of each cycle whose searches are to be drawn."""
    page = Page("Pattern search against the grid")
    page.text(
        f"The solvers are compared on {data}. A solver misses the optimum if its sum of squares is more than "
        "1% above that of the exact solver."
    )
    page.figures(_cost_and_misses(table), description="Cost on one thread, and the share of cycles missed.")
    shown = table.assign(share_missing_optimum=table["share_missing_optimum"].map(percent))
    page.table(shown.rename(columns=_SOLVER_TITLES))
    if by_site is not None:
        page.heading("Optimum missed, by site")
        page.table(by_site.map(percent).reset_index(names="Site"))
    page.heading("The paths of the search")
    page.text(
        "The map shows the fit's error at each pair of frequencies. Pattern search starts once in each lobe, "
        "at a triangle, and steps downhill until it stops, in a ring. The better of the two ends is its "
        "answer. Each cycle that is shown has the median fit error of its kind."
    )
    for title, (wave, fit) in examples.items():
        page.figures(fitted_beat(wave, fit), search_paths(wave, fit.notch.item()), description=f"{title}.")
    return page


@styled
def search_paths(wave: Floats, notch: float) -> Figure:
    """The residual over the domain, and the steps of pattern search from the paper's two starts."""
    figure = residual_landscape(wave, notch)
    axes = figure.axes[0]
    for start, colour in zip(PAPER_STARTS, (INK, PURPLE), strict=True):
        path = search_path(wave, notch, start, Domain())
        first, last = path[0], path[-1]
        outlined: Any = {"color": colour, "path_effects": [withStroke(linewidth=2.5, foreground="white")]}
        axes.plot(*path.T, **outlined)
        axes.plot(*first, "^", markersize=6, **outlined)
        axes.plot(*last, "o", markersize=14, fillstyle="none", clip_on=False, **outlined)
    return figure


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
    axes.set(xlabel="Samples per cycle", ylabel=f"Error in {AXIS_LABELS[name]}", xscale="log", yscale="log")
    axes.set_ylim(table[f"median_{name}"].max() / _RANGE_BELOW_MEDIAN, table[f"rmse_{name}"].max() * 2)
    plain_log_ticks(axes)
    figure.legend(loc="outside upper right", ncols=2)
    return figure


@styled
def _cost_and_misses(table: pd.DataFrame) -> Figure:
    figure = Figure()
    axes = figure.subplots()
    for row, marker in zip(table.itertuples(), "sD^o", strict=True):
        axes.plot(row.microseconds, 100 * row.share_missing_optimum, marker, label=row.solver)
    axes.set(xlabel="Time per cycle (µs)", ylabel="Optimum missed (% of cycles)", xlim=(0, None))
    figure.legend(loc="outside upper right", ncols=2, columnspacing=0.6, handletextpad=0.2)
    return figure
