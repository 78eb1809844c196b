"""The inner problem: the best envelopes at given frequencies.

With each segment written `A cos + B sin` about its midpoint, continuity and periodicity become
`A1 cos h1 = A2 cos h2` and `B1 sin h1 = -B2 sin h2`. So `(A1, A2) = alpha (cos h2, cos h1)` and
`(B1, B2) = beta (sin h2, -sin h1)`, and once the mean is out only alpha and beta are left.
Throughout, `one` holds the sums of systole and `two` those of diastole.
"""

from typing import NamedTuple

from ifml.core.jit import inline_kernel, kernel
from ifml.core.waves import POINTS
from ifml.solvers.jet import Number, reciprocal
from ifml.solvers.segment import Sums

# Closer to a node than the root of this, rounding hides the direction of approach.
_AT_NODE = 1e-18


class Shape(NamedTuple):
    """The curve `a1 cos + b1 sin` in systole and `a2 cos + b2 sin` in diastole."""

    a1: float
    b1: float
    a2: float
    b2: float


class RegularFit(NamedTuple):
    explained: Number  # the part of the wave's sum of squares that the fit accounts for
    alpha: Number
    beta: Number


class BestFit(NamedTuple):
    explained: float
    shape: Shape


@inline_kernel
def regular_fit(one: Sums, two: Sums) -> RegularFit:
    """Solve the normal equations of the even (cosine) and odd (sine) shapes, away from the nodes."""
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
    return RegularFit(alpha * even_y + beta * odd_y, alpha, beta)


@kernel
def best_fit(one: Sums, two: Sums) -> BestFit:
    """The best fit anywhere, on a node or off it."""
    cosines = one.cos_h * one.cos_h + two.cos_h * two.cos_h
    sines = one.sin_h * one.sin_h + two.sin_h * two.sin_h
    if min(cosines, sines) < _AT_NODE:
        return _degenerate_fit(one, two)
    explained, alpha, beta = regular_fit(one, two)
    return BestFit(explained, regular_shape(alpha, beta, one, two))


@inline_kernel
def regular_shape(alpha: float, beta: float, one: Sums, two: Sums) -> Shape:
    return Shape(alpha * two.cos_h, beta * two.sin_h, alpha * one.cos_h, -beta * one.sin_h)


@inline_kernel
def mean_of(shape: Shape, one: Sums, two: Sums) -> float:
    return (shape.a1 * one.c + shape.b1 * one.s + shape.a2 * two.c + shape.b2 * two.s) / POINTS


@inline_kernel
def product_with_wave(shape: Shape, one: Sums, two: Sums) -> float:
    return shape.a1 * one.yc + shape.b1 * one.ys + shape.a2 * two.yc + shape.b2 * two.ys


@inline_kernel
def product(p: Shape, q: Shape, one: Sums, two: Sums) -> float:
    """The inner product of two shapes, each less its mean."""
    systole = p.a1 * q.a1 * one.cc + (p.a1 * q.b1 + p.b1 * q.a1) * one.cs + p.b1 * q.b1 * one.ss
    diastole = p.a2 * q.a2 * two.cc + (p.a2 * q.b2 + p.b2 * q.a2) * two.cs + p.b2 * q.b2 * two.ss
    return systole + diastole - POINTS * mean_of(p, one, two) * mean_of(q, one, two)


@inline_kernel
def plus(p: Shape, weight: float, q: Shape) -> Shape:
    return Shape(p.a1 + weight * q.a1, p.b1 + weight * q.b1, p.a2 + weight * q.a2, p.b2 + weight * q.b2)


@kernel
def _degenerate_fit(one: Sums, two: Sums) -> BestFit:
    """At a node one constraint holds by itself, which frees a third coefficient (Tavallali eq. 4.23)."""
    if abs(one.cos_h) < abs(one.sin_h):
        first, second = Shape(1.0, 0.0, 0.0, 0.0), Shape(0.0, 0.0, 1.0, 0.0)
        third = Shape(0.0, two.sin_h, 0.0, -one.sin_h)
    else:
        first, second = Shape(0.0, 1.0, 0.0, 0.0), Shape(0.0, 0.0, 0.0, 1.0)
        third = Shape(two.cos_h, 0.0, one.cos_h, 0.0)
    second = _orthogonal(second, first, one, two)
    third = _orthogonal(_orthogonal(third, first, one, two), second, one, two)
    explained, fitted = 0.0, Shape(0.0, 0.0, 0.0, 0.0)
    for shape in (first, second, third):
        on_wave = product_with_wave(shape, one, two)
        weight = on_wave / product(shape, shape, one, two)
        explained += weight * on_wave
        fitted = plus(fitted, weight, shape)
    return BestFit(explained, fitted)


@inline_kernel
def _orthogonal(shape: Shape, to: Shape, one: Sums, two: Sums) -> Shape:
    return plus(shape, -product(shape, to, one, two) / product(to, to, one, two), to)
