"""A posterior's best mode, and a normal approximation around it.

A `Cost` gives the negative log posterior and its gradient, for values with standard normal priors.
"""

from collections.abc import Callable, Iterable

import numpy as np
from scipy.optimize import minimize

from stochhydro._types import Floats
from stochhydro.inference.posterior import Posterior
from stochhydro.inference.settings import one_blas_thread

Cost = Callable[[Floats], tuple[float, Floats]]

_STEP = 0.01
# The priors have a precision of 1; a ridge that is flatter than this at the mode does not stay so.
_LEAST_PRECISION = 0.7
# Moves from the mode towards the mean, and the mirrored pairs of points behind each.
_MOVES, _PAIRS = 8, 40


def best_mode(cost: Cost, starts: Iterable[Floats]) -> Floats:
    """The highest of the modes that searches from these points find."""
    options = {"maxiter": 200, "ftol": 1e-6}
    found = [minimize(cost, x, jac=True, method="L-BFGS-B", options=options) for x in starts]
    mode: Floats = min(found, key=lambda result: result.fun).x
    return mode


def root_at(cost: Cost, mode: Floats) -> Floats:
    """The symmetric root of the covariance that the curvature at `mode` stands for."""
    steps = _STEP * np.eye(len(mode))
    curvature = np.array([cost(mode + x)[1] - cost(mode - x)[1] for x in steps]) / (2 * _STEP)
    precisions, axes = np.linalg.eigh((curvature + curvature.T) / 2)
    root: Floats = axes / np.sqrt(np.maximum(precisions, _LEAST_PRECISION)) @ axes.T
    return root


def normal(posterior: Posterior, starts: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """The centre of a normal distribution, and the symmetric root of its covariance.

    It has the curvature of the best mode that `starts` lead to. Its centre is moved to where the
    gradient averages zero over it, because the mode of a skewed posterior understates the spreads.
    """
    with one_blas_thread():
        return _centred(posterior.cost, best_mode(posterior.cost, starts), rng)


def mean_pull(pulls: Floats) -> Floats:
    """The mean of these rows, where none that lies far up a steep slope outweighs the others."""
    sizes = np.linalg.norm(pulls, axis=1, keepdims=True)
    mean: Floats = (pulls * np.minimum(1, 3 * np.median(sizes) / sizes)).mean(axis=0)
    return mean


def _centred(cost: Cost, centre: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
    root = root_at(cost, centre)

    def gradients(offsets: Floats) -> Floats:
        return np.array([cost(centre + offset)[1] for offset in offsets])

    for move in range(_MOVES):
        offsets = rng.standard_normal((_PAIRS, len(centre))) @ root
        pull = mean_pull((gradients(offsets) + gradients(-offsets)) @ root / 2)
        centre = centre - pull @ root / max(2 + move / 2, float(np.linalg.norm(pull)))
    return centre, root
