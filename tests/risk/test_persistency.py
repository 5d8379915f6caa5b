import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import stochhydro as sh
from stochhydro import risk
from stochhydro.risk.runs import longest_run


def marks(runs):
    """A monthly series from runs such as "H6 L2"; G is a gap."""
    levels = {"H": 1.0, "L": -1.0, "G": np.nan}
    values = np.concatenate([np.full(int(run[1:]), levels[run[0]]) for run in runs.split()])
    return pd.Series(values, pd.date_range("2000-01-01", periods=len(values), freq="MS"))


def spans(series):
    table = risk.persistencies(series, 0)
    assert list(table) == ["kind", "start", "length"]
    return [(k[0].upper(), series.index.get_loc(s), n) for k, s, n in table.itertuples(index=False)]


@pytest.mark.parametrize(
    ("runs", "expected"),
    [
        ("H5 L5", []),
        ("H5 L1 H5", []),
        ("H6 L3 H6", [("H", 0, 6), ("H", 9, 6)]),
        ("H6 L1 H2 L3", [("H", 0, 9)]),
        ("H6 L1 H1 L3", [("H", 0, 6)]),
        ("H6 L2 H4", [("H", 0, 12)]),
        ("H6 L2 H3 L3", [("H", 0, 6)]),
        ("L3 H2 L1 H6", [("H", 3, 9)]),
        ("H6 L1 H2 L6", [("H", 0, 9), ("L", 9, 6)]),
        ("H6 L2 H2 L1 H6", [("H", 0, 17)]),
        ("H6 L1", [("H", 0, 6)]),
        ("H6 G1 H6", [("H", 0, 6), ("H", 7, 6)]),
        ("H6 L1 G6 H1", [("H", 0, 6)]),
    ],
)
def test_the_bridging_rule(runs, expected):
    assert spans(marks(runs)) == expected


def test_an_absent_row_is_a_gap_and_a_value_on_the_threshold_is_low():
    assert risk.persistencies(marks("H4 G1 H4").dropna(), 0).empty
    assert risk.persistencies(pd.Series(np.ones(6)), 1).to_numpy().tolist() == [["low", 0, 6]]


@given(st.lists(st.integers(1, 8), min_size=2, max_size=20))
def test_the_rule_is_symmetric_in_time(lengths):
    runs = [f"{'HL'[i % 2]}{n}" for i, n in enumerate(lengths)]
    mirrored = [(k, sum(lengths) - s - n, n) for k, s, n in spans(marks(" ".join(runs[::-1])))]
    assert spans(marks(" ".join(runs))) == mirrored[::-1]


def test_an_ensemble_keeps_its_labels_and_takes_a_threshold_per_member():
    one = marks("L7 H3 L8 H6")
    coords = {"time": one.index, "member": [0, 1], "draw": ("member", [5, 9])}
    ensemble = xr.DataArray([one, one], coords, ("member", "time"))
    threshold = xr.DataArray([0, 2], dims="member")
    longest = risk.longest_persistency(ensemble, threshold)
    assert (list(longest), list(longest["draw"])) == ([8, 24], [5, 9])
    assert list(risk.longest_persistency(ensemble.T, threshold, kind="high")) == [6, 0]
    assert list(risk.persistency_share(ensemble, threshold)) == [21 / 24, 1]
    table = risk.persistencies(ensemble, threshold)
    assert table[["member", "draw", "length"]].to_numpy().tolist() == [
        [0, 5, 7], [0, 5, 8], [0, 5, 6], [1, 9, 24],
    ]  # fmt: skip


@pytest.mark.parametrize("figure", [longest_run, risk.longest_persistency, risk.persistency_share])
def test_a_figure_over_a_gap_is_nan_with_a_warning(figure):
    with pytest.warns(sh.StochhydroWarning, match=f"A gap in the series.*{figure.__name__} is NaN"):
        assert np.isnan(figure(marks("L7 G1 H3"), 0))


def test_a_run_bridges_nothing():
    series = marks("L6 H1 L4 H2")
    assert (longest_run(series, 0), longest_run(series, 0, kind="high")) == (6, 2)
    assert risk.longest_persistency(series, 0) == 11


def test_persistencies_of_flow_against_its_calendar_months_means():
    seasons = np.arange(12) * 100.0
    flow = marks("L12 H12") + np.tile(seasons, 2)
    assert list(risk.anomalies(flow)) == [-1] * 12 + [1] * 12
    assert list(risk.persistencies(flow[3:], seasons)["length"]) == [9, 12]


def test_bad_arguments():
    with pytest.raises(sh.StochhydroError, match="threshold"):
        risk.persistencies(marks("H6"), np.nan)
    with pytest.raises(sh.StochhydroError, match='Did you mean "low"'):
        risk.longest_persistency(marks("H6"), 0, kind="lo")
