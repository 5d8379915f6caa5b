"""The posterior of the spring flood's constants, and draws from it."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from stochhydro._types import Floats
from stochhydro.inference import nuts
from stochhydro.inference.posterior import Posterior
from stochhydro.inference.settings import Sampling
from stochhydro.inference.whitening import Axes
from stochhydro.models.spring_flood.density import log_density
from stochhydro.models.spring_flood.formulas import AREA, LAG, LAKES, MELT, PARAMETERS, PEAK

NormalPriors = Mapping[str, tuple[float, float]]


def locate(
    basins: pd.DataFrame, dated: pd.DataFrame, priors: NormalPriors, small_basins: bool
) -> tuple[Posterior, Axes]:
    """The posterior, from the peaks of `basins` and the lags of `dated`, and its axes."""
    centre, scale = np.array([priors[name] for name in PARAMETERS]).T.copy()
    tables = basins[[AREA, LAKES, MELT, PEAK]].assign(small=small_basins), dated[[AREA, LAKES, LAG]]
    data = tuple(np.array(table, dtype=float, order="C") for table in tables)
    target = Posterior.of_likelihood(log_density, centre, np.diag(scale), data)
    return target, Axes.near(target, np.zeros(target.size))


def sample(
    basins: pd.DataFrame,
    dated: pd.DataFrame,
    priors: NormalPriors,
    small_basins: bool,
    settings: Sampling,
) -> dict[str, Floats]:
    """The `constants`, by NUTS."""
    return constants(nuts.sample(*locate(basins, dated, priors, small_basins), settings), priors)


def constants(draws: nuts.Draws, priors: NormalPriors) -> dict[str, Floats]:
    """Each constant's (chain, draw) values."""
    pairs = zip(PARAMETERS.items(), np.moveaxis(draws.points, -1, 0), strict=True)
    return {x: spec.scale.from_line(priors[x][0] + priors[x][1] * u) for (x, spec), u in pairs}
