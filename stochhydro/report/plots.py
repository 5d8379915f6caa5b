"""The figures that every model's report draws from. None touches pyplot's global state."""

import calendar
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullFormatter
from numpy.typing import ArrayLike

from stochhydro._types import Floats
from stochhydro.report import words

INK, MODEL, PRIOR, LOW, HIGH = "#1c2733", "#2b7bba", "#9aa5af", "#e08a2e", "#6dbf9b"
STYLE: dict[Any, Any] = {
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 10,
    "font.size": 9,
    "legend.frameon": False,
    "text.parse_math": False,  # a unit or a name may hold a dollar sign
}


def new_figure(
    description: str, rows: int = 1, columns: int = 1, *, height: float = 3.0, sharex: bool = False
) -> tuple[Figure, list[Axes]]:
    """A page-wide figure and its axes, row by row. `description` is for readers who cannot see."""
    figure = Figure(figsize=(9.5, height), layout="constrained")
    figure.set_label(description)
    return figure, list(figure.subplots(rows, columns, squeeze=False, sharex=sharex).flat)


def legend(figure: Figure, axes: Axes, *extra: Patch) -> None:
    """One legend above the figure, from these axes' labels."""
    handles = [*axes.get_legend_handles_labels()[0], *extra]
    figure.legend(handles=handles, loc="outside upper right", ncols=len(handles))


def band(axes: Axes, x: ArrayLike, members: Floats, label: str) -> None:
    """The median and central 90% of `members`, whose first axis runs over members."""
    low, median, high = np.quantile(members, [0.05, 0.5, 0.95], axis=0)
    axes.fill_between(x, low, high, color=MODEL, alpha=0.22, linewidth=0, label=f"{label}, 90%")
    axes.plot(x, median, color=MODEL, linewidth=1.2, label=f"{label}, median")


def flow_label(units: str, name: str = "Flow") -> str:
    """An axis label."""
    return f"{name} ({units})" if units else name


def log_scale(axes: Axes) -> None:
    """A logarithmic y axis with plain numbers."""
    axes.set_yscale("log")
    plain = FuncFormatter(lambda value, _: words.number(value))
    axes.yaxis.set_major_formatter(plain)
    low, high = axes.get_ylim()
    axes.yaxis.set_minor_formatter(plain if high / low < 10 else NullFormatter())


def years_of(dates: ArrayLike) -> Floats:
    """Dates as fractional years, which plot for any century."""
    days = np.asarray(dates).astype("datetime64[D]").astype(float)
    years: Floats = 1970 + days / 365.2425
    return years


def shade(axes: Axes, periods: pd.DataFrame, per_year: float) -> list[Patch]:
    """Shade a table of `kind`, `start` and `length`; return the legend's entries."""
    colours = {"low": LOW, "high": HIGH}
    for kind, start, length in zip(
        periods["kind"], years_of(periods["start"]), periods["length"], strict=True
    ):
        axes.axvspan(start, start + length / per_year, color=colours[kind], alpha=0.3, linewidth=0)
    return [
        Patch(color=colour, alpha=0.3, label=f"{kind} period") for kind, colour in colours.items()
    ]


