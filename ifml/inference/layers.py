"""Dense layers, packed for a compiled forward pass."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy import float32

from ifml.core.arrays import Floats, Ints
from ifml.core.jit import inline_kernel, kernel

ACTIVATIONS = ("linear", "swish", "relu")
_LINEAR, _SWISH, _RELU = range(len(ACTIVATIONS))


@dataclass(frozen=True)
class Layer:
    """`activation(weight @ x + bias)`, in float32."""

    weight: Floats
    bias: Floats
    activation: str


def pack(layers: Sequence[Layer]) -> tuple[Floats, Ints]:
    """All numbers in one array, and a row a layer of where it starts, its inputs, outputs and activation."""
    parts, plan, start = [np.empty(0, np.float32)], [], 0
    for layer in layers:
        outputs, inputs = layer.weight.shape
        plan.append((start, inputs, outputs, ACTIVATIONS.index(layer.activation)))
        parts += [layer.weight.T.ravel(), layer.bias]
        start += (inputs + 1) * outputs
    return np.concatenate(parts, dtype=np.float32), np.array(plan, dtype=np.int64).reshape(-1, 4)


@kernel
def forward(x: Floats, numbers: Floats, plan: Ints) -> Floats:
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
def _swish(x: float) -> float:
    """x / (1 + exp(-x)), with the exponential as arithmetic that can be vectorised."""
    power = np.minimum(np.maximum(-x, float32(-80)), float32(80))
    twos = np.rint(power * float32(1.44269504))
    rest = power - twos * float32(0.69314718)
    series = float32(1 / 24) + rest * (float32(1 / 120) + rest * float32(1 / 720))
    series = float32(1) + rest * (
        float32(1) + rest * (float32(1 / 2) + rest * (float32(1 / 6) + rest * series))
    )
    two_to_the_twos = np.int32((np.int32(twos) + 127) << 23).view(np.float32)
    return x / (float32(1) + series * two_to_the_twos)
