"""Flow and storage through time."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.ticker import MaxNLocator, PercentFormatter

from stochhydro.errors import StochhydroError
from stochhydro.plot import style


def hydrograph(flow: pd.Series, *, colour: str = style.INK, ax: Axes | None = None) -> Axes:
    """One series, on a logarithmic axis that still shows dry days."""
    ax = style.axes(ax)
    ax.plot(flow.index, flow.to_numpy(), color=colour, linewidth=0.7)
    style.flow_scale(ax, flow)
    return dated(ax, "Flow", flow.attrs.get("units"))


def fan(
    ensemble: xr.DataArray,
    record: pd.Series | None = None,
    *,
    lines: dict[str, pd.Series | float] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """The members' median, 50% and 90% at each step, after the `record` that leads up to them.

    `lines` are named levels or series to compare with.

    Parameters
    ----------
    ensemble : DataArray
        `flow(member, time)`, as from `forecast` or `simulate`.
    record : Series, optional
        Observed flows, in the same unit.
    lines : dict, optional
        Flows in that unit, by name.
    ax : Axes, optional
        Where to draw; by default on a new figure.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import stochhydro as sh
    >>> flow = sh.read("example")["1995":]
    >>> forecast = sh.PRModel().fit(flow, seed=1).forecast(steps=12, members=200, seed=1)
    >>> sh.plot.fan(forecast, flow["2023":]).get_ylabel()
    'Flow (m3/s)'
    """
    members, dates = style.one_gauge(ensemble).to_numpy(), ensemble["time"].to_numpy()
    ax = style.axes(ax)
    if record is not None:
        ax.plot(record.index, record.to_numpy(), color=style.INK, linewidth=1, label="record")
        if (last := record.index.to_numpy()[-1]) < dates[0]:
            dates, members = np.append(last, dates), np.insert(members, 0, record.iloc[-1], axis=1)
    style.spread(ax, dates, members, "50%")
    style.band(ax, dates, *np.quantile(members, [0.25, 0.75], axis=0))
    for (name, line), colour in zip((lines or {}).items(), style.COLOURS[1:], strict=False):
        series = line if isinstance(line, pd.Series) else pd.Series(line, dates)
        ax.plot(series.index, series.to_numpy(), "--", color=colour, linewidth=1, label=name)
    ax.set_ylim(bottom=min(0, members.min()))
    return dated(ax, str(ensemble.name or "flow").capitalize(), ensemble.attrs.get("units"))


def separation(
    flow: pd.Series | pd.DataFrame, base_flow: pd.Series | None = None, *, ax: Axes | None = None
) -> Axes:
    """A hydrograph, split into base flow and direct runoff.

    Parameters
    ----------
    flow : DataFrame or Series
        The table of `hydrology.separate`, or a record in any unit.
    base_flow : Series, optional
        That record's base flow, as from `hydrology.lyne_hollick`.
    ax : Axes, optional
        Where to draw; by default on a new figure.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import stochhydro as sh
    >>> flow = sh.read("example")["1995":]
    >>> ax = sh.plot.separation(sh.hydrology.separate(flow["2020":], p=0.3, r=0.7))
    """
    if isinstance(flow, pd.DataFrame) and {"flow", "base_flow"} <= set(flow):
        total, base = flow["flow"], flow["base_flow"]
    elif isinstance(flow, pd.Series) and np.shape(base_flow) == flow.shape:  # type: ignore[arg-type]
        total, base = flow, pd.Series(np.asarray(base_flow), flow.index)
    else:
        raise StochhydroError(
            "separation has no base flow to draw. Give the table of hydrology.separate, or a flow "
            "and its base flow of the same length, as from hydrology.lyne_hollick."
        )
    ax, dates = style.axes(ax), total.index
    ax.fill_between(dates, 0, base, color=style.MODEL, alpha=0.55, lw=0, label="base flow")
    runoff = {"color": style.LOW, "alpha": 0.45, "lw": 0, "label": "direct runoff"}
    ax.fill_between(dates, np.minimum(base, total), total, **runoff)  # type: ignore[arg-type]
    ax.plot(dates, total.to_numpy(), color=style.INK, linewidth=0.8, label="flow")
    ax.set_ylim(bottom=0)
    if not isinstance(dates, pd.DatetimeIndex):
        return style.labelled(ax, "Step", style.with_unit("Flow", flow.attrs.get("units")))
    return dated(ax, "Flow", flow.attrs.get("units"))


def persistencies(storage: xr.DataArray, periods: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """A fit's `storage()`, with the periods of `risk.persistencies` shaded."""
    ax = style.axes(ax)
    style.spread(ax, storage["time"], storage, "storage")
    mean = float(storage.median("draw", skipna=False).mean())
    ax.axhline(mean, color=style.INK, linestyle="--", linewidth=0.8, label="mean")
    for kind, colour in (("low", style.LOW), ("high", style.HIGH)):
        own = periods[periods["kind"] == kind]
        spans = list(zip(own["start"], pd.to_timedelta(own["length"] * 30.44, "D"), strict=True))
        shade = {"color": colour, "alpha": 0.2, "lw": 0, "transform": ax.get_xaxis_transform()}
        ax.broken_barh(spans, (0, 1), label=f"{kind} period", zorder=0, **shade)  # type: ignore[arg-type]
    ax.set_ylim(bottom=0)
    return dated(ax, "Storage", storage.attrs.get("units"))


