"""How a fit compares with its priors and its data."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import StepPatch
from matplotlib.ticker import MaxNLocator

from stochhydro._types import Floats
from stochhydro.checks.correlogram import of_record
from stochhydro.errors import StochhydroError
from stochhydro.plot import style


def prior_and_posterior(
    posterior: Floats, prior: Floats | None = None, *, name: str = "", ax: Axes | None = None
) -> Axes:
    """A parameter's draws in blue, over those of its prior in grey."""
    ax, ends = style.axes(ax), [np.quantile(posterior, [0.001, 0.995])]
    ends += [] if prior is None else [np.quantile(prior, [0.03, 0.93])]
    bins = np.linspace(np.min(ends), np.max(ends) + 1e-12, 46)
    for values, colour in ((prior, style.GREY), (posterior, style.MODEL)):
        if values is not None:
            shares = np.histogram(values, bins)[0] / len(values)
            # As `ax.stairs`, whose search for the limits takes longer than all the rest.
            steps = StepPatch(shares, bins, fill=True, facecolor=colour, alpha=0.6, linewidth=0)
            ax.add_artist(steps).sticky_edges.y.append(0)
            ax.update_datalim([(bins[0], 0), (bins[-1], shares.max())])
    ax.autoscale_view()
    ax.xaxis.set_major_locator(MaxNLocator(3))
    ax.spines["left"].set_visible(False)
    return style.labelled(ax, name, yticks=[])


def correlogram(table: Any, step: str | None = None, *, ax: Axes | None = None) -> Axes:
    """The record's serial correlations, in the model's band and the limits for no memory.

    Parameters
    ----------
    table : Fit, DataFrame or Series
        A fit, its `correlogram()`, or a record alone.
    step : str, optional
        The unit of the lags, such as "month"; by default the table's own.
    ax : Axes, optional
        Where to draw; by default on a new figure.

    Returns
    -------
    Axes

    References
    ----------
    The limits are those of Anderson (1942).

    Examples
    --------
    >>> import stochhydro as sh
    >>> flow = sh.read("example")["1995":]
    >>> fit = sh.PRModel().fit(flow, seed=1)
    >>> sh.plot.correlogram(fit).get_xlabel()
    'Lag (months)'
    """
    if isinstance(table, pd.Series):
        table = of_record(table)
    elif hasattr(table, "correlogram"):
        table = table.correlogram()
    if not isinstance(table, pd.DataFrame) or table.index.names != ["lag"]:
        raise StochhydroError(
            "correlogram needs one gauge's lags. Give a record, a fit or fit.correlogram(); of "
            "several sites, one of fit.sites."
        )
    ax, step = style.axes(ax), step or table.attrs.get("step", "step")
    if "predicted" in table:
        ends = table["predicted_low"], table["predicted_high"]
        style.band(ax, table.index, *ends, "synthetic, 95%")
        ax.plot(table["predicted"], color=style.MODEL, linewidth=1.2, label="median")
    ax.plot(table["anderson_low"], "--", color=style.GREY, label="no memory, 95%")
    ax.plot(table["anderson_high"], "--", color=style.GREY)
    ax.plot(table["observed"], ".", color=style.INK, label="record")
    ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True))
    return style.labelled(ax, f"Lag ({step}s)", "Correlation")


def predicted_against_observed(
    table: pd.DataFrame, name: str, *, log: bool = False, ax: Axes | None = None
) -> Axes:
    """The columns `predicted`, `low` and `high` of a table against its `observed`."""
    ax, few = style.axes(ax), len(table) <= 100
    inside = table["observed"].between(table["low"], table["high"])
    for some, colour, label in (
        (table[inside], style.MODEL, "inside its 90%"),
        (table[~inside], style.LOW, "outside"),
    ):
        seen = some["observed"]
        ax.vlines(seen, some["low"], some["high"], color=colour, alpha=0.35 if few else 0.12)
        ax.plot(seen, some["predicted"], "o", color=colour, ms=4 if few else 2, label=label)
    ends = [table[["observed", "low"]].min().min(), table[["observed", "high"]].max().max()]
    ax.plot(ends, ends, color=style.INK, linewidth=0.8, label="equal")
    if log:
        style.log_scale(ax, "x")
        style.log_scale(ax, "y")
    return style.labelled(ax, f"Observed {name}", "Predicted")
