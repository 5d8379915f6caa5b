"""The PR model in PyMC, and where its chains start."""

from collections.abc import Mapping

import numpy as np
from scipy.optimize import minimize

from stochhydro._types import Floats
from stochhydro.inference import sampler
from stochhydro.inference.ops import LogDensity
from stochhydro.inference.settings import Sampling
from stochhydro.models.pr.density import log_density
from stochhydro.models.pr.parameters import Problem

import pymc as pm  # isort: skip

# Where the search for the best mode begins, in prior standard deviations of p and r.
_CORNERS = ((0, 0), (-2, 1), (1.5, 0.5), (-1, -2), (1.5, -2), (-2.5, -0.5))
_JITTER = 0.05


def build(data: Mapping[str, Floats], parameters: int, latents: int) -> pm.Model:
    """One graph for any record, form and priors: all three arrive as data."""
    with pm.Model(check_bounds=False) as model:
        shared = {name: pm.Data(name, values) for name, values in data.items()}
        standard = pm.Normal("standard", shape=parameters)
        latent = pm.Normal("latent", shape=latents)
        linked = shared["centre"] + pm.math.dot(shared["design"], standard)
        record = (shared[name] for name in ("flow", "profile", "settings"))
        pm.Potential("record", LogDensity(log_density, 2)(linked, latent, *record))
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


def best_mode(problem: Problem) -> Floats:
    """The highest of the posterior's modes that a search from several p and r finds."""
    size = problem.design.shape[1]

    def cost(point: Floats) -> tuple[float, Floats]:
        linked = problem.centre + problem.design @ point[:size]
        value, by_linked, by_latent = log_density(
            linked, point[size:], problem.flow, problem.profile, problem.settings
        )
        if not np.isfinite([value, *by_linked, *by_latent]).all():
            return 1e100, point
        gradient = np.append(by_linked @ problem.design, by_latent)
        return float(point @ point) / 2 - value, point - gradient

    starts = np.zeros((len(_CORNERS), size + problem.latents))
    starts[:, :2] = _CORNERS
    options = {"maxiter": 200, "ftol": 1e-6}
    found = [minimize(cost, x, jac=True, method="L-BFGS-B", options=options) for x in starts]
    mode: Floats = min(found, key=lambda result: result.fun).x
    return mode
