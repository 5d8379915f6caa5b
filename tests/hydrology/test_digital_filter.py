import numpy as np
import pandas as pd
import pytest
import xarray as xr

import stochhydro as sh
from stochhydro.hydrology import lyne_hollick

# The Bass River at Loch, the worked example of Ladson, Brown, Neal and Nathan (2013).
BASS = np.fromstring(
    "5 7 108 117 57 36 26 95 1169 308 144 89 62 48 40 35 73 82 342 393 310 275 260 245 256 141 119 "
    "934 382 158 96 122 103 83 67 148 366 161 119 82 330 294 261 266 153 247 703 498 286 163 124 "
    "85 94 81 62 47 37 30 26 24 24 22 21 20 19 18 18",
    sep=" ",
)


def test_the_base_flow_index_of_ladsons_own_program():
    assert lyne_hollick(BASS, alpha=0.98).sum() / BASS.sum() == pytest.approx(0.1965759, abs=1e-7)


def test_two_passes_by_hand():
    # Quick flow q = 0.5 q + 0.75 (change), from the first flow: 4, 5, -2, -1. A negative one is 0.
    flow = [4, 8, 2, 2]
    assert list(lyne_hollick(flow, 0.5, 1, reflect=0)) == [0, 3, 2, 2]
    # Backwards over 2, 2, 3, 0, it is 2, 1, 1.25, -1.625.
    assert list(lyne_hollick(flow, 0.5, 2, reflect=0)) == [0, 1.75, 1, 0]


def test_each_stretch_is_filtered_alone_and_a_short_one_is_left_out():
    dates = pd.date_range("2000", periods=73)
    flow = pd.Series([*BASS, 0, *BASS[:5]], dates).drop(dates[67])
    with pytest.warns(sh.StochhydroWarning, match="NaN for 5 values"):
        base = lyne_hollick(flow)
    assert list(base.index) == list(dates)
    np.testing.assert_array_equal(base, [*lyne_hollick(BASS), *[np.nan] * 6])


def test_an_ensemble_keeps_its_labels():
    flow = xr.DataArray(np.outer(BASS, [1, 2]), dims=("time", "member"), attrs={"units": "ML/d"})
    for base in (lyne_hollick(flow), lyne_hollick(flow.chunk(member=1))):
        assert (base.dims, base.attrs) == (flow.dims, flow.attrs)
        np.testing.assert_allclose(base, np.outer(lyne_hollick(BASS), [1, 2]))


@pytest.mark.parametrize(
    ("flow", "options", "message"),
    [
        (BASS, {"alpha": 1}, "alpha is 1.*below 1"),
        (BASS, {"passes": 0}, "passes is 0"),
        (BASS[:30], {}, "smaller reflect="),
        ([*BASS, -9999], {}, "-9999 at position 67"),
        (pd.DataFrame({"flow": BASS}), {}, "Give one column"),
    ],
)
def test_bad_arguments(flow, options, message):
    with pytest.raises(sh.StochhydroError, match=message):
        lyne_hollick(flow, **options)
