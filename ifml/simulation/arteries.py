"""An arterial tree of lossy transmission lines that end in Windkessels.

The ascending aorta feeds a carotid, an arm and the descending aorta, which feeds the viscera and a leg.
Each line obeys Tavallali's eqs. 3.1 and 3.2. Units are mmHg, mL and s.
"""

from dataclasses import dataclass

import numpy as np

from ifml.core.arrays import Complexes, Floats
from ifml.simulation.heart import Hearts
from ifml.simulation.pulses import (
    PHASE,
    Pulses,
    at_phase,
    from_harmonics,
    harmonic_hz,
    log_uniform,
    to_harmonics,
)
from ifml.tubeload.line import across_line

SITES = ("aortic", "carotid", "radial", "femoral")
WAVE_SPEED_M_S = (4.5, 14.0)  # in the aorta, from supple to stiff
_FOOT_SEARCH_S = np.linspace(-0.03, 0.02, 26)


@dataclass(frozen=True)
class _Branch:
    """A line with all that lies beyond it."""

    admittance: Complexes  # seen from the inlet
    gain: Complexes  # outlet pressure over inlet pressure
    transit_s: Floats


class _Tree:
    """Draws the parts of one random tree per subject."""

    def __init__(self, rng: np.random.Generator, hearts: Hearts, wave_speed_m_s: Floats) -> None:
        self._rng, self._count = rng, len(wave_speed_m_s)
        self._jw: Complexes = 2j * np.pi * harmonic_hz(hearts.period_s)
        self._wave_speed = wave_speed_m_s[:, None]
        self._aortic_impedance = 0.016 * self._wave_speed**0.65 * self._about(1, 1.35)
        self._resistance = self._about(95, 1.2) / hearts.flow.mean(axis=1, keepdims=True)
        self._peripheral_compliance = self._about(1.6, 2) / self._wave_speed**0.5
        self._wall_creep = 1 + self._jw * self._about(0.0025, 2.2)

    def line(self, length_m: float, speed: float, impedance: float, taper: float, load: Complexes) -> _Branch:
        """`speed` and `impedance` are multiples of the ascending aorta's."""
        transit_s = self._about(length_m, 1.25) / (speed * self._wave_speed)
        impedance_here = self._about(impedance, 1.3) * self._aortic_impedance
        friction_per_s = self._about(0.5 * impedance**0.7, 2)  # R / L, larger in narrow vessels
        series = (self._jw + friction_per_s) * impedance_here * transit_s
        shunt = transit_s / impedance_here * self._jw / self._wall_creep
        pressure, flow = across_line(series, shunt, self._about(taper, 1.7), load)
        return _Branch(flow / pressure, 1 / pressure, transit_s)

    def bed(self, flow_share: float, impedance: float) -> Complexes:
        """Admittance of a three-element Windkessel that takes this share of the cardiac output."""
        total = self._resistance / self._about(flow_share, 1.2)
        proximal = np.minimum(self._about(impedance, 2) * self._aortic_impedance, 0.8 * total)
        compliance = flow_share * self._peripheral_compliance
        return 1 / (proximal + (total - proximal) / (1 + self._jw * (total - proximal) * compliance))

    def _about(self, typical: float, factor: float) -> Floats:
        return log_uniform(self._rng, (typical / factor, typical * factor), self._count)


def arterial_pulses(rng: np.random.Generator, hearts: Hearts, wave_speed_m_s: Floats) -> dict[str, Pulses]:
    """The pressure that each heart makes at each site."""
    tree = _Tree(rng, hearts, wave_speed_m_s)
    head = tree.line(0.14, 1.4, 11, 0.3, tree.bed(0.17, 22))
    carotid = tree.line(0.09, 1.2, 8, 0.2, head.admittance)
    arm = tree.line(0.66, 1.5, 9, 1.1, tree.bed(0.09, 70))
    leg = tree.line(0.6, 1.6, 6, 0.8, tree.bed(0.2, 25))
    abdominal = tree.line(0.33, 1.2, 2.0, 0.7, leg.admittance + tree.bed(0.1, 40))
    thoracic = tree.line(0.24, 1.0, 1.25, 0.3, abdominal.admittance + tree.bed(0.44, 9))
    ascending = tree.line(0.08, 1.0, 1.0, 0.05, carotid.admittance + arm.admittance + thoracic.admittance)
    paths: tuple[list[_Branch], ...] = (
        [],
        [ascending, carotid],
        [ascending, arm],
        [ascending, thoracic, abdominal],
    )

    pulses = {}
    for site, path in zip(SITES, paths, strict=True):
        pressure = to_harmonics(hearts.flow) / ascending.admittance
        arrival_s = np.zeros((len(pressure), 1))
        for branch in path:
            pressure, arrival_s = pressure * branch.gain, arrival_s + branch.transit_s
        pulses[site] = _from_foot(from_harmonics(pressure), arrival_s, hearts)
    return pulses


def _from_foot(values: Floats, arrival_s: Floats, hearts: Hearts) -> Pulses:
    """Start each pulse at its lowest point near the wave front. Valve closure travels as the front does."""
    period_s = hearts.period_s[:, None]
    lead_s = _FOOT_SEARCH_S[at_phase(values, (arrival_s + _FOOT_SEARCH_S) / period_s).argmin(axis=1)]
    from_foot = at_phase(values, (arrival_s + lead_s[:, None]) / period_s + PHASE)
    return Pulses(from_foot, hearts.period_s, (hearts.closure_s - lead_s) / hearts.period_s)
