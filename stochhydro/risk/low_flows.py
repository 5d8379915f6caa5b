"""Annual minima, and the low flow of a return period, such as the 7Q10."""

from calendar import month_name

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from stochhydro._jit import jit
from stochhydro._types import Floats, Integers
from stochhydro.errors import (
    StochhydroError,
    one_of,
    real_number,
    strict_options,
    warn,
    whole_number,
)
from stochhydro.risk._counting import Pool, listed, too_few_years
from stochhydro.risk._flows import Flow, Flows, as_flows
from stochhydro.risk._kernels import apply_kernel, some, watched
from stochhydro.risk.estimates import Figures
from stochhydro.risk.thresholds import at_places

_FEW_YEARS, _LEAST_TO_FIT = 10, 3
_NO_YEAR = (
    "There is no complete low-flow year in {}. For a gauge that runs for part of the year, give "
    "its season with start_month= and end_month=; for short gaps, raise max_missing_days=; for an "
    "ensemble, simulate more years=."
)


@strict_options
def annual_minima(
    flow: Flow,
    days: int = 7,
    *,
    start_month: int = 4,
    end_month: int | None = None,
    max_missing_days: int = 0,
) -> pd.Series | xr.DataArray:
    """The lowest mean flow over `days` in each low-flow `year`, which is named for its start.

    A year runs from `start_month` through `end_month`, by default for twelve months. It is NaN if
    it lacks more than `max_missing_days`, and is left out if the series' ends cut off that many. A
    window lies inside one year and spans no gap. Monthly flows take days=30, 60 and so on; annual
    flows take days=365 and keep their own years. `attrs` hold the months that were used.

    Parameters
    ----------
    flow : Series or DataArray
        A record, or an ensemble with `time`, in any unit of flow.
    days : int
        The length of the window, in days.
    start_month : int
        The first month of a year, from 1 for January.
    end_month : int, optional
        The last month of a season; by default a year has twelve.
    max_missing_days : int
        How many days may be missing.

    Returns
    -------
    Series or DataArray
        By `year`, in the unit of the flows.

    References
    ----------
    Low-flow frequency analysis, as in Riggs (1972).

    Examples
    --------
    >>> import pandas as pd
    >>> import stochhydro as sh
    >>> flow = pd.Series([0.0] * 20 + [1.0] * 345, pd.date_range("2001", periods=365))
    >>> sh.risk.annual_minima(flow, 25, start_month=1).tolist()
    [0.2]
    """
    flows = as_flows(flow)
    minima = flows.labelled(_minima(flows, days, start_month, end_month, max_missing_days))
    first = int(flows.months[0]) + 1 if flows.step == "year" else int(start_month)
    last = (first - 2) % 12 + 1 if end_month is None else int(end_month)
    note = f"Each year runs from {month_name[first]} of that year through {month_name[last]}."
    minima.attrs |= {"start_month": first, "end_month": last, "note": note}
    return minima


@strict_options
def low_flow(
    flow: Flow,
    days: int = 7,
    return_period: float = 10,
    *,
    start_month: int = 4,
    end_month: int | None = None,
    max_missing_days: int = 0,
    method: str | None = None,
) -> float | xr.DataArray:
    """The flow that the `annual_minima` fall to once in `return_period` years, for each series.

    A record gets method="lp3": log-Pearson III by moments, on the years that are not zero. Each
    member of an ensemble gets "count", by Weibull's plotting position. Either gives 0 if the share
    of zero years is at least 1 / return_period. `low_flow_frequency` counts all members together.

    Parameters
    ----------
    flow : Series or DataArray
        A record, or an ensemble with `time`, in any unit of flow.
    days : int
        The length of the window, in days.
    return_period : float
        In years.
    start_month : int
        The first month of a year, from 1 for January.
    end_month : int, optional
        The last month of a season; by default a year has twelve.
    max_missing_days : int
        How many days may be missing.
    method : {"lp3", "count"}, optional
        Log-Pearson III, or counting.

    Returns
    -------
    float or DataArray
        In the unit of the flows, for each series.

    References
    ----------
    Low-flow frequency analysis, as in Riggs (1972).

    Examples
    --------
    >>> import stochhydro as sh
    >>> seven_q_ten = sh.risk.low_flow(sh.read("example:flat_brook_daily"), 7, 10)
    """
    flows, period = as_flows(flow), real_number("return_period", return_period, 1)
    usual = "count" if "member" in flows.array.dims else "lp3"
    counted = one_of("method", usual if method is None else method, ("lp3", "count")) == "count"
    minima = _minima(flows, days, start_month, end_month, max_missing_days)
    if counted and minima.sizes["year"] + 1 < period:
        raise StochhydroError(
            f"A series of {minima.sizes['year']} low-flow years is too short for a return_period "
            f"of {period:g}. Simulate at least years={np.ceil(period):.0f}, lower return_period, "
            "or count all members together with low_flow_frequency."
        )

    def kernel(values: Floats) -> Floats:
        rows = values.reshape(-1, values.shape[-1])
        return (_counted if counted else _log_pearson)(rows, period).reshape(values.shape[:-1])

    def check(part: xr.Dataset) -> None:
        years = part["years"]
        if (unknown := part["low_flow"].isnull() & (years > 0)).any():
            cause = (
                "gaps leave too few years for this return_period. Lower it, or raise "
                "max_missing_days="
                if counted
                else f"log-Pearson III needs {_LEAST_TO_FIT} annual minima above 0 and none below. "
                'Give a longer record, a larger days=, or method="count"'
            )
            warn(f"The low flow is NaN for {some(unknown)}: {cause}.")
        thin = part["low_flow"].notnull() & ((years < _FEW_YEARS) | (2 * years < period))
        if not counted and thin.any():
            warn(
                f"{int(years.where(thin).min())} complete years are too short a record to trust "
                f"for a return_period of {period:g}. Lower it, or give a longer record."
            )

    value = xr.apply_ufunc(
        kernel, minima, input_core_dims=[["year"]], dask="parallelized", output_dtypes=[float]
    )
    found = watched(xr.Dataset({"low_flow": value, "years": minima.count("year")}), check)
    return flows.figure(found["low_flow"], flows.units)