def priors_and_posteriors(
    posterior: Mapping[str, Floats], prior: Mapping[str, Floats], columns: int = 4
) -> Figure:
    """A histogram for each parameter, over that of its prior where it has one."""
    rows = -(-len(posterior) // columns)
    figure, panels = new_figure(
        "Prior and posterior of each parameter", rows, columns, height=0.4 + 1.6 * rows
    )
    for axes, (name, draws) in zip(panels, posterior.items(), strict=False):
        ends = [np.quantile(draws, [0.001, 0.995])]
        ends += [np.quantile(prior[name], [0.03, 0.93])] if name in prior else []
        bins = np.linspace(np.min(ends), np.max(ends) + 1e-12, 46)
        for values, colour, label in (
            (prior.get(name), PRIOR, "prior"),
            (draws, MODEL, "posterior"),
        ):
            if values is not None:
                shares = np.histogram(values, bins)[0] / len(values)
                axes.stairs(shares, bins, fill=True, color=colour, alpha=0.6, label=label)
        axes.set(title=name, yticks=[])
        axes.xaxis.set_major_locator(MaxNLocator(4))
        axes.spines["left"].set_visible(False)
    for axes in panels[len(posterior) :]:
        axes.set_visible(False)
    legend(figure, panels[0])
    return figure


def observed_against_synthetic(flows: Floats, months: ArrayLike | None, units: str) -> Figure:
    """Duration curves and, given each step's month, the seasons; row 0 of `flows` is the record."""
    figure, panels = new_figure("Observed and synthetic flows", 1, 1 if months is None else 3)
    present = np.isfinite(flows[0])
    exceeded = 100 * (np.arange(present.sum()) + 0.5) / present.sum()
    curves = {"Duration curve": (exceeded, -np.sort(-flows[:, present], axis=1))}
    if months is not None:
        seen = np.unique(np.asarray(months)[present])
        seasons = [flows[:, present & (months == month)] for month in seen]
        curves["Mean by month"] = seen, np.array([x.mean(axis=1) for x in seasons]).T
        curves["Standard deviation by month"] = seen, np.array([x.std(axis=1) for x in seasons]).T
    for axes, (title, (x, rows)) in zip(panels, curves.items(), strict=True):
        band(axes, x, rows[1:], "synthetic")
        axes.plot(x, rows[0], ".", color=INK, markersize=3 if len(x) > 12 else 6, label="record")
        axes.set_title(title)
    panels[0].set(xlabel="Share of time exceeded (%)", ylabel=flow_label(units))
    if months is not None and np.nanmin(flows[0]) > 0:
        log_scale(panels[0])
    for axes in panels[1:]:
        axes.set_xticks(range(1, 13), [name[0] for name in calendar.month_abbr[1:]])
        axes.set_ylim(bottom=0)
    legend(figure, panels[0])
    return figure


def correlogram(table: pd.DataFrame, step: str) -> Figure:
    """The table that `fit.correlogram()` gives."""
    figure, (axes,) = new_figure("Observed and predicted correlogram", height=2.7)
    lags, low, high = table.index, table["predicted_low"], table["predicted_high"]
    axes.fill_between(lags, low, high, color=MODEL, alpha=0.22, linewidth=0, label="synthetic, 95%")
    axes.plot(lags, table["predicted"], color=MODEL, linewidth=1.2, label="synthetic, median")
    axes.plot(lags, table["anderson_low"], "--", color=PRIOR, label="no memory (Anderson, 95%)")
    axes.plot(lags, table["anderson_high"], "--", color=PRIOR)
    axes.plot(lags, table["observed"], "o", color=INK, markersize=4, label="record")
    axes.set(xlabel=f"Lag ({step}s)", ylabel="Correlation", title="Memory")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    legend(figure, axes)
    return figure


def outlook(past: pd.Series, forecast: xr.DataArray, usual: Floats) -> Figure:
    """The record's end and the forecast's fan; `usual` is the median for all those steps."""
    figure, (axes,) = new_figure("The end of the record and the outlook")
    dates = np.concatenate([past.index.to_numpy(), forecast["time"].to_numpy()])
    steps, last = np.arange(len(dates)), len(past) - 1
    fan = np.column_stack([np.full(forecast.sizes["member"], past.iloc[-1]), forecast.to_numpy()])
    band(axes, steps[last:], fan, "outlook")
    quartiles = np.quantile(fan, [0.25, 0.75], axis=0)
    axes.fill_between(steps[last:], *quartiles, color=MODEL, alpha=0.3, lw=0, label="outlook, 50%")
    axes.plot(steps, usual, "--", color=PRIOR, label="usual (the record's median)")
    axes.plot(steps[: last + 1], past.to_numpy(), ".-", color=INK, linewidth=1, label="record")
    ticks = steps[:: max(1, len(steps) // 9)]
    unit = "Y" if past.attrs["step"] == "year" else "M" if past.attrs["step"] == "month" else "D"
    axes.set_xticks(ticks, dates[ticks].astype(f"datetime64[{unit}]").astype(str))
    axes.set(ylabel=flow_label(past.attrs["units"]))
    axes.set_ylim(bottom=0 if past.attrs["step"] != "year" else None)
    legend(figure, axes)
    return figure
