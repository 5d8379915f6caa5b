"""The fit and its verbs, on the snow-fed example."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import stochhydro as sh

SMALL = {"years": 20, "members": 200, "seed": 1}


def water_years(values):
    """Means of the whole years from October, for months from January along the last axis."""
    values = np.asarray(values)[..., 9:-3]
    return values.reshape(*values.shape[:-1], -1, 12).mean(axis=-1)


def test_the_sampler_converges_and_the_approximation_agrees_with_it(catchment_fit, quick_fit):
    checks = catchment_fit.check()
    names = ["effective_samples", "divergences", "elasticity", "mean", "annual_precipitation"]
    assert checks["passed"][names].all()
    rough = quick_fit(catchment_fit.record, catchment_fit.climate, latitude=37.7, draws=500)
    exact, near = (
        x.summary().loc[["elasticity", "b[0]", "p", "r"]] for x in (catchment_fit, rough)
    )
    assert ((exact["50%"] - near["50%"]).abs() < 0.5 * exact["sd"]).all()
    assert rough.approximate
    assert not catchment_fit.approximate


def test_it_predicts_years_that_it_has_not_seen(merced, quick_fit):
    flow, climate = merced
    made = quick_fit(flow[:"1996"], climate).predict(climate, members=400, seed=1)
    assert made.dims == ("member", "time")
    later, seen = made.sel(time=slice("1997", None)).to_numpy(), flow["1997":].to_numpy()
    low, high = np.quantile(later, [0.05, 0.95], axis=0)
    assert 0.8 < np.mean((low <= seen) & (seen <= high)) < 0.98
    seasons = np.tile(flow[:"1996"].to_numpy().reshape(-1, 12).mean(axis=0), 16)
    assert np.mean((later.mean(axis=0) - seen) ** 2) < np.mean((seasons - seen) ** 2) / 3


def test_the_water_balance_closes_and_gives_the_predicted_mean(catchment_fit):
    mm = catchment_fit.water_balance(draws=800)
    later = mm.isel(time=slice(1, None))
    held = (mm["snowpack"] + mm["soil_water"]).diff("time")
    used = later["evaporation"] + later["exchange"] + later["effective_precipitation"] + held
    np.testing.assert_allclose(used, later["precipitation"], atol=1e-8)
    kept = later["effective_precipitation"] - later["runoff"]
    np.testing.assert_allclose(mm["storage"].diff("time"), kept, atol=1e-8)
    assert mm["evaporation"].min() > -1e-9
    seconds = mm["time"].dt.days_in_month * 86_400
    np.testing.assert_allclose(mm["flow"], mm["runoff"] * 831e3 / seconds, rtol=1e-6)
    made = catchment_fit.predict(members=4000, seed=1, draws=800)
    np.testing.assert_allclose(made.mean(), mm["flow"].mean(), rtol=0.01)
    np.testing.assert_allclose(made.mean(), catchment_fit.record.mean(), rtol=0.04)
    xr.testing.assert_equal(catchment_fit.storage(), mm["storage"][::4])
    xr.testing.assert_equal(
        catchment_fit.effective_precipitation(), mm["effective_precipitation"][::4]
    )


def test_the_elasticity_is_the_records_own_and_what_a_scenario_shows(catchment_fit):
    flow, rain = water_years(catchment_fit.record), water_years(catchment_fit.climate["precip"])
    own = np.polyfit(rain / rain.mean(), flow / flow.mean(), 1)[0]
    elasticity = catchment_fit.summary().loc["elasticity", "50%"]
    assert elasticity == pytest.approx(own, abs=0.2)
    means = catchment_fit.scenarios({"drier": {"precipitation": 0.95}}, **SMALL).mean(
        ["member", "time"]
    )
    assert np.log(means[1] / means[0]) / np.log(0.95) == pytest.approx(elasticity, abs=0.1)


def test_generated_weather_has_the_records_seasons_swings_and_ties(catchment_fit):
    made, seen = catchment_fit.weather(years=32, members=400, seed=1), catchment_fit.climate

    def statistics(precip, temp):
        by_month = [np.reshape(np.asarray(x), (-1, 32, 12)) for x in (precip, temp)]
        rain, warmth = (x - x.mean(axis=1, keepdims=True) for x in by_month)
        tie = (rain * warmth).mean(axis=(1, 2)) / rain.std(axis=(1, 2)) / warmth.std(axis=(1, 2))
        seasons = [x.mean(axis=1) for x in by_month]
        swings = water_years(np.atleast_2d(precip)).std(axis=1)
        return np.column_stack([tie, swings, warmth.std(axis=(1, 2)), *seasons])

    found, (own,) = (
        statistics(made["precip"], made["temp"]),
        statistics(seen["precip"], seen["temp"]),
    )
    low, high = np.quantile(found, [0.025, 0.975], axis=0)
    assert ((low < own) & (own < high)).all()
    assert high[0] < 0  # wet months are cold here


def test_the_generator_learns_wet_and_dry_years_that_persist(merced, quick_fit):
    rng, dates = np.random.default_rng(1), pd.date_range("1913", "2012-12", freq="MS")
    spells = np.zeros(len(dates))
    for t in range(1, len(dates)):
        spells[t] = 0.97 * spells[t - 1] + 0.25 * np.sqrt(1 - 0.97**2) * rng.normal()
    found = []
    for slow in (spells, 0):
        precip = np.exp(slow) * rng.gamma(4, 25, len(dates))
        fit = quick_fit(merced[0], pd.DataFrame({"precip": precip, "pet": 50.0}, dates))
        years = water_years(fit.weather(years=100, members=200, seed=1)["precip"])
        found.append(np.mean([np.corrcoef(x[1:], x[:-1])[0, 1] for x in years]))
    # The truth is 0.25² x 0.79 / (0.25² x 0.89 + 0.25 / 12 x 1.06) = 0.63, and 0.
    assert found == pytest.approx([0.63, 0], abs=0.17)


def test_scenarios_share_their_random_numbers_with_simulate(catchment_fit):
    changes = {"same": {}, "less": {"runoff": 0.8}, "by month": {"runoff": [0.8] * 12}}
    flows = catchment_fit.scenarios(changes, **SMALL)
    assert flows.dims == ("scenario", "member", "time")
    assert list(flows["scenario"]) == ["baseline", *changes]
    np.testing.assert_array_equal(flows[0], catchment_fit.simulate(**SMALL))
    np.testing.assert_array_equal(flows[0], flows[1])
    np.testing.assert_array_equal(flows[2], flows[3])
    assert flows[2].mean() / flows[0].mean() == pytest.approx(0.8, abs=0.005)
    lazy = catchment_fit.scenarios(changes, chunks=50, **SMALL)
    assert lazy.chunks
    np.testing.assert_array_equal(lazy, flows)


def test_warming_brings_the_melt_forward_and_costs_water(catchment_fit):
    flows = catchment_fit.scenarios({"2": {"warming": 2}, "3": {"warming": 3}}, **SMALL)
    season = flows.mean("member").groupby("time.month").mean()
    centre = (season * ((season["month"] + 2) % 12)).sum("month") / season.sum("month")
    assert (np.diff(centre) < -0.1).all()
    assert (np.diff(season.sum("month")) < 0).all()
    assert season.sel(month=2)[1] > season.sel(month=2)[0]


def test_a_change_by_month_starts_in_january(catchment_fit):
    dry_may = {"runoff": [1, 1, 1, 1, 0.5, 1, 1, 1, 1, 1, 1, 1]}
    season = (
        catchment_fit.scenarios({"x": dry_may}, **SMALL).mean("member").groupby("time.month").mean()
    )
    assert (season[0] - season[1]).idxmax() == 5


def test_variability_widens_the_swings_between_years(catchment_fit):
    flows = catchment_fit.scenarios({"wider": {"variability": 1.3}}, **SMALL)
    years = water_years(flows)
    spread = years.std(axis=2).mean(axis=1)
    assert 1.2 < spread[1] / spread[0] < 1.35
    assert years[1].mean() == pytest.approx(years[0].mean(), rel=0.03)


def test_a_stress_test_is_the_measure_of_each_scenario(catchment_fit):
    def fails(flow):
        return sh.risk.sequent_peak(flow, 11) > 6000

    found = catchment_fit.stress_test(fails, precipitation=[0.8, 1, 1.1], warming=[0, 2], **SMALL)
    assert found.estimate.dims == ("precipitation", "warming")
    assert (found.estimate.diff("precipitation") < 0).all()
    flows = catchment_fit.scenarios({"x": {"precipitation": 0.8, "warming": 2}}, **SMALL)
    alone = sh.risk.probability(fails(flows)).to_frame().to_numpy()
    np.testing.assert_allclose(found.to_frame().loc[[(1, 0), (0.8, 2)]], alone)
    options = {"precipitation": [1], "warming": [0], "scenario": {"runoff": 0.5}}
    halved = catchment_fit.stress_test(lambda x: x.to_numpy().mean(axis=1), **options, **SMALL)
    assert halved.estimate.item() == pytest.approx(flows[0].mean().item() / 2, rel=0.01)


def test_a_forecast_knows_the_snowpack_the_last_flows_and_any_weather_that_it_is_given(
    catchment_fit,
):
    record, options = catchment_fit.record, {"steps": 4, "members": 300, "seed": 1}
    dry, wet = (
        catchment_fit.forecast(history=record[: f"{x}-03"], **options) for x in (2007, 2011)
    )
    assert str(dry["time"][0].to_numpy())[:7] == "2007-04"
    assert dry.mean("time").quantile(0.95) < record["2011-04":"2011-07"].mean() / 2
    assert dry.mean("time").quantile(0.95) < wet.mean("time").quantile(0.05)
    history = record[:"2010-09"]
    blind = catchment_fit.forecast(history=history, **options | {"steps": 12})
    told = catchment_fit.forecast(
        history=history, climate=catchment_fit.climate, **options | {"steps": 12}
    )
    assert told.mean() > 1.5 * blind.mean()  # 2011 was very wet
    higher = history * np.where(history.index >= "2010-07", 2, 1)
    assert catchment_fit.forecast(history=higher, **options)[:, 0].mean() > 1.1 * blind[:, 0].mean()


def test_a_saved_fit_gives_the_same_answers(catchment_fit, tmp_path):
    catchment_fit.save(tmp_path / "fit.nc")
    loaded, change = sh.load(tmp_path / "fit.nc"), {"x": {"warming": 1}}
    pd.testing.assert_frame_equal(loaded.summary(), catchment_fit.summary())
    xr.testing.assert_identical(*(x.scenarios(change, **SMALL) for x in (loaded, catchment_fit)))
    xr.testing.assert_identical(*(x.forecast(members=20, seed=1) for x in (loaded, catchment_fit)))
    assert loaded.notes == catchment_fit.notes


def test_an_ensemble_splits_into_days(catchment_fit):
    months = catchment_fit.simulate(years=2, members=3, seed=1)
    days = sh.disaggregate(months, sh.read("example:flat_brook_daily", to_units="m3/s") * 5, seed=1)
    np.testing.assert_allclose(days.resample(time="MS").mean(), months)


def test_the_unit_of_flow_does_not_matter_and_an_unknown_area_is_estimated(merced, quick_fit):
    flow, climate = merced
    cfs = sh.records.convert(flow, "cfs", area=831)
    del cfs.attrs["area"]
    in_mm, in_cfs = quick_fit(flow, climate), quick_fit(cfs, climate, area=831)
    depths = [x.water_balance()["runoff"].mean("draw") for x in (in_mm, in_cfs)]
    np.testing.assert_allclose(*depths, rtol=0.02)
    assert "flow_per_mm" not in in_cfs.summary().index

    guessed = quick_fit(cfs, climate)
    assert any("area is not known, so the scale was estimated" in note for note in guessed.notes)
    low, high = guessed.summary().loc["flow_per_mm", ["5%", "95%"]]
    assert low < 831e3 / (30.4375 * 86_400) * 35.3147 < high
    assert guessed.predict(seed=1).mean() == pytest.approx(cfs.mean(), rel=0.04)


def test_a_river_that_runs_dry_does_so_in_the_model(merced, quick_fit):
    flow = (merced[0] - 4).clip(lower=0)
    made = quick_fit(flow, merced[1]).predict(members=200, seed=1)
    assert (made == 0).mean() == pytest.approx((flow == 0).mean(), abs=0.06)
    assert (flow == 0).mean() > 0.15


def test_the_notes_say_when_the_record_cannot_tell_b_from_r(merced, quick_fit):
    def confounded(b, p, r):
        # A reservoir that empties within a month or two delays the flow just as the weights do.
        rng, dates = np.random.default_rng(1), merced[0].index
        precip, base, flow = rng.gamma(3, 60, len(dates)), 0.0, []
        share = p * r / (1 - r + p * r)
        for direct in (1 - share) * np.convolve(precip, b)[: len(dates)]:
            flow.append(base + direct)
            base = r * (base + p * direct)
        record = pd.Series(0.8 * np.array(flow) * rng.lognormal(0, 0.1, len(dates)), dates)
        record.attrs["units"] = "mm/month"
        fit = quick_fit(record, pd.DataFrame({"precip": precip, "pet": 15.0}, dates), draws=500)
        return any("cannot tell b from r" in note for note in fit.notes)

    assert confounded([0.6, 0.3, 0.1], 0.5, 0.45)
    assert not confounded([0.8, 0.19, 0.01], 0.02, 0.95)
