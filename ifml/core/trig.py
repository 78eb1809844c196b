"""Sine and cosine as plain arithmetic, which a compiler can vectorise and a call to libm is not."""

import math

import numpy as np

from ifml.core.jit import inline_kernel

_TERMS = 11  # these reach double precision within a quarter turn
# Taylor coefficients, highest power first.
_SINE = tuple((-1) ** k / math.factorial(2 * k + 1) for k in reversed(range(_TERMS)))
_COSINE = tuple((-1) ** k / math.factorial(2 * k) for k in reversed(range(_TERMS)))


@inline_kernel
def sin_cos(angle: float) -> tuple[float, float]:
    """Good to 1e-14 for angles of a few turns."""
    half_turns = np.rint(angle * (1 / math.pi))
    rest = angle - half_turns * math.pi
    sign = 1.0 - 2.0 * abs(half_turns - 2.0 * np.rint(0.5 * half_turns))
    square = rest * rest
    return sign * rest * _polynomial(_SINE, square), sign * _polynomial(_COSINE, square)


@inline_kernel
def _polynomial(coefficients: tuple[float, ...], x: float) -> float:
    value = coefficients[0]
    for k in range(1, _TERMS):
        value = value * x + coefficients[k]
    return value
