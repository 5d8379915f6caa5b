import numpy as np
import pandas as pd
import pytest
import xarray as xr
from risk.series import ensemble, record
from scipy import stats

import stochhydro as sh
from stochhydro import risk


def steady(first="2001-01-01", last="2004-12-31"):
    return pd.Series(10.0, pd.date_range(first, last))


def with_minima(minima):
    """Daily flows whose April years have these 7-day minima."""
    flow = steady("1901-04-01", f"{1901 + len(minima)}-03-31") * 1e5
    for year, lowest in enumerate(minima, 1901):
        flow[f"{year}-08-01" : f"{year}-08-07"] = lowest
    return flow


def test_a_year_starts_in_april_and_part_years_are_left_out():
    flow = steady()
    flow["2001-02-01":"2001-02-09"] = 0  # before the first whole year
    flow["2002-03-01":"2002-03-02"] = 3  # (5 x 10 + 2 x 3) / 7
    flow["2003-03-29":"2003-04-04"] = 3  # three days in one year, and four in the next
    assert risk.annual_minima(flow).to_dict() == {2001: 8, 2002: 7, 2003: 6}
    by_calendar = risk.annual_minima(flow, start_month=1)
    assert by_calendar.to_dict() == {2001: 0, 2002: 8, 2003: 3, 2004: 10}


def test_no_window_spans_a_gap():
    flow = steady()
    flow["2002-08-01":"2002-08-08"] = [3, 3, 3, np.nan, 3, 3, 3, 3]
    with pytest.warns(sh.StochhydroWarning, match="1 of 3 low-flow years.*max_missing_days"):
        assert np.isnan(risk.annual_minima(flow)[2002])
    assert risk.annual_minima(flow, max_missing_days=1)[2002] == (4 * 3 + 3 * 10) / 7


def test_months_are_weighted_by_their_days_and_years_are_their_own_minima():
    months = record([9, 1, 2] + [9] * 9, "month")
    assert risk.annual_minima(months, 60, start_month=1).item() == (28 + 2 * 31) / 59
    years = record([4, 2, 3], "year", "2001-10-01")
    assert risk.annual_minima(years, 365).to_dict() == {2001: 4, 2002: 2, 2003: 3}
    with pytest.raises(sh.StochhydroError, match=r"monthly flows cannot resolve. Give days=30"):
        risk.low_flow(months)


def test_a_seasonal_gauge_is_told_to_give_its_season():
    flow = with_minima(np.arange(1.0, 13))
    seasonal = flow[flow.index.month.isin(range(5, 11))]
    with pytest.raises(sh.StochhydroError, match=r"no complete low-flow year.*end_month="):
        risk.low_flow(seasonal)
    assert risk.low_flow(seasonal, start_month=5, end_month=10) == risk.low_flow(flow)


def test_log_pearson_with_no_skew_is_lognormal():
    # Logs of -1 and 1 five times each, and one 0: mean 0, standard deviation 1, no skew.
    flow = with_minima(np.exp([-1, 1] * 5 + [0]))
    assert risk.low_flow(flow) == pytest.approx(np.exp(-1.281552), rel=1e-6)


def test_log_pearson_with_a_skew_of_two_is_a_shifted_exponential():
    # Logs of 0 and 1, with a share p of ones, have a corrected skew of
    # (1 - 2p) / sqrt(p (1 - p)) x sqrt(n (n - 1)) / (n - 2): 1.99 for 5 in 32.
    logs = np.array([1] * 5 + [0] * 27)
    skew = (22 / 32) / np.sqrt(5 * 27 / 32**2) * np.sqrt(32 * 31) / 30
    shape = 4 / skew**2
    factor = (stats.gamma.ppf(0.1, shape) - shape) / np.sqrt(shape)
    assert factor == pytest.approx(-np.log(0.9) - 1, abs=0.005)
    expected = np.exp(5 / 32 + factor * np.sqrt(5 * 27 / (32 * 31)))
    assert risk.low_flow(with_minima(np.exp(logs))) == pytest.approx(expected)
    mirrored = risk.low_flow(with_minima(np.exp(-logs)), return_period=1 / 0.9)
    assert mirrored == pytest.approx(1 / expected)


