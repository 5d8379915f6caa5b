"""The simulator against exact laws."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from stochhydro.models.drainage import basin, gauge, signatures, simulator
from stochhydro.models.drainage.parameters import as_terms

NO_RAIN = np.empty((1, 0, 12))
REAL = {
    "tau_d": 3, "tau_r": 4, "inflow": 2, "slow_share": 0.3, "slow_ratio": 10, "delay": 0.8,
    "depth_shape": 0.7, "wetness": 1, "wetness_days": 30, "drift": 0.3, "drift_years": 1,
    "wetness_level": -1, "frequency_share": 0.6, "wetness_cos": 1.5, "frequency_sin": 0.4,
}  # fmt: skip
SNOW = {
    "snow_share": 0.7, "snow_days": 150, "melt_day": 120, "melt_days": 40, "melt_spread": 10,
    "melt_weather": 0.4,
}  # fmt: skip


def flows(values, days, rain=NO_RAIN, change=basin.UNCHANGED, *, bulk):
    flow, rng = np.empty((1, days)), np.random.default_rng(0)
    simulator.run_members(
        as_terms(values)[None], rain, bulk, change, 0.0, np.arange(days) % 365,
        np.zeros(1, int), np.empty((0, basin.STATE)), rng, rng.spawn(1)[0], flow,
    )  # fmt: skip
    return flow[0]


BOTH = pytest.mark.parametrize(
    "run", [partial(flows, bulk=False), partial(flows, bulk=True)], ids=["in turn", "in bulk"]
)


def wet_days(after_dry, after_wet, shape=1.0):
    return np.tile(np.array([after_dry, after_wet, 1, shape])[None, :, None], 12)


@pytest.mark.parametrize(
    ("tau_d", "tau_r", "exact"),
    [
        (4.47, 2.41, [4.1494, 9.283, 0.006513, 0.9553, 2.4902]),
        (1.12, 2.41, [4.1494, 37.048, 0.195109, 29.104, 2.4486]),
        (2.24, 2.41, [4.1494, 18.524, 0.058047, 8.587, 2.4690]),
        (1.12, 1.205, [8.2988, 74.096, 0.030819, 9.229, 1.2196]),
    ],
)
@BOTH
def test_short_steps_give_the_gamma_law(run, tau_d, tau_r, exact):
    # With 50 steps for each of the law's days, time is nearly continuous.
    steps = 50
    flow = run({"tau_d": steps * tau_d, "tau_r": steps * tau_r, "inflow": 10 / tau_r}, 40_000_000)
    dry = flow < 0.5 / 2.41
    spells = np.count_nonzero(dry[1:] & ~dry[:-1])
    assert_allclose([flow.mean(), flow.var()], exact[:2], rtol=0.015)
    found = [dry.mean(), 365.25 * steps * spells / len(flow), dry.sum() / spells / steps]
    assert_allclose(found, exact[2:], rtol=0.06)


@pytest.mark.parametrize(
    ("tau_d", "variance", "dry"), [(4.47, 7.327, 0.0019), (1.12, 27.56, 0.134)]
)
@BOTH
def test_independent_wet_days_give_the_daily_law(run, tau_d, variance, dry):
    flow = run({"tau_d": tau_d, "inflow": 4.15}, 4_000_000, wet_days(0.415, 0.415))
    assert_allclose([flow.mean(), flow.var()], [4.15, variance], rtol=0.01)
    assert (flow < 0.5 / 2.41).mean() == pytest.approx(dry, rel=0.1)


@pytest.mark.parametrize("rain", [NO_RAIN, wet_days(0.2, 0.5, 0.8)], ids=["poisson", "rain"])
@BOTH
def test_inflow_is_the_mean_whatever_the_seasons_and_stores(run, rain):
    flow = run(REAL | {"abstraction": 0.5, "steady": 0.25}, 8_000_000, rain)
    assert flow.mean() == pytest.approx(2.25, rel=0.015)


@BOTH
def test_tau_r_is_the_mean_spacing_whatever_the_seasons(run):
    sudden = {"tau_d": 1e-3, "tau_r": 400, "slow_share": 0, "delay": 0}
    assert 1 / (run(REAL | sudden, 8_000_000) > 1e-100).mean() == pytest.approx(400, rel=0.03)


@pytest.mark.parametrize("rain", [NO_RAIN, wet_days(0.2, 0.5)], ids=["poisson", "rain"])
@pytest.mark.parametrize("factor", [0.6, 1.5])
@BOTH
def test_a_change_of_frequency_keeps_the_other_storms(run, rain, factor):
    change = basin.Factors(frequency=factor)
    usual, changed = run(REAL, 1_000_000, rain), run(REAL, 1_000_000, rain, change)
    assert changed.mean() / usual.mean() == pytest.approx(factor, rel=0.02)
    assert np.all(np.sign(factor - 1) * (changed - usual) >= -1e-12)


@pytest.mark.parametrize("rain", [NO_RAIN, wet_days(0.2, 0.5, 0.8)], ids=["poisson", "rain"])
@pytest.mark.parametrize("snow", [{}, SNOW], ids=["bare", "snow"])
@pytest.mark.parametrize(
    "change",
    [basin.UNCHANGED, basin.Factors(frequency=0.6, depth=1.3), basin.Factors(frequency=1.7)],
    ids=["baseline", "fewer and deeper", "more"],
)
def test_storms_in_bulk_have_the_law_of_those_in_turn(rain, snow, change):
    terms = as_terms(REAL | {"abstraction": 0.5, "loss": 0.2} | snow)[None]
    count, rng = 1500, np.random.default_rng(2)
    dates, both = pd.date_range("2001-03-07", periods=1503), np.empty((2, count, 1503))
    for bulk, own in zip((False, True), both, strict=True):
        simulator.run_members(
            terms, rain, bulk, change, 0.0, gauge.day_of_year(dates.to_numpy()),
            np.zeros(count, int), np.empty((0, basin.STATE)), rng, rng, own,
        )  # fmt: skip
    reader = gauge.gauge_of(both[0, 0], dates, None)
    made, seen = (np.array([signatures.of_record(x, np.empty(0), reader) for x in y]) for y in both)
    errors = np.hypot(made.std(axis=0), seen.std(axis=0)) / np.sqrt(count)
    assert np.all(np.abs(made.mean(axis=0) - seen.mean(axis=0)) <= 4 * errors + 1e-12)


def test_the_detection_limit_tells_rounding_from_a_cut():
    assert gauge.detection_limit(np.array([0, 0.01, 0.02, 0.5])) == pytest.approx(0.005)
    assert gauge.detection_limit(np.array([0, 0.1, 0.1002, np.nan])) == pytest.approx(0.0999)
    assert gauge.detection_limit(np.array([0.1, 0.2])) == 0
