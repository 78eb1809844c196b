"""Check the arguments, and hand the waves to one of the three solvers."""

import math
import warnings
from collections.abc import Callable
from functools import partial
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from ifml.core.arrays import Floats, read_only
from ifml.core.domain import Domain
from ifml.core.errors import IfmlError, require_choice
from ifml.core.fit import INVALID, Fit, empty_results, to_fit
from ifml.core.row_index import as_indexed_batch
from ifml.core.threads import run_in_threads
from ifml.core.waves import as_batch
from ifml.solvers.exact import solve_exact
from ifml.solvers.grid import PAPER_MESH, solve_grid
from ifml.solvers.pattern import solve_pattern, starting_points
from ifml.solvers.results import Results

METHODS = ("exact", "pattern", "grid")
_FINEST_MESH = 1e-4  # a finer one would take minutes per wave
_NOT_SCALED = 5  # no overshoot of a spline reaches this
_CHECKED_POINTS = slice(None, None, 100)  # enough to notice a pressure in mmHg
_ROWS_PER_BLOCK = 512  # vector lanes stand idle at the end of each block, and threads at the end of the last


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
        One wave of 500 points, or one per row, as `prepare` gives them.
    notch
        The time of the notch as a share of the cycle, from 0 to 1: one value, or one per wave.
    method
        ``exact`` searches the whole domain for the best fit. ``grid`` tries every pair of frequencies on a
        mesh, and ``pattern`` steps downhill from a few starts (Tavallali's Algorithms 1 and 3).
        docs/choosing.md compares them.
    domain
        The range of frequencies to search. By default it is ``Domain()``.
    threads
        How many cores to use; by default all. Results do not depend on it.
    mesh
        For ``grid``: the spacing of both frequencies in radians per cycle; by default the paper's 0.02 pi.
    starts
        For ``pattern``: a number of random starting points, in place of the paper's two.
    seed
        Decides those random starting points.

    Returns
    -------
    Fit
        The parameters and the status of each wave. A wave that is flat or not finite, or whose notch is
        outside 0.02 to 0.98, is ``invalid``.

    Examples
    --------
    >>> import ifml
    >>> wave = ifml.prepare([80, 105, 120, 112, 98, 101, 95, 89, 84, 80])
    >>> fit = ifml.solve(wave, notch=0.44)
    >>> fit.status.tolist(), fit.omega1_hat.round().tolist(), fit.omega2_hat.round().tolist()
    (['ok'], [71.0], [74.0])
    """
    domain = domain or Domain()
    _check_settings(method, domain, mesh, starts)
    batch, notches, index = as_indexed_batch(waves, notch)
    sizes = np.abs(batch[:, _CHECKED_POINTS])
    if ((sizes > _NOT_SCALED) & (sizes < math.inf)).any():
        warnings.warn("some waves lie far outside [0, 1]; pass cycles through ifml.prepare", stacklevel=2)
    solver = _choose_solver(method, domain, mesh, starts, seed)
    values, codes = empty_results(len(batch))

    def solve_rows(rows: slice) -> None:
        solver(read_only(batch[rows]), notches[rows], Results(values[rows], codes[rows]))

    run_in_threads(solve_rows, len(batch), threads, _ROWS_PER_BLOCK)
    return to_fit(values, codes, notches, index)


def best_and_runner_up(waves: ArrayLike, notch: ArrayLike, domain: Domain | None = None) -> tuple[Fit, Fit]:
    """The exact fit of each wave, and the fit at its next lowest local minimum.

    A runner-up lies more than 0.1 away in u, and its sum of squares is within 25% of the best. Where there is
    none, the second fit is ``invalid``.
    """
    batch, notches = as_batch(waves, notch)
    best = Results(*empty_results(len(batch)))
    runners_up = Results(np.full_like(best.values, np.nan), np.full_like(best.codes, INVALID))
    solve_exact(read_only(batch), notches, best, domain or Domain(), runners_up)
    return to_fit(*best, notches), to_fit(*runners_up, notches)


def _choose_solver(
    method: str, domain: Domain, mesh: float | None, starts: int | None, seed: int
) -> Callable[[Floats, Floats, Results], None]:
    if method == "grid":
        return partial(solve_grid, domain=domain, spacing=float(mesh or PAPER_MESH))
    if method == "pattern":
        return partial(solve_pattern, domain=domain, starts=starting_points(domain, starts, seed))
    return partial(solve_exact, domain=domain)


def _check_settings(method: str, domain: Domain, mesh: float | None, starts: int | None) -> None:
    require_choice("method", method, METHODS)
    if not isinstance(domain, Domain):
        raise IfmlError(f"domain is {domain!r}; pass one such as ifml.Domain(u1=(0.5, 1.5), u2=(0.5, 3))")
    if mesh is not None and not (method == "grid" and _FINEST_MESH <= mesh < math.inf):
        raise IfmlError(f"mesh is {mesh}; it must be at least {_FINEST_MESH}, and needs method 'grid'")
    if starts is not None and not (method == "pattern" and isinstance(starts, Integral) and starts >= 1):
        raise IfmlError(f"starts is {starts}; it must be a whole number from 1, and needs method 'pattern'")
