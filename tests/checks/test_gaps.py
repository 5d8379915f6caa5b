"""Gaps cost the checks of memory their data, and no more."""

import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats

from stochhydro.checks import arma, correlogram
from stochhydro.checks.replicates import Replicates
from stochhydro.records import as_record


def with_gaps(values, share, rng):
    values = values.copy()
    values[1:-1][rng.random(len(values) - 2) < share] = np.nan
    return values


def ar1(phi, count, rng):
    noise = rng.standard_normal((count, 250))
    return 20 + signal.lfilter([np.sqrt(1 - phi**2)], [1, -phi], noise)[:, 50:]


def beside(record, synthetic):
    return Replicates(as_record(pd.Series(record, range(1800, 2000))), synthetic)


def test_ljung_box_by_hand():
    # Four pairs of 1, 1 and four of -1, -1: r = 8 / 16, and Q = 16 * 18 * r² / 8 pairs = 9.
    row = correlogram.ljung_box(np.tile([1, 1, np.nan, -1, -1, np.nan], 4), 1, "year")
    assert row.statistic == pytest.approx(stats.chi2.sf(9, 1))


@pytest.mark.parametrize("share", [0, 0.3, 0.6])
@pytest.mark.parametrize("theta", [0, 0.4])
def test_ljung_box_has_the_size_and_power_that_its_pairs_allow(theta, share):
    rng = np.random.default_rng(1)
    series = signal.lfilter([1, theta], [1], rng.standard_normal((500, 600)))
    found = [
        not correlogram.ljung_box(with_gaps(x, share, rng), 24, "month").passed for x in series
    ]
    shift = 600 * (1 - share) ** 2 * (theta / (1 + theta**2)) ** 2
    expected = stats.ncx2.sf(stats.chi2.isf(0.01, 24), 24, shift)
    assert np.mean(found) == pytest.approx(expected, abs=0.08 if theta else 0.02)


@pytest.mark.parametrize("share", [0.3, 0.6])
def test_arma_rivals_pass_the_right_model_and_fail_a_wrong_one(share):
    rng = np.random.default_rng(1)
    record = with_gaps(ar1(0.8, 1, rng)[0], share, rng)
    tables = (arma.table(beside(record, ar1(phi, 300, rng)), 1) for phi in (0.8, 0))
    assert [arma.check(table).passed for table in tables] == [True, False]


def test_an_innovation_after_a_gap_is_that_of_a_longer_forecast():
    rng = np.random.default_rng(1)
    record = ar1(0.6, 1, rng)[0]
    record[100] = np.nan
    replicates = beside(record, ar1(0.6, 1, rng))
    replicates.autoregression = 1 - 0.6**2, np.array([0.6])
    x, found = replicates.anomalies[0], correlogram.linear_innovations(replicates)
    assert found[99] == pytest.approx((x[99] - 0.6 * x[98]) / 0.8)
    assert found[101] == pytest.approx((x[101] - 0.36 * x[99]) / np.sqrt(1 - 0.36**2))
