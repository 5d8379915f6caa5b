import numpy as np
import pandas as pd
import pytest
from hydrology.recessions import make_record

import stochhydro as sh
from stochhydro.hydrology import find_recessions


def daily(values):
    return pd.Series(values, pd.date_range("2001-01-01", periods=len(values)), dtype=float)


def spans(flow, **options):
    events = find_recessions(flow, **options).events
    position = flow.index.get_indexer
    return list(zip(position(events["start"]), position(events["end"]), strict=True))


@pytest.fixture
def flow():
    """A peak on day 2, and one recession to day 41."""
    return daily([1, 4, *(9 / (1 + 0.03 * np.arange(40)) ** 2)])


def test_a_recession_starts_two_days_after_its_peak(flow):
    assert spans(flow) == [(4, 41)]
    assert spans(flow, skip_days=0) == [(2, 41)]
    assert "Kept 1 recession with 38 of the record's 42 days" in find_recessions(flow).note


def test_a_wobble_does_not_cut_it_and_a_storm_does(flow):
    flow.iloc[20] = 1.03 * flow.iloc[19]
    assert spans(flow) == [(4, 41)]
    assert spans(flow, tolerance=0.01) == [(4, 19), (22, 41)]
    flow.iloc[20:] *= 1.3
    assert spans(flow) == [(4, 19), (22, 41)]


def test_a_sudden_drop_cuts_it(flow):
    flow.iloc[20:] *= 0.7
    assert spans(flow) == [(4, 19), (22, 41)]


def test_the_foot_of_the_next_rise_is_left_out(flow):
    flow.iloc[-3:] = flow.iloc[-4] * np.array([1.01, 1.04, 3])
    assert spans(flow) == [(4, 38)]


@pytest.mark.parametrize(("value", "word"), [(np.nan, "1 missing"), (0, "1 dry")])
def test_it_stops_at_a_gap_or_a_zero(flow, value, word):
    flow.iloc[20] = value
    assert spans(flow) == [(4, 19), (23, 41)]
    assert word in find_recessions(flow).note


def test_an_absent_row_is_a_gap(flow):
    assert list(find_recessions(flow.drop(flow.index[20])).events["days"]) == [16, 19]


def test_rainy_days_and_days_with_no_rain_record_are_left_out(flow):
    rain = 0 * flow
    rain.iloc[[10, 20]] = 0.5, 6
    assert spans(flow, precipitation=rain) == [(4, 19), (23, 41)]
    assert spans(flow, precipitation=rain, wet_day=10) == [(4, 41)]
    assert spans(flow, precipitation=rain[:35]) == [(4, 19), (23, 34)]
    assert "1 rainy, 7 with no rain record" in find_recessions(flow, precipitation=rain[:35]).note


@pytest.mark.parametrize("unit", [1, 0.0283])
def test_coarse_rounding_does_not_cut_it_until_it_hides_the_fall(unit):
    rounded = np.round(30 / (1 + 0.03 * np.arange(90)) ** 2)
    rounded[40] += 1  # a flicker of the last digit, from 6 to 7
    assert spans(daily(unit * rounded)) == [(2, np.flatnonzero(rounded == 5)[-1])]


@pytest.mark.parametrize("seed", range(5))
def test_noise_of_four_percent_cuts_hardly_any(seed):
    flow = make_record(seed)
    found = find_recessions(flow)
    assert 39 <= len(found) <= 42
    assert len(found.days) > 0.85 * len(flow)
    assert 0.14 < found.tolerance < 0.26  # five times 4%


def test_steady_flow_and_pure_noise_hold_next_to_none():
    assert len(find_recessions(daily(np.full(400, 3)))) == 0
    noise = np.exp(0.05 * np.random.default_rng(1).standard_normal(2000))
    assert len(find_recessions(daily(noise))) < 5


def test_bad_input_is_named(flow):
    with pytest.raises(sh.StochhydroError, match=r"one value a month.*daily flow"):
        find_recessions(sh.read("example"))
    with pytest.raises(sh.StochhydroError, match="precipitation runs from 2002-01-01"):
        find_recessions(flow, precipitation=flow.shift(365, "D"))
    with pytest.raises(sh.StochhydroError, match="tolerance is 5"):
        find_recessions(flow, tolerance=5)
