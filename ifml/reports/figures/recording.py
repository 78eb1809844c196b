"""Figures of a recording over time."""

from collections.abc import Container, Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from ifml.analysis.summary import fitted_rows
from ifml.batch.summaries import FREQUENCIES
from ifml.core.arrays import Floats, as_floats
from ifml.core.errors import IfmlError
from ifml.reports.figures.style import (
    BLUE,
    GREEN,
    GREY,
    INK,
    NARROW,
    ORANGE,
    SMALL_HEIGHT,
    TITLE_HEIGHT,
    VERMILION,
    WIDE,
    stacked_panels,
    styled,
)
from ifml.signals.dsp.trace import Trace

# Beyond these, per inch of a figure's width, single samples and single marks cannot be told apart.
_MOST_SAMPLES_PER_INCH = 1000
_MOST_MARKED_BEATS_PER_INCH = 5.4
_COLUMNS_PER_INCH = 300  # of the envelope that then stands in for the samples

_MARKS = (("onset_s", "foot", "^", BLUE), ("notch_s", "notch", "o", VERMILION))
_FIT_LOOKS = {
    "ok": (".", BLUE, "good fit"),
    "edge": ("v", GREEN, "fit at a bound"),
    "ambiguous": ("x", VERMILION, "two fits tie"),
    "unreliable": ("+", VERMILION, "unreliable fit"),
}
_ORDINARY = ("foot", "notch", "good fit", "result")
_RATES = {"omega1_bpm": "ω1\n(bpm)", "omega2_bpm": "ω2\n(bpm)", "heart_rate_bpm": "Heart rate\n(bpm)"}
_SIGNAL_HEIGHT, _RATE_HEIGHT = 2.2, 0.75  # of a wide timeline's panels, in inches
_LETTER_WIDTH = 0.07  # in inches, of the words on rejected beats
_SMALLEST_RANGE_BPM = 4  # so that an axis does not magnify the last digits of steady beats


@styled
def marked_signal(
    signal: ArrayLike,
    fs: float,
    table: pd.DataFrame,
    start_s: float = 0.0,
    stop_s: float | None = None,
    unit: str = "",
) -> Figure:
    """Draw a signal with its rejected beats shaded and, if they are few enough, its feet and notches.

    Parameters
    ----------
    signal
        A pressure or pulse wave.
    fs
        Its sampling rate in Hz.
    table
        Its beats, from `find_beats` or `analyze`.
    start_s
        Where the drawing starts, in seconds.
    stop_s
        Where it stops. By default that is the end of the signal.
    unit
        The signal's unit, for the axis.

    Examples
    --------
    >>> import numpy as np, ifml
    >>> signal = np.tile(ifml.prepare([70, 96, 113, 118, 110, 99, 101, 95, 88, 82, 77, 73, 70])[0], 8)
    >>> figure = ifml.plots.marked_signal(signal, 500, ifml.find_beats(signal, 500), stop_s=4)
    >>> figure.axes[0].get_xlabel()
    'Time (s)'
    """
    samples = as_floats(Trace.checked(signal, fs).samples)
    duration_s = len(samples) / fs
    window = max(0.0, start_s), duration_s if stop_s is None else min(stop_s, duration_s)
    if window[0] >= window[1]:
        raise IfmlError(f"start_s is {start_s}; it must lie before stop_s and within {duration_s:g} s")
    figure = Figure((WIDE, 2.6))
    axes = figure.subplots()
    _draw_signal(axes, samples, fs, table, window)
    axes.set(xlabel="Time (s)", ylabel=f"Signal ({unit or 'arbitrary units'})")
    _add_legend(figure, "outside upper left")
    return figure


@styled
def frequencies_over_time(table: pd.DataFrame) -> Figure:
    """Draw ω1, ω2 and the heart rate, beat by beat (Tavallali Fig. 4).

    Parameters
    ----------
    table
        The beat table that `analyze` returns.

    Examples
    --------
    >>> import numpy as np, ifml
    >>> signal = np.tile(ifml.prepare([70, 96, 113, 118, 110, 99, 101, 95, 88, 82, 77, 73, 70])[0], 8)
    >>> len(ifml.plots.frequencies_over_time(ifml.analyze(signal, 500)).axes)
    3
    """
    figure = Figure((WIDE, 4.6))
    panels = figure.subplots(len(_RATES), sharex=True, height_ratios=(2, 2, 1))
    for axes, column in zip(panels, _RATES, strict=True):
        _draw_rate(axes, fitted_rows(table), column)
    panels[-1].set_xlabel("Time (s)")
    _add_legend(figure, "outside upper left")
    return figure


