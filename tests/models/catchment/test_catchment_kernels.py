"""The kernels against finite differences, dense matrices, and the equations that they solve."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import stochhydro as sh
from stochhydro.models.catchment import density, evaporation, noise, routing, snow, soil
from stochhydro.models.catchment.calibration import NAMES, Calibration
from stochhydro.models.catchment.climate import monthly_climate
from stochhydro.models.catchment.depth import Depth
from stochhydro.models.catchment.forcing import Site
from stochhydro.models.catchment.terms import NOISE, RUNOFF

ERRORS = {
    "monthly_error": 0.5,
    "error_cos1": 0.2,
    "error_sin1": -0.1,
    "error_cos2": 0.05,
    "error_sin2": 0.15,
    "error_power": 0.3,
    "error_rise": 0.1,
    "error_rain": 0.2,
    "error_memory": 0.4,
    "slow_error": 0.3,
    "slow_months": 9,
    "slow_power": 0.4,
    "drift": 0.2,
    "drift_months": 100,
    "intermittency": 1.5,
    "low_flow": 0.1,
}


def record_of(kind, **values):
    return np.array([tuple(values.get(name, 0) for name in kind.names)], kind)[0]


def assert_gradient(function, point):
    steps = 1e-6 * np.eye(len(point))
    numerical = [(function(point + step)[0] - function(point - step)[0]) / 2e-6 for step in steps]
    np.testing.assert_allclose(function(point)[1], numerical, rtol=1e-5, atol=1e-5)


@pytest.mark.parametrize("snowy", [True, False])
def test_the_gradient_matches_finite_differences_with_gaps_and_zeros(merced, snowy):
    flow, climate = merced[0].iloc[17:140].copy(), monthly_climate(merced[1])
    flow[flow < 2], flow.iloc[40:47] = 0, np.nan
    assert (flow == 0).sum() > 5
    site = Site(climate, 38.0) if snowy else Site(climate[["precip"]].assign(pet=90.0), None)
    priors = sh.CatchmentModel().normal_priors()
    problem = Calibration(flow, site, Depth(flow.mean(), False), priors).problem()
    point = np.random.default_rng(1).normal(0, 0.7, len(NAMES))
    assert_gradient(lambda x: density.flow_likelihood(x, *problem), point)


def test_the_precipitations_gradient_matches_finite_differences(merced):
    precip = merced[1].iloc[3:100, 0].to_numpy() / 100
    precip[precip < 0.02] = 0
    priors = np.array([[0.0] * 12 + [*ERRORS.values()], [0.05] * 28, [1] * 12 + [0] * 16])
    point = np.random.default_rng(2).normal(0, 0.3, 28)
    assert_gradient(lambda x: density.rain_likelihood(x, priors, precip, 3, 0.01), point)


def dense_form(expected, rain, first_month):
    """Each month's signal and scale, and the scores' covariance, from the manual's equations."""
    e, months = pd.Series(ERRORS), np.arange(len(expected))
    angle, raised = 2 * np.pi * (first_month + months) / 12, expected + e.low_flow
    season = e.error_cos1 * np.cos(angle) + e.error_sin1 * np.sin(angle)
    season += e.error_cos2 * np.cos(2 * angle) + e.error_sin2 * np.sin(2 * angle)
    rise = raised / np.append(raised[0], raised[:-1])
    fast = np.exp(season + e.error_rain * rain) * raised**-e.error_power * rise**e.error_rise
    sizes = (
        e.monthly_error * fast,
        e.slow_error * raised**-e.slow_power,
        e.drift * raised**-e.slow_power,
    )
    memories = e.error_memory, np.exp(-1 / e.slow_months), np.exp(-1 / e.drift_months)
    lags = np.abs(months[:, None] - months)
    cov = sum(np.outer(x, x) * keep**lags for x, keep in zip(sizes, memories, strict=True))
    spread = np.sqrt(np.diag(cov))
    signal = 4 / spread - e.intermittency * e.low_flow / raised
    moments = [
        integrate.quad(lambda z, s=s: z**4 * stats.norm.pdf(z - s), 0, s + 12)[0] for s in signal
    ]
    return signal, (expected + 1e-4) / moments, cov / np.outer(spread, spread)


@pytest.fixture(scope="module")
def months():
    rng = np.random.default_rng(3)
    expected, rain = rng.lognormal(-1, 1.2, 30), rng.normal(0, 0.5, 30)
    observed = expected * rng.lognormal(0, 0.5, 30)
    observed[[4, 5, 17]] = np.nan
    return expected, rain, observed


