"""Figures that compare predictions with the solver (Alavi Figs 5 to 8)."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from ifml.core.arrays import Bools, Floats
from ifml.core.fit import Fit
from ifml.core.waves import TAU
from ifml.reports.figures.style import BLUE, GREY, INK, PALETTE, PURPLE, VERMILION, styled

AXIS_LABELS = {
    "omega1_hat": "scaled ω1 (bpm·s)",
    "omega2_hat": "scaled ω2 (bpm·s)",
    "rs_hat": "scaled Rs (share of range)",
    "phi1": "φ1 (rad)",
    "c_hat": "scaled c (share of range)",
    "rd_hat": "scaled Rd (share of range)",
    "phi2": "φ2 (rad)",
}
_MARKERS = "osD^vP"
_HISTOGRAM_BINS = 40
# On the domain's edge, or with fallback, both answers are equal. Such errors would fill a logarithmic axis.
_ROUNDING = 1e-7
_SHARE_BELOW_AXIS = 0.02  # of the other errors: the smallest reach far down, and tell nothing


@styled
def regression(name: str, truth: Floats, error: Floats, unreliable: Bools) -> Figure:
    figure = _scatter(truth, truth + error, unreliable)
    axes = figure.axes[0]
    axes.plot(*[[truth.min(), truth.max()]] * 2, ":", color=INK, label="equality")
    axes.set(xlabel=f"Solver: {AXIS_LABELS[name]}", ylabel=f"Predicted: {AXIS_LABELS[name]}")
    axes.legend(markerscale=2)
    return figure


@styled
def bland_altman(
    name: str, truth: Floats, error: Floats, unreliable: Bools, statistics: dict[str, float]
) -> Figure:
    figure = _scatter(truth + error / 2, error, unreliable)
    axes = figure.axes[0]
    bias = axes.axhline(statistics["bias"], color=INK, linestyle="--", linewidth=0.8)
    limits = [axes.axhline(statistics[limit], color=PURPLE) for limit in ("lower_limit", "upper_limit")]
    axes.set(xlabel=f"Mean of both: {AXIS_LABELS[name]}", ylabel=_error_label(name))
    figure.legend([bias, limits[0]], ["bias", "95% limits of agreement"], loc="outside upper right", ncols=2)
    return figure


@styled
def error_histogram(name: str, error: Floats) -> Figure:
    figure = Figure()
    axes = figure.subplots()
    axes.hist(np.abs(error), bins=_HISTOGRAM_BINS)
    axes.set_yscale("log")
    axes.set_ylim(bottom=0.5)  # so that a bin with one cycle shows
    plain_log_ticks(axes)
    axes.set(xlabel=f"Absolute error in {AXIS_LABELS[name]}", ylabel="Cycles")
    return figure


@styled
def error_by_samples(name: str, error: Floats, samples: Floats, devices: pd.Series) -> Figure:
    figure = Figure()
    axes = figure.subplots()
    for index, device in enumerate(devices.unique()):
        rows = (devices == device).to_numpy()
        axes.scatter(
            samples[rows], error[rows], s=5, alpha=0.6, linewidths=0, marker=_MARKERS[index], label=device
        )
    axes.set(xlabel="Original samples per cycle", ylabel=_error_label(name))
    figure.legend(axes.collections, devices.unique(), loc="outside upper right", ncols=3, markerscale=2)
    return figure


@styled
def error_by_device(name: str, error: Floats, devices: pd.Series) -> Figure:
    figure = Figure()
    axes = figure.subplots()
    groups = [np.abs(error[(devices == device).to_numpy()]) for device in devices.unique()]
    boxes = axes.boxplot(groups, whis=(0, 100), patch_artist=True, medianprops={"color": INK})
    for box, colour in zip(boxes["boxes"], PALETTE, strict=False):
        box.set_facecolor(colour)
    axes.set_xticks(range(1, len(groups) + 1), devices.unique(), rotation=30 if len(groups) > 3 else 0)
    axes.set(xlabel="Device", ylabel=f"|Error|: {AXIS_LABELS[name]}")
    sizes = np.abs(error[np.abs(error) > _ROUNDING])
    if len(sizes):
        axes.set_yscale("log")
        axes.set_ylim(np.quantile(sizes, _SHARE_BELOW_AXIS) / 2, sizes.max() * 2)
        plain_log_ticks(axes)
    return figure


@styled
def both_fits(wave: Floats, solver: Fit, predicted: Fit, title: str) -> Figure:
    figure = Figure()
    axes = figure.subplots()
    axes.plot(TAU, wave, color=INK)
    for fit, name, colour, dashes in (
        (solver, "solver", BLUE, "-"),
        (predicted, "predicted", VERMILION, "--"),
    ):
        label = f"{name}: {fit.omega1_hat[0]:.0f}, {fit.omega2_hat[0]:.0f} ({fit.status[0]})"
        axes.plot(TAU, fit.reconstruct()[0], dashes, color=colour, label=label)
    axes.axvline(solver.notch[0], color=GREY, linestyle=":")
    axes.set(xlabel="Time (share of cycle)", ylabel="Scaled pressure", title=title)
    figure.legend(loc="outside lower center")
    return figure


@styled
def learning_curve(history: pd.DataFrame) -> Figure:
    figure = Figure()
    axes = figure.subplots()
    for _, restart in history.groupby("restart"):
        (training,) = axes.plot(restart["epoch"] + 1, restart["train_loss"], "--", color=BLUE)
        (validation,) = axes.plot(
            restart["epoch"] + 1, restart["val_loss"], ".-", color=VERMILION, markersize=3
        )
    axes.set(xlabel="Epoch", ylabel="Loss (standardised outputs)", yscale="log")
    axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True))
    plain_log_ticks(axes)
    axes.legend([training, validation], ["training", "validation"])
    return figure


def plain_log_ticks(axes: Axes) -> None:
    """Label logarithmic axes with plain numbers. Matplotlib's labels are TeX, which the style turns off."""
    for axis in (axes.xaxis, axes.yaxis):
        if axis.get_scale() == "log":
            low, high = axis.get_view_interval()
            if high / low < 100:  # powers of ten alone would be too few
                axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
            axis.set_minor_formatter(NullFormatter())


def _scatter(x: Floats, y: Floats, unreliable: Bools) -> Figure:
    figure = Figure()
    axes = figure.subplots()
    axes.scatter(x[~unreliable], y[~unreliable], s=5, alpha=0.5, linewidths=0, color=BLUE)
    if unreliable.any():
        axes.scatter(
            x[unreliable], y[unreliable], s=9, marker="x", linewidths=0.6, color=VERMILION, label="unreliable"
        )
    return figure


def _error_label(name: str) -> str:
    return f"Error in {AXIS_LABELS[name]}"
