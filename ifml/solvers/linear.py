"""The inner problem: the best envelopes at given frequencies.

With each segment written `A cos + B sin` about its midpoint, continuity and periodicity become
`A1 cos h1 = A2 cos h2` and `B1 sin h1 = -B2 sin h2`. So `(A1, A2) = alpha (cos h2, cos h1)` and
`(B1, B2) = beta (sin h2, -sin h1)`, and once the mean is out only alpha and beta are left.
"""

from ifml.core.jit import inline_kernel, kernel
from ifml.core.waves import POINTS
from ifml.solvers.jet import Number, reciprocal
from ifml.solvers.segment import Sums

Parts = tuple[float, float, float, float]  # A1, B1, A2, B2

# Closer to a node than this, rounding hides the direction of approach.
_AT_NODE = 1e-18


@inline_kernel
def regular_fit(one: Sums, two: Sums) -> tuple[Number, Number, Number]:
    """The sum of squares that the best fit explains, and its alpha and beta, away from the nodes."""
    even_y = two.cos_h * one.yc + one.cos_h * two.yc
    odd_y = two.sin_h * one.ys - one.sin_h * two.ys
    even_sum = two.cos_h * one.c + one.cos_h * two.c
    odd_sum = two.sin_h * one.s - one.sin_h * two.s
    even_mean, odd_mean = (1 / POINTS) * even_sum, (1 / POINTS) * odd_sum
    even_even = two.cos_h * two.cos_h * one.cc + one.cos_h * one.cos_h * two.cc - even_mean * even_sum
    even_odd = two.cos_h * two.sin_h * one.cs - one.cos_h * one.sin_h * two.cs - even_mean * odd_sum
    odd_odd = two.sin_h * two.sin_h * one.ss + one.sin_h * one.sin_h * two.ss - odd_mean * odd_sum
    inverse = reciprocal(even_even * odd_odd - even_odd * even_odd)
    alpha = (even_y * odd_odd - odd_y * even_odd) * inverse
    beta = (odd_y * even_even - even_y * even_odd) * inverse
    return alpha * even_y + beta * odd_y, alpha, beta


@inline_kernel
def at_node(one: Sums, two: Sums) -> bool:
    return min(one.cos_h**2 + two.cos_h**2, one.sin_h**2 + two.sin_h**2) < _AT_NODE


@kernel
def best_fit(one: Sums, two: Sums) -> tuple[float, Parts]:
    """The explained sum of squares and the parts that give it, anywhere."""
    if at_node(one, two):
        return _degenerate_fit(one, two)
    explained, alpha, beta = regular_fit(one, two)
    return explained, (alpha * two.cos_h, beta * two.sin_h, alpha * one.cos_h, -beta * one.sin_h)


@inline_kernel
def mean_of(parts: Parts, one: Sums, two: Sums) -> float:
    return (parts[0] * one.c + parts[1] * one.s + parts[2] * two.c + parts[3] * two.s) / POINTS


@kernel
def _degenerate_fit(one: Sums, two: Sums) -> tuple[float, Parts]:
    """At a node one constraint holds by itself, which frees a third coefficient (Tavallali eq. 4.23)."""
    if abs(one.cos_h) < abs(one.sin_h):
        first, second, third = (1.0, 0.0, 0.0, 0.0), (0.0, 0.0, 1.0, 0.0), (0.0, two.sin_h, 0.0, -one.sin_h)
    else:
        first, second, third = (0.0, 1.0, 0.0, 0.0), (0.0, 0.0, 0.0, 1.0), (two.cos_h, 0.0, one.cos_h, 0.0)
    second = _orthogonal(second, first, one, two)
    third = _orthogonal(_orthogonal(third, first, one, two), second, one, two)
    explained, parts = 0.0, (0.0, 0.0, 0.0, 0.0)
    for shape in (first, second, third):
        on_wave = shape[0] * one.yc + shape[1] * one.ys + shape[2] * two.yc + shape[3] * two.ys
        weight = on_wave / _inner(shape, shape, one, two)
        explained += weight * on_wave
        parts = _plus(parts, weight, shape)
    return explained, parts


@kernel
def _inner(p: Parts, q: Parts, one: Sums, two: Sums) -> float:
    """Inner product of two shapes, each less its mean."""
    systole = p[0] * q[0] * one.cc + (p[0] * q[1] + p[1] * q[0]) * one.cs + p[1] * q[1] * one.ss
    diastole = p[2] * q[2] * two.cc + (p[2] * q[3] + p[3] * q[2]) * two.cs + p[3] * q[3] * two.ss
    return systole + diastole - POINTS * mean_of(p, one, two) * mean_of(q, one, two)


@kernel
def _orthogonal(shape: Parts, to: Parts, one: Sums, two: Sums) -> Parts:
    return _plus(shape, -_inner(shape, to, one, two) / _inner(to, to, one, two), to)


@inline_kernel
def _plus(p: Parts, weight: float, q: Parts) -> Parts:
    return p[0] + weight * q[0], p[1] + weight * q[1], p[2] + weight * q[2], p[3] + weight * q[3]
