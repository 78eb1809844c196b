"""From one signal to its beat table and its summary: clean, mark, fit, summarise."""

import os
from math import ceil, floor, inf
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ifml.analysis.beat_table import beat_table
from ifml.analysis.fitter import Fitter, choose_fitter
from ifml.analysis.marks import complete_marks, read_marks
from ifml.analysis.summary import summarize_cleaned
from ifml.core.arrays import Floats, as_floats
from ifml.core.domain import Domain
from ifml.core.errors import IfmlError
from ifml.core.paths import PathLike
from ifml.inference.model import Model
from ifml.signals.beats import mark_beats
from ifml.signals.clean import Cleaned, clean_trace
from ifml.signals.dsp.trace import Trace
from ifml.signals.onsets.rhythm import DEFAULT_HEART_RATE_BPM

_TIMES = ["onset_s", "notch_s", "end_s"]


class Analysis(NamedTuple):
    signal: Floats  # the whole signal, cleaned
    table: pd.DataFrame
    summary: dict[str, Any]


def analyze(
    signal: ArrayLike,
    fs: float,
    *,
    method: str | None = None,
    model: Model | PathLike | None = None,
    beats: pd.DataFrame | PathLike | None = None,
    invert: bool | None = None,
    domain: Domain | None = None,
    threads: int | None = None,
    heart_rate_bpm: tuple[float, float] = DEFAULT_HEART_RATE_BPM,
    fallback: bool = False,
) -> pd.DataFrame:
    """Find the beats of a signal, and the intrinsic frequencies of each. Mains hum is removed first.

    Parameters
    ----------
    signal
        A pressure or pulse wave in any unit, with NaN in gaps.
    fs
        Sampling rate in Hz.
    method
        How to fit each beat: ``exact`` (the default), ``pattern``, ``grid`` or ``network``.
        docs/choosing.md compares them.
    model
        A `Model` or the path of one, to fit the beats with. Without it, ``network`` uses the shipped model.
    beats
        Your own marks (feet and notches), as a table or its file. It may be the result of `find_beats` or of
        this function, edited as you like, or just the columns ``onset_s`` and ``notch_s``. Rows whose status
        is not ``ok`` are not fitted.
    invert
        Whether to turn the signal over first. By default the signal decides, or `beats` does.
    domain
        The range of frequencies to search. By default it is ``Domain()``, or the network's own.
    threads
        How many cores to use. By default, all are used.
    heart_rate_bpm
        The slowest and fastest heart rate to look for, as for `find_beats`. The default is ``(20, 600)``.
    fallback
        Whether the exact solver answers the beats on which the network is unreliable.

    Returns
    -------
    pandas.DataFrame
        The beat table, with one row per beat, rejected ones too. Pass it to `summarize` for the result of
        the whole recording. docs/formats.md lists the columns.

    Examples
    --------
    >>> import ifml, numpy as np
    >>> beat = np.interp(np.arange(200), [0, 10, 35, 70, 78, 90, 200], [80, 105, 120, 104, 98, 102, 80])
    >>> table = ifml.analyze(np.tile(beat, 12), fs=250)
    >>> table["heart_rate_bpm"].median().round()
    np.float64(75.0)
    """
    fitter, _ = choose_fitter(method, model, domain, threads, fallback)
    marks = read_marks(beats) if isinstance(beats, str | os.PathLike) else beats
    cleaned, marks = mark_recording(signal, fs, marks=marks, heart_rate_bpm=heart_rate_bpm, invert=invert)
    return beat_table(cleaned, fs, marks, fitter)


def analyze_recording(
    signal: ArrayLike, fs: float, *, fitter: Fitter, domain: Domain | None, **options: Any
) -> Analysis:
    """All that a command needs of one recording. The options are those of `clean_and_mark`."""
    cleaned, marks = clean_and_mark(signal, fs, **options)
    table = beat_table(cleaned.signal, fs, marks, fitter)
    return Analysis(cleaned.signal, table, summarize_cleaned(cleaned, fs, table, domain))


def mark_recording(signal: ArrayLike, fs: float, **options: Any) -> tuple[Floats, pd.DataFrame]:
    """The cleaned signal and its marks. The options are those of `clean_and_mark`."""
    cleaned, marks = clean_and_mark(signal, fs, **options)
    return cleaned.signal, marks


def clean_and_mark(
    signal: ArrayLike,
    fs: float,
    *,
    marks: pd.DataFrame | None = None,
    heart_rate_bpm: tuple[float, float] = DEFAULT_HEART_RATE_BPM,
    invert: bool | None = None,
    highpass_hz: float | None = None,
    detrend: bool = False,
    start_s: float | None = None,
    stop_s: float | None = None,
) -> tuple[Cleaned, pd.DataFrame]:
    """Only the stretch from `start_s` to `stop_s` is looked at, but times count from the signal's start."""
    whole = Trace.checked(signal, fs)
    chosen = _stretch(whole, start_s, stop_s)
    cleaned = clean_trace(Trace(whole.samples[chosen], fs), highpass_hz, detrend, heart_rate_bpm, invert)
    if marks is None:
        marks = mark_beats(Trace(cleaned.signal, fs), heart_rate_bpm, invert)
        marks[_TIMES] += chosen.start / fs
    else:
        marks = _within(complete_marks(marks, len(whole), fs, invert), start_s, stop_s)
    if len(cleaned.signal) < len(whole):
        joined = np.array(as_floats(whole.samples))
        joined[chosen] = cleaned.signal
        cleaned = cleaned._replace(signal=joined)
    return cleaned, marks


def _stretch(trace: Trace, start_s: float | None, stop_s: float | None) -> slice:
    start, stop = 0.0 if start_s is None else start_s, inf if stop_s is None else stop_s
    if not (isinstance(start, Real) and isinstance(stop, Real) and 0 <= start < stop):
        raise IfmlError(
            f"start is {start!r} and stop is {stop!r}; they must be seconds, with 0 <= start < stop"
        )
    chosen = slice(ceil(min(start * trace.fs, len(trace))), floor(min(stop * trace.fs, len(trace) - 1)) + 1)
    if chosen.start >= chosen.stop:
        raise IfmlError(
            f"no sample lies from {start:g} s to {stop:g} s; the recording lasts {len(trace) / trace.fs:g} s"
        )
    return chosen


def _within(marks: pd.DataFrame, start_s: float | None, stop_s: float | None) -> pd.DataFrame:
    outside = np.zeros(len(marks), bool)
    if start_s:
        outside |= marks["onset_s"] < start_s
    if stop_s:
        outside |= marks[_TIMES].max(axis=1) > stop_s
    if outside.all():
        raise IfmlError("none of the given marks lies between start and stop")
    return marks[~outside].reset_index(drop=True)
