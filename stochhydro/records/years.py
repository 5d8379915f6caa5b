"""A monthly or annual record year by year, and the step or line that describes its change."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from stochhydro._types import Floats

# A year counts if it has this share of the values that the fullest year has.
_FULL_ENOUGH = 0.75


class Step(NamedTuple):
    """The first year at the new level, and the mean flows on either side."""

    year: int
    before: float
    after: float


def by_year(record: pd.Series) -> pd.DataFrame:
    """The `mean` and the `low` of each calendar year that is nearly complete.

    A year's mean allows for the seasons of the months that it lacks.
    """
    seen = record.dropna()
    dates = pd.DatetimeIndex(seen.index)
    usual = seen.groupby(dates.month).transform("mean").groupby(dates.year).sum()
    years = seen.groupby(dates.year).agg(["sum", "min", "count"])
    full = (years["count"] >= _FULL_ENOUGH * years["count"].max()) & (usual > 0)
    mean = years["sum"] / usual * seen.groupby(dates.month).mean().mean()
    return pd.DataFrame({"mean": mean, "low": years["min"]})[full]


def step_at(values: pd.Series, year: int) -> Step:
    """The means of a series by year, before `year` and from it on."""
    return Step(year, values[values.index < year].mean(), values[values.index >= year].mean())


def best_step(values: pd.Series) -> Step:
    """The step that leaves the least squares, with two years or more on either side."""
    # On square roots, so that one flood does not draw the step to itself.
    roots, count = np.sqrt(values.to_numpy()), np.arange(2, len(values) - 1)
    gained = np.cumsum(roots - roots.mean())[count - 1] ** 2 / (count * (len(values) - count))
    return step_at(values, int(values.index[count[gained.argmax()]]))


def line_ends(values: pd.Series) -> Floats:
    """The first and last year's value on the least-squares line, at least a tenth of the mean."""
    years = values.index.to_numpy(dtype=float)
    ends = np.polyval(np.polyfit(years - years[0], values, 1), [0, years[-1] - years[0]])
    return np.maximum(ends, 0.1 * values.mean())
