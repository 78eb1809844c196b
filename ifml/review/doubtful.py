"""Which beats deserve the user's look."""

import numpy as np
import pandas as pd

from ifml.core.arrays import Strings
from ifml.review.edits import NEIGHBOURS

# Ejection time varies by a few percent from beat to beat. A notch on the wrong wiggle is off by more.
_UNUSUAL_EJECTION = 0.1
_FIT_REASONS = {
    "edge": "its fit lies on the edge of the search domain",
    "ambiguous": "a second fit is nearly as good",
    "unreliable": "the network is unreliable on it",
    "invalid": "it cannot be fitted",
}
_STATUS_REASONS = {
    "gap": "samples are missing",
    "flush": "the line was flushed",
    "flat": "the signal is flat",
    "clipped": "the signal is clipped",
    "noise": "it is noisy or distorted",
    "irregular": "it is out of rhythm, or much unlike its neighbours",
    "assisted": "it has a second hump, as from a balloon pump",
    "no_notch": "it has no notch",
    "no_end": "no foot ends it",
    "bad_marks": "its marks are out of order",
}


def reasons_to_check(marks: pd.DataFrame, table: pd.DataFrame | None) -> Strings:
    """Per row of `marks`, a reason or an empty string. A beat that the user has ruled on has none.

    `table` holds the fits. It may be an edit behind, so rows are matched by their marks.
    """
    usable = marks["status"] == "ok"
    reasons = marks["status"].map(_STATUS_REASONS).fillna("its status is " + marks["status"])
    reasons = reasons.mask(usable | (marks["status"] == "rejected"), "")

    ejection_s = (marks["notch_s"] - marks["onset_s"])[usable]
    usual_s = ejection_s.rolling(NEIGHBOURS, min_periods=1, center=True).median()
    unusual = ejection_s.index[(ejection_s / usual_s - 1).abs() > _UNUSUAL_EJECTION]
    reasons[unusual] = "its notch is much earlier or later than its neighbours'"

    fit_status = pd.Series(np.nan, index=marks.index, dtype=object)
    if table is not None:
        times = ["onset_s", "notch_s", "end_s"]
        fits = table[[*times, "fit_status"]].drop_duplicates(times)
        fit_status = marks[times].merge(fits, how="left")["fit_status"].where(usable)
        reasons = reasons.mask((reasons == "") & fit_status.isin(_FIT_REASONS), fit_status.map(_FIT_REASONS))
    is_settled = usable & marks["edited"].str.contains("accepted") & (fit_status != "invalid")
    return reasons.mask(is_settled, "").to_numpy(object)
