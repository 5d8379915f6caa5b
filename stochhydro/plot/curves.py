"""The tables of `risk` as curves in their credible bands."""

from collections.abc import Mapping
from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, PercentFormatter

from stochhydro.plot import style

Scale = tuple[float, str]  # a factor on the table's values, and the unit that it gives them


def curves(
    tables: Mapping[str, pd.DataFrame],
    x: str = "",
    y: str = "",
    *,
    factor: float = 1.0,
    record: pd.Series | None = None,
    marks: Mapping[str, float] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Each table's `estimate` against its index, in a band from `low` to `high`.

    `x` and `y` label the axes. `record` adds points, and `marks` named vertical lines.
    """
    ax = style.axes(ax)
    for (name, table), colour in zip(tables.items(), cycle(style.COLOURS)):
        style.band(ax, table.index, table["low"] * factor, table["high"] * factor, colour=colour)
        ax.plot(table.index, table["estimate"] * factor, color=colour, linewidth=1.4, label=name)
    if record is not None:
        ax.plot(record.index, record * factor, ".", color=style.INK, markersize=5, label="record")
    for name, place in (marks or {}).items():
        ax.axvline(place, color=style.INK, linestyle=":", linewidth=1, label=name)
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
    """The table of `risk.storage_yield`, with lines at a `demand` and a `capacity`."""
    ax, (factor, unit) = style.axes(ax), scale or (1.0, table.attrs.get("units", ""))
    family = {
        f"{100 * float(share):g}% of years": pd.DataFrame(table.xs(share, level="reliability"))
        for share in table.index.unique("reliability")
    }
    if capacity is not None:
        ax.axhline(capacity * factor, color=style.INK, linestyle="--", lw=1, label="capacity")
    x = style.with_unit("Demand", table.attrs.get("units", "").removesuffix(" x days"))
    marks = None if demand is None else {"demand": demand}
    curves(family, x, style.with_unit("Storage", unit), factor=factor, marks=marks, ax=ax)
    # Storage soars as the demand nears the mean flow, and would flatten the part that was asked.
    asked = [curve["high"].get(demand, np.nan) for curve in family.values()]
    if (top := 3 * factor * np.fmax.reduce([*asked, capacity or 0])) > 0:
        ax.set_ylim(top=min(top, ax.get_ylim()[1]))
    return ax


def drought_frequency(
    table: pd.DataFrame,
    measure: str = "deficit",
    *,
    record: pd.Series | None = None,
    scale: Scale | None = None,
    ax: Axes | None = None,
) -> Axes:
    """A `measure` of `risk.drought_frequency`; `record` has the observed by return period."""
    factor, unit = scale or (1.0, table.attrs["units"][measure])
    own, y = pd.DataFrame(table.xs(measure)), style.with_unit(measure.title(), unit)
    ax = curves({"synthetic": own}, "Return period (years)", y, factor=factor, record=record, ax=ax)
    ax.set_xscale("log")
    ax.set_xticks(own.index, [f"{x:g}" for x in own.index])
    ax.minorticks_off()
    return ax
