"""The checks on synthetic records whose truth is known, with no model."""

import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.tsa.stattools import acf

from stochhydro.checks import arma, comparison, convergence, correlogram, predictive
from stochhydro.checks.replicates import Replicates
from stochhydro.records import as_record


def ar1(phi, count, seed, years=200):
    noise = np.random.default_rng(seed).standard_normal((count, years + 50))
    return 20 + signal.lfilter([np.sqrt(1 - phi**2)], [1, -phi], noise)[:, 50:]


def beside(record, synthetic):
    return Replicates(as_record(pd.Series(record, range(1800, 1800 + len(record)))), synthetic)


def verdicts(replicates):
    rows = [correlogram.check(replicates), arma.check(arma.table(replicates, 1))]
    return {row.name: row for row in rows + predictive.checks(replicates)}


def test_the_right_model_seldom_fails():
    synthetic = ar1(0.6, 500, 2)
    rows = [row for x in ar1(0.6, 20, 1) for row in verdicts(beside(x, synthetic)).values()]
    assert np.mean([row.passed for row in rows]) >= 0.96


def test_a_model_without_the_memory_fails_and_the_right_rival_wins():
    rows = verdicts(beside(ar1(0.85, 1, 1)[0], ar1(0, 1000, 2)))
    assert not any(
        rows[x].passed for x in ("correlogram", "arma_rivals", "hurst", "longest_low_run")
    )
    assert "more memory" in rows["correlogram"].message
    assert rows["arma_rivals"].message.startswith("ARMA(1,0) wins")


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("mean", lambda z: z + 1),
        ("spread", lambda z: 2 * z),
        ("skew", lambda z: (z**2 - 1) / 2**0.5),
    ],
)
def test_each_moment_has_its_own_check(name, change):
    rows = predictive.checks(beside(20 + change(stats.zscore(ar1(0, 1, 1)[0])), ar1(0, 1000, 2)))
    assert [row.name for row in rows if not row.passed] == [name]


def test_the_correlogram_check_raises_about_one_false_alarm_in_a_hundred():
    synthetic = ar1(0.5, 500, 1, years=60)
    alarms = sum(not correlogram.check(beside(x, synthetic)).passed for x in ar1(0.5, 200, 2, 60))
    assert alarms <= 8


def test_statistics_agree_with_statsmodels_and_with_hand_calculation():
    record = ar1(0.6, 1, 1)[0]
    table = correlogram.table(beside(record, ar1(0.3, 100, 2)))
    np.testing.assert_allclose(table["observed"], acf(record, nlags=10)[1:])
    expected = acorr_ljungbox(record, lags=[10])["lb_pvalue"].iloc[0]
    row = correlogram.ljung_box(record, 10, "year")
    assert (row.statistic, row.passed) == (pytest.approx(expected), False)
    # The summed departures run up to 4 and back to 0 with an sd of 1, and n / 2 is 4.
    assert predictive.hurst(np.array([[1.0] * 4 + [-1.0] * 4])) == pytest.approx([1])


def test_a_gap_ends_a_low_run_in_the_record_and_in_its_replicates():
    values = np.array([1, 1, np.nan, 1, 9, 9, 9, 9])
    made = np.array([[1.0, 1, 1, 1, 9, 9, 9, 9]])
    assert list(predictive.statistics(beside(values, made))["longest_low_run"]) == [2, 2]


def test_chains_that_disagree_fail():
    draws = np.random.default_rng(1).standard_normal((2, 500))
    table = convergence.diagnostics({"good": draws, "bad": draws + np.array([[0], [2]])})
    rows = convergence.checks(table, 0.02)
    assert [row.passed for row in rows] == [False, False, False]
    assert "disagree about bad" in rows[0].message
    assert all(row.passed for row in convergence.checks(table.loc[["good"]], 0.0))


def test_forward_scores_match_the_exact_predictive_densities_of_a_normal_mean():
    rng, fitted = np.random.default_rng(1), []
    values = rng.standard_normal(80) + np.where(np.arange(80) < 30, 0, 3)

    def fit_until(n):
        fitted.append(n)
        return stats.norm.logpdf(values, rng.normal(values[:n].mean(), n**-0.5, (4000, 1)))

    exact = [
        stats.norm.logpdf(values[n], values[:n].mean(), (1 + 1 / n) ** 0.5) for n in range(10, 80)
    ]
    scores = comparison.forward_scores(fit_until, 10, 80)
    assert np.abs(scores - exact).mean() < 0.02
    assert 1 < len(fitted) < 20


def test_equal_scores_share_the_weight():
    scores = np.random.default_rng(1).standard_normal(50)
    table = comparison.table({0: scores - 1, 1: scores, 2: scores}, np.random.default_rng(2))
    assert list(table["weight"]) == pytest.approx([0, 0.5, 0.5], abs=1e-9)
    assert list(table["behind"]) == pytest.approx([50, 0, 0])
