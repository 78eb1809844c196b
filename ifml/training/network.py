"""The sequentially-reduced Swish network (Alavi 2.4)."""

from itertools import pairwise

from torch import nn

from ifml.core.fit import OUTPUTS
from ifml.inference.layers import Layer


def build_network(inputs: int, depth: int, first_width: int) -> nn.Sequential:
    """Each hidden layer is half as wide as the one before. Weights start by Glorot's rule, as in Keras."""
    widths = [inputs, *(first_width >> level for level in range(depth)), len(OUTPUTS)]
    modules: list[nn.Module] = []
    for fan_in, fan_out in pairwise(widths):
        linear = nn.Linear(fan_in, fan_out)
        nn.init.xavier_uniform_(linear.weight)
        nn.init.zeros_(linear.bias)
        modules += [linear, nn.SiLU()]
    return nn.Sequential(*modules[:-1])


def linear_modules(network: nn.Sequential) -> list[nn.Linear]:
    return [module for module in network if isinstance(module, nn.Linear)]


def to_layers(network: nn.Sequential) -> tuple[Layer, ...]:
    linears = linear_modules(network)
    return tuple(
        Layer(
            linear.weight.numpy(force=True),
            linear.bias.numpy(force=True),
            "linear" if linear is linears[-1] else "swish",
        )
        for linear in linears
    )
