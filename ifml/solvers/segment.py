"""One pass over a segment's points, after which its sums follow at any frequency without them."""

import math
from typing import NamedTuple

import numpy as np

from ifml.core.arrays import Floats
from ifml.core.jit import inline_kernel, kernel
from ifml.core.waves import POINTS, STEP, systole_points
from ifml.solvers.jet import Number, chain, reciprocal, sine_and_cosine, value_of

_SERIES_TOLERANCE = 1e-13
_TERMS_A_PASS = 4  # loads and stores cost more than the arithmetic between them


class Segment(NamedTuple):
    """Systole or diastole, on an axis z that runs from -1 to 1."""

    points: float
    spacing: float
    offset: float  # z of the points' centre, which misses the midpoint as the notch lies between points


class Sums(NamedTuple):
    """Sums over a segment at one frequency: c = cos(h z), s = sin(h z), y = the wave less its mean."""

    yc: Number
    ys: Number
    c: Number
    s: Number
    cc: Number
    cs: Number
    ss: Number
    cos_h: Number
    sin_h: Number


@kernel
def empty_series(highest_u: float) -> Floats:
    """Room for as many terms of the cosine and sine series as frequencies up to `highest_u` need."""
    h = highest_u * math.pi / 2
    terms, size = 1, h * h / 2
    while size > _SERIES_TOLERANCE or terms % _TERMS_A_PASS:
        terms += 1
        size *= h * h / (2 * terms * (2 * terms - 1))
    return np.empty((terms, 2))


@inline_kernel
def split(notch: float) -> tuple[Segment, Segment]:
    first = systole_points(notch)
    return _segment(0, first, 0.0, notch), _segment(first, POINTS, notch, 1.0)


@inline_kernel
def _segment(start: int, stop: int, begin: float, end: float) -> Segment:
    half_length = (end - begin) / 2
    centre = (start + stop - 1) / 2 * STEP
    return Segment(float(stop - start), STEP / half_length, (centre - begin) / half_length - 1)


@kernel
def expand(points: Floats, mean: float, spacing: float, series: Floats, scratch: Floats) -> None:
    """Fill `series` with the Taylor coefficients, in h squared, of sum(y cos hx) and sum(y sin hx) / h.

    x is measured from the points' centre, so mirrored points share their powers.
    """
    count = len(points)
    pairs = count // 2
    even, odd, square = scratch[0], scratch[1], scratch[2]
    for i in range(pairs):
        x = ((count - 1) / 2 - i) * spacing
        mirrored = points[np.uint64(count - 1 - i)]
        even[i] = mirrored + points[i] - 2 * mean
        odd[i] = (mirrored - points[i]) * x
        square[i] = x * x
    # Whole vectors only: a loop's scalar tail would cost as much as the rest of it.
    padded = (pairs + 31) // 32 * 32
    for i in range(pairs, padded):
        even[i] = odd[i] = square[i] = 0.0
    for k in range(0, len(series), _TERMS_A_PASS):
        series[k, 0], series[k + 1, 0], series[k + 2, 0], series[k + 3, 0] = _next_moments(
            even, square, padded
        )
        series[k, 1], series[k + 1, 1], series[k + 2, 1], series[k + 3, 1] = _next_moments(
            odd, square, padded
        )
    factor = 1.0
    for k in range(len(series)):
        series[k, 0] *= factor
        series[k, 1] *= factor / (2 * k + 1)
        factor /= -(2 * k + 1) * (2 * k + 2)
    if count % 2:
        series[0, 0] += points[pairs] - mean


@inline_kernel
def _next_moments(terms: Floats, square: Floats, count: int) -> tuple[float, float, float, float]:
    """Sums of `terms` times `square` to the powers 0 to 3, leaving `terms` times its fourth power."""
    first = second = third = fourth = 0.0
    for i in range(count):
        term, twice = terms[i], square[i] * square[i]
        later = term * twice
        first += term
        second += term * square[i]
        third += later
        fourth += later * square[i]
        terms[i] = later * twice
    return first, second, third, fourth


@inline_kernel
def sums_at(segment: Segment, series: Floats, u: Number) -> Sums:
    h = (math.pi / 2) * u
    square = h * h
    return complete_sums(segment, h, _polynomial(series, 0, square), h * _polynomial(series, 1, square))


@inline_kernel
def complete_sums(segment: Segment, h: Number, y_cos: Number, y_sin: Number) -> Sums:
    """Add the sums that have closed forms, and turn all from the points' centre to the midpoint."""
    sin_all, cos_all = sine_and_cosine((segment.points * segment.spacing / 2) * h)
    sin_one, cos_one = sine_and_cosine((segment.spacing / 2) * h)
    dirichlet = sin_all * reciprocal(sin_one)
    dirichlet_doubled = dirichlet * cos_all * reciprocal(cos_one)
    sin_turn, cos_turn = sine_and_cosine(segment.offset * h)
    cc = segment.points / 2 + dirichlet_doubled * (0.5 - sin_turn * sin_turn)
    sin_h, cos_h = sine_and_cosine(h)
    return Sums(
        yc=y_cos * cos_turn - y_sin * sin_turn,
        ys=y_sin * cos_turn + y_cos * sin_turn,
        c=dirichlet * cos_turn,
        s=dirichlet * sin_turn,
        cc=cc,
        cs=dirichlet_doubled * sin_turn * cos_turn,
        ss=segment.points - cc,
        cos_h=cos_h,
        sin_h=sin_h,
    )


@inline_kernel
def _polynomial(series: Floats, column: int, x: Number) -> Number:
    at = value_of(x)
    value = slope = half_curvature = 0.0
    for k in range(len(series) - 1, -1, -1):
        half_curvature = half_curvature * at + slope
        slope = slope * at + value
        value = value * at + series[np.uint64(k), column]
    return chain(x, value, slope, 2 * half_curvature)
