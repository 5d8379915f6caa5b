"""A reservoir under the standard operating rule.

Each step it releases the demand if the inflow and the store allow, and otherwise all that it has.
What it cannot hold spills. A negative inflow is a loss, which stops when the reservoir is empty.
"""

from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

from stochhydro._jit import inline, jit
from stochhydro._types import Floats, Integers
from stochhydro.errors import StochhydroError, strict_options
from stochhydro.risk._balance import balanced, year_numbers
from stochhydro.risk._flows import Flow, Flows, as_flows
from stochhydro.risk._kernels import watched
from stochhydro.risk._levels import Level, Volume, as_amount

# A shortfall below this share of the capacity is rounding, as at exactly the firm yield.
_ROUNDING = 1e-9
_TRACES = ("storage", "release", "shortfall", "spill")
_MEASURES = (
    "reliability",
    "annual_reliability",
    "volumetric_reliability",
    "resilience",
    "vulnerability",
)
_UNDEFINED = (
    "resilience and vulnerability describe failures, and are NaN for a series that has none; "
    "volumetric_reliability is NaN if nothing is demanded; all are NaN for a series with a gap."
)


@strict_options
def simulate_reservoir(
    flow: Flow, demand: Level, capacity: Volume, *, initial: Volume | None = None
) -> pd.DataFrame | xr.Dataset:
    """The `storage` at each step's end, and its mean `release`, `shortfall` and `spill`.

    `capacity`, `initial` (full by default) and the storage are in flow times days; the rest are
    flows. Everything is NaN from a series' first gap on.
    """
    flows = as_flows(flow)
    found = balanced(
        flows,
        partial(_traces, days=flows.days),
        *_checked(flows, demand, capacity, initial),
        lasting=initial is None,
        along=dict.fromkeys(_TRACES, "time"),
    ).transpose(*flows.array.dims, ...)
    units = dict.fromkeys(_TRACES, flows.units) | {"storage": flows.volume_units}
    if flows.from_series and len(found.dims) == 1:
        table = flows.on_own_dates(found)
        table.attrs = {"units": units}
        return table
    return found.assign({name: found[name].assign_attrs(units=units[name]) for name in units})


@strict_options
def reservoir_performance(
    flow: Flow, demand: Level, capacity: Volume, *, initial: Volume | None = None
) -> pd.Series | xr.Dataset:
    """How well `simulate_reservoir` meets the demand in each series, as shares from 0 to 1.

    `reliability`, `annual_reliability` and `volumetric_reliability` are the shares of the steps,
    the years and the water that are supplied in full. `resilience` is the number of failures over
    the number of failing steps. `vulnerability` is the mean over the failures of their worst step's
    shortfall, as a share of its demand. `attrs["note"]` says why a measure can be NaN.
    """
    flows = as_flows(flow)
    found = balanced(
        flows,
        partial(_measures, days=flows.days, year=year_numbers(flows)),
        *_checked(flows, demand, capacity, initial),
        lasting=initial is None,
        along=dict.fromkeys(_MEASURES),
    )
    attrs = {"units": "1", "note": _UNDEFINED}
    if flows.from_series and not found.dims:
        measures = pd.Series({name: float(found[name]) for name in _MEASURES})
        measures.attrs.update(attrs.items())
        return measures
    return found.assign({x: found[x].assign_attrs(attrs) for x in _MEASURES}).assign_attrs(attrs)


def _checked(
    flows: Flows, demand: Level, capacity: Volume, initial: Volume | None
) -> tuple[xr.DataArray, xr.DataArray, xr.DataArray]:
    """The demand, the capacity and the drawdown at the start."""
    volume = as_amount(flows, "capacity", capacity, steady=True)
    start = volume if initial is None else as_amount(flows, "initial", initial, steady=True)

    def check(drawdown: xr.DataArray) -> None:
        if (drawdown < 0).any():
            raise StochhydroError(
                f"initial is {-float(drawdown.min()):g} above the capacity. Give the volume in "
                "store, in flow times days as the capacity is."
            )

    return as_amount(flows, "demand", demand), volume, watched(volume - start, check)


@inline
def _operate(
    drawdown: float, flow: float, demand: float, capacity: float, days: float
) -> tuple[float, float, float]:
    """The drawdown after a step, and its shortfall and spill as flows."""
    wanted = drawdown + (demand - flow) * days
    lacking = wanted - capacity
    shortfall = min(lacking / days, demand) if lacking > _ROUNDING * capacity else 0.0
    return min(max(wanted, 0.0), capacity), shortfall, max(-wanted, 0.0) / days


@jit
def _traces(
    flow: Floats, demand: Floats, capacity: Floats, start: Floats, days: Floats
) -> tuple[Floats, ...]:
    storage, release, shortfall, spill = np.full((4, len(flow), len(days)), np.nan)
    for row in range(len(flow)):
        volume, drawdown = capacity[row, 0], start[row, 0]
        for t in range(len(days)):
            if np.isnan(flow[row, t]):
                break
            draft = demand[row, t]
            drawdown, short, spilt = _operate(drawdown, flow[row, t], draft, volume, days[t])
            storage[row, t], release[row, t] = volume - drawdown, draft - short
            shortfall[row, t], spill[row, t] = short, spilt
    return storage, release, shortfall, spill


@jit
def _measures(
    flow: Floats, demand: Floats, capacity: Floats, start: Floats, days: Floats, year: Integers
) -> tuple[Floats, ...]:
    by_step, by_year, by_volume, resilience, vulnerability = np.full((5, len(flow)), np.nan)
    for row in range(len(flow)):
        volume, drawdown, last_year = capacity[row, 0], start[row, 0], -1
        steps = years = failures = wanted = lacking = worst = all_worst = 0.0
        for t in range(len(days)):
            if np.isnan(flow[row, t]):
                break
            draft = demand[row, t]
            drawdown, shortfall, _ = _operate(drawdown, flow[row, t], draft, volume, days[t])
            wanted, lacking = wanted + draft * days[t], lacking + shortfall * days[t]
            if shortfall > 0:
                steps, failures = steps + 1, failures + 1 if worst == 0 else failures
                years, last_year = years if year[t] == last_year else years + 1, year[t]
                worst = max(worst, shortfall / draft)
            else:
                all_worst, worst = all_worst + worst, 0.0
        else:
            by_step[row], by_year[row] = 1 - steps / len(days), 1 - years / (year[-1] + 1)
            by_volume[row], resilience[row] = 1 - lacking / wanted, failures / steps
            vulnerability[row] = (all_worst + worst) / failures
    return by_step, by_year, by_volume, resilience, vulnerability
