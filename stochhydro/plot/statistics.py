"""A record's statistics among those of an ensemble's members."""

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from scipy.ndimage import uniform_filter1d

from stochhydro import risk
from stochhydro._types import Floats
from stochhydro.plot import style
from stochhydro.records.calendar import MONTH_DAYS

MONTHS = list("JFMAMJJASOND")
_SMOOTHING_DAYS, _MOST_MEMBERS = 7, 300


def flow_duration(
    ensemble: xr.DataArray | pd.Series,
    record: pd.Series | None = None,
    *,
    licence: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The share of the time for which each flow is exceeded.

    Parameters
    ----------
    ensemble : DataArray or Series
        `flow(member, time)`, or a record alone.
    record : Series, optional
        Observed flows, in the same unit.
    licence : float, optional
        A flow to mark, in that unit.
    ax : Axes, optional
        Where to draw; by default on a new figure.

    Returns
    -------
    Axes

    References
    ----------
    Flow duration curves, as in Vogel and Fennessey (1994).

    Examples
    --------
    >>> import stochhydro as sh
    >>> flow = sh.read("example")["1995":]
    >>> ensemble = sh.PRModel().fit(flow, seed=1).simulate(years=30, members=200, seed=1)
    >>> ax = sh.plot.flow_duration(ensemble, flow)
    """
    ax, exceeded = style.axes(ax), np.linspace(0.001, 0.999, 300)
    units = ensemble.attrs.get("units")
    if isinstance(ensemble, pd.Series):
        record = ensemble
    else:
        members = style.one_gauge(ensemble)[:: -(-ensemble.sizes["member"] // _MOST_MEMBERS)]
        quantile = np.nanquantile if members.isnull().any() else np.quantile
        made = quantile(np.sort(members, axis=1), 1 - exceeded, axis=1).T
        style.spread(ax, 100 * exceeded, made, "synthetic")
    if record is not None:
        seen = record.quantile(1 - exceeded)
        ax.plot(100 * exceeded, seen, color=style.INK, linewidth=1.2, label="record")
    if licence is not None:
        ax.axhline(licence, color=style.LOW, linestyle="--", linewidth=1, label="licence")
    style.flow_scale(ax, np.quantile(made, 0.05, axis=0) if record is None else record)
    flow = style.with_unit("Flow", units)
    return style.labelled(ax, "Share of the time exceeded (%)", flow, xlim=(0, 100))


def seasons(
    ensemble: xr.DataArray, record: pd.Series, *, statistic: str = "mean", ax: Axes | None = None
) -> Axes:
    """The "mean" or "std" of each month of the year."""
    ax, name = style.axes(ax), {"mean": "Mean", "std": "Standard deviation"}[statistic]
    made = getattr(ensemble.groupby("time.month"), statistic)().transpose("member", "month")
    seen = getattr(xr.DataArray(record.rename_axis("time")).groupby("time.month"), statistic)()
    style.spread(ax, made["month"], made, "synthetic")
    ax.plot(seen["month"], seen, ".", color=style.INK, label="record")
    style.x_ticks(ax, range(1, 13), MONTHS)
    return style.labelled(ax, y=style.with_unit(name, ensemble.attrs.get("units")), ylim=(0, None))


def dry_season(
    ensemble: xr.DataArray,
    record: pd.Series | None = None,
    *,
    level: float = 0.0,
    ax: Axes | None = None,
) -> Axes:
    """The chance of a flow up to `level` on each day of the year; a line for each scenario."""
    ax, days, shares = style.axes(ax), np.arange(1, 366), risk.dry_season(ensemble, level)
    if "scenario" in ensemble.dims:
        for i, (name, own) in enumerate(xr.DataArray(shares).mean("member").to_pandas().iterrows()):
            colour = f"C{i - 1}" if i else style.INK
            ax.plot(days, _smoothed(own.to_numpy()), color=colour, linewidth=1.2, label=f" {name}")
    else:
        style.spread(ax, days, _smoothed(shares.to_numpy()), "synthetic")
    if record is not None:
        seen = _smoothed(risk.dry_season(record, level).to_numpy())
        ax.plot(days, seen, color=style.INK, linewidth=1, label="record")
    ax.set_xticks(np.cumsum([1, *MONTH_DAYS[:-1]]), MONTHS, ha="left")
    return style.labelled(ax, y="Chance on each day (%)", xlim=(1, 365), ylim=(0, None))


def dry_years(ensemble: xr.DataArray, record: pd.Series, *, ax: Axes | None = None) -> Axes:
    """The distribution of the `dry_days` of `risk.dry_years`."""
    ax, shares = style.axes(ax), np.linspace(0.01, 0.99, 99)
    style.spread(ax, 100 * shares, np.quantile(ensemble, 1 - shares, axis=1).T, "synthetic")
    counts = record.dropna().sort_values(ascending=False)
    places = 100 * (np.arange(len(counts)) + 0.5) / max(len(counts), 1)
    ax.plot(places, counts, ".", color=style.INK, markersize=5, label="record")
    return style.labelled(ax, "Share of years with more (%)", "Days a year", xlim=(0, 100))


def _smoothed(shares: Floats) -> Floats:
    """In percent. A day that was never seen stays out."""
    seen = ~np.isnan(shares)
    sums, weights = (
        uniform_filter1d(x, _SMOOTHING_DAYS, mode="wrap")
        for x in (np.nan_to_num(shares), seen.astype(float))
    )
    return np.where(seen, 100 * sums / np.maximum(weights, 1e-9), np.nan)
