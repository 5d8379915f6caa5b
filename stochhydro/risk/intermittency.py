"""Dry days and dry spells in daily flow. A day is dry at or below the threshold."""

from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

from stochhydro._jit import jit
from stochhydro._types import Floats, Integers
from stochhydro.errors import StochhydroError, strict_options, warn, whole_number
from stochhydro.records.calendar import ADJECTIVE
from stochhydro.risk._flows import Flow, Flows, as_flows
from stochhydro.risk._kernels import apply_kernel, one_result, some, watched
from stochhydro.risk._levels import Level, as_level

_COLUMNS = ("dry_days", "spells", "longest_spell")


@strict_options
def dry_years(
    flow: Flow, threshold: Level = 0.0, *, start_month: int = 1
) -> pd.DataFrame | xr.Dataset:
    """For each `year`: its `dry_days`, its number of dry `spells`, and its `longest_spell`.

    Years begin in `start_month` and are named for their start. A spell is cut where a year ends, so
    choose a wet month. A year with a gap is NaN; one that the series' ends cut is left out.

    Parameters
    ----------
    flow : Series or DataArray
        Daily flows, in any unit.
    threshold : float or str
        The flow up to which a day is dry, bare or with its unit.
    start_month : int
        The first month of a year, from 1 for January.

    Returns
    -------
    DataFrame or Dataset
        Lengths are in days.

    References
    ----------
    The measures of intermittency follow Schwat and Furbish (2016).

    Examples
    --------
    >>> import pandas as pd
    >>> import stochhydro as sh
    >>> flow = pd.Series([0.0] * 20 + [1.0] * 345, pd.date_range("2001", periods=365))
    >>> sh.risk.dry_years(flow).loc[2001].tolist()
    [20.0, 1.0, 20.0]
    """
    flows = _daily(flow)
    years = _by_span(flows, threshold, 1, start_month)
    for name in ("dry_days", "longest_spell"):
        years[name].attrs["units"] = "days"
    return years.to_dataframe() if flows.from_series else years


@strict_options
def dry_days(flow: Flow, threshold: Level = 0.0, *, start_month: int = 1) -> float | xr.DataArray:
    """The mean number of dry days a year, over the `dry_years` that have no gap.

    Parameters
    ----------
    flow : Series or DataArray
        Daily flows, in any unit.
    threshold : float or str
        The flow up to which a day is dry, bare or with its unit.
    start_month : int
        The first month of a year, from 1 for January.

    Returns
    -------
    float or DataArray
        Days a year, for each series.

    References
    ----------
    The measures of intermittency follow Schwat and Furbish (2016).

    Examples
    --------
    >>> import pandas as pd
    >>> import stochhydro as sh
    >>> flow = pd.Series([0.0] * 20 + [1.0] * 345, pd.date_range("2001", periods=365))
    >>> sh.risk.dry_days(flow)
    20.0
    """
    flows = _daily(flow)
    days = _by_span(flows, threshold, 1, start_month)["dry_days"]
    return flows.figure(_mean(days, "year").rename("dry_days"), "days a year")


@strict_options
def dry_spell_chance(
    flow: Flow, days: int, threshold: Level = 0.0, *, years: int = 1, start_month: int = 1
) -> float | xr.DataArray:
    """The share of the series' spans of `years` that hold a dry spell of at least `days`.

    Spans do not overlap, and those with a gap are not used. For an ensemble, pass the result to
    `average` for the chance with its credible interval.

    Parameters
    ----------
    flow : Series or DataArray
        Daily flows, in any unit.
    days : int
        The least length of the spell, in days.
    threshold : float or str
        The flow up to which a day is dry, bare or with its unit.
    years : int
        The length of a span, in years.
    start_month : int
        The first month of a year, from 1 for January.

    Returns
    -------
    float or DataArray
        A share from 0 to 1, for each series.

    References
    ----------
    The measures of intermittency follow Schwat and Furbish (2016).

    Examples
    --------
    >>> import pandas as pd
    >>> import stochhydro as sh
    >>> flow = pd.Series([0.0] * 20 + [1.0] * 345, pd.date_range("2001", periods=365))
    >>> sh.risk.dry_spell_chance(flow, 30)
    0.0
    """
    flows, least = _daily(flow), whole_number("days", days)
    longest = _by_span(flows, threshold, whole_number("years", years), start_month)["longest_spell"]
    share = _mean((longest >= least).where(longest.notnull()), _span_name(years))
    return flows.figure(share.rename("dry_spell_chance"), "")


