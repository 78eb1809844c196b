"""One step of Newton's method, within the domain.

At a lattice node the sse depends on the direction of approach, and a valley narrows to nothing as it passes
through. In polar coordinates about the node, with a signed radius, that valley is smooth and straight, so
near a node the steps are taken in those.

Steps are taken in vector lanes, where every branch is computed and one result is kept. So nothing here loops,
and the branches share what is costly.
"""

import math
from typing import NamedTuple

import numpy as np

from ifml.core.jit import inline_kernel
from ifml.core.trig import sin_cos
from ifml.solvers.box import Box, clamp, clearance
from ifml.solvers.jet import Jet

_POLAR_WITHIN = 0.45  # of a node, in u; from 0.5 on, another whole number is nearer
_CLOSEST_TO_NODE = 1e-6  # any nearer, the Hessian is lost in rounding
_TOWARDS_NODE = 0.95  # the share of the way that a step may go to a node that it must not pass
_LONGEST_STEP = 0.3  # in u, or in radians about a node; the sse is far from quadratic beyond it
_LEAST_SHARE_INSIDE = 1e-6  # a step with less than this inside the domain starts on the edge
_PAST_ROUNDING = 1e-9
_NEVER_ZERO = 1e-150  # keeps divisors from vanishing, and can still be squared


class Step(NamedTuple):
    u1: float  # where it leads
    u2: float
    length: float  # in the coordinates that it was taken in


@inline_kernel
def newton_step(u1: float, u2: float, sse: Jet, share: float, box: Box) -> Step:
    """A share of the Newton step from (u1, u2), cut short at the edge of the box."""
    free = _free_step(u1, u2, sse, share, box)
    inside = min(
        _share_inside(u1, free.u1, box.low1, box.high1), _share_inside(u2, free.u2, box.low2, box.high2)
    )
    if inside > _LEAST_SHARE_INSIDE:
        inside *= 1 + _PAST_ROUNDING  # so that a step which is cut short ends exactly on the edge
        next1, next2 = clamp(u1 + inside * (free.u1 - u1), u2 + inside * (free.u2 - u2), box)
        return Step(next1, next2, free.length)
    # On an edge and headed out of the domain: each frequency moves by itself, as far as it may.
    next1, next2 = clamp(
        u1 + share * _line_step(sse.d1, sse.d11), u2 + share * _line_step(sse.d2, sse.d22), box
    )
    return Step(next1, next2, abs(next1 - u1) + abs(next2 - u2))


@inline_kernel
def _share_inside(u: float, target: float, low: float, high: float) -> float:
    allowed = min(max(target, low), high)
    return 1.0 if allowed == target else (allowed - u) / (target - u)


@inline_kernel
def _free_step(u1: float, u2: float, sse: Jet, share: float, box: Box) -> Step:
    """The step as if there were no edges, in polar coordinates if a node is near."""
    node1, node2 = np.rint(u1), np.rint(u2)
    radius = _length(u1 - node1, u2 - node2)
    out1, out2 = (u1 - node1) / radius, (u2 - node2) / radius
    half_sum = (node1 + node2) / 2  # whole on a node, where both are odd or both even
    near_node = (radius <= _POLAR_WITHIN) & (np.rint(half_sum) == half_sum)

    first, second = _plane_step(_in_polar(sse, radius, out1, out2) if near_node else sse)
    first, second = share * first, share * second
    if not near_node:
        return Step(u1 + first, u2 + second, abs(first) + abs(second))

    outward, turn = first, second
    far_side_is_outside = clearance(node1 - _PAST_ROUNDING * out1, node2 - _PAST_ROUNDING * out2, box) < 0
    if (outward < -radius) & far_side_is_outside:
        outward = -_TOWARDS_NODE * radius
    radius = math.copysign(max(abs(radius + outward), _CLOSEST_TO_NODE), radius + outward)
    sine, cosine = sin_cos(turn)
    next1 = node1 + radius * (out1 * cosine - out2 * sine)
    next2 = node2 + radius * (out2 * cosine + out1 * sine)
    return Step(next1, next2, abs(outward) + abs(turn))


@inline_kernel
def _in_polar(sse: Jet, radius: float, out1: float, out2: float) -> Jet:
    """The same jet with respect to radius and angle, at the point in the unit direction (out1, out2)."""
    along = sse.d1 * out1 + sse.d2 * out2
    across = sse.d2 * out1 - sse.d1 * out2
    along_along = sse.d11 * out1 * out1 + 2 * sse.d12 * out1 * out2 + sse.d22 * out2 * out2
    along_across = (sse.d22 - sse.d11) * out1 * out2 + sse.d12 * (out1 * out1 - out2 * out2)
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
    """A step along each principal axis of the Hessian, whose eigenvalues are `middle` ± `spread`."""
    middle, half_difference = (sse.d11 + sse.d22) / 2, (sse.d11 - sse.d22) / 2
    spread = _length(half_difference, sse.d12) + _NEVER_ZERO
    axis1, axis2 = (
        (half_difference + spread, sse.d12) if half_difference > 0 else (sse.d12, spread - half_difference)
    )
    norm = _length(axis1, axis2)
    axis1, axis2 = axis1 / norm, axis2 / norm
    steep = _line_step(sse.d1 * axis1 + sse.d2 * axis2, middle + spread)
    gentle = _line_step(sse.d2 * axis1 - sse.d1 * axis2, middle - spread)
    return steep * axis1 - gentle * axis2, steep * axis2 + gentle * axis1


@inline_kernel
def _line_step(slope: float, curvature: float) -> float:
    """Downhill whatever the curvature's sign, and never far."""
    return -slope / max(max(curvature, abs(slope) / _LONGEST_STEP), _NEVER_ZERO)


@inline_kernel
def _length(x: float, y: float) -> float:
    return math.sqrt(x * x + y * y)  # math.hypot is a call, which cannot be vectorised
