"""Dense layers, packed for a compiled forward pass."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy import float32

from ifml.core.arrays import Floats, Ints
from ifml.core.jit import inline_kernel, kernel

ACTIVATIONS = ("linear", "swish", "relu")
_LINEAR, _SWISH, _RELU = range(len(ACTIVATIONS))
_PLAN_COLUMNS = 4

_LARGEST_POWER = float32(80)  # the exponential of 89 overflows
_LN_2, _PER_LN_2 = float32(math.log(2)), float32(1 / math.log(2))
# Highest power first. Seven terms reach float32's precision within half of ln 2.
_TAYLOR = tuple(float32(1 / math.factorial(power)) for power in reversed(range(7)))
_EXPONENT_BIAS, _FRACTION_BITS = 127, 23  # the layout of a float32


@dataclass(frozen=True)
class Layer:
    """`activation(weight @ x + bias)`, in float32."""

    weight: Floats
    bias: Floats
    activation: str


def pack(layers: Sequence[Layer]) -> tuple[Floats, Ints]:
    """All numbers in one array, and one row per layer with its start, inputs, outputs and activation."""
    parts, plan, start = [np.empty(0, np.float32)], [], 0
    for layer in layers:
        outputs, inputs = layer.weight.shape
        plan.append((start, inputs, outputs, ACTIVATIONS.index(layer.activation)))
        parts += [layer.weight.T.ravel(), layer.bias]
        start += (inputs + 1) * outputs
    return np.concatenate(parts, dtype=np.float32), np.array(plan, dtype=np.int64).reshape(-1, _PLAN_COLUMNS)


@kernel
def forward(x: Floats, numbers: Floats, plan: Ints) -> Floats:
    """Pass the rows of `x` through packed layers."""
    for start, inputs, outputs, activation in plan:
        end = start + inputs * outputs
        x = x @ numbers[start:end].reshape(inputs, outputs)
        bias, flat = numbers[end : end + outputs], x.reshape(-1)
        for row in range(len(x)):
            for i in range(outputs):
                x[row, i] += bias[i]
        if activation == _SWISH:
            for i in range(len(flat)):
                flat[i] = _swish(flat[i])
        elif activation == _RELU:
            for i in range(len(flat)):
                flat[i] = max(flat[i], float32(0))
    return x


@inline_kernel
def _swish(x: float32) -> float32:
    return x / (float32(1) + _exp(-x))


@inline_kernel
def _exp(x: float32) -> float32:
    """The exponential in float32, as arithmetic that can be vectorised: a power of two times a series."""
    x = x if x < _LARGEST_POWER else _LARGEST_POWER
    x = x if x > -_LARGEST_POWER else -_LARGEST_POWER
    twos = np.rint(x * _PER_LN_2)
    rest = x - twos * _LN_2
    series = float32(0)
    for coefficient in _TAYLOR:
        series = series * rest + coefficient
    return series * np.int32((np.int32(twos) + _EXPONENT_BIAS) << _FRACTION_BITS).view(np.float32)
