"""The papers' studies that need no training. Labels are cached, so a stopped study resumes."""

import time
import timeit

import numpy as np
import pandas as pd
from scipy.interpolate import CubicSpline

from ifml.core.arrays import Bools
from ifml.core.fit import OUTPUTS, Fit
from ifml.core.prepare import prepare
from ifml.core.units import HAT_PER_RADIAN, to_half_periods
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
_TIMED_CYCLES, _TIMINGS = 500, 5
_MISSED = 1.01  # times the optimum's sum of squares


def sampling_study(cycles: Labelled, model: Model) -> pd.DataFrame:
    """Sample the same cycles anew at each rate (Alavi 3.4), and split the error into its two causes."""
    notch, spline = cycles.fit.notch, CubicSpline(TAU, cycles.waves, axis=1)
    rows = []
    for samples in SAMPLES:
        waves = prepare(spline(np.linspace(0, 1, samples)))
        solved = cached_fit(waves, notch, cycles.solver)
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
        rows.append(
            {
                "solver": name,
                "microseconds": _microseconds_per_cycle(solver, cycles[:_TIMED_CYCLES]),
                "mean_omega1_from_grid_rad_s": from_grid["omega1_hat"].mean(),
                "mean_omega2_from_grid_rad_s": from_grid["omega2_hat"].mean(),
                "median_omega2_from_grid_rad_s": from_grid["omega2_hat"].median(),
                "share_missing_optimum": _misses(fits[name], fits["exact"]).mean(),
            }
        )
    return pd.DataFrame(rows)


def misses_by_site(cycles: Labelled) -> pd.DataFrame | None:
    """The share of cycles on which each solver misses the optimum, if the cohort names several sites."""
    if "site" not in cycles.table or cycles.table["site"].nunique() < 2:
        return None
    fits = {name: cached_fit(cycles.waves, cycles.fit.notch, solver) for name, solver in SOLVERS.items()}
    optimum = fits.pop("exact")
    missed = pd.DataFrame({name: _misses(fit, optimum) for name, fit in fits.items()}, cycles.table.index)
    return missed.groupby(cycles.table["site"], observed=True, sort=False).mean()


def search_examples(cycles: Labelled) -> dict[str, Labelled]:
    """One cycle of each kind that the cohort has, by title: that with the median residual of its kind."""
    exact = cycles.fit
    missed = _misses(cached_fit(cycles.waves, exact.notch, Solver("pattern")), exact)
    _, u2 = to_half_periods(exact.omega1_hat, exact.omega2_hat, exact.notch)
    found = ~missed & (exact.status == "ok")
    kinds = {
        "The optimum in the upper lobe, as in Tavallali's Fig. 2": found & (u2 > 1),
        "The optimum in the lower lobe, as in Tavallali's Fig. 3": found & (u2 < 1),
        "Both searches miss the optimum": missed,
    }
    by_residual = np.argsort(exact.rmse)
    ranked = {title: by_residual[is_kind[by_residual]] for title, is_kind in kinds.items()}
    return {title: cycles[[rows[len(rows) // 2]]] for title, rows in ranked.items() if len(rows)}


def _misses(fit: Fit, optimum: Fit) -> Bools:
    return fit.rmse**2 > _MISSED * optimum.rmse**2


def _microseconds_per_cycle(solver: Solver, cycles: Labelled) -> float:
    """The least processor time of several, which leaves out compiling and the machine's other work."""
    seconds = timeit.repeat(
        lambda: solver(cycles.waves, cycles.fit.notch, threads=1),
        timer=time.process_time,
        repeat=_TIMINGS,
        number=1,
    )
    return min(seconds) / len(cycles) * 1e6
