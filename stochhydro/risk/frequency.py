"""How often droughts of a size occur.

A return period is the observed years over the number of droughts that reach the size. An
ensemble's members are counted together, which gives a credible interval; a censored drought counts
at the size that was seen.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from stochhydro._types import Floats
from stochhydro.errors import StochhydroError, real_number, strict_options, warn, whole_number
from stochhydro.risk._counting import Pool, listed, too_few_years
from stochhydro.risk._events import Events, Rule, drought_rule
from stochhydro.risk._flows import Flow, as_flows, check_comparable
from stochhydro.risk._levels import Volume, as_amount, as_level
from stochhydro.risk.drought import MEASURES, measure_units
from stochhydro.risk.estimates import Estimate, Figures
from stochhydro.risk.thresholds import Threshold

_RETURN_PERIODS = (2, 5, 10, 20, 50, 100)
# Above this share of censored droughts, the members are too short to hold the size asked about.
_MOST_CUT = 1 / 3
_TOO_CUT = (
    "Over a third of the droughts of this size are cut by a member's start or end, so the risk is "
    "understated. Simulate longer members, with more years=."
)


@strict_options
def drought_return_period(
    flow: Flow,
    threshold: Threshold,
    *,
    duration: float | xr.DataArray | None = None,
    deficit: Volume | None = None,
    end_threshold: Threshold | None = None,
    pooling: int = 0,
    min_duration: int = 1,
    level: float = 0.9,
) -> float | xr.DataArray | Estimate:
    """The mean years between `droughts` of at least this duration, this deficit, or both.

    An ensemble gives an `Estimate`. The result is NaN, with a warning, if no drought is so large.

    Parameters
    ----------
    flow : Series or DataArray
        A record, or an ensemble with `time`, in any unit of flow.
    threshold : float, str or array_like
        A flow, bare in the unit of the flows or as "2 m3/s"; twelve from January on; or a quantile,
        as "Q80" or "Q80 by month".
    duration : int, optional
        In steps.
    deficit : float or str, optional
        A volume with its unit, or bare in the unit of the flows times days.
    end_threshold : float, str or array_like, optional
        A higher flow, which a drought must reach to end.
    pooling : int
        Droughts with at most this many steps between them are one.
    min_duration : int
        Droughts of fewer steps are left out.
    level : float
        The share of the parameter uncertainty that a credible interval holds.

    Returns
    -------
    float, DataArray or Estimate
        In years.

    References
    ----------
    A return period is the mean time between events (Shiau and Shen, 2001).

    Examples
    --------
    >>> import stochhydro as sh
    >>> flow = sh.read("example")["1995":]
    >>> ensemble = sh.PRModel().fit(flow, seed=1).simulate(years=30, members=200, seed=1)
    >>> years = sh.risk.drought_return_period(ensemble, "Q80", duration=4)
    """
    if duration is None and deficit is None:
        raise StochhydroError("Give duration= in steps, deficit= in flow times days, or both.")
    flows = as_flows(flow)
    rule = drought_rule(flows, threshold, end_threshold, pooling, min_duration)
    length = as_amount(flows, "duration", 0 if duration is None else duration, None, steady=True)
    volume = as_amount(flows, "deficit", 0 if deficit is None else deficit, "volume", steady=True)
    pool, figures, note = _return_periods(rule, length, volume, level)
    estimate = pool.estimate(figures, "years", note)
    return estimate if pool.is_ensemble else estimate.estimate


@strict_options
def worst_drought_return_period(
    record: Flow,
    ensemble: xr.DataArray,
    threshold: Threshold,
    *,
    end_threshold: Threshold | None = None,
    pooling: int = 0,
    min_duration: int = 1,
    level: float = 0.9,
) -> pd.DataFrame:
    """How rare the record's longest drought and its largest deficit are, in the ensemble.

    A row for each `measure` holds its value in the `record` and its return period in years. A
    threshold such as "Q80" is read from the record, and holds for every member.

    Parameters
    ----------
    record : Series
        Observed flows, in the ensemble's unit.
    ensemble : DataArray
        `flow(member, time)`, as from `simulate`, in any unit of flow.
    threshold : float, str or array_like
        A flow, bare in the unit of the flows or as "2 m3/s"; twelve from January on; or a quantile,
        as "Q80" or "Q80 by month".
    end_threshold : float, str or array_like, optional
        A higher flow, which a drought must reach to end.
    pooling : int
        Droughts with at most this many steps between them are one.
    min_duration : int
        Droughts of fewer steps are left out.
    level : float
        The share of the parameter uncertainty that a credible interval holds.

    Returns
    -------
    DataFrame
        The return periods are in years.

    References
    ----------
    A return period is the mean time between events (Shiau and Shen, 2001).

    Examples
    --------
    >>> import stochhydro as sh
    >>> flow = sh.read("example")["1995":]
    >>> ensemble = sh.PRModel().fit(flow, seed=1).simulate(years=30, members=200, seed=1)
    >>> sh.risk.worst_drought_return_period(flow, ensemble, "Q80").index.tolist()
    ['duration', 'deficit']
    """
    past, flows = as_flows(record), as_flows(ensemble)
    if "member" in past.array.dims or "member" not in flows.array.dims:
        raise StochhydroError("Give the record first, and then an ensemble with members.")
    check_comparable(flows, past, "record")
    if past.step != flows.step:
        raise StochhydroError(
            f"The record's step is a {past.step} and the ensemble's a {flows.step}, so their "
            "droughts differ in kind. Give fit.record, which is at the model's step."
        )
    options, none = (threshold, end_threshold, pooling, min_duration), xr.DataArray(0.0)
    worst = drought_rule(past, *options).summary(none, none).compute()
    sizes = worst[list(MEASURES)].to_dataarray("measure").where(worst["count"] > 0)
    # With no drought in the record there is nothing to look for, and nothing reaches this.
    sought = sizes.fillna(np.finfo(float).max)
    limit = {
        x: as_level(flows, "record", sought.where(sought["measure"] == x, 0), None)
        for x in MEASURES
    }
    rule = drought_rule(flows, *options, source=past)
    pool, figures, note = _return_periods(rule, limit["duration"], limit["deficit"], level)
    table = pool.table(figures)
    table.insert(0, "record", pool.by_tally(sizes))
    table.attrs |= {"units": measure_units(flows), "note": note or table.attrs["note"]}
    return table


@strict_options
def drought_frequency(
    flow: Flow,
    threshold: Threshold,
    return_periods: ArrayLike = _RETURN_PERIODS,
    *,
    end_threshold: Threshold | None = None,
    pooling: int = 0,
    min_duration: int = 1,
    level: float = 0.9,
) -> pd.DataFrame:
    """The duration and the deficit that `droughts` reach once in each return period, in years.

    The rows are by `measure` and `return_period`, and the columns are those of an `Estimate`.

    Parameters
    ----------
    flow : Series or DataArray
        A record, or an ensemble with `time`, in any unit of flow.
    threshold : float, str or array_like
        A flow, bare in the unit of the flows or as "2 m3/s"; twelve from January on; or a quantile,
        as "Q80" or "Q80 by month".
    return_periods : list of float
        In years.
    end_threshold : float, str or array_like, optional
        A higher flow, which a drought must reach to end.
    pooling : int
        Droughts with at most this many steps between them are one.
    min_duration : int
        Droughts of fewer steps are left out.
    level : float
        The share of the parameter uncertainty that a credible interval holds.

    Returns
    -------
    DataFrame
        Durations in steps, and deficits in the unit of the flows times days.

    References
    ----------
    A return period is the mean time between events (Shiau and Shen, 2001).

    Examples
    --------
    >>> import stochhydro as sh
    >>> flow = sh.read("example")["1995":]
    >>> ensemble = sh.PRModel().fit(flow, seed=1).simulate(years=30, members=200, seed=1)
    >>> table = sh.risk.drought_frequency(ensemble, "Q80", [10, 50])
    >>> table.loc["deficit"].index.tolist()
    [10, 50]
    """
    flows, periods = as_flows(flow), _checked_periods(return_periods)
    events = drought_rule(flows, threshold, end_threshold, pooling, min_duration).events()
    pool = Pool(events.years, level, bounded=False)
    figures = _sizes(pool, events, [events.durations, events.values["deficit"]], periods)
    table = pool.table(figures, measure=MEASURES, return_period=periods)
    table.attrs["units"] = measure_units(flows)
    return table


@strict_options
def severity_duration_frequency(
    flow: Flow,
    threshold: Threshold,
    durations: ArrayLike,
    return_periods: ArrayLike = _RETURN_PERIODS,
    *,
    end_threshold: Threshold | None = None,
    pooling: int = 0,
    min_duration: int = 1,
    level: float = 0.9,
) -> pd.DataFrame:
    """The deficit that a drought builds up within each duration, once in each return period.

    Each of the `droughts` counts once, with its worst stretch of at most that many steps. The rows
    are by `duration` and `return_period`, and the columns are those of an `Estimate`.

    Parameters
    ----------
    flow : Series or DataArray
        A record, or an ensemble with `time`, in any unit of flow.
    threshold : float, str or array_like
        A flow, bare in the unit of the flows or as "2 m3/s"; twelve from January on; or a quantile,
        as "Q80" or "Q80 by month".
    durations : list of int
        In steps.
    return_periods : list of float
        In years.
    end_threshold : float, str or array_like, optional
        A higher flow, which a drought must reach to end.
    pooling : int
        Droughts with at most this many steps between them are one.
    min_duration : int
        Droughts of fewer steps are left out.
    level : float
        The share of the parameter uncertainty that a credible interval holds.

    Returns
    -------
    DataFrame
        Deficits, in the unit of the flows times days.

    References
    ----------
    A return period is the mean time between events (Shiau and Shen, 2001).

    Examples
    --------
    >>> import stochhydro as sh
    >>> flow = sh.read("example")["1995":]
    >>> ensemble = sh.PRModel().fit(flow, seed=1).simulate(years=30, members=200, seed=1)
    >>> len(sh.risk.severity_duration_frequency(ensemble, "Q80", [3, 6], [10, 50]))
    4
    """
    flows, periods = as_flows(flow), _checked_periods(return_periods)
    windows = [whole_number("durations", x) for x in listed("durations", durations)]
    events = drought_rule(flows, threshold, end_threshold, pooling, min_duration).events(windows)
    pool = Pool(events.years, level, bounded=False)
    figures = _sizes(pool, events, list(events.peaks.T), periods)
    table = pool.table(figures, duration=windows, return_period=periods)
    table.attrs["units"] = flows.volume_units
    return table


def _checked_periods(periods: ArrayLike) -> list[float]:
    asked = listed("return_periods", periods)
    for period in asked:
        real_number("return_periods", period, 0)
    return asked


def _return_periods(
    rule: Rule, duration: xr.DataArray, deficit: xr.DataArray, level: float
) -> tuple[Pool, Floats, str]:
    found = rule.summary(duration, deficit).compute()
    pool = Pool(found["years"], level, bounded=False)
    rates = [tally.rate(counts) for tally, counts in pool.columns(found["count"])]
    unseen, note = np.array([not rate.estimate > 0 for rate in rates]), ""
    if unseen.any():
        years = pool.tallies[int(unseen.argmax())].exposure.sum()
        note = (
            f"No drought in these {years:,.0f} years is that large, so its return period is NaN. "
            "Simulate more years= or members=, or ask about a smaller drought."
        )
        warn(note)
    if pool.is_ensemble and (found["cut"] - _MOST_CUT * found["count"]).sum("member").max() > 1e-9:
        warn(_TOO_CUT)
    rate, low, high, error = np.where(unseen, np.nan, np.transpose(rates))
    with np.errstate(divide="ignore", over="ignore"):
        return pool, np.column_stack([1 / rate, 1 / high, 1 / low, error / rate**2]), note


def _sizes(
    pool: Pool, events: Events, measures: Sequence[Floats], periods: Sequence[float]
) -> list[list[Figures]]:
    figures, all_censored, too_short, too_cut = [], events.censored, "", False
    for tally, own, member in pool.events(events.rows):
        ranks = [tally.rank(period) for period in periods]
        if 0 in ranks:
            too_short = too_few_years(tally.exposure.sum(), periods[ranks.index(0)])
        censored = all_censored[own]
        for values in (measure[own] for measure in measures):
            figures.append(tally.sizes(values, member, ranks, floor=0.0))
            for size in figures[-1]:
                reached = values >= size.estimate
                cut = np.count_nonzero(reached & censored)
                too_cut |= pool.is_ensemble and bool(cut > _MOST_CUT * np.count_nonzero(reached))
    if too_short:
        warn(too_short)
    if too_cut:
        warn(_TOO_CUT)
    return figures
