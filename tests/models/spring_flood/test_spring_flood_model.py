"""Least-squares figures are from an independent computation on the paper's table."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.optimize import approx_fprime, least_squares

import stochhydro as sh
from stochhydro.models.spring_flood import predictive, sampling
from stochhydro.models.spring_flood.density import log_density
from stochhydro.models.spring_flood.formulas import PARAMETERS, mean_lag, median_peak

TABLE = sh.examples.table("kaitera")
AREA, LAKES, MELT, PEAK = (
    TABLE[name].to_numpy(float) for name in ("area_km2", "lake_pct", "l5_mm", "mhq_l_s_km2")
)
PRINTED = {"factor": 3.5, "lake_power": 8, "area_power": 1 / 6, "melt_offset": 40}
QUICK = {"seed": 1, "draws": 400, "tune": 300}


def refit(residuals, start):
    """The least-squares constants, and each basin's residual when it is left out."""
    best = least_squares(residuals, start, x_scale="jac").x

    def without(row):
        return least_squares(lambda x: np.delete(residuals(x), row), best, x_scale="jac").x

    return best, np.array([residuals(without(row))[row] for row in range(len(residuals(best)))])


@pytest.mark.parametrize(
    ("small", "constants", "error", "rms"),
    [
        (1, [3.11, 8.56, 0.140], 18.26, 0.242),
        (1, [3.16, 8.22, 0.134, 37], 18.67, 0.248),
        (0, [2.23, 7.38, 0.075], 20.12, 0.256),
    ],
)
def test_least_squares_on_the_models_formula(small, constants, error, rms):
    def residuals(values):
        free = dict(zip(PRINTED, values, strict=False))
        return np.log(median_peak(PRINTED | free, AREA, LAKES, MELT, small) / PEAK)

    best, left_out = refit(residuals, list(PRINTED.values())[: len(constants)])
    assert_allclose(best, constants, rtol=0.014)  # half a unit in the last place of 37
    assert 100 * abs(np.expm1(left_out)).mean() == pytest.approx(error, abs=0.05)
    assert np.sqrt((left_out**2).mean()) == pytest.approx(rms, abs=1e-3)


def test_least_squares_on_one_factor_and_on_the_arable_wave():
    printed = np.log(sh.hydrology.spring_peak(area=AREA, lakes=LAKES, melt=MELT) / PEAK)
    (factor,), left_out = refit(lambda x: printed + np.log(x[0]), [1])
    assert_allclose([factor, np.sqrt((left_out**2).mean())], [0.940, 0.234], atol=1e-3)
    arable = TABLE["arable_pct"].to_numpy()
    known = np.isfinite(arable)
    # The offset has several local optima, so it is sought on a grid.
    offsets = np.arange(-0.25, 0.25, 0.005)
    residuals = printed[known] + np.log(
        sh.hydrology.arable_peak(arable[known], offset=offsets[:, None])
    )
    best, left_out = residuals.var(axis=1).argmin(), []
    for row in range(28):
        rest = np.delete(residuals, row, axis=1)
        left_out.append((residuals[:, row] - rest.mean(axis=1))[rest.var(axis=1).argmin()])
    assert np.exp(-residuals[best].mean()) == pytest.approx(0.97, abs=0.005)
    assert_allclose(
        [offsets[best], np.sqrt(np.mean(np.square(left_out)))], [-0.015, 0.216], atol=1e-3
    )


def test_least_squares_on_the_models_date():
    def residuals(values):
        names = ("lag_factor", "lag_lakes", "lag_lakes_squared", "lag_shift")
        lags = mean_lag(dict(zip(names, values, strict=True)), AREA, LAKES)
        return lags - TABLE["peak_lag_days"].to_numpy()

    best, left_out = refit(residuals, [1, 0.12, 0.008, -3])
    assert_allclose([abs(residuals(best)).mean(), abs(left_out).mean()], [2.51, 2.93], atol=0.005)


