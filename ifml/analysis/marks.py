"""Feet and notches that a user supplies, in place of the detector's."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd

from ifml.core.errors import IfmlError
from ifml.core.paths import PathLike
from ifml.storage.edited_tables import numbers, read_sheet

_TIMES = ("onset_s", "notch_s", "end_s")
MARK_COLUMNS = (*_TIMES, "status", "notch_kind", "inverted")
_TRUE = ("true", "1", "1.0", "yes", "wahr", "vrai", "verdadero")  # spreadsheets translate TRUE
_SKIPPED_BEAT = 1.6  # times the usual period
_NEIGHBOURS = 15


def read_marks(path: PathLike, recording: Path | None = None) -> pd.DataFrame:
    """An edited beat table. If it covers several recordings, the rows of this one."""
    sheet = read_sheet(path)
    if recording is not None and "recording" in sheet:
        sheet = sheet[_rows_of(sheet["recording"], recording, path)]
    times = {name: numbers(sheet, name, path) for name in _TIMES if name in sheet or name != "end_s"}
    return sheet.assign(**times)


def complete_marks(marks: pd.DataFrame, samples: int, fs: float, invert: bool | None) -> pd.DataFrame:
    """The columns of `find_beats`, then any others of `marks`. Only `onset_s` and `notch_s` must be given."""
    if not isinstance(marks, pd.DataFrame) or not {"onset_s", "notch_s"} <= set(marks.columns):
        raise IfmlError("beats must be a table with the columns onset_s and notch_s, as find_beats returns")
    if marks.empty:
        raise IfmlError("beats has no rows")
    try:
        beats = marks.reindex(columns=list(_TIMES)).astype(float).reset_index(drop=True)
    except (TypeError, ValueError) as error:
        raise IfmlError(f"the times in beats must be numbers, in seconds ({error})") from None
    onsets = np.unique(beats["onset_s"].dropna())
    next_onset = np.r_[onsets, np.nan, np.nan][np.searchsorted(onsets, beats["onset_s"], side="right")]
    end_given = beats["end_s"].notna()
    beats["end_s"] = beats["end_s"].fillna(pd.Series(next_onset))

    def text(name: str, default: str) -> pd.Series:
        cells = marks[name].fillna("").astype(str) if name in marks else [""] * len(marks)
        return (
            pd.Series(list(cells))
            .str.normalize("NFKC")
            .str.strip()
            .str.rstrip(".")
            .str.lower()
            .replace("", default)
        )

    beats["status"] = _checked_status(beats, text("status", "ok"), end_given, samples / fs)
    beats["notch_kind"] = text("notch_kind", "given")
    beats["inverted"] = text("inverted", "false").isin(_TRUE) if invert is None else invert
    notes = marks.drop(columns=list(beats), errors="ignore")
    return beats.join(notes.reset_index(drop=True))


def _checked_status(
    beats: pd.DataFrame, status: pd.Series, end_given: pd.Series, duration_s: float
) -> pd.Series:
    onset, notch, end = (beats[name] for name in _TIMES)
    in_order = (onset >= 0) & (onset < notch) & (notch < end) & (end <= duration_s * (1 + 1e-9))
    wanted = (status == "ok") & notch.notna()
    if wanted.any() and not in_order[wanted].any():
        raise IfmlError(
            f"no beat has 0 <= onset_s < notch_s < end_s <= {duration_s:g}; "
            "give all three in seconds from the start of the recording"
        )
    period = end - onset
    reasons = {
        "no_notch": notch.isna(),
        "no_end": end.isna(),
        "bad_marks": ~in_order
        | _repeats_a_beat(beats[wanted & in_order]).reindex(beats.index, fill_value=False),
        # Where a row was deleted, the next onset is not this beat's end.
        "irregular": ~end_given
        & (period > _SKIPPED_BEAT * period.rolling(_NEIGHBOURS, 1, center=True).median()),
    }
    return status.mask(status == "ok", np.select(list(reasons.values()), list(reasons), "ok"))


def _repeats_a_beat(beats: pd.DataFrame) -> pd.Series:
    """Whether each beat starts within the systole of the one before, as when two tables are joined."""
    in_order = beats.sort_values("onset_s", kind="stable")
    return in_order["onset_s"] < in_order["notch_s"].shift()


def _rows_of(names: pd.Series, recording: Path, path: PathLike) -> pd.Series:
    """By path, or by file name if the table was made in another folder."""
    known = [name for name in names.unique() if name]
    matching = [name for name in known if Path(name).resolve() == recording.resolve()]
    if not matching:
        matching = [name for name in known if Path(name).name == recording.name and not Path(name).exists()]
        if len(matching) == 1:
            warnings.warn(f"taking the marks of {matching[0]} in {path} to be this recording's", stacklevel=2)
    if len({Path(name).resolve() for name in matching}) != 1:
        raise IfmlError(
            f"{path}: its recording column does not name {recording} exactly once; "
            "correct that column, or remove it"
        )
    # Rows that the user added may have no name: they belong with the row above.
    return names.replace("", None).ffill().bfill().isin(matching)
