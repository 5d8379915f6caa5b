"""The tables of `risk` as curves in their credible bands."""

import re
from collections.abc import Mapping
from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, PercentFormatter

from stochhydro.errors import StochhydroError
from stochhydro.plot import style

_AMOUNT = re.compile(r"\s*(?P<number>[\d.]+(e[-+]?\d+)?)\s*(?P<unit>[^\d,].*?)?\s*")
Scale = tuple[float, str]  # a factor on the table's values, and the unit that it gives them


def curves(
    tables: Mapping[str, pd.DataFrame],
    x: str = "",
    y: str = "",
    *,
    factor: float = 1.0,
    record: pd.Series | None = None,
    marks: Mapping[str, float] | None = None,
    levels: Mapping[str, float] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Each table's `estimate` against its index, in a band from `low` to `high`.

    `x` and `y` label the axes. `record` adds points, `marks` vertical lines and `levels`
    horizontal ones.
    """
    ax = style.axes(ax)
    for (name, table), colour in zip(tables.items(), cycle(style.COLOURS)):
        style.band(ax, table.index, table["low"] * factor, table["high"] * factor, colour=colour)
        ax.plot(table.index, table["estimate"] * factor, color=colour, linewidth=1.4, label=name)
    if record is not None:
        ax.plot(record.index, record * factor, ".", color=style.INK, markersize=5, label="record")
    for name, place in (marks or {}).items():
        ax.axvline(place, color=style.INK, linestyle=":", linewidth=1, label=name)
    for name, level in (levels or {}).items():
        ax.axhline(level, color=style.LOW, linestyle="--", linewidth=1, label=name)
    return style.labelled(ax, x, y, ylim=(0, None))


def chances(
    tables: Mapping[str, pd.DataFrame],
    x: str = "",
    y: str = "Chance",
    *,
    record: pd.Series | None = None,
    ax: Axes | None = None,
) -> Axes:
    """As `curves`, for probabilities against a count of steps or sites."""
    ax = curves(tables, x, y, record=record, ax=ax)
    ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True))
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    return ax


def storage_yield(
    table: pd.DataFrame,
    *,
    demand: float | None = None,
    capacity: float | None = None,
    scale: Scale | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The table of `risk.storage_yield`, with lines at a `demand` and a `capacity`.

    Parameters
    ----------
    table : DataFrame
        From `risk.storage_yield`.
    demand : float, optional
        In the unit of the table's demands.
    capacity : float, optional
        In the unit of its storages.
    scale : tuple, optional
        A factor on the volumes, and the name of the unit that it gives.
    ax : Axes, optional
        Where to draw; by default on a new figure.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import stochhydro as sh
    >>> flow = sh.read("example")["1995":]
    >>> ensemble = sh.PRModel().fit(flow, seed=1).simulate(years=30, members=200, seed=1)
    >>> table = sh.risk.storage_yield(ensemble, [0.5, 1.0, 1.5], units="GL")
    >>> sh.plot.storage_yield(table, demand=1.2).get_ylabel()
    'Storage (GL)'
    """
    ax, (factor, unit) = style.axes(ax), scale or (1.0, table.attrs.get("units", ""))
    table, flow_unit = _with_bare_demands(table)
    family = {
        f"{100 * float(share):g}% of years": pd.DataFrame(table.xs(share, level="reliability"))
        for share in table.index.unique("reliability")
    }
    levels = None if capacity is None else {"capacity": capacity * factor}
    x = style.with_unit("Demand", flow_unit)
    marks = None if demand is None else {"demand": demand}
    curves(
        family,
        x,
        style.with_unit("Storage", unit),
        factor=factor,
        marks=marks,
        levels=levels,
        ax=ax,
    )
    # Storage soars as the demand nears the mean flow, and would flatten the part that was asked.
    asked = [np.interp(demand or np.nan, x.index, x["high"]) for x in family.values()]
    if (top := 2 * factor * np.fmax.reduce([*asked, capacity or 0])) > 0:
        ax.set_ylim(top=min(top, ax.get_ylim()[1]))
    return ax


def _with_bare_demands(table: pd.DataFrame) -> tuple[pd.DataFrame, str]:
    """Demands that were given as "300 ML/d" become numbers, and the axis takes their unit."""
    parts = {x: _AMOUNT.fullmatch(str(x)) for x in table.index.unique("demand")}
    units = {found and (found["unit"] or "") for found in parts.values()}
    if len(units) > 1 or None in units:
        raise StochhydroError(
            f"The demands {list(parts)} do not lie on one axis. Give them all in one unit."
        )
    numbers = {x: float(found["number"]) for x, found in parts.items() if found}
    return table.rename(numbers, level="demand"), units.pop() or table.attrs.get("demand_units", "")


def drought_frequency(
    table: pd.DataFrame,
    measure: str = "deficit",
    *,
    record: pd.Series | None = None,
    scale: Scale | None = None,
    ax: Axes | None = None,
) -> Axes:
    """A `measure` of `risk.drought_frequency`; `record` has the observed by return period.

    Parameters
    ----------
    table : DataFrame
        From `risk.drought_frequency`.
    measure : {"deficit", "duration"}
        Which to draw.
    record : Series, optional
        In the table's unit, by return period in years.
    scale : tuple, optional
        A factor on the volumes, and the name of the unit that it gives.
    ax : Axes, optional
        Where to draw; by default on a new figure.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import stochhydro as sh
    >>> flow = sh.read("example")["1995":]
    >>> ensemble = sh.PRModel().fit(flow, seed=1).simulate(years=30, members=200, seed=1)
    >>> ax = sh.plot.drought_frequency(sh.risk.drought_frequency(ensemble, "Q80"))
    """
    factor, unit = scale or (1.0, table.attrs["units"][measure])
    own, y = pd.DataFrame(table.xs(measure)), style.with_unit(measure.title(), unit)
    ax = curves({"synthetic": own}, "Return period (years)", y, factor=factor, record=record, ax=ax)
    return _by_return_period(ax, own.index)


def low_flow_frequency(
    table: pd.DataFrame,
    minima: pd.Series | None = None,
    log_pearson: pd.Series | None = None,
    *,
    ax: Axes | None = None,
) -> Axes:
    """The table of `risk.low_flow_frequency`, against a record's `risk.annual_minima`.

    `log_pearson` holds the record's `risk.low_flow` by return period.
    """
    ax, seen = style.axes(ax), None
    if minima is not None and (count := minima.count()):
        seen = pd.Series(np.sort(minima.dropna()), (count + 1) / np.arange(1, count + 1))
        seen = seen[seen.index >= table.index.min()]
    if log_pearson is not None and log_pearson.notna().any():
        ax.plot(log_pearson, "--", color=style.LOW, label="log-Pearson III")
    flow = style.with_unit("Annual low flow", table.attrs.get("units"))
    curves({"model": table}, "Return period (years)", flow, record=seen, ax=ax)
    return _by_return_period(ax, table.index)


def _by_return_period(ax: Axes, periods: pd.Index) -> Axes:
    ax.set_xscale("log")
    style.x_ticks(ax, list(periods), [f"{x:g}" for x in periods])
    ax.minorticks_off()
    return ax
