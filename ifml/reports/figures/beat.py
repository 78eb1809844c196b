"""Figures of one beat and its fit."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from ifml.core.arrays import Floats
from ifml.core.domain import Domain
from ifml.core.errors import IfmlError
from ifml.core.fit import Fit
from ifml.core.prepare import prepare
from ifml.core.units import to_half_periods
from ifml.core.waves import TAU, as_batch
from ifml.reports.figures.style import (
    BLUE,
    GREY,
    INK,
    NARROW,
    SMALL_HEIGHT,
    TITLE_HEIGHT,
    VERMILION,
    stacked_panels,
    styled,
)
from ifml.solvers.landscape import landscape
from ifml.solvers.solve import solve

_CONTOUR_LEVELS = 24
_LOWEST_RMSE = 1e-3  # the colour scale is logarithmic, and a perfect fit would stretch it without end
_OUTLINED: Any = {"markeredgecolor": INK, "clip_on": False}


@styled
def fitted_beat(wave: ArrayLike, fit: Fit, title: str = "") -> Figure:
    """Draw one prepared wave with the two sinusoids of its fit.

    Parameters
    ----------
    wave
        One row of what `prepare` returns.
    fit
        Its fit, from `solve` or `Model.predict`.
    title
        A title above the figure.

    Examples
    --------
    >>> import ifml
    >>> wave = ifml.prepare([70, 96, 113, 118, 110, 99, 101, 95, 88, 82, 77, 73, 70])
    >>> ifml.plots.fitted_beat(wave, ifml.solve(wave, 0.41), "Carotid").axes[0].get_title()
    'Carotid'
    """
    waves, _ = as_batch(wave, fit.notch)
    if len(waves) != 1:
        raise IfmlError(f"this draws one beat, not {len(waves)}; pass waves[i] and fit[i]")
    figure = Figure()
    axes = figure.subplots()
    names = f"scaled ω1 = {fit.omega1_hat[0]:.1f}", f"scaled ω2 = {fit.omega2_hat[0]:.1f}"
    _draw_fit(axes, TAU, waves[0], fit.reconstruct()[0], fit.notch[0], names)
    axes.set(xlabel="Time (share of cycle)", ylabel="Scaled pressure", title=title)
    return figure


@styled
def fitted_cycle(cycle: Floats, period_s: float, fit: Fit, title: str, label: str) -> Figure:
    """One cycle and its fit in seconds, beats per minute and the signal's own unit."""
    figure, (axes,) = stacked_panels(NARROW, SMALL_HEIGHT, TITLE_HEIGHT)
    wave, fitted = (cycle.min() + np.ptp(cycle) * scaled[0] for scaled in (prepare(cycle), fit.reconstruct()))
    names = f"ω1 = {fit.omega1_hat[0] / period_s:.1f} bpm", f"ω2 = {fit.omega2_hat[0] / period_s:.1f} bpm"
    _draw_fit(axes, TAU * period_s, wave, fitted, fit.notch[0] * period_s, names)
    axes.set(xlabel="Time from the foot (s)", ylabel=label, title=title)
    return figure


@styled
def residual_landscape(wave: ArrayLike, notch: float, domain: Domain | None = None) -> Figure:
    """Draw how well each pair of frequencies fits a wave, and mark the best (Tavallali Figs 2 and 3).

    docs/method.md explains the lobes and nodes that the picture shows.

    Parameters
    ----------
    wave
        One row of what `prepare` returns.
    notch
        The time of the notch as a share of the cycle.
    domain
        The range of frequencies to draw. By default it is ``Domain()``.

    Examples
    --------
    >>> import ifml
    >>> wave = ifml.prepare([70, 96, 113, 118, 110, 99, 101, 95, 88, 82, 77, 73, 70])
    >>> ifml.plots.residual_landscape(wave, 0.41).axes[0].get_xlim() == (0.5, 1.5)
    True
    """
    domain = domain or Domain()
    waves, notches = as_batch(wave, notch)
    fit = solve(waves, notches, domain=domain)
    if len(fit) != 1 or fit.status[0] == "invalid":
        raise IfmlError(
            "this draws one prepared wave that can be fitted, with its notch as a share of the cycle"
        )
    figure = Figure((NARROW, NARROW))
    axes = figure.subplots()
    _draw_residuals(figure, axes, *landscape(waves[0], notches[0], domain), fit.rmse[0])
    if domain.u2[0] < 1 < domain.u2[1]:
        axes.axhline(1, color="white", linestyle="--", linewidth=0.8)
        for name, height, align in (("upper lobe", 1.03, "bottom"), ("lower lobe", 0.97, "top")):
            axes.text(domain.u1[0], height, f" {name}", color="white", fontsize=7, va=align)
    axes.plot(*np.reshape(domain.nodes, (-1, 2)).T, "o", color="white", label="node", **_OUTLINED)
    optimum = to_half_periods(fit.omega1_hat, fit.omega2_hat, notches)
    axes.plot(*optimum, "*", color=VERMILION, markersize=12, label=f"optimum ({fit.status[0]})", **_OUTLINED)
    axes.set(xlabel="u1 = ω1·T0 / π", ylabel="u2 = ω2·(T − T0) / π")
    figure.legend(loc="outside upper left", ncols=2)
    return figure


@styled
def residuals_by_frequency(cycle: Floats, period_s: float, fit: Fit, domain: Domain) -> Figure:
    """The residual at every pair of frequencies that was searched, in beats per minute."""
    u1, u2, rmse = landscape(prepare(cycle)[0], fit.notch[0], domain)
    u1_per_bpm, u2_per_bpm = to_half_periods(np.array([period_s]), np.array([period_s]), fit.notch)
    figure = Figure((NARROW, SMALL_HEIGHT))
    axes = figure.subplots()
    _draw_residuals(figure, axes, u1 / u1_per_bpm, u2 / u2_per_bpm, rmse, fit.rmse[0])
    best = fit.omega1_hat / period_s, fit.omega2_hat / period_s
    axes.plot(*best, "*", color=VERMILION, markersize=12, **_OUTLINED)
    axes.set(xlabel="ω1 (bpm)", ylabel="ω2 (bpm)", title="Fit error at other frequencies")
    return figure


def _draw_fit(
    axes: Axes, time: Floats, wave: Floats, fitted: Floats, notch: float, names: tuple[str, str]
) -> None:
    systole = time < notch
    systolic_name, diastolic_name = names
    axes.plot(time, wave, color=INK, label="wave")
    axes.plot(time[systole], fitted[systole], color=BLUE, label=systolic_name)
    axes.plot(time[~systole], fitted[~systole], "--", color=VERMILION, label=diastolic_name)
    axes.axvline(notch, color=GREY, linestyle=":", label="notch")
    axes.legend(loc="upper right", handlelength=1.4, borderaxespad=0)


def _draw_residuals(figure: Figure, axes: Axes, x: Floats, y: Floats, rmse: Floats, least: float) -> None:
    lowest = max(least, _LOWEST_RMSE) * 0.999  # the optimum itself must lie within the scale
    levels = np.geomspace(lowest, np.nanmax(rmse, initial=2 * _LOWEST_RMSE), _CONTOUR_LEVELS)
    filled = axes.contourf(x, y, np.maximum(rmse.T, lowest), levels, norm="log", cmap="cividis_r")
    axes.contour(x, y, rmse.T, levels[1::2], colors=INK, linewidths=0.25)
    bar = figure.colorbar(filled, label="Fit error", ticks=levels[::5], format="%.3f")
    bar.minorticks_off()
