"""The checks `trend` and `shift`, which need no fit."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import stochhydro as sh
from stochhydro.checks import as_table, change
from stochhydro.records import years

FLOW = sh.read("example")["1975":]


def checked(record):
    return as_table(change.checks(record, seed=1))


def test_an_unchanged_record_passes():
    assert checked(FLOW)["passed"].all()


def test_a_halving_is_named_with_its_date_its_size_and_the_options():
    record = FLOW * np.where(FLOW.index.year < 2000, 1, 0.5)
    row = checked(record).loc["shift"]
    fall = 1 - record["2000":].mean() / record[:"1999"].mean()
    assert not row["passed"]
    for words in (f"fell by {fall:.0%} in a step at 2000", 'change="step"', "--period 2000:"):
        assert words in row["message"]


def test_a_steady_fall_is_named_as_a_trend():
    row = checked(FLOW * np.linspace(1.5, 0.5, len(FLOW))).loc["trend"]
    assert not row["passed"]
    assert 'change="trend"' in row["message"]


def test_the_nile_fell_in_1899():
    # Cobb (1978) has 1898 as the last year at the old level, with means of 1,098 and 850.
    row = checked(sh.read("example:nile")).loc["shift"]
    assert not row["passed"]
    assert "fell by 23% in a step at 1899" in row["message"]


def test_a_change_in_the_low_flows_alone_is_found():
    later = FLOW.index.year >= 2000
    row = checked(FLOW.where(~later, FLOW.clip(2.0))).loc["shift"]
    assert not row["passed"]
    assert "The lowest flow of a year rose" in row["message"]
    assert "mean flow" not in row["message"]


def test_a_recent_step_says_what_cannot_be_known():
    rng = np.random.default_rng(0)
    flow = np.append(100 + rng.standard_normal(75), 50 + rng.standard_normal(5))
    row = checked(pd.Series(flow, pd.date_range("1941", periods=80, freq="YS"))).loc["shift"]
    assert not row["passed"]
    assert "last 5 years" in row["message"]


def test_a_persistent_river_seldom_raises_an_alarm():
    rng = np.random.default_rng(0)
    dates = pd.date_range("1981", periods=40, freq="YS")
    rivers = 10 + lfilter([1], [1, -0.6], rng.standard_normal((60, 60)))[:, 20:]
    alarms = sum(not checked(pd.Series(flow, dates))["passed"].all() for flow in rivers)
    assert alarms <= 7  # the 99% point of 60 trials at 5%


def test_a_short_record_is_said_to_be_untested():
    assert checked(FLOW["2017":])["message"].str.startswith("Not tested: 8 whole years").all()


def test_a_stream_that_dries_up_every_year_and_has_gaps_is_tested():
    record = (FLOW - 2.5).clip(0).mask(FLOW.index.year.isin([1980, 1981, 2003]))
    assert checked(record)["statistic"].between(0.025, 1).all()


def test_a_year_without_its_wet_month_is_not_taken_for_a_dry_one():
    record = pd.Series(np.tile([13.0, *[1] * 11], 3), pd.date_range("2001", periods=36, freq="MS"))
    record.iloc[12] = np.nan
    np.testing.assert_allclose(years.by_year(record)["mean"], 2)