@pytest.mark.parametrize("small", [0, 1])
def test_the_density_and_its_gradient_are_those_of_the_formulas(small):
    lags = TABLE["peak_lag_days"].to_numpy(float)

    def expected(unconstrained):
        pairs = zip(PARAMETERS.items(), unconstrained, strict=True)
        free = {name: spec.scale.from_line(x) for (name, spec), x in pairs}
        peaks = np.log(PEAK / median_peak(free, AREA, LAKES, MELT, small))
        dates = stats.norm.logpdf(lags, mean_lag(free, AREA, LAKES), free["lag_error"])
        return (stats.norm.logpdf(peaks, 0, free["error"]) + dates + np.log(2 * np.pi)).sum()

    unconstrained = np.array([1.1, 2.2, 0.2, 3.5, -1.2, 0.1, 0.1, 0.002, -2, 1.3])
    peaks = np.column_stack([AREA, LAKES, MELT, PEAK, np.full(47, small)])
    value, gradient = log_density(unconstrained, peaks, np.column_stack([AREA, LAKES, lags]))
    assert value == pytest.approx(expected(unconstrained))
    assert_allclose(gradient, approx_fprime(unconstrained, expected), rtol=1e-3)


def test_the_refit_predicts_basins_that_it_has_not_seen(finland):
    peaks = finland.leave_one_out()
    assert len(peaks) == 47
    assert peaks["error"].abs().mean() <= 0.20
    assert 0.80 <= peaks["inside"].mean() <= 0.98
    assert 0.80 <= finland.leave_one_out("lag")["inside"].mean() <= 0.98
    assert finland.check()["passed"].all()


def test_the_posterior_agrees_with_least_squares(finland):
    summary = finland.summary()
    for name, value in zip([*PRINTED, "error"], [3.16, 8.22, 0.134, 37, 0.23], strict=True):
        assert abs(summary["50%"][name] - value) < 0.5 * summary["sd"][name]


def test_reweighting_agrees_with_fitting_again(finland):
    basins, reweighted = finland.basins, finland.leave_one_out()
    priors = finland.model.normal_priors()
    for name in ("42", "37", "8"):  # the worst residual, the most lakes, and the least melt
        draws = sampling.sample(basins.drop(name), basins, priors, True, finland.sampling)
        alone = predictive.log_peaks(draws, basins.loc[[name]], True)
        exact = np.exp([alone.quantile(share)[0] for share in (0.5, 0.05, 0.95)])
        assert_allclose(reweighted.loc[name, ["predicted", "low", "high"]].tolist(), exact, 0.04)


def test_a_prediction_has_the_quantiles_of_simulated_basins(finland):
    row = finland.predict(area=60, lakes=4, melt=50, bare_date="2025-04-28", level=0.8).iloc[0]
    draw = {name: x.to_numpy().reshape(-1, 1) for name, x in finland.posterior.items()}
    scores = np.random.default_rng(1).standard_normal((len(draw["error"]), 200))
    supply = 50 + draw["melt_offset"]
    peak = (
        draw["factor"] * (1 - 4 / supply) ** draw["lake_power"] * supply / 61 ** draw["area_power"]
    )
    peak = (peak + 3 - supply / 25.5) * np.exp(draw["error"] * scores)
    expected = np.quantile(peak, [0.5, 0.1, 0.9])
    assert_allclose(row[["peak", "peak_low", "peak_high"]].tolist(), expected, rtol=0.005)
    assert_allclose(row[["flow", "flow_low", "flow_high"]].tolist(), 0.06 * expected, rtol=0.005)
    lakes = 1 + 4 * draw["lag_lakes"] + 16 * draw["lag_lakes_squared"]
    lag = draw["lag_factor"] * 40**0.25 * lakes + draw["lag_shift"] + draw["lag_error"] * scores
    expected = np.quantile(lag, [0.5, 0.1, 0.9])
    assert_allclose(row[["lag", "lag_low", "lag_high"]].tolist(), expected, atol=0.05)
    assert row["date_high"] == pd.Timestamp("2025-04-28") + pd.Timedelta(days=round(expected[2]))


def test_many_basins_keep_their_labels(finland):
    area = pd.Series([10.0, 100.0], ["upper", "lower"])
    table = finland.predict(area=area, lakes=2, melt=50, bare_date=["2025-04-20", "2025-05-20"])
    assert list(table.index) == ["upper", "lower"]
    assert table["peak"].is_monotonic_decreasing and table["flow"].is_monotonic_increasing
    assert list(table["date"].dt.month) == [4, 5]


