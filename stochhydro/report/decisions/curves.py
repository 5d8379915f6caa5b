"""A family of curves with credible bands, as a plot and as a table."""

from collections.abc import Callable, Mapping

import pandas as pd
from matplotlib.axes import Axes

from stochhydro.report import plots, words

_COLOURS = (plots.MODEL, plots.LOW, "#3c9468", "#8a63b8")


def draw(axes: Axes, curves: Mapping[str, pd.DataFrame], factor: float = 1.0) -> None:
    """Each table's `estimate` against its index, in a band from `low` to `high`."""
    for (name, table), colour in zip(curves.items(), _COLOURS, strict=False):
        estimate, low, high = (table[x].to_numpy() * factor for x in ("estimate", "low", "high"))
        axes.fill_between(table.index, low, high, color=colour, alpha=0.2, linewidth=0)
        axes.plot(table.index, estimate, color=colour, linewidth=1.4, label=name)


def cells(
    table: pd.DataFrame, factor: float = 1.0, say: Callable[[float], str] = words.number
) -> list[str]:
    """Each row as its estimate, with the interval in brackets."""
    found = []
    for figures in table[["estimate", "low", "high"]].to_numpy() * factor:
        estimate, low, high = map(say, figures)
        found.append(estimate if low == high else f"{estimate} ({low} to {high})")
    return found
