"""One wave as the solvers see it: a sum of squared errors (sse) at any (u1, u2)."""

from ifml.core.arrays import Floats
from ifml.core.jit import inline_kernel, kernel
from ifml.core.waves import POINTS, SHORTEST_SEGMENT, systole_points
from ifml.solvers.box import Box
from ifml.solvers.linear import best_fit
from ifml.solvers.records import Record, record
from ifml.solvers.segment import SEGMENT, expand, place, sums_at

# A wave whose sum of squares is a smaller share than this of its squared mean varies by rounding alone.
_FLAT = 1e-20
_OVERFLOWING = 1e100  # above this sum of squares, the Hessian's eigenvalues can overflow

PROBLEM = record(
    systole=SEGMENT,
    diastole=SEGMENT,
    notch=float,
    mean=float,
    energy=float,  # the wave's sum of squares about its mean
)


@kernel
def set_up(problem: Record, wave: Floats, notch: float, box: Box, folded: Record) -> bool:
    """Reduce a wave to a problem within the box. This is the only use of its points.

    Return False if the wave is flat or not finite, or the notch is not well inside the cycle. `folded` is
    working memory.
    """
    mean, energy = _mean_and_energy(wave)
    notch_inside = SHORTEST_SEGMENT <= notch <= 1 - SHORTEST_SEGMENT
    if not (notch_inside and _FLAT * mean * mean < energy < _OVERFLOWING):
        return False
    problem.notch, problem.mean, problem.energy = notch, mean, energy
    split = systole_points(notch)
    place(problem.systole, 0, split, 0.0, notch)
    place(problem.diastole, split, POINTS, notch, 1.0)
    expand(problem.systole, wave[:split], mean, box.high1, folded)
    expand(problem.diastole, wave[split:], mean, box.high2, folded)
    return True


@inline_kernel
def _mean_and_energy(wave: Floats) -> tuple[float, float]:
    """In one pass. Measuring from the first point keeps a large offset from costing digits."""
    total = squares = 0.0
    for i in range(POINTS):
        total += wave[i] - wave[0]
        squares += (wave[i] - wave[0]) * (wave[i] - wave[0])
    return wave[0] + total / POINTS, squares - total * total / POINTS


@kernel
def sse_at(problem: Record, u1: float, u2: float) -> float:
    return problem.energy - best_fit(sums_at(problem.systole, u1), sums_at(problem.diastole, u2)).explained
