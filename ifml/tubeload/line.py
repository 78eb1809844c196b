"""Pressure and flow along one transmission line, in the frequency domain.

The line obeys -dP/dx = Z(x) Q and -dQ/dx = Y(x) P, where Z = R + jwL grows as exp(qx) and Y = jwC falls as
exp(-qx). With no taper these are Tavallali's eqs. 3.1 and 3.2; with no loss, Mousavi's tube.
"""

import numpy as np

from ifml.core.arrays import Complexes, Floats

_SERIES_BELOW = 1e-4  # two terms of sinh(x) / x are exact to rounding below this


def across_line(
    series: Complexes, shunt: Complexes, taper: Floats | float, load: Complexes | Floats | float
) -> tuple[Complexes, Complexes]:
    """Inlet pressure and inlet flow that give a unit pressure at the outlet.

    Parameters
    ----------
    series, shunt
        Z and Y at the inlet, each times the line's length.
    taper
        qL; the radius falls by exp(-qL / 2).
    load
        Admittance at the outlet: flow over pressure.
    """
    half = taper / 2
    delta = np.sqrt(half**2 + series * shunt)
    growth = np.exp(delta)
    cosh = (growth + 1 / growth) / 2
    # Mousavi's eq. 1 is 0/0 where delta is 0; written with sinh(delta) / delta it is smooth there.
    small = np.abs(delta) < _SERIES_BELOW
    sinhc = np.where(small, 1 + delta**2 / 6, (growth - cosh) / np.where(small, 1, delta))
    narrowing = np.exp(half)
    pressure = (cosh + half * sinhc) / narrowing + series * sinhc * narrowing * load
    flow = shunt * sinhc / narrowing + (cosh - half * sinhc) * narrowing * load
    return pressure, flow


def inlet_over_outlet(
    frequency_hz: Floats, ptt_s: Floats | float, reflection: Floats | float, taper: Floats | float
) -> Complexes:
    """The reciprocal of Mousavi's eq. 1: a lossless line that ends in a resistance.

    It is his eq. 2 when `taper` is 0. The arguments broadcast.
    """
    # With impedances in units of the inlet's, series and shunt are both jw tau and the load is 1 / theta3.
    delay = 2j * np.pi * frequency_hz * ptt_s
    pressure, _ = across_line(delay, delay, taper, (1 - reflection) / (1 + reflection))
    return pressure


def reflection_after(reflection: Floats | float, taper: Floats | float) -> Floats:
    """The same load's reflection constant, against a characteristic impedance exp(taper) times higher."""
    return np.tanh(np.arctanh(reflection) - taper / 2)
