"""Vectors and symmetric matrices over the wetness components, held in the processor's registers.

In compiled code they take +, -, * and / by element, also with a number, and @. They are loaded
from arrays whose last axis is `padded`. Sums run in order, so the digits are those of plain loops.
"""

import operator
from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core.cgutils import pack_array, unpack_tuple
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from stochhydro._jit import jit
from stochhydro._types import Floats

SIZE, WIDTH = 5, 8  # the most components, and the lanes of a register that holds them
_ROW = ir.VectorType(ir.DoubleType(), WIDTH)


class _Lanes(types.Type):
    def __init__(self, rows: int) -> None:
        self.layout = ir.ArrayType(_ROW, rows)
        super().__init__(f"WetnessLanes({rows})")


_VECTOR, _MATRIX = _Lanes(1), _Lanes(SIZE)
_BY_DIMENSIONS = {2: _VECTOR, 3: _MATRIX}
register_model(_Lanes)(lambda manager, kind: models.PrimitiveModel(manager, kind, kind.layout))


@jit
def padded(rows: Floats) -> Floats:
    """With zeros in the lanes that have no component."""
    wide = np.zeros((len(rows), WIDTH))
    for row in range(len(rows)):
        for i in range(min(rows.shape[1], SIZE)):
            wide[row, i] = rows[row, i]
    return wide


def _address(context: Any, builder: Any, array: Any, value: Any, index: Any) -> Any:
    data = context.make_array(array)(context, builder, value).data
    layout = _BY_DIMENSIONS[array.ndim].layout
    first = builder.gep(data, [builder.mul(index, index.type(layout.count * WIDTH))])
    return builder.bitcast(first, layout.as_pointer())


def _entries(builder: Any, row: Any) -> list[Any]:
    return [builder.extract_element(row, ir.IntType(32)(i)) for i in range(SIZE)]


def _repeated(builder: Any, number: Any) -> Any:
    first = builder.insert_element(_ROW(ir.Undefined), number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))


def _weighted(builder: Any, rows: list[Any], vector: Any) -> list[Any]:
    """Each row times its entry of the vector."""
    entries = _entries(builder, builder.extract_value(vector, 0))
    return [builder.fmul(x, _repeated(builder, y)) for x, y in zip(rows, entries, strict=True)]


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """`array[index]`, of the shape (any, WIDTH) or (any, SIZE, WIDTH)."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, array, *values), align=8)

    return (_BY_DIMENSIONS[array.ndim](array, types.intp), emit) if array.layout == "C" else None


@intrinsic
def store(_: Any, array: Any, index: Any, lanes: Any) -> Any:
    """The inverse of `load`."""

    def emit(context: Any, builder: Any, _: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, array, *values[:2]), align=8)

    fits = array.layout == "C" and lanes == _BY_DIMENSIONS[array.ndim]
    return (types.none(array, types.intp, lanes), emit) if fits else None


@intrinsic
def outer(_: Any, left: Any, right: Any) -> Any:
    """The outer product of two vectors."""

    def emit(_: Any, builder: Any, __: Any, values: Any) -> Any:
        rows = unpack_tuple(builder, values[1]) * SIZE
        return pack_array(builder, _weighted(builder, rows, values[0]))

    return _MATRIX(_VECTOR, _VECTOR), emit


@intrinsic
def summed(_: Any, first: Any, vector: Any) -> Any:
    """A number, with each entry of a vector added in turn."""

    def emit(_: Any, builder: Any, __: Any, values: Any) -> Any:
        entries = _entries(builder, builder.extract_value(values[1], 0))
        return reduce(builder.fadd, entries, values[0])

    return types.float64(types.float64, _VECTOR), emit


@intrinsic
def identity(_: Any) -> Any:
    """The unit matrix."""
    return _MATRIX(), lambda *_: _MATRIX.layout(list(map(_ROW, np.eye(SIZE, WIDTH).tolist())))


@type_callable(operator.matmul)
def _type_of_product(_: Any) -> Callable[..., Any]:
    results = {(_VECTOR, _VECTOR): types.float64, (_MATRIX, _VECTOR): _VECTOR}
    return lambda left, right: results.get((left, right))


@lower_builtin(operator.matmul, _Lanes, _Lanes)
def _product(_: Any, builder: Any, signature: Any, values: Any) -> Any:
    rows = unpack_tuple(builder, values[0])
    if signature.args[0] == _MATRIX:  # by symmetry, its rows are its columns
        return pack_array(builder, [reduce(builder.fadd, _weighted(builder, rows, values[1]))])
    products = builder.fmul(rows[0], builder.extract_value(values[1], 0))
    return reduce(builder.fadd, _entries(builder, products))


def _by_element(operation: Any, instruction: str) -> None:
    def result(left: Any, right: Any) -> Any:
        kinds = {left, right} - {types.float64}
        return kinds.pop() if kinds in ({_VECTOR}, {_MATRIX}) else None

    def emit(_: Any, builder: Any, signature: Any, values: Any) -> Any:
        layout = signature.return_type.layout
        left, right = (
            unpack_tuple(builder, x) if x.type == layout else [_repeated(builder, x)] * layout.count
            for x in values
        )
        return pack_array(builder, list(map(getattr(builder, instruction), left, right)))

    type_callable(operation)(lambda _: result)
    for pair in ((_Lanes, _Lanes), (_Lanes, types.float64), (types.float64, _Lanes)):
        lower_builtin(operation, *pair)(emit)


_by_element(operator.add, "fadd")
_by_element(operator.sub, "fsub")
_by_element(operator.mul, "fmul")
_by_element(operator.truediv, "fdiv")
