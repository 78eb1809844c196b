"""Sine and cosine as plain arithmetic, which a compiler can vectorise and a call to libm is not."""

import math

import numpy as np

from ifml.core.jit import inline_kernel

# Taylor coefficients, highest power first. Eleven terms reach double precision within a quarter turn.
_SINE = tuple((-1) ** k / math.factorial(2 * k + 1) for k in reversed(range(11)))
_COSINE = tuple((-1) ** k / math.factorial(2 * k) for k in reversed(range(11)))


@inline_kernel
def sin_cos(angle: float) -> tuple[float, float]:
    """Good to 1e-14 for angles of a few turns."""
    half_turns = np.rint(angle * (1 / math.pi))
    rest = angle - half_turns * math.pi
    sign = 1.0 - 2.0 * abs(half_turns - 2.0 * np.rint(0.5 * half_turns))
    square = rest * rest
    return sign * rest * _polynomial(_SINE, square), sign * _polynomial(_COSINE, square)


@inline_kernel
def _polynomial(c: tuple[float, ...], x: float) -> float:
    high = (((c[0] * x + c[1]) * x + c[2]) * x + c[3]) * x + c[4]
    return (((((high * x + c[5]) * x + c[6]) * x + c[7]) * x + c[8]) * x + c[9]) * x + c[10]
