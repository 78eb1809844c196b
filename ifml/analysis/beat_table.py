"""From a signal, or from cut cycles, to the beat table."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ifml.analysis.cutting import cut_in_pieces
from ifml.analysis.fitter import Fitter, choose_fitter, fit_columns
from ifml.analysis.marks import MARK_COLUMNS, complete_marks, read_marks
from ifml.core.arrays import Floats, as_floats
from ifml.core.domain import Domain
from ifml.core.paths import PathLike
from ifml.inference.model import Model
from ifml.signals.beats import find_beats
from ifml.signals.dsp.trace import Trace
from ifml.storage.cohort import Cohort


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
) -> pd.DataFrame:
    """Find the beats of a signal, and the intrinsic frequencies of each.

    Parameters
    ----------
    signal
        A pressure or pulse wave in any unit, with NaN in gaps.
    fs
        Sampling rate in Hz.
    method
        ``exact`` (the default), ``pattern``, ``grid`` or ``network``.
    model
        A `Model` or the path of one, which selects the network. ``network`` alone uses the shipped model.
    beats
        Your own marks, as a table or its file: the result of `find_beats` or of this function, edited as you
        like, or just the columns ``onset_s`` and ``notch_s``. Rows whose status is not ``ok`` are not fitted.
    invert
        Whether to turn the signal over first. By default the signal decides, or `beats` does.
    domain, threads
        As for `solve`.

    Returns
    -------
    pandas.DataFrame
        A row a beat, rejected ones too. docs/formats.md lists the columns.
    """
    fitter, _ = choose_fitter(method, model, domain, threads)
    samples = as_signal(signal, fs)
    if beats is None:
        return beat_table(samples, fs, find_beats(samples, fs, invert=invert), fitter)
    marks = read_marks(beats) if isinstance(beats, str) or hasattr(beats, "__fspath__") else beats
    return beat_table(samples, fs, complete_marks(marks, len(samples), fs, invert), fitter)


def as_signal(signal: ArrayLike, fs: float) -> Floats:
    """Checked as the detector checks it, and in the one layout that kernels are compiled for."""
    Trace.checked(signal, fs)
    return np.ascontiguousarray(as_floats(signal))


def beat_table(signal: Floats, fs: float, beats: pd.DataFrame, fitter: Fitter) -> pd.DataFrame:
    fits = pd.concat([fit_columns(piece, fitter) for piece in cut_in_pieces(signal, fs, beats)])
    return _joined(beats, fits)


def cycle_table(cohort: Cohort, fitter: Fitter) -> pd.DataFrame:
    """A cohort's own columns, then its beat table. Times count from each cycle's first sample."""
    marks = pd.DataFrame(
        {"onset_s": 0.0, "notch_s": cohort.table["notch_s"], "end_s": cohort.period_s, "status": "ok"}
    )
    table = _joined(marks, fit_columns(cohort, fitter))
    own = cohort.table.drop(columns="notch_s")
    return pd.concat(
        [own.rename(columns={name: f"cohort_{name}" for name in (*table, "recording")}), table], axis=1
    )


def _joined(beats: pd.DataFrame, fits: pd.DataFrame) -> pd.DataFrame:
    """An earlier table's results are replaced, and a user's own columns go last."""
    own = beats.columns.difference([*MARK_COLUMNS, *fits], sort=False)
    table = beats[beats.columns.intersection(MARK_COLUMNS)].join(fits).join(beats[own])
    table["fit_status"] = table["fit_status"].fillna("invalid").astype(str)
    table["status"] = table["status"].mask(
        (table["status"] == "ok") & (table["fit_status"] == "invalid"), "invalid"
    )
    return table
