"""The spring flood model in PyMC."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from stochhydro._types import Floats
from stochhydro.inference import sampler
from stochhydro.inference.ops import LogDensity
from stochhydro.inference.settings import Sampling
from stochhydro.models.spring_flood.density import log_density
from stochhydro.models.spring_flood.formulas import AREA, LAG, LAKES, MELT, PARAMETERS, PEAK

import pymc as pm  # isort: skip

_JITTER = 0.2


def build(data: Mapping[str, Floats]) -> pm.Model:
    """One graph for any table and priors: they arrive as data."""
    with pm.Model(check_bounds=False) as model:
        shared = {name: pm.Data(name, values) for name, values in data.items()}
        standard = pm.Normal("standard", shape=len(PARAMETERS))
        unconstrained = shared["centre"] + shared["scale"] * standard
        density = LogDensity(log_density, 1)(unconstrained, shared["peaks"], shared["lags"])
        pm.Potential("basins", density)
    return model


def sample(
    basins: pd.DataFrame,
    dated: pd.DataFrame,
    priors: Mapping[str, tuple[float, float]],
    small_basins: bool,
    settings: Sampling,
) -> tuple[dict[str, Floats], sampler.Draws]:
    """Each constant's (chain, draw) values, from the peaks of `basins` and the lags of `dated`."""
    centre, scale = np.array([priors[name] for name in PARAMETERS]).T
    peaks = basins[[AREA, LAKES, MELT, PEAK]].assign(small=small_basins)
    data = {"peaks": peaks, "lags": dated[[AREA, LAKES, LAG]], "centre": centre, "scale": scale}
    draws = sampler.sample(
        build,
        (),
        {name: np.array(values, dtype=float, order="C") for name, values in data.items()},
        settings,
        start=lambda rng: _JITTER * rng.standard_normal(len(centre)),
    )
    unconstrained = np.moveaxis(centre + scale * draws.variables["standard"], -1, 0)
    pairs = zip(PARAMETERS.items(), unconstrained, strict=True)
    return {name: spec.scale.from_line(values) for (name, spec), values in pairs}, draws
