import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import stochhydro as sh

QUICK = {"seed": 1, "draws": 100, "tune": 150}
NAMES = ["Port/Jervis", "<b>Bäch</b> $1$", "=Trenton, NJ"]
UPPER, BROOK, LOWER = NAMES


@pytest.fixture(scope="module")
def whole():
    flows = sh.read("example:delaware", column="*")["1995":"2024-07"].set_axis(NAMES, axis=1)
    flows[BROOK] = (flows[BROOK] - flows[BROOK].quantile(0.025)).clip(lower=0)
    return flows


@pytest.fixture(scope="module")
def flows(whole):
    """One site starts a third later, and one has zeros and a gap."""
    cut = whole.copy()
    cut.loc[:"2004-10", UPPER] = cut.loc["2011-03":"2011-07", BROOK] = np.nan
    return cut


@pytest.fixture(scope="module")
def fit(flows):
    return sh.MultisiteModel().fit(flows, **QUICK)


@pytest.fixture(scope="module")
def ensemble(fit):
    return fit.simulate(years=30, members=1000, draws=200, seed=1)


def correlation(frame):
    logs = np.log(frame + 0.001 * frame.mean())
    months = logs.groupby(frame.index.month)
    return ((logs - months.transform("mean")) / months.transform("std")).corr().to_numpy()


def test_each_site_has_the_fit_of_its_own_whole_record(fit, flows):
    alone = sh.PRModel().fit(flows[UPPER], **QUICK)
    xr.testing.assert_equal(fit.sites[UPPER].posterior, alone.posterior)
    assert [x.record.count() for x in fit.sites.values()] == flows.count().tolist()
    for site, own in fit.sites.items():
        paired = fit.posterior["p"].sel(site=site)
        np.testing.assert_array_equal(np.sort(paired), np.sort(own.posterior["p"]))
        assert fit.summary().loc[f"r[{site}]", "mean"] == own.summary().loc["r", "mean"]


@pytest.mark.parametrize("site", NAMES)
def test_a_sites_flows_are_those_of_its_own_fit(fit, ensemble, site):
    def statistics(flow):
        logs = np.log(flow + 0.01 * flow.mean())
        years = logs.reshape(len(flow), -1, 12).mean(axis=2)
        lag = np.corrcoef(logs[:, 1:].ravel(), logs[:, :-1].ravel())[0, 1]
        return [flow.mean(), logs.std(), years.std(), lag, flow[:, 0].mean()]

    alone = fit.sites[site].simulate(years=30, members=1000, draws=200, seed=2).to_numpy()
    joint = ensemble.sel(site=site).to_numpy()
    np.testing.assert_allclose(statistics(joint)[:4], statistics(alone)[:4], rtol=0.02)
    assert statistics(joint)[4] == pytest.approx(statistics(alone)[4], rel=0.08)
    assert (joint == 0).mean() == pytest.approx((alone == 0).mean(), abs=0.003)


def test_correlations_are_those_of_the_uncut_record(fit, flows, whole, ensemble):
    made = np.mean([correlation(member.to_pandas()) for member in ensemble[::25]], axis=0)
    assert np.abs(made - correlation(whole)).max() < 0.05
    table = fit.correlations().loc["monthly"]
    np.testing.assert_allclose(table["observed"], correlation(flows)[np.triu_indices(3, 1)], 1e-3)


def test_a_wet_draw_at_one_site_goes_with_a_wet_one_at_the_next(fit):
    draws = fit.sampling.chains * fit.sampling.draws

    def mean_by_draw(site, seed):
        made = fit.simulate(years=30, members=60 * draws, draws=draws, seed=seed)
        return made.sel(site=site).mean("time").groupby("draw").mean()

    # Two seeds share no weather. Paired at random, the correlation would be 0 +- 1 / sqrt(draws).
    assert xr.corr(mean_by_draw(UPPER, 1), mean_by_draw(LOWER, 2)) > 4 / np.sqrt(draws)


def test_a_gauge_given_twice_does_no_harm(fit):
    twins = {1: fit.sites[LOWER], 2: fit.sites[LOWER], 3: fit.sites[UPPER]}
    made = sh.MultisiteModel().join(twins, seed=1).simulate(years=30, members=64, seed=1)
    assert np.isfinite(made).all()
    assert xr.corr(made.sel(site=1), made.sel(site=2)) > 0.99


def test_the_seed_decides_whatever_the_chunks_and_threads(fit, monkeypatch):
    eager = fit.simulate(years=3, members=150, seed=4)
    assert (eager.dims, eager.attrs["units"]) == (("member", "time", "site"), "m3/s")
    assert (eager["site"].values.tolist(), str(eager["time"].values[0])[:7]) == (NAMES, "2025-01")
    monkeypatch.setenv("NUMBA_NUM_THREADS", "1")
    lazy = fit.simulate(years=3, members=150, seed=4, chunks=70)
    assert lazy.chunks == ((70, 70, 10), (36,), (3,))
    xr.testing.assert_identical(lazy.compute(), eager)


