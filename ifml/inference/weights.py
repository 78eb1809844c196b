"""All that defines a trained model."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ifml.core.arrays import Floats, Ints
from ifml.core.domain import Domain
from ifml.core.units import HAT_PER_HALF_PERIOD
from ifml.inference.completion import LARGEST_PHASE
from ifml.inference.layers import Layer

_UNBOUNDED = 1e30  # finite, since a model is also run by programs that mishandle infinities


def _no_fingerprints() -> Ints:
    return np.empty(0, np.int64)


@dataclass(frozen=True)
class Fingerprints:
    """What a model remembers of its design data, so that they cannot pass for blind data."""

    hashes: Ints = field(default_factory=_no_fingerprints)  # of subjects; older models also hash cycles
    shapes: Ints = field(default_factory=_no_fingerprints)  # of cycles; these match despite rounding


@dataclass(frozen=True)
class Weights:
    """`outputs = mean + scale * layers([wave, notch] - input_mean)`, in the order of `OUTPUTS`."""

    input_mean: Floats
    layers: tuple[Layer, ...]  # a first layer without activation is the input projection
    output_scaling: Floats  # mean, then scale
    domain: Domain
    seen: Floats  # lowest, then highest, notch, wave mean and wave spread in training
    classifier: tuple[Layer, ...] = ()  # positive where a prediction is unreliable; empty until calibrated
    design_fingerprints: Fingerprints = field(default_factory=Fingerprints)
    provenance: dict[str, Any] = field(default_factory=dict)

    @property
    def widths(self) -> list[int]:
        """From input to output, with the projection folded into the first layer."""
        hidden = [len(layer.bias) for layer in self.layers if layer.activation != "linear"]
        return [len(self.input_mean), *hidden, len(self.layers[-1].bias)]

    @property
    def output_ranges(self) -> tuple[Floats, Floats]:
        """The lowest and highest outputs. Divide those of a frequency by its segment's share of the cycle."""
        low, high = HAT_PER_HALF_PERIOD * np.transpose([self.domain.u1, self.domain.u2])
        return (
            np.array([*low, 0, -LARGEST_PHASE, -_UNBOUNDED]),
            np.array([*high, _UNBOUNDED, LARGEST_PHASE, _UNBOUNDED]),
        )
