import numpy as np
import pandas as pd
import pytest
from scipy import stats

import stochhydro as sh
from stochhydro import hydrology

QUICK = {"seed": 1, "draws": 400, "tune": 300}
WEIGHTS = [0.55, 0.3, 0.15]


def annual(values):
    return pd.Series(values, range(1600, 1600 + len(values)))


def river(years, weights=WEIGHTS, seed=1):
    rain = np.random.default_rng(seed).gamma(4, 25, years + len(weights) - 1)
    return annual(hydrology.runoff(rain, weights))


@pytest.fixture(scope="module")
def known():
    return sh.CarryoverModel(lags=2).fit(river(400), seed=1)


@pytest.fixture(scope="module")
def st_lawrence(shared_data):
    return sh.read(shared_data / "annual" / "st_lawrence_ogdensburg.csv")


def test_known_weights_and_precipitation_are_recovered(known):
    b = known.posterior["b"]
    np.testing.assert_allclose(b.mean(("chain", "draw")), WEIGHTS, atol=0.06)
    np.testing.assert_allclose(b.sum("lag"), 1)
    assert (b > 0).all()
    assert (b.diff("lag") < 0).all()
    summary = known.summary()
    for name, truth in {"mean": 100, "sd": 50, "skew": 1}.items():
        row = summary.loc[f"precipitation_{name}"]
        assert abs(row["mean"] - truth) < 3 * row["sd"] < truth * 0.6
    assert known.check()["passed"].all()


@pytest.mark.parametrize(
    "rain",
    [lambda rng: rng.exponential(size=403), lambda rng: 20 - rng.gamma(4, size=403)],
    ids=["exponential", "negative skew"],
)
def test_recovery_under_other_skews(rain):
    weights, rain = [0.4, 0.3, 0.2, 0.1], rain(np.random.default_rng(2))
    fit = sh.CarryoverModel(lags=3).fit(annual(hydrology.runoff(rain, weights)), **QUICK)
    np.testing.assert_allclose(fit.posterior["b"].mean(("chain", "draw")), weights, atol=0.06)
    made = fit.simulate(years=200, members=500, seed=1)
    assert np.sign(stats.skew(made, axis=None)) == np.sign(stats.skew(rain))
    assert made.min() > 0


def test_a_draws_flows_have_the_closed_form_moments_and_correlogram(known):
    made = known.simulate(years=500_000, members=1, seed=1)[0]
    draw = known.posterior.stack(sample=("chain", "draw")).isel(sample=int(made["draw"]))
    mean, sd, skew = (float(draw[f"precipitation_{name}"]) for name in ("mean", "sd", "skew"))
    exact = hydrology.runoff_moments(
        hydrology.Moments(mean, sd**2, skew * sd**3, np.nan), draw["b"]
    )
    flow = made.to_numpy()
    assert [flow.mean(), flow.var()] == pytest.approx([exact.mean, exact.variance], rel=0.01)
    assert stats.skew(flow) == pytest.approx(exact.skewness, rel=0.03)
    expected = hydrology.runoff_correlogram(draw["b"], range(1, 5))
    np.testing.assert_allclose(hydrology.sample_correlogram(flow, 4), expected, atol=0.006)


def test_a_forecast_is_the_water_already_in_the_basin_plus_the_mean(known):
    history = river(80, seed=5)
    forecast = known.forecast(steps=3, members=20_000, seed=1, history=history, draws=1)
    draw = known.posterior.stack(sample=("chain", "draw")).isel(sample=int(forecast["draw"][0]))
    rain = [
        *hydrology.invert_runoff(history, draw["b"])[-2:],
        *[float(draw["precipitation_mean"])] * 3,
    ]
    np.testing.assert_allclose(
        forecast.mean("member"), hydrology.runoff(rain, draw["b"]), rtol=0.01
    )
    assert list(forecast["time"].dt.year) == [1680, 1681, 1682]


def test_the_orders_are_weighed_and_mixed_into_the_simulation(tmp_path):
    fit = sh.CarryoverModel().fit(river(120, [0.4, 0.35, 0.25]), **QUICK)
    weight = fit.orders()["weight"]
    assert weight.sum() == pytest.approx(1)
    assert weight.idxmax() in (2, 3)
    assert weight[[0, 1]].sum() < 0.05
    lags, b = fit.posterior["lags"], fit.posterior["b"]
    shares = [float((lags == order).mean()) for order in weight.index]
    np.testing.assert_allclose(shares, weight, atol=0.06)
    np.testing.assert_array_equal((b > 0).sum("lag"), lags + 1)
    used = lags.to_numpy().ravel()[fit.simulate(years=1, members=1000, seed=1)["draw"]]
    assert len(set(used)) > 1
    fit.save(tmp_path / "fit.nc")
    assert sh.load(tmp_path / "fit.nc").orders().equals(fit.orders())


