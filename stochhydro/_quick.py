"""exp and log to 15 digits in plain arithmetic, which the compiler can spread over vector units.

In a loop whose steps stand apart they are several times as fast as the C library's.
"""

import math
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from stochhydro._jit import inline

_MANTISSA_BITS, _BIAS = 52, 1023
# log 2 in two parts, the first of which has exact multiples.
_LOG_2 = float(np.float32(math.log(2)))
_LOG_2_REST = -1.904654299957768e-09
_ROOT_HALF = int(np.float64(math.sqrt(0.5)).view(np.int64))
# Highest power first: the series of exp(x), and of atanh(x) / x in x squared.
_EXP = tuple(1 / math.factorial(n) for n in range(12, -1, -1))
_ATANH = tuple(1 / n for n in range(19, 0, -2))


@intrinsic
def same_bits(_: Any, value: Any) -> Any:
    """A float as an integer, or the reverse."""
    result = types.int64 if value == types.float64 else types.float64

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.bitcast(values[0], context.get_value_type(result))

    return result(value), emit


@intrinsic
def _series(_: Any, coefficients: Any, x: Any) -> Any:
    """Horner's rule, written out."""

    def emit(_: Any, builder: Any, __: Any, values: Any) -> Any:
        total, fused = builder.extract_value(values[0], 0), ("contract",)
        for n in range(1, len(coefficients)):
            total = builder.fmul(total, values[1], flags=fused)
            total = builder.fadd(total, builder.extract_value(values[0], n), flags=fused)
        return total

    return types.float64(coefficients, types.float64), emit


@inline
def exp(x: float) -> float:
    """Beyond -708 and 709 it keeps the value that it has there."""
    x = -708.0 if x < -708.0 else x
    x = 709.0 if x > 709.0 else x
    twos = np.rint(x * (1 / math.log(2)))
    # The sum's last bits are the whole number.
    power = same_bits(same_bits(twos + (_BIAS + 2.0**_MANTISSA_BITS)) << _MANTISSA_BITS)
    return float(power * _series(_EXP, x - twos * _LOG_2 - twos * _LOG_2_REST))


@inline
def expm1(x: float) -> float:
    """exp(x) - 1."""
    return float(x * _series(_EXP[:-1], x)) if abs(x) < 0.3 else exp(x) - 1


@inline
def log(x: float) -> float:
    """For a finite `x` of 1e-307 or more."""
    twos = (same_bits(x) - _ROOT_HALF) >> _MANTISSA_BITS
    near_one = same_bits(same_bits(x) - (twos << _MANTISSA_BITS))
    ratio = (near_one - 1) / (near_one + 1)
    return float(np.int32(twos) * math.log(2) + 2 * ratio * _series(_ATANH, ratio * ratio))


@inline
def softplus(x: float) -> float:
    """log(1 + exp(x))."""
    small = exp(-abs(x))
    total = 1 + small
    return (0.0 if x < 0 else x) + log(total) + (small - (total - 1)) / total
