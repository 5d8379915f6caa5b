import numpy as np
import pandas as pd
import pytest
import xarray as xr
from risk.series import ensemble, record

import stochhydro as sh
from stochhydro import risk

# With a demand of 4, the drawdown runs 0, 3, 5, 3, 6, 0, 0, 2.
FLOW = [5, 1, 2, 6, 1, 12, 9, 2]


def test_sequent_peak_carries_a_drawdown_through_a_partial_refill():
    storage = risk.sequent_peak(record(FLOW), 4)
    assert (storage, type(storage)) == (6, float)
    assert risk.sequent_peak(record(FLOW), 1) == 0


def test_sequent_peak_takes_a_seasonal_demand_and_true_lengths():
    flow = record([9, 1, 1, 9], "month", "2004-01-01")
    assert risk.sequent_peak(flow, 3) == 2 * 29 + 2 * 31
    assert risk.sequent_peak(flow, [0, 5, 2] + [0] * 9) == 4 * 29 + 1 * 31
    assert risk.sequent_peak(record([9, 1, 9], "year", "2003-01-01"), 3) == 2 * 366


def test_an_array_names_its_unit_and_an_unknown_one_is_no_error():
    flow = ensemble([FLOW], draw=[3])
    storage = risk.sequent_peak(flow, xr.DataArray([2, 4], {"scenario": ["low", "high"]}))
    assert storage.to_numpy().tolist() == [[1, 6]]
    assert (storage.attrs["units"], storage["draw"].item()) == ("m3/s x days", 3)
    assert risk.sequent_peak(flow.drop_attrs(), 4).attrs["units"] == "flow x days"


def test_firm_yield_is_set_by_the_worst_stretch():
    # Days 2-5 bring 10, so a store of 6 yields 16 / 4. Days 2-3 bring 3, so one of 2 yields 5 / 2.
    assert [risk.firm_yield(record(FLOW), x) for x in (6, 2, 0)] == pytest.approx([4, 2.5, 1])
    assert risk.firm_yield(record([3, 0, 0, 5.3], "month"), 0) == 0
    # February draws twice the yield and March none: (28 + 1 x 28) / (2 x 28).
    flow, pattern = record([9, 1, 1, 9], "month"), [1, 2, 0] + [1] * 9
    assert risk.firm_yield(flow, 28, pattern=pattern) == pytest.approx(1)


def test_the_standard_operating_rule():
    table = risk.simulate_reservoir(record(FLOW), 4, 2)
    assert table.to_dict("list") == {
        "storage": [2, 0, 0, 2, 0, 2, 2, 0],
        "release": [4, 3, 2, 4, 3, 4, 4, 4],
        "shortfall": [0, 1, 2, 0, 1, 0, 0, 0],
        "spill": [1, 0, 0, 0, 0, 6, 5, 0],
    }
    assert table.attrs["units"]["storage"] == "m3/s x days"
    assert list(risk.simulate_reservoir(record(FLOW), 4, 9, initial=1)["storage"][:2]) == [2, 0]


def test_a_simulation_keeps_the_series_own_dates():
    flow = pd.Series([9.0, 1, 9], pd.date_range("2001-01-31", periods=3, freq="ME"))
    table = risk.simulate_reservoir(flow, 3, 100)
    assert table.index.equals(flow.index)
    assert list(table["storage"]) == [100, 100 - 2 * 28, 100]


def test_reliability_resilience_and_vulnerability():
    # Two failures over three steps, whose worst steps lack 2 and 1 of 4; 4 of 32 is not supplied.
    assert risk.reservoir_performance(record(FLOW), 4, 2).to_dict() == {
        "reliability": 5 / 8,
        "annual_reliability": 0,
        "volumetric_reliability": 28 / 32,
        "resilience": 2 / 3,
        "vulnerability": (2 / 4 + 1 / 4) / 2,
    }
    flow = np.full(48, 9.0)
    flow[[3, 5, 47]] = 0  # in the first and the last of four years
    assert risk.reservoir_performance(record(flow, "month"), 1, 0)["annual_reliability"] == 0.5


def test_with_no_failure_resilience_and_vulnerability_are_nan_with_the_reason():
    measures = risk.reservoir_performance(record(FLOW), 4, 6)
    assert measures["reliability"] == 1
    assert measures[["resilience", "vulnerability"]].isna().all()
    assert "series that has none" in measures.attrs["note"]


def test_storage_for_a_reliability():
    # Days 5, 3, 2 and 8 stop failing at capacities of 6, 5, 3 and 2.
    shares, expected = [1, 7 / 8, 6 / 8, 5 / 8, 4 / 8], [6, 5, 3, 2, 0]
    assert [risk.required_storage(record(FLOW), 4, x, by="step") for x in shares] == expected
    table = risk.storage_yield(record(FLOW), [2, 4], shares, by="step")
    assert list(table["estimate"]) == [1, 1, 0, 0, 0, *expected]
    assert table["low"].isna().all() and "no credible interval" in table.attrs["note"]


def test_storage_yield_counts_the_members_together():
    flow = ensemble([[9, 4 - need, 9] for need in (1, 4, 2, 3)])
    table = risk.storage_yield(flow, 4, [0.5, 0.75, 1], by="horizon")
    assert list(table["estimate"]) == [2, 3, 4]


@pytest.mark.parametrize(
    "measure",
    [
        lambda flow, demand: risk.sequent_peak(flow, demand),
        lambda flow, demand: risk.required_storage(flow, demand, 0.5, by="step"),
        lambda flow, demand: risk.storage_yield(flow, demand, 0.5, by="step")["estimate"].item(),
        lambda flow, demand: risk.reservoir_performance(flow, demand, 2)["reliability"],
        lambda flow, demand: risk.simulate_reservoir(flow, demand, 2)["storage"].iloc[-1],
    ],
)
def test_a_gap_and_a_demand_above_the_mean_flow_warn(measure):
    with pytest.warns(sh.StochhydroWarning, match="demand of 5 is above the mean flow of 4.75"):
        assert measure(record(FLOW), 5) >= 0
    with pytest.warns(sh.StochhydroWarning, match="A gap in the series"):
        assert np.isnan(measure(record([9, np.nan, 9, 1]), 2))


def test_a_firm_yield_that_cannot_last_or_does_not_exist_warns():
    with pytest.warns(sh.StochhydroWarning, match="above the mean flow"):
        assert risk.firm_yield(record(FLOW), 42) == pytest.approx(10)
    with pytest.warns(sh.StochhydroWarning, match="negative inflows"):
        assert np.isnan(risk.firm_yield(record([9, -5, 9]), 2))
    with pytest.warns(sh.StochhydroWarning, match="A gap"):
        assert np.isnan(risk.firm_yield(record([9, np.nan, 9, 1]), 2))


def test_a_reliability_that_the_series_is_too_short_for():
    with pytest.raises(sh.StochhydroError, match=r"8 years are too few.*lower reliability"):
        risk.required_storage(record(FLOW, "year"), 4, 0.95)
    with pytest.warns(sh.StochhydroWarning, match="8 years are too few"):
        assert risk.storage_yield(record(FLOW, "year"), 4, 0.95)["estimate"].isna().all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"demand": -1}, "demand is -1"),
        ({"capacity": -1}, "capacity is -1"),
        ({"capacity": [1] * 12}, "capacity changes with time"),
        ({"initial": 3}, "initial is 1 above the capacity"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(sh.StochhydroError, match=message):
        risk.simulate_reservoir(record(FLOW), **{"demand": 4, "capacity": 2} | options)
