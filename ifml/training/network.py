"""The sequentially reduced Swish network (Alavi 2.4), and its translation to and from a model's layers."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
import torch
from torch import nn

from ifml.core.errors import IfmlError
from ifml.core.fit import OUTPUTS
from ifml.inference.layers import Layer

_ACTIVATIONS: dict[str, type[nn.Module]] = {"swish": nn.SiLU, "relu": nn.ReLU}
_IDLE_IN_PREDICTION = (nn.Dropout, nn.Identity)


def halving_widths(inputs: int, depth: int, first_width: int) -> list[int]:
    """The widths from input to output. Each hidden layer is half as wide as the one before."""
    return [inputs, *(first_width >> level for level in range(depth)), len(OUTPUTS)]


def build_network(widths: Sequence[int], activations: Sequence[str]) -> nn.Sequential:
    """There is one activation per hidden layer. Weights start by Glorot's rule, as in Keras."""
    modules: list[nn.Module] = []
    for (fan_in, fan_out), activation in zip(pairwise(widths), (*activations, None), strict=True):
        linear = nn.Linear(fan_in, fan_out)
        nn.init.xavier_uniform_(linear.weight)
        nn.init.zeros_(linear.bias)
        modules += [linear] if activation is None else [linear, _ACTIVATIONS[activation]()]
    return nn.Sequential(*modules)


def linear_modules(network: nn.Module) -> list[nn.Linear]:
    return [module for module in network.modules() if isinstance(module, nn.Linear)]


def load_layers(network: nn.Sequential, layers: Sequence[Layer]) -> None:
    for linear, layer in zip(linear_modules(network), layers, strict=True):
        linear.load_state_dict({"weight": torch.tensor(layer.weight), "bias": torch.tensor(layer.bias)})


def to_layers(network: nn.Module) -> tuple[Layer, ...]:
    """Describe a network as a model file does, or refuse it if that description would be untrue."""
    names = {kind: name for name, kind in _ACTIVATIONS.items()}
    steps = list(_steps(network))
    for step in steps:
        if type(step) not in (nn.Linear, *names):  # a subclass may compute anything
            raise undescribable(f"it has a {type(step).__name__}")
    linears = [step for step in steps if isinstance(step, nn.Linear)]
    if len(linears) < 2 or steps[::2] != linears or steps[-1] is not linears[-1]:
        raise undescribable("its layers and activations do not alternate in that way")
    activations = [*(names[type(step)] for step in steps[1::2]), "linear"]
    return tuple(map(_to_layer, linears, activations))


def undescribable(reason: str) -> IfmlError:
    return IfmlError(
        "a model file holds only a Sequential of Linear layers with a SiLU or a ReLU between each two, and "
        f"cannot describe this network: {reason}. Store it with torch.save instead"
    )


def _steps(network: nn.Module) -> Iterator[nn.Module]:
    if type(network) is nn.Sequential:
        for module in network:
            yield from _steps(module)
    elif type(network) not in _IDLE_IN_PREDICTION:
        yield network


def _to_layer(linear: nn.Linear, activation: str) -> Layer:
    weight = linear.weight.float().numpy(force=True).copy()
    if linear.bias is None:
        return Layer(weight, np.zeros(len(weight), np.float32), activation)
    return Layer(weight, linear.bias.float().numpy(force=True).copy(), activation)
