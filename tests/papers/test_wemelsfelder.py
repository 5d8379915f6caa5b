"""Expected values are the paper's, or follow from its equations by hand."""

import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import stochhydro as sh
from stochhydro import hydrology

# The paper's Table 1 (model-transcribed), October 1961 to December 1962: A, G, G', V_next, D, P.
TABLE_1 = np.array([
    [1220, 1120, 1150, 4600, -1000, 220], [1560, 920, 1130, 4520, -80, 1480],
    [2900, 900, 1570, 6280, 1760, 4660], [2910, 1260, 1810, 7240, 960, 3870],
    [3780, 1450, 2110, 8440, 1200, 4980], [2290, 1690, 1890, 7560, -880, 1410],
    [3990, 1510, 2220, 8880, 1320, 5310], [2570, 1780, 2040, 8160, -720, 1850],
    [2130, 1630, 1800, 7200, -960, 1170], [1740, 1440, 1540, 6160, -1040, 700],
    [1470, 1230, 1310, 5240, -920, 550], [1210, 1050, 1100, 4400, -840, 370],
    [940, 880, 900, 3600, -800, 140], [840, 720, 760, 3040, -560, 280],
    [1330, 610, 850, 3400, 360, 1690],
])  # fmt: skip
# Its Table 4: G and V_next.
TABLE_4 = {
    "1920-01": (1420, 10000), "1937-04": (2000, 10240), "1948-01": (780, 7720),
    "1920-11": (970, 3880), "1947-10": (610, 2520), "1948-03": (1890, 7600),
    "1949-11": (480, 2280), "1949-12": (460, 3120),
}  # fmt: skip
# Its Table 2: kind, first year and length of the persistencies of a year or more.
TABLE_2 = (
    "L1902:15 L1904:13 L1908:15 H1910:17 H1912:12 H1914:19 H1916:25 L1920:19 H1922:17 H1924:17 "
    "H1927:14 L1928:22 H1930:18 L1933:27 H1936:20 L1938:16 H1939:39 L1942:27 L1946:15 L1948:26 "
    "L1953:17 H1956:13 L1958:22 H1961:12"
)


@pytest.fixture(scope="module")
def flow(shared_data):
    return sh.read(shared_data / "monthly" / "rhine_lobith.csv")["1901":"1962"]


@pytest.fixture(scope="module")
def rhine(flow):
    return hydrology.separate(flow, p=hydrology.rhine_p, r=0.8, initial=1200)


def month(table, name):
    return table.loc[f"{name}-01"]


def test_table_1_follows_from_its_own_flows():
    table = hydrology.separate(TABLE_1[:, 0], p=hydrology.rhine_p, r=0.8, initial=1120)
    np.testing.assert_allclose(
        table[["base_flow", "recharged_base_flow"]], TABLE_1[:, 1:3], atol=10
    )
    columns = ["storage", "replenishment", "net_precipitation"]
    np.testing.assert_allclose(table[columns], TABLE_1[:, 3:], atol=25)


def test_a_month_below_its_base_flow_is_flagged_and_not_clipped():
    # G = 10: R = 0.5 (4 - 10) = -3, G' = 7, V_next = 0.5 * 7 / 0.5, D = 7 - 20, P = 4 - 13.
    table = hydrology.separate([4, 20], p=0.5, r=0.5, initial=10)
    assert table.iloc[0].to_dict() == {
        "flow": 4, "p": 0.5, "base_flow": 10, "direct_runoff": -6, "recharge": -3,
        "recharged_base_flow": 7, "storage": 7, "replenishment": -13, "infiltration": -3,
        "net_precipitation": -9, "flagged": True,
    }  # fmt: skip
    assert (table["base_flow"][1], table["flagged"][1]) == (3.5, False)


