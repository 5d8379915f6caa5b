"""A reservoir under the standard operating rule.

Each step it releases the demand if the inflow and the store allow, and otherwise all that it has.
What it cannot hold spills. A negative inflow is a loss, which stops when the reservoir is empty.
"""

import numpy as np
import pandas as pd
import xarray as xr

from stochhydro._jit import inline, jit
from stochhydro._types import Floats, Integers
from stochhydro.errors import StochhydroError, strict_options
from stochhydro.risk._balance import balanced, year_numbers
from stochhydro.risk._flows import Flow, Flows, Level, as_flows, watched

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
    flow: Flow,
    demand: Level,
    capacity: float | xr.DataArray,
    *,
    initial: float | xr.DataArray | None = None,
) -> pd.DataFrame | xr.Dataset:
    """The `storage` at each step's end, and its mean `release`, `shortfall` and `spill`.

    `capacity`, `initial` (full by default) and the storage are in flow times days; the rest are
    flows. Everything is NaN from a series' first gap on.
    """
    flows = as_flows(flow)
    days = flows.days
    found = balanced(
        flows,
        lambda rows, drafts, volume, start: list(_traces(rows, drafts, volume, start, days)),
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
    flow: Flow,
    demand: Level,
    capacity: float | xr.DataArray,
    *,
    initial: float | xr.DataArray | None = None,
) -> pd.Series | xr.Dataset:
    """How well `simulate_reservoir` meets the demand in each series, as shares from 0 to 1.

    `reliability`, `annual_reliability` and `volumetric_reliability` are the shares of the steps,
    the years and the water that are supplied in full. `resilience` is the number of failures over
    the number of failing steps. `vulnerability` is the mean over the failures of their worst step's
    shortfall, as a share of its demand. `attrs["note"]` says why a measure can be NaN.
    """
    flows = as_flows(flow)
    days, year = flows.days, year_numbers(flows)
    found = balanced(
        flows,
        lambda rows, drafts, volume, start: list(
            _measures(rows, drafts, volume, start, days, year)
        ),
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
    flows: Flows,
    demand: Level,
    capacity: float | xr.DataArray,
    initial: float | xr.DataArray | None,
) -> tuple[xr.DataArray, xr.DataArray, xr.DataArray]:
    """The demand, the capacity and the drawdown at the start."""
    volume = flows.amount("capacity", capacity, steady=True)
    start = volume if initial is None else flows.amount("initial", initial, steady=True)

    def check(drawdown: xr.DataArray) -> None:
        if (drawdown < 0).any():
            raise StochhydroError(
                f"initial is {-float(drawdown.min()):g} above the capacity. Give the volume in "
                "store, in flow times days as the capacity is."
            )

    return flows.amount("demand", demand), volume, watched(volume - start, check)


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
def _traces(flow: Floats, demand: Floats, capacity: Floats, start: Floats, days: Floats) -> Floats:
    traces = np.empty((4, len(flow), len(days)))
    for row in range(len(flow)):
        volume, drawdown = capacity[row, 0], start[row, 0]
        for t in range(len(days)):
            if np.isnan(flow[row, t]):
                traces[:, row, t:] = np.nan
                break
            draft = demand[row, t]
            drawdown, shortfall, spill = _operate(drawdown, flow[row, t], draft, volume, days[t])
            traces[0, row, t], traces[1, row, t] = volume - drawdown, draft - shortfall
            traces[2, row, t], traces[3, row, t] = shortfall, spill
    return traces


@jit
def _measures(
    flow: Floats, demand: Floats, capacity: Floats, start: Floats, days: Floats, year: Integers
) -> Floats:
    measures = np.full((5, len(flow)), np.nan)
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
                steps, failures = steps + 1, failures + (worst == 0)
                years, last_year = years + (year[t] != last_year), year[t]
                worst = max(worst, shortfall / draft)
            else:
                all_worst, worst = all_worst + worst, 0.0
        else:
            measures[0, row], measures[1, row] = 1 - steps / len(days), 1 - years / (year[-1] + 1)
            measures[2, row], measures[3, row] = 1 - lacking / wanted, failures / steps
            measures[4, row] = (all_worst + worst) / failures
    return measures
