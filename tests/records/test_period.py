"""A reference period, from the reader to the report."""

import json
from pathlib import Path

import pandas as pd
import pytest

import stochhydro as sh

# 10 in each month of 2000 and 2001, 6 in 2002 and 2003, and 4 in 2004.
MONTHS = pd.date_range("2000-01-01", periods=60, freq="MS")
FLOW = pd.Series([10.0] * 24 + [6.0] * 24 + [4.0] * 12, MONTHS)
TEXT = "date,flow (m3/s)\n" + "".join(f"{date:%Y-%m},{x}\n" for date, x in FLOW.items())


@pytest.mark.parametrize(
    ("period", "first", "last", "says"),
    [
        (
            "2002:",
            "2002-01",
            "2004-12",
            "keeps 2002 to 2004 and leaves out 2000 to 2001; its mean of 5.333 m3/s is 47% below "
            "the 10 m3/s of the rest.",
        ),
        ("2002:2003", "2002-01", "2003-12", "out 2000 to 2001 and 2004; its mean of 6 m3/s is 25%"),
        (":2001", "2000-01", "2001-12", "10 m3/s is 88% above the 5.333 m3/s"),
        ("2001-10:2002-09", "2001-10", "2002-09", "out 2000-01 to 2001-09 and 2002-10 to 2004-12"),
        ("1950:2020", "2000-01", "2004-12", "keeps 2000 to 2004, which is the whole record."),
    ],
)
def test_a_period_keeps_both_ends_and_says_what_it_leaves_out(read, period, first, last, says):
    record = read(TEXT, period=period)
    assert list(record.items()) == list(FLOW[first:last].items())
    assert says in record.attrs["period"]
    assert record.attrs["notes"] == (record.attrs["period"],)


def test_a_period_applies_to_data_in_memory_and_to_each_gauge():
    assert list(sh.read(FLOW, period="2004:")) == [4] * 12
    both = sh.read(pd.DataFrame({"A": FLOW, "B": 14 - FLOW}), column="*", period="2004:")
    assert both.to_dict("list") == {"A": [4] * 12, "B": [10] * 12}
    assert "4 is 50% below the 8" in sh.records.as_record(both["A"]).attrs["period"]
    assert "10 is 67% above the 6" in sh.records.as_record(both["B"]).attrs["period"]


@pytest.mark.parametrize(
    ("period", "message"),
    [
        ("2010:", "gauge.dat.*no values; the record runs from 2000-01 to 2004-12"),
        (":1999", "no values"),
        ("2004-12:", "only one value"),
        ("2003:2001", 'ends before it starts. Write "2001:2003"'),
        ("2001-13:", "not in the calendar"),
        *((x, 'Write it as "1975:2020"') for x in ("2001-2003", "2001", 2001, ":", "", "97:")),
    ],
)
def test_a_bad_period(read, period, message):
    with pytest.raises(sh.StochhydroError, match=message):
        read(TEXT, period=period)


def test_a_period_too_short_for_the_model_is_named(read):
    with pytest.raises(sh.StochhydroError, match=r"too short.*longer period.*keeps 2003 to 2004"):
        sh.PRModel().fit(read(TEXT, period="2003:"), seed=1)


def test_a_batch_refuses_a_bad_period_before_any_gauge(command, tmp_path):
    (tmp_path / "gauge.csv").write_text(TEXT)
    result = command("batch", tmp_path, "--out", tmp_path / "out", "--period", "2001-2003")
    assert (result.exit_code, 'Write it as "1975:2020"' in result.stderr) == (2, True)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("name", ["inspect", "fit", "report", "simulate", "forecast"])
def test_every_command_names_a_period_outside_the_record(command, tmp_path, name):
    out = () if name == "inspect" else ("--out", tmp_path / "out.nc")
    result = command(name, "example:nile", *out, "--period", "1990:")
    assert (result.exit_code, "runs from 1871 to 1970" in result.stderr) == (2, True)


def test_the_period_of_a_fit_does_not_cut_a_newer_history(command, monkeypatch):
    fit = sh.load(Path(__file__).parents[1] / "released" / "format_1" / "pr.nc")
    monkeypatch.setattr(sh.study.Study, "fit", lambda study: fit)
    monkeypatch.setattr("stochhydro.cli.commands._repeat_warnings", lambda fit: None)
    words = ("--history", "example", "--period", ":1990", "--members", 4)
    following = sh.read("example").index[-1] + pd.DateOffset(months=1)
    assert f"{following:%Y-%m-%d}" in command("forecast", "example", *words).stdout


def test_the_nile_since_its_fall(command):
    facts = json.loads(command("inspect", "example:nile", "--period", "1899:", "--json").stdout)
    assert (facts["first"], facts["values"]) == ("1899-01-01", 72)
    # The usual figures for this series: 1097.75 up to 1898, and 849.97 after it.
    assert "leaves out 1871 to 1898; its mean of 850 " in facts["notes"][-1]
    assert "is 23% below the 1098 " in facts["notes"][-1]


def test_a_studys_period_reaches_the_saved_fit_and_its_report(tmp_path):
    study = tmp_path / "study.toml"
    study.write_text(
        '[record]\npath = "example"\nperiod = "1997:"\n[model]\nname = "pr"\n'
        "[sampling]\napproximate = true\n"
    )
    with pytest.warns(sh.StochhydroWarning):
        sh.study.load(study).fit().save(tmp_path / "fit.nc")
    fit = sh.load(tmp_path / "fit.nc")
    assert fit.record.attrs["period"].startswith("The period 1997: keeps 1997 to")
    sh.report.write(fit, tmp_path, {"members": 200}, seed=1)
    assert fit.record.attrs["period"] in (tmp_path / "report.html").read_text("utf-8")
