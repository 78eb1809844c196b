"""One door to the three solvers."""

import math
import warnings
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from ifml.core.domain import Domain
from ifml.core.errors import IfmlError, require_choice
from ifml.core.fit import Fit, empty_results, to_fit
from ifml.core.row_index import as_indexed_batch
from ifml.core.threads import run_in_threads
from ifml.core.waves import as_batch
from ifml.solvers.exact import solve_exact
from ifml.solvers.grid import PAPER_MESH, solve_grid
from ifml.solvers.pattern import solve_pattern, starting_points

METHODS = ("exact", "pattern", "grid")
_FINEST_MESH = 1e-4
_NOT_SCALED = 5


def solve(
    waves: ArrayLike,
    notch: ArrayLike,
    method: str = "exact",
    *,
    domain: Domain | None = None,
    threads: int | None = None,
    mesh: float | None = None,
    starts: int | None = None,
    seed: int = 0,
) -> Fit:
    """Fit the two sinusoids to each wave by least squares.

    Parameters
    ----------
    waves
        Shape (n, 500) or (500,), from `prepare`.
    notch
        T0 / T: one value, or one a wave.
    method
        ``exact`` finds the global optimum. ``pattern`` and ``grid`` are Tavallali's Algorithms 3 and 1,
        kept within the domain.
    domain
        Where to look; by default Tavallali's eq. 5.2.
    threads
        By default, all cores. Results do not depend on it.
    mesh
        For ``grid``: the spacing of both frequencies in radians a cycle; by default the paper's 0.02 pi.
    starts, seed
        For ``pattern``: this many seeded random starts, in place of the paper's two.

    Returns
    -------
    Fit
        A wave that is flat or not finite, or whose notch is outside 0.02 to 0.98, is ``invalid``.
    """
    domain = domain or Domain()
    _check_settings(method, domain, mesh, starts)
    batch, notches, index = as_indexed_batch(waves, notch)
    if (np.nan_to_num(np.abs(batch[:, ::100]), posinf=0) > _NOT_SCALED).any():
        warnings.warn("some waves lie far outside [0, 1]; pass cycles through ifml.prepare", stacklevel=2)
    values, codes = empty_results(len(batch))
    nodes = np.array(domain.nodes).reshape(-1, 2)

    def solve_rows(rows: slice) -> None:
        given, results = (batch[rows], notches[rows], domain.bounds), (values[rows], codes[rows])
        if method == "exact":
            solve_exact(*given, nodes, *results, False)
        elif method == "grid":
            solve_grid(*given, nodes, *results, float(mesh or PAPER_MESH))
        else:
            solve_pattern(*given, starting_points(domain, starts, seed), *results)

    run_in_threads(solve_rows, len(batch), threads)
    return to_fit(values, codes, notches, index)


def best_and_runner_up(waves: ArrayLike, notch: ArrayLike, domain: Domain | None = None) -> tuple[Fit, Fit]:
    """The exact fit of each wave, and the fit at its next lowest local minimum.

    A runner-up lies more than 0.1 away in u, and its sum of squares is within 25% of the best. Where there is
    none, the second fit is ``invalid``.
    """
    domain = domain or Domain()
    batch, notches = as_batch(waves, notch)
    values, codes = empty_results(len(batch))
    solve_exact(batch, notches, domain.bounds, np.array(domain.nodes).reshape(-1, 2), values, codes, True)
    return solve(batch, notches, domain=domain), to_fit(values, codes, notches)


def _check_settings(method: str, domain: Domain, mesh: float | None, starts: int | None) -> None:
    require_choice("method", method, METHODS)
    if not isinstance(domain, Domain):
        raise IfmlError(f"domain is {domain!r}; pass one such as ifml.Domain(u1=(0.5, 1.5), u2=(0.5, 3))")
    if mesh is not None and not (method == "grid" and _FINEST_MESH <= mesh < math.inf):
        raise IfmlError(f"mesh is {mesh}; it must be at least {_FINEST_MESH}, and needs method 'grid'")
    if starts is not None and not (method == "pattern" and isinstance(starts, Integral) and starts >= 1):
        raise IfmlError(f"starts is {starts}; it must be a whole number from 1, and needs method 'pattern'")
