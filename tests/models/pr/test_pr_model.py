import dataclasses
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import signal

import stochhydro as sh

QUICK = {"seed": 1, "draws": 300, "tune": 300}


def monthly(values):
    return pd.Series(values, pd.date_range("1900-01-01", periods=len(values), freq="MS"))


def seasonal(months):
    return np.exp(0.5 * np.cos(2 * np.pi * np.arange(months) / 12))


@pytest.mark.parametrize(("p", "r"), [(1 / 3, 0.8), (0.6, 0.6)])
def test_the_papers_form_recovers_p_and_r_from_the_papers_forward_equations(p, r):
    rain = seasonal(1200) * np.random.default_rng(1).gamma(2, 1, 1200)
    flow = monthly(sh.hydrology.route(rain, p=p, r=r, initial=1))
    summary = sh.PRModel(wetness=False).fit(flow, **QUICK).summary()
    truth = {"p": p, "r": r, "baseflow_share": p * r / (1 - r + p * r)}
    for name, value in truth.items():
        assert summary["mean"][name] == pytest.approx(value, abs=0.06)
    assert summary["mean"]["base_above_flow"] < 0.03


def test_the_risk_form_recovers_p_and_r_from_its_equations_written_out():
    p, r, rng = 0.5, 0.85, np.random.default_rng(1)
    weather = signal.lfilter([np.sqrt(1 - 0.2**2)], [1, -0.2], rng.standard_normal(1800))
    base, flow = 1.0, []
    for runoff in np.log1p(0.4 * seasonal(1800) * np.exp(weather)):
        flow.append(np.sqrt((runoff + base) ** 2 - base**2))
        base = r * (base + p * (flow[-1] - base))
    # Memory in the weather can stand in for p, so the priors say what this river's weather is.
    priors = dict.fromkeys(("wetness", "drift", "seasonal_drift"), sh.Prior(0.001, 0.01))
    model = sh.PRModel(priors=priors | {"weather_memory": sh.Prior(0.19, 0.21)})
    summary = model.fit(monthly(flow), **QUICK).summary()
    for name, value in {"p": p, "r": r}.items():
        assert abs(summary["mean"][name] - value) < 3 * summary["sd"][name] < 0.3


def test_an_ensembles_labels(pr_fit):
    ensemble = pr_fit.simulate(years=3, members=40, seed=1, draws=8)
    assert (ensemble.name, ensemble.dims, ensemble.shape) == ("flow", ("member", "time"), (40, 36))
    assert ensemble.attrs["units"] == "m3/s"
    assert ensemble["time"].dtype == "datetime64[s]"
    assert list(ensemble["time"]) == list(pd.date_range("2025-01-01", periods=36, freq="MS"))
    assert list(np.unique(ensemble["draw"], return_counts=True)[1]) == [5] * 8


def test_sixteen_thousand_years_keep_their_calendar(pr_fit):
    ensemble = pr_fit.simulate(years=16_000, members=1, seed=1)
    assert (int(ensemble["time"].dt.year[-1]), int(ensemble["time"].dt.month[-1])) == (18_024, 12)
    assert ensemble.isel(time=slice(-24, None)).resample(time="YS").mean().shape == (1, 2)
    assert np.isfinite(sh.risk.sequent_peak(ensemble, 2.0)).all()


def test_the_seed_alone_decides_the_values(pr_fit, monkeypatch):
    def run(threads, seed=1):
        monkeypatch.setenv("NUMBA_NUM_THREADS", str(threads))
        made = pr_fit.simulate(years=2, members=300, seed=seed)
        return np.hstack([made, pr_fit.forecast(steps=3, members=300, seed=seed)])

    np.testing.assert_array_equal(run(1), run(3))
    assert not np.isin(run(1), run(1, seed=2)).any()
    assert len(np.unique(run(1)[:, 0])) == 300


def test_the_first_year_is_already_stationary_and_has_the_records_seasons(pr_fit):
    logs = np.log(pr_fit.simulate(years=40, members=20_000, seed=1).to_numpy())
    np.testing.assert_allclose(logs[:, :12].mean(axis=0), logs[:, -12:].mean(axis=0), atol=0.03)
    np.testing.assert_allclose(logs[:, :12].std(axis=0), logs[:, -12:].std(axis=0), rtol=0.03)
    observed = np.log(pr_fit.record.to_numpy()).reshape(-1, 12).mean(axis=0)
    np.testing.assert_allclose(logs[:, :12].mean(axis=0), observed, atol=0.15)


