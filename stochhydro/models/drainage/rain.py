"""The storm process of a rain record: wet days that cluster, with Weibull depths, by month."""

import calendar

import numpy as np
import pandas as pd
from scipy.special import gammaln

from stochhydro._types import Floats
from stochhydro.errors import StochhydroError, warn
from stochhydro.models.drainage.basin import AFTER_DRY, AFTER_WET
from stochhydro.records.calendar import ADJECTIVE, label
from stochhydro.records.series import as_record, step_of

ROWS = ("after_dry", "after_wet", "mean_depth", "shape")
LEAST_DAYS_PER_MONTH, LEAST_WET_DAYS = 50, 30
_SHAPES = np.geomspace(5, 0.2, 400)
_SQUARED_CV = np.expm1(gammaln(1 + 2 / _SHAPES) - 2 * gammaln(1 + 1 / _SHAPES))


def on_dates(precipitation: pd.Series, flow: pd.Series) -> pd.Series:
    """Checked daily rain on the flow's dates, if a storm process can be learned from it."""
    place = "precipitation"
    whole = as_record(precipitation, place, negative="keep")
    if (negative := whole[whole < 0]).size:
        raise StochhydroError(
            f"{place}, at {label(negative.index.to_numpy()[0], 'day')}: the rain "
            f"{negative.iloc[0]:g} is negative ({len(negative)} in all). Correct such values, or "
            "leave them empty (NaN) if they mark missing data."
        )
    if step_of(whole) != "day":
        raise StochhydroError(
            f"{place}: the rain is {ADJECTIVE[step_of(whole)]}. Give daily depths, or fit the flow "
            "alone."
        )
    for note in whole.attrs.get("notes", ()):
        warn(f"{place}: {note}")
    rain = whole.reindex(flow.index)
    if not (rain.notna() & flow.notna()).any():
        ends = [label(date, "day") for x in (whole, flow) for date in x.index.to_numpy()[[0, -1]]]
        raise StochhydroError(
            f"{place}: the rain ({ends[0]} to {ends[1]}) does not overlap the flow ({ends[2]} to "
            f"{ends[3]}). Give rain for the same days, or fit the flow alone."
        )
    if rain.equals(flow):
        raise StochhydroError(
            f"{place}: this is the flow itself. Give the rain's column, with column= "
            "(--precipitation-column)."
        )
    _check_enough(rain, place)
    return rain


def _check_enough(rain: pd.Series, place: str) -> None:
    counts = rain.groupby(pd.DatetimeIndex(rain.index).month).count()
    if scarce := [m for m in range(1, 13) if counts.get(m, 0) < LEAST_DAYS_PER_MONTH]:
        raise StochhydroError(
            f"{place}: the rain overlaps the flow on fewer than {LEAST_DAYS_PER_MONTH} days of "
            f"{', '.join(calendar.month_name[m] for m in scarce)}. Give rain for at least two "
            "whole years of the flow record, or fit the flow alone."
        )
    if (wet := int((rain > 0).sum())) < LEAST_WET_DAYS:
        raise StochhydroError(
            f"{place}: there are {wet} wet days, and the model needs {LEAST_WET_DAYS}. Check that "
            "this column holds the rain, or fit the flow alone."
        )


def posterior(rain: pd.Series, count: int, rng: np.random.Generator) -> Floats:
    """Draws of the `ROWS` by month, with depths in units of the mean wet-day depth."""
    month, depth = pd.DatetimeIndex(rain.index).month.to_numpy() - 1, rain.to_numpy()
    wet, dry = depth > 0, depth == 0

    def chance(before: np.ndarray) -> Floats:
        to_wet, to_dry = (np.bincount(month[1:], before[:-1] & now[1:], 12) for now in (wet, dry))
        return rng.beta(to_wet + 0.5, to_dry + 0.5, (count, 12))

    # Each month gets one more wet day of the usual depth, in case it has none.
    month_of_wet, depths = month[wet], depth[wet] / depth[wet].mean()
    days = np.bincount(month_of_wet, minlength=12) + 1
    means = (np.bincount(month_of_wet, depths, 12) + 1) / days
    squares = (depths / means[month_of_wet] - 1) ** 2
    spread = squares.mean()
    mean_depth = means * rng.gamma(days / spread, spread / days, (count, 12))
    relative_se = squares.std() / np.sqrt(len(squares)) / spread
    shape = np.interp(spread * rng.lognormal(0, relative_se, (count, 1)), _SQUARED_CV, _SHAPES)
    return np.stack(np.broadcast_arrays(chance(dry), chance(wet), mean_depth, shape), axis=1)


def monthly_wet_share(draws: Floats) -> Floats:
    """Each draw's long-run share of wet days, by month."""
    after_dry, after_wet = draws[..., AFTER_DRY, :], draws[..., AFTER_WET, :]
    return after_dry / (1 + after_dry - after_wet)
