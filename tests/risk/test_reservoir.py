"""The rules of `Reservoir`, one at a time by hand, and its water balance."""

import copy
import dataclasses

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from risk.series import random_ensemble, record

import stochhydro as sh
from stochhydro import risk
from stochhydro.risk import Reservoir

TANK = {"area": "1 km2", "area_exponent": 0}  # from which each mm is a megalitre
STAGES = {0.6: 0.1, 0.4: 0.5}


def megalitres(values, step="day", start="2001-01-01"):
    flow = record(values, step, start)
    flow.attrs["units"] = "ML/d"
    return flow


def run(lake, flow, demand, **options):
    """Columns as lists. Most cases here are too short for the river to keep up, which warns."""
    flow = flow if isinstance(flow, pd.Series) else megalitres(flow)
    table = lake.simulate(flow, demand, **{"initial": lake.capacity} | options)
    return {name: pytest.approx(list(column), abs=1e-9) for name, column in table.items()}


def test_dead_storage_is_not_released():
    found = run(Reservoir(10, dead_storage=3), [0, 0, 1, 6], 4)
    assert found["storage"] == [6, 3, 3, 5]
    assert (found["release"], found["shortfall"]) == ([4, 3, 1, 4], [0, 1, 3, 0])


def test_evaporation_goes_on_below_dead_storage_which_refills_before_any_release():
    # 730 mm a year take 2 ML a day.
    lake = Reservoir(9, dead_storage=5, evaporation=730, **TANK)
    found = run(lake, [0, 0, 0, 0, 0, 4, 6], 3)
    assert found["storage"] == [5, 3, 1, 0, 0, 2, 5]
    assert found["evaporation"] == [2, 2, 2, 1, 0, 2, 2]
    assert found["release"] == [2, 0, 0, 0, 0, 0, 1]


@pytest.mark.parametrize("share", [1, 0.73519, 0.125, 0.0402, 0.001, 0])
def test_the_area_follows_a_power_law(share):
    lake = Reservoir("8 GL", area="400 ha", evaporation="365 mm")
    table = lake.simulate(megalitres([10, 10]), 0, initial=f"{8 * share} GL")
    assert table["evaporation"].iloc[0] == pytest.approx(4 * share ** (2 / 3), rel=1e-10)


@pytest.mark.parametrize(("storage", "area"), [(0, 0), (50, 1), (100, 2), (400, 3.5), (900, 5.5)])
def test_the_area_follows_a_table(storage, area):
    table = {"1 GL": "575 ha", "100 ML": 2, 700: "5 km2"}
    lake = Reservoir(900, area=table, evaporation=365)
    assert run(lake, [10, 10], 0, initial=storage)["evaporation"].expected[0] == pytest.approx(area)


def test_depths_are_spread_over_true_months_and_years_and_rain_adds():
    lake = Reservoir(1000, evaporation=[62, -29] + [0] * 10, **TANK)
    assert run(lake, megalitres([0, 0], "month", "2004-01-01"), 0)["storage"] == [938, 967]
    assert run(lake, megalitres([0, 0], "day", "2004-01-31"), 0)["evaporation"] == [2, -1]
    assert run(lake, megalitres([0, 0], "year"), 0)["storage"] == [967, 934]
    yearly = Reservoir(1000, evaporation=366, **TANK)
    assert run(yearly, megalitres([0, 0], "month", "2004-01-01"), 0)["storage"] == [969, 940]
    assert run(yearly, megalitres([0, 0], "year", "2003-10-01"), 0)["storage"] == [634, 268]


def test_the_environmental_flow_is_released_first():
    found = run(Reservoir(8, environmental_flow="2 ML/d"), [0, 0, 1, 20], 3)
    assert found["environmental_release"] == [2, 2, 1, 2]
    assert (found["release"], found["spill"]) == ([3, 1, 0, 3], [0, 0, 0, 7])
    seasonal = Reservoir(900, environmental_flow=[1, 2] + [0] * 10)
    assert run(seasonal, megalitres([0, 0], "month"), 0)["storage"] == [869, 813]


def test_triggers_are_shares_of_the_whole_capacity_at_a_steps_start():
    # The steps start at 100, 80, 60, 40, 22 and 20; a storage on a trigger is not below it.
    found = run(Reservoir(100, dead_storage=20, restrictions=STAGES), [0] * 6, 20)
    assert found["restriction"] == [0, 0, 0, 2, 10, 10]
    assert found["release"] == [20, 20, 20, 18, 2, 0]
    assert found["shortfall"] == [0, 0, 0, 0, 8, 10]


def test_a_restriction_lifts_at_a_higher_level_than_it_starts():
    # Restricted, the storage gains 2 a day; unrestricted, it loses 3.
    lake = Reservoir(100, restrictions={0.6: 0.5})
    found = run(lake, [7] * 7, 10, initial=59)
    assert found["storage"] == [61, 63, 65, 62, 59, 61, 63]
    assert found["restriction"] == [5, 5, 5, 0, 0, 5, 5]
    flickering = dataclasses.replace(lake, lift_margin=0)
    assert run(flickering, [7] * 5, 10, initial=59)["restriction"] == [5, 0, 5, 0, 5]
    nearly_full = Reservoir(100, restrictions={0.99: 0.5})
    assert run(nearly_full, [7] * 3, 10, initial=97)["restriction"] == [5, 5, 0]


