"""The likelihood, its gradient and the simulator, with no sampling."""

import numpy as np
import pytest
from scipy import special, stats

import stochhydro as sh
from stochhydro.models.pr import change, density, drift, likelihood, sampling, simulator
from stochhydro.models.pr.history import states_after
from stochhydro.models.pr.kernels import Terms
from stochhydro.models.pr.parameters import set_up

FORMS = pytest.mark.parametrize("wetness", [True, False])


def setting(wetness, holes=False, kind=None, floor=None):
    """A problem that starts in May, and a point away from the prior's centre."""
    record = sh.read("example")["1990-05" : "2001-10" if kind else "1995-10"].clip(floor)
    if holes:
        record.iloc[[3, 4, 30]], record.iloc[[9, 10, 50]] = 0, np.nan
    priors = sh.PRModel(wetness=wetness, change=kind).normal_priors()
    problem = set_up(record, priors, wetness, kind)
    rng = np.random.default_rng(0)
    standard = 0.4 * rng.standard_normal(problem.design.shape[1])
    standard[:2] -= 1.5 * (not wetness)  # the paper's form needs G below A
    unconstrained = problem.centre + problem.design @ standard
    terms = density.expand(unconstrained, problem.profile, problem.settings)[0]
    return problem, unconstrained, terms, rng.standard_normal(max(8, problem.latents))


def filtered(terms, latent, flow, sharpness):
    return likelihood.filter_record(terms, latent, flow, np.ones(len(flow)), 4, sharpness)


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

    from stochhydro.inference.ops import PythonDensity

    problem, _, _, latent = setting(wetness, holes)
    standard = 0.5 * np.random.default_rng(1).standard_normal(problem.design.shape[1])
    op = PythonDensity(sampling.posterior(problem).log_density, 1)
    with pytensor.config.change_flags(cxx="", mode="FAST_COMPILE"):
        pytensor.gradient.verify_grad(
            op,
            [np.append(standard, latent)],
            rng=np.random.default_rng(0),
            n_tests=1,
        )


@pytest.mark.parametrize(
    "case",
    [
        {"floor": 0.6},
        {"kind": "step"},
        {"kind": "step", "holes": True},
        {"kind": "trend", "holes": True},
        {"kind": "trend", "floor": 0.6},
    ],
)
def test_so_does_the_gradient_with_a_floor_or_a_change(case):
    problem, unconstrained, terms, latent = setting(True, **case)
    assert (terms.floor > 0) == ("floor" in case)
    log_density, size = (change if "kind" in case else density).log_density, len(unconstrained)
    point = np.append(unconstrained, latent)

    def value(x):
        return log_density(x[:size], x[size:], *problem.data)[0]

    expected = [
        (value(point + step) - value(point - step)) / 2e-6 for step in 1e-6 * np.eye(len(point))
    ]
    found = np.append(*log_density(unconstrained, latent, *problem.data)[1:])
    np.testing.assert_allclose(found, expected, atol=1e-5, rtol=1e-5)


def dense_log_likelihood(terms, flow, k, level=1.0):
    """The manual's equations, with the whole covariance and a numerical Jacobian."""
    (p, r, first), month = terms[:3], (4 + np.arange(len(flow))) % 12
    base = sh.hydrology.separate(flow, p=p, r=r, initial=first)["base_flow"].to_numpy()

    def forcing(a):
        depth = np.log(np.maximum(level * terms.knee / a, 1))
        a = a * np.exp(-(terms.tail - 1) * depth**2 / (depth + terms.knee_width))
        runoff = base * np.expm1(np.log1p((a / base) ** k) / k)
        return np.log(np.expm1(runoff / (level * terms.flood_scale[month])))

    slope = (forcing(flow * (1 + 1e-6)) - forcing(flow * (1 - 1e-6))) / (2e-6 * flow)
    normal = stats.multivariate_normal(terms.location[month], forcing_covariance(terms, month))
    return normal.logpdf(forcing(flow)) + np.log(slope).sum()


def test_the_date_of_a_step_has_the_odds_of_each_dates_own_likelihood():
    problem, unconstrained, terms, latent = setting(True, kind="step")
    unconstrained[-2:] = np.log([1.1, 0.9])
    odds = []
    for start in np.flatnonzero(problem.path[change.STARTS]):
        level = np.where(np.arange(len(problem.flow)) < start, 1.1, 0.9)
        mean_level = -((np.log(level.mean()) / 0.07) ** 2) / 2
        odds.append(dense_log_likelihood(terms, problem.flow, 2.0, level) + mean_level)
    found = change.density_and_weights(unconstrained, latent, *problem.data)[3]
    np.testing.assert_allclose(found, special.softmax(odds), rtol=1e-3)


