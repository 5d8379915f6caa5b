"""A synthetic likelihood: how signatures depend on the parameters, learned from simulations.

Parameters are standard normal under their priors. Rounds of linear regression close in on the
posterior, and a quadratic regression around it gives the likelihood that NUTS samples.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import linalg

from stochhydro._jit import brief
from stochhydro._types import Booleans, Floats
from stochhydro.inference import nuts
from stochhydro.inference.posterior import Posterior
from stochhydro.inference.settings import Sampling, one_blas_thread
from stochhydro.inference.whitening import Axes

# Rounds of linear regression, the simulations in each, and those for the two quadratic ones.
_ROUNDS, _PER_ROUND, _FIRST_QUADRATIC, _LAST_QUADRATIC = 12, 350, 2500, 4000
_PILOT_DRAWS, _PILOT_TUNE = 300, 80
# A round moves the centre by at most this many standard deviations of its own design points.
_LONGEST_STEP = 3.0
# Designs are wider than the posterior, by a factor or by a jitter, so that they cover its tails.
_FIRST_WIDTH, _WIDER, _JITTER = 0.7, 1.2, 0.35
# The centring ends at a bias of so many standard deviations, or after so many more trials.
_SMALL_BIAS, _FURTHER_TRIALS = 0.3, 4
# The degrees of freedom of the Student's t that a signature's residual follows.
_FREEDOM = 3.0
# Beyond this many standard deviations of the design points, the quadratic terms stop growing.
_REACH = 3.0
# A quadratic penalty with this weight begins this far beyond the design's usual radius.
_MARGIN, _PENALTY = 0.5, 3.0


@dataclass(frozen=True)
class Target:
    """The record's signatures, how far off each may be, and which may never be set aside.

    The posterior is `centred` on those at some positions; the first is the log mean flow.
    """

    observed: Floats
    allowance: Floats
    firm: Booleans
    centred: list[int]


@dataclass(frozen=True)
class Emulator:
    """With parameters `centre + root @ z`, the signatures' residuals are `intercept + slope @ z +
    h @ curvature @ h`, in independent standard units; h is z, levelled off beyond the design.
    `to_centred` turns that into the residuals of the centred signatures."""

    centre: Floats
    root: Floats
    intercept: Floats
    slope: Floats
    curvature: Floats
    to_centred: Floats

    def located(self) -> tuple[Posterior, Axes]:
        """The posterior of the parameters, and the design's axes."""
        inverse, terms = linalg.inv(self.root), (self.intercept, self.slope, self.curvature)
        target = Posterior.of_likelihood(log_likelihood, -inverse @ self.centre, inverse, terms)
        return target, Axes(self.centre, self.root)

    def parameters(self, z: Floats) -> Floats:
        return self.centre + z @ self.root.T

    def centred_by(self, z: Floats, bias: Floats | None = None) -> "Emulator":
        """Tilted so that, to judge by these draws, the centred signatures are the record's.

        Otherwise the small misfits of many correlated signatures add up to a bias in those.
        A `bias` that was measured by simulation shows the emulator's own error too.
        """
        h = _levelled(z)
        bend = (h @ np.tensordot(self.to_centred, self.curvature, 1) * h).sum(axis=-1).T
        residuals = (self.intercept + z @ self.slope.T) @ self.to_centred.T + bend
        spread = np.atleast_2d(np.cov(residuals.T))
        if bias is None:
            bias = residuals.mean(axis=0)
            bias[0] += (spread[0, 0] + self.to_centred[0, 0] ** 2) / 2  # of a lognormal's mean
        tilt = np.linalg.solve(spread, bias) @ self.to_centred
        return replace(self, intercept=self.intercept + tilt)


class _Trial(NamedTuple):
    """An emulator, its draws, and the centred signatures' bias in simulations of those."""

    emulator: Emulator
    z: Floats
    bias: Floats
    miss: Floats  # the bias, in standard deviations

    @property
    def size(self) -> float:
        return float(np.abs(self.miss).max())


def learn(
    simulate: Callable[[Floats], Floats],
    target: Target,
    size: int,
    rng: np.random.Generator,
) -> Emulator:
    """`simulate` maps rows of `size` parameters to rows of signatures."""

    def explore(rough: Emulator) -> Floats:
        pilot = Sampling(int(rng.integers(2**63)), _PILOT_DRAWS, _PILOT_TUNE, chains=2)
        posterior, axes = rough.located()
        return axes.white(nuts.sample(posterior, axes, pilot).rows)

    with one_blas_thread():
        return _learned(simulate, explore, target, size, rng)


def _learned(
    simulate: Callable[[Floats], Floats],
    explore: Callable[[Emulator], Floats],
    target: Target,
    size: int,
    rng: np.random.Generator,
) -> Emulator:
    centre, root = np.zeros(size), _FIRST_WIDTH * np.eye(size)
    for _ in range(_ROUNDS):
        z = rng.standard_normal((_PER_ROUND, size))
        coefficients, noise = _regress(z, simulate(centre + z @ root.T) - target.observed)
        step, spread, _ = _linear_posterior(coefficients, noise, centre, root, target)
        step *= min(1.0, _LONGEST_STEP / max(float(np.linalg.norm(step)), 1e-9))
        halfway = np.linalg.inv((np.linalg.inv(_WIDER**2 * spread) + np.eye(size)) / 2)
        centre, root = centre + root @ step, root @ np.linalg.cholesky(halfway)

    points = centre + rng.standard_normal((_FIRST_QUADRATIC, size)) @ root.T
    emulator = _quadratic(points, simulate(points) - target.observed, target)
    z = explore(emulator.centred_by(explore(emulator)))
    jitter = rng.standard_normal((_LAST_QUADRATIC, size)) @ np.linalg.cholesky(np.cov(z.T)).T
    points = emulator.parameters(np.resize(z, jitter.shape) + _JITTER * jitter)
    emulator = _quadratic(points, simulate(points) - target.observed, target)
    return _centred(emulator.centred_by(explore(emulator)), simulate, explore, target)


def _centred(
    emulator: Emulator,
    simulate: Callable[[Floats], Floats],
    explore: Callable[[Emulator], Floats],
    target: Target,
) -> Emulator:
    """Tilted by the bias that simulations show. A large tilt may miss, so it is measured again."""

    def tried(emulator: Emulator) -> _Trial:
        z = explore(emulator)
        residuals = (simulate(emulator.parameters(z)) - target.observed)[:, target.centred]
        bias = residuals.mean(axis=0)
        bias[0] = np.log(np.exp(residuals[:, 0]).mean())
        spread = np.hypot(residuals.std(axis=0), target.allowance[target.centred])
        return _Trial(emulator, z, bias, bias / spread)

    best, step, went_wrong = tried(emulator), 1.0, False
    for _ in range(_FURTHER_TRIALS):
        tilted = best.emulator.centred_by(best.z, step * best.bias)
        if best.size <= _SMALL_BIAS:
            # Where the posterior has two modes, even a small tilt can tip it into the other.
            return best.emulator if went_wrong else tilted
        trial = tried(tilted)
        if trial.size >= best.size:
            step, went_wrong = step / 2, True
        else:
            overshoot = max(0.0, -float(trial.miss @ best.miss / (best.miss @ best.miss)))
            best, step = trial, step / (1 + overshoot)
    return best.emulator


def _levelled(z: Floats) -> Floats:
    return _REACH * np.tanh(z / _REACH)


def _regress(features: Floats, residuals: Floats) -> tuple[Floats, Floats]:
    """Coefficients, the intercept first, and the covariance of what they leave unexplained."""
    matrix = np.column_stack([np.ones(len(features)), features])
    coefficients = linalg.solve(matrix.T @ matrix, matrix.T @ residuals, assume_a="pos")
    left = residuals - matrix @ coefficients
    return coefficients, left.T @ left / (len(matrix) - matrix.shape[1])


def _linear_posterior(
    coefficients: Floats, noise: Floats, centre: Floats, root: Floats, target: Target
) -> tuple[Floats, Floats, Floats]:
    """The mean and covariance of z, and the variance that each signature is allowed beyond chance.

    That variance grows, by expectation-maximization, where the model cannot match the record.
    """
    intercept, slope = coefficients[0], coefficients[1 : 1 + len(centre)].T
    prior_mean, prior_spread = -np.linalg.solve(root, centre), np.linalg.inv(root.T @ root)
    expected, allowed = intercept + slope @ prior_mean, target.allowance**2
    for _ in range(30):
        inverse = np.linalg.inv(slope @ prior_spread @ slope.T + noise + np.diag(allowed))
        squares = (allowed * (inverse @ expected)) ** 2 + allowed - allowed**2 * np.diag(inverse)
        grown = (_FREEDOM * target.allowance**2 + squares) / (_FREEDOM + 1)
        allowed = np.where(target.firm, allowed, grown)
    gain = prior_spread @ slope.T @ inverse
    mean, spread = prior_mean - gain @ expected, prior_spread - gain @ slope @ prior_spread
    rows, bias = slope[target.centred], (intercept + slope @ mean)[target.centred]
    return mean - spread @ rows.T @ np.linalg.solve(rows @ spread @ rows.T, bias), spread, allowed


def _quadratic(points: Floats, residuals: Floats, target: Target) -> Emulator:
    centre, root, size = points.mean(axis=0), linalg.cholesky(np.cov(points.T)).T, points.shape[1]
    z = linalg.solve_triangular(root, (points - centre).T, lower=True).T
    rows, columns = np.triu_indices(size)
    h = _levelled(z)
    coefficients, noise = _regress(np.hstack([z, h[:, rows] * h[:, columns]]), residuals)
    allowed = _linear_posterior(_regress(z, residuals)[0], noise, centre, root, target)[2]
    mixing = linalg.cholesky(noise + np.diag(allowed), lower=True)
    standard = linalg.solve_triangular(mixing, coefficients.T, lower=True)
    curvature = np.zeros((len(standard), size, size))
    curvature[:, rows, columns] = standard[:, 1 + size :] / 2
    curvature += curvature.transpose(0, 2, 1).copy()
    intercept, slope = standard[:, 0].copy(), standard[:, 1 : 1 + size].copy()
    return Emulator(centre, root, intercept, slope, curvature, mixing[target.centred])


@brief
def log_likelihood(
    z: Floats, intercept: Floats, slope: Floats, curvature: Floats
) -> tuple[float, Floats]:
    """The emulated log-likelihood and its gradient."""
    size = slope.shape[1]
    h, total, gradient = _REACH * np.tanh(z[:size] / _REACH), 0.0, np.zeros(len(z))
    pulls, bend = (curvature.reshape(-1, size) @ h).reshape(-1, size), 2 * (1 - (h / _REACH) ** 2)
    for signature in range(len(intercept)):
        residual = intercept[signature]
        for i in range(size):
            residual += slope[signature, i] * z[i] + pulls[signature, i] * h[i]
        total -= residual * residual / 2
        for i in range(size):
            gradient[i] -= residual * (slope[signature, i] + bend[i] * pulls[signature, i])
    # Outside the design nothing was simulated, so a penalty keeps the sampler from trusting it.
    radius = math.sqrt((z[:size] ** 2).sum())
    beyond = radius - math.sqrt(size) - _MARGIN
    if beyond > 0:
        total -= _PENALTY * beyond**2 / 2
        gradient[:size] -= _PENALTY * beyond * z[:size] / radius
    return total, gradient