def test_stages_lift_one_by_one_or_together():
    lake = Reservoir(100, restrictions=STAGES)
    assert run(lake, [19, 6, 29, 0], 10, initial=30)["restriction"] == [5, 5, 1, 0]
    assert run(lake, [60, 0], 10, initial=30)["restriction"] == [5, 0]


def test_triggers_vary_by_month():
    lake = Reservoir(1000, restrictions={(0.3, 0.7, 0.0, *[0.3] * 9): 0.5})
    found = run(lake, megalitres([2] * 3, "month"), 2, initial=500)
    assert found["restriction"] == [0, 1, 0]


def test_answers_are_in_the_units_that_were_given():
    lake = Reservoir("1 GL", dead_storage="0.1 hm3")
    table = lake.simulate(record([1, 1]), "586.4 ML/d", initial="1000 ML")
    assert list(table["storage"]) == pytest.approx([0.5, 0.1])
    assert list(table["shortfall"]) == pytest.approx([0, 100])
    assert table.attrs["units"] == dict.fromkeys(table, "ML/d") | {"storage": "GL"}


@pytest.mark.parametrize("step", ["day", "month", "year"])
def test_with_no_options_it_equals_the_plain_functions(step):
    flow = random_ensemble(1, 6, 120, step)
    flow[0, 50], flow[1, 60] = np.nan, -5
    capacity = {"day": 2, "month": 40, "year": 500}[step]
    with pytest.warns(sh.StochhydroWarning, match="A gap"):
        plain = risk.simulate_reservoir(flow, 0.8, capacity)
        found = Reservoir(capacity).simulate(flow, 0.8)
    assert plain["shortfall"].max() > 0
    xr.testing.assert_identical(found[list(plain)], plain)


@pytest.mark.filterwarnings("ignore::stochhydro.StochhydroWarning")
@given(
    inflow=st.lists(st.just(0.0) | st.floats(0, 9), min_size=2, max_size=60),
    step=st.sampled_from(["day", "month", "year"]),
    capacity=st.floats(1, 2000),
    dead=st.floats(0, 0.9),
    start=st.floats(0, 1),
    demand=st.floats(0, 6),
    owed=st.floats(0, 2),
    depths=st.lists(st.floats(-50, 200), min_size=12, max_size=12),
    exponent=st.sampled_from([0, 2 / 3, 1]),
)
def test_the_water_balance_closes(
    inflow, step, capacity, dead, start, demand, owed, depths, exponent
):
    options = {"area": 1, "area_exponent": exponent, "evaporation": depths, "restrictions": STAGES}
    lake = Reservoir(capacity, dead_storage=dead * capacity, environmental_flow=owed, **options)
    flow = megalitres([*inflow, 0], step)
    days = np.diff(flow.index.to_numpy()) / np.timedelta64(1, "D")
    found = lake.simulate(flow[:-1], demand, initial=start * capacity)
    out = found[["release", "spill", "evaporation", "environmental_release"]].sum(axis=1)
    change = np.diff(found["storage"], prepend=start * capacity)
    np.testing.assert_allclose((inflow - out) * days, change, atol=2e-9 * capacity)
    np.testing.assert_allclose(found[["release", "restriction", "shortfall"]].sum(axis=1), demand)
    assert (found.drop(columns="evaporation") >= 0).all(axis=None)
    assert (found["storage"] <= capacity).all()
    assert found["environmental_release"][found["release"] > 0].eq(owed).all()
    assert found["storage"][found["spill"] > 0].eq(capacity).all()


def test_chunks_and_further_dimensions_change_nothing():
    lake = Reservoir("9 GL", area=2, evaporation=900, environmental_flow=0.1, restrictions=STAGES)
    flow = random_ensemble(2, 6, 60)
    both = xr.concat([1.2 * flow, flow], pd.Index(["wet", "now"], name="scenario"))
    lazy = lake.simulate(both.assign_attrs(flow.attrs).chunk(member=4), "70 ML/d")
    assert lazy["storage"].chunks and lazy["storage"].dims == both.dims
    alone = lake.simulate(flow, "70 ML/d")
    xr.testing.assert_identical(lazy.sel(scenario="now", drop=True).compute(), alone)
    assert alone["restriction"].max() > 0


def test_a_higher_dam_keeps_the_valley():
    lake = Reservoir("1 GL", area="2 km2", evaporation=365, dead_storage="0.1 GL")
    higher = lake.with_capacity("8000 ML")
    assert (higher.area, higher.dead_storage) == (pytest.approx(8), "0.1 GL")
    with pytest.raises(sh.StochhydroError, match="Give both with a unit"):
        lake.with_capacity(8000)


