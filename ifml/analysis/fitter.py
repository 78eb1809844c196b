"""Choose between the solvers and a network, and turn cycles into the table's columns."""

from collections.abc import Callable
from functools import partial

import pandas as pd

from ifml.core.arrays import Floats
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
    method: str | None, model: Model | PathLike | None, domain: Domain | None, threads: int | None
) -> tuple[Fitter, Domain]:
    """The function that fits waves, and the domain that it works in."""
    method = method or ("exact" if model is None else "network")
    require_choice("method", method, (*METHODS, "network"))
    if method != "network":
        if model is not None:
            raise IfmlError(f"method {method!r} uses no model; leave out one of the two")
        return partial(solve, method=method, domain=domain, threads=threads), domain or Domain()
    network = model if isinstance(model, Model) else load(model)
    if domain not in (None, network.domain):
        raise IfmlError(f"the network was trained in {network.domain}; use a solver for {domain}")
    return network.predict, network.domain


def fit_columns(cohort: Cohort, fitter: Fitter) -> pd.DataFrame:
    """Physical values, then the scaled fit, with the cohort's index."""
    fit = fitter(prepare(cohort.cycles), cohort.notch)
    low, high = cohort.cycles.extremes()
    scaled = fit.to_frame().rename(columns={"status": "fit_status"})
    return pd.concat([fit.to_physical(cohort.period_s, low, high - low), scaled], axis=1).set_axis(
        cohort.table.index
    )
