"""Newton's method from one start to the bottom of its basin.

At a lattice node the residual depends on the direction of approach, and a valley narrows to nothing as it
passes through. In polar coordinates about the node, with a signed radius, that valley is smooth and
straight, so near a node the steps are taken in those.
"""

import math

from ifml.core.arrays import Floats
from ifml.core.domain import Bounds
from ifml.core.jit import inline_kernel, kernel
from ifml.core.trig import sin_cos
from ifml.solvers.jet import Jet
from ifml.solvers.linear import regular_fit
from ifml.solvers.problem import Problem, clamp, is_inside
from ifml.solvers.segment import sums_at

_POLAR_WITHIN = 0.45  # of a node, in u
_CLOSEST_TO_NODE = 1e-6  # nearer, the Hessian is lost in rounding
_LONGEST_STEP = 0.3  # in u, or in radians about a node
_CONVERGED = 5e-5  # a whole step this short leaves an error of about its square
_MOST_EVALUATIONS = 100
_JOINS_WITHIN = 0.04


@kernel
def descend(
    problem: Problem, u1: float, u2: float, bounds: Bounds, known: Floats
) -> tuple[float, float, float]:
    """(u1, u2, sse) of the local minimum. The sse is infinite if the path joins a minimum in `known`."""
    here = sse_jet(problem, u1, u2)
    share = 1.0
    for _ in range(_MOST_EVALUATIONS):
        next1, next2, length = newton_step(u1, u2, here, share, bounds)
        if length < _CONVERGED * share**2:
            return next1, next2, here.value
        there = sse_jet(problem, next1, next2)
        if there.value < here.value:
            u1, u2, here, share = next1, next2, there, min(1.0, 2 * share)
            if _joins(u1, u2, here.value, known):
                return u1, u2, math.inf
        else:
            share /= 4
    return u1, u2, here.value


@kernel
def sse_jet(problem: Problem, u1: float, u2: float) -> Jet:
    one = sums_at(problem.systole, problem.series1, Jet(u1, 1.0, 0.0, 0.0, 0.0, 0.0))
    two = sums_at(problem.diastole, problem.series2, Jet(u2, 0.0, 1.0, 0.0, 0.0, 0.0))
    return problem.energy - regular_fit(one, two)[0]


@inline_kernel
def _joins(u1: float, u2: float, sse: float, known: Floats) -> bool:
    for k in range(len(known)):
        if abs(u1 - known[k, 0]) + abs(u2 - known[k, 1]) < _JOINS_WITHIN and sse >= known[k, 2]:
            return True
    return False


@kernel
def newton_step(u1: float, u2: float, sse: Jet, share: float, bounds: Bounds) -> tuple[float, float, float]:
    """Where a share of the Newton step leads, and how long it is in the coordinates that it was taken in."""
    next1, next2, length = _free_step(u1, u2, sse, share, bounds)
    inside = min(
        _share_inside(u1, next1, bounds[0], bounds[1]), _share_inside(u2, next2, bounds[2], bounds[3])
    )
    if inside > 1e-6:
        inside *= 1 + 1e-9  # so that a step which is cut short ends exactly on the edge
        return (*clamp(u1 + inside * (next1 - u1), u2 + inside * (next2 - u2), bounds), length)
    # On an edge and headed out of the domain: each frequency moves by itself, as far as it may.
    next1, next2 = clamp(
        u1 + share * _line_step(sse.d1, sse.d11), u2 + share * _line_step(sse.d2, sse.d22), bounds
    )
    return next1, next2, abs(next1 - u1) + abs(next2 - u2)


@inline_kernel
def _share_inside(u: float, target: float, low: float, high: float) -> float:
    return 1.0 if low <= target <= high else ((low if target < low else high) - u) / (target - u)


@inline_kernel
def _free_step(u1: float, u2: float, sse: Jet, share: float, bounds: Bounds) -> tuple[float, float, float]:
    node1, node2 = float(round(u1)), float(round(u2))
    radius = math.sqrt((u1 - node1) ** 2 + (u2 - node2) ** 2)
    if radius > _POLAR_WITHIN or int(node1 + node2) % 2:
        step1, step2 = _plane_step(sse)
        return u1 + share * step1, u2 + share * step2, share * (abs(step1) + abs(step2))
    out1, out2 = (u1 - node1) / radius, (u2 - node2) / radius
    outward, turn = _plane_step(_in_polar(sse, radius, out1, out2))
    outward, turn = share * outward, share * turn
    if outward < -radius and not is_inside(node1 - 1e-9 * out1, node2 - 1e-9 * out2, bounds):
        outward = -0.95 * radius  # the far side of this node is outside the domain
    radius += outward
    radius = math.copysign(max(abs(radius), _CLOSEST_TO_NODE), radius)
    sine, cosine = sin_cos(turn)
    next1 = node1 + radius * (out1 * cosine - out2 * sine)
    next2 = node2 + radius * (out2 * cosine + out1 * sine)
    return next1, next2, abs(outward) + abs(turn)


@inline_kernel
def _in_polar(sse: Jet, radius: float, out1: float, out2: float) -> Jet:
    """The same jet with respect to radius and angle, at the point in the unit direction (out1, out2)."""
    along = sse.d1 * out1 + sse.d2 * out2
    across = sse.d2 * out1 - sse.d1 * out2
    along_along = sse.d11 * out1**2 + 2 * sse.d12 * out1 * out2 + sse.d22 * out2**2
    along_across = (sse.d22 - sse.d11) * out1 * out2 + sse.d12 * (out1**2 - out2**2)
    across_across = sse.d11 + sse.d22 - along_along
    return Jet(
        sse.value,
        along,
        radius * across,
        along_along,
        radius * along_across + across,
        radius * (radius * across_across - along),
    )


@inline_kernel
def _plane_step(sse: Jet) -> tuple[float, float]:
    """A step along each principal axis of the Hessian."""
    half_difference = (sse.d11 - sse.d22) / 2
    spread = math.sqrt(half_difference**2 + sse.d12**2) + 1e-150
    axis1, axis2 = (
        (half_difference + spread, sse.d12) if half_difference > 0 else (sse.d12, spread - half_difference)
    )
    norm = math.sqrt(axis1**2 + axis2**2)
    axis1, axis2 = axis1 / norm, axis2 / norm
    middle = (sse.d11 + sse.d22) / 2
    steep = _line_step(sse.d1 * axis1 + sse.d2 * axis2, middle + spread)
    gentle = _line_step(sse.d2 * axis1 - sse.d1 * axis2, middle - spread)
    return steep * axis1 - gentle * axis2, steep * axis2 + gentle * axis1


@inline_kernel
def _line_step(slope: float, curvature: float) -> float:
    """Downhill whatever the curvature's sign, and never far."""
    return -slope / max(curvature, abs(slope) / _LONGEST_STEP, 1e-300)
