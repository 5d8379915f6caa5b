import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.special import ndtri

import stochhydro as sh

QUICK = {"seed": 1, "draws": 300, "tune": 250}
SCORES = ndtri([0.5, 0.05, 0.95])


@pytest.mark.parametrize(("seed", "k"), [(2, 0.008), (3, 0.1)])
def test_forty_noisy_rounded_recessions_give_k_within_a_tenth(record, seed, k):
    fit = sh.RecessionModel().fit(record(seed, k=k), seed=1)
    assert fit.idata["posterior"]["k"].mean() == pytest.approx(k, rel=0.1)
    assert fit.summary()["50%"]["noise"] == pytest.approx(0.04, rel=0.2)
    assert fit.summary()["95%"]["k_spread"] < 0.15
    assert fit.check()["passed"].all()
    assert fit.compare()["score"].idxmax() == "takagi"


def test_five_exact_recessions_give_their_k():
    curves = sh.hydrology.recession_flow(np.arange(30), start=[[9], [12], [7], [15], [10]], k=0.02)
    flow = pd.Series(curves.ravel(), pd.date_range("2001-01-01", periods=curves.size))
    fit = sh.RecessionModel().fit(flow, **QUICK)
    assert_allclose(fit.recessions["k"], 0.02, rtol=0.005)
    assert fit.time_to(2, start=9)["median"].item() == pytest.approx(18.69, rel=0.01)


def test_the_spread_between_events(varied):
    summary = varied.summary().loc[["k", "k_spread", "slope"]]
    assert (abs(summary["mean"] - [0.02, 0.3, 0]) < 3 * summary["sd"]).all()
    assert summary["sd"]["k"] == pytest.approx(0.02 * 0.3 / np.sqrt(100), rel=0.3)
    assert np.log(varied.recessions["k"]).std() == pytest.approx(0.3, rel=0.2)
    assert f"Kept {len(varied.recessions)} recessions" in varied.notes[0]


def test_dependent_errors_are_not_taken_for_a_spread_of_k(record):
    flow = record(4, noise=0.05, memory=0.8, events=80)
    model = sh.RecessionModel(flow_dependent=False, tolerance=0.3)
    summary = model.fit(flow, **QUICK).summary()["50%"]
    assert summary["persistence"] == pytest.approx(0.8, abs=0.12)
    assert summary["drift"] == pytest.approx(0.05 * 0.6, rel=0.25)
    assert summary["k"] == pytest.approx(0.02, rel=0.05)
    assert summary["k_spread"] < 0.06 and "slope" not in summary


def test_an_exponential_river_is_recognised(record):
    fit = sh.RecessionModel().fit(record(5, timescale=15), **QUICK)
    assert fit.summary()["mean"]["exponential_timescale"] == pytest.approx(15, rel=0.05)
    assert fit.compare()["weight"]["exponential"] > 0.99
    assert not fit.check()["passed"]["curve"]


def test_too_narrow_a_spread_fails_the_outlook_check(record):
    flow = record(6, spread=0.4, noise=0.03)
    narrow = {name: sh.Prior(0.0299, 0.03) for name in ("spread", "noise")}
    narrow["drift"] = sh.Prior(0.00499, 0.005)
    assert not sh.RecessionModel(priors=narrow).fit(flow, **QUICK).check()["passed"]["long_outlook"]


def test_k_follows_the_unit_and_the_outlook_does_not(record):
    flow = record(7, spread=0.2, events=15)
    cubic, litres = (sh.RecessionModel().fit(flow * unit, **QUICK) for unit in (1, 1000))
    ratio = cubic.summary()["50%"]["k"] / litres.summary()["50%"]["k"]
    assert ratio == pytest.approx(np.sqrt(1000), rel=0.02)
    assert_allclose(cubic.time_to(3, start=10), litres.time_to(3000, start=10_000), rtol=0.05)


def test_the_outlook_and_the_time_to_a_threshold_match_the_true_recessions(varied):
    constants = 0.02 * np.exp(0.3 * SCORES)
    outlook = varied.dry_weather_flow(30, start=10)
    assert_allclose(outlook.loc[0], 10)
    truth = 10 / (1 + constants[[0, 2, 1]] * np.sqrt(10) * 30) ** 2
    assert_allclose(outlook.loc[30], truth, rtol=0.15)
    times = varied.time_to([2, 12, 5, 1e-5], start=10)
    for threshold in (2, 5, 1e-5):
        truth = (threshold**-0.5 - 10**-0.5) / constants[[0, 2, 1]]
        assert_allclose(times.loc[threshold], truth, rtol=0.15)
    assert_allclose(times.loc[12], 0)
    assert varied.hindcast(15)["inside"].mean() == pytest.approx(0.9, abs=0.08)


def test_rain_leaves_days_out_of_the_fit(record):
    flow = record(8, events=12)
    rain = pd.Series(5.0 * (np.arange(len(flow)) % 16 == 0), flow.index)
    events = sh.RecessionModel().fit(flow, precipitation=rain, **QUICK).recessions
    assert all(rain[a:b].sum() == 0 for a, b in zip(events["start"], events["end"], strict=True))


def test_bad_input_is_named(record, varied):
    with pytest.raises(sh.StochhydroError, match=r"too few recessions.*Kept 3 .*longer record"):
        sh.RecessionModel().fit(record(1, events=3))
    with pytest.raises(sh.StochhydroError, match="min_days is 2"):
        sh.RecessionModel(min_days=2)
    with pytest.raises(sh.StochhydroError, match="threshold is 0"):
        varied.time_to(0, start=10)
    with pytest.warns(sh.StochhydroWarning, match="start is 500, outside the fitted range"):
        varied.dry_weather_flow(start=500)


def test_a_river_that_ends_dry_needs_a_start_and_still_gets_a_report(record, tmp_path):
    flow = record(9, events=8)
    flow.iloc[-3:] = 0
    fit = sh.RecessionModel().fit(flow, **QUICK)
    with pytest.raises(sh.StochhydroError, match="ends with no flow"):
        fit.time_to(1)
    assert "ends dry" in sh.report.write(fit, tmp_path)["answers"]["time_to_low_flow"]["text"]


def test_a_saved_fit_answers_the_same_from_the_command(varied, command, tmp_path):
    varied.save(tmp_path / "saved.nc")
    loaded = sh.load(tmp_path / "saved.nc")
    pd.testing.assert_frame_equal(loaded.summary(), varied.summary())
    pd.testing.assert_frame_equal(loaded.recessions, varied.recessions)
    asked = ["--start-flow", 10, "--low-flow", 2, "--dry-days", 60, "--out", tmp_path]
    assert command("report", tmp_path / "saved.nc", *asked).exit_code == 0
    answers = json.loads((tmp_path / "summary.json").read_text())["answers"]
    assert answers["time_to_low_flow"]["median"] == pytest.approx(0.3909 / 0.02, rel=0.1)
    assert answers["dry_weather_flow"]["low"] == varied.dry_weather_flow(60, start=10)["low"][60]
    assert "extrapolates" in answers["dry_weather_flow"]["text"]


def test_the_rival_curve_is_sampled_until_its_timescale_settles(monkeypatch):
    monkeypatch.setattr("stochhydro.models.recession.model._RIVAL_DRAWS", 60)  # too few at first
    fit = sh.RecessionModel().fit(sh.read("example:flat_brook_daily")["2021":], seed=1)
    timescale = fit.summary().loc["exponential_timescale"]
    assert timescale["r_hat"] <= 1.015
    assert timescale["ess"] >= 400