@strict_options
def dry_season(flow: Flow, threshold: Level = 0.0) -> pd.Series | xr.DataArray:
    """For each `dayofyear`, the share of the years in which it is dry; NaN if it is never seen.

    Days are numbered as in a year of 365, and 29 February counts as the 28th.

    Parameters
    ----------
    flow : Series or DataArray
        Daily flows, in any unit.
    threshold : float or str
        The flow up to which a day is dry, bare or with its unit.

    Returns
    -------
    Series or DataArray
        Shares from 0 to 1.

    References
    ----------
    The measures of intermittency follow Schwat and Furbish (2016).

    Examples
    --------
    >>> import pandas as pd
    >>> import stochhydro as sh
    >>> flow = pd.Series([0.0] * 20 + [1.0] * 345, pd.date_range("2001", periods=365))
    >>> sh.risk.dry_season(flow).loc[[20, 21]].tolist()
    [1.0, 0.0]
    """
    flows = _daily(flow)
    day = flows.days_of_year(365)
    level, axis = as_level(flows, "threshold", threshold), pd.RangeIndex(1, 366, name="dayofyear")
    shares = one_result(flows, partial(_dry_by_day, day=day), level, along=axis).rename("dry_share")
    return shares.to_series() if flows.from_series else shares


def _daily(flow: Flow) -> Flows:
    flows = as_flows(flow)
    if flows.step not in ("day", None):
        raise StochhydroError(
            f"The flow is {ADJECTIVE[flows.step]}, which hides dry days. Give daily flow, or use "
            "droughts() or longest_run() at this step."
        )
    return flows


def _by_span(flows: Flows, threshold: Level, years: int, start_month: int) -> xr.Dataset:
    """The `_COLUMNS` for each whole span of years, labelled with its first `year`."""
    dates, month = flows.dates, whole_number("start_month", start_month, 1, 12) - 1
    first, last = dates[[0, -1]].astype("datetime64[Y]").astype(np.int64)
    starts = (12 * np.arange(first, last + 2) + month).astype("datetime64[M]").astype(dates.dtype)
    starts = starts[(starts >= dates[0]) & (starts <= dates[-1] + np.timedelta64(1, "D"))][::years]
    if len(starts) < 2:
        raise StochhydroError(
            f"These {len(dates):,} days hold no whole {_span_name(years)} from month "
            f"{start_month}. Give a longer series, or change start_month= or years=."
        )
    edges = np.searchsorted(dates, starts)
    names = pd.Index(1970 + starts[:-1].astype("datetime64[Y]").astype(np.int64), name="year")
    level, along = as_level(flows, "threshold", threshold), dict.fromkeys(_COLUMNS, names)
    return apply_kernel(flows, partial(_count, edges=edges), level, **along)


def _span_name(years: int) -> str:
    return "year" if years == 1 else f"span of {years} years"


def _mean(values: xr.DataArray, span: str) -> xr.DataArray:
    def check(part: xr.DataArray) -> None:
        if (empty := part.isnull().all("year")).any():
            warn(
                f"Every {span} has a gap in {some(empty)}, so the result is NaN. dry_season() "
                "works on whatever days there are."
            )
        elif lacking := int(part.isnull().sum()):
            warn(f"Left out for a gap: {lacking:,} of {part.size:,}, counting by the {span}.")

    known = watched(values, check)
    count = known.count("year")
    return known.sum("year") / count.where(count > 0)


@jit
def _count(flow: Floats, threshold: Floats, edges: Integers) -> tuple[Floats, Floats, Floats]:
    days, spells, longest = np.zeros((3, len(flow), len(edges) - 1))
    for row in range(len(flow)):
        for span in range(len(edges) - 1):
            run = 0
            for t in range(edges[span], edges[span + 1]):
                if np.isnan(flow[row, t]):
                    days[row, span] = spells[row, span] = longest[row, span] = np.nan
                    break
                run = run + 1 if flow[row, t] <= threshold[row, t] else 0
                if run:
                    days[row, span] += 1
                    spells[row, span] += 1 if run == 1 else 0
                    longest[row, span] = max(longest[row, span], run)
    return days, spells, longest


@jit
def _dry_by_day(flow: Floats, threshold: Floats, day: Integers) -> Floats:
    dry, seen = np.zeros((len(flow), 365)), np.zeros((len(flow), 365))
    for row in range(len(flow)):
        for t in range(len(day)):
            dry[row, day[t]] += flow[row, t] <= threshold[row, t]
            seen[row, day[t]] += not np.isnan(flow[row, t])
    return dry / seen
