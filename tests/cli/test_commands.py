import json
import re
import signal
import subprocess
import sys
import time

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import stochhydro as sh

QUICK = ("--draws", 300, "--tune", 300)


@pytest.fixture
def saved(pr_fit, tmp_path):
    pr_fit.save(tmp_path / "saved.nc")
    return tmp_path / "saved.nc"


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_inspect(command, tmp_path):
    (tmp_path / "gauge.csv").write_text("date,flow (cfs)\n2000-01,1\n2000-02,2\n2000-04,6\n")
    facts = json.loads(command("inspect", tmp_path / "gauge.csv", "--json").stdout)
    expected = {"step": "month", "first": "2000-01-01", "last": "2000-04-01", "values": 3}
    assert facts.items() >= (expected | {"gaps": 1, "mean": 3, "units": "cfs"}).items()
    assert "m3/s" in command("inspect", "example").stdout


def test_a_report_answers_first_and_needs_no_network(command, saved, pr_fit, tmp_path):
    asked = ("--years", 20, "--members", 500, "--length", 24, "--demand", 2.5, "--capacity", 600)
    assert command("report", saved, "--out", tmp_path / "out", "--seed", 4, *asked).exit_code == 0
    assert set(contents(tmp_path / "out")) == {"report.html", "summary.json", "fit.nc"}
    html = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert re.findall("<h2>(.*?)</h2>", html)[0] == "The decision"
    assert all(link.startswith("data:") for link in re.findall('(?:src|href)="(.*?)"', html))
    assert html.count("<img") >= 5

    answers = json.loads((tmp_path / "out" / "summary.json").read_text())["answers"]
    made = pr_fit.simulate(years=20, members=500, seed=4, storage=True)
    longest = sh.risk.longest_persistency(made["storage"], made["mean_storage"])
    assert answers["low_persistency"]["probability"]["estimate"] == float((longest >= 24).mean())
    fails = float((sh.risk.sequent_peak(made["flow"], 2.5) > 600).mean())
    assert answers["capacity"]["probability"]["estimate"] == fails


def test_a_failed_check_stands_at_the_top_and_users_text_stays_text(command, tmp_path):
    path, unit = tmp_path / "<b>&.csv", "<script>$\\frac{$"
    sh.read("example")["2010":].rename("flow").to_csv(path)
    short = ("--draws", 20, "--tune", 50, "--members", 200)
    result = command("report", path, "--units", unit, "--out", tmp_path / "out", *short)
    assert (result.exit_code, "FAILED effective_samples" in result.stdout) == (0, True)
    html = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert "checks failed" in re.findall("<h2>(.*?)</h2>", html)[0]
    assert "&lt;b&gt;&amp;" in html
    assert not re.search("<(script|b)>", html)


def test_an_annual_file_picks_the_carryover_model(command, tmp_path):
    result = command(
        "report", "example:nile", "--lags", 2, "--out", tmp_path, "--members", 500, *QUICK
    )
    assert result.exit_code == 0
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert (summary["model"]["name"], summary["model"]["lags"]) == ("carryover", 2)
    wet = "".join(np.where(sh.read("example:nile") > 893.5, "w", " "))
    assert summary["answers"]["wet_run"]["record_longest"] == max(map(len, wet.split()))
    assert 0 < summary["answers"]["dry_run"]["probability"]["estimate"] < 1


def test_fit_passes_its_options_on_and_says_what_it_did(command, tmp_path):
    options = ("--no-wetness", "--prior", "r=0.3,0.4", "--seed", 7, "--out", tmp_path / "fit.nc")
    result = command("fit", "example:flat_brook_daily", *options, *QUICK)
    assert "Averaged daily values" in result.stderr
    assert "baseflow_share" in result.stdout
    fit = sh.load(tmp_path / "fit.nc")
    assert fit.model == sh.PRModel(wetness=False, priors={"r": sh.Prior(0.3, 0.4)})
    assert (fit.sampling.seed, fit.sampling.draws) == (7, 300)


def test_simulate_writes_the_librarys_values(command, saved, pr_fit, tmp_path):
    for name in ("flows.nc", "flows.csv"):
        command(
            "simulate", saved, "--out", tmp_path / name, "--years", 2, "--members", 6, "--seed", 5
        )
    expected = pr_fit.simulate(years=2, members=6, seed=5)
    assert xr.load_dataarray(tmp_path / "flows.nc").equals(expected)
    np.testing.assert_allclose(pd.read_csv(tmp_path / "flows.csv", index_col=0).T, expected)


def test_forecast_continues_a_history(command, saved, pr_fit, tmp_path):
    history = sh.read("example")[:"1980-06"]
    history.to_csv(tmp_path / "history.csv")
    options = ("--history", tmp_path / "history.csv", "--steps", 3, "--out", tmp_path / "next.nc")
    assert "1980-07" in command("forecast", saved, *options).stdout
    expected = pr_fit.forecast(steps=3, seed=1, history=history)
    assert xr.load_dataarray(tmp_path / "next.nc").equals(expected)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("report absent.csv", "absent.csv"),
        ("report example:nil", 'Did you mean "nile"'),
        ("report example --years 0", "years is 0"),
        ("report example --model carry", 'Did you mean "carryover"'),
        ("report example --lags 2", 'PRModel: there is no option "lags"'),
        ("report example --prior p=0.3", "p=0.2,0.5"),
        ("report example --yeras 3", "years"),
        ("report example --out saved.nc", "is a file, not a folder"),
        ("report saved.nc --no-wetness", "saved fit, which --wetness cannot change"),
        ("simulate saved.nc --out flows.txt", ".nc or .csv"),
        ("simulate saved.nc --out saved.nc", "also the input"),
        ("fit example --out .", "is a folder"),
    ],
)
def test_a_users_error_exits_2_and_writes_nothing(command, saved, monkeypatch, words, message):
    monkeypatch.chdir(saved.parent)
    before, result = contents(saved.parent), command(*words.split())
    assert (result.exit_code, message in result.stderr) == (2, True), result.stderr
    assert contents(saved.parent) == before


def test_a_report_that_fails_at_its_last_file_keeps_the_earlier_three(command, saved, monkeypatch):
    out = saved.parent / "out"
    out.mkdir()
    for name in ("report.html", "summary.json", "fit.nc"):
        (out / name).write_text("earlier")

    def interrupt(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr(xr.Dataset, "dump_to_store", interrupt)
    assert command("report", saved, "--out", out, "--members", 100).exit_code == 130
    assert list(contents(out).values()) == [b"earlier"] * 3


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_a_killed_command_leaves_no_half_written_file(saved):
    out = saved.parent / "out"
    out.mkdir()
    (out / "flows.csv").write_text("earlier")
    words = ["simulate", saved, "--out", out / "flows.csv", "--years", "1000", "--members", "2000"]
    process = subprocess.Popen([sys.executable, "-m", "stochhydro", *words], stderr=subprocess.PIPE)
    while len(list(out.iterdir())) == 1 and process.poll() is None:
        time.sleep(0.02)
    process.send_signal(signal.SIGTERM)
    assert (process.communicate()[1], process.returncode) == (b"Interrupted.\n", 130)
    assert contents(out) == {"flows.csv": b"earlier"}
