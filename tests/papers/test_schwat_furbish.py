"""Reference values are those of Schwat and Furbish (2016), or worked out from their equations."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import stochhydro as sh
from stochhydro import hydrology as h

RAIN = [10, 0, 0, 5]


def test_the_papers_timescales():
    assert_allclose(h.rain_timescale([0.415, 0.65]), [2.41, 1.54], atol=0.005)
    assert h.rain_timescale(0.415, poisson=True) == pytest.approx(1.87, abs=0.005)
    assert h.timescale_ratio(4.47, 2.41) == pytest.approx(1.85, abs=0.005)
    physical = h.basin_tau_d(area=12.431942, porosity=0.425, conductivity=1)
    assert physical * 86400 == pytest.approx(330_223.46, abs=0.01)
    assert h.tau_d_factor(4.47, physical * 86400) == pytest.approx(1.3536e-5, abs=1e-9)
    assert h.time_to_threshold(1, 0.05, 4.47) == pytest.approx(13.391, abs=0.001)
    assert h.drying_ratio(1, 0.05, 4.47, 2.41) == pytest.approx(13.391 / 2.41, abs=0.001)
    assert h.time_to_threshold(0.01, 0.05, 4.47) == 0
    assert h.discharge(86.4, area=2) == pytest.approx(2)


@pytest.mark.parametrize(
    ("form", "expected"),
    [
        ("printed", [2.23714, 1.78869, 1.43014, 2.26202]),
        ("end", [2.00456, 1.60273, 1.28146, 2.02686]),
        ("mean", [1.03962, 1.79616, 1.43611, 1.66804]),
    ],
)
def test_four_days_of_rain(form, expected):
    assert_allclose(h.drain(RAIN, 4.47, form=form), expected, atol=1e-5)
    assert_allclose(h.drain([RAIN, RAIN], 4.47, form=form)[1], expected, atol=1e-5)


def test_only_the_printed_form_creates_water():
    pulse = np.append(1.0, np.zeros(300))
    assert h.drain(pulse, 4.47).sum() == pytest.approx(1)
    assert h.drain(pulse, 4.47, form="mean").sum() == pytest.approx(1)
    assert h.drain(pulse, 1.12, form="printed").sum() == pytest.approx(1.511995, abs=1e-6)
    assert_allclose(h.printed_gain([4.47, 1.12]), [1.116024, 1.511995], atol=1e-6)
    assert_allclose(h.drain([3, 3], 2, form="mean", initial=3), 3)


@pytest.mark.parametrize(
    ("tau_d", "tau_r", "expected"),
    [
        (4.47, 2.41, [4.1494, 9.283, 0.006513, 0.9553, 2.4902]),
        (1.12, 2.41, [4.1494, 37.048, 0.195109, 29.104, 2.4486]),
        (2.24, 2.41, [4.1494, 18.524, 0.058047, 8.587, 2.4690]),
        (1.12, 1.205, [8.2988, 74.096, 0.030819, 9.229, 1.2196]),
    ],
)
def test_the_gamma_law(tau_d, tau_r, expected):
    law = h.gamma_law(tau_d=tau_d, tau_r=tau_r, depth=10, threshold=0.5 / 2.41)
    assert_allclose(law[2:], expected, rtol=1e-4)


def test_falling_runs_stop_at_gaps_zeros_and_ties():
    flow = [8, 4, 2, 1, 0, 27, 9, 3, 1, np.nan, 0.5, 0.5, 0.4, 0.3]
    runs = h.falling_runs(flow)
    assert runs["start"].tolist() == [0, 5]
    assert_allclose(runs["slope"], -np.log([2, 3]))
    assert h.recession_tau_d(flow) == pytest.approx(2 / np.log(6))


def test_wetting_dry_days_keeps_the_wet_ones():
    rain = np.tile([0.0, 0, 0, 7, 2], 20)
    wetter = h.wet_dry_days(rain, 0.65, seed=1)
    assert h.wet_day_share(wetter) == 0.65
    assert_allclose(wetter[rain > 0], rain[rain > 0])
    assert set(wetter) == {0, 2, 7}
    assert h.minimum_share([0, 1, 2, 3], warm_up=1) == 0.5


def test_manokin_branch(shared_data):
    table = pd.read_csv(shared_data / "daily/manokin_branch.csv", index_col=0, parse_dates=True)
    flow, rain = table["flow"], table["precip"]
    assert h.rain_timescale(h.wet_day_share(rain)) == pytest.approx(3.387, abs=0.001)
    runs = h.falling_runs(flow)
    assert len(runs) == 1206
    assert_allclose(runs["tau_d"].agg(["median", "mean"]), [7.58, 10.15], atol=0.01)
    assert h.recession_tau_d(flow) == pytest.approx(6.43, abs=0.01)
    assert h.recession_tau_d(flow, least=7, skip=2) == pytest.approx(9.62, abs=0.01)
    for form, ratio in (("printed", 3.415), ("end", 3.060)):
        made = h.drain(rain, 4.47, form=form)[365:]
        assert made.mean() / flow[365:].mean() == pytest.approx(ratio, abs=0.001)
    for tau, depth, share in ((4.47, 1, 0.031), (1.12, 1, 0.286), (1.12, 2, 0.232)):
        assert (h.drain(depth * rain, tau)[365:] < 0.1607).mean() == pytest.approx(share, abs=0.001)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: h.drain([1, -2], 3), "rain is -2 at position 1"),
        (lambda: h.drain([1, np.nan], 3), "rain is nan"),
        (lambda: h.drain(RAIN, 0), "tau_d is 0"),
        (lambda: h.drain(RAIN, 3, form="print"), 'Did you mean "printed"'),
        (lambda: h.recession_tau_d([1, 2, 3, 4, 5]), "never falls"),
        (lambda: h.wet_day_share(sh.read("example")), "step of a month"),
        (lambda: h.wet_dry_days(RAIN, 0.2, seed=1), "at least 0.5"),
    ],
)
def test_bad_arguments(call, words):
    with pytest.raises(sh.StochhydroError, match=words):
        call()
