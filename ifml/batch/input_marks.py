"""Take one input's marks from a table, which may be an earlier output with many inputs in it."""

import pandas as pd

from ifml.analysis.marks import MARK_COLUMNS, read_marks
from ifml.batch.inputs import Input
from ifml.storage.manifest import PART_TITLES


def marks_to_fit(source: Input) -> pd.DataFrame | None:
    """The rows of this input's file, channel and stretch, without the columns that an earlier run added."""
    if source.marks is None:
        return None
    marks = read_marks(source.marks, source.path)
    titles = [title for title in PART_TITLES if title in source.about and title in marks]
    is_own = (marks[titles] == [source.about[title] for title in titles]).all(axis=1)
    # A row that the user added has none of these cells, nor a fit. It belongs with the row above.
    is_added = (marks.filter([*titles, "fit_status"]) == "").all(axis=1)
    is_own = is_own.astype("boolean").mask(is_added).ffill().bfill().fillna(True)
    return _without_carried(marks[is_own] if is_own.any() else marks, source)


def _without_carried(marks: pd.DataFrame, source: Input) -> pd.DataFrame:
    carried = ["recording", *source.about, *(f"manifest_{title}" for title in source.about)]
    return marks.drop(columns=[title for title in carried if title not in MARK_COLUMNS], errors="ignore")
