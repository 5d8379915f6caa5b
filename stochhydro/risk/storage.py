"""The storage that a demand needs, and the demand that a storage meets.

The reservoir starts full, and each series is run through once. A bare demand is a flow in the
input's unit, and a bare volume is that unit times days, with each step's true length.
"""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from stochhydro._jit import jit
from stochhydro._types import Booleans, Floats, Integers
from stochhydro.errors import StochhydroError, one_of, real_number, strict_options, warn
from stochhydro.records.units import parse_unit
from stochhydro.risk._balance import (
    balanced,
    step_weights,
    unit_weights,
    warn_of_gaps,
    year_numbers,
)
from stochhydro.risk._counting import Pool, allowed_failures, listed
from stochhydro.risk._flows import Flow, Flows, as_flows
from stochhydro.risk._kernels import apply_kernel, some, watched
from stochhydro.risk._levels import Level, Volume, as_amount, asked_units

_PERIODS = {"year": "years", "step": "steps", "horizon": "series"}
# Members are too short if failures are this many lengths apart, or this much commoner late on.
_MOST_LENGTHS, _MOST_RISE = 5, 1.5
_NOT_PLAIN = (
    "The storage is in {units}, and not the plain volume{volume} that these totals suggest. Give "
    'units="{plain}" for that.'
)


@strict_options
def sequent_peak(flow: Flow, demand: Level, *, units: str | None = None) -> float | xr.DataArray:
    """The smallest storage that meets `demand` in one pass, starting full.

    `demand` is a flow: one, or twelve from January on. The result is in `units`, such as "GL", or
    else in the flow's unit times days. It is NaN for a series with a gap.

    Parameters
    ----------
    flow : Series or DataArray
        A record, or an ensemble with `time`, in any unit of flow.
    demand : float, str or array_like
        A flow, bare in the unit of the flows or as "300 ML/d"; or twelve from January on.
    units : str, optional
        The unit of the result, such as "GL".

    Returns
    -------
    float or DataArray
        A volume for each series.

    References
    ----------
    The sequent peak method, after Rippl (1883) and Thomas and Burden (1963).

    Examples
    --------
    >>> import pandas as pd
    >>> import stochhydro as sh
    >>> flow = pd.Series([5.0, 1, 2, 6, 1, 9], pd.date_range("2001", periods=6))
    >>> sh.risk.sequent_peak(flow, demand=3)
    3.0
    """
    return _storage(as_flows(flow), demand, units, _largest_drawdowns)


@strict_options
def firm_yield(flow: Flow, capacity: Volume, *, pattern: Level = 1.0) -> float | xr.DataArray:
    """The largest demand that `capacity` meets without fail: the inverse of `sequent_peak`.

    With a `pattern`, such as twelve monthly factors, the demand is the yield times the pattern.

    Parameters
    ----------
    flow : Series or DataArray
        A record, or an ensemble with `time`, in any unit of flow.
    capacity : float or str
        A volume, as "600 GL", or bare in the unit of the flows times days.
    pattern : float or array_like
        Factors on the demand, such as twelve from January on.

    Returns
    -------
    float or DataArray
        In the unit of the flows, for each series.

    References
    ----------
    The sequent peak method, after Rippl (1883) and Thomas and Burden (1963).

    Examples
    --------
    >>> import pandas as pd
    >>> import stochhydro as sh
    >>> flow = pd.Series([5.0, 1, 2, 6, 1, 9], pd.date_range("2001", periods=6))
    >>> round(sh.risk.firm_yield(flow, 3), 6)
    3.0
    """
    flows = as_flows(flow)
    days, factors = step_weights(flows, capacity), as_pattern(flows, pattern)

    def kernel(rows: Floats, weights: Floats, volume: Floats) -> list[Floats]:
        endless = np.einsum("ij,j->i", rows, days) / np.einsum("ij,j->i", weights, days)
        return [_firm_yields(rows, weights, volume, days), endless]

    def check(part: xr.Dataset) -> None:
        warn_of_gaps(part["endless"].isnull())
        if (part["firm_yield"] < 0).any():
            warn(
                f"The firm yield is NaN for {some(part['firm_yield'] < 0)}: negative inflows alone "
                "empty the reservoir. Give a larger capacity."
            )
        excess = (part["firm_yield"] - part["endless"]).mean({"member"} & set(part.dims))
        if (excess > 1e-9 * abs(part["endless"]).max()).any():
            warn(
                "The firm yield is above the mean flow, so it lives on the first filling and "
                "cannot last. Give a smaller capacity, or a longer series."
            )

    volume = as_amount(flows, "capacity", capacity, "volume", steady=True)
    found = apply_kernel(flows, kernel, factors, volume, firm_yield=None, endless=None)
    result = watched(found, check)["firm_yield"]
    return flows.figure(result.where(result >= 0), flows.units)


