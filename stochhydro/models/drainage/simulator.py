"""Daily flow from storms; docs/drainage-model.md has the equations, and `basin` the units."""

import math

import numpy as np

from stochhydro._jit import inline, jit
from stochhydro._types import Floats, Integers
from stochhydro.models.drainage.basin import (
    FAST,
    LATENESS,
    ON_THE_WAY,
    SLOW,
    SNOWPACK,
    SPELL,
    STATE,
    YEARS,
    Basin,
    Factors,
    prepare,
)
from stochhydro.models.drainage.storms import (
    STRIDE,
    Weather,
    day_of_winter,
    in_bulk,
    in_turn,
    snow_effects,
)

_LONGEST_WARM_UP = 10 * 365


@jit
def run(
    basin: Basin,
    change: Factors,
    limit: float,
    days: Integers,
    state: Floats,
    rng: np.random.Generator,
    spare: np.random.Generator,
    flow: Floats,
    fallen: Floats,
) -> None:
    """Move `state` through `days`, and fill `flow` and, unless it is empty, the rain `fallen`.

    The streams are those of `in_bulk`.
    """
    strides, lateness = (len(flow) + STRIDE - 1) // STRIDE, state[LATENESS]
    # The storms lie in `flow`, until `_route` has made them that.
    weather = Weather(flow, np.empty(len(flow)), fallen, np.empty(strides), np.empty(strides))
    if basin.bulk:
        in_bulk(basin, change, days, state, rng, spare, weather)
    else:
        in_turn(basin, change, days, state, rng, spare, weather)
    _route(basin, change, limit, days, state, lateness, weather)


@jit
def _route(
    basin: Basin,
    change: Factors,
    limit: float,
    days: Integers,
    state: Floats,
    first_lateness: float,
    weather: Weather,
) -> None:
    """Take the storms through the snowpack and the stores."""
    terms, net_loss, flow = basin.terms, basin.net_loss, weather.storms
    keep = math.exp(-1 / (terms.tau_d * change.tau_d))
    keep_slow = math.exp(-1 / (terms.tau_d * terms.slow_ratio * change.tau_slow))
    to_fast, to_slow = (1 - keep) * (1 - terms.slow_share), (1 - keep_slow) * terms.slow_share
    late, arriving = min(1.0, 2 * terms.delay), 1 / max(1.0, 2 * terms.delay)
    fast, slow, on_the_way, pack = state[FAST], state[SLOW], state[ON_THE_WAY], state[SNOWPACK]
    snowy, lying, melting, faster = terms.snow_share > 0, 0.0, 0.0, 0.0
    if snowy:
        winter_day = day_of_winter(terms, days[0] - STRIDE // 2 - 1)
        melting = snow_effects(terms, winter_day, first_lateness, 0.0)[1]
    for stride, first in enumerate(range(0, len(days), STRIDE)):
        if snowy:
            lying, faster = weather.lying[stride], (weather.melting[stride] - melting) / STRIDE
        for t in range(np.uint64(first), np.uint64(min(first + STRIDE, len(days)))):
            storms, held = flow[t], weather.held[t]
            if snowy:
                melting += faster
                melt = melting * pack
                pack += lying * storms - melt
                storms, held = (1 - lying) * storms + melt, (1 - lying) * held
            arrived = storms - late * held + arriving * on_the_way
            on_the_way = (1 - arriving) * on_the_way + late * held
            fast, slow = keep * fast + to_fast * arrived, keep_slow * slow + to_slow * arrived
            seen = fast + slow - net_loss[np.uint64(days[t])]
            flow[t] = seen if seen > limit else 0.0
        # Subnormal numbers would slow every step of a long dry spell a hundredfold.
        fast, slow, on_the_way = _flushed(fast), _flushed(slow), _flushed(on_the_way)
        pack = _flushed(pack)
    state[FAST], state[SLOW], state[ON_THE_WAY], state[SNOWPACK] = fast, slow, on_the_way, pack


@inline
def _flushed(store: float) -> float:
    return store if store > 1e-200 else 0.0


@jit
def stationary_state(
    basin: Basin, change: Factors, day: int, rng: np.random.Generator, spare: np.random.Generator
) -> Floats:
    """A random state on the eve of this day of the year, after a warm-up from the mean."""
    terms, state = basin.terms, np.zeros(STATE)
    inflow = terms.inflow * change.frequency * change.depth
    state[FAST], state[SLOW] = inflow * (1 - terms.slow_share), inflow * terms.slow_share
    state[SPELL], state[YEARS] = rng.standard_normal(), rng.standard_normal()
    count = int(min(365 + 3 * terms.tau_d * terms.slow_ratio, _LONGEST_WARM_UP))
    days = (day - count + np.arange(count)) % 365
    if terms.snow_share > 0:
        winter_day = day_of_winter(terms, days[0])
        state[SNOWPACK] = inflow * terms.snow_share * winter_day * (winter_day < terms.snow_days)
    run(basin, change, 0.0, days, state, rng, spare, np.empty(count), np.empty(0))
    return state


@jit
def run_members(
    terms: Floats,
    rain: Floats,
    bulk: bool,
    change: Factors,
    limit: float,
    days: Integers,
    draw: Integers,
    start: Floats,
    rng: np.random.Generator,
    spare: np.random.Generator,
    flow: Floats,
) -> None:
    """Fill a row of `flow` for each `draw`, from `start` or, if empty, a stationary state."""
    basin = prepare(terms[draw[0]], rain[draw[0]], bulk)
    for member in range(len(draw)):
        if member and draw[member] != draw[member - 1]:
            basin = prepare(terms[draw[member]], rain[draw[member]], bulk)
        state = (
            start[member] if len(start) else stationary_state(basin, change, days[0], rng, spare)
        )
        run(basin, change, limit, days, state, rng, spare, flow[member], np.empty(0))
