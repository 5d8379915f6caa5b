"""Whether a river is snow-fed, and what its flow or its temperatures say of the melt beforehand."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy.ndimage import uniform_filter1d

from stochhydro._types import Floats
from stochhydro.errors import StochhydroError, warn
from stochhydro.inference.priors import Prior
from stochhydro.models.drainage.gauge import day_of_year
from stochhydro.models.drainage.parameters import SNOW
from stochhydro.records.calendar import ADJECTIVE
from stochhydro.records.series import as_record, step_of
from stochhydro.records.temperature import check_temperature, in_celsius

# A freshet: the usual flow peaks at this many mean flows, and two months before has this share.
_PEAK, _BEFORE, _LEAD_DAYS = 1.8, 0.4, 60
# A peak from December to February comes of rain in either hemisphere.
_MELT_SEASON = range(59, 334)
_SMOOTHING_DAYS, _DAY_DOUBT = 21, 25
# Precipitation below this temperature, in °C, is snow; a river is snow-fed from this share on.
_FREEZING, _SNOW_FED = 0.5, 0.15
# The thaw has come after this many degree-days, and half has melted within these days of it.
_THAW, _AFTER_THAW = 60.0, (-25, 70)
_LEAST_DAYS_PER_MONTH = 50


def on_dates(temperature: pd.Series, flow: pd.Series, rain: pd.Series | None) -> pd.Series:
    """Checked daily temperatures, in °C, on the flow's dates."""
    place = "temperature"
    if rain is None:
        raise StochhydroError(
            f"{place}: it tells snow from rain, so it needs precipitation= too. Give both, or fit "
            "the flow alone."
        )
    whole = as_record(temperature, place, negative="keep")
    if step_of(whole) != "day":
        raise StochhydroError(
            f"{place}: the values are {ADJECTIVE[step_of(whole)]}. Give daily means."
        )
    notes = list(whole.attrs.get("notes", ()))
    found = in_celsius(whole, whole.attrs["units"], notes).reindex(flow.index)
    for note in notes:
        warn(f"{place}: {note}")
    months = pd.DatetimeIndex(found.index).month
    counts = found.where(rain.notna()).groupby(months).count()
    if len(counts) < 12 or counts.min() < _LEAST_DAYS_PER_MONTH:
        raise StochhydroError(
            f"{place}: it shares too few days with the flow and the rain. Give temperatures for at "
            "least two whole years of them, or leave it out."
        )
    check_temperature(found.resample("MS").mean().dropna(), place)
    return found


def is_snow_fed(record: pd.Series, rain: pd.Series | None, temperature: pd.Series | None) -> bool:
    """By the share of the precipitation that is snow, or else by a freshet in the usual flow."""
    if rain is not None and temperature is not None:
        return _snowfall(rain, temperature) >= _SNOW_FED
    usual = _usual(record / record.mean(), "median")
    peak = int(usual.argmax())
    sudden = usual[peak - _LEAD_DAYS] <= _BEFORE * usual[peak]
    return bool(usual[peak] >= _PEAK and sudden and peak in _MELT_SEASON)


def priors(
    record: pd.Series, rain: pd.Series | None, temperature: pd.Series | None
) -> Mapping[str, Prior]:
    """Those that this record gives, in place of the defaults."""
    peak = float(_usual(np.sqrt(record), "mean").argmax()) - 3  # the stores delay the melt
    if rain is None or temperature is None or not _snowfall(rain, temperature):
        return {"melt_day": Prior(peak - _DAY_DOUBT, peak + _DAY_DOUBT)}
    warmth = _usual(temperature, "mean")
    coldest = int(warmth.argmin())
    thaws = _thaws(temperature, coldest)
    thaw = coldest + (float(thaws.mean()) if len(thaws) else 90.0)
    after = (peak - thaw + 182) % 365 - 182
    middle = (thaw + after * (_AFTER_THAW[0] <= after <= _AFTER_THAW[1])) % 365

    snowy = (temperature < _FREEZING).astype(float).where(temperature.notna())
    chance = _usual(snowy, "mean")
    backwards = chance[(coldest - np.arange(150)) % 365]
    days = (middle - coldest) % 365 + np.count_nonzero(backwards >= chance.max() / 2)
    length = float(np.clip(days, 60, 260))
    winter = (middle - day_of_year(rain.index.to_numpy())) % 365 <= length
    share = float(np.clip(_snowfall(rain[winter], temperature[winter]), 0.1, 0.9))
    found = {
        "melt_day": Prior(middle - _DAY_DOUBT, middle + _DAY_DOUBT),
        "snow_days": _around("snow_days", length, 0.5),
        "snow_share": _around("snow_share", share, 0.7),
    }
    if len(thaws) > 4:
        spread = float(np.clip(thaws.std(ddof=1), 4, 25))
        found["melt_spread"] = _around("melt_spread", spread, 0.3)
    return found


def _around(name: str, value: float, sd: float) -> Prior:
    return SNOW[name].prior(float(SNOW[name].scale.to_line(value)), sd)


def _snowfall(rain: pd.Series, temperature: pd.Series) -> float:
    total = rain[temperature.notna()].sum()
    return float(rain[temperature < _FREEZING].sum() / total) if total else 0.0


def _usual(values: pd.Series, statistic: str) -> Floats:
    """Smoothed, by day of the year; days that were never seen lie between their neighbours."""
    seen = values.dropna()
    by_day = seen.groupby(day_of_year(seen.index.to_numpy()) % 365).agg(statistic)
    whole = np.interp(np.arange(365), by_day.index, by_day, period=365)
    return np.asarray(uniform_filter1d(whole, _SMOOTHING_DAYS, mode="wrap"))


def _thaws(temperature: pd.Series, coldest: int) -> Floats:
    """For each spring that was seen: the days from the coldest of the year to the thaw."""
    firsts = np.flatnonzero(day_of_year(temperature.index.to_numpy()) == coldest)
    days = firsts[firsts + 200 <= len(temperature), None] + np.arange(200)
    springs = temperature.to_numpy()[days]
    warmth = np.nancumsum(springs[np.isnan(springs).mean(axis=1) < 0.1].clip(0), axis=1)
    return np.count_nonzero(warmth < _THAW, axis=1).astype(float)
