"""The likelihood, its gradient and the simulator, with no sampling."""

import numpy as np
import pytest
from scipy import stats

import stochhydro as sh
from stochhydro import hydrology
from stochhydro.models.carryover import density, kernels, simulator
from stochhydro.models.carryover.parameters import set_up
from stochhydro.models.change import Candidates

UNCONSTRAINED = np.array([1.0, np.log(0.1), 0.3, 0.2, 0.8, 0.0, 0.5, -0.3, 0.1])
LATENT = np.random.default_rng(0).standard_normal(12)


def problem(lags, storage, holes=False, weights=(), kind=None):
    flow = sh.read("example:nile").to_numpy() / 919
    if holes:
        flow[[3, 4, 30]], flow[[9, 10, 50]] = 0, np.nan
    found = kind and Candidates.of(sh.read("example:nile"), kind)
    return set_up(flow, sh.CarryoverModel(storage=storage).normal_priors(), lags, weights, found)


def distribution(terms):
    centre, scale, stretch, shift = terms[:4]
    return stats.johnsonsu(-shift / stretch, 1 / stretch, centre, scale)


@pytest.mark.parametrize(
    "options",
    [
        (0, False),
        (0, True),
        (3, False, True),
        (3, True, True),
        (1, True, False, [0.7, 0.3]),
        (2, True, True, (), "step"),
        (2, False, True, (), "trend"),
    ],
)
def test_the_gradient_matches_finite_differences(options):
    case = problem(*options)

    def value(x):
        return density.log_density(x[:9], x[9:], case.record, case.settings)

    point = np.append(UNCONSTRAINED, LATENT)
    point[density.LOG_CHANGE] = -0.2
    numeric = [
        (value(point + h)[0] - value(point - h)[0]) / 2e-6 for h in 1e-6 * np.eye(len(point))
    ]
    np.testing.assert_allclose(np.concatenate(value(point)[1:]), numeric, rtol=1e-5, atol=1e-5)


@pytest.mark.parametrize("tilt", [-0.5, 0.0, 0.3])
def test_precipitation_has_the_stated_mean_spread_and_skew(tilt):
    terms = density.expand(
        np.array([1.2, np.log(0.1), tilt, 0, 0, 0]), LATENT, problem(0, False).settings
    )[0]
    expected = [1.2, 0.01, kernels.skewness(tilt)]
    assert list(distribution(terms).stats("mvs")) == pytest.approx(expected, abs=1e-10)
    assert np.sign(kernels.skewness(tilt)) == np.sign(tilt)


def test_the_prior_is_uniform_over_falling_weights():
    rng, settings = np.random.default_rng(1), problem(2, False).settings
    b = np.array(
        [density.expand(x, LATENT, settings)[0][-3:] for x in rng.standard_normal((4000, 9))]
    )
    sorted_uniform = -np.sort(-rng.dirichlet(np.ones(3), 4000))
    assert all(stats.ks_2samp(b[:, i], sorted_uniform[:, i]).pvalue > 0.001 for i in range(3))


def test_the_likelihood_is_that_of_the_precipitation_behind_both_filters():
    case = problem(2, True)
    terms, state = density.expand(UNCONSTRAINED, LATENT, case.settings)
    p, r, b = *(1 / (1 + np.exp(-UNCONSTRAINED[3:5]))), terms[kernels.WEIGHTS :]
    runoff = hydrology.separate(case.record[0], p=p, r=r, initial=state[0])["net_precipitation"]
    rain = hydrology.invert_runoff(runoff, b, initial=state[:0:-1])
    jacobian = -len(rain) * np.log(b[0] * (1 - hydrology.baseflow_share(p, r)))
    value = density.log_density(UNCONSTRAINED, LATENT, case.record, case.settings)[0]
    assert value == pytest.approx(distribution(terms).logpdf(rain).sum() + jacobian)


def test_the_simulator_recovers_a_record_with_zeros_and_gaps():
    case = problem(2, True, holes=True)
    terms, state = density.expand(UNCONSTRAINED, LATENT, case.settings)
    innovations, flow = (
        density.filter_record(terms, state, LATENT[3:], case.record)[1],
        np.empty((1, 100)),
    )
    simulator.run_members(terms[None], np.zeros(1, int), state[None], innovations[None], 0.0, flow)
    seen = ~np.isnan(case.record[0])
    np.testing.assert_allclose(flow[0, seen], case.record[0, seen], rtol=1e-8)


def test_the_first_state_has_the_stationary_mean_and_covariance():
    settings, rng = problem(2, True).settings, np.random.default_rng(2)
    first = np.array(
        [density.expand(UNCONSTRAINED, z, settings)[1] for z in rng.standard_normal((20_000, 3))]
    )
    terms = density.expand(UNCONSTRAINED, LATENT, settings)[0][None]
    later = simulator.stationary_states(
        terms, np.zeros(20_000, int), rng.standard_normal((20_000, 40))
    )
    np.testing.assert_allclose(first.mean(axis=0), later.mean(axis=0), rtol=0.02)
    np.testing.assert_allclose(first.std(axis=0), later.std(axis=0), rtol=0.04)
    np.testing.assert_allclose(np.corrcoef(first.T), np.corrcoef(later.T), atol=0.03)
