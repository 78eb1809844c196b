"""What a blind test found, and what to beware of, in words."""

from typing import Any

from ifml.core.fit import OUTPUTS
from ifml.evaluation.agreement import PAPER_TABLE_3
from ifml.reports.blind_test import SYMBOLS, percent, with_interval

_FREQUENCIES = ("omega1_hat", "omega2_hat")
_FEW_SUBJECTS = 20  # below this, percentile intervals are too narrow even for normal errors
_DOMINANT_SHARE = 0.5  # of the squared error
_SOLVER_PRECISION = 1e-4  # in a scaled frequency; a smaller error is rounding, and needs no warning


def verdict(measured: dict[str, Any]) -> str:
    cycles, has_interval = measured["cycles"] - measured["invalid"], measured["subjects"] > 1
    sentences = [
        f"Over {'the one valid cycle' if cycles == 1 else f'all {cycles:,} valid cycles'}, the "
        f"root-mean-square error (RMSE) against the solver is {_rmse_of_frequencies(measured['all'])}"
        f"{', with 95% intervals in brackets' if has_interval else ''}.",
        _unreliable_cycles(measured),
        _against_the_paper(measured["all"]) if has_interval else "",
    ]
    return " ".join(filter(None, sentences))


def caveats(measured: dict[str, Any]) -> list[str]:
    found = []
    if measured["simulated"]:
        count = "All" if measured["simulated"] == measured["cycles"] else f"{measured['simulated']:,}"
        found.append(f"{count} of the cycles are simulated, and say little about measured ones.")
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
    elif dominated := [name for name in _FREQUENCIES if _is_set_by_one_subject(measured["all"][name])]:
        found.append(
            f"One subject makes most of the squared error in {_listed(dominated)}. Rare large misses set "
            "that RMSE, so on another cohort it may well fall outside the interval."
        )
    return found


def _is_set_by_one_subject(statistics: dict[str, float]) -> bool:
    return statistics["worst_subject_share"] > _DOMINANT_SHARE and statistics["rmse"] > _SOLVER_PRECISION


def _against_the_paper(statistics: dict[str, dict[str, float]]) -> str:
    """An output counts as better or worse only if its whole interval lies on that side."""
    paper = PAPER_TABLE_3["rmse"]
    larger = [name for name in OUTPUTS if statistics[name]["rmse_low"] > paper[name]]
    smaller = [name for name in OUTPUTS if statistics[name]["rmse_high"] < paper[name]]
    unclear = [name for name in OUTPUTS if name not in larger + smaller]
    findings = [
        f"{finding} in {'all five outputs' if len(names) == len(OUTPUTS) else _listed(names)}"
        for finding, names in (("larger", larger), ("not clearly different", unclear), ("smaller", smaller))
        if names
    ]
    return (
        "Beside the network of Alavi et al. (2023), which was tested on other data, the RMSE over all cycles "
        f"is {'; '.join(findings)}."
    )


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
        f"Without the {percent(share)} of cycles that are marked unreliable, "
        f"it is {_rmse_of_frequencies(measured['reliable'])}."
    )


def _rmse_of_frequencies(statistics: dict[str, dict[str, float]]) -> str:
    return " and ".join(
        f"{with_interval(statistics[name], 'rmse')} in scaled {SYMBOLS[name]}" for name in _FREQUENCIES
    )


def _listed(names: list[str]) -> str:
    *others, last = (SYMBOLS[name] for name in names)
    return f"{', '.join(others)} and {last}" if others else last
