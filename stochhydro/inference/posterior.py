"""A posterior as one function of values with standard normal priors.

The sampler, the normal approximation and `to_pymc` all take a model in this form.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from stochhydro._jit import brief
from stochhydro._types import Floats

# Finite, so that a search that steps too far can step back.
_IMPOSSIBLE = 1e100


@dataclass(frozen=True, eq=False)
class Posterior:
    """`log_density(point)` gives its value, priors included, and its gradient.

    A point is the `parameters`, followed by the `latents`: a value for each gap or zero. A `cheap`
    density takes microseconds, so its chains run faster in turn than in threads.
    """

    log_density: Callable[[Floats], tuple[float, Floats]]
    parameters: int
    latents: int = 0
    cheap: bool = False

    @classmethod
    def of_likelihood(
        cls,
        likelihood: Callable[..., tuple[Any, ...]],
        centre: Floats,
        design: Floats,
        data: tuple[Floats, ...],
        latents: int | None = None,
        *,
        cheap: bool = False,
    ) -> "Posterior":
        """From `likelihood(centre + design @ parameters, *data)`, which gives a value and its
        gradient. If `latents` is a number, it takes those second, and gives their gradient too."""
        size, columns, none = design.shape[1], design.T.copy(), np.empty(0)

        def log_density(point: Floats) -> tuple[float, Floats]:
            own = () if latents is None else (point[size:],)
            try:
                value, gradient, *rest = likelihood(_along(centre, columns, point), *own, *data)
            except ZeroDivisionError:  # numba's complex division, far out where a weight underflows
                return -np.inf, np.zeros(len(point))
            return _with_prior(value, gradient, rest[0] if rest else none, columns, point)

        return cls(log_density, size, latents or 0, cheap)

    @property
    def size(self) -> int:
        return self.parameters + self.latents

    def cost(self, point: Floats) -> tuple[float, Floats]:
        """The negative of `log_density`, for a search that cannot take NaN."""
        value, gradient = self.log_density(point)
        if not np.isfinite(value + gradient.sum()):
            return _IMPOSSIBLE, point
        return -value, -gradient


# The chains are threads that share the GIL, so what they do while they hold it must be quick.
@brief
def _along(origin: Floats, directions: Floats, steps: Floats) -> Floats:
    """`origin`, moved along each row of `directions` by the first of `steps`."""
    point = np.empty(len(origin))
    for j in range(len(point)):
        point[j] = origin[j]
    for i in range(len(directions)):
        for j in range(len(point)):
            point[j] += steps[i] * directions[i, j]
    return point


@brief
def _with_prior(
    value: float, by_unconstrained: Floats, by_latent: Floats, columns: Floats, point: Floats
) -> tuple[float, Floats]:
    gradient = np.empty(len(point))
    for i in range(len(point)):
        total = by_latent[i - len(columns)] if i >= len(columns) else 0.0
        for j in range(len(by_unconstrained) if i < len(columns) else 0):
            total += columns[i, j] * by_unconstrained[j]
        value, gradient[i] = value - point[i] ** 2 / 2, total - point[i]
    return value, gradient
