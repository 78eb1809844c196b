"""The edits of a table of marks. Each returns a new table, or raises an error that says why it cannot.

A table has one row per beat, or per stretch without beats, in order of time. Its column `edited` lists in
words what the user did to each row.
"""

import numpy as np
import pandas as pd

from ifml.core.arrays import Bools
from ifml.core.errors import IfmlError

SAME_MARK_S = 1e-3  # a table that a spreadsheet has rounded may give one foot as two slightly different times
NEIGHBOURS = 15  # the beats around a beat that say what is usual for it
# These statuses describe the marks, not the signal, so they lapse when the marks are put right.
_ABOUT_MARKS = ("no_notch", "bad_marks", "invalid")
_ABOUT_LENGTH = ("ok", "irregular", "no_end", *_ABOUT_MARKS)
_UNUSUAL_LENGTH = 1.3  # a beat that was split or joined and is off by this factor is probably not one beat
_USUAL_NOTCH, _LATEST_NOTCH = 0.35, 0.6  # shares of the beat, for a notch that is only suggested


def editable(marks: pd.DataFrame, duration_s: float) -> pd.DataFrame:
    """The marks in order of time, each row with a start and an end, and with the column `edited`."""
    edited = marks["edited"].fillna("").astype(str) if "edited" in marks else ""
    marks = marks.assign(end_s=marks["end_s"].fillna(duration_s), edited=edited)
    return _by_time(marks.dropna(subset="onset_s"))


def row_at(marks: pd.DataFrame, time_s: float) -> int | None:
    """The row that holds this time, if any does."""
    rows = np.flatnonzero((marks["onset_s"] <= time_s) & (time_s < marks["end_s"]))
    return int(rows[-1]) if len(rows) else None


def suggested_notch(marks: pd.DataFrame, row: int) -> float:
    """Where the neighbours put their notch: a place to start from, for a beat that has none."""
    onset_s, end_s = marks.loc[row, ["onset_s", "end_s"]]
    neighbours = _usable_neighbours(marks, onset_s)
    if neighbours.empty:
        return float(onset_s + _USUAL_NOTCH * (end_s - onset_s))
    ejection_s = (neighbours["notch_s"] - neighbours["onset_s"]).median()
    return float(onset_s + min(ejection_s, _LATEST_NOTCH * (end_s - onset_s)))


def move_notch(marks: pd.DataFrame, row: int, to_s: float) -> pd.DataFrame:
    """Move the notch of a beat, or give it one."""
    if not marks.at[row, "onset_s"] < to_s < marks.at[row, "end_s"]:
        raise IfmlError("a notch must lie between the foot of its beat and the next foot")
    moved = marks.copy()
    moved.loc[row, ["notch_s", "notch_kind"]] = [to_s, "given"]
    return _noted(moved, marks.index == row, "notch")


def move_all_notches(marks: pd.DataFrame, rows: Bools, by_s: float) -> pd.DataFrame:
    """Move the notches of these rows by one amount. An unusable beat that has no room keeps its notch."""
    moved = marks.assign(notch_s=marks["notch_s"] + by_s)
    fits = _in_order(moved)
    if (blocked := rows & ~fits & (marks["status"] == "ok")).any():
        onset_s = marks.loc[blocked, "onset_s"].iloc[0]
        raise IfmlError(f"that would move the notch of the beat at {onset_s:.2f} s out of its beat")
    moved["notch_s"] = moved["notch_s"].where(rows & fits, marks["notch_s"])
    moved.loc[rows & fits, "notch_kind"] = "given"
    return _noted(moved, rows & fits, "shifted")


def move_foot(marks: pd.DataFrame, from_s: float, to_s: float, duration_s: float) -> pd.DataFrame:
    """Move a foot. It starts one beat and ends the one before, so both change."""
    onset_s, end_s = marks["onset_s"].to_numpy(), marks["end_s"].to_numpy()
    starts, ends = np.abs(onset_s - from_s) < SAME_MARK_S, np.abs(end_s - from_s) < SAME_MARK_S
    if not (starts | ends).any():
        raise IfmlError(f"there is no foot at {from_s:.3f} s")
    if not 0 <= to_s <= duration_s:
        raise IfmlError("a foot must lie within the recording")
    # A foot that crosses unmarked signal into another beat becomes a foot of that beat too.
    ends |= (to_s < end_s) & (end_s < from_s)
    starts |= (from_s < onset_s) & (onset_s < to_s)
    moved = marks.assign(onset_s=np.where(starts, to_s, onset_s), end_s=np.where(ends, to_s, end_s))
    crossed = (_in_order(marks) & ~_in_order(moved)) | (moved["onset_s"] >= moved["end_s"])
    if crossed[starts | ends].any():
        raise IfmlError("a foot cannot pass a notch or another foot; move or remove that one first")
    return _noted(_noted(moved, starts, "foot"), ends, "end")


