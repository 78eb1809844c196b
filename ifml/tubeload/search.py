"""The bounds of the fit, and the grid search that picks its starting points."""

from typing import NamedTuple

import numpy as np

from ifml.core.arrays import Complexes, Floats
from ifml.tubeload.line import inlet_over_outlet, reflection_after
from ifml.tubeload.spectra import MeasuredResponse

TAPER_RANGES = {"uniform": (0.0, 0.0), "tapered": (0.0, 5.0), "constrained": (1.7, 3.0)}
MODELS = tuple(TAPER_RANGES)
_PTT_RANGE_S = (0.004, 0.3)  # from a mouse's aorta to a human's heart-to-toe delay
_REFLECTION_RANGE = (-0.99, 0.99)  # at 1 a lossless tube rings for ever

_PTT_GRID_S = np.linspace(*_PTT_RANGE_S, 149)  # steps of 2 ms
_REFLECTION_GRID = np.linspace(-0.9, 0.9, 19)
_TAPER_STEP = 0.5
_STRONGEST_BANDS = 40  # these hold nearly all of a pulse's power
_MOST_STARTS = 4
# Refinement does not save a minimum whose misfit exceeds the best by this share of the outlet's power.
_LARGEST_EXCESS_MISFIT = 0.1


class Candidate(NamedTuple):
    """A tube in the coordinates of the search.

    The paper's reflection constant crowds towards 1 as the taper grows. The outlet's does not, so one grid
    and one bound suit every taper.
    """

    ptt_s: float
    outlet_reflection: float
    taper: float


def bounds(model: str) -> Floats:
    """Two rows: the lowest and the highest value of each field of a `Candidate`."""
    return np.array([_PTT_RANGE_S, _REFLECTION_RANGE, TAPER_RANGES[model]]).T


def gain_at(
    frequency_hz: Floats, ptt_s: Floats | float, outlet_reflection: Floats | float, taper: Floats | float
) -> Complexes:
    return 1 / inlet_over_outlet(frequency_hz, ptt_s, reflection_after(outlet_reflection, -taper), taper)


def starting_points(measured: MeasuredResponse, model: str) -> list[Candidate]:
    """The deepest minima, along transit time, of the least misfit over a grid of reflections and tapers."""
    low, high = TAPER_RANGES[model]
    tapers = np.linspace(low, high, 1 + int(np.ceil((high - low) / _TAPER_STEP)))
    # By Parseval's theorem this misfit is the paper's eq. 3 less a constant.
    strong = np.argsort(measured.power)[-_STRONGEST_BANDS:]
    frequency, ptt, reflection, taper = np.ix_(
        measured.frequency_hz[strong], _PTT_GRID_S, _REFLECTION_GRID, tapers
    )
    error = gain_at(frequency, ptt, reflection, taper) - measured.gain[strong, None, None, None]
    misfit = np.tensordot(measured.power[strong], error.real**2 + error.imag**2, axes=1)

    profile = misfit.min(axis=(1, 2))
    padded = np.pad(profile, 1, constant_values=np.inf)
    minima = np.flatnonzero((profile <= padded[:-2]) & (profile <= padded[2:]))
    outlet_power = measured.power @ np.abs(measured.gain) ** 2
    minima = minima[profile[minima] <= profile.min() + _LARGEST_EXCESS_MISFIT * outlet_power]
    starts = []
    for at_ptt in minima[np.argsort(profile[minima])[:_MOST_STARTS]]:
        at_reflection, at_taper = np.unravel_index(misfit[at_ptt].argmin(), misfit[at_ptt].shape)
        best = _PTT_GRID_S[at_ptt], _REFLECTION_GRID[at_reflection], tapers[at_taper]
        starts.append(Candidate(*map(float, best)))
    return starts
