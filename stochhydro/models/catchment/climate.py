"""A user's table of weather, as checked months of `precip`, `temp` and `pet` in mm and °C."""

import os
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from stochhydro._files import PathLike
from stochhydro.errors import StochhydroError, warn
from stochhydro.records import as_record, read
from stochhydro.records.calendar import label
from stochhydro.records.roles.choosing import WEATHER
from stochhydro.records.roles.headings import unit_in, weather_in
from stochhydro.records.series import own_attrs, step_of
from stochhydro.records.temperature import check_temperature, in_celsius
from stochhydro.records.units import convert, parse_unit

WORDS = {"precip": "precipitation", "temp": "temperature", "pet": "potential evaporation"}
# Yearly totals in mm outside these are taken for another unit, unless the unit is stated.
LEAST_PRECIPITATION, _LEAST_EVAPORATION = 150.0, 100.0
_MOST = {"precip": 15_000.0, "pet": 4000.0}


def read_climate(path: PathLike, **options: Any) -> pd.DataFrame:
    """The weather columns of a file, as `climate=` takes them.

    They are told by their headings. Otherwise name them, as `precip="RR", temp="TM"`, and `pet=`.
    Any other option is one of `read`.
    """
    named = {name: options.pop(name) for name in WORDS if name in options}
    columns = list(named.values()) or WEATHER
    table: pd.DataFrame = read(path, **{"negative": "keep", "column": columns, **options})
    if named:
        table.columns = pd.Index(list(named))
        table.attrs["columns"] = {name: table.attrs["columns"][x] for name, x in named.items()}
    return table


def monthly_climate(climate: Any, least: float = LEAST_PRECIPITATION) -> pd.DataFrame:
    """Whole months with no gap, and `attrs` "source" and "notes", which are issued as warnings.

    A yearly precipitation below `least` mm is taken for inches.
    """
    table = _as_table(climate)
    place = str(table.attrs.get("source") or "climate")
    notes: list[str] = []
    columns = {
        name: _monthly(name, series, f"{place}, {series.name}", notes, least)
        for name, series in _columns(table, place).items()
    }
    months = pd.concat(columns, axis=1, join="inner")
    if months.empty:
        raise StochhydroError(
            f"{place}: its columns have no whole month in common. Give {', '.join(columns)} for "
            "the same months."
        )
    if any(len(column) > len(months) for column in columns.values()):
        notes.append(f"Used the months that every column has, {span(months)}.")
    if "temp" not in months and "tmin" in months:
        months["temp"] = (months.pop("tmin") + months.pop("tmax")) / 2
        notes.append("Took the temperature as the mean of its minimum and maximum.")
    months.attrs = {"source": place, "notes": tuple(dict.fromkeys(notes))}
    for note in months.attrs["notes"]:
        warn(f"{place}: {note}")
    return months


def span(table: pd.DataFrame | pd.Series) -> str:
    """Its first and last month, in words."""
    return " to ".join(label(date, "month") for date in table.index.to_numpy()[[0, -1]])


def check_covers(climate: pd.DataFrame, flow: pd.Series, what: str = "the flows") -> None:
    """Refuse weather that does not reach from the first flow to the last."""
    if flow.index[0] < climate.index[0] or flow.index[-1] > climate.index[-1]:
        raise StochhydroError(
            f"{climate.attrs['source']}: the weather ({span(climate)}) does not cover {what} "
            f"({span(flow)}). Give weather for all those months, with climate= (--climate), or "
            "cut the flows to the weather's period."
        )


def _as_table(climate: Any) -> pd.DataFrame:
    if isinstance(climate, str | os.PathLike):
        return read_climate(climate)
    if isinstance(climate, xr.Dataset) and len(climate.sizes) == 1:
        table = climate.reset_coords(drop=True).to_dataframe()
        table.attrs["columns"] = {name: dict(x.attrs) for name, x in climate.data_vars.items()}
        return table
    if not isinstance(climate, pd.DataFrame) or climate.empty:
        found = "an empty table" if isinstance(climate, pd.DataFrame) else type(climate).__name__
        raise StochhydroError(
            f"climate: got {found}. The catchment model needs a table with dates, precip in mm, "
            "and temp in °C or pet in mm: give a DataFrame or a file as climate= (--climate)."
        )
    if isinstance(climate.index, pd.DatetimeIndex | pd.PeriodIndex):
        return climate
    return pd.DataFrame(read(climate, column=WEATHER, negative="keep"))


