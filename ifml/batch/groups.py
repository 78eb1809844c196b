"""Compare the groups of a study, with the subject as the unit."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import pandas as pd
from scipy import stats

from ifml.analysis.result import RESULTS
from ifml.batch.inputs import Input
from ifml.batch.jobs import Outcome
from ifml.batch.summaries import has_result, remarks
from ifml.core.errors import IfmlError

# The heart rate is compared too, because both frequencies depend on it.
COMPARED = (*RESULTS, "heart_rate_bpm")
CONFIDENCE = 0.95
_FEWEST_SUBJECTS = 2  # for a spread, and so for an interval
_MOST_GROUPS = 12  # every pair is compared; more values than this are a measurement, and not groups


@dataclass(frozen=True)
class GroupComparison:
    by: str  # the manifest's column
    subjects: pd.DataFrame  # one row per group and subject: `COMPARED`, and whether it has a `caveat`
    means: pd.DataFrame  # one row per quantity and group: `subjects`, `mean`, `mean_low`, `mean_high`
    differences: pd.DataFrame  # one row per quantity and pair of groups; docs/formats.md lists the columns
    left_out: list[Outcome]  # the inputs without a group or without a result


def group_column(by: str, sources: list[Input]) -> str:
    """The title that `by` stands for, checked before any work is done."""
    titles = list(dict.fromkeys(title for source in sources for title in source.about))
    title = by.strip().lower()
    if title not in titles:
        choices = f"its further columns are {', '.join(titles)}" if titles else "give one as the input"
        raise IfmlError(f"--by needs a manifest with the column {by}; {choices}")
    groups = _groups(title, sources)
    if not 2 <= len(groups) <= _MOST_GROUPS:
        raise IfmlError(
            f"--by compares 2 to {_MOST_GROUPS} groups, but the column {title} names {len(groups)}"
        )
    for kind, names in (("groups", groups), ("subjects", _groups("subject", sources))):
        spellings: dict[str, str] = {}
        for name in names:
            if (first := spellings.setdefault(name.casefold(), name)) != name:
                warnings.warn(
                    f"{first} and {name} count as two {kind}; if they are one, spell them alike", stacklevel=2
                )
    if not all(source.about.get("subject") for source in sources if source.about.get(title)):
        warnings.warn(
            "the manifest gives no subject for some rows, so each of those files counts as a subject of its "
            "own; add a subject column if anyone was recorded twice",
            stacklevel=2,
        )
    return title


def compare_groups(outcomes: list[Outcome], by: str) -> GroupComparison:
    """Each later group against each earlier one, in the order in which the manifest first names them."""
    groups = _groups(by, [outcome.source for outcome in outcomes])
    recordings, left_out = [], []
    for outcome in outcomes:
        if outcome.source.about.get(by) and has_result(outcome.summary):
            recordings.append(_recording_row(outcome, by))
        else:
            left_out.append(outcome)
    table = pd.DataFrame(recordings, columns=["group", "subject", *COMPARED, "caveat"])
    # Beats and repeated recordings of one subject are not independent, so each subject counts once.
    subjects = (
        table.groupby(["group", "subject"], sort=False)
        .agg({**dict.fromkeys(COMPARED, "mean"), "caveat": "any"})
        .reset_index()
    )

    def values(group: str, quantity: str) -> pd.Series:
        return subjects[subjects["group"] == group].set_index("subject")[quantity].astype(float).dropna()

    means = [
        {"quantity": quantity, "group": group, **_mean(values(group, quantity))}
        for quantity in COMPARED
        for group in groups
    ]
    differences = [
        {"by": by, "quantity": quantity, "group": group, "reference": reference}
        | _difference(values(group, quantity), values(reference, quantity))
        for reference, group in combinations(groups, 2)
        for quantity in COMPARED
    ]
    return GroupComparison(by, subjects, pd.DataFrame(means), pd.DataFrame(differences), left_out)


def _groups(title: str, sources: list[Input]) -> list[str]:
    return list(dict.fromkeys(filter(None, (source.about.get(title) for source in sources))))


def _recording_row(outcome: Outcome, by: str) -> dict[str, object]:
    source, summary = outcome.source, outcome.summary
    return {
        "group": source.about[by],
        # By its whole path: control/01.csv and treated/01.csv need not be the same person.
        "subject": source.about.get("subject") or source.name,
        **{quantity: summary[quantity] for quantity in RESULTS},
        "heart_rate_bpm": summary["heart_rate_bpm_median"],
        "caveat": bool(remarks(outcome)),
    }


def _mean(values: pd.Series) -> dict[str, float]:
    test = _t_test(stats.ttest_1samp, values, popmean=0)
    return {"subjects": len(values), "mean": values.mean(), "mean_low": test.low, "mean_high": test.high}


def _difference(group: pd.Series, reference: pd.Series) -> dict[str, object]:
    """Paired on the subjects who are in both groups, or Welch's test on those who are in one.

    Where a study has both kinds, the comparison with more subjects in its smaller group is made.
    """
    everyone, in_both = group.index.union(reference.index), group.index.intersection(reference.index)
    paired = len(in_both) >= max(1, min(len(group), len(reference)) - len(in_both))
    if paired:
        group, reference = group[in_both], reference[in_both]
        test = _t_test(stats.ttest_rel, group, reference)
    else:
        group, reference = group.drop(in_both), reference.drop(in_both)
        test = _t_test(stats.ttest_ind, group, reference, equal_var=False)
    return {
        "difference": group.mean() - reference.mean(),
        "difference_low": test.low,
        "difference_high": test.high,
        "p_value": test.p_value,
        "paired": paired,
        **{f"group_{name}": value for name, value in _mean(group).items()},
        **{f"reference_{name}": value for name, value in _mean(reference).items()},
        "subjects_left_out": len(everyone) - len(group.index.union(reference.index)),
    }


@dataclass(frozen=True)
class _Test:
    low: float = math.nan
    high: float = math.nan
    p_value: float = math.nan


def _t_test(test: Callable[..., Any], *samples: pd.Series, **settings: object) -> _Test:
    if min(map(len, samples)) < _FEWEST_SUBJECTS:
        return _Test()
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # of values that are all equal
        result = test(*(sample.to_numpy() for sample in samples), **settings)
        interval = result.confidence_interval(CONFIDENCE)
    return _Test(interval.low, interval.high, result.pvalue)
