"""Expected values are exact solutions, hand calculations, or an independent computation."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import stochhydro as sh
from stochhydro import hydrology as hy

DAY = 86_400
AQUIFER = hy.Aquifer(conductivity=1e-3, porosity=0.1, length=200, width=2000)
RATED = hy.Stream(width=5, rating=5)


def test_the_recession_of_september_1965_at_tsurugi():
    event = {"start": 12.1, "k": 820e-5}
    assert hy.recession_rate(**event) == pytest.approx(0.02852, abs=5e-6)
    assert_allclose(hy.recession_flow([0, 30], **event), [12.1, 3.5137], atol=5e-5)
    assert_allclose(hy.recession_time([3.5137, 12.1, 20], **event), [30, 0, 0], atol=1e-3)
    constants = 1e5 * sh.examples.table("nagara")[["upstream_k", "downstream_k"]]
    assert_allclose(constants.agg(["mean", "std"]), [[804.3, 357.8], [47.5, 17.9]], atol=0.1)


@pytest.mark.parametrize(
    ("ratio", "exact", "rate", "flow"),
    [
        (0, True, 1.115523, 0.862370),
        (0.5, True, 0.808237, 0.686638),
        (0.75, True, 0.455377, 0.418939),
        (0.9, True, 0.193151, 0.186805),
        (0.5, False, 1, 0.5),
        (0.75, False, 0.5, 0.375),
        (0.9, False, 0.2, 0.18),
    ],
)
def test_the_rate_and_the_outflow(ratio, exact, rate, flow):
    found = hy.aquifer_recession(AQUIFER, divide=4, bank=4 * ratio, exact=exact)
    assert found.rate / DAY * 200**2 / (0.01 * 4) == pytest.approx(rate, abs=1e-5)
    assert found.flow / 2000 * 200 / (1e-3 * 4**2) == pytest.approx(flow, abs=1e-5)
    ends = hy.water_table(AQUIFER, [0, 200], 1 / found.rate, divide=4, bank=4 * ratio, exact=exact)
    assert_allclose(ends, [2, 2 * ratio], atol=1e-9)


def test_boussinesqs_profile_storage_and_constant():
    start = {"divide": 1, "bank": 0, "exact": True}
    profile = hy.water_table(AQUIFER, [50, 100, 150], **start)
    assert_allclose(profile, [0.964721, 0.853071, 0.637954], atol=1e-5)
    storage = hy.water_table(AQUIFER, np.arange(0.005, 200, 0.01), **start).mean()
    assert storage == pytest.approx(0.773064, abs=1e-5)
    expected = DAY * 1.201245 * np.sqrt(1e-3 / (2000 * 200**3)) / 0.1
    assert hy.aquifer_recession(AQUIFER, **start).k == pytest.approx(expected, rel=1e-5)


def test_the_papers_constant_and_water_table():
    k = hy.aquifer_recession(AQUIFER, divide=3, bank=1).k / DAY
    assert k**2 == pytest.approx(2 * 0.01 * (3 - 1) / (0.1 * 2000 * 200**3))
    assert hy.water_table(AQUIFER, 100, divide=3, bank=1) == 2.5
    assert hy.steady_water_table(AQUIFER, 0, recharge=1e-6, bank=3) == pytest.approx(7)


def test_one_zone_at_m_2_returns_three_fifths_of_its_rate():
    own = hy.aquifer_recession(AQUIFER, divide=2, bank=1).rate
    assert hy.zones_rate([AQUIFER], divide=2, bank=1) == pytest.approx(0.6 * own)


def test_the_common_rate_of_two_zones_by_hand():
    # Ag = 0.03 + 0.08, Γg = 1e5 + 1e5, As = -5 (27 - 1) / 3000, Γs = 1e4 * 0.07/3 + 5e3 * 0.19/3.
    rate = hy.zones_rate(
        [AQUIFER, replace(AQUIFER, width=1000)],
        divide=[2, 3],
        bank=1,
        stream=RATED,
        stages=[0.1, 0.2, 0.3],
        inflow_rate=0.05,
    )
    assert rate == pytest.approx((DAY * (0.11 - 0.13 / 3) - 550 * 0.05) / 2e5)


def test_the_repaired_weight_makes_equation_54_agree_with_equation_45():
    # p Q^(3/2) K must be Ag = 0.03.
    own = hy.aquifer_recession(AQUIFER, divide=2, bank=1)
    weight = hy.zone_weight(AQUIFER, divide=2, bank=1)
    assert weight * own.flow**1.5 * own.k / DAY == pytest.approx(0.03)


def test_the_constant_of_several_zones():
    assert hy.zones_constant(0.02, shares=np.full(16, 1 / 16)) == pytest.approx(0.02 / 4)
    stream = {"stream": hy.Stream(width=5, rating=4), "stream_length": 800, "inflow_k": 0.01}
    found = hy.zones_constant([0.02], shares=[0.64], weights=[1e7], **stream)
    assert found == pytest.approx((1e7 * 0.512 * 0.02 - DAY * 0.784 / 6 - 2.16) / 6.4e6)
    lower = hy.downstream_constant(upstream_k=0.01, upstream_share=0.36, k_1=0.02, w=0.5)
    assert lower == pytest.approx((0.512 * 0.02 - 0.5 * 0.216 * 0.01) / 0.64)


def test_independent_zones_at_the_start_and_in_the_tail():
    k, flows = np.array([0.01, 0.05]), np.array([3.0, 1.0])
    days = np.array([0, 1e-5, 1e7, 2e7])
    straight = hy.recession_flow(days[:, None], start=flows, k=k).sum(axis=1) ** -0.5
    slopes = (np.diff(straight) / np.diff(days))[[0, 2]]
    assert_allclose(hy.independent_constants(k, shares=flows / 4), slopes, rtol=1e-5)


def test_the_scatter_is_largest_in_basins_of_a_few_zones():
    def scatter(zones):
        constants = hy.zones_scatter(np.full(zones, 0.01), variation=0.5, events=2000, seed=1)
        return constants.std() / constants.mean()

    assert scatter(1) < 1e-12
    assert scatter(3) > 4 * scatter(300)
    # With two exponential flows the share is uniform, and 2 E[q^1.5] = 0.8.
    assert hy.zones_scatter([1, 1], variation=1, seed=1).mean() == pytest.approx(0.8, abs=0.003)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: replace(AQUIFER, porosity=10), "porosity is 10.*below 1"),
        (lambda: replace(AQUIFER, length=-1), "length is -1"),
        (lambda: hy.Stream(width=5, slope=1e-3), "has slope. Give slope and roughness"),
        (lambda: hy.Stream(width=5, slope=0, roughness=0.03), "slope is 0"),
        (lambda: hy.aquifer_recession(AQUIFER, divide=1, bank=2), "below that at the divide"),
        (lambda: hy.aquifer_recession(AQUIFER, divide=1, bank=0), "exact=True"),
        (lambda: hy.water_table(AQUIFER, 300, divide=2, bank=1), "x is 300.*at most 200"),
        (lambda: hy.zones_rate([AQUIFER], divide=2, bank=1, stream=RATED), "2 stages"),
        (lambda: hy.zones_constant([1, 2], shares=[0.7, 0.7]), "sum of shares is 1.4"),
        (lambda: hy.zones_constant([1], shares=[0.5], inflow_k=1), "Give stream="),
        (lambda: hy.recession_time(0, start=1, k=1), "threshold is 0"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(sh.StochhydroError, match=message):
        call()
