"""A fit in ArviZ, and a model in PyMC."""

import warnings
from pathlib import Path

import matplotlib
import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr
from scipy import integrate, stats

import stochhydro as sh
from stochhydro.inference.compat import arviz

STORED = Path(__file__).parents[1] / "released" / "format_1"
GROUPS = ("posterior", "posterior_predictive", "prior", "prior_predictive", "observed_data")
pytestmark = pytest.mark.filterwarnings("ignore:.*(Pareto|pareto|object mode)")


@pytest.fixture(scope="module")
def az():
    matplotlib.use("agg")
    yield arviz()
    plt.close("all")


@pytest.fixture(scope="module")
def idata(example_fit):
    return example_fit.to_arviz(seed=1, prior_draws=50)


def test_arviz_ranks_the_form_for_risk_above_the_papers(az, idata, example_fit):
    paper = sh.PRModel(wetness=False).fit(example_fit.record, seed=1, draws=200)
    both = {"paper": paper.to_arviz(seed=1, prior_draws=10), "wetness": idata}
    assert list(az.compare(both).index) == ["wetness", "paper"]


def test_arviz_draws_the_predictive_checks(az, idata):
    for group in ("posterior", "prior"):
        if hasattr(az, "plot_ppc"):
            az.plot_ppc(idata, group=group, num_pp_samples=5)
        else:
            az.plot_ppc_dist(idata, group=f"{group}_predictive", num_samples=5)
    seen = idata["observed_data"]["flow"].mean()
    assert idata["posterior_predictive"]["flow"].mean() == pytest.approx(float(seen), rel=0.05)


def test_the_prior_group_has_the_priors(pr_fit):
    draws, prior = pr_fit.to_arviz(seed=2)["prior"]["r"], pr_fit.priors["r"]
    assert float(((draws > prior.low) & (draws < prior.high)).mean()) == pytest.approx(
        0.9, abs=0.05
    )


def with_last(fit, value):
    """The fit with another last flow, and all else as it was."""
    observed = fit._groups["observed_data"].copy(deep=True)
    observed["flow"][-1] = value
    changed = type(fit)(fit.model, fit.sampling, (), {**fit._groups, "observed_data": observed})
    vars(changed)["_mean_flow"] = fit._mean_flow
    if "_runs" in vars(fit):
        vars(changed)["_runs"] = fit._runs
    return changed


@pytest.mark.parametrize("model", ["pr", "catchment"])
def test_a_pointwise_term_is_a_density_in_the_records_unit(model):
    if model == "pr":
        fit = sh.PRModel().fit(sh.read("example")["2015":], seed=1, draws=10, tune=50, chains=1)
    else:
        options = {"climate": "example:catchment", "latitude": 37.7, "draws": 10, "chains": 1}
        with pytest.warns(sh.StochhydroWarning):
            flow = sh.read("example:catchment")[:"1988"]
            fit = sh.CatchmentModel().fit(flow, seed=1, approximate=True, **options)
        assert np.isfinite(fit.to_arviz(seed=1, prior_draws=10)["log_likelihood"]["flow"]).all()
    least, dry = fit.record.mean() / 1000, 0.0
    if model == "catchment":  # any flow up to half the least one counts as a zero
        least, dry = fit.record.min() / 2, np.exp(with_last(fit, 0.0)._log_likelihood()[:, -1])
    logs = np.linspace(np.log(least), np.log(50 * fit.record.iloc[-1]), 121)
    densities = np.exp([with_last(fit, np.exp(x))._log_likelihood()[:, -1] + x for x in logs])
    np.testing.assert_allclose(dry + integrate.simpson(densities, x=logs, axis=0), 1, atol=0.01)


