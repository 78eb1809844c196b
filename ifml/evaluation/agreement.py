"""How well two sets of fits agree (Alavi 2.6)."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import stats

from ifml.core.arrays import Floats
from ifml.core.fit import OUTPUTS, PARAMETERS, PHASES, Fit
from ifml.core.units import wrap_phase
from ifml.evaluation import repeated_measures

# The paper's test split, of 600 carotid cycles.
PAPER_TABLE_2 = pd.DataFrame(
    {
        "min": [60.4, 26.9, 0.49, -1.06, 0.14],
        "max": [143.5, 152.3, 0.94, 0.16, 0.51],
        "rmse": [0.63, 1.49, 0.006, 0.014, 0.005],
        "ensemble_relative_error": [0.0071, 0.0244, 0.0084, 0.0474, 0.0155],
    },
    index=OUTPUTS,
)
# The paper's blind test, on 3,009 Framingham carotid cycles.
PAPER_TABLE_3 = pd.DataFrame(
    {
        "min": [75.0, 19.2, 0.43, -1.269, 0.18],
        "max": [155.2, 71.3, 0.89, -0.008, 0.58],
        "rmse": [1.81, 2.70, 0.0139, 0.0349, 0.0144],
        "ensemble_relative_error": [0.0182, 0.0562, 0.0201, 0.0999, 0.0400],
    },
    index=OUTPUTS,
)
_WITH_INTERVALS = {
    "rmse": repeated_measures.root_mean_square,
    "bias": repeated_measures.mean_error,
    "lower_limit": repeated_measures.lower_limit,
    "upper_limit": repeated_measures.upper_limit,
}


def errors(estimate: Fit, reference: Fit) -> pd.DataFrame:
    """Estimate minus reference for the seven parameters. Phase errors go the short way round."""
    differences = {name: getattr(estimate, name) - getattr(reference, name) for name in PARAMETERS}
    return pd.DataFrame(differences | {name: wrap_phase(differences[name]) for name in PHASES})


def miss_size(error: pd.DataFrame) -> Floats:
    """Each cycle's largest error among the five outputs, as a multiple of the paper's RMSE."""
    return (error[list(OUTPUTS)].abs() / PAPER_TABLE_3["rmse"]).max(axis=1).to_numpy()


def rmse(error: pd.DataFrame) -> pd.Series:
    return (error**2).mean() ** 0.5


def agreement(estimate: Fit, reference: Fit, subjects: ArrayLike | None = None) -> pd.DataFrame:
    """One row of statistics per parameter. Those that too few cycles or subjects leave undefined are NaN.

    Without `subjects`, every cycle counts as a subject of its own.
    """
    error = errors(estimate, reference)
    truth = pd.DataFrame({name: getattr(reference, name) for name in PARAMETERS})
    sums = repeated_measures.sums_by_subject(error, error.index if subjects is None else subjects)
    table = pd.DataFrame(repeated_measures.with_intervals(sums, _WITH_INTERVALS), index=PARAMETERS)
    r = pd.Series({name: _correlation(truth[name], truth[name] + error[name]) for name in PARAMETERS})
    squared_error = pd.DataFrame(sums.squared_error, columns=PARAMETERS)
    within_limits = error.ge(table["lower_limit"]) & error.le(table["upper_limit"])
    return table.assign(
        min=truth.min(),
        max=truth.max(),
        median_absolute_error=error.abs().median(),
        max_absolute_error=error.abs().max(),
        ensemble_relative_error=table["rmse"] / rmse(truth).replace(0, np.nan),
        pointwise_relative_error=(error / truth.replace(0, np.nan)).abs().mean(),
        r=r,
        p=_p_value(r, len(sums.subjects)),
        share_within_limits=within_limits.mean().where(table["lower_limit"].notna()),
        worst_subject_share=squared_error.max() / squared_error.sum(),
    )


def _correlation(truth: pd.Series, estimate: pd.Series) -> float:
    varies = len(truth) > 2 and truth.nunique() > 1 and estimate.nunique() > 1
    return truth.corr(estimate) if varies else np.nan


def _p_value(r: pd.Series, subjects: int) -> Floats:
    """Two-sided, with one observation per subject: counting cycles would make any R look certain."""
    freedom = subjects - 2 if subjects > 2 else np.nan
    return 2 * stats.t.sf(r.abs() * (freedom / (1 - r**2)) ** 0.5, freedom)
