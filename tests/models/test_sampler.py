"""How long the sampler goes on, on posteriors that are known exactly."""

import numpy as np
import pytest

import stochhydro as sh
from stochhydro.checks import convergence
from stochhydro.inference import nuts
from stochhydro.inference.posterior import Posterior
from stochhydro.inference.settings import Sampling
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


def test_a_point_that_cannot_be_computed_is_only_a_rejected_step():
    def cut(values):
        if values[0] > 1:
            raise ZeroDivisionError
        return 0.0, np.zeros(1)

    target = Posterior.of_likelihood(cut, np.zeros(1), np.eye(1), ())
    found = nuts.sample(target, Axes(np.zeros(1), np.eye(1)), Sampling(1, 100, 50, 2))
    assert found.points.min() < -1
    assert 0.5 < found.points.max() <= 1


def test_given_draws_are_all_that_is_taken():
    assert sample(draws=30).points.shape == (2, 30, 2)


def test_a_default_fit_has_400_effective_samples_of_everything(example_fit):
    assert example_fit.summary()["ess"].min() >= 400


def test_a_program_may_still_ask_for_the_draws_that_fits_used_to_have(pr_fit):
    with pytest.warns(sh.StochhydroWarning, match="the fit has 1,000"):
        made = pr_fit.simulate(years=1, members=2000, draws=2000, seed=1)
    assert len(np.unique(made["draw"])) == 1000