@strict_options
def low_flow_frequency(
    flow: Flow,
    days: int = 7,
    return_periods: ArrayLike = (2, 5, 10, 20, 50, 100),
    *,
    start_month: int = 4,
    end_month: int | None = None,
    max_missing_days: int = 0,
    level: float = 0.9,
) -> pd.DataFrame:
    """The low flow of each `return_period`, counted over the `annual_minima` of all members.

    The columns are those of an `Estimate`.

    Parameters
    ----------
    flow : Series or DataArray
        A record, or an ensemble with `time`, in any unit of flow.
    days : int
        The length of the window, in days.
    return_periods : list of float
        In years.
    start_month : int
        The first month of a year, from 1 for January.
    end_month : int, optional
        The last month of a season; by default a year has twelve.
    max_missing_days : int
        How many days may be missing.
    level : float
        The share of the parameter uncertainty that a credible interval holds.

    Returns
    -------
    DataFrame
        By `return_period`, in the unit of the flows.

    References
    ----------
    Low-flow frequency analysis, as in Riggs (1972).

    Examples
    --------
    >>> import stochhydro as sh
    >>> flow = sh.read("example")["1995":]
    >>> ensemble = sh.PRModel().fit(flow, seed=1).simulate(years=30, members=200, seed=1)
    >>> sh.risk.low_flow_frequency(ensemble, 30, [2, 10]).index.tolist()
    [2, 10]
    """
    flows, periods = as_flows(flow), listed("return_periods", return_periods)
    checked = [real_number("return_periods", period, 1) for period in periods]
    minima = _minima(flows, days, start_month, end_month, max_missing_days).compute()
    pool, figures, too_short = Pool(minima.count("year"), level, bounded=True), [], ""
    for tally, values in pool.columns(minima):
        member, year = np.nonzero(~np.isnan(values))
        ranks = [tally.rank(period) for period in checked]
        if 0 in ranks:
            too_short = too_few_years(len(member), periods[ranks.index(0)])
        # Counted from the top of the negatives, so the interval's ends change places.
        negatives = -values[member, year]
        sizes = tally.sizes(negatives, member, ranks, floor=negatives.min(initial=np.inf))
        figures += [Figures(0 - size, 0 - high, 0 - low, error) for size, low, high, error in sizes]
    if too_short:
        warn(too_short)
    table = pool.table(figures, return_period=periods)
    table.attrs["units"] = flows.units
    return table


