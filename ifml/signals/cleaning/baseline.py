"""The baseline of a pulse: a cubic spline through the feet of its beats. Positions are in samples."""

import numpy as np

from ifml.core.arrays import Bools, Floats
from ifml.core.interpolation import spline_between
from ifml.core.jit import kernel
from ifml.signals.dsp.banded import solve_banded

# A foot's level is the mean over this share of the period before it, which spares it some noise.
_LEVEL_SPAN = 0.05
_LEVEL_POINTS = 8


def subtract_baseline(values: Floats, onsets: Floats, ends: Floats, period: float) -> float:
    """Bring the feet of these beats to zero, in place, and return the level that they had on average.

    The beats may come in any order. Where one does not start at the end of another, nothing is known in
    between, so the spline is broken and the break is bridged by a straight line.
    """
    feet = np.unique(np.concatenate([onsets, ends]))
    starts_beat = np.zeros(len(feet), np.bool_)
    starts_beat[feet.searchsorted(onsets)] = True
    levels = _levels_before(values, feet, _LEVEL_SPAN * period)
    _subtract_spline(values, feet, levels, _curvatures(feet, levels, starts_beat))
    return float(levels.sum() / len(levels))


@kernel
def _levels_before(values: Floats, feet: Floats, span: float) -> Floats:
    levels = np.empty(len(feet))
    for foot in range(len(feet)):
        total, count = 0.0, 0
        for point in range(_LEVEL_POINTS):
            position = min(max(feet[foot] - span * point / _LEVEL_POINTS, 0.0), len(values) - 1.0)
            left = min(int(position), len(values) - 2)
            value = values[left] + (position - left) * (values[left + 1] - values[left])
            if abs(value) < np.inf:
                total, count = total + value, count + 1
        levels[foot] = total / count if count else levels[foot - 1] if foot else 0.0
    return levels


@kernel
def _curvatures(feet: Floats, levels: Floats, starts_beat: Bools) -> Floats:
    """Second derivatives of the natural spline through each unbroken run of beats."""
    bands, change_of_slope = np.zeros((len(feet), 2)), np.zeros(len(feet))
    for foot in range(len(feet)):
        bands[foot, 0] = 1.0
        if foot > 0 and starts_beat[foot - 1] and starts_beat[foot]:
            before, after = feet[foot] - feet[foot - 1], feet[foot + 1] - feet[foot]
            bands[foot, 0] = (before + after) / 3
            bands[foot, 1] = after / 6 if starts_beat[foot + 1] else 0.0
            rise_before, rise_after = levels[foot] - levels[foot - 1], levels[foot + 1] - levels[foot]
            change_of_slope[foot] = rise_after / after - rise_before / before
    return solve_banded(bands, change_of_slope)


@kernel
def _subtract_spline(values: Floats, feet: Floats, levels: Floats, curvatures: Floats) -> None:
    last = len(feet) - 2
    for beat in range(last + 1):
        length = feet[beat + 1] - feet[beat]
        left, right = levels[beat], levels[beat + 1]
        left_curvature, right_curvature = curvatures[beat] * length**2, curvatures[beat + 1] * length**2
        start = max(int(np.ceil(feet[beat])), 0) if beat > 0 else 0
        stop = min(int(np.ceil(feet[beat + 1])), len(values)) if beat < last else len(values)
        part = values[start:stop]
        for i in range(len(part)):
            # Beyond the first and last foot, the baseline runs straight on for one beat and is then held.
            phase = min(max((start + i - feet[beat]) / length, -1.0), 2.0)
            inside = min(max(phase, 0.0), 1.0)
            level = spline_between(left, right, left_curvature, right_curvature, inside)
            part[i] -= level + (phase - inside) * (right - left)