@strict_options
def required_storage(
    flow: Flow,
    demand: Level,
    reliability: float = 0.95,
    *,
    by: str = "year",
    units: str | None = None,
) -> float | xr.DataArray:
    """The smallest capacity that meets `demand` in full in this share of each series' years.

    `by="step"` counts steps instead. `units` is as in `sequent_peak`, which a reliability of 1
    gives.

    Parameters
    ----------
    flow : Series or DataArray
        A record, or an ensemble with `time`, in any unit of flow.
    demand : float, str or array_like
        A flow, bare in the unit of the flows or as "300 ML/d"; or twelve from January on.
    reliability : float
        A share from 0 to 1.
    by : {"year", "step"}
        What the reliability counts.
    units : str, optional
        The unit of the result, such as "GL".

    Returns
    -------
    float or DataArray
        In `units`, or the unit of the flows times days.

    References
    ----------
    Behaviour analysis, as in McMahon and Adeloye (2005).

    Examples
    --------
    >>> import pandas as pd
    >>> import stochhydro as sh
    >>> flow = pd.Series([5.0, 1, 2, 6, 1, 9], pd.date_range("2001", periods=6))
    >>> round(sh.risk.required_storage(flow, 3, 1, by="step"), 6)
    3.0
    """
    flows, share = as_flows(flow), _reliability("reliability", reliability)
    period = _period_numbers(flows, one_of("by", by, ("year", "step")))
    count = int(period[-1]) + 1
    allowed = int(allowed_failures(count, share))
    if share < 1 and not allowed:
        raise StochhydroError(_too_short(count, by, share))

    def kernel(rows: Floats, drafts: Floats, days: Floats) -> list[Floats]:
        needs, place = _needs(rows, drafts, days, period), max(count - 1 - allowed, 0)
        needs.partition(place, axis=1)
        return [needs[:, place].copy()]

    return _storage(flows, demand, units, kernel)


