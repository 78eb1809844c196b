"""From marked beats, or from cut cycles, to the beat table."""

import pandas as pd

from ifml.analysis.cutting import cut_in_pieces
from ifml.analysis.fitter import Fitter, fit_columns
from ifml.analysis.marks import MARK_COLUMNS
from ifml.core.arrays import Floats
from ifml.storage.cohort import Cohort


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
