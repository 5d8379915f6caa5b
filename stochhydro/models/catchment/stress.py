"""A stress test's grid of climates, and the estimate of a measure over it."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from stochhydro.errors import StochhydroError, real_number
from stochhydro.models.catchment.forcing import Site
from stochhydro.models.catchment.scenarios import Change, checked
from stochhydro.risk.estimates import Estimate, average, probability

PRECIPITATION = (0.7, 0.8, 0.9, 1.0, 1.1, 1.2, 1.3)
WARMING = (0.0, 1.0, 2.0, 3.0, 4.0)


class Grid(NamedTuple):
    """`changes` has a row for each factor on precipitation."""

    precipitation: list[float]
    warming: list[float]
    changes: list[list[Change]]


def grid(site: Site, precipitation: object, warming: object, scenario: object) -> Grid:
    """The checked climates of a stress test."""
    if warming is None:
        warming = WARMING if "temp" in site.climate else 0
    factors, degrees = _axis("precipitation", precipitation), _axis("warming", warming)
    others = {} if scenario is None else scenario
    checked(others, site)
    assert isinstance(others, Mapping)
    if both := [name for name in ("precipitation", "warming") if name in others]:
        raise StochhydroError(
            f"scenario: {both[0]} is an axis of the stress test. Give it as {both[0]}=[...]."
        )
    changes = [
        [
            checked({**others, "precipitation": x, "warming": y}, site, "stress_test")
            for y in degrees
        ]
        for x in factors
    ]
    return Grid(factors, degrees, changes)


def estimate(
    measure: Callable[[xr.DataArray], Any],
    rows: Iterable[list[xr.DataArray]],
    grid: Grid,
    level: float,
) -> Estimate:
    """Measure each row of ensembles as it is made, so that only one row is ever in memory."""
    real_number("level", level, 0, 1)
    if not callable(measure):
        raise StochhydroError(
            f"measure is {measure!r}. Give a function of the flows, such as "
            'lambda flow: flow.mean("time").'
        )
    measured = [[_per_member(measure, flow) for flow in row] for row in rows]
    axes = {"precipitation": grid.precipitation, "warming": grid.warming}
    values = xr.concat(
        [xr.concat(row, "warming") for row in measured], "precipitation"
    ).assign_coords(axes)
    return (probability if values.dtype == bool else average)(values, level=level)


def _axis(name: str, given: object) -> list[float]:
    listed = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    values = [real_number(f"stress_test: {name}", value) for value in listed]
    if not values or len(set(values)) < len(values):
        raise StochhydroError(
            f"stress_test: {name} is {values}. Give different values, one at least."
        )
    return values


def _per_member(measure: Callable[[xr.DataArray], Any], flow: xr.DataArray) -> xr.DataArray:
    values, members = measure(flow), flow.sizes["member"]
    if not isinstance(values, xr.DataArray) and np.shape(values) == (members,):
        values = xr.DataArray(np.asarray(values), dims="member")
    if (
        not isinstance(values, xr.DataArray)
        or values.sizes.get("member") != members
        or "time" in values.dims
    ):
        found = dict(values.sizes) if isinstance(values, xr.DataArray) else type(values).__name__
        raise StochhydroError(
            f"measure gave {found}, not a value for each of the {members} members. Reduce time "
            'alone, as in lambda flow: flow.mean("time").'
        )
    return values.assign_coords(member=flow["member"], draw=flow["draw"])
