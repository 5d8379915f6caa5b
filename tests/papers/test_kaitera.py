"""Expected values are the paper's tables, exact cases, or an independent computation of them."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import stochhydro as sh
from stochhydro import hydrology as hy

TABLE = sh.examples.table("kaitera")
BASINS = {"area": TABLE["area_km2"], "lakes": TABLE["lake_pct"], "melt": TABLE["l5_mm"]}


def test_the_embedded_table_has_the_papers_sums_and_counts():
    assert_allclose(TABLE.sum(), [2183, 252, 7.7, 604, 5313, 2271, 73], atol=1e-9)
    assert (len(TABLE), TABLE["arable_pct"].count()) == (47, 28)
    with pytest.raises(sh.StochhydroError, match=r"not a flow record.*--model spring_flood"):
        sh.read("example:kaitera")


def test_the_peak_formulas_at_single_basins():
    first = {"area": 94, "lakes": 1, "melt": 26}
    assert hy.spring_peak_quotient(**first, small_basins=False) == pytest.approx(95.031, abs=1e-3)
    assert hy.spring_peak(**first, small_basins=False) == pytest.approx(95.708, abs=1e-3)
    assert hy.small_basin_term(**first) == pytest.approx(1.237, abs=1e-3)
    assert isinstance(hy.spring_peak(**first), float)
    peaks = pd.Series(hy.spring_peak(**BASINS), TABLE.index)
    assert_allclose(peaks[[1, 37, 41]], [96.945, 9.958, 203.184], atol=1e-3)
    assert hy.renqvist_peak(area=1000, lakes=5, daily_melt=20) == pytest.approx(94.420, abs=1e-3)
    with pytest.warns(sh.StochhydroWarning, match="misprinted"):
        assert hy.hallakorpi_peak(area=1000, lakes=5) == pytest.approx(18.706, abs=1e-3)


@pytest.mark.parametrize(
    ("formula", "small_basins", "error", "rms"),
    [
        (hy.spring_peak, True, 19.33, 0.237),
        (hy.spring_peak, False, 23.71, 0.282),
        (hy.spring_peak_quotient, True, 22.39, 0.281),
    ],
)
def test_the_formulas_errors_on_the_table(formula, small_basins, error, rms):
    ratio = formula(**BASINS, small_basins=small_basins) / TABLE["mhq_l_s_km2"]
    assert 100 * abs(ratio - 1).mean() == pytest.approx(error, abs=0.05)
    assert np.sqrt((np.log(ratio) ** 2).mean()) == pytest.approx(rms, abs=1e-3)


def test_the_peak_broadcasts():
    peaks = hy.spring_peak(area=[[94], [66]], lakes=[1, 28], melt=[26, 48])
    assert_allclose(np.diag(peaks), [96.945, 9.958], atol=1e-3)


def test_rescaling_gives_the_printed_groups():
    peaks, melts = [147, 134, 101, 113, 107, 38, 26, 14], [49, 42, 34, 59, 67, 36, 52, 49]
    printed = [155, 154, 128, 107, 94, 47, 27, 15]
    assert_allclose(hy.rescale_to_melt(peaks, melt=melts, to=54), printed, atol=0.5)
    standard = hy.rescale_to_basin(
        [164, 126, 108, 138],
        area=[39.7, 28.6, 75.4, 43.4],
        lakes=[0.9, 1.2, 0.8, 1.3],
        melt=[54, 48, 36, 32],
    )
    assert_allclose(standard, [147, 120, 127, 175], atol=4)
    assert_allclose(standard, [145.9, 121.2, 126.4, 171.6], atol=0.05)
    assert_allclose(100 * standard / standard[0], [100, 82, 86, 119], atol=2)


def test_group_means_weigh_by_years():
    # Basins 7, 8 and 34 are the paper's group 6: 12 years, 9.0% lakes, 158 km², a peak of 38.
    six = hy.group_means(TABLE.loc[[7, 8, 34]].assign(group=6, n=4), by="group", years="n")
    assert_allclose(six.loc[6, ["n", "lake_pct", "area_km2", "mhq_l_s_km2"]], [12, 9, 158, 38])
    table = pd.DataFrame({"g": "a", "n": [1, 3], "peak": [10, 30], "form": [0.2, None]})
    assert_allclose(hy.group_means(table, by="g", years="n").loc["a"], [25, 0.2, 4])


def test_the_date_of_the_peak():
    lags = hy.peak_lag(area=[100, 100, 1000], lakes=[0, 10, 10])
    assert_allclose(lags, [-0.217, 5.349, 11.257], atol=1e-3)
    residuals = hy.peak_lag(area=BASINS["area"], lakes=BASINS["lakes"]) - TABLE["peak_lag_days"]
    assert abs(residuals).mean() == pytest.approx(2.88, abs=0.005)
    assert hy.crest_travel(area=1000) == pytest.approx(2.974, abs=1e-3)
    assert hy.crest_travel(area=142, upstream_area=12) == pytest.approx(3 - 2)


@given(
    widths=st.lists(st.floats(0.1, 9), min_size=1, max_size=8),
    supply=st.lists(st.floats(0, 50), min_size=1, max_size=20),
    velocity=st.floats(0.5, 30),
)
def test_any_shape_keeps_the_volume_and_passes_a_lasting_supply(widths, supply, velocity):
    basin, area = {"widths": widths, "length": 12, "velocity": velocity}, 12 * np.mean(widths)
    assert hy.time_area_runoff(supply, **basin).sum() == pytest.approx(area * sum(supply), 1e-9)
    assert hy.time_area_runoff(np.full(30, 7), **basin).max() == pytest.approx(7 * area, 1e-9)


def test_the_band_at_the_gauge_arrives_first():
    assert_allclose(hy.time_area_runoff([1], widths=[3, 1], length=4, velocity=2), [6, 2])


@pytest.mark.parametrize(("travel", "share"), [(1, 0.5), (0.5, 0.75), (0.25, 0.875)])
def test_a_rectangle_flattens_a_triangular_supply(travel, share):
    supply = 1 - abs(np.linspace(-1, 1, 401)[:-1] + 1 / 400)
    flow = hy.time_area_runoff(supply, widths=2, length=5, velocity=5 / travel, step=1 / 400)
    assert flow.max() / 10 == pytest.approx(share, abs=1e-3)


def test_the_form_formula():
    assert hy.form_coefficient(area=30, length=10) == pytest.approx(0.3)
    peaks = hy.form_peak(100, form=[0.19, 0.24, 0.43, 0.53, 1])
    assert_allclose(peaks, [76, 79, 87, 90, 100], atol=0.5)
    # (1/64)^(1/6) * 6 / 27^(1/3) * 10 + 3
    peak = hy.form_peak(10, form=1 / 64, area=27, factor=6, area_root=3, constant=3)
    assert peak == pytest.approx(13)


def test_the_arable_waves():
    z = np.linspace(0, 1, 22)
    assert_allclose(hy.arable_peak(100 * z, offset=0.25), 1 + z, atol=1e-4)
    assert_allclose(hy.arable_peak(100 * z, offset=-0.25), np.maximum(1 - z, 2 * z), atol=1e-3)
    assert z[hy.arable_peak(100 * z).argmin()] == pytest.approx(1 / 7)
    assert_allclose(hy.arable_peak([100 / 7, 50]), [0.875, 1.2656], atol=1e-3)
    groups = hy.arable_peak([2, 15, 30, 43])
    assert_allclose(100 * groups / groups[0], [100, 89.3, 102.1, 119.2], atol=0.1)
    assert hy.arable_peak(np.arange(101), offset=-0.25, height=1).argmin() == 50


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: hy.spring_peak(area=9, lakes=70, melt=30), "70% is beyond.*melt \\+ 40 = 70"),
        (lambda: hy.spring_peak(area=9, lakes=[1, 80], melt=30), "lakes at position 1"),
        (lambda: hy.spring_peak(area=9, lakes=120, melt=99), "lakes is 120.*below 100"),
        (lambda: hy.spring_peak(area=0, lakes=1, melt=30), "area is 0"),
        (lambda: hy.spring_peak(area=9, lakes=1, melt=np.nan), "melt is nan"),
        (lambda: hy.spring_peak(area=[1, 2], lakes=[1, 2, 3], melt=9), r"area \(2,\), lakes \(3,"),
        (lambda: hy.spring_peak(area=9, lake=1, melt=30), 'Did you mean "lakes"'),
        (lambda: hy.form_coefficient(area=100, length=2), "length² is 25"),
        (lambda: hy.crest_travel(area=10, upstream_area=20), "upstream_area is -10"),
        (lambda: hy.time_area_runoff([1], widths=[0], length=1, velocity=1), "width above 0"),
        (lambda: hy.group_means(TABLE, by="basins", years="n"), 'no column "basins"'),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(sh.StochhydroError, match=message):
        call()
