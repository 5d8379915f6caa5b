"""What holds for every measure, whatever the flows."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from risk.series import random_ensemble, record

import stochhydro as sh
from stochhydro import risk

# Arbitrary flows meet every warning; the other files test those.
pytestmark = pytest.mark.filterwarnings("ignore::stochhydro.StochhydroWarning")

STEPS = {"day": (4400, 7), "month": (156, 30), "year": (40, 365)}
# A measure of (flow, the flow's unit, the days of a short window), and the unit's power in it.
MEASURES = {
    "sequent_peak": (lambda x, u, d: risk.sequent_peak(x, 0.8 * u), 1),
    "firm_yield": (lambda x, u, d: risk.firm_yield(x, d * u), 1),
    "required_storage": (lambda x, u, d: risk.required_storage(x, 0.8 * u, 0.8), 1),
    "storage": (lambda x, u, d: risk.simulate_reservoir(x, 0.8 * u, d * u)["storage"], 1),
    "resilience": (lambda x, u, d: risk.reservoir_performance(x, u, d * u / 4)["resilience"], 0),
    "worst_drought": (lambda x, u, d: risk.worst_drought(x, "Q70", end_threshold="Q50"), 1),
    "longest_run": (lambda x, u, d: risk.longest_run(x, 0.8 * u), 0),
    "annual_minima": (lambda x, u, d: risk.annual_minima(x, d), 1),
    "counted": (lambda x, u, d: risk.low_flow(x, d, 5, method="count"), 1),
    "fitted": (lambda x, u, d: risk.low_flow(x, d, 5, method="lp3"), 1),
    "flow_duration": (lambda x, u, d: risk.flow_duration(x), 1),
    "flow_threshold": (lambda x, u, d: risk.flow_threshold(x, 0.2), 1),
    "base_flow_index": (lambda x, u, d: risk.base_flow_index(x, block_days=d), 0),
    "ssi": (lambda x, u, d: risk.ssi(x, 2), 0),
}
flows = st.lists(st.sampled_from([0, 1, 2]) | st.floats(0.01, 9), min_size=2, max_size=40).map(
    lambda values: record(values, "month")
)
demands, capacities = st.floats(0.01, 6), st.floats(0.01, 400)


@pytest.mark.parametrize("step", STEPS)
@pytest.mark.parametrize("name", MEASURES)
def test_members_one_by_one_another_unit_and_further_dimensions_agree(name, step):
    (measure, power), (steps, days) = MEASURES[name], STEPS[step]
    flow = random_ensemble(1, 4, steps, step)
    flow.to_numpy().flags.writeable = False
    before, together = flow.copy(), measure(flow, 1, days)
    assert np.isfinite(together).mean() > 0.9
    assert list(together["draw"]) == [0, 0, 1, 1]
    for member in range(4):
        alone = measure(flow[member].to_series(), 1, days)
        np.testing.assert_allclose(together[member], alone, rtol=1e-12, atol=1e-12)
    np.testing.assert_allclose(measure(flow * 35.3, 35.3, days), together * 35.3**power, atol=1e-8)
    sites = xr.concat([flow * 1.1, flow], pd.Index(["a", "b"], name="site"))
    at_site = measure(sites.transpose("member", "time", "site"), 1, days).sel(site="b", drop=True)
    xr.testing.assert_allclose(at_site, together)
    xr.testing.assert_identical(flow, before)


@pytest.mark.parametrize("name", MEASURES)
def test_a_chunked_ensemble_stays_lazy(name):
    dask = pytest.importorskip("dask")
    measure, flow = MEASURES[name][0], random_ensemble(2, 5, 4400, "day")
    with dask.config.set(scheduler=lambda *_, **__: pytest.fail("computed too early")):
        lazy = measure(flow.chunk(member=2, time=3000), 1, 7)
    assert lazy.chunksizes["member"] == (2, 2, 1)
    xr.testing.assert_identical(lazy.compute(), measure(flow, 1, 7))


def test_a_chunked_ensemble_warns_when_it_is_computed():
    pytest.importorskip("dask")
    lazy = risk.sequent_peak(random_ensemble(2, 4, 60).chunk(member=2), 3)
    with pytest.warns(sh.StochhydroWarning, match="above the mean flow"):
        lazy.compute()


TABLES = {
    "droughts": lambda x: risk.droughts(x, "Q70 by month", pooling=1),
    "drought_frequency": lambda x: risk.drought_frequency(x, 0.6),
    "severity": lambda x: risk.severity_duration_frequency(x, 0.6, [1, 3]),
    "low_flow_frequency": lambda x: risk.low_flow_frequency(x, 30),
    "storage_yield": lambda x: risk.storage_yield(x, [0.5, 0.8]),
    "return_period": lambda x: risk.drought_return_period(x, 0.6, duration=3).to_frame(),
    "worst": lambda x: risk.worst_drought_return_period(x.isel(member=0), x, "Q70"),
}


@pytest.mark.parametrize("name", TABLES)
def test_a_table_is_the_same_for_a_site_alone_and_in_chunks(name):
    one, other = (random_ensemble(seed, 12, 240) for seed in (3, 4))
    sites = xr.concat([one, other], pd.Index(["a", "b"], name="site"))
    table, alone = TABLES[name](sites), TABLES[name](other)
    part = table.reset_index().query("site == 'b'")[alone.columns]
    assert len(alone) and (part.to_numpy() == alone.to_numpy()).all()
    pytest.importorskip("dask")
    pd.testing.assert_frame_equal(TABLES[name](sites.chunk(member=5)), table)


def test_an_ensembles_droughts_are_those_of_its_members():
    flow = random_ensemble(5, 3, 100)
    flow[1, 40] = np.nan
    for member, rows in risk.droughts(flow, "Q70", pooling=1).groupby("member"):
        alone = risk.droughts(flow[member].to_series(), "Q70", pooling=1)
        pd.testing.assert_frame_equal(rows[alone.columns].reset_index(drop=True), alone)


@pytest.mark.parametrize("step", ["month", "year"])
def test_sixteen_thousand_years(step):
    flow = random_ensemble(6, 2, 16_000 * (12 if step == "month" else 1), step)
    for measure, _ in MEASURES.values():
        assert np.isfinite(measure(flow, 1, STEPS[step][1])).mean() > 0.99
    assert risk.droughts(flow, 0.5)["end"].to_numpy().max() > np.datetime64("17990")
    assert risk.annual_minima(flow, 365, start_month=1)["year"][-1] == 18_000


@given(flows, demands, demands)
def test_storage_never_falls_as_demand_rises(flow, one, other):
    low, high = sorted([one, other])
    assert risk.sequent_peak(flow, low) <= risk.sequent_peak(flow, high)
    needs = [risk.required_storage(flow, x, 0.5, by="step") for x in (low, high)]
    assert needs[0] <= needs[1] + 1e-9


@given(flows, capacities)
def test_the_firm_yield_needs_just_its_capacity_and_never_fails(flow, capacity):
    most = risk.firm_yield(flow, capacity)
    assert risk.sequent_peak(flow, most) == pytest.approx(capacity)
    assert risk.reservoir_performance(flow, most, capacity)["reliability"] == 1
    assert risk.reservoir_performance(flow, most * 1.001, capacity)["reliability"] < 1


@given(flows, demands, st.sampled_from([0.3, 0.5, 1]))
def test_the_required_storage_is_the_least_that_the_simulation_accepts(flow, demand, share):
    need = risk.required_storage(flow, demand, share, by="step")
    assert risk.reservoir_performance(flow, demand, need)["reliability"] >= share - 1e-12
    if need > 1e-6:
        assert risk.reservoir_performance(flow, demand, need * 0.999)["reliability"] < share


@given(flows, demands, capacities)
def test_a_reservoir_conserves_water(flow, demand, capacity):
    table, days = risk.simulate_reservoir(flow, demand, capacity), flow.index.days_in_month
    gained = ((flow - table["release"] - table["spill"]) * days).cumsum()
    np.testing.assert_allclose(table["storage"], capacity + gained, atol=1e-6)


@settings(max_examples=30)
@given(flows, demands, st.integers(0, 3))
def test_droughts_hold_all_the_deficit_however_they_are_pooled(flow, threshold, pooling):
    lacking = ((threshold - flow).clip(lower=0) * flow.index.days_in_month).sum()
    table = risk.droughts(flow, threshold, pooling=pooling, end_threshold=threshold + 1)
    assert table["deficit"].sum() == pytest.approx(lacking)
    assert risk.droughts(flow, threshold)["duration"].sum() == (flow < threshold).sum()