def test_linear_and_given_weights_stay_fixed():
    for weights, expected in (("linear", [1 / 2, 1 / 3, 1 / 6]), (WEIGHTS, WEIGHTS)):
        fit = sh.CarryoverModel(lags=2, weights=weights).fit(river(60), **QUICK)
        np.testing.assert_allclose(fit.posterior["b"], np.broadcast_to(expected, (2, 400, 3)))
        assert fit.check().loc["r_hat", "passed"]


def test_a_lake_is_recovered_and_a_short_record_cannot_tell_the_memories_apart():
    flow = annual(hydrology.route(river(400, [0.6, 0.4]), p=0.5, r=0.8, initial=67))
    model = sh.CarryoverModel(lags=1, storage=True)
    summary = model.fit(flow, **QUICK).summary()
    for name, truth in {"b[0]": 0.6, "p": 0.5, "r": 0.8}.items():
        assert abs(summary["mean"][name] - truth) < 3 * summary["sd"][name]
    assert summary["sd"]["r"] < 0.1
    assert "cannot tell the two memories apart" in model.fit(flow[:25], **QUICK).notes[0]


def test_the_st_lawrence_needs_the_reservoir(st_lawrence):
    lake = sh.CarryoverModel(lags=2, storage=True).fit(st_lawrence, seed=1)
    rows = lake.correlogram().loc[[1, 3]]
    assert rows["observed"].between(rows["predicted_low"], rows["predicted_high"]).all()
    assert lake.check()["passed"].all()
    short = sh.CarryoverModel(lags=1).fit(st_lawrence, seed=1).check()
    assert not short.loc["correlogram", "passed"]
    assert "ARMA(1,0) wins" in short.loc["arma_rivals", "message"]


def test_zeros_and_gaps_are_taken_as_they_are():
    flow = (river(150) - 70).clip(lower=0)
    flow.iloc[[20, *range(60, 66)]] = np.nan
    fit = sh.CarryoverModel(lags=2).fit(flow.dropna(), **QUICK)
    np.testing.assert_array_equal(fit.record, flow)
    np.testing.assert_allclose(fit.posterior["b"].mean(("chain", "draw")), WEIGHTS, atol=0.1)
    made = fit.simulate(years=150, members=300, seed=1)
    assert float((made == 0).mean()) == pytest.approx((flow.dropna() == 0).mean(), abs=0.04)
    assert made.min() == 0
    assert np.isfinite(fit.forecast(steps=2, members=50, seed=1)).all()


def test_months_become_water_years_with_any_start():
    flow = sh.read("example")
    with pytest.warns(sh.StochhydroWarning, match="79 years that start in April"):
        fit = sh.CarryoverModel(lags=1, start_month=4).fit(flow, **QUICK)
    assert list(fit.simulate(years=2, members=2, seed=1)["time"]) == list(
        pd.to_datetime(["2024-04-01", "2025-04-01"])
    )
    with pytest.warns(sh.StochhydroWarning, match="history"):
        assert fit.forecast(steps=1, seed=1, history=flow[:"1999"])["time"] == pd.Timestamp(
            "1999-04"
        )
    with pytest.raises(sh.StochhydroError, match="start in January, but those of the fit in April"):
        fit.forecast(history=river(20))


def test_results_do_not_depend_on_the_unit(known):
    scaled = sh.CarryoverModel(lags=2).fit(river(400) * 35.3147, seed=1)
    ours, theirs = (fit.simulate(years=5, members=10, seed=1) for fit in (known, scaled))
    np.testing.assert_allclose(theirs, ours * 35.3147, rtol=1e-9)


def test_a_negative_lag_1_correlation_fails_a_check_that_says_why():
    noise = np.random.default_rng(1).standard_normal(81)
    row = (
        sh.CarryoverModel(lags=1)
        .fit(annual(10 + np.diff(noise)), **QUICK)
        .check()
        .loc["lag_1_positive"]
    )
    assert not row["passed"]
    assert "can only give a positive one" in row["message"]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: sh.CarryoverModel(weights=[0.3, 0.7]), "falling order"),
        (lambda: sh.CarryoverModel(weights=[0.7, 0.2]), "sum to 0.9"),
        (lambda: sh.CarryoverModel(lags=2, weights=[0.7, 0.3]), "one weight more"),
        (lambda: sh.CarryoverModel(weights="liner"), 'Did you mean "linear"'),
        (lambda: sh.CarryoverModel(lags=-1), "lags is -1"),
        (lambda: sh.CarryoverModel(lag=1), 'Did you mean "lags"'),
        (lambda: sh.CarryoverModel(start_month=13), "from 1 to 12"),
        (lambda: sh.CarryoverModel(lags=9).fit(river(20)), "more than 20 years.*at most 5 lags"),
        (lambda: sh.CarryoverModel().fit(river(6)), "too short, with 6 years"),
        (lambda: sh.CarryoverModel().fit(sh.read("example")[:10]), "no complete year"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(sh.StochhydroError, match=message):
        call()