def runs(record: pd.Series, *, ax: Axes | None = None) -> Axes:
    """Annual flows as bars above and below their median."""
    ax, years, median = style.axes(ax), pd.DatetimeIndex(record.index).year, float(record.median())
    for marked, colour, name in (
        (record <= median, style.LOW, "dry year"),
        (record > median, style.HIGH, "wet year"),
    ):
        ax.bar(years[marked], record[marked] - median, 0.9, median, color=colour, label=name)
    ax.axhline(median, color=style.INK, linewidth=0.8, label="median")
    return style.labelled(ax, y=style.with_unit("Flow", record.attrs.get("units")))


def annual_flows(
    record: pd.Series, level: xr.DataArray | None = None, *, ax: Axes | None = None
) -> Axes:
    """Mean flows by year, with a fit's `slow_level()` in its band."""
    ax = style.axes(ax)
    ax.plot(record, ".", color=style.INK, markersize=5, label="year")
    ax.axhline(record.mean(), color=style.GREY, linestyle="--", linewidth=1, label="mean")
    if level is not None:
        style.spread(ax, level["time"].dt.year, level.transpose(..., "time"), "slow level")
    ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    flow = style.with_unit("Flow", record.attrs.get("units"))
    return style.labelled(ax, y=flow, ylim=(0, 1.05 * ax.get_ylim()[1]))


def drawdowns(
    traces: Mapping[str, pd.Series], triggers: Sequence[float] = (), *, ax: Axes | None = None
) -> Axes:
    """Storages as shares of the capacity, by years. The first is drawn as the record's."""
    ax = style.axes(ax)
    for i, (name, trace) in enumerate(traces.items()):
        colour = style.COLOURS[(i - 1) % len(style.COLOURS)] if i else style.INK
        ax.plot(trace, color=colour, linewidth=1.2 if i else 2, label=name)
    for i, trigger in enumerate(triggers):
        ax.axhline(trigger, color=style.GREY, linestyle=":", label="" if i else "restrictions")
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    return style.labelled(ax, "Years", "Share of the capacity", xlim=(0, None), ylim=(-0.02, 1.02))


def dated(ax: Axes, name: str, units: str | None) -> Axes:
    """Label axes that run over dates."""
    ax.xaxis.set_major_locator(dates := AutoDateLocator(minticks=3, maxticks=8))
    ax.xaxis.set_major_formatter(ConciseDateFormatter(dates, show_offset=False))
    ax.margins(x=0)
    return style.labelled(ax, y=style.with_unit(name, units))
