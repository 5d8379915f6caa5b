import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.signal import lfilter

import stochhydro as sh
import stochhydro.report.writing

DATES = pd.date_range("1990-01-01", "2019-12-31")


def reservoir(tau_d, tau_r, seed, hourly=False):
    """Flow and rain of a plain reservoir; `hourly` storms give daily means, as a gauge would."""
    rng, parts = np.random.default_rng(seed), 24 if hourly else 1
    rain = rng.gamma(rng.poisson(1 / (tau_r * parts), len(DATES) * parts), 10.0)
    keep = np.exp(-1 / (tau_d * parts))
    flow = lfilter([1 - keep], [1, -keep], parts * rain).reshape(-1, parts).mean(axis=1)
    return pd.Series(flow, DATES), pd.Series(rain.reshape(-1, parts).sum(axis=1), DATES)


@pytest.fixture(scope="module")
def perennial():
    return sh.DrainageModel().fit(reservoir(10, 3, 1)[0], seed=1)


@pytest.fixture(scope="module")
def intermittent():
    flow = reservoir(2, 8, 2, hourly=True)[0].round(2)
    flow["1998":"1999"] = np.nan
    return sh.DrainageModel().fit(flow, seed=1)


@pytest.fixture(scope="module")
def paper():
    flow, rain = (x["1991":"2000"] for x in reservoir(5, 4, 3))
    flow.attrs["units"] = "mm/d"
    return sh.DrainageModel(additions=False).fit(0.3 * flow, precipitation=rain, seed=1)


@pytest.mark.parametrize(("name", "truth"), [("perennial", [10, 3]), ("intermittent", [2, 8])])
def test_a_plain_reservoir_is_recovered_and_its_signatures_match(request, name, truth):
    fit = request.getfixturevalue(name)
    assert fit.summary()["mean"][["tau_d", "tau_r"]].tolist() == pytest.approx(truth, rel=0.3)
    checks = fit.check().loc[["r_hat", "divergences", *fit.signatures()["group"], "monthly_regime"]]
    assert checks.loc[~checks["passed"], "message"].tolist() == []
    verdict = fit.permanence(members=200, years=10, seed=1)
    assert verdict.agree
    assert verdict.perennial_by_simulation == (name == "perennial")


def test_dry_days_are_true_zeros_on_real_dates(intermittent):
    made = intermittent.simulate(years=10, members=200, seed=1)
    assert made.indexes["time"].equals(pd.date_range("2020", "2029-12-31").as_unit("s"))
    seen = (intermittent.record == 0).sum() / intermittent.record.count()
    assert float((made == 0).mean()) == pytest.approx(seen, abs=0.02)
    assert intermittent.detection_limit == pytest.approx(0.005)
    assert made.where(made > 0).min() > 0.005


def test_the_rule_can_disagree_with_the_simulation(perennial):
    verdict = perennial.permanence(perennial.record.quantile(0.2), members=100, years=5, seed=1)
    assert verdict.ratio_above_1 > 0.99
    assert not verdict.agree
    assert "disagrees" in str(verdict)


def test_rain_gives_the_wet_days_and_the_losses(paper):
    summary = paper.summary()
    found = summary["mean"][["tau_d", "tau_r", "runoff_coefficient"]].tolist()
    assert found == pytest.approx([5, 1 / (1 - np.exp(-1 / 4)), 0.3], rel=0.1)
    assert np.isnan(summary["prior_5%"]["tau_r"])
    assert "slow_share" not in summary.index


def test_a_forecast_relaxes_from_the_last_flow_to_the_mean(paper):
    history = paper.record[:"1995-06-30"].copy()
    made = {}
    for last in (5, 2):
        history.iloc[-2:] = [1.2 * last, last]
        ahead = paper.forecast(steps=395, members=2000, draws=20, seed=1, history=history)
        made[last] = ahead.mean("member").to_numpy()
    assert ahead.indexes["time"][0] == pd.Timestamp("1995-07-01")
    # The reservoir is linear, so the same storms cancel, whatever the season's fitted rain.
    assert (made[5] - made[2])[:10] == pytest.approx(3 * np.exp(-np.arange(1, 11) / 5), rel=0.1)
    assert made[5][30:].mean() == pytest.approx(paper.record.mean(), rel=0.1)


def test_a_forecast_from_a_dry_bed_stays_dry_until_a_storm(intermittent):
    record = intermittent.record
    history = record[: record.index[record.rolling(5).max() == 0][-1]]
    made = intermittent.forecast(steps=8, members=2000, draws=40, seed=1, history=history)
    assert float((made == 0).all("time").mean()) == pytest.approx(np.exp(-1), abs=0.1)


