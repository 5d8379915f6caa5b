"""One month of the PR model, forwards and backwards; docs/pr-model.md has the equations.

Flows are in units of the record's mean. The *forcing* is transformed direct runoff: a seasonal
location plus a weighted sum of wetness components, each a unit-variance AR(1) process. A Kalman
filter turns the forcing into independent standard normal innovations, and back.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from stochhydro._jit import inline, jit
from stochhydro._types import Floats
from stochhydro.inference.censoring import softplus

# Below exp(-30), log1p(x), expm1(x) and x are one number, and the direct formulas underflow.
_TINY = -30.0


class Terms(NamedTuple):
    """One parameter set as the kernels take it; a simulator's has a leading axis of draws."""

    p: Any
    r: Any
    first_base_flow: Any
    loss: Any
    location: Floats  # by month
    flood_scale: Floats  # by month
    loading: Floats  # by month and component
    memory: Floats  # by month and component: the correlation with the month before


BY_MONTH = ("location", "flood_scale", "loading", "memory")
# The derivatives of the forcing, and of its log slope, by log flow, log base and log flood_scale.
PARTIALS = np.dtype(
    [(f"{of}_by_{x}", float) for of in ("forcing", "slope") for x in ("flow", "base", "scale")]
)


@inline
def of_draw(terms: Terms, k: int) -> Terms:
    """The parameter set of one draw."""
    p, r, first, loss, location, scale, loading, memory = terms
    return Terms(p[k], r[k], first[k], loss[k], location[k], scale[k], loading[k], memory[k])


@jit
def to_forcing(
    flow: float, base: float, flood_scale: float, sharpness: float, partials: Any
) -> tuple[float, float]:
    """The forcing that yields `flow` on this base flow, and log(d forcing / d flow).

    `partials`, a record of `PARTIALS`, receives their derivatives.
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
    partials.forcing_by_flow = bend * elasticity
    partials.forcing_by_base = bend * (1.0 - elasticity)
    partials.forcing_by_scale = -bend
    partials.slope_by_flow = floor_pull - bend_pull * elasticity
    partials.slope_by_base = -floor_pull - bend_pull * (1.0 - elasticity)
    partials.slope_by_scale = bend_pull - 1.0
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
