"""The three ways to state a frequency, converted in this one place.

`w` is in radians per cycle, as the equations need it. `omega_hat` is the same in bpm x s, as Alavi's tables
give it. `u` counts the half periods that fit in the segment, as Tavallali's domain does.
"""

import math
from typing import TypeVar

from ifml.core.arrays import Floats

Value = TypeVar("Value", float, Floats)

HAT_PER_HALF_PERIOD = 30.0
HAT_PER_RADIAN = HAT_PER_HALF_PERIOD / math.pi


def to_half_periods(omega1_hat: Value, omega2_hat: Value, notch: Value) -> tuple[Value, Value]:
    return omega1_hat * notch / HAT_PER_HALF_PERIOD, omega2_hat * (1 - notch) / HAT_PER_HALF_PERIOD


def wrap_phase(phase: Floats) -> Floats:
    """The same angle in (-pi, pi]."""
    return math.pi - (math.pi - phase) % (2 * math.pi)
