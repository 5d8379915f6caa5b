"""For each model: parameters from the priors, a record from those, and its fit.

A case returns the share of the posterior that lies below each true value. If the intervals are
honest, those ranks are uniform over many seeds. "unseen" ranks are of a statistic of further years
from the same parameters, among the fit's synthetic series.
"""

from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from scipy.stats import johnsonsu

import stochhydro as sh
from stochhydro.models.carryover.kernels import LEAST_STRETCH
from stochhydro.models.catchment.climate import monthly_climate, read_climate
from stochhydro.models.catchment.forcing import Site
from stochhydro.models.catchment.runs import Runs
from stochhydro.models.catchment.simulator import Catchment, mean_runoff
from stochhydro.models.catchment.terms import NOISE, RUNOFF, as_records
from stochhydro.models.drainage import gauge
from stochhydro.models.drainage import parameters as drainage_parameters
from stochhydro.models.drainage import simulator as drainage_simulator
from stochhydro.models.drainage.basin import STATE, UNCHANGED
from stochhydro.models.pr import learned
from stochhydro.models.pr import parameters as pr_parameters
from stochhydro.models.pr.density import SCALARS
from stochhydro.models.pr.posterior import expand_draws
from stochhydro.models.pr.runs import Run

Ranks = dict[str, float]
Values = dict[str, float]

_SHORT, _SHORTER = {"draws": 300, "tune": 300}, {"draws": 200, "tune": 150}
_WARM_UP_MONTHS, _ROUNDS = 240, 4


def pr(seed: int, years: int = 30) -> Ranks:
    rng = np.random.default_rng(seed)
    truth, flows = _pr_river(rng, rng.standard_normal((2, _WARM_UP_MONTHS + 12 * years)))
    fit = sh.PRModel().fit(_months(flows[0]), seed=seed, **_SHORT)
    made = fit.simulate(years=years, members=600, seed=seed).to_numpy()
    names = ("p", "r", "weather_memory", "wetness", "wetness_months", "drift", "tail")
    lowest = lambda x: (x[..., 2:] + x[..., 1:-1] + x[..., :-2]).min(axis=-1)  # noqa: E731
    return _ranks(fit, truth, names) | {
        "unseen mean": np.mean(made.mean(axis=1) < flows[1].mean()),
        "unseen lowest 3 months": np.mean(lowest(made) < lowest(flows[1])),
    }


def carryover(seed: int, years: int = 80) -> Ranks:
    """Two lags. The mean is the unit of flow, and the spread keeps the flow clear of zero."""
    rng = np.random.default_rng(seed)
    model = sh.CarryoverModel(lags=2, priors={"surprise": sh.Prior(0.02, 0.08)})
    truth = _from_priors(model, rng)
    # Uniform over all falling weights: the sorted values of a flat Dirichlet distribution.
    b = np.sort(rng.dirichlet(np.ones(3)))[::-1]
    tilt = float(model.parameters["precipitation_skew"].scale.to_line(truth["precipitation_skew"]))
    stretch = np.hypot(tilt, LEAST_STRETCH)
    shape = johnsonsu(-np.arcsinh(tilt / LEAST_STRETCH) / stretch, 1 / stretch)
    scores = (shape.rvs((2, years + 2), random_state=rng) - shape.mean()) / shape.std()
    flows = lfilter(b, 1, 1 + truth["surprise"] / b[0] * scores)[:, 2:]
    record = pd.Series(flows[0].clip(0), pd.date_range("1901", periods=years, freq="YS"))
    fit = model.fit(record, seed=seed, **_SHORT)
    made = fit.simulate(years=years, members=600, seed=seed).to_numpy()
    truth |= {f"b[{lag}]": weight for lag, weight in enumerate(b)}
    truth |= {"precipitation_mean": 1, "precipitation_sd": truth["surprise"] / b[0]}
    names = [x for x in truth if x.startswith(("b[", "precipitation"))]
    return _ranks(fit, truth, names) | {
        "unseen mean": np.mean(made.mean(axis=1) < flows[1].mean()),
        "unseen lowest year": np.mean(made.min(axis=1) < flows[1].min()),
    }


def drainage_with_snow(seed: int, years: int = 20) -> Ranks:
    return drainage(seed, years, snow=True)