def _columns(table: pd.DataFrame, place: str) -> dict[str, pd.Series]:
    found: dict[str, list[Any]] = {}
    for heading in table.columns:
        if name := weather_in(str(heading)):
            found.setdefault(name, []).append(heading)
    if "temp" in found or not ("tmin" in found and "tmax" in found):
        found = {name: headings for name, headings in found.items() if name in WORDS}
    listed = ", ".join(f'"{heading}"' for heading in table.columns)
    if "precip" not in found:
        raise StochhydroError(
            f'{place}: none of the columns {listed} is precipitation. Name that column "precip".'
        )
    if len(found) == 1:
        raise StochhydroError(
            f"{place}: with only {listed}, nothing says how much evaporates. Add a column "
            '"temp" in °C, "pet" in mm, or both.'
        )
    columns = {}
    for name, headings in found.items():
        if len(chosen := [x for x in headings if x == name] or headings) > 1:
            raise StochhydroError(
                f"{place}: the {WORDS.get(name, name)} could be any of {chosen}. Keep one of them, "
                f'or name it "{name}".'
            )
        columns[name] = table[chosen[0]]
    return columns


def _monthly(name: str, series: pd.Series, place: str, notes: list[str], least: float) -> pd.Series:
    is_depth, words = name in _MOST, WORDS.get(name, WORDS["temp"])
    units = str(own_attrs(series).get("units") or "") or unit_in(str(series.name))
    series = series.copy()
    series.attrs = {"notes": own_attrs(series).get("notes", ())}
    record = as_record(series, place, negative="keep")
    said = record.attrs.get("notes", ())
    if step_of(record) == "year" or (is_depth and any("readings" in note for note in said)):
        raise StochhydroError(
            f"{place}: the {words} is neither daily nor monthly. Give one for each day or month."
        )
    notes += said
    _refuse(record.isna(), place, f"the {words} has a gap", "Fill it, as from a nearby station")
    if is_depth:
        _refuse(record < 0, place, f"the {words} is negative", "Correct it")
    unit = parse_unit(units)
    stated = is_depth and unit is not None and unit.is_depth
    if stated:
        record.attrs = {"units": units}
        record = convert(record, "mm")
        notes += record.attrs.get("notes", ())
    elif not is_depth:
        record = in_celsius(record, units, notes)
    if step_of(record) == "day":
        record = _whole_months(record, "sum" if is_depth else "mean", notes)
    if not is_depth:
        check_temperature(record, place)
    elif not stated and len(record) >= 12:
        _check_depth(record, name, place, least if name == "precip" else _LEAST_EVAPORATION)
    record.attrs = {}
    return record


def _refuse(faults: pd.Series, place: str, cause: str, fix: str) -> None:
    if faults.any():
        first = label(faults.index.to_numpy()[faults.to_numpy().argmax()], "day")
        raise StochhydroError(
            f"{place}, at {first}: {cause} ({faults.sum()} in all). {fix}, or cut the weather to a "
            "period without one."
        )


def _whole_months(days: pd.Series, reduction: str, notes: list[str]) -> pd.Series:
    months = days.resample("MS")
    counts = months.count()
    whole = counts == pd.DatetimeIndex(counts.index).days_in_month
    ends = "" if whole.all() else ", and left out the part of a month at its ends"
    notes.append(f"Took monthly totals and mean temperatures of the daily weather{ends}.")
    return pd.Series(months.agg(reduction)[whole])


def _check_depth(depth: pd.Series, name: str, place: str, least: float) -> None:
    yearly = 12 * float(np.mean(depth))
    if 0 < yearly < least:
        guess = "inches, or mm a day. Multiply inches by 25.4"
    elif yearly > _MOST[name]:
        guess = "tenths of a mm, or holds a code for missing data. Give mm"
    else:
        return
    raise StochhydroError(
        f"{place}: the {WORDS[name]} comes to {yearly:.3g} a year, which looks like {guess}, or "
        f'state the unit in the heading, as "{name} (in)", "{name} (mm/d)" or "{name} (mm)".'
    )
