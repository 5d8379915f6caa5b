"""Levels of service, yields and capacities, against a Markov chain and cases worked by hand."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from risk.series import ensemble, random_ensemble, record

import stochhydro as sh
from stochhydro import risk
from stochhydro.risk import Reservoir

LAKE = Reservoir(
    "20 GL",
    dead_storage="1 GL",
    area="2 km2",
    evaporation=900,
    environmental_flow="5 ML/d",
    restrictions={0.6: 0.05, 0.4: 0.2},
)
SERVICE = {0.6: 5, 0.4: 20, 0.0: 100}


def totals(values):
    """Annual totals in GL, so that a storage in GL moves by whole numbers."""
    flow = ensemble(values, "year") if np.ndim(values) == 2 else record(values, "year")
    flow.attrs["units"] = "GL/yr"
    return flow


def walk(members, years, seed=1):
    """Against a demand of 1, the storage rises by 1 in three years of five, and otherwise falls."""
    return totals(2 * (np.random.default_rng(seed).random((members, years)) < 0.6))


def failing(capacity):
    """The walk's exact chance: a storage s has weight 1.5 ** s, and 0 fails in a dry year."""
    return 0.4 / np.sum(1.5 ** np.arange(capacity + 1))


def seasonal(members, years, seed):
    """Lognormal months with a season, under years that remember the one before."""
    random = np.random.default_rng(seed)
    wetness = random.normal(size=(members, years))
    for year in range(1, years):
        wetness[:, year] = 0.5 * wetness[:, year - 1] + 0.75**0.5 * wetness[:, year]
    months = 0.5 * random.normal(size=(members, years, 12)) + 0.6 * np.sin(np.arange(12) / 1.91)
    return ensemble(np.exp(0.3 * wetness[..., None] + months).reshape(members, -1), "month")


