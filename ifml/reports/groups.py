"""The part of the report that compares groups."""

import pandas as pd

from ifml.batch.groups import COMPARED, GroupComparison
from ifml.reports.figures.groups import subjects_by_group
from ifml.reports.page import Page
from ifml.reports.quantities import MISSING, QUANTITIES

_SMALLEST_P_SHOWN = 0.001


def add_groups(page: Page, groups: GroupComparison, left_out: list[str]) -> None:
    """`left_out` names the inputs that have no group or no result."""
    page.heading(f"Comparison by {groups.by}")
    page.text(
        "Each subject counts once per group, with the mean of their recordings there. The intervals and "
        "p-values come from t-tests on the subjects, and are not adjusted for the number of comparisons."
    )
    if left_out:
        page.warning(f"Left out for want of a group or a result: {'; '.join(left_out)}.")
    if doubtful := groups.subjects["caveat"].sum():
        page.warning(
            f"Caveats apply to {doubtful} of the {len(groups.subjects)} points in each figure, which are "
            "drawn hollow. They are part of the comparison."
        )
    if len(groups.subjects):
        page.figures(
            *(
                subjects_by_group(groups.subjects, groups.means, name, QUANTITIES[name].label)
                for name in COMPARED
            ),
            description="One point per subject; a line joins the points of one subject. The black square is "
            "the group's mean, with its 95% interval.",
        )
    for (group, reference), differences in groups.differences.groupby(["group", "reference"], sort=False):
        page.heading(f"Difference: {group} minus {reference}", level=3)
        page.text(_design(differences.iloc[0]))
        page.table(_differences_table(differences))
    page.heading("Group means, with 95% intervals", level=3)
    page.table(_means_table(groups.means))


def _design(pair: pd.Series) -> str:
    if pair["paired"]:
        design = f"Paired, on the subjects who are in both groups: {pair['group_subjects']}."
    else:
        design = (
            f"Not paired (Welch's test). Subjects: {pair['group_subjects']} in {pair['group']}, and "
            f"{pair['reference_subjects']} in {pair['reference']}."
        )
    if pair["subjects_left_out"]:
        where = "only one of the groups" if pair["paired"] else "both groups"
        design += f" Subjects left out because they are in {where}: {pair['subjects_left_out']}."
    if pd.isna(pair["difference_low"]):
        design += " An interval needs at least two subjects per group."
    return design


def _differences_table(differences: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for row in differences.itertuples():
        quantity = QUANTITIES[row.quantity]
        rows.append(
            {
                "Quantity": quantity.label,
                "Difference": quantity.number(row.difference, signed=True),
                "95% interval": quantity.interval(row.difference_low, row.difference_high, signed=True),
                "p": _p_value(row.p_value),
            }
        )
    return pd.DataFrame(rows)


def _p_value(p: float) -> str:
    if pd.isna(p):
        return MISSING
    return f"< {_SMALLEST_P_SHOWN}" if p < _SMALLEST_P_SHOWN else f"{p:.3f}"


def _means_table(means: pd.DataFrame) -> pd.DataFrame:
    """One row per quantity, and one column per group."""
    rows: dict[str, dict[str, object]] = {}
    subjects = means.groupby("group")["subjects"].max()
    for row in means.itertuples():
        quantity = QUANTITIES[row.quantity]
        cells = rows.setdefault(row.quantity, {"Quantity": quantity.label})
        interval = "" if pd.isna(row.mean_low) else f" ({quantity.interval(row.mean_low, row.mean_high)})"
        cells[f"{row.group} (n = {subjects[row.group]})"] = quantity.number(row.mean) + interval
    return pd.DataFrame(rows.values())
