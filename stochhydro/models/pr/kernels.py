"""One month of the PR model, forwards and backwards; docs/pr-model.md has the equations.

Flows are in units of the record's mean. The *forcing* is transformed direct runoff: a seasonal
location plus a weighted sum of wetness components, each a unit-variance AR(1) process. A Kalman
filter turns the forcing into independent standard normal innovations, and back.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from stochhydro import _quick
from stochhydro._jit import inline, jit
from stochhydro._types import Floats
from stochhydro.inference.censoring import softplus
from stochhydro.models.pr.tail import Tail, bend, straighten

# Below exp(-30), log1p(x), expm1(x) and x are one number, and the direct formulas underflow.
_TINY = -30.0


class Terms(NamedTuple):
    """One parameter set as the kernels take it; a simulator's has a leading axis of draws."""

    p: Any
    r: Any
    first_base_flow: Any
    loss: Any
    floor: Any  # the gauge sees no less
    tail: Any  # with the next two, a `Tail`
    knee: Any
    knee_width: Any
    location: Floats  # by month
    flood_scale: Floats  # by month
    loading: Floats  # by month and component
    memory: Floats  # by month and component: the correlation with the month before


class Link(NamedTuple):
    """What ties one month's flow to its forcing, besides the base flow."""

    flood_scale: float
    sharpness: float
    tail: Tail


BY_MONTH = ("location", "flood_scale", "loading", "memory")
# The derivatives of the forcing, and of its log slope, by the logarithms of these.
_INPUTS = ("flow", "base", "scale", "tail")
_PARTIALS = [f"{of}_by_{x}" for of in ("forcing", "slope") for x in _INPUTS]
# With them, direct runoff over the flood scale, and its derivative by the forcing.
PARTIALS = np.dtype([(name, float) for name in (*_PARTIALS, "runoff", "rise")])


@inline
def of_draw(terms: Terms, k: int) -> Terms:
    """The parameter set of one draw."""
    p, r, first, loss, floor, tail, knee, width, location, scale, loading, memory = terms
    scalars = p[k], r[k], first[k], loss[k], floor[k], tail[k], knee[k], width[k]
    return Terms(*scalars, location[k], scale[k], loading[k], memory[k])


@inline
def link_at(terms: Terms, month: int, level: float, sharpness: float) -> Link:
    """The link of one draw's `terms`, when the river runs at `level` times its usual flow."""
    tail = Tail(terms.tail, terms.knee * level, terms.knee_width)
    return Link(terms.flood_scale[month] * level, sharpness, tail)


@jit
def to_forcing(flow: float, base: float, link: Link, partials: Any) -> tuple[float, float]:
    """The forcing that yields `flow` on this base flow, and log(d forcing / d flow).

    `partials`, a record of `PARTIALS`, receives their derivatives. It keeps the last digits that
    the forecasts of format 1 had.
    """
    return to_forcing_inline(flow, base, link, partials, np.True_)


@inline
def to_forcing_inline(
    flow: float, base: float, link: Link, partials: Any, exact: np.bool_
) -> tuple[float, float]:
    """As `to_forcing`. Unless it is `exact`, a loop around it can use the vector units."""
    straight = straighten(flow, link.tail)
    forcing, log_slope = straight_forcing(straight.flow, base, link, partials, exact)
    by_straight = partials.slope_by_flow + 1
    partials.forcing_by_tail = partials.forcing_by_flow * straight.by_power
    partials.slope_by_tail = by_straight * straight.by_power + straight.stretch_by_power
    if flow < link.tail.knee:
        log_slope += _quick.log(straight.by_flow * straight.flow / flow)
        partials.forcing_by_flow *= straight.by_flow
        partials.slope_by_flow = by_straight * straight.by_flow + straight.stretch_by_flow - 1
    return forcing, log_slope


@inline
def straight_forcing(
    flow: float, base: float, link: Link, partials: Any, exact: np.bool_
) -> tuple[float, float]:
    """As `to_forcing`, for a flow that the tail has not bent."""
    flood_scale, sharpness, _ = link
    # runoff is direct runoff over flood_scale; weight is d log(runoff + base) / d log flow.
    if sharpness == 2.0:  # the risk form, where speed counts
        both = math.sqrt(flow * flow + base * base)
        runoff, weight = flow * flow / ((both + base) * flood_scale), (flow / both) ** 2
        rise = -math.expm1(-runoff) if exact else -_quick.expm1(-runoff)
        log_rise, elasticity = math.log(rise) if exact else _quick.log(rise), 1.0 + base / both
        log_slope = _quick.log(flow / (both * flood_scale)) - log_rise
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
    curve = runoff / rise if rise > 0 else 1.0
    floor_pull, curve_pull = (sharpness - 1.0) * (1.0 - weight), (1.0 - rise) * curve
    partials.runoff, partials.rise = runoff, rise
    partials.forcing_by_flow = curve * elasticity
    partials.forcing_by_base = curve * (1.0 - elasticity)
    partials.forcing_by_scale = -curve
    partials.slope_by_flow = floor_pull - curve_pull * elasticity
    partials.slope_by_base = -floor_pull - curve_pull * (1.0 - elasticity)
    partials.slope_by_scale = curve_pull - 1.0
    return runoff + log_rise, log_slope


@jit
def to_forcings(flow: float, bases: Floats, link: Link, forcing: Floats, log_slope: Floats) -> None:
    """The risk form's `to_forcing` for many base flows at once, less what their slopes share."""
    flow = straighten(flow, link.tail).flow
    for j in range(len(bases)):
        both = math.sqrt(flow * flow + bases[j] * bases[j])
        runoff = flow * flow / ((both + bases[j]) * link.flood_scale)
        log_rise = _quick.log(-_quick.expm1(-runoff))
        forcing[j], log_slope[j] = runoff + log_rise, -_quick.log(both) - log_rise


@jit
def to_flows(forcing: Floats, bases: Floats, link: Link, flow: Floats) -> None:
    """The risk form's `to_flow` for many forcings and base flows at once."""
    for j in range(len(bases)):
        flow[j] = link.flood_scale * _quick.softplus(forcing[j])
    for j in range(len(bases)):
        flow[j] = on_base(flow[j], bases[j], link.tail)


@inline
def on_base(runoff: float, base: float, tail: Tail) -> float:
    """The risk form's flow, when this direct runoff meets this base flow."""
    return bend(math.sqrt(runoff * (runoff + 2.0 * base)), tail)


@inline
def to_flow(forcing: float, base: float, link: Link) -> float:
    """The inverse of `to_forcing`."""
    flood_scale, sharpness, tail = link
    runoff = flood_scale * softplus(forcing)
    if sharpness == 2.0:
        return on_base(runoff, base, tail)
    if forcing < 10 * _TINY:
        return base * math.exp((forcing + math.log(sharpness * flood_scale / base)) / sharpness)
    above_floor = -math.expm1(-sharpness * math.log1p(runoff / base))
    return (runoff + base) * math.pow(above_floor, 1.0 / sharpness)


@inline
def next_base(base: float, flow: float, p: float, r: float) -> float:
    """The base flow carried into the next month."""
    return r * (base + p * (flow - base))
