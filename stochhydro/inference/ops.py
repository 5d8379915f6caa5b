"""PyTensor Ops for functions that NumPy or numba computes."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import DisconnectedType
from pytensor.graph import Apply, Op

from stochhydro._types import Floats

_STEP = 1e-6


class LogDensity(Op):
    """Wrap `function(point) -> (value, gradient)` of a vector. Calling the Op gives the value."""

    default_output = 0

    def __init__(self, function: Callable[[Floats], tuple[float, Floats]]) -> None:
        self.function = function

    def make_node(self, point: Any) -> Apply:
        vector = pt.as_tensor_variable(point).astype("float64")
        return Apply(self, [vector], [pt.dscalar(), vector.type()])

    def perform(self, node: Apply, inputs: Sequence[Any], output_storage: list[list[Any]]) -> None:
        # A read-only or strided array would make numba compile the density a second time.
        results = self.function(np.array(inputs[0], order="C"))
        for cell, result in zip(output_storage, results, strict=True):
            cell[0] = np.asarray(result)

    def pullback(
        self, inputs: Sequence[Any], outputs: Sequence[Any], cotangents: Sequence[Any]
    ) -> list[Any]:
        if not isinstance(cotangents[1].type, DisconnectedType):
            raise NotImplementedError("LogDensity has no second derivatives")
        return [cotangents[0] * outputs[1]]

    if not hasattr(Op, "pullback"):  # its name before PyTensor 3
        L_op = pullback


class Smooth(Op):
    """Wrap a smooth function of one number. Its derivative is a central difference."""

    def __init__(self, function: Callable[[Any], Any]) -> None:
        self.function = function

    def make_node(self, value: Any) -> Apply:
        return Apply(self, [pt.as_tensor_variable(value).astype("float64")], [pt.dscalar()])

    def perform(self, node: Apply, inputs: Sequence[Any], output_storage: list[list[Any]]) -> None:
        output_storage[0][0] = np.asarray(self.function(inputs[0]), dtype=float)

    def pullback(
        self, inputs: Sequence[Any], outputs: Sequence[Any], cotangents: Sequence[Any]
    ) -> list[Any]:
        return [cotangents[0] * (self(inputs[0] + _STEP) - self(inputs[0] - _STEP)) / (2 * _STEP)]

    if not hasattr(Op, "pullback"):
        L_op = pullback
