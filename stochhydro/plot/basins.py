"""How a basin stores and yields its water."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from stochhydro._types import Floats
from stochhydro.plot import style
from stochhydro.plot.statistics import MONTHS
from stochhydro.plot.time_series import hydrograph


def runoff_response(shares: Floats, *, ax: Axes | None = None) -> Axes:
    """Draws (rows) of the share of a year's precipitation that runs off so many years later."""
    ax, years = style.axes(ax), np.arange(shares.shape[1])
    low, median, high = np.quantile(shares, [0.05, 0.5, 0.95], axis=0)
    ax.bar(years, shares.mean(axis=0), color=style.MODEL, alpha=0.6, label="posterior mean")
    reach = [median - low, high - median]
    ax.errorbar(years, median, reach, fmt="none", color=style.INK, capsize=3, label="90%")
    return style.labelled(ax, "Years later", "Share that runs off", xticks=years)


def recessions(record: pd.Series, events: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """A daily record, with a fit's `recessions` marked."""
    ax = style.axes(ax)
    spells = pd.IntervalIndex.from_arrays(events["start"], events["end"], closed="both")
    kept = record.where(spells.get_indexer(record.index) >= 0)
    ax.plot(kept, color=style.MODEL, linewidth=1.8, label="recessions", zorder=3)
    return hydrograph(record, colour=style.GREY, ax=ax)


def recession_constants(
    events: pd.DataFrame, median: pd.Series | None = None, *, ax: Axes | None = None
) -> Axes:
    """Each recession's K against its month or, given the `median` K by flow, its starting flow."""
    ax = style.axes(ax)
    x = events["start"].dt.day_of_year / 30.5 + 0.5 if median is None else events["start_flow"]
    ax.plot(x, events["k"], ".", color=style.MODEL, alpha=0.5, markersize=4, label="one recession")
    style.log_scale(ax)
    if median is None:
        style.x_ticks(ax, range(1, 13), MONTHS)
        return style.labelled(ax, "Month of the start", "K")
    ax.plot(median, color=style.INK, label="median K")
    style.log_scale(ax, "x")
    return style.labelled(ax, style.with_unit("Starting flow", median.attrs.get("units")), "K")


def peak_response(
    table: pd.DataFrame, printed: Floats, x: str, basin: float, *, ax: Axes | None = None
) -> Axes:
    """Predicted spring peaks against the property `x` in their index, beside the paper's own."""
    ax = style.axes(ax)
    style.band(ax, table.index, table["peak_low"], table["peak_high"], "90%")
    ax.plot(table["peak"], color=style.MODEL, label="refitted")
    ax.plot(table.index, printed, "--", color=style.INK, linewidth=1, label="as printed")
    ax.axvline(basin, color=style.LOW, label="this basin")
    return style.labelled(ax, x, "Mean spring peak (l/s/km²)", ylim=(0, None))