def test_storage_is_the_papers_v_next_for_each_draw(pr_fit):
    posterior, record = pr_fit.posterior.isel(chain=1, draw=7), pr_fit.record
    initial = float(posterior["first_base_flow"]) * record.mean()
    table = sh.hydrology.separate(
        record, p=float(posterior.p), r=float(posterior.r), initial=initial
    )
    np.testing.assert_allclose(pr_fit.storage().sel(draw=507), table["storage"])


def test_storage_can_be_simulated_beside_flow(pr_fit):
    both = pr_fit.simulate(years=5, members=20, seed=1, storage=True)
    assert both["flow"].equals(pr_fit.simulate(years=5, members=20, seed=1))
    assert both["storage"].attrs["units"] == "m3/s x months"
    member = both.isel(member=13)
    p, r = (pr_fit.posterior[name].to_numpy().ravel()[member["draw"]] for name in "pr")
    initial = float(member["storage"][0]) * (1 - r)
    table = sh.hydrology.separate(member["flow"].to_numpy()[1:], p=p, r=r, initial=initial)
    np.testing.assert_allclose(member["storage"][1:], table["storage"])
    assert member["mean_storage"] == pytest.approx(float(pr_fit.storage()[member["draw"]].mean()))


def test_a_forecast_follows_its_history(pr_fit):
    record = sh.read("example")
    assert pr_fit.forecast(seed=1).equals(pr_fit.forecast(seed=1, history=pr_fit.record))
    dry, wet = (
        pr_fit.forecast(steps=2, seed=1, history=record[:end]) for end in ("1964-09", "2011-09")
    )
    assert list(dry["time"]) == list(pd.to_datetime(["1964-10-01", "1964-11-01"]))
    assert dry[:, 0].quantile(0.9) < wet[:, 0].quantile(0.1)


def test_a_history_may_have_zeros_and_gaps_that_the_fit_had_not(pr_fit):
    history = pr_fit.record[:"2020-08"]
    holed = history.copy()
    holed.iloc[[-3, -2, -1]] = [np.nan, 0, 0]
    usual, parched = (pr_fit.forecast(steps=1, seed=1, history=x) for x in (history, holed))
    assert 0 < parched.min() <= parched.median() < usual.median()


def test_a_history_in_another_unit_is_refused_or_questioned(pr_fit):
    history = pr_fit.record * 35.3
    history.attrs = {"units": "cfs"}
    with pytest.raises(sh.StochhydroError, match="history is in cfs, but the fit is in m3/s"):
        pr_fit.forecast(history=history)
    history.attrs = {}
    with pytest.warns(sh.StochhydroWarning, match="same unit"):
        pr_fit.forecast(history=history, members=10, seed=1)


@pytest.mark.parametrize("factor", [35.3147, 1e-7])
def test_results_do_not_depend_on_the_unit(pr_fit, factor):
    scaled = sh.PRModel().fit(pr_fit.record * factor, seed=1, draws=500, tune=400)
    np.testing.assert_array_equal(scaled.posterior["p"], pr_fit.posterior["p"])
    ours, theirs = (fit.simulate(years=5, members=10, seed=1) for fit in (pr_fit, scaled))
    np.testing.assert_allclose(theirs, ours * factor, rtol=1e-9)


def test_zeros_and_gaps_are_taken_as_they_are():
    flow = (sh.read("example")["1990":] - 1.0).clip(lower=0)
    flow.iloc[[30, 77, *range(200, 236)]] = np.nan
    given = flow.dropna()
    fit = sh.PRModel().fit(given, **QUICK)
    np.testing.assert_array_equal(fit.record, flow)
    assert given.equals(flow.dropna())
    made = fit.simulate(years=35, members=500, seed=1)
    assert float((made == 0).mean()) == pytest.approx((given == 0).mean(), abs=0.04)
    assert float(made.mean()) == pytest.approx(given.mean(), rel=0.1)
    spread = fit.storage().std("draw") / fit.storage().mean("draw")
    assert spread[220:236].mean() > spread[260:290].mean()
    assert fit.check().loc["zero_share", "passed"]
    assert fit.innovations().isna().equals(flow.isna())


def test_daily_flow_is_averaged_and_a_prior_can_be_overridden():
    model = sh.PRModel(priors={"p": sh.Prior(0.69, 0.71)})
    with pytest.warns(sh.StochhydroWarning, match="Averaged daily values to 360 months"):
        fit = model.fit(sh.read("example:flat_brook_daily"), **QUICK)
    assert list(fit.summary().loc["p", ["5%", "95%"]]) == pytest.approx([0.69, 0.71], abs=0.005)
    notes = " ".join(fit.notes)
    assert "Averaged daily" in notes
    assert "says little about p" in notes
    assert "G exceeds the flow A in" in notes