def test_the_sampled_drift_has_the_mean_and_spread_of_a_normal_regression():
    problem, _, terms, latent = setting(True)
    terms = terms._replace(loading=terms.loading * [1, 1, 4, 1, 1])
    month, past = (
        (4 + np.arange(len(problem.flow))) % 12,
        filtered(terms, latent, problem.flow, 2.0),
    )
    apart = np.abs(np.subtract.outer(*[np.arange(len(month))] * 2))
    across = terms.memory[0, 2] ** apart * terms.loading[month, 2]
    weights = across @ np.linalg.inv(forcing_covariance(terms, month))
    copies = Terms(*(np.repeat(part, 4000, axis=0) for part in stacked(terms)))
    made = drift._sampled(copies, np.tile(past.innovation, (4000, 1)), 4, np.random.default_rng(0))
    np.testing.assert_allclose(
        made.mean(axis=0), weights @ (past.forcing - terms.location[month]), atol=0.03
    )
    np.testing.assert_allclose(made.var(axis=0), 1 - (weights * across).sum(axis=1), rtol=0.1)


@FORMS
def test_the_likelihood_is_a_multivariate_normal_density_with_its_jacobian(wetness):
    problem, _, terms, latent = setting(wetness)
    k, flow = problem.settings[1], problem.flow
    assert (flow < terms.knee).any() == (terms.tail > 1.2) == wetness
    expected = dense_log_likelihood(terms, flow, k)
    assert filtered(terms, latent, flow, k).log_density == pytest.approx(expected, abs=1e-5)


@FORMS
def test_the_likelihood_recovers_the_simulators_innovations(wetness):
    problem, _, terms, latent = setting(wetness)
    innovations = np.random.default_rng(1).standard_normal((1, 600))
    flow, storage = simulate(terms, problem.settings[1], innovations)
    past = filtered(terms, latent, flow[0], problem.settings[1])
    np.testing.assert_allclose(past.innovation, innovations[0], atol=1e-8)
    p, r, first = terms[:3]
    by_paper = sh.hydrology.separate(flow[0], p=p, r=r, initial=first)
    np.testing.assert_allclose(storage[0], by_paper["storage"])


def test_the_simulator_recovers_a_record_with_zeros_and_gaps():
    problem, _, terms, latent = setting(True, holes=True)
    past = filtered(terms, latent, problem.flow, 2.0)
    flow, seen = simulate(terms, 2.0, past.innovation[None])[0][0], ~np.isnan(problem.flow)
    np.testing.assert_allclose(flow[seen], problem.flow[seen], rtol=1e-8)


def often_dry():
    terms = setting(True)[2]._replace(loss=0.6)
    return terms, simulate(terms, 2.0, np.random.default_rng(2).standard_normal((200_000, 4)))[0]


def test_a_zeros_latent_value_integrates_to_the_chance_of_a_zero():
    terms, flows = often_dry()
    grid = np.linspace(-12, 12, 601)
    weights = [filtered(terms, np.array([u]), np.zeros(1), 2.0).log_density for u in grid]
    chance = np.trapezoid(np.exp(weights) * stats.norm.pdf(grid), grid)
    assert 0.05 < chance < 0.95
    assert chance == pytest.approx((flows[:, 0] == 0).mean(), abs=0.004)


def test_a_forecast_after_zeros_and_a_gap_matches_the_simulations_that_had_that_history():
    terms, flows = often_dry()
    matching = flows[(flows[:, 0] == 0) & (flows[:, 2] == 0), 3]
    rng, history = np.random.default_rng(3), np.array([0, np.nan, 0])
    copies = Terms(*(np.repeat(part, 2, axis=0) for part in stacked(terms)))
    draw = np.arange(20_000) % 2  # each change of draw runs the filter afresh
    start = states_after(copies, 2.0, 4, history, np.ones((len(draw), 3)), 0.0, draw, rng)
    forecast = simulate(terms, 2.0, rng.standard_normal((len(draw), 1)), start, seen=3)[0][:, 0]
    assert stats.ks_2samp(forecast, matching).pvalue > 0.001
    assert stats.ks_2samp(forecast, flows[:, 3]).pvalue < 1e-9


def test_a_forecast_continues_a_simulation_exactly():
    terms = setting(True)[2]
    innovations = np.random.default_rng(4).standard_normal((1, 50))
    flow, rng = simulate(terms, 2.0, innovations)[0], np.random.default_rng(0)
    start = states_after(
        stacked(terms), 2.0, 4, flow[0, :41], np.ones((1, 41)), 0.0, np.zeros(1, int), rng
    )
    rest = simulate(terms, 2.0, innovations[:, 41:], start, seen=41)[0]
    np.testing.assert_allclose(rest, flow[:, 41:], rtol=1e-8)
