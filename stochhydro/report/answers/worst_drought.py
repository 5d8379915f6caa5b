"""The record's worst drought run through the reservoir, beside worse synthetic ones.

A drought's size is what the reservoir lacks of being full, plus the shortfall of all its
failures since it last was.
"""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from stochhydro import risk
from stochhydro._jit import jit
from stochhydro._types import Floats
from stochhydro.records.calendar import PER_YEAR, label, step_days
from stochhydro.report import words
from stochhydro.report.answers import Answer
from stochhydro.report.answers.case import Case, caveats

_PERIODS = (20, 100, 500, 2000, 10_000)
_MOST_STEPS = 1_200_000  # of the long run's, to bound the memory of the traces
_LEAST_YEARS = 2  # in a stretch of the record with no gap


class Run(NamedTuple):
    """By series and step: the storage, the volumes saved and lacking, and the drought's size."""

    storage: Floats
    saved: Floats
    short: Floats
    size: Floats


def answers(case: Case, lake: risk.Reservoir) -> list[Answer]:
    """None if gaps leave no stretch of the record to run, or it never draws on the storage."""
    unit, record = case.asked.unit_of("capacity"), case.record
    capacity = case.asked.capacity or float(lake.capacity)
    stretches = [x for _, x in record.dropna().groupby(record.isna().cumsum())]
    runs = [
        (
            x,
            _run(
                case, lake, xr.DataArray(x.rename_axis("time"), attrs=record.attrs), capacity, unit
            ),
        )
        for x in stretches
        if len(x) >= _LEAST_YEARS * PER_YEAR[case.step]
    ]
    if not runs or not max(run.size.max() for _, run in runs) > 0:
        return []
    stretch, past = max(runs, key=lambda pair: pair[1].size.max())
    first, worst, _ = _span(past.size[0])
    dates = [label(x, case.step) for x in stretch.index.to_numpy()[[first, worst]]]
    name = f"The record, to {dates[1][:4]}"
    members = case.long[: max(20, _MOST_STEPS // case.long.sizes["time"])]
    made = _run(case, lake, members, capacity, unit)
    largest, years = made.size.max(axis=1), members.sizes["time"] / PER_YEAR[case.step]
    chosen = {name: (past, 0)}
    for period in _PERIODS:
        # A member holds a drought of this return period with a Poisson chance.
        rank = round(len(largest) * -np.expm1(-years / period))
        if 3 <= rank < len(largest) - 3 and len(chosen) < 3:
            member = int(np.argsort(largest)[-rank])
            if largest[member] > past.size.max():
                chosen[f"Synthetic, 1 in {period:,} years"] = made, member
    episodes = {x: _episode(case, run, row, capacity) for x, (run, row) in chosen.items()}
    table = pd.DataFrame({x: figures for x, (figures, _) in episodes.items()}).T
    own, worse = table.loc[name], (largest > past.size.max()).mean()
    lowest = f"{min(own['lowest_share'], 0.99):.0%}"
    text = (
        f"From {dates[0]} to {dates[1]}, the record's flows would have drawn the reservoir down "
        f"to {lowest} full"
    )
    events = (("restricted", "restrictions for"), ("short", "the supply failing for"))
    effects = [f"{say} {case.steps(own[f'steps_{x}'])}" for x, say in events if own[f"steps_{x}"]]
    text += f", with {' and '.join(effects)}." if effects else ", and the supply would have held."
    rarity = -years / np.log1p(-worse) if 0 < worse < 1 else np.nan
    if min(worse, 1 - worse) * len(largest) >= 3:
        text += f" The model has a worse one about once in {words.number(rarity, 1)} years."
    elif worse > 0.5:
        text += f" The model has a worse one in nearly every {years:.0f} years."
    else:
        text += f" Hardly any of {len(largest) * years:,.0f} synthetic years hold a worse one."
    if len(stretches) > 1:
        text += f" Each stretch of {_LEAST_YEARS} years or more between gaps starts full."
    found = Answer(
        "worst_drought",
        "How would the reservoir fare in the record's worst drought?",
        f"Fails for {case.steps(own['steps_short'])}"
        if own["steps_short"]
        else f"Falls to {lowest} full",
        text,
        {"start": dates[0], "worst": dates[1], "return_period": rarity, **own.to_dict()},
        {"table": table, "traces": {x: trace for x, (_, trace) in episodes.items()}},
    )
    return [found]


def _run(case: Case, lake: risk.Reservoir, flow: xr.DataArray, capacity: float, unit: str) -> Run:
    with caveats():
        found = lake.simulate(flow, case.drawn)
    storage, saved, short = (
        np.atleast_2d(found[x]) for x in ("storage", "restriction", "shortfall")
    )
    days = step_days(flow["time"].to_numpy()[0], flow.sizes["time"], case.step)
    volume = days * case.size_of(case.asked.unit_of("demand"))
    storage, saved, short = storage * case.size_of(unit), saved * volume, short * volume
    return Run(storage, saved, short, _sizes(storage, short, float(capacity)))


@jit
def _sizes(storage: Floats, short: Floats, capacity: float) -> Floats:
    size = np.empty(storage.shape)
    for row in range(len(storage)):
        unmet = 0.0
        for t in range(storage.shape[1]):
            full = storage[row, t] >= capacity * (1 - 1e-9)
            unmet = 0.0 if full else unmet + short[row, t]
            size[row, t] = 0.0 if full else capacity - storage[row, t] + unmet
    return size


def _span(size: Floats) -> tuple[int, int, int]:
    """The first step of the largest drought, its worst, and the one at which it has refilled."""
    worst, full = int(size.argmax()), np.flatnonzero(size == 0)
    return full[full < worst].max(initial=-1) + 1, worst, full[full > worst].min(initial=len(size))


def _episode(case: Case, run: Run, row: int, capacity: float) -> tuple[dict[str, Any], pd.Series]:
    """Its figures, and its storage as a share of the capacity by years since it was last full."""
    first, _, last = _span(run.size[row])
    storage, saved, short = (x[row, first : last + 1] for x in (run.storage, run.saved, run.short))
    figures = {
        "lowest_share": storage.min() / capacity,
        "steps_below_full": last - first,
        "steps_restricted": np.count_nonzero(saved),
        "steps_short": np.count_nonzero(short),
        "not_supplied": saved.sum() + short.sum(),
    }
    trace = np.append(1.0, run.storage[row, first : last + 1] / capacity)
    return figures, pd.Series(trace, np.arange(len(trace)) / PER_YEAR[case.step])
