"""From a network's five outputs to a whole fit, and the evidence on whether to trust it.

The wave is consulted at the predicted frequencies only. Nothing is searched, and the outputs are not changed
beyond being held to their ranges. A group of waves is completed side by side, one per vector lane.
"""

import math
from typing import NamedTuple

import numpy as np

from ifml.core.arrays import Floats
from ifml.core.fit import EDGE, OK, OUTPUTS
from ifml.core.jit import inline_kernel, kernel
from ifml.core.recovery import guarded_part
from ifml.core.sinusoid import cosine_and_sine_parts, envelope_and_phase
from ifml.core.units import HAT_PER_HALF_PERIOD, HAT_PER_RADIAN
from ifml.core.waves import POINTS
from ifml.solvers.box import Box, clamp, clearance
from ifml.solvers.descents import DESCENTS, load, sums_in
from ifml.solvers.jet import Jet
from ifml.solvers.linear import Shape, mean_of, plus, product, product_with_wave, regular_fit, regular_shape
from ifml.solvers.newton import newton_step
from ifml.solvers.records import LANES, PER_LANE, Record, record
from ifml.solvers.results import Results, Values, store
from ifml.solvers.segment import Sums


class Evidence(NamedTuple):
    """How a prediction suits its wave. Stored classifiers depend on the order and the scale of the fields."""

    notch: float
    mean: float
    spread: float  # the wave's standard deviation
    rmse: float
    excess: float  # how far the envelopes are from the best at these frequencies
    step1: float  # how far Newton's method would move each frequency
    step2: float
    sharpness: float  # the curvature of the sse along its valley, which is small where omega2 is ill defined
    u1: float
    u2: float
    clearance: float  # from the edge of the domain


EVIDENCE = Evidence._fields
RANGED = 3  # so many fields of the evidence describe the input, and a model records the range that it saw
LARGEST_PHASE = float(np.nextafter(np.float32(math.pi), np.float32(0)))  # at most pi in float32 too

_NEAR_EDGE = 0.003  # in u; a network comes close to an optimum on the edge, but seldom hits it
_EXCESS_SCALE, _CLEARANCE_SCALE = 50.0, 30.0  # these bring telling values near 1 before they are squashed
_SMALL_SSE = 0.01  # keeps the sharpness of a perfect fit finite

GROUP = record(
    problems=DESCENTS,  # the solver's layout of problems in lanes
    notch=PER_LANE,
    mean=PER_LANE,
    **dict.fromkeys(OUTPUTS, PER_LANE),
    u1=PER_LANE,
    u2=PER_LANE,
    a2=PER_LANE,  # the cosine and sine parts of diastole
    b2=PER_LANE,
    rmse=PER_LANE,
    evidence=(float, (len(EVIDENCE), LANES)),
)


@inline_kernel
def join(group: Record, lane: int, problem: Record, outputs: Floats, box: Box) -> None:
    """Give a lane its wave, and the network's outputs held to their ranges."""
    load(group.problems, lane, problem)
    omega1_hat, omega2_hat, rs_hat, phi1, c_hat = outputs
    hat_per_u1, hat_per_u2 = _hat_per_u(problem.notch)
    u1, u2 = clamp(omega1_hat / hat_per_u1, omega2_hat / hat_per_u2, box)
    group.notch[lane], group.mean[lane], group.u1[lane], group.u2[lane] = problem.notch, problem.mean, u1, u2
    group.omega1_hat[lane], group.omega2_hat[lane] = u1 * hat_per_u1, u2 * hat_per_u2
    group.rs_hat[lane], group.c_hat[lane] = max(rs_hat, 0.0), c_hat
    group.phi1[lane] = min(max(phi1, -LARGEST_PHASE), LARGEST_PHASE)


@kernel
def complete(group: Record, lanes: int, box: Box) -> None:
    """In the first so many lanes, go from the five outputs to diastole, the rmse and the evidence."""
    for lane in range(lanes):
        _complete_lane(group, lane, box)


