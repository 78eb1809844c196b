"""The bridge to PyTorch in both directions: a model as a module, and any module as a function of arrays."""

import numpy as np
import torch
from numpy.typing import ArrayLike
from torch import nn

from ifml.core.arrays import Floats
from ifml.core.errors import IfmlError
from ifml.core.waves import POINTS, SHORTEST_SEGMENT
from ifml.inference.layers import Layer
from ifml.inference.weights import Weights

_ACTIVATIONS = {"linear": nn.Identity, "swish": nn.SiLU, "relu": nn.ReLU}
_CYCLES_PER_CALL = 1024  # bounds the memory that a module of unknown size needs


class TorchNetwork(nn.Module):
    """Maps waves and notches to the five outputs, with the model's scaling and output ranges inside."""

    input_mean: torch.Tensor
    output_mean: torch.Tensor
    output_scale: torch.Tensor
    lowest: torch.Tensor
    highest: torch.Tensor

    def __init__(self, weights: Weights) -> None:
        super().__init__()
        self.domain, self.design_fingerprints = (
            weights.domain,
            weights.design_fingerprints,
        )  # for a blind test
        self.layers = nn.Sequential(*(module for layer in weights.layers for module in _modules(layer)))
        output_mean, output_scale = weights.output_scaling
        lowest, highest = weights.output_ranges
        constants = {
            "input_mean": weights.input_mean,
            "output_mean": output_mean,
            "output_scale": output_scale,
            "lowest": lowest,
            "highest": highest,
        }
        for name, values in constants.items():
            self.register_buffer(name, torch.tensor(values, dtype=torch.float32))

    def forward(self, waves: torch.Tensor | ArrayLike, notch: torch.Tensor | ArrayLike) -> torch.Tensor:
        """Shape (n, 5). A cycle that `predict` calls invalid gives NaN, and adds nothing to gradients."""
        batch, notches = self._as_batch(waves, notch)
        valid = _can_be_fitted(batch, notches)
        batch, notches = batch.where(valid, 0.0), notches.where(valid, 0.5)
        standardised = self.layers(torch.cat([batch, notches], dim=1) - self.input_mean)
        outputs = self.output_mean + self.output_scale * standardised
        whole = torch.ones_like(notches)
        durations = torch.cat([notches, 1 - notches, whole, whole, whole], dim=1)
        return outputs.clamp(self.lowest / durations, self.highest / durations).where(valid, torch.nan)

    def _as_batch(
        self, waves: torch.Tensor | ArrayLike, notch: torch.Tensor | ArrayLike
    ) -> tuple[torch.Tensor, torch.Tensor]:
        batch, notches = (_as_tensor(values, self.input_mean) for values in (waves, notch))
        if batch.ndim not in (1, 2) or batch.shape[-1] != POINTS:
            raise IfmlError(
                f"waves has shape {tuple(batch.shape)}, not (n, {POINTS}); pass cycles through ifml.prepare"
            )
        batch = batch.reshape(-1, POINTS)
        if notches.numel() not in (1, batch.shape[0]):
            raise IfmlError(f"notch has shape {tuple(notches.shape)}; give one value, or one per wave")
        return batch, notches.reshape(-1, 1).expand(batch.shape[0], 1)


def call_module(module: nn.Module, waves: Floats, notch: Floats) -> Floats:
    """Run a module on arrays, on its own device and in evaluation mode, and leave its modes as they were."""
    like = next(module.parameters(), torch.empty(0))
    modes = {part: part.training for part in module.modules()}
    module.eval()
    try:
        with torch.no_grad():
            batches = (_as_tensor(values, like).split(_CYCLES_PER_CALL) for values in (waves, notch))
            return to_array(torch.cat([module(*batch) for batch in zip(*batches, strict=True)]))
    finally:
        for part, training in modes.items():
            part.training = training


def to_array(tensor: torch.Tensor) -> Floats:
    return tensor.detach().cpu().double().numpy()


def _modules(layer: Layer) -> tuple[nn.Module, nn.Module]:
    outputs, inputs = layer.weight.shape
    linear = nn.Linear(inputs, outputs, device="meta")  # draws nothing from the caller's random numbers
    linear.weight, linear.bias = (
        nn.Parameter(torch.tensor(values, dtype=torch.float32)) for values in (layer.weight, layer.bias)
    )
    return linear, _ACTIVATIONS[layer.activation]()


def _as_tensor(values: torch.Tensor | ArrayLike, like: torch.Tensor) -> torch.Tensor:
    tensor = values if isinstance(values, torch.Tensor) else torch.tensor(np.ascontiguousarray(values))
    return tensor.to(like)


def _can_be_fitted(waves: torch.Tensor, notch: torch.Tensor) -> torch.Tensor:
    span = waves.amax(dim=1, keepdim=True) - waves.amin(dim=1, keepdim=True)
    return span.isfinite() & (span > 0) & (notch >= SHORTEST_SEGMENT) & (notch <= 1 - SHORTEST_SEGMENT)
