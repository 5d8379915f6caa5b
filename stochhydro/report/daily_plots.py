"""Figures of a daily record beside an ensemble."""

import calendar

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter
from scipy.ndimage import uniform_filter1d

from stochhydro import risk
from stochhydro._types import Floats
from stochhydro.records.calendar import MONTH_DAYS
from stochhydro.report import plots, words

_SHOWN_YEARS, _SMOOTHING_DAYS = 3, 7
_MONTH_STARTS = np.cumsum([1, *MONTH_DAYS[:-1]])


def hydrographs(record: pd.Series, flow: xr.DataArray) -> Figure:
    """The record's last years above two members, from the same day of the year."""
    figure, panels = plots.new_figure(
        "Observed and synthetic hydrographs", 3, height=5, sharex=True
    )
    last = record.iloc[-365 * _SHOWN_YEARS :]
    years, first = plots.years_of(last.index), pd.DatetimeIndex(last.index).day_of_year[0] - 1
    made = flow.to_numpy()[[0, -1], first : first + len(last)]
    rows = [("The record", plots.INK, last.to_numpy())]
    rows += [("A synthetic series", plots.MODEL, values) for values in made]
    top = 1.5 * max(np.nanmax(values, initial=float(record.mean())) for *_, values in rows)
    for axes, (title, colour, values) in zip(panels, rows, strict=True):
        axes.plot(years[: len(values)], values, color=colour, linewidth=0.7)
        _flow_axis(axes, record, top)
        axes.set_title(title)
    panels[-1].set_xticks(np.arange(np.ceil(years[0]), years[-1]))
    panels[-1].xaxis.set_major_formatter("{x:.0f}")
    return figure


def duration_curves(record: pd.Series, flow: xr.DataArray) -> Figure:
    """The record's duration curve in the band of the members'."""
    figure, (axes,) = plots.new_figure("Observed and synthetic duration curves")
    exceeded = np.linspace(0.001, 0.999, 300)
    members = np.sort(flow.to_numpy()[:: max(1, flow.sizes["member"] // 300)], axis=1)
    made = members[:, ((1 - exceeded) * members.shape[1]).astype(int)]
    plots.band(axes, 100 * exceeded, made, "synthetic")
    seen = record.quantile(1 - exceeded).to_numpy()
    axes.plot(100 * exceeded, seen, color=plots.INK, linewidth=1.2, label="record")
    _flow_axis(axes, record, 1.5 * max(np.quantile(made[:, 0], 0.95), record.max()))
    axes.set(title="Duration curve", xlabel="Share of days exceeded (%)", xlim=(0, 100))
    plots.legend(figure, axes)
    return figure


def dry_seasons(record: pd.Series, flow: xr.DataArray, level: float, start_month: int) -> Figure:
    """The chance of being dry through the year, and the distribution of dry days a year."""
    figure, (season, years) = plots.new_figure("Observed and synthetic dry seasons", 1, 2)
    days = np.arange(1, 366)
    plots.band(season, days, _smoothed(risk.dry_season(flow, level).to_numpy()), "synthetic")
    seen = _smoothed(risk.dry_season(record, level).to_numpy())
    season.plot(days, seen, color=plots.INK, linewidth=1, label="record")
    _season_axis(season)
    made = risk.dry_years(flow, level, start_month=start_month)["dry_days"].to_numpy()
    shares = np.linspace(0.01, 0.99, 99)
    plots.band(years, 100 * shares, np.quantile(made, 1 - shares, axis=1).T, "synthetic")
    counts = risk.dry_years(record, level, start_month=start_month)["dry_days"].to_numpy()
    counts = -np.sort(-counts[~np.isnan(counts)])
    places = 100 * (np.arange(len(counts)) + 0.5) / max(len(counts), 1)
    years.plot(places, counts, ".", color=plots.INK, markersize=5)
    years.set(title="Days a year", xlabel="Share of years with more (%)", xlim=(0, 100))
    plots.legend(figure, season)
    return figure


def scenario_seasons(flows: xr.DataArray, level: float) -> Figure:
    """The chance of being dry through the year, for each scenario."""
    figure, (axes,) = plots.new_figure("The dry season under each scenario")
    shares = xr.DataArray(risk.dry_season(flows, level)).mean("member")
    for position, name in enumerate(flows["scenario"].to_numpy()):
        colour, width = (f"C{position - 1}", 1.2) if position else (plots.INK, 2)
        values = _smoothed(shares[position].to_numpy())
        axes.plot(shares["dayofyear"], values, color=colour, linewidth=width, label=f" {name}")
    _season_axis(axes)
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
    return figure


def _smoothed(shares: Floats) -> Floats:
    """In percent. A day that was never seen stays out."""
    seen = ~np.isnan(shares)
    sums, weights = (
        uniform_filter1d(x, _SMOOTHING_DAYS, mode="wrap")
        for x in (np.nan_to_num(shares), 1.0 * seen)
    )
    return np.where(seen, 100 * sums / np.maximum(weights, 1e-9), np.nan)


def _season_axis(axes: Axes) -> None:
    axes.set_xticks(_MONTH_STARTS, calendar.month_abbr[1:], ha="left")
    axes.set(title="Chance on each day of the year (%)", xlim=(1, 365))
    axes.set_ylim(bottom=0)


def _flow_axis(axes: Axes, record: pd.Series, top: float) -> None:
    """Logarithmic, but linear near zero so that dry days show."""
    flowing = record[record > 0]
    knee = 10 ** np.floor(np.log10(max(flowing.quantile(0.02), flowing.mean() / 1000)))
    axes.set_yscale("symlog", linthresh=knee, linscale=0.6)
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: words.number(value)))
    bottom = -0.1 * knee if record.min() == 0 else float(record.min()) / 2
    axes.set(ylabel=plots.flow_label(record.attrs["units"]), ylim=(bottom, top))
