"""A reservoir's options: checked when it is made, and put in the terms of a series when it runs."""

from collections.abc import Iterator, Mapping
from numbers import Real
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from stochhydro._types import Floats
from stochhydro.errors import StochhydroError, warn
from stochhydro.records.quantities import (
    Quantity,
    as_area,
    as_depth,
    factor,
    is_written,
    parse_quantity,
)
from stochhydro.risk._balance import step_weights
from stochhydro.risk._flows import Flows, year_days
from stochhydro.risk._operation import Rules, knot_powers

if TYPE_CHECKING:
    from stochhydro.risk.planning import Reservoir

Trigger: TypeAlias = float | tuple[float, ...]
FAILURE = 0.0  # stands among the triggers for a demand that is not met
_MEAN_DEPTHS = (0.2, 500)  # m: those of real reservoirs and lakes
_LEAST_EVAPORATION = 10  # mm a year; a smaller bare number is more likely in metres


class Frozen(Mapping[Any, Any]):
    """A mapping that cannot change. Unlike a MappingProxyType, it can be sent to Dask's workers."""

    def __init__(self, items: Any) -> None:
        self._items = dict(items)

    def __getitem__(self, key: Any) -> Any:
        return self._items[key]

    def __iter__(self) -> Iterator[Any]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)

    def __hash__(self) -> int:
        return hash(frozenset(self._items.items()))

    def __repr__(self) -> str:
        return repr(self._items)


def own_copy(value: Any) -> Any:
    """A value that its caller can no longer change."""
    if isinstance(value, pd.Series | xr.DataArray):
        return value.copy(deep=True)
    if isinstance(value, np.ndarray):
        value = value.tolist()
    return tuple(value) if isinstance(value, list) else value


def checked_volume(name: str, value: object) -> Quantity:
    volume = parse_quantity(name, value, "volume")
    if volume.value < 0:
        raise StochhydroError(f"{name} is {volume}. Give at least 0.")
    return volume


def volume_ratio(one: Quantity, other: Quantity) -> float:
    """One volume over another; NaN where only a record can tell, as for a bare number."""
    if one.value == 0 or other.value == 0:
        return np.inf if one.value else 0.0
    if one.units == other.units:
        return one.value / other.value
    try:
        size, unit = (factor("", x.units, "m3/s") if x.units else np.nan for x in (one, other))
    except StochhydroError:
        return np.nan
    return one.value * size / (other.value * unit)


def checked_stages(restrictions: object) -> Frozen:
    """The saving of each trigger, from the highest trigger down."""
    if not isinstance(restrictions, Mapping):
        raise StochhydroError(
            f"restrictions is {restrictions!r:.60}. Give each trigger with the share of the demand "
            "that is saved below it, as in {0.6: 0.05, 0.4: 0.2}."
        )
    stages = [(_trigger(x), _share("A saving in restrictions", y)) for x, y in restrictions.items()]
    stages.sort(key=lambda stage: -np.mean(stage[0]))
    for (upper, less), (lower, more) in zip(stages, stages[1:], strict=False):  # noqa: RUF007
        crossing = np.broadcast_to(np.greater(lower, upper), 12)
        if crossing.any() or label(upper) == label(lower):
            raise StochhydroError(
                f"The triggers in restrictions are out of order in month {crossing.argmax() + 1}. "
                "Keep each stage's trigger below that of the stage before it, all year."
            )
        if more < less:
            raise StochhydroError(
                f"The triggers in restrictions are out of order: below {label(lower):g} the saving "
                f"is {more:g}, less than the {less:g} below {label(upper):g}. Give each stage its "
                "whole saving, which grows as the storage falls, as in {0.6: 0.05, 0.4: 0.2}."
            )
    return Frozen(stages)


def label(trigger: Trigger) -> float:
    """What tables call a stage: its trigger, or the mean of its twelve to three decimals."""
    return round(float(np.mean(trigger)), 3) if isinstance(trigger, tuple) else trigger


def depths(evaporation: Any) -> float | Floats:
    """The mm of a year, or of each month."""
    if is_written(evaporation) or not np.ndim(evaporation):
        return as_depth("evaporation", evaporation, "yr")
    if isinstance(evaporation, pd.Series) and set(evaporation.index) == set(range(1, 13)):
        evaporation = evaporation.sort_index()
    if np.shape(evaporation) != (12,):
        raise StochhydroError(
            f"evaporation has {np.size(evaporation)} values. Give the net depth of a year in mm, "
            "or those of the twelve months from January on."
        )
    return np.array([as_depth("evaporation", x, "month") for x in np.array(evaporation, object)])


def area_rows(lake: "Reservoir") -> list[tuple[Quantity, float]]:
    """Each storage with its area in km². A power law has the full reservoir's alone."""
    if isinstance(lake.area, Mapping):
        rows = [(checked_volume("A storage in area", x), y) for x, y in lake.area.items()]
    else:
        rows = [(checked_volume("capacity", lake.capacity), 0 if lake.area is None else lake.area)]
    found = [(volume, as_area("area", area)) for volume, area in rows]
    if not found or min(area for _, area in found) < 0:
        raise StochhydroError(
            f'area is {lake.area!r:.60}. Give the area when full, as "35 km2", or a table from '
            'storage to area, as {"100 GL": "12 km2", "600 GL": "35 km2"}.'
        )
    return found


