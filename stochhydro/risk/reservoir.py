"""A reservoir under the standard operating rule.

Each step it releases the demand if the inflow and the store allow, and otherwise all that it has.
What it cannot hold spills. A negative inflow is a loss, which stops when the reservoir is empty.
"""

import re
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

from stochhydro._jit import inline, jit
from stochhydro._types import Floats, Integers
from stochhydro.errors import StochhydroError, strict_options
from stochhydro.risk._balance import ROUNDING, as_traces, balanced, step_weights, year_numbers
from stochhydro.risk._flows import Flow, Flows, as_flows
from stochhydro.risk._kernels import watched
from stochhydro.risk._levels import Level, Volume, as_amount

_PERCENT = re.compile(r"\s*(\d+\.?\d*)\s*%\s*")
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

    The storage is in the unit of `capacity`, and the rest in that of `demand`; for bare numbers
    these are flow times days and the flow's. The reservoir starts full, or holding `initial`.
    Everything is NaN from a series' first gap on. `Reservoir` adds losses and operating rules.

    Parameters
    ----------
    flow : Series or DataArray
        A record, or an ensemble with `time`, in any unit of flow.
    demand : float, str or array_like
        A flow, bare in the unit of the flows or as "300 ML/d"; or twelve from January on.
    capacity : float or str
        A volume, as "600 GL", or bare in the unit of the flows times days.
    initial : float or str, optional
        The volume at the start, written as the capacity is; by default full.

    Returns
    -------
    DataFrame or Dataset
        A value of each for every step.

    References
    ----------
    Behaviour analysis, as in McMahon and Adeloye (2005).

    Examples
    --------
    >>> import pandas as pd
    >>> import stochhydro as sh
    >>> flow = pd.Series([5.0, 1, 2, 6, 1, 9], pd.date_range("2001", periods=6))
    >>> sh.risk.simulate_reservoir(flow, 3, 2)["storage"].tolist()
    [2.0, 0.0, 0.0, 2.0, 0.0, 2.0]
    """
    flows = as_flows(flow)
    return as_traces(flows, standard_traces(flows, demand, capacity, initial), demand, capacity)


def standard_traces(
    flows: Flows, demand: Level, capacity: Volume, initial: Volume | None
) -> xr.Dataset:
    """`simulate_reservoir` in the flow's own units."""
    return balanced(
        flows,
        partial(_traces, days=step_weights(flows, capacity)),
        *_checked(flows, demand, capacity, initial),
        lasting=initial is None,
        along=dict.fromkeys(_TRACES, "time"),
    )


@strict_options
def reservoir_performance(
    flow: Flow, demand: Level, capacity: Volume, *, initial: Volume | None = None
) -> pd.Series | xr.Dataset:
    """How well `simulate_reservoir` meets the demand in each series, as shares from 0 to 1.

    `reliability`, `annual_reliability` and `volumetric_reliability` are the shares of the steps,
    the years and the water that are supplied in full. `resilience` is the number of failures over
    the number of failing steps. `vulnerability` is the mean over the failures of their worst step's
    shortfall, as a share of its demand. `attrs["note"]` says why a measure can be NaN.

    Parameters
    ----------
    flow : Series or DataArray
        A record, or an ensemble with `time`, in any unit of flow.
    demand : float, str or array_like
        A flow, bare in the unit of the flows or as "300 ML/d"; or twelve from January on.
    capacity : float or str
        A volume, as "600 GL", or bare in the unit of the flows times days.
    initial : float or str, optional
        The volume at the start, written as the capacity is; by default full.

    Returns
    -------
    Series or Dataset
        The five measures, for each series.

    References
    ----------
    The measures are those of Hashimoto, Stedinger and Loucks (1982).

    Examples
    --------
    >>> import pandas as pd
    >>> import stochhydro as sh
    >>> flow = pd.Series([5.0, 1, 2, 6, 1, 9], pd.date_range("2001", periods=6))
    >>> round(float(sh.risk.reservoir_performance(flow, 3, 2)["reliability"]), 3)
    0.833
    """
    flows = as_flows(flow)
    found = balanced(
        flows,
        partial(_measures, days=step_weights(flows, capacity), year=year_numbers(flows)),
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
    volume = as_amount(flows, "capacity", capacity, "volume", steady=True)
    return as_amount(flows, "demand", demand), volume, first_drawdown(flows, volume, initial)


def first_drawdown(flows: Flows, capacity: xr.DataArray, initial: Volume | None) -> xr.DataArray:
    """How far below its capacity the reservoir starts."""
    if initial is None:
        return 0 * capacity
    if isinstance(initial, str) and (share := _PERCENT.fullmatch(initial)):
        drawdown = capacity * (1 - float(share[1]) / 100)
    else:
        drawdown = capacity - as_amount(flows, "initial", initial, "volume", steady=True)

    def check(part: xr.DataArray) -> None:
        if (part < 0).any():
            excess = initial if isinstance(initial, str) else f"{-float(part.min()):g}"
            raise StochhydroError(
                f"initial is {excess}{',' if isinstance(initial, str) else ''} above the capacity. "
                "Give the volume in store, with its unit or in flow times days."
            )

    # The same volume in two units may differ in its last digit.
    return watched(drawdown.where(abs(drawdown) > 1e-14 * capacity, 0.0), check)


@inline
def _operate(
    drawdown: float, flow: float, demand: float, capacity: float, days: float
) -> tuple[float, float, float]:
    """The drawdown after a step, and its shortfall and spill as flows."""
    wanted = drawdown + (demand - flow) * days
    lacking = wanted - capacity
    shortfall = min(lacking / days, demand) if lacking > ROUNDING * capacity else 0.0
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