def test_scenarios_share_the_baselines_random_numbers(paper):
    flows = paper.scenarios(years=5, members=70, seed=4)
    assert flows.dims == ("scenario", "member", "time")
    baseline, quartered, doubled, wetter = (flows.isel(scenario=k, drop=True) for k in range(4))
    xr.testing.assert_equal(baseline, paper.simulate(years=5, members=70, seed=4))
    assert quartered.mean() == pytest.approx(float(baseline.mean()), rel=0.005)
    assert (sh.risk.dry_days(quartered, 0.05) > sh.risk.dry_days(baseline, 0.05)).all()
    xr.testing.assert_allclose(doubled, 2 * quartered)
    assert wetter.mean() / quartered.mean() == pytest.approx(0.65 / 0.415, rel=0.05)
    with pytest.raises(sh.StochhydroError, match='Did you mean "frequency"'):
        paper.scenarios({"wet": {"frequncy": 2}})
    with pytest.warns(sh.StochhydroWarning, match="wet already"):
        paper.scenarios({"wet": {"frequency": 9}}, years=1, members=2)


def test_a_saved_fit_gives_the_same_flows_and_checks(paper, tmp_path, monkeypatch):
    paper.save(tmp_path / "fit.nc")
    made = paper.simulate(years=2, members=130, seed=1)
    monkeypatch.setenv("NUMBA_NUM_THREADS", "1")
    loaded = sh.load(tmp_path / "fit.nc")
    xr.testing.assert_identical(loaded.simulate(years=2, members=130, seed=1), made)
    pd.testing.assert_frame_equal(loaded.signatures(), paper.signatures())
    pd.testing.assert_series_equal(loaded.precipitation, paper.precipitation)


def test_the_unit_and_the_thread_count_do_not_matter(paper, monkeypatch):
    monkeypatch.setenv("NUMBA_NUM_THREADS", "1")
    other = paper.model.fit(1000 * paper.record, precipitation=paper.precipitation / 25.4, seed=1)
    np.testing.assert_allclose(other.posterior["tau_d"], paper.posterior["tau_d"], rtol=1e-9)


def test_a_regulated_river_fails_a_check_that_names_the_signature():
    days = DATES[DATES.year < 2000]
    release = (
        pd.Series(np.where(days.day_of_week < 5, 10.0, 2.0), days) + 0.2 * reservoir(5, 4, 5)[0]
    )
    fit = sh.DrainageModel().fit(release.dropna(), seed=1, draws=300)
    checks, small = fit.check(), {"members": 100, "years": 3}
    texts, summary = sh.report.writing.compose(fit, small)
    assert "disaggregate" in summary["answers"]["other_model"]["text"]
    assert "disaggregate" in texts["report.html"]
    assert not checks["passed"]["memory"] or not checks["passed"]["duration_curve"]
    assert checks["message"][~checks["passed"]].str.contains("does not match").any()


def test_the_command_finds_the_rain_and_leads_with_intermittency(command, paper, tmp_path):
    table = pd.DataFrame({"flow": paper.record.round(2), "Rainfall (mm)": paper.precipitation})
    table.to_csv(file := tmp_path / "gauge.csv")
    result = command(
        "report", file, "--model", "drainage", "--no-additions", "--precipitation", file,
        "--scenario", "tau_d=0.5,depth=2", "--members", 100, "--years", 5, "--out", tmp_path,
        "--licence-flow", 0.25,
    )  # fmt: skip
    assert result.exit_code == 0
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert list(summary["answers"])[:4] == ["permanence", "dry_days", "dry_spell", "scenarios"]
    assert list(summary["answers"]["scenarios"]["change"]) == ["baseline", "tau_d=0.5,depth=2"]
    licence, monthly = summary["answers"]["licence_days"], summary["answers"]["low_flow_30q5"]
    assert licence["record"] == pytest.approx(365.25 * (table["flow"] < 0.25).mean())
    assert licence["days"]["estimate"] == pytest.approx(licence["record"], rel=0.2)
    with pytest.warns(sh.StochhydroWarning, match="too short a record"):
        assert monthly["record"] == pytest.approx(sh.risk.low_flow(table["flow"], 30, 5))
    assert monthly["flow"]["estimate"] > summary["answers"]["low_flow"]["flow"]["estimate"]
    assert summary["parameters"]["runoff_coefficient"]["mean"] == pytest.approx(0.3, rel=0.1)
    assert "takes no precipitation" in command("fit", file, "--precipitation", file).stderr


FLOW, RAIN = (x[:"1994"] for x in reservoir(5, 4, 3))


@pytest.mark.parametrize(
    ("flow", "rain", "words"),
    [
        (FLOW.resample("MS").mean(), None, "monthly.*use PRModel"),
        (FLOW.resample("YS").mean(), None, "annual.*use CarryoverModel"),
        (0 * FLOW, None, "always dry"),
        (FLOW.where(FLOW.nlargest(3).min() <= FLOW, 0), None, "dry on all but 3 days"),
        (FLOW[:400], None, "too short"),
        (FLOW, RAIN.shift(4000, "D"), r"rain \(2000-12-14 .*does not overlap"),
        (FLOW, RAIN[:300], "fewer than 50 days of January"),
        (FLOW, RAIN.mask(RAIN.index == "1991-02-03", -2), "at 1991-02-03: the rain -2 is negative"),
        (FLOW, RAIN.resample("MS").sum(), "rain is monthly"),
        (FLOW, 0 * RAIN, "0 wet days"),
        (FLOW, FLOW, "the flow itself"),
    ],
)
def test_bad_input(flow, rain, words):
    with pytest.raises(sh.StochhydroError, match=words):
        sh.DrainageModel().fit(flow, precipitation=rain)
