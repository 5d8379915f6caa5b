"""The catchment model's report, from files of flow, daily weather and projections."""

import json

import pandas as pd
import pytest

import stochhydro as sh
from stochhydro.models.catchment import read_climate

pytestmark = pytest.mark.filterwarnings("ignore::stochhydro.StochhydroWarning")

DEMAND, CAPACITY = "8 m3/s", "400 GL"
QUICK = ["--approximate", "--draws", 100, "--members", 1000, "--years", 10]


@pytest.fixture(scope="module")
def folder(tmp_path_factory, command):
    folder = tmp_path_factory.mktemp("climate")
    flow = sh.records.convert(sh.read("example:catchment"), "m3/s", area=831)
    flow.rename("flow (m3/s)").to_csv(folder / "flow.csv")
    months = read_climate("example:catchment").set_axis(["precip", "temp"], axis=1)
    days = months.reindex(pd.date_range("1981", "2012-12-31", name="date"), method="ffill")
    days.assign(precip=days["precip"] / days.index.days_in_month).to_csv(folder / "weather.csv")
    (folder / "models.csv").write_text(
        "name,precipitation (%),warming\n<b>wet</b>,+20,0.5\n=parched,-45,4\n", encoding="utf-8"
    )
    files = ["--climate", folder / "weather.csv", "--projections", folder / "models.csv"]
    asked = ["--area", 831, "--latitude", 37.7, "--demand", DEMAND, "--capacity", CAPACITY]
    done = command(
        "report", folder / "flow.csv", *files, *asked, *QUICK, "--out", folder, "--tables"
    )
    assert done.exit_code == 0, done.output
    return folder


@pytest.fixture(scope="module")
def answers(folder):
    return json.loads((folder / "summary.json").read_text(encoding="utf-8"))["answers"]


def test_daily_weather_comes_back_as_the_months_that_made_it(folder):
    months = read_climate("example:catchment").to_numpy()
    assert sh.load(folder / "fit.nc").climate.to_numpy() == pytest.approx(months)


def test_at_the_limit_the_reservoir_fails_as_often_as_is_allowed(folder, answers):
    limit = next(x for x in answers["climate_limit"]["least_precipitation"] if x["warming"] == 2)
    climates = {
        f"{step:+}": {"precipitation": limit["estimate"] + step, "warming": 2}
        for step in (-0.04, 0.04)
    }
    flows = sh.load(folder / "fit.nc").scenarios(climates, years=100, members=400, seed=5)
    chance = sh.risk.Reservoir(CAPACITY).level_of_service(flows, DEMAND)["estimate"].droplevel(-1)
    assert chance["+0.04"] < 0.05 < chance["-0.04"]


def test_projections_lie_on_their_side_of_the_limit_and_their_names_stay_text(folder, answers):
    wet, parched = answers["projections"]["projections"].values()
    assert (wet["meets_target"], parched["meets_target"]) == (True, False)
    assert wet["mean_flow_ratio"] > 1.2 and parched["mean_flow_ratio"] < 0.55
    assert "<b>wet" not in (folder / "report.html").read_text(encoding="utf-8")
    assert "'=parched" in (folder / "tables" / "projections.csv").read_text(encoding="utf-8")


def test_weather_is_refused_by_a_model_that_has_no_use_for_it(folder, command):
    done = command("report", "example", "--model", "pr", "--climate", folder / "weather.csv")
    assert done.exit_code == 2 and "takes no climate" in done.output


def test_a_batch_takes_each_gauges_weather_from_its_own_file(tmp_path):
    (tmp_path / "in").mkdir()
    (tmp_path / "in" / "merced.csv").write_bytes(
        sh.examples.locate("example:catchment").read_bytes()
    )
    table = sh.batch.run(
        tmp_path / "in",
        tmp_path / "out",
        seed=1,
        model="catchment",
        sampling={"approximate": True, "draws": 50},
        questions={"members": 200, "years": 5},
        page=False,
        workers=1,
    )
    assert list(table["error"]) == [""]
    assert len(sh.load(next((tmp_path / "out").glob("*/fit.nc"))).climate) == 384
