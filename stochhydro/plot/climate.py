"""What a changed climate does: response surfaces, and the seasons under each scenario."""

from collections.abc import Callable, Sequence
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator

from stochhydro.errors import StochhydroError
from stochhydro.plot import style
from stochhydro.plot.statistics import MONTHS
from stochhydro.risk.estimates import Estimate

_LABELS = {"warming": "Warming (°C)", "evaporation": "Change in evaporation"}
_MOST_NUMBERED = 30


def stress_test(
    surface: Estimate | xr.DataArray,
    *,
    target: float | None = None,
    projections: pd.DataFrame | None = None,
    levels: Sequence[float] | None = None,
    label: Callable[[float], str] = "{:.3g}".format,
    ax: Axes | None = None,
) -> Axes:
    """The result of `fit.stress_test`, as contours over precipitation and warming.

    A heavy line marks the `target`, and dashed ones its credible interval. `projections` has a row
    for each point, with a column for each axis; the points are numbered in that order. `label`
    writes the `levels` of the contours.

    Parameters
    ----------
    surface : Estimate or DataArray
        By `precipitation`, a factor, and `warming` in °C.
    target : float, optional
        In the measure's unit.
    projections : DataFrame, optional
        Climates to mark.
    levels : list of float, optional
        The contours, in the measure's unit.
    label : function
        From a level to its text.
    ax : Axes, optional
        Where to draw; by default on a new figure.

    Returns
    -------
    Axes

    References
    ----------
    Decision scaling, after Brown and others (2012).

    Examples
    --------
    >>> import stochhydro as sh
    >>> flow = sh.read("example:catchment")
    >>> weather = {"climate": "example:catchment", "latitude": 37.7}
    >>> fit = sh.CatchmentModel().fit(flow, **weather, seed=1, approximate=True)
    >>> mean = lambda flow: flow.mean("time")
    >>> grid = {"precipitation": [0.9, 1.1], "warming": [0, 1]}
    >>> surface = fit.stress_test(mean, **grid, years=10, members=100, seed=1)
    >>> ax = sh.plot.stress_test(surface)
    """
    values = surface.estimate if isinstance(surface, Estimate) else surface
    sizes = dict(getattr(values, "sizes", {}))
    if len(sizes) != 2 or "precipitation" not in sizes or min(sizes.values()) < 2:
        raise StochhydroError(
            f"surface has the dimensions {sizes}. Give the result of a stress test of one measure, "
            "with two values or more of both precipitation and warming."
        )
    ax, (other,) = style.axes(ax), set(sizes) - {"precipitation"}

    def grid(array: xr.DataArray) -> tuple[xr.DataArray, ...]:
        ordered = array.sortby(["precipitation", other]).transpose(other, "precipitation")
        return ordered["precipitation"], ordered[other], ordered

    _shade(ax, grid(values), levels, label)
    if target is not None:
        ends = (surface.low, surface.high) if isinstance(surface, Estimate) else ()
        _mark(ax, [grid(values)], target, "target just met", linewidth=2)
        _mark(ax, list(map(grid, ends)), target, "its interval", linewidth=0.9, linestyle="--")
    if projections is not None and len(projections):
        _scatter(ax, projections["precipitation"], projections[other])
    for axis in (ax.xaxis,) if other == "warming" else (ax.xaxis, ax.yaxis):
        axis.set_major_formatter(lambda x, _: f"{round(100 * (x - 1), 1):+g}%".replace("+0%", "0"))
    return style.labelled(ax, "Change in precipitation", _LABELS.get(other, other))


response_surface = stress_test  # what the figure is often called


def scenario_seasons(means: pd.DataFrame, units: str = "", *, ax: Axes | None = None) -> Axes:
    """The mean flow of each month, from a column for each scenario. The first is the baseline."""
    ax = style.axes(ax)
    ax.plot(means.iloc[:, 0], color=style.INK, linewidth=2, label=f" {means.columns[0]}")
    for (name, own), colour in zip(means.iloc[:, 1:].items(), cycle(style.COLOURS)):
        ax.plot(own, color=colour, linewidth=1.2, label=f" {name}")
    style.x_ticks(ax, range(1, 13), MONTHS)
    return style.labelled(ax, y=style.with_unit("Mean flow", units), ylim=(0, None))


def _shade(
    ax: Axes, grid: tuple[xr.DataArray, ...], levels: Sequence[float] | None, label: Any
) -> None:
    values = grid[-1]
    least, most = float(values.min()), float(values.max())
    asked = MaxNLocator(7).tick_values(least, most) if levels is None else levels
    inner = [x for x in asked if least < x < most]
    # Whatever is measured, the dry side is the orange one.
    shares = np.linspace(0.24, 0.76, len(inner) + 1)
    colours = colormaps["RdYlBu"](
        shares if values[:, 0].sum() < values[:, -1].sum() else 1 - shares
    )
    ax.contourf(*grid, [least - 1, *inner, most + 1], colors=colours, alpha=0.75)
    if inner:
        lines = ax.contour(*grid, inner, colors="#5b6773", linewidths=0.4, linestyles="solid")
        ax.clabel(lines, fmt=label, fontsize="x-small", colors=style.INK)


def _mark(
    ax: Axes, grids: list[tuple[xr.DataArray, ...]], target: float, name: str, **line: Any
) -> None:
    crossed = [grid for grid in grids if grid[-1].min() < target < grid[-1].max()]
    plural = {f"{key}s": value for key, value in line.items()}
    for grid in crossed:
        ax.contour(*grid, [target], colors=style.INK, **plural)
    if crossed:
        ax.plot([], color=style.INK, label=name, **line)


def _scatter(ax: Axes, x: pd.Series, y: pd.Series) -> None:
    ax.plot(x, y, "o", color=style.INK, mec="white", ms=6, clip_on=False, label="projection")
    halo = [withStroke(linewidth=2, foreground="white")]
    for number, place in enumerate(zip(x, y, strict=True), 1) if len(x) <= _MOST_NUMBERED else ():
        text = ax.annotate(str(number), place, (4, 3), textcoords="offset points")
        text.set(fontsize="small", path_effects=halo)
