"""Turn a problem and its frequencies into the row of numbers that becomes a `Fit`."""

import math
from typing import NamedTuple

from ifml.core.arrays import Floats, Ints
from ifml.core.fit import EDGE, INVALID, OK
from ifml.core.jit import inline_kernel, kernel
from ifml.core.sinusoid import envelope_and_phase
from ifml.core.units import HAT_PER_RADIAN
from ifml.core.waves import POINTS
from ifml.solvers.box import Box, clearance
from ifml.solvers.linear import best_fit, mean_of
from ifml.solvers.records import Record
from ifml.solvers.segment import sums_at

_ON_EDGE = 1e-9  # in u: no more than rounding


class Values(NamedTuple):
    """One fit, in the order of `ifml.core.fit.VALUES`."""

    omega1_hat: float
    omega2_hat: float
    rs_hat: float
    phi1: float
    c_hat: float
    rd_hat: float
    phi2: float
    rmse: float


class Results(NamedTuple):
    """What kernels fill in: a row of `Values` and a status code for each wave."""

    values: Floats
    codes: Ints


@inline_kernel
def store(row: Floats, numbers: tuple[float, ...]) -> None:
    for column in range(len(numbers)):
        row[column] = numbers[column]


@kernel
def write_invalid(results: Results, row: int) -> None:
    for column in range(results.values.shape[1]):
        results.values[row, column] = math.nan
    results.codes[row] = INVALID


@kernel
def write_fit(results: Results, row: int, problem: Record, u1: float, u2: float, box: Box) -> None:
    """Write the best fit at (u1, u2), with the status `ok` or `edge`."""
    one, two = sums_at(problem.systole, u1), sums_at(problem.diastole, u2)
    explained, shape = best_fit(one, two)
    notch = problem.notch
    w1, w2 = math.pi * u1 / notch, math.pi * u2 / (1 - notch)
    rs_hat, phi1 = envelope_and_phase(shape.a1, shape.b1, w1, notch / 2)
    rd_hat, phi2 = envelope_and_phase(shape.a2, shape.b2, w2, (1 + notch) / 2)
    c_hat = problem.mean - mean_of(shape, one, two)
    rmse = math.sqrt(max(problem.energy - explained, 0.0) / POINTS)
    values = Values(w1 * HAT_PER_RADIAN, w2 * HAT_PER_RADIAN, rs_hat, phi1, c_hat, rd_hat, phi2, rmse)
    store(results.values[row], values)
    results.codes[row] = EDGE if clearance(u1, u2, box) < _ON_EDGE else OK
