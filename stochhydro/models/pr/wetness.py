"""The Kalman filter of the wetness components."""

import math

from stochhydro._jit import inline, jit
from stochhydro._types import Floats

_MOST_COMPONENTS = 5


@inline
def components(loading: Floats) -> int:
    """Their number, with a bound that lets the compiler unroll the loops over them."""
    return min(loading.shape[-1], _MOST_COMPONENTS)


@jit
def filter_gains(
    loading: Floats, memory: Floats, first_month: int, spread: Floats, gain: Floats, cov: Floats
) -> None:
    """Fill the Kalman filter's `spread` and `gain` for each month, from the stationary state.

    They do not depend on the flows. `cov` receives the wetness covariance before each month is
    seen; pass a single matrix, with shape (1, n, n), where that history is not needed.
    """
    n, stride = components(loading), 1 if len(cov) > 1 else 0
    for i in range(n):
        for j in range(n):
            cov[0, i, j] = 1.0 if i == j else 0.0
    month = first_month
    for t in range(len(spread)):
        now, variance = t * stride, 0.0
        for i in range(n):
            total = 0.0
            for j in range(n):
                total += cov[now, i, j] * loading[month, j]
            gain[t, i] = total
            variance += total * loading[month, i]
        spread[t] = math.sqrt(variance)
        for i in range(n):
            gain[t, i] /= spread[t]
        month = month + 1 if month < 11 else 0
        if t + 1 < len(spread):
            for i in range(n):
                for j in range(n):
                    left = cov[now, i, j] - gain[t, i] * gain[t, j]
                    cov[now + stride, i, j] = memory[month, i] * memory[month, j] * left
                cov[now + stride, i, i] += 1.0 - memory[month, i] ** 2
