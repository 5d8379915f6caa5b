"""Least-squares figures, in 1e-5, are from an independent computation on the paper's Table 3."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.optimize import least_squares

import stochhydro as sh
from stochhydro import hydrology as hy
from stochhydro.models.recession import two_gauges

TABLE = sh.examples.table("nagara")
UPPER, LOWER = (1e5 * TABLE[name].to_numpy() for name in ("upstream_k", "downstream_k"))
SHARE = (TABLE["upstream_flow"] / TABLE["downstream_flow"]).to_numpy()
SHARES = np.column_stack([1 - SHARE, SHARE])


def paper(k_1, w=0):
    return hy.downstream_constant(upstream_k=UPPER, upstream_share=SHARE, k_1=k_1, w=w)


def independent(k_1):
    return hy.independent_constants(np.column_stack([[k_1] * 6, UPPER]), shares=SHARES)[0]


def weighted(k_1, w):
    return hy.zones_constant(np.column_stack([[k_1] * 6, UPPER]), shares=SHARES, weights=[1, w])


@pytest.mark.parametrize(
    ("form", "estimates", "errors"),
    [
        (paper, [341.3, -0.300], [8.7, 12.6]),
        (paper, [448.0], [28.4, 33.9]),
        (independent, [353.8], [12.6, 15.5]),
        (weighted, [375.9, 0.754], [11.5, 15.9]),
    ],
)
def test_least_squares_on_the_nagara(form, estimates, errors):
    def without(rows):
        start = [400, 0.5][: len(estimates)]
        return least_squares(lambda x: np.delete(form(*x) - LOWER, rows), start, x_scale="jac").x

    assert (abs(without([]) - estimates) < [0.1, 0.001][: len(estimates)]).all()
    residuals = [form(*without([])), [form(*without(row))[row] for row in range(6)]] - LOWER
    assert_allclose(np.sqrt((residuals**2).mean(axis=1)), errors, atol=0.1)


def test_the_posterior_is_the_t_distribution_about_least_squares():
    result, scores = two_gauges(draws=400_000, seed=1), stats.t(4).ppf([0.05, 0.5, 0.95])
    summary = result.summary()[["5%", "50%", "95%"]]
    assert_allclose(1e5 * summary.loc["k_1"], 341.3 + 18.1 * scores, atol=0.5)
    assert_allclose(summary.loc["w"], -0.300 + 0.048 * scores, atol=0.002)
    assert result.draws["k_1"].corr(result.draws["w"]) == pytest.approx(0.95, abs=0.01)
    assert (len(result.pairs), (result.pairs["w"] < 0).sum()) == (15, 14)


def test_a_positive_weight_gives_the_same_posterior_cut_off_at_zero():
    free = two_gauges(draws=1_000_000, seed=1).draws.query("w > 0")
    cut = two_gauges(positive=True, seed=2).draws
    assert cut["w"].min() > 0
    assert all(stats.ks_2samp(free[name], cut[name]).pvalue > 0.001 for name in cut)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (TABLE.drop(columns="upstream_k"), "lacks the column upstream_k"),
        (TABLE[:3], "3 recessions are too few"),
        (TABLE.assign(upstream_flow=30), "row 1965-09-21, upstream_flow is not below"),
    ],
)
def test_a_bad_table_is_refused(table, message):
    with pytest.raises(sh.StochhydroError, match=message):
        two_gauges(table)
