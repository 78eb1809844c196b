"""All that defines a trained model."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ifml.core.arrays import Floats, Ints
from ifml.core.domain import Domain
from ifml.inference.layers import Layer


@dataclass(frozen=True)
class Weights:
    """`outputs = mean + scale * layers([wave, notch] - input_mean)`, in the order of `OUTPUTS`."""

    input_mean: Floats
    layers: tuple[Layer, ...]  # a first layer without activation is the input projection
    output_scaling: Floats  # mean, then scale
    domain: Domain
    seen: Floats  # lowest, then highest, notch, wave mean and wave spread in training
    doubt: tuple[Layer, ...] = ()  # positive where a prediction is unreliable; empty until calibrated
    design_fingerprints: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    provenance: dict[str, Any] = field(default_factory=dict)

    @property
    def widths(self) -> list[int]:
        """From input to output, with the projection folded into the first layer."""
        hidden = [len(layer.bias) for layer in self.layers if layer.activation != "linear"]
        return [len(self.input_mean), *hidden, len(self.layers[-1].bias)]
