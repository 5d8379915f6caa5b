"""A synthetic likelihood: how signatures depend on the parameters, learned from simulations.

Parameters are standard normal under their priors. Rounds of linear regression close in on the
posterior, and a quadratic regression around it gives the likelihood that NUTS samples.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg

from stochhydro._jit import summing
from stochhydro._types import Booleans, Floats

# Rounds of linear regression, the simulations in each, and those for the two quadratic ones.
_ROUNDS, _PER_ROUND, _FIRST_QUADRATIC, _LAST_QUADRATIC = 12, 350, 2500, 4500
# A round moves the centre by at most this many standard deviations of its own cloud of parameters.
_LONGEST_STEP = 3.0
# Clouds are wider than the posterior, by a factor or by a jitter, so that they cover its tails.
_FIRST_WIDTH, _WIDER, _JITTER = 0.7, 1.2, 0.35
# The degrees of freedom of the Student's t by which a signature may miss.
_FREEDOM = 3.0
# Beyond this many standard deviations of the cloud, the quadratic terms stop growing.
_REACH = 3.0
# The wall stands this far beyond the cloud's usual radius, and has this stiffness.
_ROOM, _WALL = 0.5, 3.0


@dataclass(frozen=True)
class Target:
    """The record's signatures, how far off each may be, and which may never be set aside.

    The posterior is centred on the first `centred` of them: the log mean flow and the dry share.
    """

    observed: Floats
    allowance: Floats
    firm: Booleans
    centred: int = 2


@dataclass(frozen=True)
class Emulator:
    """With parameters `centre + root @ z`, the signatures miss the record's by `miss + slope @ z +
    h @ curvature @ h`, in independent standard units; h is z, levelled off beyond the cloud.
    `to_centred` turns that into the misses of the first signatures."""

    centre: Floats
    root: Floats
    miss: Floats
    slope: Floats
    curvature: Floats
    to_centred: Floats

    def parameters(self, z: Floats) -> Floats:
        return self.centre + z @ self.root.T

    def centred_by(self, z: Floats) -> "Emulator":
        """Tilted so that, to judge by these draws, the mean flow and dry share are the record's.

        Otherwise the small misfits of many correlated signatures add up to a bias in these two.
        """
        h = _levelled(z)
        bend = np.einsum("ni,sij,nj->ns", h, self.curvature, h, optimize=True)
        misses = (self.miss + z @ self.slope.T + bend) @ self.to_centred.T
        off, spread = misses.mean(axis=0), np.atleast_2d(np.cov(misses.T))
        off[0] += (spread[0, 0] + self.to_centred[0, 0] ** 2) / 2  # the log of a lognormal's mean
        return replace(self, miss=self.miss + np.linalg.solve(spread, off) @ self.to_centred)


def learn(
    simulate: Callable[[Floats], Floats],
    explore: Callable[[Emulator], Floats],
    target: Target,
    size: int,
    rng: np.random.Generator,
) -> Emulator:
    """`simulate` maps rows of `size` parameters to rows of signatures, and `explore` gives rough
    posterior draws of an emulator's z."""
    centre, root = np.zeros(size), _FIRST_WIDTH * np.eye(size)
    for _ in range(_ROUNDS):
        z = rng.standard_normal((_PER_ROUND, size))
        coefficients, noise = _regress(z, simulate(centre + z @ root.T) - target.observed)
        step, spread, _ = _linear_posterior(coefficients, noise, centre, root, target)
        step *= min(1.0, _LONGEST_STEP / max(float(np.linalg.norm(step)), 1e-9))
        halfway = np.linalg.inv((np.linalg.inv(_WIDER**2 * spread) + np.eye(size)) / 2)
        centre, root = centre + root @ step, root @ np.linalg.cholesky(halfway)

    cloud = centre + rng.standard_normal((_FIRST_QUADRATIC, size)) @ root.T
    emulator = _quadratic(cloud, simulate(cloud) - target.observed, target)
    z = explore(emulator.centred_by(explore(emulator)))
    jitter = rng.standard_normal((_LAST_QUADRATIC, size)) @ np.linalg.cholesky(np.cov(z.T)).T
    cloud = emulator.parameters(np.resize(z, jitter.shape) + _JITTER * jitter)
    emulator = _quadratic(cloud, simulate(cloud) - target.observed, target)
    return emulator.centred_by(explore(emulator))


def _levelled(z: Floats) -> Floats:
    return _REACH * np.tanh(z / _REACH)


def _regress(features: Floats, misses: Floats) -> tuple[Floats, Floats]:
    """Coefficients, the intercept first, and the covariance of what they leave unexplained."""
    design = np.column_stack([np.ones(len(features)), features])
    coefficients = linalg.solve(design.T @ design, design.T @ misses, assume_a="pos")
    left = misses - design @ coefficients
    return coefficients, left.T @ left / (len(design) - design.shape[1])


def _linear_posterior(
    coefficients: Floats, noise: Floats, centre: Floats, root: Floats, target: Target
) -> tuple[Floats, Floats, Floats]:
    """The mean and covariance of z, and the variance that each signature is allowed beyond chance.

    That variance grows, by expectation-maximization, where the model cannot match the record.
    """
    miss, slope = coefficients[0], coefficients[1 : 1 + len(centre)].T
    prior_mean, prior_spread = -np.linalg.solve(root, centre), np.linalg.inv(root.T @ root)
    expected, allowed = miss + slope @ prior_mean, target.allowance**2
    for _ in range(30):
        inverse = np.linalg.inv(slope @ prior_spread @ slope.T + noise + np.diag(allowed))
        squares = (allowed * (inverse @ expected)) ** 2 + allowed - allowed**2 * np.diag(inverse)
        grown = (_FREEDOM * target.allowance**2 + squares) / (_FREEDOM + 1)
        allowed = np.where(target.firm, allowed, grown)
    gain = prior_spread @ slope.T @ inverse
    mean, spread = prior_mean - gain @ expected, prior_spread - gain @ slope @ prior_spread
    rows, off = slope[: target.centred], (miss + slope @ mean)[: target.centred]
    return mean - spread @ rows.T @ np.linalg.solve(rows @ spread @ rows.T, off), spread, allowed


def _quadratic(cloud: Floats, misses: Floats, target: Target) -> Emulator:
    centre, root, size = cloud.mean(axis=0), linalg.cholesky(np.cov(cloud.T)).T, cloud.shape[1]
    z = linalg.solve_triangular(root, (cloud - centre).T, lower=True).T
    rows, columns = np.triu_indices(size)
    h = _levelled(z)
    coefficients, noise = _regress(np.hstack([z, h[:, rows] * h[:, columns]]), misses)
    allowed = _linear_posterior(_regress(z, misses)[0], noise, centre, root, target)[2]
    mixing = linalg.cholesky(noise + np.diag(allowed), lower=True)
    standard = linalg.solve_triangular(mixing, coefficients.T, lower=True)
    curvature = np.zeros((len(standard), size, size))
    curvature[:, rows, columns] = standard[:, 1 + size :] / 2
    curvature += curvature.transpose(0, 2, 1).copy()
    miss, slope = standard[:, 0].copy(), standard[:, 1 : 1 + size].copy()
    return Emulator(centre, root, miss, slope, curvature, mixing[: target.centred])


@summing
def log_likelihood(
    z: Floats, miss: Floats, slope: Floats, curvature: Floats
) -> tuple[float, Floats]:
    """The emulated log-likelihood and its gradient. Spare values at the end of z play no part."""
    size = slope.shape[1]
    h, pull = _REACH * np.tanh(z[:size] / _REACH), np.empty(size)
    total, gradient = 0.0, np.zeros(len(z))
    for signature in range(len(miss)):
        off = miss[signature]
        for i in range(size):
            product = 0.0
            for j in range(size):
                product += curvature[signature, i, j] * h[j]
            pull[i] = product
            off += slope[signature, i] * z[i] + product * h[i]
        total -= off * off / 2
        for i in range(size):
            gradient[i] -= off * (slope[signature, i] + 2 * pull[i] * (1 - (h[i] / _REACH) ** 2))
    # Outside the cloud nothing was simulated, so a wall keeps the sampler from trusting it.
    radius = math.sqrt((z[:size] ** 2).sum())
    beyond = radius - math.sqrt(size) - _ROOM
    if beyond > 0:
        total -= _WALL * beyond**2 / 2
        gradient[:size] -= _WALL * beyond * z[:size] / radius
    return total, gradient