def check_sizes(lake: "Reservoir", dead: float, table: Floats) -> None:
    """Check the dead storage and the table's storages, as shares of the capacity; NaN passes."""
    if dead >= 1:
        raise StochhydroError(
            f"dead_storage is {lake.dead_storage}, which is not below the capacity of "
            f"{lake.capacity}. The capacity is the whole volume, with the dead storage in it; "
            "check both units."
        )
    if not isinstance(lake.area, Mapping) or np.isnan(table).any():
        return
    order, areas = np.argsort(table), np.array([area for _, area in area_rows(lake)])
    if (np.diff(table[order]) == 0).any() or (np.diff(areas[order]) < 0).any():
        raise StochhydroError(
            "The table in area repeats a storage, or shrinks as the storage grows. Give each "
            "storage once, as the key of its area."
        )
    if table.max() < 1 - 1e-9:
        raise StochhydroError(
            f"The table in area ends at {list(lake.area)[order[-1]]}, below the capacity of "
            f"{lake.capacity}. Add a row for the full reservoir."
        )


def warn_of_slips(lake: "Reservoir", dead: float) -> None:
    """Options that can be run, but are seldom meant. `dead` is a share of the capacity."""
    cubic_metres = volume_ratio(checked_volume("capacity", lake.capacity), Quantity(1, "m3"))
    if lake.area is not None and not isinstance(lake.area, Mapping):
        surface, (shallowest, deepest) = 1e6 * as_area("area", lake.area), _MEAN_DEPTHS
        depth = cubic_metres / surface if surface else np.nan
        if 0 < depth < shallowest or depth > deepest:
            warn(
                f"A capacity of {lake.capacity} under an area of {lake.area} is {depth:.2g} m deep "
                'on average. Check both units: a bare area is in km², and "3500 ha" names its own.'
            )
    evaporation = np.ravel(np.array(lake.evaporation, object))
    if not any(map(is_written, evaporation)) and 0 < np.abs(evaporation).sum() < _LEAST_EVAPORATION:
        warn(
            f"evaporation comes to {evaporation.sum():g} mm a year, as bare numbers are in mm. "
            'Write the unit, as in "1400 mm" or "55 in".'
        )
    if idle := [label(x) for x in lake.restrictions if np.max(x) <= dead]:
        warn(
            f"The trigger {idle[0]:g} lies within the dead storage, which is {dead:.0%} of the "
            "capacity, so the supply fails before that stage starts. Give triggers as shares of "
            "the whole capacity, with the dead storage in it."
        )


def rules_for(lake: "Reservoir", flows: Flows) -> Rules:
    """The reservoir in the unit and on the steps of these flows."""

    def own(name: str, volume: Quantity) -> float:
        return volume.value * float(flows.factor(name, volume.units))

    days = step_weights(flows, lake.capacity)
    capacity = own("capacity", checked_volume("capacity", lake.capacity))
    dead = own("dead_storage", checked_volume("dead_storage", lake.dead_storage))
    rows = sorted((own("area", volume), area) for volume, area in area_rows(lake))
    if capacity:
        table = np.array([own("area", volume) for volume, _ in area_rows(lake)])
        check_sizes(lake, dead / capacity, table / capacity)
    if isinstance(lake.area, Mapping) and rows[0] >= (np.finfo(float).tiny, 0):
        rows.insert(0, (0.0, 0.0))  # an empty reservoir has no surface
    volumes, areas = np.array(rows).T.copy()
    if flows.step == "year" and any(np.ptp(trigger) for trigger in lake.restrictions):
        raise StochhydroError(
            "A trigger in restrictions varies by month, but the flows are annual. Give one share "
            "for the year's start, or monthly flows."
        )
    by_stage = [np.broadcast_to(trigger, 12) for trigger in lake.restrictions]
    triggers = np.reshape(by_stage, (-1, 12)).T.astype(float, order="C")
    return Rules(
        capacity=capacity,
        dead=dead,
        volumes=volumes,
        areas=areas,
        exponent=float(lake.area_exponent),
        powers=knot_powers(lake.area_exponent),
        losses=_evaporated(lake, flows) / days if capacity else np.zeros(len(days)),
        triggers=triggers,
        lifts=np.where(triggers > 0, np.minimum(triggers + lake.lift_margin, 1), 0),
        savings=np.array([0.0, *lake.restrictions.values()]),
        days=days,
        months=flows.months,
    )


def _evaporated(lake: "Reservoir", flows: Flows) -> Floats:
    """The volume that leaves a km² in each step."""
    depth, days = depths(lake.evaporation), flows.days
    if not np.any(depth):
        return np.zeros(len(days))
    if flows.step == "year":
        millimetres = np.full(len(days), np.sum(depth))
    elif isinstance(depth, float):
        millimetres = depth * days / year_days(flows.dates)
    else:
        millimetres = depth[flows.months] * days / pd.DatetimeIndex(flows.dates).days_in_month
    # A mm over a km² is a megalitre.
    return np.asarray(millimetres) * float(flows.factor("The evaporation", "ML"))


def _trigger(value: Any) -> Trigger:
    name = "A trigger in restrictions"
    if isinstance(value, tuple) and len(value) != 12:
        raise StochhydroError(
            f"{name} has {len(value)} values. Give one, or a tuple of twelve from January on."
        )
    trigger = (
        tuple(_share(name, x) for x in value) if isinstance(value, tuple) else _share(name, value)
    )
    if label(trigger) == FAILURE:
        raise StochhydroError(f"{name} is 0, so its stage never starts. Give a share above 0.")
    return trigger


def _share(name: str, value: object) -> float:
    if isinstance(value, Real) and not isinstance(value, bool) and 0 <= float(value) <= 1:
        return float(value)
    raise StochhydroError(f"{name} is {value!r}. Give a share from 0 to 1, such as 0.4 for 40%.")
