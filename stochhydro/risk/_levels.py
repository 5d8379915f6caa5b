"""Thresholds, demands and volumes, lined up with the flows and in their unit."""

from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from stochhydro.errors import StochhydroError, warn
from stochhydro.records.quantities import Kind, classify, is_written, parse_quantity
from stochhydro.records.series import own_attrs, regular
from stochhydro.risk._flows import Flows
from stochhydro.risk._kernels import watched

Level: TypeAlias = float | str | ArrayLike | xr.DataArray
Volume: TypeAlias = float | str | xr.DataArray

_SEASONS = {12: "month", 365: "dayofyear", 366: "dayofyear"}


def as_level(flows: Flows, name: str, value: Level, kind: Kind | None = "flow") -> xr.DataArray:
    """A threshold or demand that broadcasts against the values.

    It is a number, one for each month or day of the year from January on, a Series on the same
    dates, or a DataArray, which may have a `month` or `dayofyear` dimension in place of `time`.
    A unit, in text or in `attrs`, is converted to the flow's. With no `kind` it is a pure number.
    """
    units = ""
    if kind is not None:
        value, units = _without_unit(flows, name, value, kind)
    if isinstance(value, pd.Series) and isinstance(value.index, pd.DatetimeIndex | pd.PeriodIndex):
        dated = regular(value, name)
        value = xr.DataArray(dated.reindex(pd.DatetimeIndex(flows.dates)).to_numpy(), dims="time")
    if not isinstance(value, xr.DataArray):
        value = _plain_level(name, value)
    for dim in {"month", "dayofyear"} & (set(value.dims) - set(flows.array.dims)):
        value = _through_the_year(flows, name, value, dim)
    try:
        xr.align(flows.array, value, join="exact", copy=False)
    except ValueError as error:
        raise StochhydroError(
            f"{name} does not line up with the flow ({error}). Give it the flow's coordinates."
        ) from error

    def check(part: xr.DataArray) -> None:
        lacking = ~np.isfinite(part)
        # A gauge that is shut each winter has no threshold then, and needs none.
        if lacking.any() and (lacking & flows.array.notnull()).any():
            raise StochhydroError(f"{name} is missing or infinite somewhere. Give finite numbers.")

    level = value.astype(float).reset_coords(drop=True)
    return watched((level * flows.factor(name, units)).drop_attrs() if units else level, check)


def as_amount(
    flows: Flows, name: str, value: Level, kind: Kind | None = "flow", *, steady: bool = False
) -> xr.DataArray:
    """A level that cannot be negative; a `steady` one cannot change with time either."""
    level = as_level(flows, name, value, kind)
    if steady and "time" in level.dims:
        raise StochhydroError(
            f"{name} changes with time. Give one number, or a DataArray of alternatives."
        )

    def check(part: xr.DataArray) -> None:
        if (part < 0).any():
            given = value if isinstance(value, str) else f"{float(part.min()):g}"
            raise StochhydroError(f"{name} is {given}. Give at least 0.")

    return watched(level, check)


def given_units(flows: Flows, name: str, value: Level, kind: Kind) -> str:
    """The unit in which a level was given; empty if that is the flow's own, or that times days."""
    return _without_unit(flows, name, value, kind, quiet=True)[1]


def asked_units(flows: Flows, units: str | None, kind: Kind) -> tuple[float | xr.DataArray, str]:
    """The unit of an answer: what one of it is in the flow's terms, and its name."""
    if not units or units == flows.volume_units:
        return 1.0, flows.units if kind == "flow" else flows.volume_units
    found, name = classify(str(units))
    if found != kind:
        examples = '"m3/s", "ML/d" or "MGD"' if kind == "flow" else '"GL", "hm3" or "acre-feet"'
        raise StochhydroError(f"units is {units!r}. Give the unit of a {kind}, such as {examples}.")
    return flows.factor("The answer", name), name


def _without_unit(
    flows: Flows, name: str, value: Any, kind: Kind, *, quiet: bool = False
) -> tuple[Any, str]:
    if isinstance(value, pd.Series | xr.DataArray) and value.dtype.kind not in "OU":
        return value, _labelled_units(flows, name, value, kind, quiet)
    if is_written(value) and not np.ndim(getattr(value, "magnitude", 0)):
        return parse_quantity(name, value, kind)
    items = list(value) if isinstance(value, list | tuple) or is_written(value) else []
    if not any(map(is_written, items)):
        return value, ""
    numbers, units = zip(*(parse_quantity(name, item, kind) for item in items), strict=True)
    if len(used := {unit for unit, number in zip(units, numbers, strict=True) if number}) > 1:
        raise StochhydroError(f"{name} mixes units. Give all its values in one.")
    return list(numbers), "".join(used)


def _labelled_units(
    flows: Flows, name: str, value: pd.Series | xr.DataArray, kind: Kind, quiet: bool
) -> str:
    label = str(
        (own_attrs(value) if isinstance(value, pd.Series) else value.attrs).get("units", "")
    )
    found, units = classify(label)
    if flows.units and found == kind == "volume" and label != flows.volume_units:
        return units
    # Arithmetic keeps a label: a capacity made as 200 times the mean flow still names a flow.
    if not flows.units or units.removesuffix(" x days") in ("", "1", flows.units, flows.rate_units):
        return ""
    if found is None or classify(flows.units)[0] is None:
        if not quiet:
            warn(
                f"{name} is in {label} and the flow in {flows.units}, which cannot be converted, "
                f'so it is used as it stands. Convert it, or remove its attrs["units"].'
            )
        return ""
    if found == kind:
        return units
    if found == "volume" and flows.step and not units.endswith(" x days"):
        return flows.per_step(units)
    raise StochhydroError(
        f"{name} is in {label}, which is a {found}, and the flow in {flows.units}. Give a {kind}, "
        'or correct its attrs["units"].'
    )


def _plain_level(name: str, value: Any) -> xr.DataArray:
    numbers = np.asarray(value)
    if numbers.dtype.kind in "iuf" and numbers.ndim == 0:
        return xr.DataArray(numbers)
    if numbers.dtype.kind in "iuf" and numbers.ndim == 1 and len(numbers) in _SEASONS:
        labels = list(value.index) if isinstance(value, pd.Series) else []
        if sorted(labels, key=str) == sorted(range(1, len(numbers) + 1), key=str):
            numbers = value.sort_index().to_numpy()
        return xr.DataArray(numbers, dims=_SEASONS[len(numbers)])
    raise StochhydroError(
        f"{name} is {value!r:.60}. Give a number, twelve numbers from January on (not for "
        "annual flows), 365 or 366 for daily flows, or a Series or DataArray on the flow's "
        "dates."
    )


def _through_the_year(flows: Flows, name: str, value: xr.DataArray, dim: str) -> xr.DataArray:
    count = value.sizes[dim]
    if _SEASONS.get(count) != dim or flows.step == "year" or (count > 12 and flows.step != "day"):
        raise StochhydroError(
            f"{name} has {count} values through the year, which do not fit these flows. Give "
            "a number, twelve numbers from January on (not for annual flows), or 365 or 366 "
            "for daily flows."
        )
    place = flows.months if count == 12 else flows.days_of_year(count)
    ordered = value.sortby(dim).drop_vars(dim) if dim in value.coords else value
    return ordered.isel({dim: xr.DataArray(place, dims="time")})