@inline_kernel
def write_prediction(results: Results, row: int, group: Record, lane: int, box: Box) -> None:
    """Write a completed lane's fit, with the status `ok` or `edge`."""
    w2, midpoint = group.omega2_hat[lane] / HAT_PER_RADIAN, (1 + group.notch[lane]) / 2
    rd_hat, phi2 = envelope_and_phase(group.a2[lane], group.b2[lane], w2, midpoint)
    values = Values(
        group.omega1_hat[lane],
        group.omega2_hat[lane],
        group.rs_hat[lane],
        group.phi1[lane],
        group.c_hat[lane],
        rd_hat,
        phi2,
        group.rmse[lane],
    )
    store(results.values[row], values)
    results.codes[row] = EDGE if clearance(group.u1[lane], group.u2[lane], box) < _NEAR_EDGE else OK


@inline_kernel
def _complete_lane(group: Record, lane: int, box: Box) -> None:
    problems, notch, u1, u2 = group.problems, group.notch[lane], group.u1[lane], group.u2[lane]
    one_jet = sums_in(problems.systole, lane, Jet(u1, 1.0, 0.0, 0.0, 0.0, 0.0))
    two_jet = sums_in(problems.diastole, lane, Jet(u2, 0.0, 1.0, 0.0, 0.0, 0.0))
    one, two = _without_derivatives(one_jet), _without_derivatives(two_jet)
    level, energy = group.c_hat[lane] - group.mean[lane], problems.energy[lane]
    w1 = group.omega1_hat[lane] / HAT_PER_RADIAN
    a1, b1 = cosine_and_sine_parts(group.rs_hat[lane], group.phi1[lane], w1, notch / 2)
    a2 = guarded_part(a1 * one.cos_h, two.cos_h, (two.yc - level * two.c) / two.cc)
    b2 = guarded_part(-b1 * one.sin_h, two.sin_h, (two.ys - level * two.s) / two.ss)
    shape = Shape(a1, b1, a2, b2)
    sse = energy + _sse_change(shape, level, one, two)
    rmse = math.sqrt(max(sse, 0.0) / POINTS)
    group.a2[lane], group.b2[lane], group.rmse[lane] = a2, b2, rmse

    # At a true optimum the envelopes cannot be bettered, and the least sse is level and curves upward.
    explained, alpha, beta = regular_fit(one_jet, two_jet)
    best = regular_shape(alpha.value, beta.value, one, two)
    least = energy - explained
    step, (hat_per_u1, hat_per_u2) = newton_step(u1, u2, least, 1.0, box), _hat_per_u(notch)
    evidence = Evidence(
        notch=notch,
        mean=group.mean[lane],
        spread=math.sqrt(energy / POINTS),
        rmse=rmse,
        excess=_squash(_EXCESS_SCALE * _distance(shape, best)),
        step1=_squash((step.u1 - u1) * hat_per_u1),
        step2=_squash((step.u2 - u2) * hat_per_u2),
        sharpness=_squash((least.d22 - least.d12 * least.d12 / least.d11) / (sse + _SMALL_SSE)),
        u1=u1,
        u2=u2,
        clearance=_squash(_CLEARANCE_SCALE * clearance(u1, u2, box)),
    )
    for field in range(len(evidence)):
        group.evidence[field, lane] = evidence[field]


@inline_kernel
def _without_derivatives(sums: Sums) -> Sums:
    yc, ys, c, s, cc, cs, ss, cos_h, sin_h = sums
    return Sums(yc.value, ys.value, c.value, s.value, cc.value, cs.value, ss.value, cos_h.value, sin_h.value)


@inline_kernel
def _hat_per_u(notch: float) -> tuple[float, float]:
    return HAT_PER_HALF_PERIOD / notch, HAT_PER_HALF_PERIOD / (1 - notch)


@inline_kernel
def _sse_change(shape: Shape, level: float, one: Sums, two: Sums) -> float:
    """What subtracting `level + shape` does to the sum of squares of a wave whose mean is zero."""
    offset = level + mean_of(shape, one, two)
    return product(shape, shape, one, two) - 2 * product_with_wave(shape, one, two) + POINTS * offset * offset


@inline_kernel
def _distance(p: Shape, q: Shape) -> float:
    a1, b1, a2, b2 = plus(p, -1.0, q)
    return math.sqrt(a1 * a1 + b1 * b1 + a2 * a2 + b2 * b2)


@inline_kernel
def _squash(x: float) -> float:
    """Into (-1, 1), as a small classifier needs. Exactly at a node, where x is undefined, 1."""
    return x / (1 + abs(x)) if abs(x) < math.inf else 1.0
