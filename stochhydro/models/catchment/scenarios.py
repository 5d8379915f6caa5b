"""Changes to the climate and the catchment: checking them, and applying them to weather."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from stochhydro._types import Floats
from stochhydro.errors import StochhydroError, real_number, suggest
from stochhydro.models.catchment.evaporation import warmed
from stochhydro.models.catchment.forcing import Site, Weather

Scenario = Mapping[str, float | Sequence[float]]

BASELINE = "baseline"
_LARGEST_FACTOR, _MOST_WARMING = 5, 20
# A mean temperature is far outside the record when it passes the most extreme year by this much.
_FURTHER_DEGREES, _MOST_VARIABILITY = 2.0, 2.0
# Wider swings leave a dry year at least this share of its precipitation.
_LEAST_LEFT = 0.05


class Change(NamedTuple):
    """Each by calendar month. `warming` is in °C, and the others are factors."""

    precipitation: Floats
    warming: Floats
    variability: Floats
    evaporation: Floats
    runoff: Floats


def checked(scenario: object, site: Site | None, place: str = "scenario") -> Change:
    """`scenario` as a `Change`, which leaves alone what it does not name.

    Before a fit there is no `site`, and only the form is checked.
    """
    if not isinstance(scenario, Mapping):
        raise StochhydroError(
            f"{place} is {scenario!r}. Give changes by name, such as "
            '{"precipitation": 0.9, "warming": 2}.'
        )
    for name in scenario:
        if name not in Change._fields:
            raise StochhydroError(
                f'{place}: there is no change "{name}". {suggest(name, Change._fields)}'
            )
    change = Change(
        *(
            _by_month(name, scenario.get(name, int(name != "warming")), place)
            for name in Change._fields
        )
    )
    if change.warming.any() and site is not None and "temp" not in site.climate:
        raise StochhydroError(
            f"{place}: warming has no way to act, as the weather that was fitted has no "
            'temperature. Fit again with a column "temp", or give a factor on evaporation in its '
            'place, such as {"evaporation": 1.08}.'
        )
    return change


def named(scenarios: object, site: Site | None) -> dict[str, Change]:
    """The baseline's `Change`, and that of each scenario by its name."""
    if not isinstance(scenarios, Mapping) or BASELINE in scenarios:
        raise StochhydroError(
            f'scenarios is {scenarios!r}. Give each a name other than "{BASELINE}", as in '
            '{"drier": {"precipitation": 0.9, "warming": 2}}.'
        )
    changes = {str(name): checked(x, site, f'scenario "{name}"') for name, x in scenarios.items()}
    return {BASELINE: checked({}, site)} | changes


def _by_month(name: str, given: object, place: str) -> Floats:
    values = list(given) if isinstance(given, Iterable) and np.ndim(given) == 1 else [given]  # type: ignore[arg-type]
    if len(values) not in (1, 12):
        raise StochhydroError(
            f"{place}: {name} has {len(values)} values. Give one, or twelve from January on."
        )
    bounds = (-_MOST_WARMING, _MOST_WARMING) if name == "warming" else ()
    numbers = np.array([real_number(f"{place}: {name}", value, *bounds) for value in values])
    if not bounds and not (0 <= numbers.min() <= numbers.max() <= _LARGEST_FACTOR):
        raise StochhydroError(
            f"{place}: {name} is {given!r}. Give a factor from 0 to {_LARGEST_FACTOR}, such as 0.9 "
            "for 10% less."
        )
    return np.resize(numbers, 12)


def applied(change: Change, weather: Weather, usual: Floats, site: Site) -> Weather:
    """Members' `weather` under this change. `usual` has each one's mean precipitation by month."""
    precip, temp, pet, first_month = weather
    month = (first_month + np.arange(precip.shape[1])) % 12
    if (change.variability != 1).any():
        precip = precip * _wider_swings(precip, usual, month, change.variability[month])
    if change.warming.any():
        pet = warmed(pet, temp, change.warming[month]) if pet.size else pet
        temp = temp + change.warming[month]
    changed = site.with_evaporation(
        Weather(precip * change.precipitation[month], temp, pet, first_month)
    )
    return changed._replace(pet=changed.pet * change.evaporation[month])


def _wider_swings(precip: Floats, usual: Floats, month: np.ndarray, factor: Floats) -> Floats:
    """What multiplies each year's departure from its mean by `factor`, and so keeps the mean.

    Years begin in the driest season, so that a wet season lies within one.
    """
    mean = usual.mean(axis=0)
    driest = np.argmin(np.roll(mean, 1) + mean + np.roll(mean, -1))
    begins = month == driest
    begins[0] = True
    starts, year = np.flatnonzero(begins), np.cumsum(begins) - 1
    totals, means = (np.add.reduceat(x, starts, axis=1)[:, year] for x in (precip, usual[:, month]))
    widened = means + factor * (totals - means)
    ratio = np.divide(widened, totals, np.ones_like(totals), where=totals > 0)
    return np.asarray(np.maximum(ratio, _LEAST_LEFT))


def beyond_record(site: Site, changes: Iterable[Change]) -> str:
    """In what ways any of these changes leaves the weather that was fitted; empty if in none."""
    normals, changes = site.normals, list(changes)
    means = {"precip": [np.mean(normals["precip"] * x.precipitation) for x in changes]}
    if "temp" in normals:
        means["temp"] = [np.mean(normals["temp"] + x.warming) for x in changes]
    found = [outside(site, pd.DataFrame(means))]
    if max(x.variability.max() for x in changes) > _MOST_VARIABILITY:
        found.append("swings between years more than twice those that were fitted")
    return ", and ".join(filter(None, found))


def outside(site: Site, means: pd.DataFrame) -> str:
    """The same for rows of mean monthly weather, which are held against the fitted years'."""
    years, found = site.climate.rolling(12).mean(), []
    for name, factor, unit, slack in (
        ("precip", 12, "mm a year", 0),
        ("temp", 1, "°C", _FURTHER_DEGREES),
    ):
        if name in means:
            low, high, values = (
                factor * years[name].min(),
                factor * years[name].max(),
                factor * means[name],
            )
            far = [x for x in (values.min(), values.max()) if not low - slack <= x <= high + slack]
            digits = 0 if name == "precip" else 1
            found += [
                f"a mean of {x:,.{digits}f} {unit}, where the years that were fitted had "
                f"{low:,.{digits}f} to {high:,.{digits}f}"
                for x in dict.fromkeys(far)
            ]
    return ", and ".join(found)
