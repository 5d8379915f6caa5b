import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import stochhydro as sh
from stochhydro.records.calendar import date_range


@pytest.fixture(scope="module")
def days():
    return sh.read("example:flat_brook_daily", to_units="m3/s")


@pytest.fixture(scope="module")
def basin(days):
    """A brook, and a stream beside it that is dry a third of the time."""
    return pd.DataFrame({"brook": days, "wash": (days - days.quantile(0.33)).clip(lower=0)})


def members(monthly, count=3):
    array = xr.DataArray(monthly, dims=("time", "site")[: monthly.ndim], name="flow")
    return array.expand_dims(member=np.arange(count)).assign_coords(
        draw=("member", 7 + np.arange(count))
    )


def jump_ratio(flow, joins):
    steps = np.abs(np.diff(np.log(flow + 0.001 * flow.mean()), axis=-1))
    return steps[..., joins[1:]].mean() / steps[..., ~joins[1:]].mean()


def minimum_7(flow):
    return flow.rolling(7).mean().groupby(flow.index.year).min().mean()


@given(
    st.lists(st.just(0.0) | st.floats(1e-9, 1e6), min_size=1, max_size=11),
    st.sampled_from(["1899-12", "2000-02", "2023-11", "2100-01"]),
)
@settings(max_examples=20)
def test_the_days_average_to_any_months(basin, values, first):
    dates = date_range(np.datetime64(first), len(values), "month")
    months = xr.DataArray(values, {"time": dates}, attrs={"step": "month"})
    made = sh.disaggregate(months, basin["wash"][:"1999"], seed=1).to_series()
    last = pd.Timestamp(dates[-1]) + pd.offsets.MonthEnd()
    assert made.index.equals(pd.date_range(dates[0], last))
    np.testing.assert_allclose(made.resample("MS").mean(), values, rtol=1e-13, atol=0)
    assert made.min() >= 0


def test_months_weigh_by_their_days_in_a_water_year():
    record = sh.read("example")
    years = pd.Series([3.0, 0, 1.5, 9], pd.date_range("2022-10", periods=4, freq="YS-OCT"))
    made = sh.disaggregate(years, record, seed=1)
    length = made.index.days_in_month.to_numpy().reshape(4, 12)
    assert made.index[0] == years.index[0]
    assert length.sum(axis=1).tolist() == [365, 366, 365, 365]
    means = np.average(made.to_numpy().reshape(4, 12), weights=length, axis=1)
    np.testing.assert_allclose(means, years, rtol=1e-13)


def test_years_get_the_records_seasons_and_join_smoothly(days):
    record = sh.read("example")
    years = sh.records.annual_means(record)
    made = sh.disaggregate(members(years["1985":], 30), record[:"1984"], seed=1)
    seasons = made.groupby("time.month").mean(...).to_numpy()
    usual = record[:"1984"].groupby(record[:"1984"].index.month).mean()
    np.testing.assert_allclose(seasons / seasons.mean(), usual / usual.mean(), rtol=0.25)
    assert jump_ratio(made.to_numpy(), made["time"].dt.month.to_numpy() == 1) <= 1
    daily = sh.disaggregate(years, days, seed=1, step="day")
    np.testing.assert_allclose(daily.resample("YS").mean(), years, rtol=1e-12)


@pytest.mark.parametrize("site", ["brook", "wash"])
def test_days_from_other_years_patterns_look_like_the_true_ones(basin, site):
    odd = basin.index.year % 2 == 1
    truth = basin[site]
    halves = [
        sh.disaggregate(members(basin.resample("MS").mean(), 10), basin[keep], seed=1)
        for keep in (odd, ~odd)
    ]
    for made, keep in zip(halves, (odd, ~odd), strict=True):
        own = made.sel(site=site)
        assert jump_ratio(own.to_numpy(), basin.index.day == 1) <= 1
        unseen, seen = own.to_pandas().T[~keep], truth[~keep]
        assert (unseen == 0).mean(axis=None) == pytest.approx((seen == 0).mean(), abs=0.05)
        if site == "brook":
            assert minimum_7(unseen).mean() == pytest.approx(minimum_7(seen), rel=0.15)