@styled
def timeline(
    signal: Floats,
    fs: float,
    table: pd.DataFrame,
    summary: Mapping[str, Any],
    window: tuple[float, float],
    label: str,
    *,
    small: bool,
) -> Figure:
    """The signal and, on the same time axis, the frequencies of its beats around the recording's result.

    A `small` one leaves out the heart rate, and its legend names only what is amiss.
    """
    usable = fitted_rows(table)
    rates = [] if usable.empty else FREQUENCIES if small else list(_RATES)
    size = (NARROW, SMALL_HEIGHT) if small else (WIDE, _SIGNAL_HEIGHT + _RATE_HEIGHT * len(rates))
    figure, panels = stacked_panels(*size, TITLE_HEIGHT, [2] + [1] * len(rates))
    signal_panel, *rate_panels = panels
    _draw_signal(signal_panel, signal, fs, table, window)
    signal_panel.set_ylabel(label)
    for axes, column in zip(rate_panels, rates, strict=True):
        if column in summary:
            axes.axhline(summary[column], color=GREY, linewidth=1, zorder=0, label="result")
        _draw_rate(axes, usable, column)
        axes.set_xlim(window)
    panels[-1].set_xlabel("Time (s)")
    _add_legend(figure, "upper left", leave_out=_ORDINARY if small else ())
    return figure


@styled
def close_up(
    signal: Floats, fs: float, table: pd.DataFrame, window: tuple[float, float], label: str
) -> Figure:
    """A few beats, large enough to judge their marks."""
    figure, (axes,) = stacked_panels(NARROW, SMALL_HEIGHT, TITLE_HEIGHT)
    _draw_signal(axes, signal, fs, table, window)
    axes.set(xlabel="Time (s)", ylabel=label, title="Marks, close up")
    axes.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
    return figure


def _draw_signal(
    axes: Axes, signal: Floats, fs: float, table: pd.DataFrame, window: tuple[float, float]
) -> None:
    start_s, stop_s = window
    inches = axes.figure.bbox.width / axes.figure.dpi
    first = int(start_s * fs)
    samples = signal[first : int(np.ceil(stop_s * fs)) + 1]
    shown = table[(table["end_s"] > start_s) & (table["onset_s"] < stop_s)]
    few_beats = len(shown) <= _MOST_MARKED_BEATS_PER_INCH * inches
    if len(samples) > _MOST_SAMPLES_PER_INCH * inches:
        starts = np.linspace(0, len(samples), round(_COLUMNS_PER_INCH * inches), endpoint=False).astype(int)
        low, high = np.fmin.reduceat(samples, starts), np.fmax.reduceat(samples, starts)
        axes.fill_between((first + starts) / fs, low, high, color=INK, linewidth=0.7 if few_beats else 0.2)
    else:
        axes.plot(
            (first + np.arange(len(samples))) / fs, samples, color=INK, linewidth=0.9 if few_beats else 0.4
        )

    rejected = shown[shown["status"] != "ok"]
    in_height = axes.get_xaxis_transform()
    if len(rejected):
        spans = list(zip(rejected["onset_s"], rejected["end_s"] - rejected["onset_s"], strict=True))
        shade: Any = {"color": ORANGE, "alpha": 0.3, "linewidth": 0, "label": "rejected"}
        axes.broken_barh(spans, (0, 1), transform=in_height, **shade)
    if few_beats and len(shown):
        for column, name, marker, colour in _MARKS:
            position = shown[column] * fs - first
            height = np.interp(position, np.arange(len(samples)), samples, np.nan, np.nan)
            axes.plot(shown[column], height, marker, color=colour, markersize=4.5, label=name)
        _name_reasons(axes, shown, window, inches)
    axes.set_xlim(window)


def _name_reasons(axes: Axes, beats: pd.DataFrame, window: tuple[float, float], inches: float) -> None:
    """Write why beats were rejected, once per run of them, wherever the word before leaves room."""
    start_s, stop_s = window
    letter_s = _LETTER_WIDTH * (stop_s - start_s) / inches
    free_from_s = start_s
    runs = beats[(beats["status"] != "ok") & (beats["status"] != beats["status"].shift())]
    for onset_s, status in zip(runs["onset_s"].clip(lower=start_s), runs["status"], strict=True):
        word = f" {status.replace('_', ' ')}"
        if onset_s >= free_from_s and onset_s + len(word) * letter_s <= stop_s:
            axes.text(onset_s, 1, word, transform=axes.get_xaxis_transform(), va="top", fontsize=7)
            free_from_s = onset_s + len(word) * letter_s
    if len(runs):
        low, high = axes.get_ylim()
        axes.set_ylim(low, high + 0.08 * (high - low))  # room for the words


def _draw_rate(axes: Axes, usable: pd.DataFrame, column: str) -> None:
    middle_s = (usable["onset_s"] + usable["end_s"]) / 2
    for status, (marker, colour, label) in _FIT_LOOKS.items():
        if (chosen := usable["fit_status"] == status).any():
            axes.plot(
                middle_s[chosen], usable[column][chosen], marker, color=colour, markersize=4, label=label
            )
    low, high = axes.get_ylim()
    padding = max(0.08 * (high - low), (_SMALLEST_RANGE_BPM - (high - low)) / 2)
    axes.set(ylabel=_RATES[column], ylim=(low - padding, high + padding))
    axes.yaxis.set_major_locator(MaxNLocator(3, integer=True))


def _add_legend(figure: Figure, place: Any, leave_out: Container[str] = ()) -> None:
    entries = {
        label: handle
        for axes in figure.axes
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
        if label not in leave_out
    }
    if entries:
        spacing: Any = {"columnspacing": 1, "handletextpad": 0.3, "handlelength": 1.2}
        figure.legend(entries.values(), entries, loc=place, ncols=len(entries), **spacing)
