"""Demands, thresholds and volumes in other units, monthly totals, and missing-value codes."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from risk.series import ensemble, record

import stochhydro as sh
from stochhydro import risk


def labelled(values, units):
    values = values.copy()
    values.attrs["units"] = units
    return values


# Thirty dry days, at 5 m³/s or 432 ML/d, need 12,960 ML.
FLOW = labelled(record([9000] * 5 + [0] * 30 + [9000] * 5), "ML/d")
# Three empty months, from February to April, at 50 acre-feet each.
TOTALS = labelled(record([900, 0, 0, 0, 900, 900], "month"), "acre-feet/month")


@pytest.mark.parametrize(
    "demand",
    [
        "5 m3/s",
        ["5 m3/s"] * 12,
        record([5] * 40),
        labelled(pd.Series(5.0, range(1, 13)), "cumecs"),
        xr.DataArray(5, attrs={"units": "m3 s-1"}),
    ],
)
def test_a_demand_or_threshold_in_another_unit_is_converted(demand):
    assert risk.sequent_peak(FLOW, demand) == pytest.approx(12_960)
    assert risk.droughts(FLOW, demand)["deficit"].item() == pytest.approx(12_960)
    assert risk.longest_run(FLOW + 431, demand) == 30
    assert risk.longest_run(FLOW + 433, demand) == 0


def test_volumes_take_units_and_answers_follow_them():
    assert risk.sequent_peak(FLOW, "5 m3/s", units="GL") == pytest.approx(12.96)
    assert risk.required_storage(FLOW, 432, 1, units="hm3") == pytest.approx(12.96)
    assert risk.firm_yield(FLOW, "12.96 GL") == pytest.approx(432)
    needed = xr.DataArray(150, attrs={"units": "m3/s x days"})
    assert risk.firm_yield(FLOW, needed) == pytest.approx(432)
    curve = risk.storage_yield(FLOW, ["5 m3/s"], 1, units="GL")
    assert (curve["estimate"].item(), curve.attrs["units"]) == (pytest.approx(12.96), "GL")
    run = risk.simulate_reservoir(FLOW, "5 m3/s", "20 GL", initial="1000 ML")
    assert (run["storage"].iloc[0], run["release"].max()) == pytest.approx((9.568, 5))
    assert (run.attrs["units"]["storage"], run.attrs["units"]["spill"]) == ("GL", "m3/s")
    assert risk.drought_return_period(FLOW, 432, deficit="12 GL") == pytest.approx(40 / 365, 1e-4)


def test_an_outlook_takes_units():
    # From 3 days' worth, a deficit of 1 m³/s leaves 2, 1 and 0.
    options = {"initial": "259.2 ML", "mark": "100 ML"}
    chance = risk.chance_storage_below(ensemble([[1] * 3] * 2), "2 m3/s", "1 GL", **options)
    assert list(chance.estimate) == [0, 1, 1]


def test_a_label_that_cannot_be_converted():
    with pytest.warns(sh.StochhydroWarning, match="in buckets.*used as it stands"):
        assert risk.sequent_peak(FLOW, labelled(record([5] * 40), "buckets")) == 150
    with pytest.raises(sh.StochhydroError, match="capacity is in cfs, which is a flow"):
        risk.firm_yield(FLOW, xr.DataArray(5, attrs={"units": "cfs"}))
    with pytest.raises(sh.StochhydroError, match="mixes units"):
        risk.sequent_peak(FLOW, ["5 m3/s"] * 11 + [400])
    with pytest.raises(sh.StochhydroError, match="Give the unit of a volume"):
        risk.sequent_peak(FLOW, 5, units="ML/d")
    assert risk.sequent_peak(labelled(FLOW, ""), record([5] * 40)) == 150


def test_monthly_totals_keep_the_documented_unit_and_warn_with_the_plain_volume():
    with pytest.warns(sh.StochhydroWarning, match='plain volume of 150 acre-feet.*units="acre-f'):
        assert risk.sequent_peak(TOTALS, 50) == 50 * (28 + 31 + 30)
    with pytest.warns(sh.StochhydroWarning, match="plain volume"):
        risk.storage_yield(TOTALS, 50, 1)
    assert risk.sequent_peak(TOTALS, 50, units="acre-feet") == pytest.approx(150)
    assert risk.firm_yield(TOTALS, "150 acre-feet") == pytest.approx(50)
    bare = labelled(TOTALS, "acre-feet")
    assert risk.firm_yield(bare, xr.DataArray(150, attrs=bare.attrs)) == pytest.approx(50)
    for run in (
        risk.simulate_reservoir(TOTALS, 50, "500 acre-feet"),
        risk.Reservoir("500 acre-feet").simulate(TOTALS, 50),
    ):
        assert list(run["storage"]) == pytest.approx([500, 450, 400, 350, 500, 500])


def test_a_rate_and_a_total_meet_at_each_months_true_length():
    assert risk.sequent_peak(TOTALS, "1 acre-feet/d", units="acre-feet") == pytest.approx(89)
    assert risk.sequent_peak(labelled(TOTALS, "ML/d"), "50 ML/month") == pytest.approx(150)


def test_totals_are_conserved_over_a_year():
    februaries = labelled(record(([0, 1200] + [0] * 10) * 4, "month"), "acre-feet/month")
    years = sh.records.convert(sh.records.annual_means(februaries), "acre-feet/yr")
    assert list(years) == pytest.approx([1200] * 4)
    assert list(risk.annual_minima(februaries, 365, start_month=1)) == pytest.approx([100] * 4)


@pytest.mark.parametrize("code", [-9999, -999, 1e20])
def test_a_missing_value_code_is_a_gap(code):
    flow = sh.read("example:flat_brook_daily")[:800]
    coded, gap = flow.copy(), flow.copy()
    coded.iloc[400], gap.iloc[400] = code, np.nan
    for given in (coded, xr.DataArray(coded.rename_axis("time"))):
        with pytest.warns(sh.StochhydroWarning, match=r"codes.*as gaps: 1 \("):
            assert risk.base_flow_index(given) == risk.base_flow_index(gap)
    assert coded.iloc[400] == code


def test_an_ordinary_negative_inflow_stays_a_loss():
    assert risk.sequent_peak(record([20, -3, 20]), 2) == 5
    with pytest.warns(sh.StochhydroWarning, match="-283.14 counts as a loss.*code in another unit"):
        risk.flow_duration(record([20, -283.14, 20]))