def test_with_no_carryover_a_years_density_is_that_of_the_precipitation():
    flow = sh.read("example:nile")["1900":].mask(lambda x: x.index.year == 1950)
    fit = sh.CarryoverModel(lags=0).fit(flow, seed=1, draws=20, tune=100)
    found = fit.to_arviz(seed=1, prior_draws=10)
    centre, scale, stretch, shift = fit.posterior["distribution"][1, 3].to_numpy()
    law = stats.johnsonsu(-shift / stretch, 1 / stretch, centre * flow.mean(), scale * flow.mean())
    np.testing.assert_allclose(
        found["log_likelihood"]["flow"][1, 3], law.logpdf(flow.dropna()), 1e-4
    )
    assert found["observed_data"]["flow"].size == 70


@pytest.mark.parametrize("path", sorted(STORED.glob("*.nc")), ids=lambda path: path.stem)
def test_every_model_gives_its_groups_and_says_if_it_has_no_likelihood(path):
    fit = sh.load(path)
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always", sh.StochhydroWarning)
        found = fit.to_arviz(seed=1, prior_draws=12)
    (name,) = found["observed_data"].data_vars
    shape = found["observed_data"][name].shape
    assert found["posterior_predictive"][name].shape == (2, 20, *shape)
    assert found["prior_predictive"][name].shape == (1, 12, *shape)
    assert all(found[group] is not None for group in GROUPS)
    if path.stem.startswith(("pr", "spring_flood")):
        assert np.isfinite(found["log_likelihood"][name]).all()
    else:
        assert ["no log_likelihood" in str(x.message) for x in said] == [True]


@pytest.fixture(scope="module")
def sampled():
    import pymc as pm

    flow = sh.read("example")["2015":].mask(lambda x: x.index == "2020-05-01")
    with sh.PRModel().to_pymc(flow) as graph:
        quiet = {"progressbar": False, "compute_convergence_checks": False}
        return graph, flow, pm.sample(300, tune=150, chains=1, random_seed=1, **quiet)


def test_pymc_finds_the_posterior_that_fit_does(sampled, tmp_path):
    _, flow, idata = sampled
    theirs, ours = sh.PRModel().from_arviz(idata, flow, seed=1), sh.PRModel().fit(flow, seed=1)
    np.testing.assert_allclose(theirs.posterior["p"], idata["posterior"]["p"])
    a, b = (fit.summary().loc[["p", "r", "spread", "weather_memory"]] for fit in (theirs, ours))
    assert ((a["mean"] - b["mean"]).abs() < 0.35 * b["sd"]).all()
    np.testing.assert_allclose(a["sd"], b["sd"], rtol=0.3)
    theirs.save(tmp_path / "fit.nc")
    size = {"years": 2, "members": 10, "seed": 1}
    xr.testing.assert_identical(
        sh.load(tmp_path / "fit.nc").simulate(**size), theirs.simulate(**size)
    )


def test_the_graph_has_the_priors_of_the_model():
    import pymc as pm

    graph = sh.SpringFloodModel(priors={"factor": sh.Prior(2, 5)}).to_pymc()
    draws = pm.draw(graph["factor"], 2000, random_seed=1, mode="FAST_COMPILE")
    np.testing.assert_allclose(np.quantile(draws, [0.05, 0.95]), [2, 5], rtol=0.05)


def test_draws_of_another_model_or_record_are_refused(sampled):
    _, flow, idata = sampled
    with pytest.raises(sh.StochhydroError, match="0 latent values"):
        sh.PRModel().from_arviz(idata, sh.read("example")["2015":])
    with pytest.raises(sh.StochhydroError, match="r was sampled under another prior"):
        sh.PRModel(priors={"r": sh.Prior(0.1, 0.3)}).from_arviz(idata, flow)
    with pytest.raises(sh.StochhydroError, match="no posterior group"):
        sh.PRModel().from_arviz(flow, flow)
    with pytest.raises(sh.StochhydroError, match="Choose an order"):
        sh.CarryoverModel().to_pymc(sh.read("example:nile"))
    with pytest.raises(sh.StochhydroError, match=r"MultisiteModel\.join"):
        sh.MultisiteModel().to_pymc(flow)
    with pytest.raises(sh.StochhydroError, match='Did you mean "precipitation"'):
        sh.RecessionModel().to_pymc(flow, precip=flow)