def test_the_example_passes_its_checks_and_a_river_with_a_hidden_cycle_does_not(pr_fit):
    assert pr_fit.check()["passed"].all()
    cycle = np.exp(0.7 * np.sin(2 * np.pi * np.arange(360) / 7))
    checks = sh.PRModel().fit(pr_fit.record * cycle, **QUICK).check()
    assert not checks.loc[["correlogram", "ljung_box"], "passed"].any()


def test_a_run_that_is_too_short_fails_its_check(pr_fit):
    checks = sh.PRModel().fit(pr_fit.record, seed=1, draws=20, tune=50).check()
    assert not checks.loc["effective_samples", "passed"]
    assert "more draws" in checks.loc["effective_samples", "message"]


def test_models_and_fits_are_immutable(pr_fit):
    with pytest.raises(dataclasses.FrozenInstanceError):
        pr_fit.model.wetness = False
    with pytest.raises(TypeError):
        pr_fit.model.priors["p"] = sh.Prior(0.1, 0.2)
    with pytest.raises(dataclasses.FrozenInstanceError):
        pr_fit.notes = ()
    before = pr_fit.summary()
    pr_fit.idata["posterior"]["p"].values[:] = 0
    pr_fit.posterior["r"].values[:] = 0
    assert pr_fit.summary().equals(before)
    assert len({sh.PRModel(), sh.PRModel(), sh.PRModel(wetness=False)}) == 2


def test_arviz_reads_the_fit(pr_fit):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)
        import arviz

    table = arviz.summary(pr_fit.idata, var_names=["p", "r", "baseflow_share"])
    assert float(table["mean"]["r"]) == pytest.approx(pr_fit.summary()["mean"]["r"], abs=0.01)


def changed(position, value):
    flow = monthly(np.arange(1.0, 121)).astype(object)
    flow.iloc[position] = value
    return flow


@pytest.mark.parametrize(
    ("flow", "message"),
    [
        (monthly([]), "no values"),
        (monthly(np.full(120, np.nan)), "every value is missing"),
        (monthly(np.full(120, 3.0)), "constant, at 3"),
        (monthly(np.zeros(120)), "constant, at 0"),
        (monthly(np.arange(30.0)), "too short, with 30 months.*needs 60"),
        (monthly(np.tile(np.arange(12.0), 10)), "every year is the same"),
        (changed(5, "high"), r'1900-06-01.*"high"'),
        (changed(5, -2), "1900-06-01.*-2 is negative"),
        (changed(5, np.inf), "1900-06-01.*inf"),
        (changed(slice(1, None, 12), np.nan), "fewer than 3 values for February"),
        (pd.concat([changed(0, 1), monthly([7.0])]), "1900-01 has two values, 1 and 7"),
        (pd.Series(np.arange(1.0, 81), range(1900, 1980)), "annual.*CarryoverModel"),
        (pd.Series(np.arange(1.0, 121)), "neither dates nor years"),
        (np.arange(120.0), "Series"),
    ],
)
def test_a_bad_record(flow, message):
    with pytest.raises(sh.StochhydroError, match=message):
        sh.PRModel().fit(flow, seed=1)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda fit: sh.PRModel(wetnes=False), 'PRModel: .*"wetnes". Did you mean "wetness"'),
        (lambda fit: sh.PRModel(wetness="no"), "True or False"),
        (lambda fit: sh.PRModel(priors={"drfit": sh.Prior(1, 2)}), 'Did you mean "drift"'),
        (lambda fit: sh.PRModel(wetness=False, priors={"drift": sh.Prior(1, 2)}), "no prior"),
        (lambda fit: sh.PRModel(priors={"p": sh.Prior(0.5, 2)}), "prior p: high is 2.*below 1"),
        (lambda fit: sh.PRModel(priors={"p": (0, 1)}), "ends of a 90% interval"),
        (lambda fit: sh.Prior(2, 1), "high is 1.*above 2"),
        (lambda fit: sh.PRModel().fit(fit.record, sed=1), 'Did you mean "seed"'),
        (lambda fit: sh.PRModel().fit(fit.record, seed=-1), "seed is -1"),
        (lambda fit: fit.simulate(member=3), 'Did you mean "members"'),
        (lambda fit: fit.simulate(years=2.5), "years is 2.5.*whole number"),
        (lambda fit: fit.simulate(members=10, draws=11), "draws is 11.*from 1 to 10"),
        (lambda fit: fit.simulate(years=100_000, members=100_000), "960 GB"),
        (lambda fit: fit.forecast(steps=0), "steps is 0"),
    ],
)
def test_a_bad_option(pr_fit, call, message):
    with pytest.raises(sh.StochhydroError, match=message):
        call(pr_fit)
