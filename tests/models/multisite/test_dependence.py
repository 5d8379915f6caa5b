"""The dependence between innovations, on normal values whose truth is known."""

import numpy as np
import pytest

from stochhydro.models.multisite import innovations as joining
from stochhydro.models.multisite.completion import completions
from stochhydro.models.multisite.running import Basin, evidence


def scores(years, seed=0):
    """Site 1 follows site 0 with 0.8; site 2 does so a month later; site 3 is site 0 again."""
    first, own, late = np.random.default_rng(seed).normal(size=(3, years, 12))
    lagged = 0.8 * np.roll(first, 1, axis=1) + 0.6 * late
    return np.stack([first, 0.8 * first + 0.6 * own, lagged, first], axis=1)


def dependence(bases, draws):
    root = np.array([joining.square_root(joining.pooled_correlation(x)) for x in bases])
    return bases, root, np.random.default_rng(1).dirichlet(np.ones(bases.shape[1]), draws)


def simulated(bases, draws=40, years=500, first_month=0):
    rng = np.random.default_rng(2)
    parts = dependence(bases, draws)
    made = joining.joined_innovations(*parts, np.arange(draws), first_month, 12 * years, rng)
    return made.reshape(len(made), -1, 12)


@pytest.mark.parametrize("years", [5, 60])
def test_a_sites_innovations_are_independent_standard_normal_under_each_draw(years):
    made = simulated(scores(years)[None], draws=1, years=40_000, first_month=7)
    for site in made:
        two_years = site.reshape(-1, 24)
        # Five standard errors of a variance, for 20,000 values.
        np.testing.assert_allclose(two_years.T @ two_years / len(two_years), np.eye(24), atol=0.05)
    assert np.mean(made**4) == pytest.approx(3, abs=0.05)


def test_lagged_and_identical_sites_keep_their_dependence():
    made = simulated(scores(600)[None])
    assert np.mean(made[0] * made[1]) == pytest.approx(0.8, abs=0.025)
    assert np.mean(made[0, :, :-1] * made[2, :, 1:]) == pytest.approx(0.8, abs=0.025)
    assert np.mean(made[0] * made[2]) == pytest.approx(0, abs=0.025)
    np.testing.assert_allclose(made[3], made[0], atol=1e-6)


def test_the_uncertainty_of_a_correlation_is_its_sampling_error():
    found = joining.same_month_correlations(*dependence(scores(300)[None], 400))
    assert found[:, 0, 1].std() == pytest.approx((1 - 0.8**2) / np.sqrt(12 * 300), rel=0.25)
    np.testing.assert_allclose(found[:, 0, 0], 1)


def test_unequal_spans_do_not_weaken_the_dependence():
    whole = scores(150)
    seen = whole.copy()
    seen[:50, 1] = seen[-50:, 2] = seen[-50:, 3] = np.nan
    filled = completions(seen, np.random.default_rng(0))
    present = ~np.isnan(seen)
    assert all(np.array_equal(basis[present], seen[present]) for basis in filled)
    lost = filled[:, :50]
    assert np.mean(lost[:, :, 0] * lost[:, :, 1]) == pytest.approx(0.8, abs=0.1)
    assert np.mean(lost[:, :, 1] ** 2) == pytest.approx(1, abs=0.1)
    assert np.std(filled[:, -50:, 3] - whole[-50:, 0]) < 0.05
    # Shrinkage costs some of a lagged link, which same-month correlation alone would lose whole.
    assert np.mean(filled[:, -50:, 0, :-1] * filled[:, -50:, 2, 1:]) > 0.5


def test_a_site_that_has_ended_regresses_on_those_that_go_on():
    root = joining.square_root(np.array([[1, 0.6], [0.6, 1]]))[None]
    innovations = np.array([[-2, np.nan], [np.nan, np.nan], [1, np.nan]])
    found = evidence(Basin(None, root, None, None, None), innovations, [0, 3])
    (known,) = [x for x in found if len(x.seen)]
    assert (known.months.tolist(), known.innovations.tolist()) == ([0, 2], [[-2, 1]])
    assert known.regression.item() == pytest.approx(0.6, abs=0.015)
