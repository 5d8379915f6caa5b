"""The carryover model in PyMC."""

from collections.abc import Mapping

import numpy as np

from stochhydro._types import Floats
from stochhydro.inference import sampler
from stochhydro.inference.ops import LogDensity
from stochhydro.inference.settings import Sampling
from stochhydro.models.carryover.density import FLOW, SCALARS, log_density
from stochhydro.models.carryover.parameters import Problem

import pymc as pm  # isort: skip

_JITTER = 0.02


def build(data: Mapping[str, Floats], parameters: int, latents: int) -> pm.Model:
    """One graph for any record, order, form and priors: all of them arrive as data."""
    with pm.Model(check_bounds=False) as model:
        shared = {name: pm.Data(name, values) for name, values in data.items()}
        standard = pm.Normal("standard", shape=parameters)
        latent = pm.Normal("latent", shape=latents)
        unconstrained = shared["centre"] + shared["scale"] * standard
        density = LogDensity(log_density, 2)(
            unconstrained, latent, shared["record"], shared["settings"]
        )
        pm.Potential("years", density)
    return model


def sample(problem: Problem, settings: Sampling) -> sampler.Draws:
    """Draws of `standard` and `latent`, from chains that start with little memory and no skew."""
    spare, latents = sampler.padded(problem.lags), sampler.padded(problem.latents)
    data = vars(problem) | {
        "centre": np.append(problem.centre, np.zeros(spare)),
        "scale": np.append(problem.scale, np.ones(spare)),
    }
    flow, first = problem.record[FLOW], np.zeros(SCALARS + spare + latents)
    guess = [np.nanmean(flow), np.log(np.nanstd(flow) + 1e-6), 0.0]
    first[:3] = (guess - problem.centre[:3]) / problem.scale[:3]
    first[SCALARS : SCALARS + problem.lags] = 1.0
    return sampler.sample(
        build,
        (SCALARS + spare, latents),
        data,
        settings,
        start=lambda rng: first + _JITTER * rng.standard_normal(len(first)),
    )
