"""The model format: safetensors, with a JSON description in its metadata."""

import json
from dataclasses import asdict
from typing import Any

import numpy as np
import safetensors
import safetensors.numpy

from ifml.core.domain import Domain
from ifml.core.errors import IfmlError
from ifml.core.fit import OUTPUTS
from ifml.core.waves import POINTS
from ifml.inference.completion import EVIDENCE, RANGED
from ifml.inference.layers import ACTIVATIONS, Layer
from ifml.inference.weights import Fingerprints, Weights

FORMAT = "ifml-model"
FORMAT_VERSION = 1
_PREPROCESSING = "scale each cycle to [0, 1]; not-a-knot cubic spline to 500 points; append T0 / T"
_ARRAY_SHAPES = {"input_mean": (POINTS + 1,), "output_scaling": (2, len(OUTPUTS)), "seen": (2, RANGED)}
_STACKS = {"layers": "layers", "doubt": "classifier"}  # names in the file, and in `Weights`
_HEADER_LENGTH_BYTES = 8


def to_bytes(weights: Weights) -> bytes:
    tensors = {name: getattr(weights, name) for name in _ARRAY_SHAPES}
    stacks = {stack: getattr(weights, attribute) for stack, attribute in _STACKS.items()}
    for stack, layers in stacks.items():
        for index, layer in enumerate(layers):
            tensors[f"{stack}.{index}.weight"], tensors[f"{stack}.{index}.bias"] = layer.weight, layer.bias
    tensors = {name: np.ascontiguousarray(array, np.float32) for name, array in tensors.items()}
    tensors["design_fingerprints"] = weights.design_fingerprints.hashes
    tensors["design_shapes"] = weights.design_fingerprints.shapes
    description = {
        "widths": weights.widths,
        "activations": {stack: [layer.activation for layer in layers] for stack, layers in stacks.items()},
        "preprocessing": _PREPROCESSING,
        "outputs": OUTPUTS,
        "domain": asdict(weights.domain),
        "provenance": weights.provenance,
    }
    metadata = {
        "format": FORMAT,
        "format_version": str(FORMAT_VERSION),
        "description": json.dumps(description),
    }
    return safetensors.numpy.save(tensors, metadata)


def from_bytes(content: bytes) -> Weights:
    """Parse and check a model. Nothing in the file is executed."""
    try:
        tensors = safetensors.deserialize(content)
    except safetensors.SafetensorError as error:
        raise IfmlError(f"truncated, or not a model file ({error}); copy or train it again") from None
    metadata = _metadata(content)
    if metadata.get("format") != FORMAT:
        raise IfmlError("a safetensors file, but not an ifml model; use one that `ifml train` wrote")
    try:
        version = int(metadata["format_version"])
        if version <= FORMAT_VERSION:
            arrays = {name: _to_array(tensor) for name, tensor in tensors}
            return _assemble(arrays, json.loads(metadata["description"]))
    except (KeyError, TypeError, ValueError, IndexError, RecursionError) as error:
        raise IfmlError(
            f"a damaged model ({type(error).__name__}: {error}); copy or train it again"
        ) from None
    raise IfmlError(f"model format {version} is newer than {FORMAT_VERSION}; upgrade ifml")


def _metadata(content: bytes) -> dict[str, str]:
    """The safetensors library reads metadata only from a file, and a checkpoint's model is in memory."""
    length = int.from_bytes(content[:_HEADER_LENGTH_BYTES], "little")
    header = json.loads(content[_HEADER_LENGTH_BYTES : _HEADER_LENGTH_BYTES + length])
    return header.get("__metadata__") or {}


def _to_array(tensor: dict[str, Any]) -> np.ndarray:
    array = np.frombuffer(tensor["data"], {"F32": "<f4", "I64": "<i8"}[tensor["dtype"]]).reshape(
        tensor["shape"]
    )
    if not np.isfinite(array).all():
        raise ValueError("some numbers are not finite")
    return array


def _assemble(arrays: dict[str, np.ndarray], description: dict[str, Any]) -> Weights:
    """Kernels do not check bounds, so every shape is checked here."""
    for name, shape in _ARRAY_SHAPES.items():
        if arrays[name].shape != shape:
            raise ValueError(f"{name} has shape {arrays[name].shape}")
    layers, classifier = (
        tuple(
            Layer(arrays[f"{stack}.{index}.weight"], arrays[f"{stack}.{index}.bias"], activation)
            for index, activation in enumerate(description["activations"][stack])
        )
        for stack in _STACKS
    )
    _check_stack(layers, POINTS + 1, len(OUTPUTS))
    if classifier:
        _check_stack(classifier, len(EVIDENCE) + len(layers[-2].bias), 1)
    return Weights(
        input_mean=arrays["input_mean"],
        layers=layers,
        output_scaling=arrays["output_scaling"],
        domain=Domain(**description["domain"]),
        seen=arrays["seen"],
        classifier=classifier,
        design_fingerprints=_fingerprints(arrays),
        provenance=dict(description["provenance"]),
    )


def _fingerprints(arrays: dict[str, np.ndarray]) -> Fingerprints:
    hashes, shapes = arrays["design_fingerprints"], arrays.get("design_shapes", Fingerprints().shapes)
    if any(array.ndim != 1 or array.dtype.kind != "i" for array in (hashes, shapes)):
        raise ValueError("the fingerprints are not lists of integers")
    return Fingerprints(hashes, shapes)


def _check_stack(layers: tuple[Layer, ...], width: int, outputs: int) -> None:
    for layer in layers:
        if layer.activation not in ACTIVATIONS or layer.weight.shape != (*layer.bias.shape, width):
            raise ValueError("the layers do not fit together")
        (width,) = layer.bias.shape
    if width != outputs or len(layers) < 2:
        raise ValueError(f"the layers do not end in {outputs} outputs")
