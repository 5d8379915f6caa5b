import numpy as np
import pandas as pd

import stochhydro as sh
from stochhydro.records import annual_means, monthly_means


def test_a_month_may_lack_three_days_and_not_four():
    dates = pd.date_range("2000-01-20", "2000-05-31")
    flow = pd.Series(dates.day, dates, dtype=float)
    flow.attrs["units"] = "cfs"
    flow["2000-03-29":"2000-04-04"] = np.nan
    months = monthly_means(flow)
    assert list(months.index) == list(pd.date_range("2000-02-01", periods=4, freq="MS"))
    np.testing.assert_array_equal(months, [15, 14.5, np.nan, 16])
    assert months.attrs["units"] == "cfs"
    assert months.attrs["notes"][-1] == (
        "Averaged daily values to 3 months. Averaged over the days present, with 1 to 3 missing: "
        "1. Left out for lacking more than 3 days: 2."
    )
    np.testing.assert_array_equal(monthly_means(flow, max_missing_days=0), [15, np.nan, np.nan, 16])


def test_a_water_year_weighs_its_months_by_their_days_and_needs_them_all():
    flow = pd.Series(0.0, pd.date_range("2003-01-01", "2006-12-01", freq="MS"))
    flow[flow.index.month == 2] = 366 * 365
    flow["2005-06-01"] = np.nan
    years = annual_means(flow, start_month=10)
    assert list(years.index) == list(pd.to_datetime(["2003-10-01", "2004-10-01", "2005-10-01"]))
    np.testing.assert_allclose(years, [29 * 365, np.nan, 28 * 366])


def test_days_give_the_years_that_pandas_does():
    flow = sh.read("example:flat_brook_daily")
    np.testing.assert_allclose(annual_means(flow), flow.resample("YS").mean())