def drainage(seed: int, years: int = 20, *, snow: bool = False) -> Ranks:
    """From flow alone, rounded to three figures."""
    rng, model = np.random.default_rng(seed), sh.DrainageModel(snow=snow)
    priors = model.normal_priors()
    names = drainage_parameters.sampled(priors, with_rain=False, zero_share=0)
    truth = drainage_parameters.from_standard(rng.standard_normal(len(names)), names, priors)
    dates = pd.date_range("1990", f"{1989 + years}-12-31")
    flows, days = np.empty((2, len(dates))), gauge.day_of_year(dates.to_numpy())
    terms, no_start = drainage_parameters.as_terms(truth)[None], np.empty((0, STATE))
    basin = terms, np.empty((1, 0, 12)), True, UNCHANGED, 0.001, days
    drainage_simulator.run_members(*basin, np.zeros(2, int), no_start, rng, rng, flows)
    fit = model.fit(pd.Series([float(f"{x:.3g}") for x in flows[0]], dates), seed=seed)
    made = fit.simulate(years=years, members=400, seed=seed).to_numpy()
    low = np.quantile(flows[0], 0.2)
    shares, unseen = (made <= low).mean(axis=1), (flows[1] <= low).mean()
    names = ("tau_d", "tau_r", "slow_share", "slow_ratio", "wetness", "drift")
    names += ("snow_share", "melt_day", "melt_days", "melt_spread") if snow else ()
    return _ranks(fit, truth, names) | {
        "unseen mean": np.mean(made.mean(axis=1) < flows[1].mean()),
        "unseen low days": np.mean(shares < unseen) + rng.random() * np.mean(shares == unseen),
    }


def recession(seed: int, events: int = 30) -> Ranks:
    """The priors are narrowed to errors that leave each recession recognisable as one."""
    rng = np.random.default_rng(seed)
    priors = {"rate": (0.03, 0.1), "spread": (0.1, 0.5), "slope": (-0.3, 0.3)}
    priors |= {"noise": (0.002, 0.01), "drift": (0.003, 0.012)}
    model = sh.RecessionModel(
        skip_days=0, tolerance=0.3, priors={name: sh.Prior(*ends) for name, ends in priors.items()}
    )
    truth, days = _from_priors(model, rng), np.arange(25)
    level = rng.normal(0, 0.4, (events, 1))
    level -= level.mean()
    pace = (0.5 + truth["slope"]) * level + truth["spread"] * rng.standard_normal((events, 1))
    steps, noise = rng.standard_normal((2, events, len(days)))
    drift = lfilter([truth["drift"]], [1, -truth["persistence"]], steps * (days > 0))
    errors = (drift + truth["noise"] * noise) / np.sqrt(rng.chisquare(4, (events, 1)) / 4)
    flows = np.exp(level + errors) / (1 + truth["rate"] * np.exp(pace) * days) ** 2
    # A low day, and so a sharp rise, before each peak.
    flow = np.column_stack([np.zeros(events), flows]).ravel()
    record = pd.Series(flow, pd.date_range("2001-01-01", periods=len(flow)))
    return _ranks(model.fit(record, seed=seed, draws=200, tune=150), truth, list(truth))


def spring_flood(seed: int) -> Ranks:
    """Kaitera's basins, without the term for small ones, which some constants make negative."""
    rng, model = np.random.default_rng(seed), sh.SpringFloodModel(small_basins=False)
    truth, table = _from_priors(model, rng), sh.examples.table("kaitera")
    area, lakes = table["area_km2"], table["lake_pct"]
    supply = table["l5_mm"] + truth["melt_offset"]
    damping = (1 - lakes / supply) ** truth["lake_power"] / (area + 1) ** truth["area_power"]
    by_lakes = 1 + truth["lag_lakes"] * lakes + truth["lag_lakes_squared"] * lakes**2
    lag = truth["lag_factor"] * (0.5 * area + 10) ** 0.25 * by_lakes + truth["lag_shift"]
    errors = rng.standard_normal((2, len(table)))
    table["mhq_l_s_km2"] = truth["factor"] * supply * damping * np.exp(truth["error"] * errors[0])
    table["peak_lag_days"] = lag + truth["lag_error"] * errors[1]
    return _ranks(model.fit(table, seed=seed, **_SHORT), truth, list(truth))


def multisite(seed: int, years: int = 20) -> Ranks:
    """Two PR rivers whose innovations have a correlation between 0.2 and 0.95."""
    rng = np.random.default_rng(seed)
    correlation = rng.uniform(0.2, 0.95)
    first, own = rng.standard_normal((2, 2, _WARM_UP_MONTHS + 12 * years))
    second = correlation * first + np.sqrt(1 - correlation**2) * own
    flows = np.stack([_pr_river(rng, innovations)[1] for innovations in (first, second)], axis=-1)
    records = {site: _months(flows[0, :, number]) for number, site in enumerate("ab")}
    fit = sh.MultisiteModel().fit(records, seed=seed, draws=150, tune=200)
    made = fit.simulate(years=years, members=300, seed=seed).to_numpy()
    annual = lambda x: np.corrcoef(x.reshape(years, 12, 2).mean(axis=1).T)[0, 1]  # noqa: E731
    total = lambda x: (x / flows[0].mean(axis=0)).sum(axis=-1).mean(axis=-1)  # noqa: E731
    return {
        "correlation": float((fit.posterior["correlation"][..., 0, 1] < correlation).mean()),
        "unseen annual correlation": np.mean([annual(x) < annual(flows[1]) for x in made]),
        "unseen mean of the sum": np.mean(total(made) < total(flows[1])),
    }