def add_beat(marks: pd.DataFrame, foot_s: float, duration_s: float) -> pd.DataFrame:
    """Split the row at `foot_s` in two. A part without a notch is not used until the user places one."""
    if not 0 < foot_s < duration_s:
        raise IfmlError("a foot must lie within the recording")
    if (marks[["onset_s", "end_s"]] - foot_s).abs().lt(SAME_MARK_S).any(axis=None):
        raise IfmlError(f"there is a foot at {foot_s:.3f} s already")
    row = row_at(marks, foot_s)
    whole = _unmarked_stretch(marks, foot_s, duration_s) if row is None else marks.loc[[row]]
    first, second = whole.assign(end_s=foot_s), whole.assign(onset_s=foot_s, edited="")
    parts = pd.concat([first, second], ignore_index=True)
    parts.loc[~_in_order(parts), ["notch_s", "notch_kind"]] = [np.nan, "none"]
    is_new = parts["onset_s"].to_numpy() == foot_s
    parts = _noted(_noted(parts, ~is_new, "end"), is_new, "added")
    return _with_rows(marks.drop(index=[] if row is None else [row]), parts)


def remove_beat(marks: pd.DataFrame, row: int) -> pd.DataFrame:
    """Take away a false foot: its beat becomes part of the one before, if that ends there."""
    if len(marks) == 1:
        raise IfmlError("the only beat cannot be removed; reject it instead")
    before = row - 1
    if row == 0 or not abs(marks.at[before, "end_s"] - marks.at[row, "onset_s"]) < SAME_MARK_S:
        return marks.drop(index=row).reset_index(drop=True)
    joined = marks.loc[[before]].assign(end_s=marks.at[row, "end_s"])
    if marks.at[before, "status"] in _ABOUT_LENGTH and marks.at[row, "status"] not in _ABOUT_LENGTH:
        joined["status"] = marks.at[row, "status"]  # the joined beat holds the same bad signal
    return _with_rows(marks.drop(index=[before, row]), _noted(joined, np.array([True]), "joined"))


def reject(marks: pd.DataFrame, rows: Bools) -> pd.DataFrame:
    rejected = marks.assign(status=marks["status"].mask(rows, "rejected"))
    return _noted(rejected, rows, "rejected", instead_of="accepted")


def accept(marks: pd.DataFrame, rows: Bools) -> pd.DataFrame:
    """Use these beats, whatever the detector thought of them. Rows without a notch stay as they are."""
    rows = rows & _in_order(marks)
    if not rows.any():
        raise IfmlError("a beat needs a notch before it can be accepted; drag the hollow mark to its place")
    accepted = marks.assign(status=marks["status"].mask(rows, "ok"))
    return _noted(accepted, rows, "accepted", instead_of="rejected")


def replace_stretch(marks: pd.DataFrame, others: pd.DataFrame, start_s: float, stop_s: float) -> pd.DataFrame:
    """Take the rows from `start_s` to `stop_s` from another table, as far as they fit between those kept."""
    before, after = marks[marks["end_s"] <= start_s], marks[marks["onset_s"] >= stop_s]
    overlaps = (others["onset_s"] < before["end_s"].max() - SAME_MARK_S) | (
        others["end_s"] > after["onset_s"].min() + SAME_MARK_S
    )
    return _by_time(pd.concat([before, others[~overlaps], after]))


def _by_time(marks: pd.DataFrame) -> pd.DataFrame:
    return marks.sort_values("onset_s", kind="stable", ignore_index=True)


def _in_order(marks: pd.DataFrame) -> Bools:
    return ((marks["onset_s"] < marks["notch_s"]) & (marks["notch_s"] < marks["end_s"])).to_numpy()


def _noted(marks: pd.DataFrame, rows: Bools, word: str, instead_of: str = "") -> pd.DataFrame:
    """Record an edit of these rows. A row whose only fault was in its marks is usable once they are right."""
    noted = marks.copy()
    notes = marks.loc[rows, "edited"]
    with_word = {
        note: " ".join([*(old for old in note.split() if old not in (word, instead_of)), word])
        for note in notes.unique()
    }
    noted.loc[rows, "edited"] = notes.map(with_word)
    noted.loc[rows & _in_order(marks) & marks["status"].isin(_ABOUT_MARKS), "status"] = "ok"
    return noted


def _usable_neighbours(marks: pd.DataFrame, time_s: float) -> pd.DataFrame:
    usable = marks[marks["status"] == "ok"]
    return usable.loc[(usable["onset_s"] - time_s).abs().nsmallest(NEIGHBOURS).index]


def _unmarked_stretch(marks: pd.DataFrame, time_s: float, duration_s: float) -> pd.DataFrame:
    """A row for the signal around `time_s` that no row covers."""
    feet_s = np.concatenate([[0, duration_s], marks["onset_s"], marks["end_s"]])
    return pd.DataFrame(
        {
            "onset_s": [feet_s[feet_s < time_s].max()],
            "notch_s": np.nan,
            "end_s": feet_s[feet_s > time_s].min(),
            "status": "no_notch",
            "notch_kind": "none",
            "inverted": bool(marks["inverted"].any()),
            "edited": "added",
        }
    )


def _with_rows(marks: pd.DataFrame, rows: pd.DataFrame) -> pd.DataFrame:
    """Put in rows that were split or joined, and judge them by their new lengths."""
    neighbours = _usable_neighbours(marks, rows["onset_s"].iloc[0])
    ratio = (rows["end_s"] - rows["onset_s"]) / (neighbours["end_s"] - neighbours["onset_s"]).median()
    unusual = (ratio > _UNUSUAL_LENGTH) | (ratio < 1 / _UNUSUAL_LENGTH)
    judged = np.select([unusual, ~_in_order(rows)], ["irregular", "no_notch"], "ok")
    rows = rows.assign(status=rows["status"].mask(rows["status"].isin(_ABOUT_LENGTH), judged))
    return _by_time(pd.concat([marks, rows]))
