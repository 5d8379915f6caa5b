"""The page and its tables, from a saved fit."""

import base64
import io
import re
import tomllib
from pathlib import Path

import pandas as pd
import pytest

import stochhydro as sh
from stochhydro.report.pages import Uncertain
from stochhydro.report.pages.tables import as_csv

TESTS = Path(__file__).parents[1]


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    """The storage study's questions, with few members."""
    study = (TESTS.parent / "models" / "storage_decision.toml").read_text(encoding="utf-8")
    asked, out = (
        tomllib.loads(study)["questions"] | {"members": 200},
        tmp_path_factory.mktemp("out"),
    )
    fit = sh.load(TESTS / "released" / "format_1" / "pr.nc")
    summary = sh.report.write(fit, out, asked, seed=3, tables=True)
    return fit, out, summary, (out / "report.html").read_text(encoding="utf-8")


def test_the_decision_leads_and_the_model_is_in_the_appendix(report):
    *_, summary, html = report
    titles = [x for x in re.findall("<h[12].*?>(.*?)</h", html)[1:] if "failed" not in x]
    assert titles[:6] == [
        "The decision",
        "Inputs and assumptions",
        "Level of service",
        "Yield against capacity",
        "The record&#39;s worst drought, and worse ones",
        "The outlook from today",
    ]
    assert titles.index("Appendix") < titles.index("What the data say about the parameters")
    assert len(re.findall(r"\.(?: [A-Z]|$)", summary["answers"]["decision"]["text"])) == 3
    assert html.count('class="headline"') == len(summary["answers"])


def test_the_answers_are_those_of_the_same_reservoir_in_python(report):
    fit, _, summary, _ = report
    lake = sh.risk.Reservoir(
        "60 GL",
        dead_storage="3 GL",
        area="5 km2",
        evaporation=300,
        environmental_flow="30 ML/d",
        restrictions={0.5: 0.05, 0.3: 0.2},
    )
    months = (135, 135, 135, 145, 165, 190, 205, 200, 165, 150, 135, 135)
    demand, answers = [f"{x} ML/d" for x in months], summary["answers"]
    service = lake.level_of_service(fit.simulate(years=100, members=20, seed=3), demand)
    ahead = lake.outlook(fit.forecast(steps=600, members=200, seed=3), demand, initial="33 GL")
    assert service["estimate"][0.5] > 0
    for trigger, chance in service["estimate"].items():
        assert answers["level_of_service"]["stages"][str(trigger)]["estimate"] == chance
    found = [x["estimate"] for x in answers["capacity"]["stages_from_today"] if x["years"] == 50]
    assert found == list(ahead["estimate"])
    assert summary["questions"]["capacity"] == pytest.approx(60e6 / 86400)


def test_every_table_is_a_csv_file_and_a_link(report):
    _, out, summary, html = report
    links = dict(re.findall('download="(.*?)" href="data:text/csv;base64,(.*?)"', html))
    assert len(links) == html.count("<table") >= 10
    for name, content in links.items():
        written = (out / "tables" / name).read_text(encoding="utf-8")
        assert base64.b64decode(content).decode() == written
    table = pd.read_csv(out / "tables" / "level_of_service.csv", index_col="Stage")
    stage = summary["answers"]["level_of_service"]["stages"]["0.5"]
    assert table["Chance in a year high"]["Below 50% full"] == pytest.approx(stage["high"])


def test_users_text_stays_text_in_a_spreadsheet():
    cell = Uncertain(sh.risk.Estimate(-1.0, -2.0, 3.0, 0.5, 0.9))
    table = pd.DataFrame({"=A1": [cell], "Note": [" @SUM(1)"]}, pd.Index(['+1,"x"'], name="Site"))
    read = pd.read_csv(io.StringIO(as_csv(table)))
    assert list(read.columns[:2]) == ["Site", "'=A1"]
    assert list(read.iloc[0]) == ['\'+1,"x"', -1, -2, 3, 0.5, "' @SUM(1)"]
