import numpy as np
import pandas as pd
import pytest
from risk.series import ensemble, record
from scipy import stats

import stochhydro as sh
from stochhydro import risk


@pytest.fixture(scope="module")
def flow():
    return sh.read("example")


def test_lognormal_scores_by_hand():
    # Every month's logs are m - 1 and m + 1 in turn, so the scores are -1 and 1.
    swing = np.repeat([-1, 1] * 5, 12)
    index = risk.ssi(record(np.exp(np.arange(120) % 12 + swing), "month"), distribution="lognormal")
    np.testing.assert_allclose(index, swing)


@pytest.mark.parametrize("scale", [1, 12])
def test_gamma_scores_equal_scipys_fit_of_each_month(flow, scale):
    def scores(values):
        return stats.norm.ppf(stats.gamma.cdf(values, *stats.gamma.fit(values, floc=0)))

    means = flow.rolling(scale).mean().dropna()
    expected = means.groupby(means.index.month).transform(scores).reindex(flow.index)
    np.testing.assert_allclose(risk.ssi(flow, scale=scale), expected, atol=1e-8)


def test_zeros_take_the_middle_of_the_references_share_and_extremes_are_capped():
    baseline = record([0] * 4 + list(np.exp([-1, 1] * 3)), "year")
    with pytest.warns(sh.StochhydroWarning, match="cap of ±5 for 1 of 4 values"):
        index = risk.ssi(record([0, 1, 1e18, 0], "year"), 1, baseline, distribution="lognormal")
    np.testing.assert_allclose(
        index, [*stats.norm.ppf([0.2, 0.4 + 0.6 / 2]), 5, stats.norm.ppf(0.2)]
    )
    never_dry = record(np.arange(1, 11), "year")
    with pytest.warns(sh.StochhydroWarning, match="3 of 3 values"):
        assert list(risk.ssi(record([0, 1e-30, 1e18], "year"), reference=never_dry)) == [-5, -5, 5]


def test_scenarios_are_set_against_one_baseline(flow):
    scenarios = ensemble([flow, 0.7 * flow], "month", "1945-01-01")
    against, alone = risk.ssi(scenarios, 3, flow), risk.ssi(scenarios, 3)
    np.testing.assert_allclose(against[0], risk.ssi(flow, 3))
    np.testing.assert_allclose(alone[1], alone[0], atol=1e-8)
    assert (against[1, 2:] < against[0, 2:]).all()


def test_part_months_are_not_scored():
    daily = sh.read("example:flat_brook_daily")["1995-01-10":"2024-12-30"].copy()
    daily["2000-06-05"] = np.nan
    index = risk.ssi(daily)
    assert list(index.index[index.isna()].strftime("%Y-%m")) == ["1995-01", "2000-06", "2024-12"]
    months = daily.resample("MS").mean().where(index.notna())
    np.testing.assert_allclose(index, risk.ssi(months))
    assert risk.ssi(daily, 3).isna().sum() == 3 + 3 + 1
    assert risk.ssi(daily, max_missing_days=1).isna().sum() == 1


def test_the_index_keeps_the_inputs_dates(flow):
    for index in (flow.index + pd.offsets.MonthEnd(), flow.index.to_period("M")):
        moved = risk.ssi(flow.set_axis(index))
        assert moved.index.equals(index)
        np.testing.assert_array_equal(moved, risk.ssi(flow))


def test_a_month_that_cannot_be_fitted_is_nan_with_the_reason(flow):
    dry = flow.where(flow.index.month != 8, 0.0)
    assert (risk.ssi(dry)[dry == 0] == 0).all()
    dry["2000-08-01"] = 1
    with pytest.warns(sh.StochhydroWarning, match="NaN for 1 values, in the months 8.*scale="):
        assert np.isnan(risk.ssi(dry)["2000-08-01"])
    with pytest.warns(sh.StochhydroWarning, match="needs 10 values.*longer reference"):
        assert risk.ssi(flow[:60]).isna().all()


def test_bad_input(flow):
    for message, options in {
        "reference is in cfs": {"reference": sh.read("example:flat_brook_daily")},
        "same periods": {"reference": sh.records.annual_means(flow)},
        "scale is 0": {"scale": 0},
        "Lower scale": {"scale": 961},
        "negative": {"reference": flow - 1},
    }.items():
        with pytest.raises(sh.StochhydroError, match=message):
            risk.ssi(flow, **options)