@pytest.mark.parametrize(("name", "value"), [("area", 900), ("lakes", 35), ("melt", 10)])
def test_a_basin_outside_the_fitted_range_gets_a_warning(finland, name, value):
    with pytest.warns(sh.StochhydroWarning, match=f"^{name} is {value}.*outside") as caught:
        finland.predict(**{"area": 60, "lakes": 4, "melt": 50, name: value})
    assert len(caught) == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"lakes": 95}, "beyond the formula's range"),
        ({"area": -1}, "area is -1"),
        ({"bare_date": "28/04/2025"}, "as 2025-04-28"),
        ({"bare_date": 2025}, "as 2025-04-28"),
        ({"level": 90}, "level is 90"),
    ],
)
def test_a_bad_basin_is_refused(finland, options, message):
    with pytest.raises(sh.StochhydroError, match=message):
        finland.predict(**{"area": 60, "lakes": 4, "melt": 50} | options)


def test_a_users_table_gives_its_own_constants_and_borrows_the_date():
    rng = np.random.default_rng(1)
    table = pd.DataFrame(rng.uniform([5, 0, 20], [900, 20, 150], (60, 3)))
    table.columns = ["area", "lakes", "melt"]
    supply = table["melt"] + 25
    table["peak"] = 6 * (1 - table["lakes"] / supply) ** 4 * supply / (table["area"] + 1) ** 0.3
    table["peak"] *= np.exp(0.1 * rng.standard_normal(60))
    with pytest.warns(sh.StochhydroWarning, match="rests on Kaitera's"):
        fit = sh.SpringFloodModel(small_basins=False).fit(table, **QUICK)
    summary = fit.summary().loc[[*PRINTED, "error"]]
    assert (abs(summary["mean"] - [6, 4, 0.3, 25, 0.1]) < 3 * summary["sd"]).all()
    assert (summary["sd"] < 0.25 * summary["mean"]).all()
    assert len(fit.leave_one_out("lag")) == 47


def test_the_checks_catch_a_wrong_row_and_two_regions():
    table = TABLE.astype(float)
    table.loc[20, "mhq_l_s_km2"] *= 10
    outlier = sh.SpringFloodModel().fit(table, **QUICK).check().loc["outlier"]
    assert not outlier["passed"] and "basin 20" in outlier["message"]
    table = TABLE.astype(float)
    table.loc[:25, "mhq_l_s_km2"] *= 3
    narrow = sh.SpringFloodModel(priors={"lag_error": sh.Prior(0.99, 1.01)})
    passed = narrow.fit(table, **QUICK).check()["passed"]
    assert not passed["independence"] and not passed["lag_coverage"]


def test_a_saved_fit_predicts_the_same(finland, tmp_path):
    finland.save(tmp_path / "fit.nc")
    loaded, basin = sh.load(tmp_path / "fit.nc"), {"area": 60, "lakes": 4, "melt": 50}
    pd.testing.assert_frame_equal(loaded.predict(**basin), finland.predict(**basin))
    pd.testing.assert_frame_equal(loaded.check(), finland.check())
    pd.testing.assert_frame_equal(loaded.basins, finland.basins)


def test_the_command_reports_on_a_spreadsheets_table(command, tmp_path):
    table = TABLE.rename(index="<b>Pää$järvi$ {}".format)
    table.to_csv(tmp_path / "mine.csv", sep=";", decimal=",", encoding="cp1252")
    words = ["report", tmp_path / "mine.csv", "--model", "spring_flood", "--out", tmp_path]
    basin = ["--basin-area", 300, "--lakes", 4, "--melt", 50, "--bare-date", "2025-04-28"]
    result = command(*words, *basin, "--draws", 400)
    assert result.exit_code == 0 and "area is 300" in result.stderr
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "&lt;b&gt;Pää$järvi$ 42" in page and "<b>" not in page
    assert "not a design flood" in page and "outside the fitted range" in page
    peak = json.loads((tmp_path / "summary.json").read_text())["answers"]["peak"]
    assert (
        peak["peak_low"] < sh.hydrology.spring_peak(area=300, lakes=4, melt=50) < peak["peak_high"]
    )
    assert "lacks lakes and melt" in command(*words, *basin[:2]).stderr
    assert "--basin-area" in command(*words, "--area", 60).stderr
