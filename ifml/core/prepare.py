"""Scale cycles to [0, 1] and resample them to 500 points (Alavi 2.3)."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ifml.core.arrays import Floats, Ints, as_floats, read_only
from ifml.core.cycles import Cycles
from ifml.core.errors import IfmlError
from ifml.core.interpolation import inverse_pivots, spline_between, spline_curvatures
from ifml.core.jit import kernel
from ifml.core.row_index import with_row_index
from ifml.core.waves import POINTS, STEP

# The fit has five free parameters; with fewer samples than this it would describe the spline.
FEWEST_SAMPLES = 8
_FLAT = 1e-12  # a cycle whose range is a smaller share than this of its level varies by rounding alone


def prepare(cycles: ArrayLike | Iterable[ArrayLike] | Cycles) -> Floats:
    """Turn cycles into the waves that solvers and networks take.

    Each cycle is scaled to [0, 1] by its own minimum and range, then resampled with a not-a-knot cubic
    spline. It is not scaled again, so a wave may overshoot a little.

    Parameters
    ----------
    cycles
        One cycle, or many of any lengths. A cycle is the evenly spaced samples of one beat, from the foot
        where its upstroke starts to the next foot, with both included. Any unit will do.

    Returns
    -------
    numpy.ndarray
        One row of 500 points per cycle. The row of a cycle that is flat, not finite or shorter than 8
        samples is NaN, and its fit has the status ``invalid``. The waves of a pandas Series or DataFrame
        pass its index on to their fits.

    Examples
    --------
    >>> import ifml
    >>> waves = ifml.prepare([[80, 105, 120, 112, 98, 101, 95, 89, 84, 80], [80, 120, 80]])
    >>> waves.shape
    (2, 500)
    >>> waves[:, 0].tolist()  # the second cycle is too short
    [0.0, nan]
    """
    ragged = cycles if isinstance(cycles, Cycles) else _as_cycles(cycles)
    waves = np.empty((len(ragged), POINTS))
    values, offsets = read_only(as_floats(ragged.values)), read_only(np.asarray(ragged.offsets, np.int64))
    _prepare_all(values, offsets, int(ragged.lengths.max(initial=0)), waves)
    return with_row_index(waves, cycles)


def _as_cycles(cycles: Any) -> Cycles:
    try:
        items = np.asanyarray(cycles) if hasattr(cycles, "__array__") else list(cycles)
        if isinstance(items, np.ndarray) and items.ndim == 2:
            return Cycles.from_lengths(items.ravel(), np.full(len(items), items.shape[1]))
        if set(map(type, items)) == {np.ndarray}:  # the usual case, which needs no look at each cycle
            ragged = Cycles.from_lengths(np.concatenate(list(items)), list(map(len, items)))
        elif len(items) and not any(hasattr(item, "__len__") for item in items):
            ragged = Cycles.from_list([items])
        else:
            ragged = Cycles.from_list(item if hasattr(item, "__len__") else [] for item in items)
    except (TypeError, ValueError) as error:
        raise IfmlError(f"cycles must be one sequence of numbers, or a sequence of them ({error})") from None
    if ragged.values.ndim != 1:
        raise IfmlError("cycles has more than two dimensions; pass one cycle, or a sequence of cycles")
    return ragged


@kernel
def _prepare_all(values: Floats, offsets: Ints, longest: int, waves: Floats) -> None:
    pivots, curvatures = np.empty(longest), np.empty(longest)
    inverse_pivots(pivots)
    for row in range(len(waves)):
        cycle = values[offsets[row] : offsets[row + 1]]
        low, span = _low_and_span(cycle)
        if len(cycle) >= FEWEST_SAMPLES and _FLAT * abs(low) < span < math.inf:
            spline_curvatures(cycle, pivots, curvatures)
            _sample_spline(cycle, curvatures, low, span, waves[row])
        else:
            for point in range(POINTS):
                waves[row, point] = math.nan


@kernel
def _low_and_span(cycle: Floats) -> tuple[float, float]:
    """The span is NaN if a sample is, which the comparisons miss and the total does not."""
    low, high, total = math.inf, -math.inf, 0.0
    for i in range(len(cycle)):
        low = cycle[i] if cycle[i] < low else low
        high = cycle[i] if cycle[i] > high else high
        total += cycle[i]
    return low, math.nan if math.isnan(total) else high - low


@kernel
def _sample_spline(cycle: Floats, curvatures: Floats, low: float, span: float, wave: Floats) -> None:
    last = len(cycle) - 1
    for point in range(POINTS):
        position = point * STEP * last
        # Unsigned indices spare Numba its test for negative ones.
        left = np.uint32(min(np.int32(position), np.int32(last - 1)))
        right = left + np.uint32(1)
        value = spline_between(
            cycle[left], cycle[right], curvatures[left], curvatures[right], position - left
        )
        wave[point] = (value - low) / span