@strict_options
def storage_yield(
    flow: Flow,
    demands: ArrayLike,
    reliabilities: ArrayLike = (0.9, 0.95, 0.99),
    *,
    by: str = "year",
    pattern: Level = 1.0,
    level: float = 0.9,
    units: str | None = None,
) -> pd.DataFrame:
    """Storage-yield-reliability curves: the capacity for each `demand` and `reliability`.

    Reliability is the share of the years ("year"), of the steps ("step") or of whole members
    ("horizon") in which the demand, times `pattern`, is met in full. An ensemble's members are
    counted together. The columns are those of an `Estimate`, and `units` is as in `sequent_peak`.

    Every member starts full, so short ones need too little; a warning says so. For the long run,
    see `Reservoir.required_capacity`.

    Parameters
    ----------
    flow : Series or DataArray
        A record, or an ensemble with `time`, in any unit of flow.
    demands : list of float or str
        Flows, bare in the unit of the flows or with their own.
    reliabilities : list of float
        Shares from 0 to 1.
    by : {"year", "step", "horizon"}
        What the reliability counts.
    pattern : float or array_like
        Factors on the demand, such as twelve from January on.
    level : float
        The share of the parameter uncertainty that a credible interval holds.
    units : str, optional
        The unit of the result, such as "GL".

    Returns
    -------
    DataFrame
        Capacities in `units`, or the unit of the flows times days.

    References
    ----------
    Behaviour analysis, as in McMahon and Adeloye (2005).

    Examples
    --------
    >>> import stochhydro as sh
    >>> flow = sh.read("example")["1995":]
    >>> ensemble = sh.PRModel().fit(flow, seed=1).simulate(years=30, members=200, seed=1)
    >>> len(sh.risk.storage_yield(ensemble, [1.0, 1.5], [0.9, 0.95]))
    4
    """
    flows = as_flows(flow)
    size, unit = asked_units(flows, units, "volume")
    days, period = unit_weights(flows, units), _period_numbers(flows, one_of("by", by, _PERIODS))
    drafts, factors = listed("demands", demands), as_pattern(flows, pattern)
    shares = [_reliability("reliabilities", x) for x in listed("reliabilities", reliabilities)]
    periods, figures = pd.RangeIndex(period[-1] + 1, name="period"), []
    total = len(periods) * flows.array.sizes.get("member", 1)
    allowed = [int(allowed_failures(total, share)) for share in shares]
    ranks = [n + 1 if n or share == 1 else 0 for n, share in zip(allowed, shares, strict=True)]
    if 0 in ranks:
        warn(_too_short(total, by, shares[ranks.index(0)]) + " Its storage is NaN.")
    too_short = set()
    for draft in drafts:
        needs = balanced(
            flows,
            lambda rows, levels: [_needs(rows, levels, days, period)],
            as_amount(flows, "demands", draft) * factors,
            along={"needs": periods},
        )["needs"].compute()
        exposure = xr.full_like(needs.isel(period=0, drop=True), len(periods))
        pool = Pool(exposure, level, bounded=True)
        curves = []
        for tally, values in pool.columns(needs):
            member, place = np.nonzero(values > 0)
            usable = [0] * len(ranks) if np.isnan(values).any() else ranks
            curves.append(tally.sizes(values[member, place], member, usable, floor=0.0))
            for share, found in zip(shares, curves[-1], strict=True):
                if by != "horizon" and _leans_on_start(values > found.estimate, share):
                    too_short.add(share)
        figures.append(curves)
    if too_short:
        years = flows.days.sum() / 365.25
        warn(
            f"Members of {years:.0f} years are too short for a reliability of {min(too_short):g}: "
            "each starts full, so the storage can be too small for the long run. Simulate more "
            "years=, or use Reservoir.required_capacity, which does not start full."
        )
    table = pool.table(np.swapaxes(figures, 0, 1) / size, demand=drafts, reliability=shares)
    table.attrs |= {"units": unit, "demand_units": flows.units}
    if not units and (plain := _plain_unit(flows)):
        warn(_NOT_PLAIN.format(units=unit, volume="", plain=plain))
    return table


def _leans_on_start(fails: Booleans, reliability: float) -> bool:
    """Whether members are far shorter than the time between failures, or fail mostly late."""
    members, periods = fails.shape
    if members < 2 or reliability == 1 or not fails.any():
        return False
    if (1 - reliability) * periods * _MOST_LENGTHS < 1 - 1e-9:
        return True
    half = periods // 2
    early, late = fails[:, :half].sum(axis=1), fails[:, periods - half :].sum(axis=1)
    rise = late - early
    stands_out = rise.mean() > 3 * rise.std() / np.sqrt(members)
    return bool(stands_out and late.sum() > _MOST_RISE * early.sum())


def _storage(
    flows: Flows, demand: Level, units: str | None, kernel: Callable[..., Sequence[Floats]]
) -> float | xr.DataArray:
    """A kernel's storage in `units`. Without them, totals get a warning with their plain volume."""
    size, unit = asked_units(flows, units, "volume")
    draft, days = as_amount(flows, "demand", demand), unit_weights(flows, units)
    if units or not (plain := _plain_unit(flows)):
        found = balanced(flows, partial(kernel, days=days), draft, along={"storage": None})
        return flows.figure(found["storage"] / size, unit)
    plain_days = flows.plain_days / float(flows.factor("The answer", plain))

    def both(rows: Floats, drafts: Floats) -> list[Floats]:
        return [*kernel(rows, drafts, days), *kernel(rows, drafts, plain_days)]

    def check(part: xr.Dataset) -> None:
        if (largest := float(part["plain"].fillna(0).max())) > 0:
            volume = f" of {'up to ' if part['plain'].size > 1 else ''}{largest:,.6g} {plain}"
            warn(_NOT_PLAIN.format(units=unit, volume=volume, plain=plain))

    found = balanced(flows, both, draft, along={"storage": None, "plain": None})
    return flows.figure(watched(found, check)["storage"], unit)


