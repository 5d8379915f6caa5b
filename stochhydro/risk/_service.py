"""A reservoir's answers: its level of service, its outlook, its yield and the capacity needed."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from stochhydro._types import Floats
from stochhydro.errors import StochhydroError, real_number, warn
from stochhydro.risk._balance import LARGEST_DAYS, balanced
from stochhydro.risk._counting import Pool, too_few_years
from stochhydro.risk._flows import Flows
from stochhydro.risk._long_run import BY_CHANCE, LongRun, chance, is_resolved, years_to_settle
from stochhydro.risk._operation import Rules, first_steps
from stochhydro.risk._rules import FAILURE, Trigger, label
from stochhydro.risk._search import Search, search
from stochhydro.risk.estimates import Figures, ServiceEstimate

# The first trials: demands in mean flows, and usable storages in days of mean flow.
_DEMANDS = np.array([1e-4, 0.3, 0.55, 0.8, 100])
_STORAGES = np.array([LARGEST_DAYS, 1500, 400, 100, 0])
_SETTLED_CHANCE, _SETTLED_SIZE = 0.1, 0.01


def stage_labels(triggers: Sequence[Trigger]) -> list[float]:
    return [*map(label, triggers), FAILURE]


def checked_periods(triggers: Sequence[Trigger], return_periods: object) -> dict[int, float]:
    """The return period that is asked of each stage, by its place; failure is last."""
    labels = stage_labels(triggers)
    if not isinstance(return_periods, Mapping) or not return_periods:
        raise StochhydroError(
            f"return_periods is {return_periods!r:.60}. Give the years between each stage, by its "
            "trigger and with 0.0 for failure, as in {0.6: 10, 0.0: 500}."
        )
    periods = {}
    for trigger, period in return_periods.items():
        name = label(trigger) if trigger in triggers else trigger
        if name not in labels:
            raise StochhydroError(
                f"return_periods names the trigger {trigger!r}, which the reservoir lacks. Choose "
                f"from {', '.join(map(str, labels))}, of which 0.0 is failure, or add it to "
                "restrictions=."
            )
        periods[labels.index(name)] = real_number(f"return_periods[{name}]", period, 1)
    asked = [periods[stage] for stage in sorted(periods)]
    if asked != sorted(asked):
        raise StochhydroError(
            "return_periods is out of order: it allows a lower trigger more often than a higher "
            "one. Give the deeper stages the longer periods, as in {0.6: 10, 0.0: 500}."
        )
    return periods


def service_table(run: LongRun, labels: list[float]) -> pd.DataFrame:
    """The long-run figures of each stage and of failure."""
    scale, capacity = np.ones(len(run.mean_flow)), np.full(len(run.mean_flow), run.rules.capacity)
    run.check_length(scale, capacity)
    # There is one trial, and a gap leaves all of its figures unknown.
    known = np.where(np.isnan(run.mean_flow), np.nan, 1)[:, None, None]
    years, spells, steps = (x[:, 0] * known for x in run.count(scale[:, None], capacity[:, None]))
    table = _chances(run.pool, years, trigger=labels)
    share, error = table["estimate"], table["monte_carlo_error"]
    spent, begun = steps.sum(axis=-1).ravel(), spells.sum(axis=-1).ravel()
    members, step_days = steps.shape[-1], run.flows.days.mean()
    table["return_period"] = 1 / share.where(share > 0)
    table["mean_days"] = step_days * spent / np.where(begun > 0, begun, np.nan)
    table["share_of_time"] = spent / (members * run.steps)
    table["years_to_settle"] = years_to_settle(
        run.years, share.to_numpy(), error.to_numpy(), _SETTLED_CHANCE
    )
    table.attrs |= {"years": run.years, "warm_up": run.warm_up}
    if (share == 0).any():
        table.attrs["note"] = (
            f"A chance of 0 means not once in {run.years:,.0f} years. {table.attrs['note']}".strip()
        )
    return table


def outlook_table(
    flows: Flows,
    rules: Rules,
    levels: Sequence[xr.DataArray],
    labels: list[float],
    horizons: Sequence[int],
    level: float,
    capacity: str,
    **names: list[Any],
) -> pd.DataFrame:
    """The chance of each stage within each of `horizons` steps, which `names` may label."""
    first = balanced(
        flows,
        partial(first_steps, rules=rules),
        *levels,
        lasting=False,
        capacity=(rules.capacity, capacity),
        along={"first": pd.RangeIndex(len(labels), name="trigger")},
    )["first"].compute()
    pool = Pool(xr.ones_like(first.isel(trigger=0, drop=True)), level, bounded=True)
    reached = [
        [np.where(np.isnan(steps), np.nan, steps < x) for steps in values.T for x in horizons]
        for _, values in pool.columns(first)
    ]
    return _chances(pool, np.array(reached), trigger=labels, **names)


def largest_demand(
    run: LongRun, periods: dict[int, float], labels: list[float], units: str
) -> ServiceEstimate:
    """The largest factor on the run's demand, which is one of `units`."""
    capacity = np.full(len(run.mean_flow), run.rules.capacity)
    # Where the river gives nothing, rain on the lake still may.
    river = np.where(run.mean_flow > 0, run.mean_flow, capacity / LARGEST_DAYS + 1e-9)
    first = (river / run.mean_demand)[:, None] * _DEMANDS
    searches = search(run, periods, first, lambda x: run.count(x, capacity[:, None]))
    figures, notes = _found(run, searches, periods, labels, "demand")
    if endless := [n for n, one in enumerate(searches) if one and one.always_met]:
        figures[endless] = np.nan
        notes.append("Any demand meets this service, so the yield is NaN. Ask more of it.")
    demand, *_ = figures.T
    run.check_length(demand, capacity)
    return _estimate(run, figures, searches, notes, units)


