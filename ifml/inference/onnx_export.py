"""A model as an ONNX graph, from prepared waves to the five outputs in their own units."""

import json
from typing import Any

import numpy as np

from ifml.core.extras import import_extra
from ifml.core.fit import OUTPUTS
from ifml.core.units import HAT_PER_HALF_PERIOD
from ifml.core.version import __version__
from ifml.core.waves import POINTS
from ifml.inference.completion import LARGEST_PHASE
from ifml.inference.weights import Weights

# Old enough for the runtimes on phones.
_OPSET, _IR_VERSION = 13, 7


class _Graph:
    def __init__(self) -> None:
        self.onnx = import_extra("onnx", "onnx")
        self.nodes: list[Any] = []
        self.constants: list[Any] = []

    def constant(self, value: Any, dtype: type = np.float32) -> str:
        name = f"constant{len(self.constants)}"
        self.constants.append(self.onnx.numpy_helper.from_array(np.asarray(value, dtype), name))
        return name

    def op(self, kind: str, *inputs: Any, output: str = "", **attributes: int) -> str:
        names = [given if isinstance(given, str) else self.constant(given) for given in inputs]
        output = output or f"{kind.lower()}{len(self.nodes)}"
        self.nodes.append(self.onnx.helper.make_node(kind, names, [output], **attributes))
        return output

    def port(self, name: str, *width: int) -> Any:
        return self.onnx.helper.make_tensor_value_info(name, self.onnx.TensorProto.FLOAT, ["cycles", *width])


def to_onnx(weights: Weights) -> bytes:
    graph = _Graph()
    notch = graph.op("Unsqueeze", "notch", graph.constant([1], np.int64))
    x = graph.op("Sub", graph.op("Concat", "waves", notch, axis=1), weights.input_mean)
    for layer in weights.layers:
        x = graph.op("Gemm", x, layer.weight, layer.bias, transB=1)
        if layer.activation == "swish":
            x = graph.op("Mul", x, graph.op("Sigmoid", x))
    x = graph.op("Add", graph.op("Mul", x, weights.output_scaling[1]), weights.output_scaling[0])

    # As `predict` does, hold each output to its range. Those of the frequencies depend on the notch.
    segments = graph.op("Add", graph.op("Mul", notch, [1, -1, 0, 0, 0]), [0, 1, 1, 1, 1])
    low, high = HAT_PER_HALF_PERIOD * np.transpose([weights.domain.u1, weights.domain.u2])
    x = graph.op("Max", x, graph.op("Div", [*low, 0, -LARGEST_PHASE, -1e30], segments))
    x = graph.op("Min", x, graph.op("Div", [*high, 1e30, LARGEST_PHASE, 1e30], segments))
    for index, name in enumerate(OUTPUTS):
        graph.op("Gather", x, graph.constant(index, np.int64), axis=1, output=name)

    helper = graph.onnx.helper
    inputs, outputs = (
        [graph.port("waves", POINTS), graph.port("notch")],
        [graph.port(name) for name in OUTPUTS],
    )
    model = helper.make_model(
        helper.make_graph(graph.nodes, "ifml", inputs, outputs, graph.constants),
        opset_imports=[helper.make_opsetid("", _OPSET)],
        ir_version=_IR_VERSION,
        producer_name="ifml",
        producer_version=__version__,
    )
    helper.set_model_props(
        model, {"domain": repr(weights.domain), "provenance": json.dumps(weights.provenance)}
    )
    graph.onnx.checker.check_model(model, full_check=True)
    return model.SerializeToString()
