"""How well two sets of fits agree (Alavi 2.6)."""

import numpy as np
import pandas as pd
from scipy import stats

from ifml.core.arrays import Floats
from ifml.core.fit import OUTPUTS, PARAMETERS, PHASES, Fit
from ifml.core.units import wrap_phase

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


def errors(estimate: Fit, reference: Fit) -> pd.DataFrame:
    """Estimate less reference for the seven parameters. Phase errors go the short way round."""
    differences = {name: getattr(estimate, name) - getattr(reference, name) for name in PARAMETERS}
    return pd.DataFrame(differences | {name: wrap_phase(differences[name]) for name in PHASES})


def miss_size(error: pd.DataFrame) -> Floats:
    """Each cycle's largest error among the five outputs, as a multiple of the paper's RMSE."""
    return (error[list(OUTPUTS)].abs() / PAPER_TABLE_3["rmse"]).max(axis=1).to_numpy()


def rmse(error: pd.DataFrame) -> pd.Series:
    return (error**2).mean() ** 0.5


def agreement(estimate: Fit, reference: Fit) -> pd.DataFrame:
    """A row of statistics a parameter. Those that too few cycles leave undefined are NaN."""
    error = errors(estimate, reference)
    rows = {name: _statistics(pd.Series(getattr(reference, name)), error[name]) for name in PARAMETERS}
    return pd.DataFrame.from_dict(rows, orient="index")


def _statistics(truth: pd.Series, error: pd.Series) -> dict[str, float]:
    varies = len(truth) > 2 and truth.std() > 0 and (truth + error).std() > 0
    r, p = stats.pearsonr(truth, truth + error) if varies else (np.nan, np.nan)
    root_mean_square = (error**2).mean() ** 0.5
    return {
        "min": truth.min(),
        "max": truth.max(),
        "rmse": root_mean_square,
        "median_absolute_error": error.abs().median(),
        "max_absolute_error": error.abs().max(),
        "ensemble_relative_error": root_mean_square / ((truth**2).mean() ** 0.5 or np.nan),
        "pointwise_relative_error": (error / truth.where(truth != 0)).abs().mean(),
        "r": r,
        "p": p,
        "bias": error.mean(),
        "lower_limit": error.mean() - 1.96 * error.std(),
        "upper_limit": error.mean() + 1.96 * error.std(),
    }
