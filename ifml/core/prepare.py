"""Scale cycles to [0, 1] and resample them to 500 points (Alavi 2.3)."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ifml.core.arrays import Floats, Ints
from ifml.core.cycles import Cycles
from ifml.core.errors import IfmlError
from ifml.core.jit import kernel
from ifml.core.waves import POINTS, STEP

# The fit has five free parameters; with fewer samples than this it would describe the spline.
FEWEST_SAMPLES = 8
_FLAT = 1e-12


def prepare(cycles: ArrayLike | Iterable[ArrayLike] | Cycles) -> Floats:
    """Turn cycles into the waves that solvers and networks take.

    Each cycle is scaled to [0, 1] by its own minimum and range, then resampled with a not-a-knot cubic
    spline. It is not scaled again, so a wave may overshoot a little.

    Parameters
    ----------
    cycles
        One cycle, or many of any lengths, each evenly sampled from one foot to the next inclusive.
        Any unit will do.

    Returns
    -------
    numpy.ndarray
        Shape (n, 500). The row of a cycle that is flat, not finite or shorter than 8 samples is NaN, and
        its fit has the status ``invalid``.
    """
    ragged = cycles if isinstance(cycles, Cycles) else _as_cycles(cycles)
    waves = np.empty((len(ragged), POINTS))
    _prepare_all(np.ascontiguousarray(ragged.values, dtype=np.float64), ragged.offsets, waves)
    return waves


def _as_cycles(cycles: Any) -> Cycles:
    try:
        items = np.asanyarray(cycles) if hasattr(cycles, "__array__") else list(cycles)
        if isinstance(items, np.ndarray) and items.ndim == 2:
            return Cycles.from_lengths(items.ravel(), np.full(len(items), items.shape[1]))
        if len(items) and not any(hasattr(item, "__len__") for item in items):
            return Cycles.from_list([items])
        ragged = Cycles.from_list(item if hasattr(item, "__len__") else [] for item in items)
    except (TypeError, ValueError) as error:
        raise IfmlError(f"cycles must be one sequence of numbers, or a sequence of them ({error})") from None
    if ragged.values.ndim != 1:
        raise IfmlError("cycles has more than two dimensions; pass one cycle, or a sequence of cycles")
    return ragged


@kernel
def _prepare_all(values: Floats, offsets: Ints, waves: Floats) -> None:
    longest = np.diff(offsets).max() if len(waves) else 0
    pivots = _inverse_pivots(max(longest, FEWEST_SAMPLES))
    bends = np.empty(longest)
    for row in range(len(waves)):
        cycle = values[offsets[row] : offsets[row + 1]]
        low, span = _low_and_span(cycle)
        if len(cycle) >= FEWEST_SAMPLES and _FLAT * abs(low) < span < math.inf:
            _solve_spline(cycle, pivots, bends)
            _sample_spline(cycle, bends, low, span, waves[row])
        else:
            waves[row] = np.nan


@kernel
def _low_and_span(cycle: Floats) -> tuple[float, float]:
    low, high, poison = math.inf, -math.inf, 0.0
    for i in range(len(cycle)):
        low = cycle[i] if cycle[i] < low else low
        high = cycle[i] if cycle[i] > high else high
        poison += cycle[i]
    return low, math.nan if math.isnan(poison) else high - low


@kernel
def _inverse_pivots(length: int) -> Floats:
    """Elimination in the spline's (1, 4, 1) system is the same for every cycle."""
    pivots = np.zeros(length)
    for i in range(2, length):
        pivots[i] = 1 / (4 - pivots[i - 1])
    return pivots


@kernel
def _solve_spline(cycle: Floats, pivots: Floats, bends: Floats) -> None:
    """A sixth of the spline's second derivative at each sample."""
    last = len(cycle) - 1
    # On an even grid, not-a-knot fixes the two next-to-end values outright.
    bend = bends[1] = (cycle[0] - 2 * cycle[1] + cycle[2]) / 6
    for i in range(2, last - 1):
        bends[i] = (cycle[i - 1] - 2 * cycle[i] + cycle[i + 1]) * pivots[i]
    for i in range(2, last - 1):
        bend = bends[i] = bends[i] - bend * pivots[i]
    bend = bends[last - 1] = (cycle[last - 2] - 2 * cycle[last - 1] + cycle[last]) / 6
    for i in range(last - 2, 1, -1):
        bend = bends[i] = bends[i] - bend * pivots[i]
    bends[0] = 2 * bends[1] - bends[2]
    bends[last] = 2 * bends[last - 1] - bends[last - 2]


@kernel
def _sample_spline(cycle: Floats, bends: Floats, low: float, span: float, wave: Floats) -> None:
    last = len(cycle) - 1
    for point in range(POINTS):
        position = point * STEP * last
        # Unsigned indices spare Numba its test for negative ones.
        left = np.uint32(min(np.int32(position), np.int32(last - 1)))
        right = left + np.uint32(1)
        after = position - left
        before = 1 - after
        line = before * cycle[left] + after * cycle[right]
        bow = (1 + before) * bends[left] + (1 + after) * bends[right]
        wave[point] = (line - before * after * bow - low) / span
