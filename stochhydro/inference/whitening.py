"""Axes along which a posterior is nearly round. NUTS moves several times as fast on them."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.special import expit

from stochhydro._jit import brief
from stochhydro._types import Floats
from stochhydro.inference import approximation
from stochhydro.inference.censoring import softplus
from stochhydro.inference.posterior import Posterior
from stochhydro.inference.settings import one_blas_thread

# Draws that spread this many times further than the axes foresee do not do so by chance.
_WIDER = 1.3
# The columns of `Bends.table`.
_DRIVER, _OFFSET, _SCALE, _INTERCEPT, _SLOPE = range(5)


@dataclass(frozen=True, eq=False)
class Bends:
    """Shifts of a point that follow curved ridges, each as softplus(offset + scale * driver).

    A driver is one of the point's values, and is never shifted itself. So volumes stay as they
    are, and the density needs no correction. Each curve's tangent is taken off.
    """

    table: Floats = field(default_factory=lambda: np.empty((0, 5)))
    shifts: Floats = field(default_factory=lambda: np.empty((0, 0)))

    @classmethod
    def about(cls, centre: Floats, curves: Floats, shifts: Floats) -> "Bends":
        """With the tangents at `centre`. A row of `curves` is a driver, an offset and a scale."""
        driver, offset, scale = curves.T
        at = centre[driver.astype(int)]
        slope = scale * expit(offset + scale * at)
        intercept = np.logaddexp(0, offset + scale * at) - slope * at
        return cls(np.column_stack([curves, intercept, slope]), shifts)

    def sizes(self, points: Floats) -> Floats:
        """How far each curve lies above its tangent, along the last dimension."""
        driver, offset, scale, intercept, slope = self.table.T
        at = points[..., driver.astype(int)]
        sizes: Floats = np.logaddexp(0, offset + scale * at) - intercept - slope * at
        return sizes

    def of(self, points: Floats) -> Floats | float:
        """The shift of each point, which is the same before and after it."""
        return self.sizes(points) @ self.shifts if len(self.table) else 0.0


@dataclass(frozen=True, eq=False)
class Axes:
    """A point is `centre + root @ white`, with any `bends`. Values beyond the size of `root`,
    which are latent ones, keep their own axes."""

    centre: Floats  # of the parameters, and then of the latent values
    root: Floats
    bends: Bends = field(default_factory=Bends)

    @classmethod
    def at(cls, posterior: Posterior, mode: Floats, size: int | None = None) -> "Axes":
        """From the curvature at `mode`, for the parameters or for the first `size` values."""
        size = size or posterior.parameters

        def cost(first: Floats) -> tuple[float, Floats]:
            value, gradient = posterior.cost(np.append(first, mode[size:]))
            return value, gradient[:size]

        return cls(mode, approximation.root_at(cost, mode[:size]))

    @classmethod
    def near(cls, posterior: Posterior, *starts: Floats) -> "Axes":
        """At the highest of the modes that searches from these points find."""
        with one_blas_thread():
            return cls.at(posterior, approximation.best_mode(posterior.cost, starts))

    def points(self, white: Floats) -> Floats:
        """From these axes to the posterior's own, along the last dimension."""
        size = len(self.root)
        flat = self.centre + np.append(white[..., :size] @ self.root.T, white[..., size:], axis=-1)
        return flat + self.bends.of(flat)

    def white(self, points: Floats) -> Floats:
        """The inverse of `points`, for rows."""
        size, offsets = len(self.root), points - self.bends.of(points) - self.centre
        return np.hstack([np.linalg.solve(self.root, offsets[:, :size].T).T, offsets[:, size:]])

    def on_white(self, posterior: Posterior) -> Callable[[Floats], tuple[float, Floats]]:
        """The log density and its gradient on these axes."""
        centre, table, shifts = self.centre, self.bends.table, self.bends.shifts
        root, density = np.ascontiguousarray(self.root), posterior.log_density

        def log_density(white: Floats) -> tuple[float, Floats]:
            value, gradient = density(point := outwards(centre, root, table, shifts, white))
            return value, inwards(root, table, shifts, point, gradient)

        return log_density

    def stretched(self, points: Floats) -> "Axes":
        """Longer where these rows of draws spread further than chance explains."""
        white = self.white(points)[:, : len(self.root)]
        variances, axes = np.linalg.eigh(np.atleast_2d(np.cov(white.T)))
        spreads = np.where(variances > _WIDER**2, np.sqrt(np.abs(variances)), 1.0)
        centre = (points - self.bends.of(points)).mean(axis=0)
        return replace(self, centre=centre, root=self.root @ (axes * spreads) @ axes.T)


@brief
def outwards(centre: Floats, root: Floats, table: Floats, shifts: Floats, white: Floats) -> Floats:
    """`Axes.points`, for one point."""
    point = np.empty(len(centre))
    for i in range(len(centre)):
        total = white[i] if i >= len(root) else 0.0
        for j in range(len(root) if i < len(root) else 0):
            total += root[i, j] * white[j]
        point[i] = centre[i] + total
    for k, row in enumerate(table):
        at = point[int(row[_DRIVER])]
        size = softplus(row[_OFFSET] + row[_SCALE] * at) - row[_INTERCEPT] - row[_SLOPE] * at
        for i in range(len(point)):
            point[i] += size * shifts[k, i]
    return point


@brief
def inwards(root: Floats, table: Floats, shifts: Floats, point: Floats, gradient: Floats) -> Floats:
    """A gradient at `point`, from the posterior's own axes to the white ones."""
    flat, white = gradient.copy(), np.empty(len(gradient))
    for k, row in enumerate(table):
        driver, along = int(row[_DRIVER]), 0.0
        for i in range(len(point)):
            along += shifts[k, i] * gradient[i]
        slope = row[_SCALE] / (1 + math.exp(-row[_OFFSET] - row[_SCALE] * point[driver]))
        flat[driver] += along * (slope - row[_SLOPE])
    for i in range(len(flat)):
        white[i] = flat[i] if i >= len(root) else 0.0
    for i in range(len(root)):
        for j in range(len(root)):
            white[j] += flat[i] * root[i, j]
    return white
