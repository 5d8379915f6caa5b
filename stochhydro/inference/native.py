"""A compiled posterior as a C function for nutpie.

Each call into Python would cost 30 microseconds and hold the other chains up.
"""

import dataclasses
import math
from collections.abc import Callable
from functools import cache
from typing import Any

import numba
import numpy as np
from numba import types
from numba.core.cgutils import unpack_tuple
from numba.extending import intrinsic
from numba.np.arrayobj import populate_array

from stochhydro._jit import callback
from stochhydro._types import Floats
from stochhydro.inference.posterior import Likelihood, along, with_prior
from stochhydro.inference.whitening import Axes, inwards, outwards

_DOUBLES, _SIZE = types.CPointer(types.float64), types.uint64
_DENSITY = types.int64(_SIZE, _DOUBLES, _DOUBLES, _DOUBLES, types.voidptr)
_EXPANSION = types.int64(_SIZE, _SIZE, _DOUBLES, _DOUBLES, types.voidptr)
_DONE, _REJECTED = 0, 1


def nutpie_model(likelihood: Likelihood, axes: Axes, start: Callable[[int], Floats]) -> Any:
    """With the one variable "white". `start` makes a chain's first point from a seed."""
    from nutpie.compile_pymc import CompiledPyMCModel

    frame = axes.centre, axes.root, axes.bends.table, axes.bends.shifts
    arrays = [*frame, likelihood.centre, likelihood.columns, *likelihood.data]
    arrays, size = [np.array(x, order="C") for x in arrays], len(axes.centre)
    kinds = [numba.typeof(x) for x in arrays]
    vectors = [types.float64[::1]] * (2 if likelihood.takes_latents else 1)
    likelihood.function.compile(arguments := (*vectors, *kinds[6:]))
    code = likelihood.function.overloads[arguments]
    address = code.library.get_pointer_to_function(code.fndesc.llvm_func_name)
    listed = [address, *(n for x in arrays for n in (x.ctypes.data, *x.shape))]
    # The fields that only a PyMC graph has differ between versions, and are never read.
    fields = dict.fromkeys(x.name for x in dataclasses.fields(CompiledPyMCModel))
    fields |= {
        "compiled_logp_func": _density(types.Tuple(kinds), code.signature.return_type),
        "compiled_expand_func": _expansion(),
        "initial_point_func": start,
        "shared_data": arrays,  # which keeps them alive
        "user_data": np.array(listed, np.intp),
        "shape_info": (["white"], None, [(size,)]),
        "_coords": {},
        "_n_dim": size,
        "n_expanded": size,
    }
    return CompiledPyMCModel(**fields)


@cache
def _density(kinds: Any, result: Any) -> Any:
    """For any likelihood with such arrays and results. Linking one in would compile it anew."""
    takes_latents = len(result) == 3

    def log_density(size: int, white: Any, gradient: Any, value: Any, user_data: Any) -> int:
        arrays = _arrays_at(user_data, kinds)
        centre, root, table, shifts, origin, columns = arrays[:6]
        point = outwards(centre, root, table, shifts, numba.carray(white, size))
        unconstrained, latent = along(origin, columns, point), point[len(columns) :]
        given = (unconstrained, latent) if takes_latents else (unconstrained,)
        failed, found = _call_at(user_data, result, given + arrays[6:])
        if failed:  # see `Posterior.of_likelihood`
            return _REJECTED
        by_latent = found[2] if takes_latents else latent
        total, by_point = with_prior(found[0], found[1], by_latent, columns, point)
        value[0] = total
        for i, slope in enumerate(inwards(root, table, shifts, point, by_point)):
            gradient[i], total = slope, total + slope
        return _DONE if math.isfinite(total) else _REJECTED

    return callback(log_density, _DENSITY, f"{kinds} {result}")


@cache
def _expansion() -> Any:
    def copy(size: int, _: int, white: Any, stored: Any, __: Any) -> int:
        for i in range(size):
            stored[i] = white[i]
        return _DONE

    return callback(copy, _EXPANSION)


@intrinsic
def _call_at(_: Any, address: Any, result: Any, arguments: Any) -> Any:
    """Whether the function whose address heads the list raised an error, and else its result."""
    returned = types.Tuple([types.boolean, kind := result.instance_type])

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        convention = context.call_conv
        pointer = convention.get_function_type(kind, arguments.types).as_pointer()
        function = builder.load(builder.bitcast(values[0], pointer.as_pointer()))
        given = unpack_tuple(builder, values[2])
        status, found = convention.call_function(builder, function, kind, arguments.types, given)
        return context.make_tuple(builder, returned, [status.is_error, found])

    return returned(address, result, arguments), emit


@intrinsic
def _arrays_at(_: Any, address: Any, kinds: Any) -> Any:
    """Arrays of these kinds. After its first entry, the list has each one's address and shape."""
    result = kinds.instance_type

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        whole = context.get_value_type(types.intp)
        listed, arrays, first = builder.bitcast(values[0], whole.as_pointer()), [], 1
        for kind in result:
            places = range(first, first := first + 1 + kind.ndim)
            data, *shape = (builder.load(builder.gep(listed, [whole(x)])) for x in places)
            array = context.make_array(kind)(context, builder)
            strides = [whole(kind.dtype.bitwidth // 8)]
            for length in shape[:0:-1]:
                strides.insert(0, builder.mul(strides[0], length))
            data = builder.inttoptr(data, array.data.type)
            populate_array(array, data, shape, strides, itemsize=strides[-1], meminfo=None)
            arrays.append(array._getvalue())
        return context.make_tuple(builder, result, arrays)

    return result(address, kinds), emit
