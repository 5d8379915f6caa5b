"""One step of a reservoir with losses and rules, and the loops that repeat it.

Evaporation is taken first, on the area at the step's start, and may reach into dead storage. The
environmental flow is released next, and then the demand, less what the stage in force saves.
"""

from typing import Any, NamedTuple

import numpy as np

from stochhydro._jit import inline, jit
from stochhydro._types import Floats, Integers
from stochhydro.risk._balance import ROUNDING

_KNOTS, _FIRST_KNOT = 1024, 40
_NO_STAGE: Any = np.int64(0)  # numba would compile a second time for a plain 0


class Rules(NamedTuple):
    """A reservoir in the terms of one series: its unit for flows, and that times days."""

    capacity: float
    dead: float
    volumes: Floats  # the table of areas; a power law has only its last row
    areas: Floats  # km²
    exponent: float
    powers: Floats  # from `knot_powers`
    losses: Floats  # by step: the flow that evaporates from a km²
    triggers: Floats  # by month and stage, as shares of the capacity
    lifts: Floats  # likewise
    savings: Floats  # by stage, from 0 for no restriction
    days: Floats
    months: Integers


class Step(NamedTuple):
    """The drawdown at a step's end, and its mean flows."""

    drawdown: float
    release: float
    shortfall: float
    spill: float
    evaporation: float
    environmental_release: float
    restriction: float


class Trials(NamedTuple):
    """By site or scenario and by trial: what is tried, and the state that members hand on."""

    scale: Floats  # of the demand
    capacity: Floats
    drawdown: Floats
    stage: Integers


def knot_powers(exponent: float) -> Floats:
    """The shares of the capacity at which `_area` knows the power law, raised to its exponent."""
    return np.linspace(0, 1, _KNOTS + 1) ** exponent


@inline
def _area(rules: Rules, storage: float) -> float:
    volumes, areas, power = rules.volumes, rules.areas, rules.exponent
    if len(volumes) > 1:
        row = 1
        for inner in range(1, len(volumes) - 1):
            row += 1 if storage > volumes[inner] else 0
        rise = (areas[row] - areas[row - 1]) / (volumes[row] - volumes[row - 1])
        return float(areas[row - 1] + rise * (storage - volumes[row - 1]))
    place = storage * (_KNOTS / volumes[0])
    knot = int(place + 0.5)
    if not _FIRST_KNOT <= knot <= _KNOTS:
        return float(areas[0] * (place / _KNOTS) ** power)
    # A power would take most of the step's time. From the nearest knot, the binomial series gives
    # it to eleven digits.
    x = place / knot - 1
    second = power * (power - 1) / 2
    third = second * (power - 2) / 3
    series = 1 + x * power + x * x * (second + x * third + x * x * (third * (power - 3) / 4))
    return float(areas[0] * rules.powers[knot] * series)


@inline
def _next_stage(rules: Rules, t: int, stage: int, drawdown: float, capacity: float) -> int:
    """The stage in force during step `t`, after `stage` in the step before."""
    storage, month = capacity - drawdown + ROUNDING * capacity, rules.months[t]
    while stage > 0 and storage >= rules.lifts[month, stage - 1] * capacity:
        stage -= 1
    while stage < len(rules.savings) - 1 and storage < rules.triggers[month, stage] * capacity:
        stage += 1
    return stage


@inline
def _operate(
    rules: Rules,
    t: int,
    stage: int,
    drawdown: float,
    capacity: float,
    flow: float,
    demand: float,
    environmental: float,
) -> Step:
    days, active, evaporation = rules.days[t], capacity - rules.dead, 0.0
    if rules.losses[t] != 0:
        evaporation = rules.losses[t] * _area(rules, capacity - drawdown)
    saved = demand * rules.savings[stage]
    draft = demand - saved
    wanted = drawdown + (draft + environmental - flow + evaporation) * days
    if wanted - active <= ROUNDING * capacity:
        spill = -wanted / days if wanted < 0 else 0.0
        after = min(max(wanted, 0.0), active)
        return Step(after, draft, 0.0, spill, evaporation, environmental, saved)
    lacking = (wanted - active) / days
    shortfall = min(lacking, draft)
    released = max(environmental - (lacking - shortfall), 0.0)
    evaporation = min(evaporation, max((capacity - drawdown) / days + flow, 0.0))
    after = min(max(drawdown + (evaporation - flow) * days, active), capacity)
    return Step(after, draft - shortfall, shortfall, 0.0, evaporation, released, saved)


