"""The recession model in PyMC."""

from collections.abc import Mapping

import numpy as np

from stochhydro._types import Floats
from stochhydro.inference import sampler
from stochhydro.inference.ops import LogDensity
from stochhydro.inference.settings import Sampling
from stochhydro.models.recession.density import log_density
from stochhydro.models.recession.problem import PARAMETERS, Problem, find_mode

import pymc as pm  # isort: skip

_JITTER = 0.05


def build(data: Mapping[str, Floats]) -> pm.Model:
    """One graph for any record, curve and priors: all of them arrive as data."""
    with pm.Model(check_bounds=False) as model:
        shared = {name: pm.Data(name, values) for name, values in data.items()}
        linked = shared["centre"] + shared["scale"] * pm.Normal("standard", shape=len(PARAMETERS))
        density = LogDensity(log_density, 1)(linked, shared["days"], shared["events"])
        pm.Potential("recessions", density)
    return model


def sample(
    problem: Problem, centre: Floats, scale: Floats, settings: Sampling
) -> tuple[Floats, sampler.Draws]:
    """The parameters on the real line as (chain, draw, parameter), from these normal priors."""
    mode = find_mode(problem, centre, scale)
    draws = sampler.sample(
        build,
        (),
        vars(problem) | {"centre": centre, "scale": scale},
        settings,
        start=lambda rng: mode + _JITTER * rng.standard_normal(len(centre)),
    )
    return np.asarray(centre + scale * draws.variables["standard"]), draws
