import numpy as np
import pandas as pd
import pytest
import xarray as xr
from risk.series import ensemble, record

import stochhydro as sh
from stochhydro import risk

NAN = np.nan
# Below 5: days 2-3 (lacking 2 + 4), day 5 (1) and days 9-11 (3 + 1 + 1). A 5 is no drought.
FLOW = [6, 3, 1, 7, 4, 5, 6, 9, 2, 4, 4, 8, 9, 9]


def rows(table, *columns):
    table = table.assign(start=table["start"].dt.day, end=table["end"].dt.day)
    return [tuple(row) for row in table[list(columns)].itertuples(index=False)]


def test_each_run_below_the_threshold_is_an_event():
    table = risk.droughts(record(FLOW), 5)
    assert rows(table, *table.columns) == [
        (2, 3, 2, 6, 1, False),
        (5, 5, 1, 1, 4, False),
        (9, 11, 3, 5, 2, False),
    ]
    assert table.attrs["units"] == {
        "duration": "days",
        "deficit": "m3/s x days",
        "lowest_flow": "m3/s",
    }
    assert risk.worst_drought(record(FLOW), 5) == 6
    assert risk.worst_drought(record(FLOW), 5, by="duration") == 3


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"pooling": 1}, [(2, 5, 4, 7), (9, 11, 3, 5)]),
        ({"pooling": 3}, [(2, 11, 10, 12)]),
        ({"min_duration": 2}, [(2, 3, 2, 6), (9, 11, 3, 5)]),
        ({"pooling": 1, "min_duration": 4}, [(2, 5, 4, 7)]),
        # The 7 ends the first; the second lasts through 5 and 6, which start none.
        ({"end_threshold": 7}, [(2, 3, 2, 6), (5, 7, 3, 1), (9, 11, 3, 5)]),
    ],
)
def test_options(options, expected):
    table = risk.droughts(record(FLOW), 5, **options)
    assert rows(table, "start", "end", "duration", "deficit") == expected


def test_a_gap_or_an_end_cuts_an_event_and_nothing_is_pooled_across_it():
    flow = record([1, 9, 9, 1, 9, 9, 1, NAN, 1, 9, 9, 1])
    expected = [(1, True), (4, False), (7, True), (9, True), (12, True)]
    assert rows(risk.droughts(flow, 5), "start", "censored") == expected
    assert rows(risk.droughts(flow.dropna(), 5), "start", "censored") == expected
    assert rows(risk.droughts(flow, 5, pooling=2), "start", "end") == [(1, 7), (9, 12)]


def test_an_event_that_unseen_steps_could_have_joined_is_censored():
    flow = record([9, 1, 9, 9, 1, 9, 9, 1, 9])
    assert list(risk.droughts(flow, 5, pooling=1)["censored"]) == [True, False, True]
    assert list(risk.droughts(record([6, 1, 9, 6, 1, 9]), 5, end_threshold=7)["censored"]) == [
        True,
        False,
    ]


def test_a_deficit_takes_each_steps_true_length():
    months = record([9, 1, 2, 9], "month", "2004-01-01")
    assert risk.droughts(months, 3)["deficit"].item() == 2 * 29 + 1 * 31
    years = record([9, 1, 2, 9], "year", "2003-01-01")
    assert risk.droughts(years, 3)["deficit"].item() == 2 * 366 + 1 * 365


def test_a_threshold_for_each_month_starts_in_january():
    flow, monthly = record([5] * 12, "month", "2001-10-01"), [7] + [1] * 11
    by_label = xr.DataArray(monthly[::-1], {"month": np.arange(12, 0, -1)})
    for threshold in (monthly, by_label, by_label.to_series()):
        (event,) = risk.droughts(flow, threshold).itertuples()
        assert (event.start, event.deficit) == (pd.Timestamp("2002-01-01"), 2 * 31)


@pytest.mark.parametrize(
    ("count", "day", "expected"),
    [
        (365, 60, ["2003-03-01", "2004-03-01"]),
        (365, 59, ["2003-02-28", "2004-02-29"]),
        (366, 60, ["2003-03-01", "2004-02-29"]),
    ],
)
def test_a_threshold_for_each_day_of_the_year(count, day, expected):
    threshold = np.where(np.arange(1, count + 1) == day, 9, 1)
    table = risk.droughts(record([5] * 731, start="2003-01-01"), threshold)
    assert list(table["end"].astype(str)) == expected


