"""The PR posterior as a function to minimize, and where the search for its modes begins."""

from functools import partial
from typing import Any

import numpy as np

from stochhydro._types import Floats
from stochhydro.inference import approximation
from stochhydro.models.pr import change, density
from stochhydro.models.pr.parameters import Problem

# Where the search for the best mode begins, in prior standard deviations of p and r.
_CORNERS = ((0, 0), (-2, 1), (1.5, 0.5), (-1, -2), (1.5, -2), (-2.5, -0.5))
_IMPOSSIBLE = 1e100


def cost(point: Floats, problem: Problem) -> tuple[float, Floats]:
    """The negative log posterior of the standard and the latent values, and its gradient."""
    size = problem.design.shape[1]
    unconstrained = problem.centre + problem.design @ point[:size]
    log_density: Any = change.log_density if problem.path.size else density.log_density
    value, by_unconstrained, by_latent = log_density(unconstrained, point[size:], *problem.data)
    gradient = np.append(by_unconstrained @ problem.design, by_latent)
    if not (np.isfinite(value) and np.isfinite(gradient).all()):
        return _IMPOSSIBLE, point
    return float(point @ point) / 2 - value, point - gradient


def best_mode(problem: Problem) -> Floats:
    """The highest of the posterior's modes that a search from several p and r finds."""
    starts = np.zeros((len(_CORNERS), problem.design.shape[1] + problem.latents))
    starts[:, :2] = _CORNERS
    return approximation.best_mode(partial(cost, problem=problem), starts)


def whitening(problem: Problem, mode: Floats) -> Floats:
    """The root of the covariance of the standard values at `mode`, with the latent ones held."""
    size = problem.design.shape[1]

    def own(standard: Floats) -> tuple[float, Floats]:
        value, gradient = cost(np.append(standard, mode[size:]), problem)
        return value, gradient[:size]

    return approximation.root_at(own, mode[:size])


def approximate(problem: Problem, shape: tuple[int, int], seed: int) -> dict[str, Floats]:
    """Independent draws of `standard` and `latent`, by (chain, draw)."""
    rng, size = np.random.default_rng(seed), problem.design.shape[1]
    centre, root = approximation.normal_around(
        partial(cost, problem=problem), best_mode(problem), rng
    )
    draws = centre + rng.standard_normal((*shape, len(centre))) @ root
    return {"standard": draws[..., :size], "latent": draws[..., size:]}
