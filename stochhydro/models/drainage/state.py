"""The stores and the wetness at the end of a record, for a forecast.

The last flow gives the stores' sum. The rest is hidden, so it is regressed on the recent flows in
synthetic years that end on the same day, and each member gets one of those years' residuals.
"""

import math

import numpy as np

from stochhydro._jit import jit
from stochhydro._types import Floats, Integers
from stochhydro.models.drainage.basin import (
    FAST,
    LATENESS,
    ON_THE_WAY,
    SLOW,
    SNOWPACK,
    SPELL,
    STATE,
    UNCHANGED,
    WAS_WET,
    YEARS,
    Basin,
    prepare,
)
from stochhydro.models.drainage.simulator import run, stationary_state

# Log flow is averaged over the last so many days.
_SPANS = (1, 7, 30, 120, 730)
LONGEST_SPAN = _SPANS[-1]
_YEARS = 150
# In mean flows: lets the logarithm take zeros.
_OFFSET = 0.01
_RIDGE = 0.5


@jit
def states_after(
    terms: Floats,
    rain: Floats,
    bulk: bool,
    limit: float,
    past: Floats,
    last_day: int,
    draw: Integers,
    rng: np.random.Generator,
) -> Floats:
    """A state for each `draw`, after LONGEST_SPAN days of `past`, the last of which is no gap."""
    states, first = np.empty((len(draw), STATE)), 0
    while first < len(draw):
        basin = prepare(terms[draw[first]], rain[draw[first]], bulk)
        hidden, member = _hidden(basin, limit, past, last_day, rng), first
        while member < len(draw) and draw[member] == draw[first]:
            states[member] = _state(basin, limit, past, last_day, hidden[rng.integers(0, _YEARS)])
            member += 1
        first = member
    return states


@jit
def _recent(logs: Floats, past: Floats) -> Floats:
    """The mean of `logs` over each span, without the days that `past` lacks."""
    means, total, count, span = np.empty(len(_SPANS)), 0.0, 0, 0
    for back in range(1, LONGEST_SPAN + 1):
        if not np.isnan(past[-back]):
            total, count = total + logs[-back], count + 1
        if back == _SPANS[span]:
            means[span], span = total / count, span + 1
    return means


@jit
def _hidden(
    basin: Basin, limit: float, past: Floats, last_day: int, rng: np.random.Generator
) -> Floats:
    """Likely rows of the logs of all storage and of the slow store, both wetness terms, the root
    of the snowpack, and the melt's lateness."""
    days = (last_day + 1 + np.arange(365)) % 365
    state, flow = stationary_state(basin, UNCHANGED, days[0], rng, rng), np.empty(365)
    logs, lead = np.zeros(LONGEST_SPAN), LONGEST_SPAN // 365
    recent, hidden = np.empty((_YEARS, len(_SPANS))), np.empty((_YEARS, 6))
    for year in range(-lead, _YEARS):
        run(basin, UNCHANGED, limit, days, state, rng, rng, flow, np.empty(0))
        logs = np.concatenate((logs[365:], np.log(flow + _OFFSET)))
        if year >= 0:
            recent[year] = _recent(logs, past)
            stored, slow = state[FAST] + state[SLOW] + _OFFSET, state[SLOW] + _OFFSET
            snow = math.sqrt(state[SNOWPACK]), state[LATENESS]
            hidden[year] = math.log(stored), math.log(slow), state[SPELL], state[YEARS], *snow
    centred = recent - recent.sum(axis=0) / _YEARS
    slopes = np.linalg.solve(centred.T @ centred + _RIDGE * np.eye(len(_SPANS)), centred.T @ hidden)
    adjusted: Floats = hidden + (_recent(np.log(past + _OFFSET), past) - recent) @ slopes
    return adjusted


@jit
def _state(basin: Basin, limit: float, past: Floats, last_day: int, hidden: Floats) -> Floats:
    terms, state = basin.terms, np.zeros(STATE)
    log_stored, log_slow, state[SPELL], state[YEARS], root_pack, state[LATENESS] = hidden
    state[SNOWPACK] = max(root_pack, 0.0) ** 2
    stored = max(past[-1], limit) + basin.net_loss[last_day]
    if past[-1] == 0:  # only an upper bound
        stored = min(stored, math.exp(log_stored) - _OFFSET)
    stored = max(stored, 0.0)
    if terms.slow_share > 0:
        state[SLOW] = min(max(math.exp(log_slow) - _OFFSET, 0.0), stored)
    state[FAST] = stored - state[SLOW]
    if past[-1] > past[-2]:  # a storm came, and the usual part of it is still on its way
        late = min(0.5, terms.delay)
        arrived = (past[-1] - past[-2]) / -math.expm1(-1 / terms.tau_d)
        state[ON_THE_WAY], state[WAS_WET] = arrived * late / (1 - late), 1.0
    return state
