"""The normal approximation to either of the model's posteriors."""

from collections.abc import Callable

import numpy as np

from stochhydro._types import Floats
from stochhydro.inference import approximation

_IMPOSSIBLE = 1e100


def normal_approximation(
    density: Callable[[Floats], tuple[float, Floats]], starts: Floats, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Its centre and the root of its covariance, at the best mode that `starts` lead to."""

    def cost(standard: Floats) -> tuple[float, Floats]:
        value, gradient = density(standard)
        if not (np.isfinite(value) and np.isfinite(gradient).all()):
            return _IMPOSSIBLE, standard
        return -value, -gradient

    return approximation.normal_around(cost, approximation.best_mode(cost, starts), rng)