def test_rhine_means_and_extremes(rhine):
    summary = hydrology.separation_summary(rhine)
    means = summary["mean"][["flow", "base_flow", "storage"]]
    np.testing.assert_allclose(means, [2180.33, 1205.71, 6025.04], atol=0.01)
    storage = summary.loc["storage"]
    assert [storage["minimum"], storage["maximum"]] == pytest.approx([2269.88, 10574.47], abs=0.01)
    assert [f"{storage[end]:%Y-%m}" for end in ("minimum_at", "maximum_at")] == [
        "1949-11",
        "1939-12",
    ]
    assert rhine["base_flow"].sum() / rhine["flow"].sum() == pytest.approx(0.5530, abs=1e-4)
    assert (rhine["p"] == 1 / 3).mean() == pytest.approx(0.8414, abs=1e-4)
    columns = ["base_flow", "recharged_base_flow", "storage", "net_precipitation"]
    expected = [1419.8, 2498.4, 9993.6, 10246.7]
    assert list(month(rhine, "1920-01")[columns]) == pytest.approx(expected, abs=0.1)


def test_rhine_tables_1_and_4(rhine):
    np.testing.assert_allclose(rhine["flow"]["1961-10":], TABLE_1[:, 0], atol=5)
    for name, (base, storage) in TABLE_4.items():
        assert month(rhine, name)["base_flow"] == pytest.approx(base, abs=10)
        assert month(rhine, name)["storage"] == pytest.approx(storage, abs=45)


def test_rhine_breaches_and_balance(flow, rhine):
    assert rhine["flagged"].sum() == 17
    assert rhine["flagged"].equals(rhine["net_precipitation"] < 0)
    assert month(rhine, "1940-01")["net_precipitation"] == pytest.approx(-1125.8, abs=0.1)
    assert (rhine["net_precipitation"] - flow).sum() == pytest.approx(-2598.03, abs=0.01)
    counts = [hydrology.breaches(flow, p=hydrology.rhine_p, r=r, initial=1200) for r in (0.69, 0.7)]
    assert counts == [0, 1]
    constant = hydrology.separate(flow, p=1 / 3, r=0.8, initial=1200)
    assert constant["storage"].mean() == pytest.approx(6233.49, abs=0.01)
    assert constant["flagged"].sum() == 26


@pytest.mark.parametrize("initial", [600, 1200, 1584])
def test_rhine_table_3(flow, initial):
    storage = hydrology.separate(flow, p=hydrology.rhine_p, r=0.8, initial=initial)["storage"]
    summary = sh.risk.persistency_summary(storage, 6000)
    assert summary[["number", "total", "longest"]].to_numpy().tolist() == [
        [24, 322, 42], [20, 310, 29], [44, 632, 42],
    ]  # fmt: skip
    assert sh.risk.persistency_share(storage, 6000) == 632 / 744


def test_rhine_table_2(rhine):
    periods = sh.risk.persistencies(rhine["storage"], 6000)
    listed = {(row.kind, f"{row.start:%Y-%m}", row.length) for row in periods.itertuples()}
    assert listed >= {
        ("high", "1939-01", 42), ("low", "1932-09", 29),
        ("low", "1920-08", 19), ("high", "1919-01", 8),
    }  # fmt: skip
    assert (periods["length"] >= 12).sum() == 23
    errors = []
    for entry in TABLE_2.split():
        # The paper's year labels are loose: take the period that starts nearest to mid-year.
        alike = periods[(periods["kind"].str[0] == entry[0].lower()) & (periods["length"] > 9)]
        nearest = (alike["start"] - pd.Timestamp(f"{entry[1:5]}-07-01")).abs().idxmin()
        errors.append(abs(alike["length"][nearest] - int(entry[6:])))
    assert [sum(error <= most for error in errors) for most in (0, 1, 4)] == [9, 16, 24]


def test_rhine_equation_17(rhine):
    assert hydrology.inherited_share(rhine, 5, r=0.8)["1919-09-01"] == pytest.approx(
        0.576, abs=1e-3
    )
    assert hydrology.inherited_share(rhine, 10, r=0.8)["1920-11-01"] == pytest.approx(
        0.278, abs=1e-3
    )