def _plain_unit(flows: Flows) -> str:
    """The volume in which the values are totals of a month or a year; empty if they are rates."""
    unit = parse_unit(flows.rate_units)
    return str(unit._replace(time="")) if unit and unit.time in ("month", "yr") else ""


def as_pattern(flows: Flows, pattern: Level) -> xr.DataArray:
    """The factors that turn a yield into a demand."""
    factors = as_amount(flows, "pattern", pattern, None)
    if not (factors > 0).any({"time"} & set(factors.dims)).all():
        raise StochhydroError("pattern is 0 throughout. Give factors that average about 1.")
    return factors


def _reliability(name: str, value: object) -> float:
    return 1.0 if value == 1 and value is not True else real_number(name, value, 0, 1)


def _period_numbers(flows: Flows, by: str) -> Integers:
    steps = np.arange(flows.array.sizes["time"])
    return year_numbers(flows) if by == "year" else steps if by == "step" else np.zeros_like(steps)


def _too_short(count: int, by: str, reliability: float) -> str:
    return (
        f"{count:,} {_PERIODS[by]} are too few to tell a reliability of {reliability:g} from 1. "
        "Give a lower reliability, or simulate more years=; storage_yield counts all members "
        "together."
    )


@jit
def _deepest(flow: Floats, demand: Floats, scale: float, days: Floats) -> tuple[float, float]:
    """The largest drawdown for `scale` times the demand, and the unscaled demand during it."""
    largest = drawdown = drawn = drawn_by_then = 0.0
    for t in range(len(days)):
        if np.isnan(flow[t]):
            return np.nan, np.nan
        drawdown = max(0.0, drawdown + (scale * demand[t] - flow[t]) * days[t])
        drawn = drawn + demand[t] * days[t] if drawdown > 0 else 0.0
        if drawdown > largest:
            largest, drawn_by_then = drawdown, drawn
    return largest, drawn_by_then


@jit
def _largest_drawdowns(flow: Floats, demand: Floats, days: Floats) -> tuple[Floats]:
    largest = np.empty(len(flow))
    for row in range(len(flow)):
        largest[row] = _deepest(flow[row], demand[row], 1.0, days)[0]
    return (largest,)


@jit
def _firm_yields(flow: Floats, pattern: Floats, capacity: Floats, days: Floats) -> Floats:
    """Newton's method from above. Storage is convex and piecewise linear, so it ends exactly."""
    yields = np.empty(len(flow))
    for row in range(len(flow)):
        volume = capacity[row, 0]
        scale = (volume + np.sum(flow[row] * days)) / np.sum(pattern[row] * days)
        while scale > 0:
            storage, slope = _deepest(flow[row], pattern[row], scale, days)
            lower = scale - (storage - volume) / slope
            if not (storage > volume and lower < scale):
                break
            # Rounding must not take a yield of 0 below it.
            scale = 0.0 if abs(lower) < 1e-12 * scale else lower
        unmet = scale == 0 and _deepest(flow[row], pattern[row], 0.0, days)[0] > volume * (1 + 1e-9)
        yields[row] = -1.0 if unmet else scale
    return yields


@jit
def _needs(flow: Floats, demand: Floats, days: Floats, period: Integers) -> Floats:
    """The smallest capacity at which no step of each period fails, under the standard rule.

    Sum the shortfalls backwards from a step: it fails if the sum passes the capacity before it
    falls to 0. A stack of such stretches, each with its sum and its peak, finds that in one pass.
    """
    needs = np.zeros((len(flow), period[-1] + 1))
    sums, peaks = np.empty(len(days)), np.empty(len(days))
    for row in range(len(flow)):
        stacked = 0
        for t in range(len(days)):
            total = peak = (demand[row, t] - flow[row, t]) * days[t]
            if np.isnan(total):
                needs[row] = np.nan
                break
            while total > 0 and stacked:
                stacked -= 1
                peak = max(peak, total + peaks[stacked])
                total += sums[stacked]
            sums[stacked], peaks[stacked] = total, peak
            stacked += 1
            if demand[row, t] > 0:
                needs[row, period[t]] = max(needs[row, period[t]], peak)
    return needs
