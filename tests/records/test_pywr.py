"""The export for Pywr. benchmarks/skill/reservoir_pywr.py runs it through Pywr itself."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from risk.series import ensemble

import stochhydro as sh
from stochhydro.records.writing import write_pywr

VALUES = [[1, 2, 3], [4, 5, 6.5]]


@pytest.mark.parametrize(
    ("step", "first_row", "end", "timestep"),
    [
        ("day", "2001-10-01", "2001-10-03", "D"),
        ("month", "2001-10-01", "2001-12-31", "M"),
        ("year", "2002-09-30", "2004-09-30", "Y-SEP"),
    ],
)
def test_the_table_and_its_model(tmp_path, step, first_row, end, timestep):
    path = write_pywr(ensemble(VALUES, step, "2001-10-01"), tmp_path / "flows.csv")
    model = json.loads(path.read_text())
    assert model["timestepper"] == {"start": "2001-10-01", "end": end, "timestep": timestep}
    assert model["scenarios"] == [{"name": "member", "size": 2}]
    table = (tmp_path / model["tables"]["flows"]["url"]).read_text().splitlines()
    assert table[:2] == ["date,member_0,member_1", f"{first_row},1.0,4.0"]


def test_each_site_has_its_own_columns_and_node(tmp_path):
    flow = ensemble(VALUES)
    sites = xr.concat([flow, 10 * flow], pd.Index(["=a", "b"], name="site"))
    model = json.loads(write_pywr(sites, tmp_path / "flows.csv").read_text())
    table = pd.read_csv(tmp_path / "flows.csv", index_col=0)
    assert table.columns.str.startswith("member_").all()
    np.testing.assert_array_equal(table[model["parameters"]["flow_b"]["columns"]].T, 10 * flow)
    assert {"name": "inflow_b", "type": "catchment", "flow": "flow_b"} in model["nodes"]


@pytest.mark.parametrize(
    ("flow", "name", "message"),
    [
        (ensemble(VALUES), "flows.nc", "End its name in .csv"),
        (ensemble([[1, 2]]), "flows.csv", "three dates"),
        (ensemble([[1, np.nan, 2]]), "flows.csv", "gaps"),
        (ensemble([[1, 2, 3, 4]]).isel(time=[0, 1, 3]), "flows.csv", "lacks some dates"),
        (ensemble(np.ones((1, 300)), "year"), "flows.csv", "fewer years"),
    ],
)
def test_what_pywr_could_not_read_is_refused(tmp_path, flow, name, message):
    with pytest.raises(sh.StochhydroError, match=message):
        write_pywr(flow, tmp_path / name)
    assert not list(tmp_path.iterdir())


def test_the_commands_export(command, pr_fit, tmp_path):
    pr_fit.save(saved := tmp_path / "fit.nc")
    for name, end in (("simulate", "2074-12-31"), ("forecast", "2025-12-31")):
        result = command(name, saved, "--out", tmp_path / f"{name}.csv", "--members", 4, "--pywr")
        assert f"{name}.pywr.json" in result.stdout
        model = json.loads((tmp_path / f"{name}.pywr.json").read_text())
        assert (model["timestepper"]["end"], model["scenarios"][0]["size"]) == (end, 4)
    assert "--pywr needs a file" in command("forecast", saved, "--pywr").stderr


def exported(tmp_path, flow, **options):
    return json.loads(write_pywr(flow, tmp_path / "flows.csv", **options).read_text())


def test_the_model_names_the_pywr_that_it_needs(tmp_path):
    flow = ensemble(VALUES, "month")
    sites = xr.concat([flow, flow], pd.Index(["a", "b"], name="site"))
    lake = {"reservoir": sh.risk.Reservoir(9), "demand": 1}
    models = [exported(tmp_path, flow), exported(tmp_path, flow, **lake), exported(tmp_path, sites)]
    assert [x["metadata"]["minimum_version"] for x in models] == ["1.4", "1.20.1", "1.27.1"]


def test_a_reservoir_goes_with_its_rules_in_the_flows_unit(tmp_path):
    lake = sh.risk.Reservoir(
        "8.64 GL",
        dead_storage="864 ML",
        area={"8.64 GL": "200 ha"},
        evaporation=365 * 8.64,
        environmental_flow="43.2 ML/d",
        restrictions={0.6: 0.25},
    )
    model = exported(tmp_path, ensemble(VALUES), reservoir=lake, demand="172.8 ML/d", initial=70)
    nodes, given = {x["name"]: x for x in model["nodes"]}, model["parameters"]
    assert [nodes["reservoir"][x] for x in ("max_volume", "initial_volume")] == pytest.approx(
        [100, 70]
    )
    expected = {
        "demand": 2,
        "environmental_flow": 0.5,
        "evaporation_rate_per_km2": 0.1,
        "stage_1_starts_below": 60,
        "stage_1_goes_on_below": 65,
    }
    assert {name: given[name]["value"] for name in expected} == pytest.approx(expected)
    assert given["area"]["values"] == pytest.approx([0, 2])
    assert given["usable_volume"]["values"][0] == pytest.approx(-10)
    assert nodes["evaporation"]["cost"] < nodes["environment"]["cost"] < nodes["supply"]["cost"]
    assert {name for edge in model["edges"] for name in edge} == set(nodes)


@pytest.mark.parametrize(
    ("values", "options", "message"),
    [
        (VALUES, {"demand": None}, "Give both"),
        (VALUES, {"reservoir": "9 GL"}, "Give both"),
        (VALUES, {"demand": xr.DataArray([1, 2], dims="member")}, "demand differs by member"),
        ([[1, -2, 3]], {}, "-2 is negative"),
    ],
)
def test_a_reservoir_that_pywr_could_not_run_is_refused(tmp_path, values, options, message):
    options = {"reservoir": sh.risk.Reservoir(9), "demand": 1} | options
    with pytest.raises(sh.StochhydroError, match=message):
        exported(tmp_path, ensemble(values), **options)
    assert not list(tmp_path.iterdir())