def test_sites_share_their_storms(basin):
    months = members(basin.resample("MS").mean(), 1)
    made = sh.disaggregate(months, basin[["wash", "brook"]], seed=1)[0].to_pandas()
    assert made.diff().corr().iloc[0, 1] == pytest.approx(basin.diff().corr().iloc[0, 1], abs=0.02)


def test_the_delaware_keeps_its_memory_and_low_flows(shared_data):
    days = sh.read(shared_data / "multisite" / "delaware_daily.csv", column="*")[:"2024"]
    seen = days["1985":]
    ensemble = sh.disaggregate(members(seen.resample("MS").mean(), 10), days[:"1984"], seed=1)
    made = [member.to_pandas() for member in ensemble]
    lags = np.mean([x.apply(pd.Series.autocorr) for x in made], axis=0)
    np.testing.assert_allclose(lags, seen.apply(pd.Series.autocorr), atol=0.05)
    np.testing.assert_allclose(np.mean([*map(minimum_7, made)], axis=0), minimum_7(seen), rtol=0.15)


def test_labels_gaps_and_values_survive_chunks_and_threads(basin, monkeypatch):
    months = members(basin["2019":"2020"].resample("MS").mean(), 40)
    months = months.expand_dims(case=["dry", "wet"]).transpose("site", "case", "time", ...).copy()
    months[0, 0, 3, 0], months.attrs = np.nan, {"units": "m3/s", "seed": "5"}
    before = months.copy(deep=True)
    made = sh.disaggregate(months, basin, seed=3)
    xr.testing.assert_identical(months, before)
    assert (made.dims, made.name, made.attrs["seed"]) == (months.dims, "flow", "5")
    xr.testing.assert_allclose(made.resample(time="MS").mean(), months)
    assert made.isnull().sum() == 30
    assert not np.array_equal(made[..., 1], made[..., 2])
    assert not made.equals(sh.disaggregate(months, basin, seed=4))
    monkeypatch.setenv("NUMBA_NUM_THREADS", "1")
    lazy = sh.disaggregate(months.chunk(member=7, time=5, case=1), basin, seed=3)
    assert lazy.chunks
    xr.testing.assert_identical(lazy.compute(), made)
    one = sh.disaggregate(months.sel(site="wash"), basin, seed=3)
    assert (one["site"], "site" in one.dims) == ("wash", False)


def test_a_month_that_was_always_dry_can_still_flow(days):
    record = days.where(~days.index.month.isin([7, 8, 9]), 0)
    months = pd.Series(2.0, pd.date_range("2030", periods=12, freq="MS"))
    assert sh.disaggregate(months, record, seed=1)["2030-08"].mean() == pytest.approx(2)


def test_bad_input_gets_its_cause_and_fix(basin, days):
    months, table = sh.records.monthly_means(days), basin.resample("MS").mean()
    for ensemble, record, message in [
        (days, days, "daily already"),
        (months, months, "monthly, so it shows no pattern of days. Give a daily record"),
        (months.mask(months.index == "2001-03", -2), days, "2001-03 is -2"),
        (months, sh.read("example:flat_brook_daily"), 'in cfs.*to_units="m3/s"'),
        (months, days.mask(days.index.month == 2), "no February with a value for each day"),
        (months, 0 * days, "never flows"),
        (table, basin[["brook"]], 'record lacks the sites "wash"'),
        (table, days, "not several gauges"),
    ]:
        with pytest.raises(sh.StochhydroError, match=message):
            sh.disaggregate(ensemble, record, seed=1)
    with pytest.warns(sh.StochhydroWarning, match="same unit"):
        sh.disaggregate(35.3 * months, days, seed=1)
