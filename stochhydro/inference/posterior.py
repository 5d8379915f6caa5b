"""A posterior as one function of values with standard normal priors.

The sampler, the normal approximation and `to_pymc` all take a model in this form.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numba.extending import is_jitted

from stochhydro._jit import brief
from stochhydro._types import Floats

# Finite, so that a search that steps too far can step back.
_IMPOSSIBLE = 1e100


class Likelihood(NamedTuple):
    """What `Posterior.of_likelihood` was given, with the design's `columns` as rows."""

    function: Any  # numba's
    centre: Floats
    columns: Floats
    data: tuple[Floats, ...]
    takes_latents: bool


@dataclass(frozen=True, eq=False)
class Posterior:
    """`log_density(point)` gives its value, priors included, and its gradient.

    A point is the `parameters`, followed by the `latents`: a value for each gap or zero. With its
    `compiled` likelihood, the sampler need not call Python.
    """

    log_density: Callable[[Floats], tuple[float, Floats]]
    parameters: int
    latents: int = 0
    compiled: Likelihood | None = None

    @classmethod
    def of_likelihood(
        cls,
        likelihood: Callable[..., tuple[Any, ...]],
        centre: Floats,
        design: Floats,
        data: tuple[Floats, ...],
        latents: int | None = None,
    ) -> "Posterior":
        """From `likelihood(centre + design @ parameters, *data)`, which gives a value and its
        gradient. If `latents` is a number, it takes those second, and gives their gradient too."""
        size, columns, none = design.shape[1], design.T.copy(), np.empty(0)

        def log_density(point: Floats) -> tuple[float, Floats]:
            own = () if latents is None else (point[size:],)
            try:
                value, gradient, *rest = likelihood(along(centre, columns, point), *own, *data)
            except ZeroDivisionError:  # numba's complex division, far out where a weight underflows
                return -np.inf, np.zeros(len(point))
            return with_prior(value, gradient, rest[0] if rest else none, columns, point)

        compiled = Likelihood(likelihood, centre, columns, data, latents is not None)
        native = is_jitted(likelihood) and all(isinstance(x, np.ndarray) for x in data)
        return cls(log_density, size, latents or 0, compiled if native else None)

    @classmethod
    def of_standard(
        cls, likelihood: Callable[..., tuple[Any, ...]], size: int, data: tuple[Any, ...]
    ) -> "Posterior":
        """From `likelihood(parameters, *data)`."""
        return cls.of_likelihood(likelihood, np.zeros(size), np.eye(size), data)

    @property
    def size(self) -> int:
        return self.parameters + self.latents

    def cost(self, point: Floats) -> tuple[float, Floats]:
        """The negative of `log_density`, for a search that cannot take NaN."""
        value, gradient = self.log_density(point)
        if not np.isfinite(value + gradient.sum()):
            return _IMPOSSIBLE, point
        return -value, -gradient


@brief
def along(origin: Floats, directions: Floats, steps: Floats) -> Floats:
    """`origin`, moved along each row of `directions` by the first of `steps`."""
    point = np.empty(len(origin))
    for j in range(len(point)):
        point[j] = origin[j]
    for i in range(len(directions)):
        for j in range(len(point)):
            point[j] += steps[i] * directions[i, j]
    return point


@brief
def with_prior(
    value: float, by_unconstrained: Floats, by_latent: Floats, columns: Floats, point: Floats
) -> tuple[float, Floats]:
    """A likelihood's value and gradients, as those of the posterior at `point`."""
    gradient = np.empty(len(point))
    for i in range(len(point)):
        total = by_latent[i - len(columns)] if i >= len(columns) else 0.0
        for j in range(len(by_unconstrained) if i < len(columns) else 0):
            total += columns[i, j] * by_unconstrained[j]
        value, gradient[i] = value - point[i] ** 2 / 2, total - point[i]
    return value, gradient
