"""The posterior's best mode, and a normal approximation around it. Neither needs PyMC."""

import numpy as np
from scipy.optimize import minimize

from stochhydro._types import Floats
from stochhydro.models.pr.density import log_density
from stochhydro.models.pr.parameters import Problem

# Where the search for the best mode begins, in prior standard deviations of p and r.
_CORNERS = ((0, 0), (-2, 1), (1.5, 0.5), (-1, -2), (1.5, -2), (-2.5, -0.5))
_IMPOSSIBLE = 1e100
_STEP = 0.01
# The priors have a precision of 1; a ridge that is flatter than this at the mode does not stay so.
_LEAST_PRECISION = 0.7
# Moves from the mode towards the mean, and the mirrored pairs of points behind each.
_MOVES, _PAIRS = 8, 40


def cost(point: Floats, problem: Problem) -> tuple[float, Floats]:
    """The negative log posterior of the standard and the latent values, and its gradient."""
    size = problem.design.shape[1]
    linked = problem.centre + problem.design @ point[:size]
    value, by_linked, by_latent = log_density(
        linked, point[size:], problem.flow, problem.profile, problem.settings
    )
    gradient = np.append(by_linked @ problem.design, by_latent)
    if not (np.isfinite(value) and np.isfinite(gradient).all()):
        return _IMPOSSIBLE, point
    return float(point @ point) / 2 - value, point - gradient


def best_mode(problem: Problem) -> Floats:
    """The highest of the posterior's modes that a search from several p and r finds."""
    starts = np.zeros((len(_CORNERS), problem.design.shape[1] + problem.latents))
    starts[:, :2] = _CORNERS
    options = {"maxiter": 200, "ftol": 1e-6}
    found = [
        minimize(cost, x, args=(problem,), jac=True, method="L-BFGS-B", options=options)
        for x in starts
    ]
    mode: Floats = min(found, key=lambda result: result.fun).x
    return mode


def approximate(problem: Problem, shape: tuple[int, int], seed: int) -> dict[str, Floats]:
    """Independent draws of `standard` and `latent`, by (chain, draw), from a normal distribution.

    It has the curvature of the best mode. Its centre is moved to where the gradient averages zero
    over the distribution, because the mode of a skewed posterior understates the spreads.
    """
    rng, centre = np.random.default_rng(seed), best_mode(problem)

    def gradients(offsets: Floats) -> Floats:
        return np.array([cost(centre + offset, problem)[1] for offset in offsets])

    steps = _STEP * np.eye(len(centre))
    curvature = (gradients(steps) - gradients(-steps)) / (2 * _STEP)
    precisions, axes = np.linalg.eigh((curvature + curvature.T) / 2)
    root = axes / np.sqrt(np.maximum(precisions, _LEAST_PRECISION)) @ axes.T
    for move in range(_MOVES):
        offsets = rng.standard_normal((_PAIRS, len(centre))) @ root
        pulls = (gradients(offsets) + gradients(-offsets)) @ root / 2
        # A pair that reaches far up a steep wall would outweigh all the others.
        sizes = np.linalg.norm(pulls, axis=1, keepdims=True)
        pull = (pulls * np.minimum(1, 3 * np.median(sizes) / sizes)).mean(axis=0)
        centre = centre - pull @ root / max(2 + move / 2, float(np.linalg.norm(pull)))
    draws, size = (
        centre + rng.standard_normal((*shape, len(centre))) @ root,
        problem.design.shape[1],
    )
    return {"standard": draws[..., :size], "latent": draws[..., size:]}
