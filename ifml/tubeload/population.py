"""Many subjects together: the paper's Tables 1 and 2, and a tube that stands for them all."""

from collections.abc import Mapping
from itertools import combinations

import numpy as np
import pandas as pd
from scipy.stats import wilcoxon

from ifml.core.arrays import Floats
from ifml.tubeload.protocol import SubjectFits
from ifml.tubeload.search import MODELS
from ifml.tubeload.tube import Tube

# The heading and the number of decimals of each column.
_VALIDITY = {
    "outlet_rmse": ("Outlet RMSE", 2),
    "inlet_rmse": ("Inlet RMSE", 2),
    "outlet_r": ("Outlet r", 3),
    "inlet_r": ("Inlet r", 3),
}
_PARAMETERS = {
    "ptt_ms": ("Transit time (ms)", 0),
    "reflection": ("Reflection constant", 2),
    "taper": ("Taper qL", 2),
    "radius_ratio": ("Radius ratio", 2),
}
_SIGNIFICANT = 0.05
_MARKS = {"tapered": "*", "uniform": "†"}
_SAME = 1e-6  # two models that share an optimum differ by the optimiser's tolerance

LEGEND = (
    "Mean ± SD. * differs from tapered, † from uniform "
    f"(Wilcoxon signed-rank test, p < {_SIGNIFICANT} after Holm's correction)."
)


def subject_table(fits_by_subject: Mapping[str, SubjectFits]) -> pd.DataFrame:
    """One row per subject and model."""
    tables = {subject: fits.table for subject, fits in fits_by_subject.items()}
    return pd.concat(tables, names=["subject"]).reset_index("subject").reset_index(drop=True)


def median_tube(subjects: pd.DataFrame, model: str) -> Tube:
    """Population parameters: the median of each, over the rows of a subject table."""
    medians = subjects.loc[subjects["model"] == model, ["ptt_ms", "reflection", "taper"]].median()
    return Tube(float(medians["ptt_ms"]) / 1000, float(medians["reflection"]), float(medians["taper"]))


def holm(p_values: Floats) -> Floats:
    """Holm's step-down adjustment of a family of p values."""
    order = np.argsort(p_values)
    adjusted = np.empty(len(order))
    adjusted[order] = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1))
    return np.minimum(adjusted, 1)


def paired_tests(subjects: pd.DataFrame) -> pd.DataFrame:
    """Each measure compared between each two models. A measure's three tests are one family."""
    families = []
    for measure in _VALIDITY | _PARAMETERS:
        values = subjects.pivot(index="subject", columns="model", values=measure)
        family = pd.DataFrame(list(combinations(MODELS, 2)), columns=["model", "against"])
        differences = [(values[first] - values[second]).to_numpy() for first, second in family.to_numpy()]
        family.insert(0, "measure", measure)
        family["mean_difference"] = np.mean(differences, axis=1)
        family["p"] = [_signed_rank_p(difference) for difference in differences]
        family["p_holm"] = holm(family["p"].to_numpy())
        families.append(family)
    return pd.concat(families, ignore_index=True)


def transit_time_tests(subjects: pd.DataFrame) -> pd.DataFrame:
    """The paper's test of each model's transit time against the measured one. The three are one family."""
    errors = [_transit_time_errors(subjects, model).to_numpy() for model in MODELS]
    p_values = np.array([_signed_rank_p(error) for error in errors])
    return pd.DataFrame(
        {"model": MODELS, "mean_difference": np.mean(errors, axis=1), "p": p_values, "p_holm": holm(p_values)}
    )


def validity_table(subjects: pd.DataFrame) -> pd.DataFrame:
    """The paper's Table 1, as text."""
    preferred = subjects.groupby("model")["preferred"].sum()
    return _summarize(subjects, _VALIDITY).assign(**{"Lowest AIC": preferred[list(MODELS)].to_numpy()})


def parameter_table(subjects: pd.DataFrame) -> pd.DataFrame:
    """The paper's Table 2, as text."""
    on_bound = (subjects["at_bound"] != "").groupby(subjects["model"]).sum()
    return _summarize(subjects, _PARAMETERS).assign(**{"On a bound": on_bound[list(MODELS)].to_numpy()})


def transit_time_table(subjects: pd.DataFrame) -> pd.DataFrame:
    """Each model's transit time against the one measured by intersecting tangents, as text."""
    tests = transit_time_tests(subjects)
    table = pd.DataFrame({"Model": tests["model"]})
    table["Fitted less measured transit time (ms)"] = [
        _mean_and_sd(_transit_time_errors(subjects, model), 1) for model in tests["model"]
    ]
    if subjects["subject"].nunique() > 1:
        table["p (Wilcoxon, Holm)"] = tests["p_holm"].map("{:.2g}".format)
    return table


def tangent_summary(subjects: pd.DataFrame) -> str:
    delays = subjects.drop_duplicates("subject")["tangent_ptt_ms"]
    return f"Transit time measured by intersecting tangents: {_mean_and_sd(delays, 0)} ms."


def _transit_time_errors(subjects: pd.DataFrame, model: str) -> pd.Series:
    """Subjects whose feet could not be found by tangents are left out."""
    rows = subjects[subjects["model"] == model]
    return (rows["ptt_ms"] - rows["tangent_ptt_ms"]).dropna()


def _signed_rank_p(differences: Floats) -> float:
    real = differences[np.abs(differences) > _SAME]
    return float(wilcoxon(real).pvalue) if len(real) > 1 else 1.0


def _summarize(subjects: pd.DataFrame, measures: dict[str, tuple[str, int]]) -> pd.DataFrame:
    tests = paired_tests(subjects)
    significant = tests.loc[tests["p_holm"] < _SIGNIFICANT, ["measure", "model", "against"]]
    differing = {frozenset(test) for test in significant.to_numpy()}
    rows = []
    for model in MODELS:
        row = {"Model": model}
        for measure, (heading, decimals) in measures.items():
            # As in the paper, the tapered model is the reference and carries no marks.
            marks = [mark for other, mark in _MARKS.items() if {measure, model, other} in differing]
            values = subjects.loc[subjects["model"] == model, measure]
            row[heading] = _mean_and_sd(values, decimals) + ("" if model == "tapered" else "".join(marks))
        rows.append(row)
    return pd.DataFrame(rows)


def _mean_and_sd(values: pd.Series, decimals: int) -> str:
    spread = f" ± {values.std():.{decimals}f}" if len(values) > 1 else ""
    return f"{values.mean():.{decimals}f}{spread}"
