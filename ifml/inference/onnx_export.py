"""A model as an ONNX graph, from prepared waves to the outputs in their own units."""

import json
from typing import Any

import numpy as np

from ifml.core.fit import OUTPUTS
from ifml.core.version import __version__
from ifml.core.waves import POINTS, SHORTEST_SEGMENT
from ifml.inference.diastole import guarded_diastole
from ifml.inference.onnx_graph import Graph, Tensor
from ifml.inference.weights import Weights

# Old enough for the runtimes on phones.
_OPSET, _IR_VERSION = 13, 7
# A prepared wave spans 0 to 1 only nearly: its spline overshoots coarse samples, and passes by noisy peaks.
_OVERSHOOT, _SHORTFALL = 0.15, 0.05
_FLAG = "unprepared"

_SUMMARY = (
    "Predicts the Intrinsic Frequency fit of arterial pressure cycles: c + Rs sin(w1 tau + phi1) before the "
    "dicrotic notch and c + Rd sin(w2 tau + phi2) from it on, where tau runs from 0 to 1 over the cycle and "
    "w = omega_hat * pi / 30. The graph does not mark unreliable predictions. Research software, not a "
    "medical device."
)
_PREPROCESSING = (
    "Cut each cycle from foot to foot, both included. Scale it to [0, 1] by its own minimum and range. "
    f"Resample it to {POINTS} even points with a not-a-knot cubic spline, and do not scale it again."
)
_MEANINGS = {
    "waves": f"Prepared cycles, float32 of shape (cycles, {POINTS}). {_PREPROCESSING}",
    "notch": "The time from the foot to the dicrotic notch as a share of the cycle, not in seconds.",
    "omega1_hat": "Systolic frequency times the period (bpm x s); divide by the period in seconds for bpm.",
    "omega2_hat": "Diastolic frequency times the period (bpm x s); divide by the period in seconds for bpm.",
    "rs_hat": "Systolic envelope, as a share of the cycle's range.",
    "phi1": "Systolic phase at the start of the cycle, in radians.",
    "c_hat": "Offset above the cycle's minimum, as a share of its range.",
    "rd_hat": "Diastolic envelope, as a share of the cycle's range.",
    "phi2": "Diastolic phase, referred to the start of the cycle, in radians.",
    _FLAG: (
        "True if the wave is not finite or does not span 0 to 1, or the notch is outside "
        f"{SHORTEST_SEGMENT} to {1 - SHORTEST_SEGMENT}. The other outputs then mean nothing."
    ),
}


def to_onnx(weights: Weights, full: bool = False) -> bytes:
    """The five outputs; with `full` also Rd, phi2 and a flag for input that is not a prepared wave."""
    graph = Graph()
    waves, notch = Tensor(graph, "waves"), graph.node("Unsqueeze", Tensor(graph, "notch"), graph.integers(1))
    outputs = _network(graph, weights, waves, notch)
    columns = {
        name: graph.node("Gather", outputs, graph.integers(index), axis=1)
        for index, name in enumerate(OUTPUTS)
    }
    if full:
        columns["rd_hat"], columns["phi2"] = guarded_diastole(graph, waves, notch, list(columns.values()))
        columns[_FLAG] = graph.node("Not", _is_prepared(graph, waves, notch))
    for name, column in columns.items():
        graph.node("Squeeze", column, graph.integers(1), output=name)
    model = _described_model(graph, list(columns), weights)
    graph.onnx.checker.check_model(model, full_check=True)
    return model.SerializeToString()


def _network(graph: Graph, weights: Weights, waves: Tensor, notch: Tensor) -> Tensor:
    x = graph.node("Concat", waves, notch, axis=1) - weights.input_mean
    for layer in weights.layers:
        x = graph.node("Gemm", x, layer.weight, layer.bias, transB=1)
        if layer.activation == "swish":
            x = x * graph.node("Sigmoid", x)
        elif layer.activation == "relu":
            x = graph.node("Relu", x)
    (mean, scale), (lowest, highest) = weights.output_scaling, weights.output_ranges
    durations = notch * np.array([1, -1, 0, 0, 0]) + np.array([0, 1, 1, 1, 1])  # systole, diastole, then ones
    return graph.node("Min", graph.node("Max", mean + scale * x, lowest / durations), highest / durations)


def _is_prepared(graph: Graph, waves: Tensor, notch: Tensor) -> Tensor:
    def between(x: Tensor, low: float, high: float) -> Tensor:
        return (x >= low) & (x <= high)

    # Runtimes differ on whether a NaN reaches the extremes, but it always reaches the mean.
    lowest, mean, highest = (graph.node(f"Reduce{kind}", waves, axes=[1]) for kind in ("Min", "Mean", "Max"))
    return (
        between(lowest, -_OVERSHOOT, _SHORTFALL)
        & between(mean, 0, 1)
        & between(highest, 1 - _SHORTFALL, 1 + _OVERSHOOT)
        & between(notch, SHORTEST_SEGMENT, 1 - SHORTEST_SEGMENT)
    )


def _described_model(graph: Graph, outputs: list[str], weights: Weights) -> Any:
    helper, types, inputs = graph.onnx.helper, graph.onnx.TensorProto, ["waves", "notch"]

    def port(name: str) -> Any:
        shape = ["cycles", POINTS] if name == "waves" else ["cycles"]
        kind = types.BOOL if name == _FLAG else types.FLOAT
        return helper.make_tensor_value_info(name, kind, shape, _MEANINGS[name])

    ports = [port(name) for name in inputs], [port(name) for name in outputs]
    model = helper.make_model(
        helper.make_graph(graph.nodes, "ifml", *ports, graph.constants),
        opset_imports=[helper.make_opsetid("", _OPSET)],
        ir_version=_IR_VERSION,
        producer_name="ifml",
        producer_version=__version__,
        doc_string=_SUMMARY,
    )
    properties = {
        "description": _SUMMARY,
        "preprocessing": _PREPROCESSING,
        "inputs": json.dumps({name: _MEANINGS[name] for name in inputs}),
        "outputs": json.dumps({name: _MEANINGS[name] for name in outputs}),
        "domain": repr(weights.domain),
        "provenance": json.dumps(weights.provenance),
    }
    helper.set_model_props(model, properties)
    return model
