"""The PR model in PyMC, and where its chains start."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from stochhydro._types import Floats
from stochhydro.inference import sampler
from stochhydro.inference.ops import LogDensity
from stochhydro.inference.settings import Sampling
from stochhydro.models.pr import change, density
from stochhydro.models.pr.modes import best_mode, whitening
from stochhydro.models.pr.parameters import Problem

import pymc as pm  # isort: skip

_JITTER = 0.3


def build(data: Mapping[str, Floats], parameters: int, latents: int, changed: bool) -> pm.Model:
    """One graph for any record, form and priors, which arrive as data; another if `changed`."""
    with pm.Model(check_bounds=False) as model:
        shared = {name: pm.Data(name, values) for name, values in data.items()}
        # NUTS moves several times as fast where the posterior is round.
        whitened = pm.Flat("whitened", shape=parameters)
        standard = shared["mode"] + pm.math.dot(shared["root"], whitened)
        pm.Potential("prior", -pm.math.sum(standard**2) / 2)
        latent = pm.Normal("latent", shape=latents)
        unconstrained = shared["centre"] + pm.math.dot(shared["design"], standard)
        record = (shared[name] for name in ("flow", "profile", "settings", "path") if name in data)
        log_density: Any = change.log_density if changed else density.log_density
        pm.Potential("record", LogDensity(log_density, 2)(unconstrained, latent, *record))
    return model


def sample(problem: Problem, settings: Sampling) -> sampler.Draws:
    """Draws of `standard` and `latent`, from chains that start near the best mode."""
    parameters, latents = problem.design.shape[1], sampler.padded(problem.latents)
    with threadpool_limits(1, "blas"):  # threads would change the last digits
        mode = best_mode(problem)
        root = whitening(problem, mode)
    first = np.zeros(parameters + latents)
    first[parameters : len(mode)] = mode[parameters:]
    data = {name: values for name, values in vars(problem).items() if values.size}
    found = sampler.sample(
        build,
        (parameters, latents, problem.path.size > 0),
        data | {"mode": mode[:parameters], "root": root},
        settings,
        start=lambda rng: first + _JITTER * rng.standard_normal(len(first)),
    )
    standard = mode[:parameters] + np.einsum("cdj,ij->cdi", found.variables["whitened"], root)
    return replace(found, variables={"standard": standard, "latent": found.variables["latent"]})