def test_quantile_thresholds():
    flow = record([5, 1, 9, 3, 7, 11, 2, 8, 4, 10, 6])  # 1 to 11: Q80 is 3, Q75 is 3.5
    assert risk.flow_threshold(flow, 0.25) == 3.5
    assert list(risk.droughts(flow, "Q80")["deficit"]) == [2, 1]
    months = record(np.arange(36), "month")  # month m holds m - 1, m + 11 and m + 23
    assert list(risk.flow_threshold(months, 0.25, by="month")) == list(range(6, 18))
    assert list(risk.droughts(months, "Q75 by month")["duration"]) == [12]
    days = risk.flow_threshold(record(np.arange(366), start="2004-01-01"), 0, by="day", window=5)
    assert list(days[[2, 3, 100, 364, 365]]) == [0, 0, 97, 361, 0]


def test_a_gauge_that_is_shut_in_winter_has_thresholds_for_the_rest():
    flow = record(np.arange(36), "month")
    flow[flow.index.month < 4] = NAN
    assert list(risk.droughts(flow, "Q75 by month")["duration"]) == [9]


def test_flow_duration():
    flow = record([5, 1, NAN, 3, 2, 4])
    assert risk.flow_duration(flow, 0.75) == 2
    assert risk.flow_duration(flow, [0, 0.1, 1]).to_dict() == {0: 5, 0.1: pytest.approx(4.6), 1: 1}
    assert len(risk.flow_duration(flow)) == 99


def test_an_ensembles_table_names_the_member_its_draw_and_its_site():
    flow = ensemble([[9, 1, 9], [9, 9, 2]], draw=[7, 8])
    sites = xr.concat([flow, flow - 1], pd.Index(["a", "b"], name="site"))
    table = risk.droughts(sites, 5)[["member", "draw", "site", "deficit"]]
    assert table.to_numpy().tolist() == [
        [0, 7, "a", 4],
        [0, 7, "b", 5],
        [1, 8, "a", 3],
        [1, 8, "b", 4],
    ]


def test_a_threshold_that_marks_no_step_or_every_step_warns():
    dry = record([0, 0, 0, 4, 9, 0, 0, 2])
    with pytest.warns(sh.StochhydroWarning, match="No step.*Raise threshold.*Q90 is 0"):
        table = risk.droughts(dry, "Q90")
    assert table.empty and "deficit" in table
    with pytest.warns(sh.StochhydroWarning, match="Every step.*Lower threshold"):
        assert risk.worst_drought(dry, 10, by="duration") == 8
    flow = ensemble([[9, 1, 9]])
    with pytest.warns(sh.StochhydroWarning, match="No step is below the threshold at site b"):
        risk.droughts(xr.concat([flow, flow + 9], pd.Index(["a", "b"], name="site")), 5)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"threshold": "low"}, '"Q80 by month"'),
        ({"threshold": "Q100"}, '"Q80"'),
        ({"threshold": [1, 2]}, "twelve numbers"),
        ({"threshold": NAN}, "finite"),
        ({"threshold": 5, "end_threshold": 4}, "end_threshold is below threshold"),
        ({"threshold": 5, "pooling": -1}, "pooling is -1"),
        ({"threshold": 5, "min_duraton": 2}, 'Did you mean "min_duration"'),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(sh.StochhydroError, match=message):
        risk.droughts(record(FLOW), **options)


def test_a_season_finer_than_the_step_and_an_infinite_flow_are_refused():
    with pytest.raises(sh.StochhydroError, match="365 values"):
        risk.droughts(record(FLOW, "month"), np.ones(365))
    with pytest.raises(sh.StochhydroError, match="by month needs"):
        risk.droughts(record(FLOW, "year"), "Q80 by month")
    with pytest.raises(sh.StochhydroError, match="infinite"):
        risk.droughts(ensemble([[1, np.inf, 3]]), 2)


@pytest.mark.parametrize("threshold", ["Q80 by month", [1] * 6 + [0, 0] + [1] * 4])
def test_a_threshold_of_zero_in_some_months_warns(threshold):
    flow = record(np.outer(np.arange(1, 11) / 5, [1] * 6 + [0, 0] + [1] * 4).ravel(), "month")
    with pytest.warns(sh.StochhydroWarning, match="threshold is 0 in July, August. No flow"):
        risk.droughts(flow, threshold)


@pytest.mark.parametrize("units", ["1", ""])
def test_the_severity_of_an_index_is_its_sum(units):
    index = record([0.5, -1.5, -2, -0.5, 0.3, 1, -1.2, 0.4], "month")
    index.attrs["units"] = units
    assert list(risk.droughts(index, -1)["severity"]) == [3.5, 1.2]
    assert list(risk.droughts(index, -1, end_threshold=0)["severity"]) == [4, 1.2]
    assert list(risk.droughts(index, -1, pooling=3)["severity"]) == pytest.approx([3.9])
    assert "severity" not in risk.droughts(record([5, 1, 5]), 2)