def test_zero_years_have_their_own_probability():
    flow = with_minima([*np.exp([-1, 1] * 5 + [0]), 0])
    assert risk.low_flow(flow, return_period=12) == 0
    # 1 in 12 is zero, so the 4-year flow is the (3 - 1) / 11 quantile of the others.
    expected = np.exp(stats.norm.ppf(2 / 11))
    assert risk.low_flow(flow, return_period=4) == pytest.approx(expected)
    assert risk.low_flow(with_minima([0] * 10)) == 0


def test_a_record_that_is_too_short_says_so():
    with pytest.warns(sh.StochhydroWarning, match="NaN.*needs 3 annual minima"):
        assert np.isnan(risk.low_flow(with_minima([1, 2])))
    with pytest.warns(sh.StochhydroWarning, match="4 complete years are too short"):
        assert risk.low_flow(with_minima([2] * 4)) == pytest.approx(2)


def test_an_ensemble_is_counted():
    # Nine years take the places 1/10 to 9/10.
    flow = ensemble([[5, 1, 9, 3, 7, 2, 8, 4, 6], [0, 0, 0, 4, 5, 6, 7, 8, 9]], "year")
    assert list(risk.low_flow(flow, 365, 10)) == [1, 0]
    assert list(risk.low_flow(flow, 365, 4)) == [2.5, 0]
    assert list(risk.low_flow(flow, 365, 3)) == pytest.approx([10 / 3, 0])
    with pytest.raises(sh.StochhydroError, match=r"too short.*years=18.*low_flow_frequency"):
        risk.low_flow(flow, 365, 18)
    # Together they run 0, 0, 0, 1, 2, 3, 4, 4, 5.
    assert list(risk.low_flow_frequency(flow, 365, [18, 3, 2])["estimate"]) == [0, 3, 5]
    with pytest.warns(sh.StochhydroWarning, match="18 years are too short.*members="):
        assert risk.low_flow_frequency(flow, 365, 19)["estimate"].isna().all()


def test_records_of_several_sites_are_fitted_not_counted():
    flow = with_minima(np.arange(1.0, 13))
    sites = xr.DataArray([flow, 2 * flow], {"site": ["a", "b"], "time": flow.index})
    assert list(risk.low_flow(sites)) == pytest.approx(risk.low_flow(flow) * np.array([1, 2]))


def test_base_flow_index():
    # The blocks' minima are 5, 2, 9, 4 and 6, so days 7 and 17 turn, and the line rises 0.2 a day.
    flow = [5] * 5 + [3, 2, 2.1, 10, 10] + [9] * 5 + [6, 4, 5, 5, 5] + [6] * 5
    base = 11 * 3 - 0.1  # on day 8 the line, at 2.2, is above the flow
    expected = base / (2 + 2.1 + 20 + 45 + 6 + 4)
    assert risk.base_flow_index(record(flow)) == pytest.approx(expected)
    assert risk.base_flow_index(record([*flow, np.nan, *flow])) == pytest.approx(expected)
    assert risk.base_flow_index(record([3] * 30, "month"), block_days=90) == 1
    with pytest.warns(sh.StochhydroWarning, match="no water flows between two turning points"):
        assert np.isnan(risk.base_flow_index(record([0] * 30)))


def test_annual_minima_show_their_months():
    flow = record(np.arange(36), "month")
    assert risk.annual_minima(flow, 30).attrs["start_month"] == 4
    summer = risk.annual_minima(flow, 30, start_month=6, end_month=9).attrs
    assert summer["note"] == "Each year runs from June of that year through September."
    water_years = risk.annual_minima(record([1, 2], "year", "2001-10-01"), 365).attrs
    assert (water_years["start_month"], water_years["end_month"]) == (10, 9)
