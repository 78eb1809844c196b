"""Figures of a recording and its beats."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from ifml.analysis.beat_table import as_signal
from ifml.analysis.summary import fitted_rows
from ifml.core.domain import Domain
from ifml.core.errors import IfmlError
from ifml.core.fit import Fit
from ifml.core.units import to_half_periods
from ifml.core.waves import TAU, as_batch
from ifml.reports.figures.style import BLUE, GREEN, GREY, INK, ORANGE, VERMILION, styled
from ifml.solvers.landscape import landscape
from ifml.solvers.solve import solve

_WIDE = 11.2
_MOST_POINTS = 4000
_MOST_MARKED_BEATS = 60


@styled
def marked_signal(
    signal: ArrayLike,
    fs: float,
    table: pd.DataFrame,
    start_s: float = 0.0,
    stop_s: float | None = None,
    unit: str = "",
) -> Figure:
    """The signal with rejected beats shaded and, if there are few enough to see, feet and notches marked."""
    samples = as_signal(signal, fs)
    first = max(0, int(start_s * fs))
    last = len(samples) if stop_s is None else min(len(samples), int(stop_s * fs) + 2)
    if first >= last:
        raise IfmlError(f"start_s is {start_s}; it must lie before stop_s and within {len(samples) / fs:g} s")
    figure = Figure((_WIDE, 2.6))
    axes = figure.subplots()
    stride = max(1, (last - first) // _MOST_POINTS)
    if stride > 2:  # each column of pixels shows its extremes
        columns = samples[first : last - (last - first) % stride].reshape(-1, stride)
        time_s = (first + stride * np.arange(len(columns))) / fs
        extremes = np.column_stack([np.fmin.reduce(columns, axis=1), np.fmax.reduce(columns, axis=1)])
        axes.plot(np.repeat(time_s, 2), extremes.ravel(), color=INK, linewidth=0.4)
    else:
        axes.plot(np.arange(first, last) / fs, samples[first:last], color=INK, linewidth=0.9)

    shown = table[(table["end_s"] > first / fs) & (table["onset_s"] < last / fs)]
    rejected = shown[shown["status"] != "ok"]
    if len(rejected):
        spans = list(zip(rejected["onset_s"], rejected["end_s"] - rejected["onset_s"], strict=True))
        shade: Any = {"color": ORANGE, "alpha": 0.3, "linewidth": 0, "label": "rejected"}
        axes.broken_barh(spans, (0, 1), transform=axes.get_xaxis_transform(), **shade)
    if len(shown) <= _MOST_MARKED_BEATS:
        for column, name, marker, colour in (
            ("onset_s", "foot", "^", BLUE),
            ("notch_s", "notch", "o", VERMILION),
        ):
            height = np.interp(
                shown[column] * fs, np.arange(first, last), samples[first:last], np.nan, np.nan
            )
            axes.plot(shown[column], height, marker, color=colour, markersize=5, label=name)
        for beat in rejected.itertuples():
            axes.text(
                max(beat.onset_s, first / fs),
                0.98,
                f" {beat.status}",
                transform=axes.get_xaxis_transform(),
                va="top",
                fontsize=7,
            )
    axes.set(xlabel="Time (s)", ylabel=f"Signal ({unit or 'arbitrary units'})", xlim=(first / fs, last / fs))
    if axes.get_legend_handles_labels()[0]:
        figure.legend(loc="outside upper left", ncols=3)
    return figure


@styled
def fitted_beat(wave: ArrayLike, fit: Fit, title: str = "") -> Figure:
    """One prepared wave with the two sinusoids of its fit."""
    waves, notch = as_batch(wave, fit.notch)
    if len(waves) != 1:
        raise IfmlError(f"this draws one beat, not {len(waves)}; pass waves[i] and fit[i]")
    figure = Figure()
    axes = figure.subplots()
    systole, fitted = notch[0] > TAU, fit.reconstruct()[0]
    axes.plot(TAU, waves[0], color=INK, label="wave")
    axes.plot(TAU[systole], fitted[systole], color=BLUE, label=f"scaled ω1 = {fit.omega1_hat[0]:.1f}")
    axes.plot(
        TAU[~systole], fitted[~systole], "--", color=VERMILION, label=f"scaled ω2 = {fit.omega2_hat[0]:.1f}"
    )
    axes.axvline(notch[0], color=GREY, linestyle=":", label="notch")
    axes.set(xlabel="Time (share of cycle)", ylabel="Scaled pressure", title=title)
    axes.legend()
    return figure


@styled
def frequencies_over_time(table: pd.DataFrame) -> Figure:
    """omega1, omega2 and the heart rate, beat by beat (Tavallali Fig. 4)."""
    figure = Figure((_WIDE, 4.6))
    panels = figure.subplots(3, sharex=True, height_ratios=(2, 2, 1))
    usable = fitted_rows(table)
    looks = {
        "ok": (".", BLUE),
        "edge": ("_", GREEN),
        "ambiguous": ("x", VERMILION),
        "unreliable": ("x", VERMILION),
    }
    labels = {"omega1_bpm": "ω1 (bpm)", "omega2_bpm": "ω2 (bpm)", "heart_rate_bpm": "Heart rate\n(bpm)"}
    for axes, (column, label) in zip(panels, labels.items(), strict=True):
        for status, beats in usable.groupby("fit_status"):
            marker, colour = looks[status]
            axes.plot(
                beats["onset_s"], beats[column], marker, color=colour, markersize=4, label=f"fit {status}"
            )
        axes.set_ylabel(label)
    panels[-1].set_xlabel("Time (s)")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper left", ncols=3)
    return figure


@styled
def residual_landscape(wave: ArrayLike, notch: float, domain: Domain | None = None) -> Figure:
    """The fit's residual over the domain, with its lobes, nodes and optimum (Tavallali Figs 2 and 3)."""
    domain = domain or Domain()
    waves, notches = as_batch(wave, notch)
    fit = solve(waves, notches, domain=domain)
    if len(fit) != 1 or fit.status[0] == "invalid":
        raise IfmlError(
            "this draws one prepared wave that can be fitted, with its notch as a share of the cycle"
        )
    u1, u2, rmse = landscape(waves[0], notches[0], domain)
    figure = Figure((3.8, 3.8))
    axes = figure.subplots()
    levels = np.geomspace(max(fit.rmse[0], 1e-3) * 0.999, np.nanmax(rmse, initial=2e-3), 24)
    filled = axes.contourf(u1, u2, np.maximum(rmse.T, levels[0]), levels, norm="log", cmap="cividis_r")
    axes.contour(u1, u2, rmse.T, levels[1::2], colors=INK, linewidths=0.25)
    figure.colorbar(filled, label="RMSE (share of range)", ticks=levels[::5], format="%.3f").minorticks_off()
    if domain.u2[0] < 1 < domain.u2[1]:
        axes.axhline(1, color="white", linestyle="--", linewidth=0.8)
        for name, height, align in (("upper lobe", 1.03, "bottom"), ("lower lobe", 0.97, "top")):
            axes.text(domain.u1[0], height, f" {name}", color="white", fontsize=7, va=align)
    outlined: Any = {"markeredgecolor": INK, "clip_on": False}
    axes.plot(*np.reshape(domain.nodes, (-1, 2)).T, "o", color="white", label="node", **outlined)
    optimum = to_half_periods(fit.omega1_hat, fit.omega2_hat, notches)
    axes.plot(*optimum, "*", color=VERMILION, markersize=12, label=f"optimum ({fit.status[0]})", **outlined)
    axes.set(xlabel="u1 = ω1·T0 / π", ylabel="u2 = ω2·(T − T0) / π")
    figure.legend(loc="outside upper left", ncols=2)
    return figure