def traces(
    flow: Floats, demand: Floats, environmental: Floats, start: Floats, rules: Rules
) -> list[Floats]:
    """The storage, and then the flows of `Step`; NaN from a gap on."""
    # NumPy asks for large pages and numba does not, which would double the time.
    found = np.empty((len(Step._fields), *flow.shape))
    _fill_traces(flow, demand, environmental, start, rules, found)
    return list(found)


@jit
def _fill_traces(
    flow: Floats, demand: Floats, environmental: Floats, start: Floats, rules: Rules, found: Floats
) -> None:
    storage, release, shortfall, spill, evaporation, released, restriction = found
    capacity = rules.capacity
    for row in range(len(flow)):
        drawdown, stage = start[row, 0], _NO_STAGE
        for t in range(len(rules.days)):
            inflow, draft, owed = flow[row, t], demand[row, t], environmental[row, t]
            if np.isnan(inflow):
                for field in range(len(found)):
                    found[field, row, t:] = np.nan
                break
            stage = _next_stage(rules, t, stage, drawdown, capacity)
            step = _operate(rules, t, stage, drawdown, capacity, inflow, draft, owed)
            drawdown = step.drawdown
            storage[row, t], release[row, t] = capacity - drawdown, step.release
            shortfall[row, t], spill[row, t] = step.shortfall, step.spill
            evaporation[row, t], released[row, t] = step.evaporation, step.environmental_release
            restriction[row, t] = step.restriction


@jit
def first_steps(
    flow: Floats, demand: Floats, environmental: Floats, start: Floats, rules: Rules
) -> tuple[Floats]:
    """When each stage is first in force, and then failure: inf if never, NaN from a gap."""
    found, capacity = np.full((len(flow), len(rules.savings)), np.inf), rules.capacity
    for row in range(len(flow)):
        drawdown, stage, first = start[row, 0], _NO_STAGE, found[row]
        for t in range(len(rules.days)):
            inflow, draft, owed = flow[row, t], demand[row, t], environmental[row, t]
            if np.isnan(inflow):
                first[:] = np.nan
                break
            stage = _next_stage(rules, t, stage, drawdown, capacity)
            step = _operate(rules, t, stage, drawdown, capacity, inflow, draft, owed)
            drawdown = step.drawdown
            for reached in range(stage):
                first[reached] = min(first[reached], t)
            if step.shortfall > 0:
                first[-1] = min(first[-1], t)
    return (found,)


@jit
def count_years(
    flow: Floats,
    demand: Floats,
    environmental: Floats,
    rules: Rules,
    trials: Trials,
    columns: Integers,
    edges: Integers,
    warm_up: int,
) -> tuple[Floats, Floats, Floats]:
    """By row, trial and stage, with failure last: the years, the spells and the steps in it.

    Years begin at the steps `edges`, and the first `warm_up` are not counted. Each row starts from
    the state in its column of `trials`, and leaves its own there. The trials run side by side,
    which lets the processor overlap them.
    """
    count, failure = trials.scale.shape[1], len(rules.savings) - 1
    years, spells, steps = np.zeros((3, len(flow), count, failure + 1))
    last_year, last_failure = np.empty((count, failure + 1), np.int64), np.empty(count, np.int64)
    for row in range(len(flow)):
        column = columns[row]
        last_year[:], last_failure[:] = -1, -2
        for year in range(len(edges) - 1):
            for t in range(edges[year], edges[year + 1]):
                inflow, owed = flow[row, t], environmental[row, t]
                for n in range(count):
                    capacity, drawdown = trials.capacity[column, n], trials.drawdown[column, n]
                    before, draft = (
                        trials.stage[column, n],
                        demand[row, t] * trials.scale[column, n],
                    )
                    stage = _next_stage(rules, t, before, drawdown, capacity)
                    step = _operate(rules, t, stage, drawdown, capacity, inflow, draft, owed)
                    trials.drawdown[column, n], trials.stage[column, n] = step.drawdown, stage
                    if year >= warm_up:
                        for k in range(stage):
                            years[row, n, k] += 1 if last_year[n, k] < year else 0
                            spells[row, n, k] += 1 if k >= before else 0
                            steps[row, n, k] += 1
                            last_year[n, k] = year
                    if step.shortfall > 0:
                        if year >= warm_up:
                            years[row, n, failure] += 1 if last_year[n, failure] < year else 0
                            spells[row, n, failure] += 1 if last_failure[n] < t - 1 else 0
                            steps[row, n, failure] += 1
                            last_year[n, failure] = year
                        last_failure[n] = t
    return years, spells, steps