@pytest.mark.parametrize("years", [30, 60, 600])
def test_the_long_run_chance_is_the_markov_chains_whatever_the_members_length(years):
    table = Reservoir("5 GL").level_of_service(walk(240_000 // years, years), 1)
    failure = table.loc[0.0]
    assert abs(failure["estimate"] - failing(5)) < 3 * failure["monte_carlo_error"] < 0.002
    # A failure goes on while the years are dry.
    assert failure["mean_days"] == pytest.approx(365.25 / 0.6, rel=0.05)
    assert failure["share_of_time"] == pytest.approx(failure["estimate"])


def test_a_full_start_understates_that_chance_and_short_members_warn():
    flow = walk(20_000, 10)
    from_full = 1 - risk.reservoir_performance(flow, 1, "5 GL")["annual_reliability"].mean()
    assert from_full < failing(5) / 4
    with pytest.warns(sh.StochhydroWarning, match="Members of 10 years are too short"):
        found = Reservoir("5 GL").level_of_service(flow, 1).loc[0.0]
    # These years are independent, so that handing the storage on is exact.
    assert abs(found["estimate"] - failing(5)) < 3 * found["monte_carlo_error"]


def test_the_capacity_that_the_chain_needs():
    # 1 in 52 years fails with 5 GL, and 1 in 80 with 6; any less than 6 is as bad as 5.
    found = Reservoir("1 GL").required_capacity(walk(1000, 200), 1, {0.0: 65})
    assert (found.estimate, found.units) == (pytest.approx(6), "GL")


def test_the_years_spells_and_lengths_of_a_record():
    # The record ends full. The years start at 4, 3, 2, 1, 0, 0, 4, 3, 2 and 1, and two fail.
    flow = totals([0, 0, 0, 0, 0, 0.5, 5, 0, 0, 0, 9])
    table = Reservoir("4 GL", restrictions={0.6: 0, 0.3: 0}).level_of_service(flow, 1)
    assert list(table.index) == [0.6, 0.3, 0]
    assert list(table["estimate"] * 11) == pytest.approx([7, 5, 2])
    assert list(table["mean_days"]) == pytest.approx(365.25 * np.array([3.5, 2.5, 2]), rel=1e-3)
    assert table["low"].isna().all() and "no credible interval" in table.attrs["note"]


def test_a_record_starts_where_it_ends():
    flow = totals([0, 9, 9, 0, 0])
    assert Reservoir("2 GL").level_of_service(flow, 1).loc[0.0, "estimate"] == 1 / 5


def test_the_yield_of_a_record():
    # The two droughts allow (3 + 0) / 2 and (3 + 1) / 2, and one year in eight may fail.
    flow = totals([20, 0, 0, 20, 1, 0, 20, 20])
    assert Reservoir("3 GL").deployable_yield(flow, {0.0: 8}).estimate == pytest.approx(2)
    # Halving the demand in the droughts' second years: (3 + 1) / 1.5.
    saving = Reservoir("3 GL", restrictions={0.9: 0.5})
    found = saving.deployable_yield(flow, {0.0: 8}, pattern=2, units="ML/yr")
    assert (found.estimate, found.units) == (pytest.approx(1000 * 4 / 1.5 / 2), "ML/yr")


def test_yield_capacity_and_level_of_service_agree():
    flow = seasonal(300, 60, seed=1)
    found = LAKE.deployable_yield(flow, SERVICE)
    allowed = 1 / pd.Series(SERVICE)
    assert (LAKE.level_of_service(flow, found.estimate)["estimate"] <= allowed).all()
    more = found.estimate + found.monte_carlo_error
    assert (LAKE.level_of_service(flow, more)["estimate"] > allowed).any()
    size = LAKE.with_capacity("50 GL").required_capacity(flow, found.estimate, SERVICE)
    assert abs(size.estimate - 20) < size.monte_carlo_error < 0.05 * 20
    assert size.low < size.estimate < size.high


def test_the_1_in_500_yield_holds_still_within_its_error():
    found = [
        LAKE.deployable_yield(seasonal(60_000 // years, years, seed), {0.0: 500})
        for years in (50, 500)
        for seed in range(years, years + 6)
    ]
    yields, errors = np.array([(x.estimate, x.monte_carlo_error) for x in found]).T
    scores = (yields - np.average(yields, weights=errors**-2)) / errors
    # Eleven degrees of freedom leave 1% of sums outside these bounds: the error is neither too
    # small nor too large.
    assert 2.6 < np.sum(scores**2) < 26.8
    assert abs(yields[:6].mean() - yields[6:].mean()) < 3 * np.sqrt(np.sum(errors**2)) / 6


def test_it_says_how_many_years_would_settle_it():
    few = LAKE.deployable_yield(seasonal(40, 50, seed=1), {0.0: 100})
    assert few.years == 40 * 30 < few.years_to_settle
    assert f"About {few.years_to_settle:,.0f} counted years" in str(few)
    enough = LAKE.deployable_yield(seasonal(int(few.years_to_settle / 30), 50, 2), {0.0: 100})
    assert enough.monte_carlo_error / enough.estimate == pytest.approx(0.01, rel=0.5)


def test_the_interval_holds_the_draws_own_yields():
    wetness = np.repeat(np.exp(0.1 * np.random.default_rng(1).normal(size=100)), 10)
    flow = seasonal(1000, 60, seed=1).assign_coords(draw=("member", np.arange(1000) // 10))
    base = LAKE.deployable_yield(flow, {0.6: 5}).estimate
    mixed = flow.copy(data=flow.to_numpy() * wetness[:, None])
    found = LAKE.deployable_yield(mixed, {0.6: 5})
    ends = [
        LAKE.deployable_yield(flow.copy(data=flow.to_numpy() * x), {0.6: 5}).estimate
        for x in np.quantile(wetness, [0.05, 0.95])
    ]
    assert ends[0] < 0.92 * base and not found.note
    assert [found.low, found.high] == pytest.approx(ends, rel=0.04)


def test_what_was_never_seen_is_not_certain():
    table = Reservoir("5 GL").level_of_service(totals(np.full((10, 50), 2)), 1, warm_up=20)
    # If the chance were p, 300 years without it would have the chance (1 - p) ** 300.
    assert list(table.loc[0.0, ["estimate", "low"]]) == [0, 0]
    assert (1 - table.loc[0.0, "high"]) ** 300 == pytest.approx(0.05)
    assert "not once in 300 years" in table.attrs["note"]


def test_the_outlook_from_todays_volume():
    # From 1 GL the walk fails in its second year (0.4 ** 2), or else in its fourth: after up,
    # down, down or down, up, down.
    lake, flow = Reservoir("5 GL", restrictions={0.1: 0}), walk(40_000, 4)
    table = lake.outlook(flow, 1, initial="1 GL", years=[1, 2, 4])
    exact = [0, 0.4, 0.4 + 0.6 * 0.4**2, 0, 0.4**2, 0.4**2 + 2 * 0.6 * 0.4**3]
    assert list(table.index) == [(x, n) for x in (0.1, 0.0) for n in (1, 2, 4)]
    assert (abs(table["estimate"] - exact) < 3 * table["monte_carlo_error"]).all()
    assert (table["low"] < table["high"]).all()
    whole = lake.outlook(flow, 1, initial="1 GL")
    pd.testing.assert_frame_equal(whole, table.xs(4, level="years"))
    pd.testing.assert_frame_equal(whole, lake.outlook(flow, 1, initial="1 GL", within=4))


def test_scenarios_and_chunks_equal_each_alone():
    flow = seasonal(30, 60, seed=1)
    factor = xr.DataArray([[1, 0.9], [1.2, 1.1]], {"rain": [1.0, 1.1], "warming": [0, 2]})
    grid = (factor * flow).assign_attrs(flow.attrs).chunk(member=7)
    alone, at = grid.sel(rain=1.0, warming=2, drop=True).compute(), {"rain": 1.0, "warming": 2}
    for table in (LAKE.level_of_service, LAKE.outlook):
        pd.testing.assert_frame_equal(table(grid, 0.9).loc[(1.0, 2)], table(alone, 0.9))
    for solve in (LAKE.deployable_yield, lambda x, y: LAKE.required_capacity(x, 0.7, y)):
        together, one = solve(grid, SERVICE), solve(alone, SERVICE)
        for name in ("estimate", "low", "high", "monte_carlo_error", "years_to_settle"):
            assert getattr(together, name).sel(at) == pytest.approx(getattr(one, name))


def test_daily_flows_and_a_trigger_by_month():
    curve = (*[0.7] * 6, *[0.5] * 6)
    lake = Reservoir(8, restrictions={curve: 0.1})
    flow = random_ensemble(1, 20, 365 * 8 + 100, "day")
    table, run = lake.level_of_service(flow, 0.85), lake.simulate(flow, 0.85)
    counted = run["restriction"].sel(time=slice("2005", "2008")) > 0
    assert table.loc[0.6, "estimate"] == counted.groupby("time.year").any().mean()
    assert table.loc[0.6, "share_of_time"] == pytest.approx(counted.mean())
    by_curve, by_label = (lake.deployable_yield(flow, {x: 4}).estimate for x in (curve, 0.6))
    assert by_curve == by_label < 0.85


def test_a_service_that_cannot_be_met_is_said_to_be_so():
    flow, thirsty = seasonal(20, 40, seed=1), Reservoir("20 GL", environmental_flow="3 m3/s")
    with pytest.warns(sh.StochhydroWarning, match="No demand meets this service.*failure"):
        found = thirsty.deployable_yield(flow, {0.0: 100})
    assert np.isnan(found.estimate) and "No demand meets" in found.note
    with pytest.warns(sh.StochhydroWarning, match="No capacity of up to 50 years' flow"):
        assert np.isnan(LAKE.required_capacity(seasonal(20, 400, 1), 3, {0.0: 100}).estimate)
    with pytest.warns(sh.StochhydroWarning, match="400 years are too short"):
        assert np.isnan(LAKE.deployable_yield(flow, {0.0: 500}).estimate)


def test_a_gap_leaves_only_its_own_scenario_unknown():
    flow = seasonal(20, 40, seed=1)
    both = xr.concat([flow, flow], pd.Index(["gap", "whole"], name="scenario"))
    both[0, 3, 7] = np.nan
    with pytest.warns(sh.StochhydroWarning, match="A gap in 1 of 40"):
        yields = LAKE.deployable_yield(both, SERVICE).estimate
        tables = [x(both, 0.8)["estimate"] for x in (LAKE.level_of_service, LAKE.outlook)]
    assert list(yields.isnull()) == [True, False]
    assert all(x["gap"].isna().all() and x["whole"].notna().all() for x in tables)


def test_storage_yield_warns_of_short_members():
    with pytest.warns(sh.StochhydroWarning, match="10 years are too short.* of 0.998"):
        risk.storage_yield(seasonal(200, 10, seed=1), 0.9, 0.998)
    # Near the mean flow, even a modest reliability lives on the first filling.
    with pytest.warns(sh.StochhydroWarning, match="20 years are too short.* of 0.9:"):
        risk.storage_yield(seasonal(200, 20, seed=1), 1.2, 0.9)
    assert risk.storage_yield(seasonal(20, 500, seed=1), 0.9, 0.998)["estimate"].item() > 0


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda x: LAKE.deployable_yield(x, {0.5: 10}), "Choose from 0.6, 0.4, 0.0"),
        (lambda x: LAKE.deployable_yield(x, {0.6: 50, 0.4: 10}), "out of order"),
        (lambda x: LAKE.deployable_yield(x, {0.0: 0.01}), "above 1"),
        (lambda x: LAKE.deployable_yield(x, 500), "by its trigger"),
        (lambda x: LAKE.deployable_yield(x, {0.0: 5}, units="GL"), "unit of a flow"),
        (lambda x: LAKE.level_of_service(x, "5 GL"), "is a volume"),
        (lambda x: LAKE.level_of_service(x, 1, warm_up=3), "from 0 to 2"),
        (lambda x: LAKE.level_of_service(x[:, :11], 1), "shorter than a year"),
        (lambda x: LAKE.outlook(x, 1, years=4), "holds only 3"),
        (lambda x: LAKE.outlook(x, 1, years=1, within=2), "one of them"),
        (lambda x: LAKE.outlook(x[0], 1), "no members"),
    ],
)
def test_bad_questions(call, message):
    with pytest.raises(sh.StochhydroError, match=message):
        call(seasonal(2, 3, seed=1))