@pytest.mark.parametrize("end", ["2015-12", "2016-04", "2020-11"])
def test_a_forecast_from_any_month_is_each_sites_own_and_joint(fit, flows, end):
    options = {"steps": 14, "members": 2000, "draws": 200, "seed": 1}
    joint = fit.forecast(history=flows[:end][NAMES[::-1]], **options)
    alone = fit.sites[LOWER].forecast(history=flows[LOWER][:end], **options)
    xr.testing.assert_equal(joint["time"], alone["time"])
    logs = np.log(joint.sel(site=LOWER)), np.log(alone)
    np.testing.assert_allclose(*(x.mean("member") for x in logs), atol=0.07)
    np.testing.assert_allclose(*(x.std("member") for x in logs), rtol=0.1)
    assert xr.corr(logs[0], np.log(joint.sel(site=UPPER)), "member").min() > 0.8


def test_a_site_that_ends_early_learns_of_its_neighbours_drought(fit, flows):
    history = flows[:"2016-11"].copy()
    history.loc["2016-03":, UPPER] = np.nan
    options = {"members": 500, "seed": 1}
    with pytest.warns(sh.StochhydroWarning, match='after 2016-11.*"Port/Jervis" end earlier'):
        joint = fit.forecast(steps=1, history=history, **options).sel(site=UPPER)
    own = fit.sites[UPPER]
    blind = own.forecast(steps=10, history=history[UPPER], **options)[:, -1]
    informed = own.forecast(steps=1, history=flows[UPPER][:"2016-11"], **options)
    assert abs(joint.mean() - informed.mean()) < abs(blind.mean() - informed.mean()) / 2


def test_a_saved_fit_simulates_alike_without_pymc(fit, tmp_path):
    fit.save(tmp_path / "fit.nc")
    script = (
        "import sys, stochhydro as sh; fit = sh.load(sys.argv[1])\n"
        "made = fit.simulate(years=1, members=2, seed=1)\n"
        "print(ascii((list(fit.sites), made.values.tolist(), 'pymc' in sys.modules)))"
    )
    found = subprocess.run([sys.executable, "-c", script, tmp_path / "fit.nc"], capture_output=True)
    expected = NAMES, fit.simulate(years=1, members=2, seed=1).values.tolist(), False
    assert found.stdout.decode().strip() == ascii(expected)
    with xr.open_datatree(tmp_path / "fit.nc") as tree:
        del tree["site_1_posterior"]["location"]
        tree.to_netcdf(tmp_path / "broken.nc")
    with pytest.raises(sh.StochhydroError, match=r"damaged.*location of <b>"):
        sh.load(tmp_path / "broken.nc")


def test_the_commands_take_a_table_of_gauges(fit, flows, command, tmp_path):
    saved, table, history = tmp_path / "fit.nc", tmp_path / "flows.csv", tmp_path / "past.csv"
    fit.save(saved)
    flows[:"2020-04"].to_csv(history)
    assert command("simulate", saved, "--out", table, "--years", 1, "--members", 2).exit_code == 0
    made = fit.simulate(years=1, members=2, seed=1).sel(site=LOWER, member=1)
    np.testing.assert_allclose(pd.read_csv(table)[f"member_1_{LOWER}"], made)
    printed = command("forecast", saved, "--history", history, "--steps", 2).output
    assert all(name in printed for name in NAMES)
    assert printed.count("2020-06") == 3


def test_the_report_sets_the_joint_risk_against_independent_sites(fit, tmp_path):
    sh.report.write(fit, tmp_path, {"members": 400, "capacity": 20_000})
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    answers = json.loads((tmp_path / "summary.json").read_text())["answers"]
    assert "<b>B" not in page
    assert "&lt;b&gt;Bäch" in page
    assert "understates it by a factor" in answers["joint_drought"]["text"]
    storage = answers["storage"]
    assert storage["quantile_90_if_independent"]["estimate"] < storage["quantile_90"]["estimate"]


def test_bad_tables_name_their_sites_before_any_sampling(fit, flows, monkeypatch):
    monkeypatch.setattr(sh.PRModel, "fit", None)
    a, b = (flows[site].rename(None) for site in (LOWER, BROOK))
    daily = sh.read("example:flat_brook_daily", to_units="m3/s")
    for table, message in [
        (a, "not several gauges"),
        ({"a": a}, 'two sites or more, and got "a"'),
        ({"a": a[:"2010"], "b": b["2010":]}, r'"a" \(1995-01 to 2010-12\) and "b" .* share 12'),
        (pd.DataFrame({"a": a, "b": daily}), r'steps \("a": monthly; "b": daily\)'),
        ({"a": a, "b": sh.records.annual_means(a)}, '"b": annual'),
        ({"a": a, "b": sh.records.convert(a, "cfs")}, '"b": in cfs.*to_units'),
        ({"a": a, "b": b - 0.01}, 'Site "b".* is negative.*negative="missing", "zero"'),
        ({"a": a, "b": b["2021":]}, 'Site "b".*too short'),
        ({"a": a, "b": b * np.nan}, 'Site "b".*every value is missing'),
        (flows.set_axis(["a", "b", "a"], axis=1), 'more than one site is named "a"'),
    ]:
        with pytest.raises(sh.StochhydroError, match=message):
            sh.MultisiteModel().fit(table, seed=1)
    with pytest.raises(sh.StochhydroError, match='history lacks the sites "Port/Jervis"'):
        fit.forecast(history=flows[[BROOK, LOWER]])
    with pytest.raises(sh.StochhydroError, match="options and priors"):
        sh.MultisiteModel(wetness=False).join(fit.sites)
