"""One month of the PR model, forwards and backwards; docs/pr-model.md has the equations.

Flows are in units of the record's mean. The *forcing* is transformed direct runoff: a seasonal
location plus a weighted sum of wetness components, each a unit-variance AR(1) process. A Kalman
filter turns the forcing into independent standard normal innovations, and back.
"""

import math
from typing import NamedTuple

from stochhydro._jit import inline, jit
from stochhydro._types import Floats
from stochhydro.inference.censoring import softplus

# Below exp(-30), log1p(x), expm1(x) and x are one number, and the direct formulas underflow.
_TINY = -30.0


class Terms(NamedTuple):
    """One parameter set as the kernels take it; a simulator's has a leading axis of draws."""

    reservoir: Floats  # p, r, the first base flow, the loss
    location: Floats  # by month
    flood_scale: Floats  # by month
    loading: Floats  # by month and component
    memory: Floats  # by month and component: the correlation with the month before


@jit
def to_forcing(
    flow: float, base: float, flood_scale: float, sharpness: float, slopes: Floats, row: int
) -> tuple[float, float]:
    """The forcing that yields `flow` on this base flow, and log(d forcing / d flow).

    `slopes[row]` receives the derivatives of the first result, then of the second, with respect
    to log flow, log base and log flood_scale.
    """
    # runoff is direct runoff over flood_scale; weight is d log(runoff + base) / d log flow.
    if sharpness == 2.0:  # the risk form, where speed counts
        both = math.sqrt(flow * flow + base * base)
        runoff, weight = flow * flow / ((both + base) * flood_scale), (flow / both) ** 2
        elasticity, rise = 1.0 + base / both, -math.expm1(-runoff)
        log_rise, log_slope = math.log(rise), math.log(flow / (both * rise * flood_scale))
    else:
        power = sharpness * math.log(flow / base)
        lift, weight = softplus(power) / sharpness, 1.0 / (1.0 + math.exp(-power))
        excess = math.expm1(lift)
        runoff = base * excess / flood_scale
        rise = -math.expm1(-runoff)
        if power < _TINY:
            elasticity, log_rise = sharpness, power + math.log(base / (sharpness * flood_scale))
        else:
            elasticity, log_rise = weight * (1.0 + excess) / excess, math.log(rise)
        log_slope = (
            (sharpness - 1.0) * (power / sharpness - lift) - math.log(flood_scale) - log_rise
        )
    bend = runoff / rise if rise > 0 else 1.0
    floor_pull, bend_pull = (sharpness - 1.0) * (1.0 - weight), (1.0 - rise) * bend
    slopes[row, 0] = bend * elasticity
    slopes[row, 1] = bend * (1.0 - elasticity)
    slopes[row, 2] = -bend
    slopes[row, 3] = floor_pull - bend_pull * elasticity
    slopes[row, 4] = -floor_pull - bend_pull * (1.0 - elasticity)
    slopes[row, 5] = bend_pull - 1.0
    return runoff + log_rise, log_slope


@inline
def to_flow(forcing: float, base: float, flood_scale: float, sharpness: float) -> float:
    """The inverse of `to_forcing`."""
    runoff = flood_scale * softplus(forcing)
    if sharpness == 2.0:
        return math.sqrt(runoff * (runoff + 2.0 * base))
    if forcing < 10 * _TINY:
        return base * math.exp((forcing + math.log(sharpness * flood_scale / base)) / sharpness)
    above_floor = -math.expm1(-sharpness * math.log1p(runoff / base))
    return (runoff + base) * math.pow(above_floor, 1.0 / sharpness)


@inline
def next_base(base: float, flow: float, p: float, r: float) -> float:
    """The base flow carried into the next month."""
    return r * (base + p * (flow - base))


@jit
def filter_gains(
    loading: Floats, memory: Floats, first_month: int, spread: Floats, gain: Floats, cov: Floats
) -> None:
    """Fill the Kalman filter's `spread` and `gain` for each month, from the stationary state.

    They do not depend on the flows. `cov` receives the wetness covariance before each month is
    seen; pass a single matrix, with shape (1, n, n), where that history is not needed.
    """
    n, stride = loading.shape[1], 1 if len(cov) > 1 else 0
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
