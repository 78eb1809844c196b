"""Choose between the solvers and a network, and turn cycles into the table's columns."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from ifml.core.arrays import Floats
from ifml.core.cycles import Cycles
from ifml.core.domain import Domain
from ifml.core.errors import IfmlError, require_choice
from ifml.core.fit import Fit
from ifml.core.paths import PathLike
from ifml.core.prepare import prepare
from ifml.inference.loading import load
from ifml.inference.model import Model
from ifml.solvers.solve import METHODS, solve
from ifml.storage.cohort import Cohort

Fitter = Callable[[Floats, Floats], Fit]


def choose_fitter(
    method: str | None,
    model: Model | PathLike | None,
    domain: Domain | None,
    threads: int | None,
    fallback: bool = False,
) -> tuple[Fitter, Domain]:
    """The function that fits waves, and the domain that it works in."""
    method = method or ("exact" if model is None and not fallback else "network")
    require_choice("method", method, (*METHODS, "network"))
    if method != "network":
        if model is not None:
            raise IfmlError(f"method {method!r} uses no model; leave out one of the two")
        if fallback:
            raise IfmlError(f"fallback is for the network, and method {method!r} is a solver; leave out one")
        return partial(solve, method=method, domain=domain, threads=threads), domain or Domain()
    network = model if isinstance(model, Model) else load(model)
    if domain not in (None, network.domain):
        raise IfmlError(f"the network was trained in {network.domain}; use a solver for {domain}")
    return partial(network.predict, fallback=True) if fallback else network.predict, network.domain


def fit_columns(cohort: Cohort, fitter: Fitter) -> pd.DataFrame:
    """Physical values, then the scaled fit, with the cohort's index."""
    fit = fitter(prepare(cohort.cycles), cohort.notch)
    low, high = cohort.cycles.extremes()
    scaled = fit.to_frame().rename(columns={"status": "fit_status"})
    wave = {
        "ejection_time_s": cohort.table["notch_s"].to_numpy(),
        "maximum": high,
        "minimum": low,
        "mean": _means(cohort.cycles),
    }
    columns = [fit.to_physical(cohort.period_s, low, high - low), scaled, pd.DataFrame(wave)]
    return pd.concat(columns, axis=1).set_axis(cohort.table.index)


def _means(cycles: Cycles) -> Floats:
    """The mean of each cycle over time, in which its two feet count half each."""
    means = np.full(len(cycles), np.nan)
    filled = cycles.lengths > 0
    first, last = cycles.offsets[:-1][filled], cycles.offsets[1:][filled] - 1
    with np.errstate(all="ignore"):
        areas = np.add.reduceat(cycles.values, first) - (cycles.values[first] + cycles.values[last]) / 2
        means[filled] = areas / (last - first)
    return means
