"""One pass over a segment's points, after which its sums follow at any frequency without them."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from ifml.core.arrays import Floats
from ifml.core.domain import HIGHEST_U
from ifml.core.jit import inline_kernel, kernel
from ifml.core.waves import POINTS, STEP
from ifml.solvers.jet import Number, reciprocal, sine_and_cosine
from ifml.solvers.records import Record, record

_SERIES_TOLERANCE = 1e-13
TERMS_PER_PASS = 4  # loads and stores cost more than the arithmetic between them
_WHOLE_VECTORS = 16  # loops are padded to a multiple of this, as a scalar tail would cost as much as the rest


def _terms_needed(highest_u: float) -> int:
    h = highest_u * math.pi / 2
    counts = itertools.count(TERMS_PER_PASS, TERMS_PER_PASS)
    return next(terms for terms in counts if h ** (2 * terms) / math.factorial(2 * terms) < _SERIES_TOLERANCE)


_TERMS_BY_HALVES_OF_U = np.array([_terms_needed(halves / 2) for halves in range(int(2 * HIGHEST_U) + 1)])
MOST_TERMS = _terms_needed(HIGHEST_U)
_COSINE_FACTORS = np.array([(-1) ** k / math.factorial(2 * k) for k in range(MOST_TERMS)])
_SINE_FACTORS = np.array([(-1) ** k / math.factorial(2 * k + 1) for k in range(MOST_TERMS)])

# Systole or diastole. The series are in powers of h squared, and x is z measured from the points' centre.
SEGMENT = record(
    points=float,  # this and the next two are its `Axis`
    spacing=float,
    offset=float,
    terms=int,  # how many of the coefficients are in use
    cosine=(float, MOST_TERMS),  # the Taylor coefficients of sum(y cos hx)
    sine=(float, MOST_TERMS),  # those of sum(y sin hx) / h
)
# A segment folded about its centre. Mirrored points share their powers of x, which halves the work.
_PER_PAIR = (float, POINTS // 2 + _WHOLE_VECTORS)
FOLDED = record(even=_PER_PAIR, odd=_PER_PAIR, x_squared=_PER_PAIR)


Moments = tuple[float, float, float, float]


class Axis(NamedTuple):
    """Where a segment's points lie, on an axis z that runs from -1 to 1."""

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


@inline_kernel
def axis_of(segment: Record) -> Axis:
    return Axis(segment.points, segment.spacing, segment.offset)


@inline_kernel
def h_squared(u: Number) -> Number:
    return (math.pi / 2) ** 2 * (u * u)


@inline_kernel
def place(segment: Record, start: int, stop: int, begin: float, end: float) -> None:
    """Set the axis of the points from `start` up to `stop`, in a segment from tau = `begin` to `end`."""
    half_length = (end - begin) / 2
    centre = (start + stop - 1) / 2 * STEP
    segment.points = stop - start
    segment.spacing = STEP / half_length
    segment.offset = (centre - begin) / half_length - 1


@kernel
def expand(segment: Record, points: Floats, mean: float, highest_u: float, folded: Record) -> None:
    """Fill in the segment's two series from the moments of its points, for frequencies up to `highest_u`."""
    segment.terms = _TERMS_BY_HALVES_OF_U[math.ceil(2 * highest_u)]
    length = _fold(points, mean, segment.spacing, folded)
    cosine, sine = segment.cosine, segment.sine
    for k in range(0, segment.terms, TERMS_PER_PASS):
        even_moments, odd_moments = _next_moments(folded, length)
        for i in range(TERMS_PER_PASS):
            cosine[k + i] = even_moments[i] * _COSINE_FACTORS[k + i]
            sine[k + i] = odd_moments[i] * _SINE_FACTORS[k + i]
    if len(points) % 2:
        cosine[0] += points[len(points) // 2] - mean  # the middle point, which has no mirror image


@inline_kernel
def _fold(points: Floats, mean: float, spacing: float, folded: Record) -> int:
    """Fill in y(x) + y(-x), x (y(x) - y(-x)) and x squared, and return their padded length."""
    even, odd, x_squared = folded.even, folded.odd, folded.x_squared
    last, pairs = len(points) - 1, len(points) // 2
    for i in range(pairs):
        x = (last / 2 - np.int32(i)) * spacing
        mirrored = points[np.uint64(last - i)]  # an unsigned index spares Numba its test for negative ones
        even[i] = mirrored + points[i] - 2 * mean
        odd[i] = (mirrored - points[i]) * x
        x_squared[i] = x * x
    for i in range(_WHOLE_VECTORS):
        even[pairs + i] = odd[pairs + i] = x_squared[pairs + i] = 0.0
    return (pairs + _WHOLE_VECTORS - 1) // _WHOLE_VECTORS * _WHOLE_VECTORS


@inline_kernel
def _next_moments(folded: Record, length: int) -> tuple[Moments, Moments]:
    """The next four moments of the even and of the odd terms, side by side, as each sum must wait."""
    even, odd, x_squared = folded.even, folded.odd, folded.x_squared
    of_even = of_odd = (0.0, 0.0, 0.0, 0.0)
    for i in range(length):
        of_even, even[i] = _add_term(of_even, even[i], x_squared[i])
        of_odd, odd[i] = _add_term(of_odd, odd[i], x_squared[i])
    return of_even, of_odd


@inline_kernel
def _add_term(moments: Moments, term: float, square: float) -> tuple[Moments, float]:
    """Add `term` times `square` to the powers 0 to 3, and give `term` times its fourth power."""
    first, second, third, fourth = moments
    twice = square * square
    later = term * twice
    return (first + term, second + term * square, third + later, fourth + later * square), later * twice


@kernel
def sums_at(segment: Record, u: float) -> Sums:
    square = h_squared(u)
    cosine = sine = 0.0
    for k in range(segment.terms - 1, -1, -1):
        cosine = cosine * square + segment.cosine[k]
        sine = sine * square + segment.sine[k]
    return complete_sums(axis_of(segment), u, cosine, sine)


@inline_kernel
def complete_sums(axis: Axis, u: Number, cosine: Number, sine: Number) -> Sums:
    """All sums, given the values of the two series.

    Those without y have closed forms. All are then turned from the points' centre to the midpoint.
    """
    h = (math.pi / 2) * u
    y_cos, y_sin = cosine, h * sine
    sin_all, cos_all = sine_and_cosine((axis.points * axis.spacing / 2) * h)
    sin_one, cos_one = sine_and_cosine((axis.spacing / 2) * h)
    dirichlet = sin_all * reciprocal(sin_one)  # sum(cos hx)
    dirichlet_doubled = dirichlet * cos_all * reciprocal(cos_one)  # sum(cos 2hx)
    sin_turn, cos_turn = sine_and_cosine(axis.offset * h)
    cc = axis.points / 2 + dirichlet_doubled * (0.5 - sin_turn * sin_turn)
    sin_h, cos_h = sine_and_cosine(h)
    return Sums(
        yc=y_cos * cos_turn - y_sin * sin_turn,
        ys=y_sin * cos_turn + y_cos * sin_turn,
        c=dirichlet * cos_turn,
        s=dirichlet * sin_turn,
        cc=cc,
        cs=dirichlet_doubled * sin_turn * cos_turn,
        ss=axis.points - cc,
        cos_h=cos_h,
        sin_h=sin_h,
    )
