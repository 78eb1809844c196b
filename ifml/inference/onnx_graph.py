"""Write an ONNX graph as ordinary arithmetic."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ifml.core.extras import import_extra


def _operator(kind: str, reflected: bool = False) -> Callable[["Tensor", Any], "Tensor"]:
    def apply(tensor: "Tensor", other: Any) -> "Tensor":
        return tensor.graph.node(kind, *((other, tensor) if reflected else (tensor, other)))

    return apply


@dataclass(frozen=True, eq=False)
class Tensor:
    """A value in a graph. Each operation on it adds a node."""

    graph: "Graph"
    name: str

    __array_ufunc__ = None  # makes `array - tensor` reach the methods below
    __add__, __radd__ = _operator("Add"), _operator("Add", reflected=True)
    __sub__, __rsub__ = _operator("Sub"), _operator("Sub", reflected=True)
    __mul__, __rmul__ = _operator("Mul"), _operator("Mul", reflected=True)
    __truediv__, __rtruediv__ = _operator("Div"), _operator("Div", reflected=True)
    __le__, __ge__, __and__ = _operator("LessOrEqual"), _operator("GreaterOrEqual"), _operator("And")

    def __neg__(self) -> "Tensor":
        return self.graph.node("Neg", self)


class Graph:
    """Collects nodes and constants. Its mathematical functions are named and called as NumPy's are."""

    def __init__(self) -> None:
        self.onnx = import_extra("onnx", "onnx")
        self.nodes: list[Any] = []
        self.constants: list[Any] = []

    def constant(self, value: Any, dtype: type = np.float32) -> Tensor:
        name = f"constant{len(self.constants)}"
        self.constants.append(self.onnx.numpy_helper.from_array(np.asarray(value, dtype), name))
        return Tensor(self, name)

    def node(self, kind: str, *inputs: Any, output: str = "", **attributes: Any) -> Tensor:
        names = [(given if isinstance(given, Tensor) else self.constant(given)).name for given in inputs]
        output = output or f"{kind.lower()}{len(self.nodes)}"
        self.nodes.append(self.onnx.helper.make_node(kind, names, [output], **attributes))
        return Tensor(self, output)

    def integers(self, *values: int) -> Tensor:
        return self.constant(values, np.int64)

    def sin(self, x: Tensor) -> Tensor:
        return self.node("Sin", x)

    def cos(self, x: Tensor) -> Tensor:
        return self.node("Cos", x)

    def sqrt(self, x: Tensor) -> Tensor:
        return self.node("Sqrt", x)

    def where(self, condition: Tensor, if_true: Any, if_false: Any) -> Tensor:
        return self.node("Where", condition, if_true, if_false)

    def sum(self, x: Tensor, axis: int, keepdims: bool) -> Tensor:
        return self.node("ReduceSum", x, self.integers(axis), keepdims=int(keepdims))

    def arctan2(self, y: Tensor, x: Tensor) -> Tensor:
        """ONNX has only the arctangent of one argument."""
        angle = self.node("Atan", y / self.node("Abs", x))
        return self.where(x >= 0, angle, self.where(y >= 0, math.pi, -math.pi) - angle)
