"""Fits with `change=`."""

import numpy as np
import pandas as pd
import pytest

import stochhydro as sh

pytestmark = pytest.mark.filterwarnings("ignore:This fit is approximate")
FLOW = sh.read("example")["1975":]
HALVED = FLOW * np.where(FLOW.index.year < 2000, 1, 0.5)
FALLING = FLOW * np.linspace(1.5, 0.5, len(FLOW))
QUICK = {"seed": 1, "approximate": True, "draws": 200}


@pytest.fixture(scope="module")
def step():
    return sh.PRModel(change="step").fit(HALVED, seed=1, draws=250, tune=150)


@pytest.fixture(scope="module")
def trend():
    return sh.PRModel(change="trend").fit(FALLING, **QUICK)


@pytest.fixture(scope="module")
def nile():
    model = sh.CarryoverModel(change="step", lags=1)
    return model.fit(sh.read("example:nile"), seed=1, draws=300, tune=200)


def test_an_unchanging_model_fails_a_check_on_both():
    assert not sh.PRModel().fit(HALVED, **QUICK).check().loc["shift", "passed"]
    assert not sh.PRModel().fit(FALLING, **QUICK).check().loc["trend", "passed"]


def test_a_step_is_dated_and_measured(step):
    summary = step.summary()
    assert summary.loc["change_year", "50%"] == pytest.approx(2000, abs=3)
    assert summary.loc["change", "5%"] < 0.5 < summary.loc["change", "95%"] < 0.75
    assert step.check().loc[["trend", "shift", "mean", "q95", "divergences"], "passed"].all()


@pytest.mark.parametrize("name", ["step", "trend"])
def test_synthetic_flows_are_at_todays_level(name, request):
    fit = request.getfixturevalue(name)
    assert float(fit.simulate(seed=1).mean()) == pytest.approx(FLOW.mean() / 2, rel=0.15)
    ahead = fit.forecast(steps=240, seed=1)
    assert float(ahead.mean()) == pytest.approx(FLOW.mean() / 2, rel=0.2)


def test_the_slow_level_follows_the_step(step):
    level = step.slow_level().median("draw").to_series()
    assert len(level) == 50
    assert level[:"1995"].mean() == pytest.approx(HALVED[:"1995"].mean(), rel=0.1)
    assert level["2005":].mean() == pytest.approx(HALVED["2005":].mean(), rel=0.1)


def test_a_saved_change_simulates_the_same(step, tmp_path):
    step.save(tmp_path / "fit.nc")
    again = sh.load(tmp_path / "fit.nc")
    assert again.model == step.model
    assert again.forecast(members=20, seed=1).identical(step.forecast(members=20, seed=1))


def test_a_trend_is_carried_on_only_when_asked(trend, step):
    made = trend.simulate(years=10, members=8, seed=1)
    ratio = trend.posterior["change"].to_numpy().ravel()[made["draw"]]
    # The record spans 599 months, and today's slope is (1 - 1 / ratio) of today's level in them.
    expected = np.exp((1 - 1 / ratio[:, None]) * np.arange(1, 121) / 599)
    carried = trend.carry_trend(made)
    np.testing.assert_allclose(carried / made, expected)
    assert carried.attrs == made.attrs
    lazy = trend.carry_trend(trend.simulate(years=10, members=8, seed=1, chunks=4))
    np.testing.assert_array_equal(lazy, carried)
    with pytest.raises(sh.StochhydroError, match="no trend to carry on"):
        step.carry_trend(made)
    with pytest.raises(sh.StochhydroError, match="each member's draw"):
        trend.carry_trend(made.mean("member"))


def test_a_stream_that_has_come_to_run_dry_stays_so():
    flow = (HALVED - 0.6).clip(0).mask(FLOW.index.year == 1990)
    fit = sh.PRModel(change="step").fit(flow, **QUICK)
    made = fit.simulate(members=400, seed=1)
    assert float((made == 0).mean()) == pytest.approx((flow["2000":] == 0).mean(), abs=0.07)
    assert float(made.mean()) == pytest.approx(flow["2000":].mean(), rel=0.15)
    seen = flow["2000":].mean() / flow[:"1999"].mean()
    assert float(fit.posterior["change"].median()) == pytest.approx(seen, rel=0.2)


def test_a_step_in_the_last_years_says_what_cannot_be_known():
    flow = FLOW["1995":] * np.where(FLOW["1995":].index.year < 2022, 1, 0.25)
    notes = " ".join(sh.PRModel(change="step").fit(flow, **QUICK).notes)
    assert "cannot tell a lasting change from a dry or wet spell" in notes


def test_the_nile_fell_by_23_percent_in_1899(nile):
    # Cobb (1978): 1898 is the last year at 1,098, and the later mean is 850.
    summary = nile.summary()
    assert summary.loc["change_year", "50%"] in (1898, 1899)
    assert 1 - summary.loc["change", "50%"] == pytest.approx(0.23, abs=0.02)
    assert float(nile.simulate(seed=1).mean()) == pytest.approx(850, rel=0.02)
    assert float(nile.forecast(steps=30, seed=1).mean()) == pytest.approx(850, rel=0.02)
    assert nile.check()["passed"].all()
    assert nile.slow_level().median("draw")[[0, -1]].to_numpy() == pytest.approx([1098, 850], 0.03)


def test_an_annual_trend_is_measured():
    noise = np.random.default_rng(0).normal(1, 0.1, 60)
    flow = pd.Series(np.linspace(100, 60, 60) * noise, pd.date_range("1961", periods=60, freq="YS"))
    fit = sh.CarryoverModel(change="trend", lags=0).fit(flow, seed=1, draws=200, tune=200)
    assert fit.summary().loc["change", "50%"] == pytest.approx(0.6, abs=0.06)
    assert "change_year" not in fit.posterior


def test_several_sites_each_get_their_own_change(trend):
    other = sh.read("example:delaware", column="Port Jervis")["1975":"2024"]
    fits = {"falling": trend, "steady": sh.PRModel(change="trend").fit(other, **QUICK)}
    model = sh.MultisiteModel(change="trend")
    assert model.site_model == trend.model
    fit = model.join(fits, seed=1)
    made = fit.simulate(years=20, members=200, seed=1)
    assert float(made.sel(site="falling").mean()) == pytest.approx(FLOW.mean() / 2, rel=0.15)
    kept = fit.carry_trend(made).mean(("member", "time")) / made.mean(("member", "time"))
    assert kept.sel(site="falling") < 0.85 < 0.95 < kept.sel(site="steady")


@pytest.mark.parametrize("model", [sh.PRModel, sh.CarryoverModel, sh.MultisiteModel])
def test_an_unknown_kind_of_change_is_refused(model):
    with pytest.raises(sh.StochhydroError, match='Did you mean "step"'):
        model(change="steps")


def test_a_record_too_short_for_a_change_is_refused():
    with pytest.raises(sh.StochhydroError, match="7 whole years cannot tell a change"):
        sh.PRModel(change="step").fit(FLOW["2018":])
