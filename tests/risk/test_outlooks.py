import numpy as np
import pandas as pd
import pytest
import xarray as xr
from risk.series import ensemble, record

import stochhydro as sh
from stochhydro import risk

AHEAD = ensemble([[6, 1, 1], [1, 9, 9], [1, 1, 6], [1, 1, 1]], start="2001-01-04")


@pytest.mark.parametrize(
    ("past", "options", "expected"),
    [
        ([9, 9, 1], {}, [1, 2, 3]),
        ([9, 9, 1], {"end_threshold": 7}, [0, 1, 1]),
        ([9, 1, 6], {"end_threshold": 7}, [0, 1, 1]),
        ([9, 9, 1], {"pooling": 1}, [0, 0, 1]),
        ([9, 1, 9], {"pooling": 1}, [1, 1, 2]),
    ],
)
def test_the_chance_that_a_drought_ends(past, options, expected):
    chance = risk.chance_drought_ends(AHEAD, 5, record(past), **options)
    assert list(chance.estimate * 4) == expected
    within = risk.chance_drought_ends(AHEAD, 5, record(past), within=2, **options)
    assert within.estimate == expected[1] / 4


def test_a_quantile_is_the_historys():
    assert risk.chance_drought_ends(AHEAD, "Q50", record([9, 7, 1]), within=3).estimate == 1 / 4


@pytest.mark.parametrize(("past", "pooling"), [([9, 1, 9], 0), ([9, 1, np.nan], 1)])
def test_with_no_drought_under_way_the_chance_is_nan(past, pooling):
    with pytest.warns(sh.StochhydroWarning, match="No drought is under way"):
        chance = risk.chance_drought_ends(AHEAD, 5, record(past), within=2, pooling=pooling)
    assert np.isnan(chance.estimate) and "No drought" in chance.note


def test_each_site_has_its_own_drought():
    sites = pd.Index(["dry", "wet"], name="site")
    past = xr.concat([ensemble([x])[0] for x in ([9, 9, 1], [9, 1, 9])], sites)
    with pytest.warns(sh.StochhydroWarning, match="No drought is under way"):
        chance = risk.chance_drought_ends(xr.concat([AHEAD] * 2, sites), 5, past, within=3)
    np.testing.assert_array_equal(chance.estimate, [0.75, np.nan])


def test_the_chance_that_a_reservoir_falls_below_a_mark():
    # From 6, with a demand of 3: (9, 7, 5), (4, 10, 10), (4, 2, 5) and (4, 2, 0).
    def chances(mark):
        return list(risk.chance_storage_below(AHEAD, 3, 10, initial=6, mark=mark).estimate * 4)

    assert [chances(mark) for mark in (0, 4, 5.5)] == [[0, 0, 1], [0, 2, 2], [3, 3, 4]]
    assert risk.chance_storage_below(AHEAD, 3, 10, initial=6, mark=4, within=2).estimate == 0.5


def test_bad_input():
    with pytest.raises(sh.StochhydroError, match=r"history ends in 2001-01-02.*fit\.record"):
        risk.chance_drought_ends(AHEAD, 5, record([9, 1]))
    with pytest.raises(sh.StochhydroError, match="within is 4, but the forecast has 3 steps"):
        risk.chance_drought_ends(AHEAD, 5, record([9, 9, 1]), within=4)
    with pytest.raises(sh.StochhydroError, match="mark is above the capacity"):
        risk.chance_storage_below(AHEAD, 3, 10, initial=6, mark=11)
    with pytest.raises(sh.StochhydroError, match="no members"):
        risk.chance_storage_below(record([1, 2]), 3, 10, initial=6)
