"""Newton descents of many problems side by side, one per vector lane.

A single descent is a chain in which each operation waits for the last. Across problems the same operations
are independent, so the compiler turns each loop over the lanes into vector instructions. No lane reads
another, and so a problem's answer does not depend on its neighbours.
"""

import math

from ifml.core.arrays import Floats
from ifml.core.jit import inline_kernel, kernel
from ifml.solvers.box import Box
from ifml.solvers.jet import Jet, Number, chain, value_of
from ifml.solvers.linear import regular_fit
from ifml.solvers.newton import newton_step
from ifml.solvers.records import LANES, PER_LANE, Record, record
from ifml.solvers.segment import MOST_TERMS, Axis, Sums, complete_sums, h_squared

# What becomes of the share of the Newton step that is tried, after a step that went down or failed to.
_AFTER_SUCCESS, _AFTER_FAILURE = 2.0, 0.25

_SEGMENTS = record(
    trial=PER_LANE,  # the frequency u that is to be evaluated next
    # The series are padded with zeros, because a loop within a lane must have a fixed length.
    cosine=(float, (MOST_TERMS, LANES)),
    sine=(float, (MOST_TERMS, LANES)),
    **dict.fromkeys(Axis._fields, PER_LANE),
)
DESCENTS = record(
    lanes=int,  # in use. Given a constant, the compiler would unroll the loops instead of vectorising them
    systole=_SEGMENTS,
    diastole=_SEGMENTS,
    energy=PER_LANE,
    u1=PER_LANE,  # the lowest point so far
    u2=PER_LANE,
    sse=record(**dict.fromkeys(Jet._fields, PER_LANE)),  # at that point, with its derivatives
    went_down=(int, LANES),  # whether the last trial became that point
    share=PER_LANE,  # how much of the Newton step leads to the next trial
    step_length=PER_LANE,
)


@kernel
def load(descents: Record, lane: int, problem: Record) -> None:
    """Give a lane its problem."""
    _load_segment(descents.systole, lane, problem.systole)
    _load_segment(descents.diastole, lane, problem.diastole)
    descents.energy[lane] = problem.energy


@inline_kernel
def _load_segment(segments: Record, lane: int, segment: Record) -> None:
    segments.points[lane] = segment.points
    segments.spacing[lane] = segment.spacing
    segments.offset[lane] = segment.offset
    for k in range(segment.terms):
        segments.cosine[k, lane] = segment.cosine[k]
        segments.sine[k, lane] = segment.sine[k]


@inline_kernel
def begin(descents: Record, lane: int, u1: float, u2: float) -> None:
    """Start a lane's descent at (u1, u2)."""
    descents.systole.trial[lane], descents.diastole.trial[lane] = u1, u2
    descents.share[lane] = 1.0
    _stand_at(descents, lane, u1, u2, Jet(math.inf, math.nan, math.nan, math.nan, math.nan, math.nan))


@kernel
def advance(descents: Record, box: Box) -> None:
    """In every lane, evaluate the trial point, move there if it is lower, and choose the next trial."""
    lanes = descents.lanes
    for lane in range(lanes):
        _move_if_lower(descents, lane)
    for lane in range(lanes):
        u1, u2 = descents.u1[lane], descents.u2[lane]
        step = newton_step(u1, u2, sse_in(descents, lane), descents.share[lane], box)
        descents.systole.trial[lane], descents.diastole.trial[lane] = step.u1, step.u2
        descents.step_length[lane] = step.length


@inline_kernel
def sse_in(descents: Record, lane: int) -> Jet:
    """The sse at a lane's lowest point."""
    sse = descents.sse
    return Jet(sse.value[lane], sse.d1[lane], sse.d2[lane], sse.d11[lane], sse.d12[lane], sse.d22[lane])


@inline_kernel
def _stand_at(descents: Record, lane: int, u1: float, u2: float, jet: Jet) -> None:
    sse = descents.sse
    sse.value[lane], sse.d1[lane], sse.d2[lane], sse.d11[lane], sse.d12[lane], sse.d22[lane] = jet
    descents.u1[lane], descents.u2[lane] = u1, u2


@inline_kernel
def _move_if_lower(descents: Record, lane: int) -> None:
    u1, u2 = descents.systole.trial[lane], descents.diastole.trial[lane]
    one = sums_in(descents.systole, lane, Jet(u1, 1.0, 0.0, 0.0, 0.0, 0.0))
    two = sums_in(descents.diastole, lane, Jet(u2, 0.0, 1.0, 0.0, 0.0, 0.0))
    there = descents.energy[lane] - regular_fit(one, two).explained
    here, share = sse_in(descents, lane), descents.share[lane]
    went_down = there.value < here.value
    if went_down:
        here, share = there, min(1.0, _AFTER_SUCCESS * share)
    else:
        u1, u2, share = descents.u1[lane], descents.u2[lane], _AFTER_FAILURE * share
    _stand_at(descents, lane, u1, u2, here)
    descents.share[lane], descents.went_down[lane] = share, went_down


@inline_kernel
def sums_in(segments: Record, lane: int, u: Number) -> Sums:
    """The sums over a lane's systole or diastole."""
    axis = Axis(segments.points[lane], segments.spacing[lane], segments.offset[lane])
    square = h_squared(u)
    cosine, sine = _series(segments.cosine, lane, square), _series(segments.sine, lane, square)
    return complete_sums(axis, u, cosine, sine)


@inline_kernel
def _series(coefficients: Floats, lane: int, x: Number) -> Number:
    """Horner's rule, with the two derivatives that a jet needs."""
    value = slope = half_curvature = 0.0
    for k in range(MOST_TERMS):
        half_curvature = half_curvature * value_of(x) + slope
        slope = slope * value_of(x) + value
        value = value * value_of(x) + coefficients[MOST_TERMS - 1 - k, lane]
    return chain(x, value, slope, 2 * half_curvature)
