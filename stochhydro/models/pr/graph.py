"""The PR model in PyMC, and where its chains start."""

from collections.abc import Mapping

import numpy as np

from stochhydro._types import Floats
from stochhydro.inference import sampler
from stochhydro.inference.ops import LogDensity
from stochhydro.inference.settings import Sampling
from stochhydro.models.pr.density import log_density
from stochhydro.models.pr.modes import best_mode
from stochhydro.models.pr.parameters import Problem

import pymc as pm  # isort: skip

_JITTER = 0.05


def build(data: Mapping[str, Floats], parameters: int, latents: int) -> pm.Model:
    """One graph for any record, form and priors: all three arrive as data."""
    with pm.Model(check_bounds=False) as model:
        shared = {name: pm.Data(name, values) for name, values in data.items()}
        standard = pm.Normal("standard", shape=parameters)
        latent = pm.Normal("latent", shape=latents)
        unconstrained = shared["centre"] + pm.math.dot(shared["design"], standard)
        record = (shared[name] for name in ("flow", "profile", "settings"))
        pm.Potential("record", LogDensity(log_density, 2)(unconstrained, latent, *record))
    return model


def sample(problem: Problem, settings: Sampling) -> sampler.Draws:
    """Draws of `standard` and `latent`, from chains that start near the best mode."""
    parameters, latents = problem.design.shape[1], sampler.padded(problem.latents)
    mode = np.zeros(parameters + latents)
    mode[: parameters + problem.latents] = best_mode(problem)
    return sampler.sample(
        build,
        (parameters, latents),
        vars(problem),
        settings,
        start=lambda rng: mode + _JITTER * rng.standard_normal(len(mode)),
    )