def test_closed_forms():
    assert hydrology.baseflow_share([1 / 3, 1 / 5.5], 0.8) == pytest.approx(
        [4 / 7, 8 / 19], abs=1e-12
    )
    volume = hydrology.storage_volume(6000)
    assert volume == pytest.approx(1.578e10, rel=1e-3)
    assert hydrology.water_sheet(volume, area=165_000) == pytest.approx(0.0956, rel=1e-3)
    assert hydrology.groundwater_thickness(0.1, storativity=0.2) == 0.5
    assert hydrology.months_of_supply(6000, [2200, 680 - 440]) == pytest.approx(
        [2.727, 25], abs=1e-3
    )
    assert hydrology.rainless_flow(1000, [0, 2], r=0.8) == pytest.approx([1000, 640])
    assert list(1 / hydrology.rhine_p([3000, 3001, 7350, 20_000])) == [3, 3.5, 5.5, 6]
    assert hydrology.falling_ratios([100, 50, 40, 30, 60, 30]).to_dict() == {2: 0.8, 3: 0.75}


def test_equilibrium_is_where_a_constant_flow_stays():
    steady = hydrology.equilibrium(700, p=1 / 3, r=0.8)
    assert (steady["base_flow"], steady["storage"]) == pytest.approx((400, 2000))
    last = hydrology.separate(np.full(100, 700), p=1 / 3, r=0.8, initial=0).iloc[-1]
    assert last[list(steady)].to_dict() == pytest.approx(steady, abs=1e-9)


def test_other_steps():
    assert hydrology.change_step(1 / 3, 0.8, 0.5) == pytest.approx((0.1574, 0.8**0.5), abs=1e-4)
    assert hydrology.change_step(1 / 3, 0.8, 2) == pytest.approx((0.75, 0.64))
    by_paper = hydrology.change_step(1 / 3, 0.8, 2, rule="paper")
    assert hydrology.baseflow_share(*by_paper) == pytest.approx(0.542, abs=1e-3)
    with pytest.raises(sh.StochhydroError, match=r"makes p 1\.27.*shorter step"):
        hydrology.change_step(1 / 3, 0.8, 3)


@given(st.lists(st.floats(0, 1e4), min_size=1, max_size=40), st.floats(0, 1), st.floats(0, 0.95))
def test_route_undoes_separate(flows, p, r):
    table = hydrology.separate(flows, p=p, r=r, initial=50)
    routed = hydrology.route(table["net_precipitation"], p=p, r=r, initial=50)
    np.testing.assert_allclose(routed, flows, atol=1e-6)


def test_p_and_r_may_be_functions_that_take_only_one_flow():
    table = hydrology.separate(
        [10, 30], p=lambda a: 1 / math.ceil(a / 10), r=[0.5, 0.75], initial=0
    )
    # G' is 10, then 5 + 25 / 3.
    assert list(table["storage"]) == pytest.approx([10, 40])


def test_an_absent_month_is_a_gap_after_which_the_separation_resumes():
    dates = pd.to_datetime(["2000-01-01", "2000-02-01", "2000-04-01", "2000-05-01"])
    with pytest.warns(sh.StochhydroWarning, match="gap at 2000-03-01"):
        table = hydrology.separate(pd.Series([4.0, 5, 6, 7], dates), p=0.5, r=0.5, initial=1)
    assert table["storage"].isna().tolist() == [False, False, True, False, False]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"p": 1.2, "r": 0.5}, r"p is 1\.2.*at most 1"),
        ({"p": 0.2, "r": 1}, "r is 1.*below 1"),
        ({"p": [0.1, 0.2, 0.3], "r": 0.5}, "3 values for 2 steps"),
        ({"p": 0.2, "r": 0.5, "initial": -1}, "initial is -1"),
        ({"p": 0.2, "r": 0.5, "inital": 1}, 'Did you mean "initial"'),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(sh.StochhydroError, match=message):
        hydrology.separate([1, 2], **options)
