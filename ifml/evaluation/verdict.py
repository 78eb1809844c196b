"""What a blind test found, and what to beware of, in words."""

import math
from typing import Any

from ifml.core.fit import OUTPUTS
from ifml.evaluation.agreement import PAPER_TABLE_3
from ifml.reports.blind_test import SYMBOLS, percent, with_interval

_FREQUENCIES = ("omega1_hat", "omega2_hat")
_FEW_SUBJECTS = 20  # below this, percentile intervals are too narrow even for normal errors
_DOMINANT_SHARE = 0.5  # of the squared error


def verdict(measured: dict[str, Any]) -> str:
    cycles = measured["cycles"] - measured["invalid"]
    return (
        f"{_against_the_paper(measured['all'])} Over all {cycles:,} valid cycles, the RMSE against the "
        f"solver (with its 95% interval) is {_rmse_of_frequencies(measured['all'])}. "
        f"{_unreliable_cycles(measured)}"
    ).strip()


def caveats(measured: dict[str, Any]) -> list[str]:
    found = []
    if measured["simulated"]:
        found.append(
            f"{measured['simulated']:,} of the cycles are simulated, and say little about measured ones."
        )
    if measured["unreliable_share"] is None and not measured["fallback"]:
        found.append(
            "The predictor is not calibrated: it does not tell which of its answers are unreliable, "
            "however large their error."
        )
    if not measured["overlap_checked"]:
        found.append(
            "The design data are unknown, so nothing shows that these cycles are new to the predictor."
        )
    if measured["subjects"] == 1:
        found.append("One subject gives no interval, and says nothing about other subjects.")
    elif measured["subjects"] < _FEW_SUBJECTS:
        found.append(f"With only {measured['subjects']} subjects, the intervals are likely to be too narrow.")
    elif dominated := [
        n for n in _FREQUENCIES if measured["all"][n]["worst_subject_share"] > _DOMINANT_SHARE
    ]:
        found.append(
            f"One subject makes most of the squared error in {_listed(dominated)}. Rare large misses set "
            "that RMSE, so on another cohort it may well fall outside the interval."
        )
    return found


def _against_the_paper(statistics: dict[str, dict[str, float]]) -> str:
    """An output counts as better or worse only if its whole interval lies on that side."""
    paper, yardstick = PAPER_TABLE_3["rmse"], "that of the published network, which was tested on other data"
    if math.isnan(statistics["omega1_hat"]["rmse_high"]):
        return ""
    if worse := [name for name in OUTPUTS if statistics[name]["rmse_low"] > paper[name]]:
        return f"In {_listed(worse)}, the error is larger than {yardstick}."
    if unclear := [name for name in OUTPUTS if statistics[name]["rmse_high"] > paper[name]]:
        return f"In {_listed(unclear)}, this test cannot tell whether the error is below {yardstick}."
    return f"In all five outputs, the error is smaller than {yardstick}."


def _unreliable_cycles(measured: dict[str, Any]) -> str:
    share = measured["unreliable_share"]
    if measured["fallback"]:
        answered = (
            "every cycle, as the model is not calibrated" if share is None else f"{percent(share)} of them"
        )
        return f"The exact solver answered {answered}."
    if share is None:
        return ""
    if share in (0, 1):
        return f"{'Every' if share else 'No'} cycle is marked unreliable."
    return (
        f"Without the {percent(share)} marked unreliable, it is {_rmse_of_frequencies(measured['reliable'])}."
    )


def _rmse_of_frequencies(statistics: dict[str, dict[str, float]]) -> str:
    return " and ".join(
        f"{with_interval(statistics[name], 'rmse')} in scaled {SYMBOLS[name]}" for name in _FREQUENCIES
    )


def _listed(names: list[str]) -> str:
    *others, last = (SYMBOLS[name] for name in names)
    return f"{', '.join(others)} and {last}" if others else last