def catchment(seed: int, years: int = 20) -> Ranks:
    """On the example's weather, every other record warmed until it has no snow."""
    rng, model = np.random.default_rng(seed), sh.CatchmentModel()
    truth, climate = _from_priors(model, rng), read_climate("example:catchment")[: 12 * years]
    climate = monthly_climate(climate)
    site = Site(climate.assign(temp=climate["temp"] + 12 * (seed % 2)), latitude=37.7)
    weather, values = site.with_evaporation(site.warmed_up(site.climate)), pd.DataFrame([truth])
    terms = as_records(RUNOFF, values), as_records(NOISE, values)
    usual = site.normals["precip"].to_numpy(copy=True)
    basin = Catchment(*terms, np.ones(1), usual, site.aridity, 1e-4)
    mean = mean_runoff(basin, weather, np.ones(len(climate)))
    runs = Runs(basin._replace(per_mm=1 / mean), None, site, "mm/month", has_zeros=True)
    flows = np.empty((1, len(climate)))
    runs.given(site.climate)(np.zeros(1, int), rng, [flows])
    record = pd.Series(mean * flows[0], climate.index)
    record.attrs["units"] = "mm/month"
    fit = model.fit(record, climate=site.climate, latitude=site.latitude, seed=seed, **_SHORTER)
    weights = np.array([1, truth["b1_ratio"], truth["b2_ratio"]])
    truth |= {f"b[{lag}]": weight for lag, weight in enumerate(weights / weights.sum())}
    return _ranks(fit, truth, ("b[0]", "b[1]", "b[2]", "p", "r", "soil_capacity", "monthly_error"))


CASES: dict[str, Callable[..., Ranks]] = {
    case.__name__: case
    for case in (
        pr,
        carryover,
        drainage,
        drainage_with_snow,
        recession,
        spring_flood,
        multisite,
        catchment,
    )
}


def _pr_river(rng: np.random.Generator, innovations: np.ndarray) -> tuple[Values, np.ndarray]:
    """A flow series for each row of innovations, with seasons much like the example record's.

    The parameters are stated against a river's own mean flow, medians and knee, and the default
    priors follow its traits. So those are taken from a long run of the river itself, again and
    again until they have settled.
    """
    record = sh.read("example")
    standard, weather = rng.standard_normal(100), rng.standard_normal((1, _WARM_UP_MONTHS + 3000))

    def run(problem: pr_parameters.Problem, innovations: np.ndarray) -> np.ndarray:
        unconstrained = problem.centre + problem.design @ standard[: problem.design.shape[1]]
        if record is not example:  # the first offsets are in its medians already
            unconstrained[SCALARS : SCALARS + 12] = 0
        terms = expand_draws(unconstrained[None], problem.profile, problem.settings)
        start = np.zeros((len(innovations), 1 + terms.loading.shape[2]))
        start[:, 0] = terms.first_base_flow[0]
        flows = np.empty((len(innovations), innovations.shape[1] - _WARM_UP_MONTHS))
        simulator = Run(
            terms, pr_parameters.SHARPNESS[True], 0, 0, _WARM_UP_MONTHS, lambda *_: start
        )
        simulator.drive(np.zeros(len(innovations), int), start, innovations, flows)
        return flows

    example = record
    for _ in range(_ROUNDS):
        model = sh.PRModel(priors=learned.priors(record, None))
        problem = pr_parameters.set_up(record, model.normal_priors(), wetness=True)
        record = _months(run(problem, weather)[0])
    return _on_own_scales(model, standard), run(problem, innovations)


def _from_priors(model: sh.models.base.Model, rng: np.random.Generator) -> Values:
    return _on_own_scales(model, rng.standard_normal(len(model.parameters)))


def _on_own_scales(model: sh.models.base.Model, standard: np.ndarray) -> Values:
    priors = zip(model.normal_priors().items(), standard, strict=False)
    return {
        name: float(model.parameters[name].scale.from_line(mean + sd * score))
        for (name, (mean, sd)), score in priors
    }


def _months(flow: np.ndarray) -> pd.Series:
    return pd.Series(flow, pd.date_range("1951", periods=len(flow), freq="MS", unit="s"))


def _ranks(fit: sh.Fit, truth: Mapping[str, float], names: list[str] | tuple[str, ...]) -> Ranks:
    draws = fit.scalars()
    return {name: float(np.mean(draws[name] < truth[name])) for name in names}
