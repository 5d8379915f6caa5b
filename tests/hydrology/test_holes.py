"""No step follows a hole in the index as if it were the next."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import stochhydro as sh

YEARS = [1900, 1901, 1902, 1950, 1951, 1952]
FLOW = [4.0, 8, 5, 9, 3, 6]
DATES = pd.to_datetime([f"{year}-01-01" for year in YEARS])
HOLED = {
    "years": pd.Series(FLOW, YEARS),
    "latest first": pd.Series(FLOW, YEARS)[::-1],
    "years as floats": pd.Series(FLOW, np.array(YEARS, float)),
    "periods": pd.Series(FLOW, DATES.to_period("Y")),
    "timestamps": pd.Series(FLOW, DATES),
    "dates": pd.Series(FLOW, DATES.date),
    "DataArray": xr.DataArray(FLOW, {"time": DATES}),
}


@pytest.mark.parametrize("name", HOLED)
def test_the_correlogram_names_the_hole(name):
    with pytest.raises(sh.StochhydroError, match="gap at 1903"):
        sh.hydrology.sample_correlogram(HOLED[name], 1)


@pytest.mark.parametrize("index", [range(1900, 1906), range(0, 72, 12), list("abcdef")])
def test_even_steps_and_other_labels_are_no_hole(index):
    found = sh.hydrology.sample_correlogram(pd.Series(FLOW, index), 1, method="pearson")
    assert found[1] == pytest.approx(np.corrcoef(FLOW[:-1], FLOW[1:])[0, 1])


@pytest.mark.parametrize("name", HOLED)
def test_separation_resumes_from_the_equilibrium(name):
    with pytest.warns(sh.StochhydroWarning, match="gap at 1903.*starts anew"):
        table = sh.hydrology.separate(HOLED[name], p=0.5, r=0.5, initial=2)
    # The equilibrium is a third of the flow, and the next G is (G + A) / 4.
    assert list(table["base_flow"].iloc[[0, 1, 2, -3, -2, -1]]) == [2, 1.5, 2.375, 3, 3, 1.5]
    assert table["storage"].isna().sum() == 47


def test_separation_may_begin_with_a_gap():
    with pytest.warns(sh.StochhydroWarning, match="gap at position 0"):
        table = sh.hydrology.separate([np.nan, 9, 3], p=lambda flow: 0.5, r=0.5)
    np.testing.assert_array_equal(table["base_flow"], [np.nan, 3, 3])
