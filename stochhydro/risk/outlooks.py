"""Chances over the steps of a forecast."""

from functools import partial

import numpy as np
import xarray as xr

from stochhydro._jit import jit
from stochhydro._types import Floats
from stochhydro.errors import StochhydroError, strict_options, warn, whole_number
from stochhydro.records.calendar import date_range, label
from stochhydro.risk._events import Rule, drought_rule
from stochhydro.risk._flows import Flow, Flows, as_flows, check_comparable
from stochhydro.risk._kernels import one_result
from stochhydro.risk._levels import Level, Volume, as_amount, as_level
from stochhydro.risk.estimates import Estimate, Figures, probability
from stochhydro.risk.reservoir import standard_traces
from stochhydro.risk.thresholds import Threshold

_NO_DROUGHT = (
    "No drought is under way at the end of history, so the chance that it ends is NaN. Raise "
    "threshold, or give the history that ends in the drought."
)


@strict_options
def chance_drought_ends(
    forecast: xr.DataArray,
    threshold: Threshold,
    history: Flow,
    *,
    within: int | None = None,
    end_threshold: Threshold | None = None,
    pooling: int = 0,
    level: float = 0.9,
) -> Estimate:
    """The chance that the drought at the end of `history` is over `within` so many steps.

    Without `within` there is a figure for each `time`. `history` is the record that the forecast
    continues; a threshold such as "Q80" is read from it. With `pooling`, a drought is over once
    more than that many steps in a row are out of it. With no drought under way the result is NaN.

    Parameters
    ----------
    forecast : DataArray
        `flow(member, time)` from today on, as from a fit's `forecast`.
    threshold : float, str or array_like
        A flow, bare in the unit of the flows or as "2 m3/s"; twelve from January on; or a quantile,
        as "Q80" or "Q80 by month".
    history : Series
        The record that the forecast continues, in its unit.
    within : int, optional
        The horizon, in steps.
    end_threshold : float, str or array_like, optional
        A higher flow, which a drought must reach to end.
    pooling : int
        Droughts with at most this many steps between them are one.
    level : float
        The share of the parameter uncertainty that a credible interval holds.

    Returns
    -------
    Estimate
        A share from 0 to 1.

    References
    ----------
    The theory of runs of Yevjevich (1967).

    Examples
    --------
    >>> import stochhydro as sh
    >>> flow = sh.read("example")["1995":]
    >>> forecast = sh.PRModel().fit(flow, seed=1).forecast(steps=12, members=200, seed=1)
    >>> chance = sh.risk.chance_drought_ends(forecast, 4.0, flow, within=6)
    """
    flows, past = _forecast(forecast, within), as_flows(history)
    _check_continues(flows, past)
    pause = _pause(drought_rule(past, threshold, end_threshold, pooling, 1))
    rule = drought_rule(flows, threshold, end_threshold, pooling, 1, source=past)
    levels = rule.start, rule.end, as_level(flows, "history", pause.fillna(0), None)
    over = one_result(flows, partial(_over, pooling=rule.pooling), *levels, along="time")
    chance = _chance(over, within, level)
    if pause.notnull().all():
        return chance
    warn(_NO_DROUGHT)
    figures = (xr.DataArray(getattr(chance, x)).where(pause.notnull()) for x in Figures._fields)
    estimate, low, high, error = (x if x.ndim else float(x) for x in figures)
    return Estimate(estimate, low, high, error, chance.level, _NO_DROUGHT)


