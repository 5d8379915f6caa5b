"""The colours, bands and axes that all figures share. matplotlib's settings stay as they are."""

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.legend import Legend
from matplotlib.ticker import FixedFormatter, FixedLocator, FuncFormatter, NullFormatter
from numpy.typing import ArrayLike

from stochhydro.errors import StochhydroError

INK, MODEL, GREY, LOW, HIGH = "#1c2733", "#2b7bba", "#9aa5af", "#e08a2e", "#6dbf9b"
COLOURS = (MODEL, LOW, "#3c9468", "#8a63b8", "#b3361a", "#7a6a4f")
_PLAIN = "{:,.10g}"
_LEGEND_WIDTH = 12.5  # characters to an inch


def axes(ax: Axes | None, **figure: Any) -> Axes:
    """`ax`, or those of a new figure that `plt.show()` and notebooks will show."""
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(layout="constrained", **figure)[1]
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def one_gauge(ensemble: object) -> xr.DataArray:
    """An ensemble as (member, time), or an error that says what to select."""
    dims = tuple(getattr(ensemble, "dims", ()))
    if not isinstance(ensemble, xr.DataArray) or len(dims) != 2 or "time" not in dims:
        raise StochhydroError(
            f"Got a {type(ensemble).__name__} with the dimensions {dims}. Give one gauge's "
            "flow(member, time), as with ensemble.sel(site=...) or .sel(scenario=...)."
        )
    return ensemble.transpose(..., "time")


def labelled(ax: Axes, x: str = "", y: str = "", **limits: Any) -> Axes:
    """Label the axes, and give them a legend that leaves room for a title."""
    # A unit or a name may hold a dollar sign.
    ax.set_xlabel(x, parse_math=False)
    ax.set_ylabel(y, parse_math=False)
    ax.set(**limits)
    if ax.get_legend_handles_labels()[1]:
        _plain(ax.legend(edgecolor="none"))
    return ax


def legend_above(ax: Axes) -> Axes:
    """Move any legend to where it hides nothing, on axes that will get no title."""
    if names := ax.get_legend_handles_labels()[1]:
        room = ax.get_position().width * ax.figure.bbox.width / ax.figure.dpi * _LEGEND_WIDTH
        columns = max(1, int(room * 1.2 // (max(map(len, names)) + 4)))
        tight: dict[str, Any] = {"borderaxespad": 0.1, "columnspacing": 1, "handlelength": 1.4}
        _plain(
            ax.legend(
                loc="lower left", bbox_to_anchor=(0, 1), ncols=columns, frameon=False, **tight
            )
        )
    return ax


def _plain(legend: Legend) -> None:
    for text in legend.get_texts():
        text.set(parse_math=False, fontsize="small")


def with_unit(name: str, units: str | None) -> str:
    """An axis label."""
    return f"{name} ({units})" if units else name


def band(ax: Axes, x: ArrayLike, low: Any, high: Any, label: str = "", colour: str = MODEL) -> None:
    """Shade an interval."""
    ax.fill_between(x, low, high, color=colour, alpha=0.22, linewidth=0, label=label)


def spread(ax: Axes, x: ArrayLike, members: ArrayLike, label: str) -> None:
    """The median and central 90% of `members`, whose first axis runs over members."""
    ordered = np.sort(np.asarray(members).T)  # which is quicker than the quantile's own search
    low, median, high = np.quantile(ordered, [0.05, 0.5, 0.95], axis=-1)
    band(ax, x, low, high, f"{label}, 90%")
    ax.plot(x, median, color=MODEL, linewidth=1.2, label="median")


def x_ticks(ax: Axes, places: Sequence[float], names: Sequence[str]) -> None:
    """As `ax.set_xticks`, which builds every tick at once, though a page draws its own."""
    ax.xaxis.set_major_locator(FixedLocator(places))
    ax.xaxis.set_major_formatter(FixedFormatter(names))
    ax.xaxis.set_view_interval(min(places), max(places))  # which only ever widens it


def log_scale(ax: Axes, which: Literal["x", "y"] = "y") -> None:
    """A logarithmic axis with plain numbers."""
    ax.set(**{f"{which}scale": "log"})
    axis, plain = getattr(ax, f"{which}axis"), FuncFormatter(lambda x, _: _PLAIN.format(x))
    low, high = axis.get_view_interval()
    axis.set_major_formatter(plain)
    axis.set_minor_formatter(plain if high / low < 8 else NullFormatter())


def flow_scale(ax: Axes, flows: ArrayLike) -> None:
    """Logarithmic, but linear near zero where these flows have dry spells to show."""
    values = pd.Series(np.ravel(flows)).dropna()
    if values.min() > 0:
        log_scale(ax)
    elif values.max() > 0:
        knee = 10 ** np.floor(np.log10(max(values[values > 0].quantile(0.02), values.mean() / 1e3)))
        ax.set_yscale("symlog", linthresh=knee, linscale=0.6)
        ax.yaxis.set_major_formatter(lambda x, _: _PLAIN.format(x))
        ax.set_ylim(bottom=-0.1 * knee)
