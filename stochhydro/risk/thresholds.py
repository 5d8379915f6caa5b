"""Flow duration curves, and the thresholds that are read from them."""

import re
from calendar import month_name
from numbers import Real
from typing import TypeAlias

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from stochhydro._types import Floats
from stochhydro.errors import StochhydroError, one_of, strict_options, warn, whole_number
from stochhydro.risk._counting import listed
from stochhydro.risk._flows import Flow, Flows, as_flows
from stochhydro.risk._kernels import one_result, some, watched
from stochhydro.risk._levels import Level, as_level

Threshold: TypeAlias = Level

_PERCENTS = np.arange(1, 100) / 100
_NAMED = re.compile(r"\s*Q(\d+(?:\.\d+)?)(?:\s+by\s+(month|day))?\s*", re.IGNORECASE)


@strict_options
def flow_duration(
    flow: Flow, exceedance: ArrayLike | None = None
) -> float | pd.Series | xr.DataArray:
    """The flow that is exceeded in each share of the steps: 0.9 gives Q90; by default 1% to 99%.

    Gaps are left out, and values between two ranks are interpolated as in `numpy.quantile`.

    Parameters
    ----------
    flow : Series or DataArray
        A record, or an ensemble with `time`, in any unit of flow.
    exceedance : float or list of float, optional
        Shares from 0 to 1.

    Returns
    -------
    float, Series or DataArray
        In the unit of the flows.

    References
    ----------
    Flow duration curves, as in Vogel and Fennessey (1994).

    Examples
    --------
    >>> import pandas as pd
    >>> import stochhydro as sh
    >>> flow = pd.Series([5.0, 1, 2, 6, 1, 9], pd.date_range("2001", periods=6))
    >>> sh.risk.flow_duration(flow, 0.5)
    3.5
    """
    flows = as_flows(flow)
    asked = _PERCENTS if exceedance is None else exceedance
    shares = np.array([_share("exceedance", x) for x in listed("exceedance", asked)])
    axis = pd.Index(shares, name="exceedance")
    curve = one_result(flows, lambda rows: row_quantiles(rows, 1 - shares), along=axis)

    def check(part: xr.DataArray) -> None:
        if (empty := part.isnull().all("exceedance")).any():
            warn(f"The duration curve is NaN for {some(empty)}: every value is missing.")

    curve = watched(curve.rename("flow"), check)
    if np.ndim(asked) == 0:
        return flows.figure(curve.isel(exceedance=0, drop=True), flows.units)
    return flows.labelled(curve)


@strict_options
def flow_threshold(
    flow: Flow, quantile: float, *, by: str | None = None, window: int = 31
) -> float | pd.Series | xr.DataArray:
    """The flow that a share `quantile` of the steps stay below: 0.2 gives Q80.

    `by="month"` gives one for each month. `by="day"` gives one for each day of the year, from the
    `window` days around it. Take it from the record to hold every member to one threshold.

    Parameters
    ----------
    flow : Series or DataArray
        A record, or an ensemble with `time`, in any unit of flow.
    quantile : float
        A share from 0 to 1.
    by : {"month", "day"}, optional
        How the threshold varies through the year.
    window : int
        In days.

    Returns
    -------
    float, Series or DataArray
        In the unit of the flows.

    References
    ----------
    Flow duration curves, as in Vogel and Fennessey (1994).

    Examples
    --------
    >>> import pandas as pd
    >>> import stochhydro as sh
    >>> flow = pd.Series([5.0, 1, 2, 6, 1, 9], pd.date_range("2001", periods=6))
    >>> sh.risk.flow_threshold(flow, 0.4)
    2.0
    """
    flows = as_flows(flow)
    found = _quantiles(flows, _share("quantile", quantile), by, window)
    return flows.figure(found, flows.units) if by is None else flows.labelled(found)


