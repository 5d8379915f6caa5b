"""Flow in any unit as a depth of runoff."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from stochhydro._types import Floats
from stochhydro.errors import StochhydroError
from stochhydro.records.calendar import Dates, step_days
from stochhydro.records.series import name_of
from stochhydro.records.units import cubic_metres_per_day, parse_unit

_MONTH = 365.25 / 12
# Gauges and grids miss up to half of a mountain's snow, so runoff can exceed the measured rain.
_MOST_RUNOFF_RATIO, _LEAST_RUNOFF_RATIO = 2.5, 0.002


class Depth(NamedTuple):
    """The record's mean in mm a month, whether that is only a guess, and any cause for doubt."""

    mean: float
    guessed: bool
    doubts: tuple[str, ...] = ()


def month_lengths(units: str, dates: Dates) -> Floats:
    """What turns a flow into its month's total, in average months: 1 unless the unit is a rate."""
    unit = parse_unit(units)
    if unit is None or unit.time in ("", "month"):
        return np.ones(len(dates))
    return step_days(dates[0], len(dates), "month") / _MONTH


def square_kilometres(units: str, flow_per_mm: float) -> float | None:
    """The area on which 1 mm a month gives this flow; None if the unit is no known volume."""
    volume = cubic_metres_per_day(units)
    return None if volume is None else volume * flow_per_mm * _MONTH / 1000


def mean_depth(record: pd.Series, precip: float, pet: float) -> Depth:
    """From the record's unit and area, or else from Budyko's curve for this mean weather."""
    place, units, area = name_of(record), record.attrs["units"], record.attrs.get("area")
    unit = parse_unit(units)
    if unit is not None and unit.is_depth:
        area = 1.0
    volume = cubic_metres_per_day(units, area)
    if volume is None or area is None:
        # Turc and Mezentsev's form of the curve
        return Depth(precip - precip * pet / float(np.hypot(precip, pet)), guessed=True)
    mean = float(record.mean()) * volume * _MONTH / (1000 * area)
    over = "" if unit and unit.is_depth else f" over {area:g} km²"
    found = (
        f"the flow in {units}{over} comes to {12 * mean:,.4g} mm a year, and the precipitation to "
        f"{12 * precip:,.0f}"
    )
    fix = "Check the flow's unit, the area in km², and that the precipitation is in mm."
    if mean > _MOST_RUNOFF_RATIO * precip:
        raise StochhydroError(f"{place}: there is far more runoff than rain: {found}. {fix}")
    if mean > precip:
        doubt = (
            f"There is more runoff than rain: {found}. The fit makes up for it with "
            f"precipitation_factor and runoff_factor, as suits snow that gauges miss. {fix}"
        )
        return Depth(mean, False, (doubt,))
    if mean < _LEAST_RUNOFF_RATIO * precip:
        return Depth(mean, False, (f"Hardly any rain runs off: {found}. {fix}",))
    return Depth(mean, False)
