"""The likelihood, its gradient and the simulator, with no sampling."""

import numpy as np
import pytest
from scipy import stats

import stochhydro as sh
from stochhydro.models.pr import density, likelihood, simulator
from stochhydro.models.pr.kernels import Terms
from stochhydro.models.pr.parameters import set_up

FORMS = pytest.mark.parametrize("wetness", [True, False])


def setting(wetness, holes=False):
    """A problem that starts in May, and a point away from the prior's centre."""
    record = sh.read("example")["1990-05":"1995-10"].copy()
    if holes:
        record.iloc[[3, 4, 30]], record.iloc[[9, 10, 50]] = 0, np.nan
    problem = set_up(record, sh.PRModel(wetness=wetness).normal_priors(), wetness)
    rng = np.random.default_rng(0)
    standard = 0.4 * rng.standard_normal(problem.design.shape[1])
    standard[:2] -= 1.5 * (not wetness)  # the paper's form needs G below A
    unconstrained = problem.centre + problem.design @ standard
    terms = density.expand(unconstrained, problem.profile, problem.settings)[0]
    return problem, unconstrained, terms, rng.standard_normal(8)


def stacked(terms):
    return Terms(*(np.array([part]) for part in terms))


def simulate(terms, sharpness, innovations, start=None, seen=0):
    if start is None:
        start = np.zeros((len(innovations), 1 + terms.loading.shape[1]))
        start[:, 0] = terms.first_base_flow
    flow, storage, draw = (
        np.empty(innovations.shape),
        np.empty(innovations.shape),
        np.zeros(len(innovations), int),
    )
    simulator.run_members(
        stacked(terms), sharpness, 4, seen, draw, start, innovations, flow, storage
    )
    return flow, storage


def forcing_covariance(terms, month):
    """The covariance of the sum of AR(1) components, written out in full."""
    total = np.zeros((len(month), len(month)))
    for loading, memory in zip(terms.loading[month].T, terms.memory[month].T, strict=True):
        for s, t in np.ndindex(total.shape):
            total[s, t] += loading[s] * loading[t] * memory[min(s, t) + 1 : max(s, t) + 1].prod()
    return total


@FORMS
@pytest.mark.parametrize("holes", [False, True])
def test_the_ops_gradient_matches_finite_differences(wetness, holes):
    import pytensor

    from stochhydro.inference.ops import LogDensity

    problem, unconstrained, _, latent = setting(wetness, holes)
    op, data = LogDensity(density.log_density, 2), (problem.flow, problem.profile, problem.settings)
    with pytensor.config.change_flags(cxx="", mode="FAST_COMPILE"):
        pytensor.gradient.verify_grad(
            lambda a, b: op(a, b, *data),
            [unconstrained, latent],
            rng=np.random.default_rng(0),
            n_tests=1,
        )


@FORMS
def test_the_likelihood_is_a_multivariate_normal_density_with_its_jacobian(wetness):
    problem, _, terms, latent = setting(wetness)
    (p, r, first), k, flow = terms[:3], problem.settings[1], problem.flow
    month = (4 + np.arange(len(flow))) % 12
    base = sh.hydrology.separate(flow, p=p, r=r, initial=first)["base_flow"].to_numpy()

    def forcing(a):
        runoff = base * np.expm1(np.log1p((a / base) ** k) / k)
        return np.log(np.expm1(runoff / terms.flood_scale[month]))

    slope = (forcing(flow * (1 + 1e-6)) - forcing(flow * (1 - 1e-6))) / (2e-6 * flow)
    normal = stats.multivariate_normal(terms.location[month], forcing_covariance(terms, month))
    expected = normal.logpdf(forcing(flow)) + np.log(slope).sum()
    assert likelihood.filter_record(terms, latent, flow, 4, k).log_density == pytest.approx(
        expected, abs=1e-5
    )


@FORMS
def test_the_likelihood_recovers_the_simulators_innovations(wetness):
    problem, _, terms, latent = setting(wetness)
    innovations = np.random.default_rng(1).standard_normal((1, 600))
    flow, storage = simulate(terms, problem.settings[1], innovations)
    past = likelihood.filter_record(terms, latent, flow[0], 4, problem.settings[1])
    np.testing.assert_allclose(past.innovation, innovations[0], atol=1e-8)
    p, r, first = terms[:3]
    by_paper = sh.hydrology.separate(flow[0], p=p, r=r, initial=first)
    np.testing.assert_allclose(storage[0], by_paper["storage"])


def test_the_simulator_recovers_a_record_with_zeros_and_gaps():
    problem, _, terms, latent = setting(True, holes=True)
    past = likelihood.filter_record(terms, latent, problem.flow, 4, 2.0)
    flow, seen = simulate(terms, 2.0, past.innovation[None])[0][0], ~np.isnan(problem.flow)
    np.testing.assert_allclose(flow[seen], problem.flow[seen], rtol=1e-8)


def often_dry():
    terms = setting(True)[2]._replace(loss=0.6)
    return terms, simulate(terms, 2.0, np.random.default_rng(2).standard_normal((200_000, 4)))[0]


def test_a_zeros_latent_value_integrates_to_the_chance_of_a_zero():
    terms, flows = often_dry()
    grid = np.linspace(-12, 12, 601)
    weights = [
        likelihood.filter_record(terms, np.array([u]), np.zeros(1), 4, 2.0).log_density
        for u in grid
    ]
    chance = np.trapezoid(np.exp(weights) * stats.norm.pdf(grid), grid)
    assert 0.05 < chance < 0.95
    assert chance == pytest.approx((flows[:, 0] == 0).mean(), abs=0.004)


def test_a_forecast_after_zeros_and_a_gap_matches_the_simulations_that_had_that_history():
    terms, flows = often_dry()
    matching = flows[(flows[:, 0] == 0) & (flows[:, 2] == 0), 3]
    rng, history = np.random.default_rng(3), np.array([0, np.nan, 0])
    copies = Terms(*(np.repeat(part, 2, axis=0) for part in stacked(terms)))
    draw = np.arange(20_000) % 2  # each change of draw runs the filter afresh
    start = simulator.states_after(copies, 2.0, 4, history, 0.0, draw, rng)
    forecast = simulate(terms, 2.0, rng.standard_normal((len(draw), 1)), start, seen=3)[0][:, 0]
    assert stats.ks_2samp(forecast, matching).pvalue > 0.001
    assert stats.ks_2samp(forecast, flows[:, 3]).pvalue < 1e-9


def test_a_forecast_continues_a_simulation_exactly():
    terms = setting(True)[2]
    innovations = np.random.default_rng(4).standard_normal((1, 50))
    flow, rng = simulate(terms, 2.0, innovations)[0], np.random.default_rng(0)
    start = simulator.states_after(stacked(terms), 2.0, 4, flow[0, :41], 0.0, np.zeros(1, int), rng)
    rest = simulate(terms, 2.0, innovations[:, 41:], start, seen=41)[0]
    np.testing.assert_allclose(rest, flow[:, 41:], rtol=1e-8)