def smallest_capacity(
    run: LongRun, periods: dict[int, float], labels: list[float], size: float, units: str
) -> ServiceEstimate:
    """The capacity, in `units`, of which one is `size` in flow times days."""
    rules, scale = run.rules, np.ones(len(run.mean_flow))
    most = rules.volumes[-1] if len(rules.volumes) > 1 else np.inf
    # The search looks for the largest trial, so capacities go in as their negatives.
    first = -np.minimum(rules.dead + np.maximum(run.mean_flow, 0)[:, None] * _STORAGES, most)
    searches = search(run, periods, first, lambda x: run.count(scale[:, None], -x))
    limit = "within the table of areas" if most < np.inf else "of up to 50 years' flow"
    figures, notes = _found(run, searches, periods, labels, f"capacity {limit}")
    estimate, high, low, error = figures.T
    run.check_length(scale, -estimate)
    sizes = np.column_stack([0 - estimate, 0 - low, 0 - high, error])
    return _estimate(run, sizes / size, searches, notes, units)


def _chances(pool: Pool, counts: Floats, **labels: list[Any]) -> pd.DataFrame:
    """A table from counts by site or scenario, by row and by member."""
    rows = [(tally, x) for tally, own in zip(pool.tallies, counts, strict=True) for x in own]
    figures = [Figures() if np.isnan(x).any() else chance(tally, x) for tally, x in rows]
    table = pool.table(figures, **labels)
    if pool.is_ensemble:
        table["resolved"] = [is_resolved(*row) for row in rows]
        table.attrs["note"] = "" if table["resolved"].all() else BY_CHANCE
    return table


def _found(
    run: LongRun,
    searches: list[Search | None],
    periods: dict[int, float],
    labels: list[float],
    sought: str,
) -> tuple[Floats, list[str]]:
    """Each search's four figures, and the reasons for those that are NaN."""
    figures = np.full((len(searches), len(Figures._fields)), np.nan)
    notes: list[str] = []
    if run.years < max(periods.values()):
        return figures, [too_few_years(run.years, max(periods.values()))]
    for column, one in enumerate(searches):
        if one and not one.never_met:
            figures[column] = one.figures()
        elif one and not notes:
            stage, _ = one.binding
            event = f"the stage below {labels[stage]:g}" if labels[stage] else "failure"
            notes.append(
                f"No {sought} meets this service, so the result is NaN: {event} always comes more "
                f"often than once in {periods[stage]:g} years. Shorten that return period, or "
                "check the inflow against the evaporation, the environmental flow and any demand."
            )
    return figures, notes


def _estimate(
    run: LongRun, figures: Floats, searches: list[Search | None], notes: list[str], units: str
) -> ServiceEstimate:
    for note in notes:
        warn(note)
    found, (estimate, *_, error) = run.pool.estimate(figures, units), figures.T
    needed = years_to_settle(run.years, estimate, error, _SETTLED_SIZE)
    if not run.pool.is_ensemble:
        notes.append(found.note)
    elif not notes and not all(one.binding[-1] for one in searches if one):
        notes.append(BY_CHANCE)
    if (needed > run.years).any():
        notes.append(
            f"About {np.nanmax(needed):,.0f} counted years, in place of these {run.years:,.0f}, "
            f"would settle it to {_SETTLED_SIZE:.0%}: simulate more members=, over more draws=."
        )
    settle = run.pool.estimate(np.repeat(needed, len(Figures._fields)), "years").estimate
    values = {name: getattr(found, name) for name in Figures._fields}
    return ServiceEstimate(
        **values,
        level=found.level,
        note=" ".join(notes),
        units=units,
        years=run.years,
        years_to_settle=settle,
    )
