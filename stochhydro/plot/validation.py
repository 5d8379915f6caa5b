"""A record's statistics within an ensemble's ranges."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from stochhydro.plot import style

_REACH = 2.5  # in half widths of the range


def validation(table: pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """Each statistic of the record, placed against the range that the members give for it.

    Parameters
    ----------
    table : DataFrame
        What `checks.validate` gives.
    ax : Axes, optional
        Where to draw; by default on a new figure that is tall enough.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import stochhydro as sh
    >>> flow = sh.read("example")["1995":]
    >>> ensemble = sh.PRModel().fit(flow, seed=1).simulate(years=30, members=200, seed=1)
    >>> ax = sh.plot.validation(sh.checks.validate(ensemble, flow))
    """
    ax = style.axes(ax, figsize=(7, 1.2 + 0.21 * len(table)))
    half = (table["high"] - table["low"]) / 2
    offset = table["observed"] - table["low"] - half
    # A range with no width, as of a river that never dries, either holds the record or does not.
    place = (offset / half.where(half > 0)).fillna(_REACH * np.sign(offset) * ~table["passed"])
    rows, place = np.arange(len(table)), place.clip(-_REACH, _REACH)
    ax.axvspan(-1, 1, color=style.MODEL, alpha=0.18, linewidth=0, label="the members' range")
    for some, colour, marker, name in (
        (table["passed"], style.INK, "o", "record"),
        (~table["passed"], style.COLOURS[4], "X", "outside it"),
    ):
        if some.any():
            ax.plot(place[some], rows[some], marker, color=colour, markersize=6, label=name)
    names = [": ".join(map(str, x)) if isinstance(x, tuple) else x for x in table.index]
    ax.set_yticks(rows, names, fontsize="small", parse_math=False)
    ax.set_xticks([-1, 1], ["low", "high"])
    ax.grid(axis="y", linewidth=0.3)
    ax.set(xlim=(-1.05 * _REACH, 1.05 * _REACH), ylim=(len(table) - 0.5, -0.5))
    return style.legend_above(style.labelled(ax, "The record's value, in the members' range"))
