"""The papers' studies that need no training. Labels are cached, so a stopped study resumes."""

import time

import numpy as np
import pandas as pd
from scipy.interpolate import CubicSpline

from ifml.core.fit import OUTPUTS
from ifml.core.prepare import prepare
from ifml.core.units import HAT_PER_RADIAN
from ifml.core.waves import TAU
from ifml.evaluation.agreement import errors, rmse
from ifml.evaluation.labels import Labelled, Solver, cached_fit
from ifml.inference.model import Model

SAMPLES = (50, 75, 100, 169, 250, 500, 619, 1000, 1560)  # the paper's devices span 50 to 1,560
SOLVERS = {
    "grid": Solver("grid"),
    "pattern, the paper's 2 starts": Solver("pattern"),
    "pattern, 10 random starts": Solver("pattern", starts=10),
    "exact": Solver(),
}
_TIMED_CYCLES = 500
_MISSED = 1.01  # times the optimum's sse


def sampling_study(cycles: Labelled, model: Model) -> pd.DataFrame:
    """Sample the same cycles anew at each rate (Alavi 3.4), and split the error into its two causes."""
    solver, notch, spline = (
        Solver(domain=model.domain),
        cycles.fit.notch,
        CubicSpline(TAU, cycles.waves, axis=1),
    )
    rows = []
    for samples in SAMPLES:
        waves = prepare(spline(np.linspace(0, 1, samples)))
        solved = cached_fit(waves, notch, solver)
        causes = {
            "network": errors(model.predict(waves, notch), solved),
            "sampling": errors(solved, cycles.fit),
        }
        for cause, error in causes.items():
            typical = error[list(OUTPUTS)].abs().median().add_prefix("median_")
            rows.append(
                {
                    "samples": samples,
                    "error": cause,
                    **rmse(error)[list(OUTPUTS)].add_prefix("rmse_"),
                    **typical,
                }
            )
    return pd.DataFrame(rows).sort_values(["error", "samples"], ignore_index=True)


def solver_study(cycles: Labelled) -> pd.DataFrame:
    """Agreement with the grid, as Tavallali measured it, and with the optimum; and the cost on one thread."""
    waves, notch, period_s = cycles.waves, cycles.fit.notch, cycles.table["period_s"].to_numpy()
    fits = {name: cached_fit(waves, notch, solver) for name, solver in SOLVERS.items()}
    rows = []
    for name, solver in SOLVERS.items():
        from_grid = errors(fits[name], fits["grid"]).abs().div(HAT_PER_RADIAN * period_s, axis=0)
        solver(waves[:1], notch[:1])  # loading the kernel is not part of the cost
        started = time.perf_counter()
        timed = solver(waves[:_TIMED_CYCLES], notch[:_TIMED_CYCLES], threads=1)
        rows.append(
            {
                "solver": name,
                "microseconds": (time.perf_counter() - started) / len(timed) * 1e6,
                "mean_omega1_from_grid_rad_s": from_grid["omega1_hat"].mean(),
                "mean_omega2_from_grid_rad_s": from_grid["omega2_hat"].mean(),
                "median_omega2_from_grid_rad_s": from_grid["omega2_hat"].median(),
                "share_missing_optimum": np.mean(fits[name].rmse ** 2 > _MISSED * fits["exact"].rmse ** 2),
            }
        )
    return pd.DataFrame(rows)