def test_the_filter_gives_the_dense_likelihood_with_gaps_and_a_censored_zero(months):
    expected, rain, observed = months
    signal, scale, cov = dense_form(expected, rain, 7)
    seen, roots = np.flatnonzero(np.isfinite(observed[:-1])), (observed / scale) ** 0.25
    within = cov[np.ix_(seen, seen)]
    flowing = stats.multivariate_normal(signal[seen], within).logpdf(roots[seen])
    flowing += np.log(roots / (4 * observed))[seen].sum()
    slopes = np.linalg.solve(within, cov[seen, -1])
    last = stats.norm(
        signal[-1] + slopes @ (roots - signal)[seen], (1 - slopes @ cov[seen, -1]) ** 0.5
    )
    dry = last.logcdf((0.01 / scale[-1]) ** 0.25)
    errors, ends_dry = record_of(NOISE, **ERRORS), np.append(observed[:-1], 0)
    found = noise.log_likelihood(errors, expected, rain, ends_dry, 7, 0.01, 4, record_of(NOISE))[0]
    assert found == pytest.approx(flowing + dry, abs=1e-6)


def test_simulated_errors_add_no_water_and_continue_a_history_as_the_dense_form_does(months):
    expected, rain, observed = months
    errors, normals = (
        record_of(NOISE, **ERRORS),
        np.random.default_rng(4).normal(size=(20_000, 30, 3)),
    )
    free = np.array(
        [noise.perturb(errors, expected, rain, observed[:0], 7, 0.01, 4, x) for x in normals]
    )
    assert np.abs((free.mean(axis=0) - expected) / stats.sem(free)).max() < 4

    signal, scale, cov = dense_form(expected, rain, 7)
    seen = np.flatnonzero(np.isfinite(observed[:27]))
    slopes = np.linalg.solve(cov[np.ix_(seen, seen)], cov[seen, 27:])
    centre = signal[27:] + ((observed / scale) ** 0.25 - signal)[seen] @ slopes
    spread = np.sqrt(np.diag(cov[27:, 27:] - cov[27:, seen] @ slopes))
    after = np.array(
        [noise.perturb(errors, expected, rain, observed[:27], 7, 0.01, 4, x) for x in normals]
    )
    for score in (-1, 0, 1):
        below = (after <= scale[27:] * (centre + score * spread) ** 4).mean(axis=0)
        np.testing.assert_allclose(below, stats.norm.cdf(score), atol=0.015)


def test_the_soil_solves_its_differential_equations():
    terms = record_of(
        RUNOFF,
        soil_capacity=200,
        steepness=4,
        evaporation_factor=0.9,
        percolation=0.2,
        percolation_power=3,
    )
    water, pet = np.array([120.0, 0, 400]), np.array([30.0, 150, 10])

    def after(slope, start):
        return integrate.solve_ivp(lambda _, s: slope(s), (0, 0.5), [start], rtol=1e-10).y[0, -1]

    moisture, expected = 0.5, []
    for rain, demand in zip(water / 200, 0.9 * pet / 200, strict=True):
        shed = rain
        for _ in range(2):
            wet = after(lambda s, rain=rain: rain * (1 - np.exp(4 * (s - 1))), moisture)
            shed -= wet - moisture
            moisture = after(lambda s, demand=demand: -demand * s * (2 - s), wet)
        left = moisture / (1 + 0.2 * moisture**3)
        expected.append((200 * (shed + moisture - left), 200 * left))
        moisture = left
    np.testing.assert_allclose(
        np.transpose(soil.drain(terms, water, pet, 0)[:2]), expected, atol=2e-3
    )


def test_snow_lies_through_a_frost_and_melts_in_the_heat():
    terms = record_of(RUNOFF, precipitation_factor=1, temperature_spread=1, melt_rate=50)
    water, pack, _ = snow.melt(terms, np.array([100.0, 50, 20]), np.array([-25.0, -25, 25]))
    np.testing.assert_allclose([water, pack], [[0, 0, 170], [100, 150, 0]], atol=0.01)


def test_a_pulse_passes_the_weights_and_then_wemelsfelders_reservoir():
    # b = 0.5, 0.3, 0.2. With p = 0.25 and r = 0.8, half of the water becomes base flow, so a pulse
    # of 100 runs off directly as 25, 15, 10. G' = r (G + p (A - G)) gives G = 0, 5, 7, 7.6, 6.08.
    terms = record_of(RUNOFF, b1_ratio=0.6, b2_ratio=0.4, p=0.25, r=0.8)
    flow, base, held = (x[40:] for x in routing.route(terms, 100.0 * (np.arange(45) == 40)))
    np.testing.assert_allclose(base, [0, 5, 7, 7.6, 6.08])
    np.testing.assert_allclose(flow, [25, 20, 17, 7.6, 6.08])
    np.testing.assert_allclose(held, 100 - np.cumsum(flow))


def test_oudins_evaporation_rests_on_the_faos_radiation():
    # FAO-56, example 8: 32.2 MJ/m² at 20° S on 3 September.
    assert evaporation.radiation(-20, np.array(246.0)) == pytest.approx(32.2, abs=0.05)
    september = evaporation.radiation(-20, np.arange(244.0, 274)).sum()
    found = evaporation.oudin(np.array([15.0, -8]), 8, -20)
    np.testing.assert_allclose(found, [september / 2.45 * (15 + 5) / 100, 0])
    assert evaporation.oudin(np.array([0.0]), 11, 80) == 0  # the polar night