@strict_options
def chance_storage_below(
    forecast: xr.DataArray,
    demand: Level,
    capacity: Volume,
    *,
    initial: Volume,
    mark: Level = 0.0,
    within: int | None = None,
    level: float = 0.9,
) -> Estimate:
    """The chance that a reservoir holding `initial` is below `mark`, or empty, at a step's end.

    That is at least once `within` so many steps, or else up to each `time`. A bare volume is
    in flow times days, and `mark` may change through the year.

    Parameters
    ----------
    forecast : DataArray
        `flow(member, time)` from today on, as from a fit's `forecast`.
    demand : float, str or array_like
        A flow, bare in the unit of the flows or as "300 ML/d"; or twelve from January on.
    capacity : float or str
        A volume, as "600 GL", or bare in the unit of the flows times days.
    initial : float or str
        Today's volume, written as the capacity is.
    mark : float or str
        The volume to stay above.
    within : int, optional
        The horizon, in steps.
    level : float
        The share of the parameter uncertainty that a credible interval holds.

    Returns
    -------
    Estimate
        A share from 0 to 1.

    References
    ----------
    Behaviour analysis, as in McMahon and Adeloye (2005).

    Examples
    --------
    >>> import stochhydro as sh
    >>> flow = sh.read("example")["1995":]
    >>> forecast = sh.PRModel().fit(flow, seed=1).forecast(steps=12, members=200, seed=1)
    >>> lake = {"capacity": "30 GL", "initial": "10 GL"}
    >>> chance = sh.risk.chance_storage_below(forecast, 2.0, **lake, within=6)
    """
    flows = _forecast(forecast, within)
    line = as_amount(flows, "mark", mark, "volume")
    volume = as_amount(flows, "capacity", capacity, "volume", steady=True)
    if (line > volume).any():
        raise StochhydroError(
            "mark is above the capacity, so the storage is always below it. Give a lower volume, "
            "with its unit or in flow times days."
        )
    storage = standard_traces(flows, demand, capacity, initial)["storage"]
    below = ((storage < line) | (storage == 0)).cumsum("time") > 0
    return _chance(below.where(storage.notnull()), within, level)


def _forecast(forecast: xr.DataArray, within: int | None) -> Flows:
    flows = as_flows(forecast)
    if "member" not in flows.array.dims:
        raise StochhydroError("forecast has no members. Pass the ensemble from fit.forecast().")
    steps = flows.array.sizes["time"]
    if within is not None and whole_number("within", within) > steps:
        raise StochhydroError(
            f"within is {within}, but the forecast has {steps} steps. Lower within, or forecast "
            "more steps=."
        )
    return flows


def _chance(happened: xr.DataArray, within: int | None, level: float) -> Estimate:
    asked = happened if within is None else happened.isel(time=within - 1, drop=True)
    return probability(asked, level=level)


def _check_continues(flows: Flows, past: Flows) -> None:
    check_comparable(flows, past, "history")
    first, last = flows.dates[0], past.dates[-1]
    assert flows.step is not None and past.step is not None
    if past.step != flows.step or date_range(last, 2, past.step)[1] != first:
        raise StochhydroError(
            f"history ends in {label(last, past.step)}, and the forecast starts in "
            f"{label(first, flows.step)}. Give the record that it continues, at the same step, "
            "such as fit.record."
        )
    if "member" in past.array.dims:
        raise StochhydroError("history has members. Give the record that the forecast continues.")


def _pause(rule: Rule) -> xr.DataArray:
    """The steps since the drought at each series' end was last felt; NaN if there is none."""
    events, last = rule.events(), rule.flows.array.sizes["time"] - 1
    pause = np.full(events.years.size, np.nan)
    since = last - events.values["last"]
    under_way = events.values["cut_after"] & (since <= rule.pooling)
    pause[events.rows[under_way]] = since[under_way]
    unbroken = rule.flows.array.isel(time=slice(-1 - rule.pooling, None)).notnull()
    steps_back = xr.DataArray(np.arange(unbroken.sizes["time"])[::-1], dims="time")
    found = events.years.copy(data=pause.reshape(events.years.shape))
    return found.where((unbroken | (steps_back > found)).all("time")).reset_coords(drop=True)


@jit
def _over(flow: Floats, start: Floats, end: Floats, paused: Floats, pooling: int) -> Floats:
    """1 from the step at which each row's drought is over; NaN from a gap before that."""
    over = np.zeros(flow.shape)
    for row in range(len(flow)):
        pause = paused[row, 0]
        for t in range(flow.shape[1]):
            pause = 0 if flow[row, t] < (start[row, t] if pause else end[row, t]) else pause + 1
            if np.isnan(flow[row, t]) or pause > pooling:
                over[row, t:] = np.nan if np.isnan(flow[row, t]) else 1.0
                break
    return over
