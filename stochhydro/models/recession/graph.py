"""The recession model in PyMC."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from stochhydro._types import Floats
from stochhydro.checks import convergence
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
        standard = pm.Normal("standard", shape=len(PARAMETERS))
        unconstrained = shared["centre"] + shared["scale"] * standard
        density = LogDensity(log_density, 1)(unconstrained, shared["days"], shared["events"])
        pm.Potential("recessions", density)
    return model


def sample(
    problem: Problem, centre: Floats, scale: Floats, settings: Sampling
) -> tuple[Floats, sampler.Draws]:
    """The unconstrained parameters as (chain, draw, parameter), from these normal priors."""
    mode = find_mode(problem, centre, scale)

    def run(attempt: Sampling) -> sampler.Draws:
        return sampler.sample(
            build,
            (),
            vars(problem) | {"centre": centre, "scale": scale},
            attempt,
            start=lambda rng: mode + _JITTER * rng.standard_normal(len(centre)),
        )

    # The sampler itself repeats a run that only just passes, which a long record makes too dear.
    draws = run(replace(settings, extend=False))
    if settings.extend and not _passes(draws):
        draws = run(replace(settings, draws=2 * settings.draws))
    return np.asarray(centre + scale * draws.variables["standard"]), draws


def _passes(draws: sampler.Draws) -> bool:
    scalars = dict(zip(PARAMETERS, np.moveaxis(draws.variables["standard"], -1, 0), strict=True))
    divergent = float(draws.statistics["diverging"].mean())
    return all(x.passed for x in convergence.checks(convergence.diagnostics(scalars), divergent))
