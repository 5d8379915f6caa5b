"""How long the sampler goes on, on posteriors that are known exactly."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import approx_fprime

import stochhydro as sh
from stochhydro._jit import jit
from stochhydro.checks import convergence
from stochhydro.inference import nuts
from stochhydro.inference.posterior import Posterior
from stochhydro.inference.settings import Sampling
from stochhydro.inference.straightening import straightened
from stochhydro.inference.whitening import Axes


def observed(values, seen):
    """Each value has been seen once, with an error of 0.5."""
    return -2 * float(((values - seen) ** 2).sum()), -4 * (values - seen)


DESIGN, SEEN = np.array([[1.0, 1.0], [0.0, 3.0]]), np.array([2.0, -1.0])
TARGET = Posterior.of_likelihood(observed, np.zeros(2), DESIGN, (SEEN,))
COVARIANCE = np.linalg.inv(np.eye(2) + 4 * DESIGN.T @ DESIGN)
MEAN = 4 * COVARIANCE @ DESIGN.T @ SEEN


def sample(seed=1, **settings):
    axes = Axes.near(TARGET, np.zeros(2))
    return nuts.sample(TARGET, axes, Sampling(seed, tune=100, chains=2, **settings))


def test_the_axes_are_those_of_a_normal_posterior():
    axes = Axes.near(TARGET, np.zeros(2))
    np.testing.assert_allclose(axes.centre, MEAN, atol=1e-3)
    np.testing.assert_allclose(axes.root @ axes.root.T, COVARIANCE, atol=1e-6)


def test_draws_are_added_until_they_are_enough_and_a_seed_repeats_them():
    found = sample(draws=100, extend=True)
    table = convergence.diagnostics(dict(zip("ab", np.moveaxis(found.points, -1, 0), strict=True)))
    assert table["ess"].min() >= 400
    assert 100 < found.settings.draws == found.points.shape[1] == found.statistics.sizes["draw"]
    np.testing.assert_allclose(found.rows.mean(axis=0), MEAN, atol=4 * COVARIANCE[0, 0] ** 0.5 / 20)
    np.testing.assert_allclose(np.cov(found.rows.T), COVARIANCE, rtol=0.4)
    np.testing.assert_array_equal(sample(draws=100, extend=True).points, found.points)


def cut(values):
    if values[0] > 1:
        raise ZeroDivisionError
    return 0.0, np.zeros(1)


@pytest.mark.parametrize("likelihood", [cut, jit(cut)], ids=["python", "compiled"])
def test_a_point_that_cannot_be_computed_is_only_a_rejected_step(likelihood):
    target = Posterior.of_likelihood(likelihood, np.zeros(1), np.eye(1), ())
    found = nuts.sample(target, Axes(np.zeros(1), np.eye(1)), Sampling(1, 100, 50, 2))
    assert found.points.min() < -1
    assert 0.5 < found.points.max() <= 1


@jit
def arc(values, latent, width):
    """With the priors: x is standard normal, y is softplus(2 x) / 4 and the latent value is y,
    each within its `width`."""
    x, y = values
    off, apart = (y - np.log1p(np.exp(2 * x)) / 4) / width[0, 0], (latent[0] - y) / width[0, 1]
    by_x = 0.5 * off / (width[0, 0] * (1 + np.exp(-2 * x)))
    by_y = y - off / width[0, 0] + apart / width[0, 1]
    value = (y**2 + latent[0] ** 2 - off**2 - apart**2) / 2
    return value, np.array([by_x, by_y]), latent - apart / width[0, 1]


ARC = Posterior.of_likelihood(arc, np.zeros(2), np.eye(2), (np.array([[0.05, 0.2]]),), latents=1)


@pytest.fixture(scope="module")
def straight():
    curves, rng = np.array([[0.0, 0.0, 2.0]]), np.random.default_rng(0)
    return straightened(ARC, Axes.near(ARC, np.zeros(3)), curves, rng)


def test_straightened_axes_make_an_arc_round(straight):
    white = np.random.default_rng(1).standard_normal((20, 3))
    np.testing.assert_allclose(straight.bends.shifts, [[0, 0.25, 0.25]], atol=0.002)
    np.testing.assert_allclose(straight.white(straight.points(white)), white, atol=1e-9)
    density = straight.on_white(ARC)
    for point in white:
        np.testing.assert_allclose(density(point)[1], -point, atol=0.1)
        assert density(point)[0] == pytest.approx(ARC.log_density(straight.points(point))[0])
        numeric = approx_fprime(point, lambda x: density(x)[0], 1e-7)
        np.testing.assert_allclose(density(point)[1], numeric, atol=1e-4)


@pytest.mark.parametrize("compiled", [ARC.compiled, None], ids=["compiled", "python"])
def test_draws_on_bent_axes_have_the_exact_distribution(straight, compiled):
    # Half of each bend is left, so that the sampler has an arc to follow.
    axes = replace(straight, bends=replace(straight.bends, shifts=0.5 * straight.bends.shifts))
    found = nuts.sample(replace(ARC, compiled=compiled), axes, Sampling(1, 4000, 200, 2))
    x, y, latent = found.rows.T
    standard = np.array([x, (y - np.logaddexp(0, 2 * x) / 4) / 0.05, (latent - y) / 0.2])
    np.testing.assert_allclose(standard.mean(axis=1), 0, atol=0.1)
    np.testing.assert_allclose(np.cov(standard), np.eye(3), atol=0.12)


def test_given_draws_are_all_that_is_taken():
    assert sample(draws=30).points.shape == (2, 30, 2)


def test_a_default_fit_has_400_effective_samples_of_everything(example_fit):
    assert example_fit.summary()["ess"].min() >= 400


def test_a_program_may_still_ask_for_the_draws_that_fits_used_to_have(pr_fit):
    with pytest.warns(sh.StochhydroWarning, match="the fit has 1,000"):
        made = pr_fit.simulate(years=1, members=2000, draws=2000, seed=1)
    assert len(np.unique(made["draw"])) == 1000
