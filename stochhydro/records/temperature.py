"""Air temperatures in °C."""

import re

import pandas as pd

from stochhydro.errors import StochhydroError
from stochhydro.records.calendar import label

_COLDEST, _HOTTEST, _KELVIN = -60.0, 42.0, 200.0


def in_celsius(record: pd.Series, units: str, notes: list[str]) -> pd.Series:
    """Converted if `units` name Kelvin or Fahrenheit, which is then added to `notes`."""
    scale = re.sub(r"deg(rees?)?|[\W_]", "", units.casefold())
    if scale not in ("k", "kelvin", "f", "fahrenheit"):
        return record
    notes.append(f"Converted the temperature from {units} to °C.")
    return record - 273.15 if scale[0] == "k" else (record - 32) / 1.8


def check_temperature(temp: pd.Series, place: str) -> None:
    """Refuse monthly means that cannot be in °C."""
    if temp.min() > _KELVIN:
        unit, fix = "Kelvin", "Subtract 273.15"
    elif temp.max() > _HOTTEST:
        unit, fix = "Fahrenheit", "Take (temp - 32) / 1.8, or correct that month"
    elif (cold := temp[temp < _COLDEST]).size:
        raise StochhydroError(
            f"{place}, at {label(cold.index.to_numpy()[0], 'day')}: the temperature is below "
            f"{_COLDEST:g} °C ({cold.size} in all). Correct it, or cut the weather to a period "
            "without one."
        )
    else:
        return
    raise StochhydroError(
        f"{place}: the mean temperature of {label(temp.idxmax().to_numpy(), 'month')} is "
        f"{temp.max():.4g}, which looks like {unit}. {fix}: the model needs °C."
    )
