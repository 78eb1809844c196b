"""Mousavi's eqs. 1 and 2: a lossless line that ends in a resistance."""

import numpy as np

from ifml.core.arrays import Complexes, Floats
from ifml.tubeload.line import across_line


def inlet_over_outlet(
    frequency_hz: Floats, ptt_s: Floats | float, reflection: Floats | float, taper: Floats | float
) -> Complexes:
    """The reciprocal of eq. 1, which is eq. 2 when `taper` is 0. The arguments broadcast."""
    # With impedances in units of the inlet's, series and shunt are both jw tau and the load is 1 / theta3.
    delay = 2j * np.pi * frequency_hz * ptt_s
    pressure, _ = across_line(delay, delay, taper, (1 - reflection) / (1 + reflection))
    return pressure


def reflection_after(reflection: Floats | float, taper: Floats | float) -> Floats:
    """The same load's reflection constant, against a characteristic impedance exp(taper) times higher."""
    return np.tanh(np.arctanh(reflection) - taper / 2)
