"""Where the fit looks, and the sweep over transit time that picks its starting points.

A point of the search is (transit time, reflection at the outlet, taper). The paper's reflection constant
crowds towards 1 as the taper grows; the outlet's does not, so one grid and one bound suit every taper.
"""

import numpy as np

from ifml.core.arrays import Complexes, Floats
from ifml.tubeload.spectra import MeasuredResponse
from ifml.tubeload.transfer import inlet_over_outlet, reflection_after

TAPER_RANGES = {"uniform": (0.0, 0.0), "tapered": (0.0, 5.0), "constrained": (1.7, 3.0)}
MODELS = tuple(TAPER_RANGES)
_PTT_RANGE_S = (0.004, 0.3)
_REFLECTION_RANGE = (-0.99, 0.99)

_PTT_GRID_S = np.linspace(*_PTT_RANGE_S, 149)
_REFLECTION_GRID = np.linspace(-0.9, 0.9, 19)
_TAPER_STEP = 0.5
_BANDS = 40
_STARTS = 4
_HOPELESS = 0.1  # misfit beyond the best dip's, as a share of the outlet's power


def bounds(model: str) -> Floats:
    """The lowest point and the highest."""
    return np.array([_PTT_RANGE_S, _REFLECTION_RANGE, TAPER_RANGES[model]]).T


def gain_at(
    frequency_hz: Floats, ptt_s: Floats | float, outlet_reflection: Floats | float, taper: Floats | float
) -> Complexes:
    return 1 / inlet_over_outlet(frequency_hz, ptt_s, reflection_after(outlet_reflection, -taper), taper)


def starting_points(measured: MeasuredResponse, model: str) -> list[Floats]:
    """The deepest dips, along transit time, of the least misfit over a grid of reflections and tapers."""
    low, high = TAPER_RANGES[model]
    tapers = np.linspace(low, high, 1 + int(np.ceil((high - low) / _TAPER_STEP)))
    # By Parseval's theorem this is eq. 3 less a constant, and a few strong bands hold nearly all of it.
    strong = np.argsort(measured.power)[-_BANDS:]
    frequency, ptt, reflection, taper = np.ix_(
        measured.frequency_hz[strong], _PTT_GRID_S, _REFLECTION_GRID, tapers
    )
    error = gain_at(frequency, ptt, reflection, taper) - measured.gain[strong, None, None, None]
    misfit = np.tensordot(measured.power[strong], error.real**2 + error.imag**2, axes=1)

    profile = misfit.min(axis=(1, 2))
    walled = np.pad(profile, 1, constant_values=np.inf)
    dips = np.flatnonzero((profile <= walled[:-2]) & (profile <= walled[2:]))
    outlet_power = measured.power @ np.abs(measured.gain) ** 2
    dips = dips[profile[dips] <= profile.min() + _HOPELESS * outlet_power]
    points = []
    for dip in dips[np.argsort(profile[dips])[:_STARTS]]:
        row, column = np.unravel_index(misfit[dip].argmin(), misfit[dip].shape)
        points.append(np.array([_PTT_GRID_S[dip], _REFLECTION_GRID[row], tapers[column]]))
    return points
