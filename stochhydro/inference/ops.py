"""PyTensor Ops for functions that NumPy or numba computes."""

import hashlib
import inspect
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pytensor.tensor as pt
from numba.extending import overload
from pytensor.gradient import DisconnectedType, grad_not_implemented
from pytensor.graph import Apply, Op
from pytensor.link.numba.dispatch.basic import numba_njit, register_funcify_and_cache_key

_STEP = 1e-6


class PythonDensity(Op):
    """Wrap `function(*parameters, *data) -> (value, *gradients of the parameters)`.

    Every argument is a float64 array with at least one dimension. Calling the Op gives the value.
    """

    __props__ = ("function", "parameters")
    default_output = 0

    def __init__(self, function: Callable[..., tuple[Any, ...]], parameters: int) -> None:
        self.function = function
        self.parameters = parameters

    def make_node(self, *inputs: Any) -> Apply:
        tensors = [pt.as_tensor_variable(value).astype("float64") for value in inputs]
        gradients = [tensor.type() for tensor in tensors[: self.parameters]]
        return Apply(self, tensors, [pt.dscalar(), *gradients])

    def perform(self, node: Apply, inputs: Sequence[Any], output_storage: list[list[Any]]) -> None:
        # A read-only or strided array would make numba compile the density a second time.
        results = self.function(*(np.array(values, order="C") for values in inputs))
        for cell, result in zip(output_storage, results, strict=True):
            cell[0] = np.asarray(result)

    def pullback(
        self, inputs: Sequence[Any], outputs: Sequence[Any], cotangents: Sequence[Any]
    ) -> list[Any]:
        if not all(isinstance(other.type, DisconnectedType) for other in cotangents[1:]):
            raise NotImplementedError("LogDensity has no second derivatives")
        data = list(enumerate(inputs))[self.parameters :]
        return [cotangents[0] * gradient for gradient in outputs[1:]] + [
            grad_not_implemented(self, position, tensor) for position, tensor in data
        ]

    if not hasattr(Op, "pullback"):  # its name before PyTensor 3
        L_op = pullback


class LogDensity(PythonDensity):
    """As `PythonDensity`, for a function that numba compiled: a graph then calls it directly."""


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


@cache
def _source_digest(function: Callable[..., Any]) -> str:
    """A key that changes with the function's folder or this one, which hold what it calls."""
    digest = hashlib.sha256(function.__qualname__.encode())
    for source in (inspect.getfile(inspect.unwrap(function)), __file__):
        for path in sorted(Path(source).parent.glob("*.py")):
            digest.update(path.read_bytes())
    return digest.hexdigest()


def _copies(arrays: tuple[Any, ...]) -> tuple[Any, ...]:
    """The sampler's data are read-only, for which numba would compile a density a second time."""
    return tuple(array.copy() for array in arrays)


@overload(_copies)
def _copies_in_numba(arrays):  # type: ignore[no-untyped-def]  # numba compares the signatures
    if len(arrays) == 1:
        return lambda arrays: (arrays[0].copy(),)
    return lambda arrays: (arrays[0].copy(),) + _copies(arrays[1:])  # noqa: RUF005


@register_funcify_and_cache_key(LogDensity)
def _to_numba(op: LogDensity, **_: Any) -> tuple[Callable[..., Any], str]:
    function = op.function

    @numba_njit
    def log_density(*inputs: Any) -> Any:
        results = function(*_copies(inputs))
        return (np.asarray(results[0]),) + results[1:]  # noqa: RUF005 (numba cannot unpack here)

    return log_density, _source_digest(function)
