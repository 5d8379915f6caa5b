import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import stochhydro as sh
from stochhydro import risk


def table(**columns):
    frame = pd.DataFrame(columns, dtype=float)
    return frame.set_axis(pd.date_range("2001-01", periods=len(frame), freq="MS"))


# Below 2, the counts are 0 1 3 2 2 0 and then zeros, apart from 3 in the second year's last month.
FLOWS = table(
    a=[5, 1, 1, 1, 1, 2, *[9] * 17, 0],
    b=[5, 5, 1, 1, 5, 2, *[9] * 17, 0],
    c=[5, 5, 1, 5, 1, 2, *[9] * 17, 0],
)


@pytest.fixture(scope="module")
def normal():
    """Three standard normal sites with a correlation of 0.5, and no memory."""
    rng = np.random.default_rng(0)
    values = (rng.normal(size=(900, 120, 3)) + rng.normal(size=(900, 120, 1))) / np.sqrt(2)
    coords = {"time": pd.date_range("2001", periods=120, freq="MS"), "site": list("abc")}
    array = xr.DataArray(10 + values, coords, ("member", "time", "site"))
    return array.assign_coords(member=np.arange(900), draw=("member", np.arange(900) // 10))


def test_sites_are_counted_against_their_own_thresholds():
    assert risk.sites_in_drought(FLOWS, 2).tolist() == [0, 1, 3, 2, 2, *[0] * 18, 3]
    own = {"c": 6, "b": [9] + [0.5] * 11, "a": 1}
    assert risk.sites_in_drought(FLOWS, own).tolist()[:7] == [2, 1, 1, 1, 1, 1, 0]
    by_site = pd.Series({"c": 6, "b": 0.5, "a": 1.5})
    assert risk.sites_in_drought(FLOWS, by_site).tolist()[:7] == [1, 2, 2, 2, 2, 1, 0]
    # The medians of this record are 2, 2 and 6.
    record = table(c=[5, 6, 7], other=[0, 0, 0], b=[1, 2, 3], a=[1, 2, 3])
    assert risk.sites_in_drought(FLOWS, "Q50", record=record).tolist()[:6] == [1, 2, 3, 3, 2, 1]


@pytest.mark.parametrize(
    ("options", "shares"),
    [
        ({}, [1, 1, 1]),
        ({"per": "step"}, [5 / 24, 4 / 24, 2 / 24]),
        ({"per": "step", "min_duration": 2}, [4 / 24, 3 / 24, 0]),
        ({"min_duration": 3}, [0.5, 0.5, 0]),
        ({"per": "horizon", "min_duration": 4}, [1, 0, 0]),
    ],
)
def test_shares_match_a_count_by_hand(options, shares):
    assert risk.joint_drought_share(FLOWS, 2, **options).tolist() == pytest.approx(shares)
    assert risk.joint_drought_share(FLOWS, 2, 2, **options) == pytest.approx(shares[1])


def test_a_gap_leaves_out_its_year_and_voids_the_sum():
    holed = FLOWS.copy()
    holed.iloc[20, 1] = np.nan
    assert risk.joint_drought_share(holed, 2, 2, min_duration=3) == 1
    assert risk.joint_drought_share(FLOWS.iloc[:20], 2, 2, min_duration=3) == 1
    assert np.isnan(risk.total_flow(holed).iloc[20])
    assert risk.total_flow(holed, ["a", "c"]).iloc[20] == 18


def test_chances_match_normal_orthants_and_independence_the_binomial(normal):
    # With a correlation of 1/2, each number of sites below the median is equally likely.
    joint = risk.chance_joint_drought(normal, 10, per="step")
    np.testing.assert_allclose(joint.estimate, [3 / 4, 2 / 4, 1 / 4], atol=0.005)
    yearly = risk.chance_joint_drought(normal, 10, 3)
    assert yearly.estimate == pytest.approx(1 - 0.75**12, abs=0.006)
    apart = risk.independent_sites(normal)
    found = risk.chance_joint_drought(apart, 10, per="step").estimate
    np.testing.assert_allclose(found, stats.binom.sf([0, 1, 2], 3, 0.5), atol=0.005)
    np.testing.assert_array_equal(np.sort(apart, axis=0), np.sort(normal, axis=0))
    xr.testing.assert_identical(apart["draw"], normal["draw"])


def test_a_lazy_ensemble_stays_lazy(normal):
    def answers(flow):
        apart = risk.independent_sites(flow)
        return risk.joint_drought_share(apart, "Q80"), risk.joint_storage(flow, 19, ["a", "b"])

    for lazy, eager in zip(
        answers(normal[:60].chunk(member=25)), answers(normal[:60]), strict=True
    ):
        assert lazy.chunks
        xr.testing.assert_allclose(lazy.compute(), eager)


def test_storage_is_that_of_the_sum():
    # a + b is 10, 6, 2, 2, 6, 4: from March to June it lacks 3, 3, -1 and 1 of a demand of 5.
    assert risk.joint_storage(FLOWS[:20], 5, ["a", "b"]) == 3 * 31 + 3 * 30
    assert risk.joint_storage(FLOWS[:20], 5) == 2 * 31


def test_bad_input_gets_its_cause_and_fix(normal):
    depths = normal.assign_attrs(units="mm/d")
    for call, message in [
        (lambda: risk.chance_joint_drought(normal, 10, 4), "at_least is 4.*from 1 to 3"),
        (lambda: risk.chance_joint_drought(FLOWS, 2), "no members.*joint_drought_share"),
        (lambda: risk.chance_joint_drought(normal[:, :6], 10), "shorter than a year"),
        (lambda: risk.sites_in_drought(FLOWS["a"], 2), "no site dimension"),
        (lambda: risk.sites_in_drought(FLOWS, {"a": 1}), 'lacks the sites "b", "c"'),
        (lambda: risk.total_flow(normal, ["a", "d"]), 'lacks the sites "d"'),
        (lambda: risk.total_flow(normal, ["a", "a"]), "only once"),
        (lambda: risk.total_flow(depths), "depths, in mm/d"),
        (lambda: risk.independent_sites(normal[:2]), "too few"),
    ]:
        with pytest.raises(sh.StochhydroError, match=message):
            call()
    with pytest.warns(sh.StochhydroWarning, match='threshold is 0 at "b"'):
        risk.sites_in_drought(FLOWS.assign(b=0.0), "Q80")