def test_it_is_immutable():
    stages, depths = dict(STAGES), [100] * 12
    lake = Reservoir(100, restrictions=stages, evaporation=depths, area={100: 1})
    stages[0.2], depths[0] = 0.9, 0
    assert (lake.restrictions, lake.evaporation) == (STAGES, (100,) * 12)
    with pytest.raises(dataclasses.FrozenInstanceError):
        lake.capacity = 5
    with pytest.raises(TypeError):
        lake.restrictions[0.2] = 0.9
    assert len({lake, copy.deepcopy(lake)}) == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"capacity": "600 ML/d"}, "is a flow. Give a volume"),
        ({"capacity": "-6 GL"}, "at least 0"),
        ({"capacity": "6 lakes"}, '"lakes" is unknown'),
        ({"environmental_flow": "80 ML"}, "is a volume. Give a flow"),
        ({"dead_storage": "7000 ML"}, "not below the capacity of 6 GL"),
        ({"evaporation": 900}, "Give area="),
        ({"evaporation": [90] * 11, "area": 1}, "has 11 values"),
        ({"evaporation": "4 mm/d", "area": 1}, "a whole year"),
        ({"area": "35 km"}, "no area"),
        ({"area": {"5 GL": 1}}, "ends at 5 GL.*Add a row"),
        ({"area": {"3 GL": 2, "6 GL": 1}}, "shrinks"),
        ({"restrictions": {0.6: 0.2, 0.4: 0.05}}, "out of order.*whole saving"),
        ({"restrictions": {(0.3, *[0.6] * 11): 0.1, 0.4: 0.2}}, "out of order in month 1"),
        ({"restrictions": {60: 5}}, "0.4 for 40%"),
        ({"restrictions": {0: 0.5}}, "never starts"),
        ({"restrictions": {(0.5, 0.6): 0.1}}, "twelve"),
        ({"restrictions": [0.6]}, "Give each trigger"),
        ({"lift_margin": 5}, "below 1"),
        ({"evaporaton": 5}, 'Did you mean "evaporation"'),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(sh.StochhydroError, match=message):
        Reservoir(**{"capacity": "6 GL"} | options)


def test_what_only_the_record_can_show_to_be_wrong():
    flow = record([10, 10])
    with pytest.raises(sh.StochhydroError, match="not below the capacity"):
        Reservoir("6 GL", dead_storage=100).simulate(flow, 1)
    with pytest.raises(sh.StochhydroError, match="initial is 7 GL, above the capacity"):
        Reservoir("6 GL").simulate(flow, 1, initial="7 GL")
    with pytest.warns(sh.StochhydroWarning, match="of 6 holds only 0.6 of a day's.*m3/s x days"):
        Reservoir(6).simulate(flow, 1)
    with pytest.warns(sh.StochhydroWarning, match="of 600 km3 holds 1,901 years"):
        Reservoir("600 km3").simulate(flow, 1)
    flow.attrs.clear()
    for lake in (Reservoir("6 GL"), Reservoir(60, area=1, evaporation=900)):
        with pytest.raises(sh.StochhydroError, match=r"states no unit.*units="):
            lake.simulate(flow, 1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"area": 3500, "evaporation": 900}, "is 0.017 m deep.*a bare area is in km²"),
        ({"area": "5 ha", "evaporation": 900}, r"is 1.2e\+03 m deep"),
        ({"area": 5, "evaporation": 1.4}, "comes to 1.4 mm a year"),
        ({"area": 5, "evaporation": [0.1] * 12}, "comes to 1.2 mm a year"),
        ({"dead_storage": "30 GL", "restrictions": STAGES}, "0.4 lies within the dead.*50%"),
    ],
)
def test_likely_slips_warn(options, message):
    with pytest.warns(sh.StochhydroWarning, match=message):
        Reservoir("60 GL", **options)


def test_todays_volume_may_be_a_share_of_the_capacity():
    flow = megalitres([10, 10])
    assert run(Reservoir("200 ML"), flow, 20, initial="55%")["storage"] == [100, 90]
    assert risk.simulate_reservoir(flow, 20, 200, initial="50 %")["storage"].iloc[0] == 90
    with pytest.raises(sh.StochhydroError, match="110%, above the capacity"):
        Reservoir(200).simulate(flow, 20, initial="110%")


def test_a_million_gallons_is_twenty_days_of_50_000():
    flow = megalitres([0] * 20 + [99])
    assert risk.firm_yield(flow, "1 MG") == pytest.approx(0.05 * 3.785411784)


def test_rules_that_these_flows_cannot_follow():
    by_month = Reservoir(4000, restrictions={(0.3,) * 6 + (0.6,) * 6: 0.1})
    with pytest.raises(sh.StochhydroError, match="varies by month, but the flows are annual"):
        by_month.simulate(record([10, 10], "year"), 1)
    with pytest.raises(sh.StochhydroError, match=r"needs the record.*flow_threshold"):
        Reservoir(4000, environmental_flow="Q95")