def threshold_level(
    flows: Flows, name: str, threshold: Threshold, source: Flows | None = None
) -> xr.DataArray:
    """As `as_level`; text such as "Q80" is read from each series itself, or from `source`."""
    if is_quantile(threshold):
        quantile, by = parse_threshold(name, str(threshold))
        level = as_level(flows, name, _quantiles(source or flows, quantile, by), None)
    else:
        level = as_level(flows, name, threshold)
    if "time" not in level.dims or flows.step is None:
        return level

    def check(part: xr.DataArray) -> None:
        zero = (part == 0) & (part > 0).any("time") & ~(part < 0).any("time")
        if zero.any():
            when = flows.months[zero.any(set(zero.dims) - {"time"}).to_numpy()]
            warn(
                f"{name} is 0 in {', '.join(month_name[x + 1] for x in np.unique(when))}. No flow "
                "is below that, so even a dry river is then out of drought. Give a higher or a "
                "fixed threshold, or count the dry spells with longest_run()."
            )

    return watched(level.chunk({"time": -1}) if level.chunks else level, check)


def is_quantile(threshold: object) -> bool:
    """Whether a threshold is text such as "Q80", and no flow such as "5 m3/s"."""
    return isinstance(threshold, str) and not re.match(r"\s*[-+.\d][^%]*$", threshold)


def parse_threshold(name: str, text: str) -> tuple[float, str | None]:
    """The quantile and the season that text such as "Q80 by month" stands for."""
    match = _NAMED.fullmatch(text)
    if not match or not 0 < float(match[1]) < 100:
        raise StochhydroError(
            f'{name} is "{text}". Give a flow, or the share of the time that it is exceeded, as '
            '"Q80", "Q80 by month" or "Q80 by day".'
        )
    return (100 - float(match[1])) / 100, match[2] and match[2].lower()


def row_quantiles(rows: Floats, shares: Floats) -> Floats:
    """Quantiles of each row without its gaps. `numpy.nanquantile` would loop over the rows."""
    if not rows.shape[1]:
        return np.full((len(rows), len(shares)), np.nan)
    last = np.maximum(np.count_nonzero(~np.isnan(rows), axis=1) - 1, 0)
    return at_places(np.sort(rows, axis=1), last[:, None] * shares)


def at_places(ordered: Floats, places: Floats) -> Floats:
    """Each row's values at its own fractional places, counted from 0."""
    # Without the rounding, a threshold that should equal a flow could lie a hair above it.
    places = np.round(places, 8)
    lower = np.take_along_axis(ordered, np.floor(places).astype(int), axis=1)
    upper = np.take_along_axis(ordered, np.ceil(places).astype(int), axis=1)
    values: Floats = lower + places % 1 * (upper - lower)
    return values


def _quantiles(flows: Flows, quantile: float, by: str | None, window: int = 31) -> xr.DataArray:
    share = np.array([quantile])
    if by is None:
        return one_result(flows, lambda rows: row_quantiles(rows, share)[:, 0]).rename("threshold")
    if flows.step not in ("day", one_of("by", by, ("month", "day"))):
        raise StochhydroError(
            f"A threshold by {by} needs flows for each {by}. Leave out the season, or give such "
            "flows."
        )
    if by == "month":
        months = flows.months
        seasons = [np.flatnonzero(months == month) for month in range(12)]
    else:
        days, reach = flows.days_of_year(), whole_number("window", window, 1, 365) // 2
        seasons = [np.flatnonzero((days - day + reach) % 366 <= 2 * reach) for day in range(366)]
    return one_result(
        flows,
        lambda rows: np.hstack([row_quantiles(rows[:, steps], share) for steps in seasons]),
        along=pd.RangeIndex(1, len(seasons) + 1, name=by.replace("day", "dayofyear")),
    ).rename("threshold")


def _share(name: str, value: object) -> float:
    if isinstance(value, Real) and not isinstance(value, bool) and 0 <= float(value) <= 1:
        return float(value)
    raise StochhydroError(f"{name} is {value!r}. Give a share from 0 to 1, such as 0.9 for 90%.")
