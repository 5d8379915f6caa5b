"""One figure for a fit: its data, what it makes of them, and its chief parameters."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from stochhydro.plot import basins, fitted, statistics, time_series

Panels = dict[str, Callable[..., object]]

_MEMBERS, _PARAMETERS, _DAYS_SHOWN = 200, 4, 730


def overview(fit: Any, figure: Figure | None = None) -> Figure:
    """See `Fit.plot`."""
    if figure is None:
        import matplotlib.pyplot as plt

        figure = plt.figure(figsize=(10, 8), layout="constrained")
    panels, draws, prior = _panels(fit), fit.scalars(), fit._prior_values()
    names = ([name for name in draws if name in prior] or list(draws))[:_PARAMETERS]
    rows = -(-len(panels) // 2)
    grid = figure.add_gridspec(rows + 1, 2 * len(names), height_ratios=[*[3] * rows, 1.2])
    for number, (title, draw) in enumerate(panels.items()):
        first = number % 2 * len(names)
        ax = figure.add_subplot(grid[number // 2, first : first + len(names)])
        draw(ax=ax)
        ax.set_title(title, loc="left", fontsize="medium", parse_math=False)
    for number, name in enumerate(names):
        ax = figure.add_subplot(grid[-1, 2 * number : 2 * number + 2])
        fitted.prior_and_posterior(draws[name].ravel(), prior.get(name), name=name, ax=ax)
    return figure


def _panels(fit: Any) -> Panels:
    if hasattr(fit, "sites"):
        return _sites(fit)
    if hasattr(fit, "simulate"):
        return _generator(fit)
    if hasattr(fit, "recessions"):
        events = fit.recessions
        recent = fit.record[: events["end"].iloc[-1]].iloc[-_DAYS_SHOWN:]
        return {
            "The last two years": partial(basins.recessions, recent, events),
            "Each recession's K": partial(basins.recession_constants, events),
        }
    if hasattr(fit, "leave_one_out"):
        draw = fitted.predicted_against_observed
        return {
            "Peaks, each left out": partial(draw, fit.leave_one_out(), "peak (l/s/km²)", log=True),
            "Their dates": partial(draw, fit.leave_one_out("lag"), "lag (days)"),
        }
    return {}


def _generator(fit: Any) -> Panels:
    record = fit.record
    years = max(2, len(np.unique(pd.DatetimeIndex(record.index).year)))
    both = fit.simulate(years=years, members=_MEMBERS, seed=fit.sampling.seed), record
    panels: Panels = {
        "The record": partial(time_series.hydrograph, record),
        "Flow duration": partial(statistics.flow_duration, *both),
        "Memory": partial(fitted.correlogram, fit.correlogram()),
    }
    if fit.step == "year":
        return panels | {"Dry and wet years": partial(time_series.runs, record)}
    return panels | {"Seasons": partial(statistics.seasons, *both)}


def _sites(fit: Any) -> Panels:
    table, (site, first) = fit.correlations(), next(iter(fit.sites.items()))
    own = {f"{title}: {site}": draw for title, draw in _generator(first).items()}
    pairs = table.rename(columns={"synthetic": "predicted"})
    draw = partial(fitted.predicted_against_observed, pairs, "correlation")
    return {"Correlations between sites": draw} | dict(list(own.items())[1:])
