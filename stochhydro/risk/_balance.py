"""What every measure of a reservoir shares: its years, and warnings about gaps and the demand."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from stochhydro._types import Floats, Integers
from stochhydro.errors import warn
from stochhydro.records.calendar import date_range
from stochhydro.risk._flows import Flows
from stochhydro.risk._kernels import Axis, apply_kernel, some, watched
from stochhydro.risk._levels import Level, Volume, given_units

LARGEST_DAYS = 50 * 365.25  # of mean flow, in a capacity that can be believed
# A shortfall below this share of the capacity is rounding, as at exactly the firm yield.
ROUNDING = 1e-9


def balanced(
    flows: Flows,
    kernel: Callable[..., Sequence[Any]],
    demand: xr.DataArray,
    *levels: xr.DataArray,
    along: Mapping[str, Axis],
    lasting: bool = True,
    capacity: tuple[float, str] | None = None,
) -> xr.Dataset:
    """`apply_kernel`, with a warning for a gap and for a `lasting` demand above the mean flow.

    A `capacity`, as a volume and as it was given, is also held against the mean flow.
    """
    weights = flows.days / flows.days.sum()

    def with_means(rows: Floats, drafts: Floats, *rest: Floats) -> list[Any]:
        means = [row_means(values, weights) for values in (rows, drafts)]
        return [*kernel(rows, drafts, *rest), *means]

    def check(part: xr.Dataset) -> None:
        warn_of_gaps(part["mean_flow"].isnull())
        means = part[["mean_flow", "mean_demand"]].mean({"member"} & set(part.dims))
        flow, draft = (np.ravel(means[name]) for name in ("mean_flow", "mean_demand"))
        if capacity is not None:
            warn_of_size(flows, *capacity, float(part["mean_flow"].mean()))
        above = np.flatnonzero(draft > flow * (1 + 1e-9))
        if lasting and len(above):
            warn(
                f"The demand of {draft[above[0]]:.4g} is above the mean flow of "
                f"{flow[above[0]]:.4g}, so no reservoir meets it for long and the result depends "
                "on the series' length. Lower demand, and check that it is a flow in the "
                "series' unit."
            )

    axes = {**along, "mean_flow": None, "mean_demand": None}
    found = apply_kernel(flows, with_means, demand, *levels, **axes)
    return watched(found, check)[list(along)]


def row_means(values: Floats, weights: Floats) -> Floats:
    """Weighted; a level that all rows share is averaged once."""
    own = values[:1] if values.strides[0] == 0 else values
    return np.broadcast_to(np.einsum("ij,j->i", own, weights), len(values)).copy()


def warn_of_gaps(broken: xr.DataArray) -> None:
    """Give the reason for the NaN of each series that is marked."""
    if broken.any():
        warn(
            f"A gap in {some(broken)} leaves the reservoir's level unknown, so the result is NaN. "
            "Give a stretch with no gap, or an ensemble from a model fitted to the record."
        )


def warn_of_size(flows: Flows, capacity: float, given: str, mean_flow: float) -> None:
    """A capacity far from the river's size is most often in the wrong unit."""
    days = capacity / mean_flow if mean_flow > 0 else np.nan
    if 0 < days < 1 or days > LARGEST_DAYS:
        size = f"only {days:.2g} of a day's" if days < 1 else f"{days / 365.25:,.0f} years of"
        warn(
            f"The capacity of {given} holds {size} mean flow. Check its unit and the record's: "
            f'text such as "600 GL" names one, and a bare number is in {flows.volume_units}.'
        )


def step_weights(flows: Flows, capacity: Volume) -> Floats:
    """`unit_weights` for the unit of a capacity."""
    return unit_weights(flows, given_units(flows, "capacity", capacity, "volume"))


def unit_weights(flows: Flows, units: str | None) -> Floats:
    """What turns each step's flow into a volume. A plain volume conserves monthly totals."""
    return flows.plain_days if units and not units.endswith("days") else flows.days


def as_traces(
    flows: Flows, found: xr.Dataset, demand: Level, capacity: Volume
) -> pd.DataFrame | xr.Dataset:
    """A simulation as the caller gets it, in the units of the capacity and of the demand."""
    volume = given_units(flows, "capacity", capacity, "volume")
    rate = given_units(flows, "demand", demand, "flow")
    given = {str(name): volume if name == "storage" else rate for name in found}
    for name in filter(given.get, given):
        found[name] /= flows.factor(name, given[name])  # in place, as a copy takes as long again
    found = found.transpose(*flows.array.dims, ...)
    units = dict.fromkeys(given, rate or flows.units) | {"storage": volume or flows.volume_units}
    if flows.from_series and len(found.dims) == 1:
        table = flows.on_own_dates(found)
        table.attrs = {"units": units}
        return table
    return found.assign({name: found[name].assign_attrs(units=units[name]) for name in units})


def year_edges(flows: Flows) -> Integers:
    """The first step of each whole year from the series' start, and the one after the last."""
    dates = flows.dates
    into_month = dates[0] - dates[0].astype("datetime64[M]")
    starts = date_range(dates[0], year_numbers(flows)[-1] + 2, "year") + into_month
    end = dates[-1] + np.timedelta64(int(flows.days[-1]), "D")
    return np.searchsorted(dates, starts[starts <= end])


def year_numbers(flows: Flows) -> Integers:
    """Each step's year from 0. Years begin in the series' first month."""
    months = flows.dates.astype("datetime64[M]").astype(np.int64)
    years: Integers = (months - months[0]) // 12
    return years