def _minima(
    flows: Flows, days: int, start_month: int, end_month: int | None, max_missing_days: int
) -> xr.DataArray:
    window = flows.window("days", days)
    allowed = whole_number("max_missing_days", max_missing_days, 0, 365)
    years, starts, stops, lengths = _years(flows, start_month, end_month)
    step_days = flows.days
    elapsed = np.concatenate([[0], np.cumsum(step_days)])
    kept = lengths - (elapsed[stops] - elapsed[starts]) <= allowed
    kept &= stops - starts >= window
    if not kept.any():
        raise StochhydroError(
            _NO_YEAR.format(f"these {elapsed[-1]:,.0f} days that holds {days} days")
        )
    least, weights = lengths[kept] - allowed, flows.plain_days
    spans = starts[kept], stops[kept]
    minima = apply_kernel(
        flows,
        lambda rows: [_lowest_means(rows, step_days, weights, *spans, least, window)],
        annual_minimum=pd.Index(years[kept], name="year"),
    )["annual_minimum"]

    def check(part: xr.DataArray) -> None:
        lacking = part.isnull()
        if lacking.all() and part.ndim == 1:
            raise StochhydroError(_NO_YEAR.format("the record"))
        if (empty := lacking.all("year")).any():
            warn(_NO_YEAR.format(some(empty) + ", so the result is NaN"))
        elif lacking.any():
            warn(
                f"{int(lacking.sum()):,} of {lacking.size:,} low-flow years lack more than "
                f"{allowed} days and are not used. Raise max_missing_days= to keep them."
            )

    return watched(minima, check)


def _years(
    flows: Flows, start_month: int, end_month: int | None
) -> tuple[Integers, Integers, Integers, Floats]:
    """Each low-flow year's name, its first step and the one after its last, and its full days."""
    first = whole_number("start_month", start_month, 1, 12) - 1
    last = first - 1 if end_month is None else whole_number("end_month", end_month, 1, 12) - 1
    dates = flows.dates
    months = dates[[0, -1]].astype("datetime64[M]").astype(np.int64)
    if flows.step == "year":
        if end_month is not None:
            raise StochhydroError("Annual flows have no seasons. Leave out end_month.")
        first, last = months[0] % 12, months[0] % 12 - 1
    years = np.arange((months[0] - first) // 12, (months[1] - first) // 12 + 1)
    ends = (12 * years[:, None] + first + [0, (last - first) % 12 + 1]).astype("datetime64[M]")
    lengths = np.diff(ends.astype("datetime64[D]"))[:, 0].astype(float)
    starts, stops = np.searchsorted(dates, ends.T.astype(dates.dtype))
    return 1970 + years, starts, stops, lengths


def _counted(minima: Floats, period: float) -> Floats:
    years = np.count_nonzero(~np.isnan(minima), axis=1)
    place = (years + 1) / period - 1
    inside = (place > -1e-9) & (place < years - 1 + 1e-9)
    values = at_places(np.sort(minima, axis=1), np.where(inside, place, 0)[:, None])[:, 0]
    dry = (np.sum(minima <= 0, axis=1) * period >= years) & (values > 0)
    return np.where(inside, np.where(dry, 0.0, values), np.nan)


def _log_pearson(minima: Floats, period: float) -> Floats:
    from scipy import stats  # slow to import

    wet = minima > 0
    count, zeros = wet.sum(axis=1), np.sum(minima == 0, axis=1)
    with np.errstate(divide="ignore", invalid="ignore"):
        logs = np.log(np.where(wet, minima, 1))
        mean = logs.sum(axis=1) / count
        apart = np.where(wet, logs - mean[:, None], 0)
        spread = np.sqrt(np.sum(apart**2, axis=1) / (count - 1))
        skew = count * np.sum(apart**3, axis=1) / ((count - 1) * (count - 2) * spread**3)
        chance = ((count + zeros) / period - zeros) / count  # given that the year is not zero
    fitted = (count >= _LEAST_TO_FIT) & (chance > 0)
    factor = stats.pearson3.ppf(
        np.where(fitted, chance, 0.5), np.where(fitted & (spread > 1e-12), skew, 0)
    )
    values = np.where(fitted, np.exp(mean + factor * spread), np.nan)
    values[(zeros > 0) & (zeros * period >= count + zeros)] = 0
    return np.where((minima < 0).any(axis=1), np.nan, values)


@jit
def _lowest_means(
    flow: Floats,
    days: Floats,
    weights: Floats,
    starts: Integers,
    stops: Integers,
    least: Floats,
    window: int,
) -> Floats:
    lowest = np.full((len(flow), len(starts)), np.nan)
    for row in range(len(flow)):
        for year in range(len(starts)):
            best, seen, unbroken = np.inf, 0.0, 0
            for t in range(starts[year], stops[year]):
                if np.isnan(flow[row, t]):
                    unbroken = 0
                    continue
                seen, unbroken = seen + days[t], unbroken + 1
                if unbroken >= window:
                    # Summed afresh, because a running sum would not come back to exactly 0.
                    volume = length = 0.0
                    for k in range(t + 1 - window, t + 1):
                        volume, length = volume + flow[row, k] * weights[k], length + weights[k]
                    best = min(best, volume / length)
            if seen >= least[year] and best < np.inf:
                lowest[row, year] = best
    return lowest
