"""Axes along which a posterior is nearly round. NUTS moves several times as fast on them."""

from dataclasses import dataclass

import numpy as np
from threadpoolctl import threadpool_limits

from stochhydro._types import Floats
from stochhydro.inference import approximation
from stochhydro.inference.posterior import Posterior

# Draws that spread this many times further than the axes foresee do not do so by chance.
_WIDER = 1.3


@dataclass(frozen=True, eq=False)
class Axes:
    """The parameters are `centre + root @ white`. The latent values keep their own axes."""

    centre: Floats  # of the parameters, and then of the latent values
    root: Floats

    @classmethod
    def at(cls, posterior: Posterior, mode: Floats) -> "Axes":
        """From the curvature at `mode`."""
        size = posterior.parameters

        def cost(parameters: Floats) -> tuple[float, Floats]:
            value, gradient = posterior.cost(np.append(parameters, mode[size:]))
            return value, gradient[:size]

        return cls(mode, approximation.root_at(cost, mode[:size]))

    @classmethod
    def near(cls, posterior: Posterior, *starts: Floats) -> "Axes":
        """At the highest of the modes that searches from these points find."""
        with threadpool_limits(1, "blas"):  # threads would change the last digits
            return cls.at(posterior, approximation.best_mode(posterior.cost, starts))

    def points(self, white: Floats) -> Floats:
        """From these axes to the posterior's own, along the last dimension."""
        size = len(self.root)
        return self.centre + np.append(white[..., :size] @ self.root.T, white[..., size:], axis=-1)

    def white(self, points: Floats) -> Floats:
        """The inverse of `points`, for rows."""
        size, offsets = len(self.root), points - self.centre
        return np.hstack([np.linalg.solve(self.root, offsets[:, :size].T).T, offsets[:, size:]])

    def stretched(self, points: Floats) -> "Axes":
        """Longer where these rows of draws spread further than chance explains."""
        white = self.white(points)[:, : len(self.root)]
        variances, axes = np.linalg.eigh(np.atleast_2d(np.cov(white.T)))
        spreads = np.where(variances > _WIDER**2, np.sqrt(np.abs(variances)), 1.0)
        return Axes(points.mean(axis=0), self.root @ (axes * spreads) @ axes.T)
