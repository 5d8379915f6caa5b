"""The PR posterior's draws, by NUTS or from a normal approximation, around its best mode."""

import numpy as np

from stochhydro._types import Floats
from stochhydro.inference import approximation, nuts
from stochhydro.inference.posterior import Posterior
from stochhydro.inference.settings import Sampling
from stochhydro.inference.straightening import straightened
from stochhydro.inference.whitening import Axes
from stochhydro.models.pr import change, density
from stochhydro.models.pr.parameters import COMPONENTS, WETNESS, Problem

# Where the search for the best mode begins, in prior standard deviations of p and r.
_CORNERS = ((0, 0), (-2, 1), (1.5, 0.5), (-1, -2), (1.5, -2), (-2.5, -0.5))


def posterior(problem: Problem) -> Posterior:
    """Of the standard and the latent values."""
    likelihood = change.log_density if problem.path.size else density.log_density
    return Posterior.of_likelihood(
        likelihood, problem.centre, problem.design, problem.data, problem.latents
    )


def locate(problem: Problem) -> tuple[Posterior, Axes]:
    """The posterior, and its axes at the best mode."""
    target = posterior(problem)
    return target, Axes.near(target, *_starts(target))


def for_sampling(problem: Problem, seed: int) -> tuple[Posterior, Axes]:
    """As `locate`, with axes that follow the arcs on which the weather's spread shares its total
    with the wetness and with the drift."""
    (target, axes), curves = locate(problem), []
    sizes = density.log_sizes(np.column_stack([problem.centre, problem.design]))
    at_mode = np.append(1, axes.centre[: target.parameters])
    for name, size in zip(COMPONENTS[1:3], sizes[1:], strict=False):
        # The log of the total is the weather's, plus softplus(2 * this) / 2.
        relative, driver = size - sizes[0], list(WETNESS).index(name)
        scale = relative[1 + driver]
        offset = relative @ at_mode - scale * axes.centre[driver]
        curves.append((driver, 2 * offset, 2 * scale))
    rng = np.random.default_rng([seed, 6])
    return target, straightened(target, axes, np.reshape(curves, (-1, 3)), rng)


def approximate(problem: Problem, settings: Sampling) -> nuts.Draws:
    """Independent draws from the normal approximation."""
    rng, target = np.random.default_rng(settings.seed), posterior(problem)
    return nuts.approximated(*approximation.normal(target, _starts(target), rng), settings, rng)


def _starts(target: Posterior) -> Floats:
    starts = np.zeros((len(_CORNERS), target.size))
    starts[:, :2] = _CORNERS
    return starts
