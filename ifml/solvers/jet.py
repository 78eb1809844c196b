"""Numbers that carry their first and second derivatives with respect to u1 and u2.

Kernels written for a `Number` run on floats to give the residual, and on jets to give Newton's method
its gradient and Hessian, so the equations are written once. All of this exists only in compiled code.
"""

import operator
from collections.abc import Callable
from typing import Any, NamedTuple

from numba.extending import overload

from ifml.core.jit import inline_kernel
from ifml.core.trig import sin_cos

Number = Any  # a float or a Jet
Implementation = Callable[..., Number] | None

# Full fastmath lets the compiler drop the many derivatives that are known to be zero.
_INLINED: Any = {"forceinline": True, "fastmath": True, "error_model": "numpy", "no_cfunc_wrapper": True}


class Jet(NamedTuple):
    """A value, its gradient (d1, d2) and its Hessian (d11, d12, d22)."""

    value: float
    d1: float
    d2: float
    d11: float
    d12: float
    d22: float


def value_of(x: Number) -> float:
    """The number without its derivatives."""
    raise TypeError("only kernels can call this")


def chain(x: Number, value: float, slope: float, curvature: float) -> Number:
    """f(x), given f and its two derivatives at the value of x."""
    raise TypeError("only kernels can call this")


def _is_jet(kind: Any) -> bool:
    return getattr(kind, "instance_class", None) is Jet


@overload(value_of, jit_options=_INLINED, strict=False)
def _value_of(x: Any) -> Implementation:
    return (lambda x: x.value) if _is_jet(x) else (lambda x: x)


@overload(chain, jit_options=_INLINED, strict=False)
def _chain(x: Any, value: Any, slope: Any, curvature: Any) -> Implementation:
    if not _is_jet(x):
        return lambda x, value, slope, curvature: value
    return lambda x, value, slope, curvature: Jet(
        value,
        slope * x.d1,
        slope * x.d2,
        slope * x.d11 + curvature * x.d1 * x.d1,
        slope * x.d12 + curvature * x.d1 * x.d2,
        slope * x.d22 + curvature * x.d2 * x.d2,
    )


@overload(operator.add, jit_options=_INLINED, strict=False)
def _add(a: Any, b: Any) -> Implementation:
    if _is_jet(a) and _is_jet(b):
        return lambda a, b: Jet(
            a.value + b.value, a.d1 + b.d1, a.d2 + b.d2, a.d11 + b.d11, a.d12 + b.d12, a.d22 + b.d22
        )
    if _is_jet(b):
        return lambda a, b: chain(b, a + b.value, 1.0, 0.0)
    return None


@overload(operator.sub, jit_options=_INLINED, strict=False)
def _subtract(a: Any, b: Any) -> Implementation:
    return (lambda a, b: a + -1.0 * b) if _is_jet(b) else None


@overload(operator.mul, jit_options=_INLINED, strict=False)
def _multiply(a: Any, b: Any) -> Implementation:
    if _is_jet(a) and _is_jet(b):
        return lambda a, b: Jet(
            a.value * b.value,
            a.d1 * b.value + a.value * b.d1,
            a.d2 * b.value + a.value * b.d2,
            a.d11 * b.value + 2 * a.d1 * b.d1 + a.value * b.d11,
            a.d12 * b.value + a.d1 * b.d2 + a.d2 * b.d1 + a.value * b.d12,
            a.d22 * b.value + 2 * a.d2 * b.d2 + a.value * b.d22,
        )
    if _is_jet(b):
        return lambda a, b: chain(b, a * b.value, a, 0.0)
    return None


@inline_kernel
def reciprocal(x: Number) -> Number:
    inverse = 1 / value_of(x)
    return chain(x, inverse, -inverse * inverse, 2 * inverse * inverse * inverse)


@inline_kernel
def sine_and_cosine(x: Number) -> tuple[Number, Number]:
    sine, cosine = sin_cos(value_of(x))
    return chain(x, sine, cosine, -sine), chain(x, cosine, -sine, -cosine)
