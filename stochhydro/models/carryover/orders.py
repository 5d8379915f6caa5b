"""Sampling one order of the model, and weighing several."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from stochhydro._progress import working
from stochhydro._types import Floats
from stochhydro.checks import comparison
from stochhydro.inference import nuts
from stochhydro.inference.posterior import Posterior
from stochhydro.inference.settings import Sampling
from stochhydro.inference.whitening import Axes
from stochhydro.models.carryover.density import FLOW, SCALARS, filter_draws, log_density
from stochhydro.models.carryover.kernels import WEIGHTS
from stochhydro.models.carryover.parameters import Problem

# The comparison predicts the record from this share of its years on, with shorter runs.
_TRAINING_SHARE, _LEAST_TRAINING = 1 / 3, 5
_SHORT_DRAWS, _SHORT_TUNE = 400, 200


@dataclass(frozen=True)
class Sampled:
    """Draws with leading (chain, draw) axes; each draw has its own order."""

    lags: Floats
    unconstrained: Floats  # the first SCALARS only
    terms: Floats  # with zeros for the weights beyond the draw's order
    densities: Floats
    innovations: Floats
    statistics: xr.Dataset
    settings: Sampling


def locate(problem: Problem) -> tuple[Posterior, Axes]:
    """One order's posterior, and its axes at the mode that little memory and no skew lead to."""
    centre = np.append(problem.centre, np.zeros(problem.lags))
    design = np.diag(np.append(problem.scale, np.ones(problem.lags)))
    data = problem.record, problem.settings
    target = Posterior.of_likelihood(log_density, centre, design, data, problem.latents)
    flow, first = problem.record[FLOW], np.zeros(target.size)
    guess = [np.nanmean(flow), np.log(np.nanstd(flow) + 1e-6), 0.0]
    first[:3] = (guess - problem.centre[:3]) / problem.scale[:3]
    first[SCALARS : SCALARS + problem.lags] = 1.0
    return target, Axes.near(target, first)


def weigh(problems: Mapping[int, Problem], settings: Sampling) -> pd.DataFrame:
    """`comparison.table` for these orders."""
    rng = np.random.default_rng([settings.seed, 1])
    short = Sampling(settings.seed, _SHORT_DRAWS, _SHORT_TUNE, chains=2)
    with working("Comparing the orders", settings.progress):
        scores = {lags: _scores(problem, short, rng) for lags, problem in problems.items()}
    return comparison.table(scores, rng).rename_axis("lags")


def _scores(problem: Problem, settings: Sampling, rng: np.random.Generator) -> Floats:
    def fit_until(years: int) -> Floats:
        early = problem.until(years)
        unconstrained, seen = early.split(nuts.sample(*locate(early), settings).rows)
        # The latent values of gaps and zeros that lie ahead still have their prior.
        latent = rng.standard_normal((len(unconstrained), problem.latents))
        latent[:, : early.latents] = seen
        return filter_draws(unconstrained, latent, problem.record, problem.settings, False)[1]

    present = np.flatnonzero(~np.isnan(problem.record[FLOW]))
    ahead = present[max(_LEAST_TRAINING, int(_TRAINING_SHARE * len(present))) :]
    scores = comparison.forward_scores(fit_until, int(ahead[0]), problem.record.shape[1])
    return scores[ahead - ahead[0]]


def sample(problems: Mapping[int, Problem], weights: Floats, settings: Sampling) -> Sampled:
    """A posterior in which each draw comes from one order, chosen with these weights."""
    rng = np.random.default_rng([settings.seed, 2])
    lags = rng.choice(list(problems), (settings.chains, settings.draws), p=weights)
    parts = [
        of_draws(own, nuts.sample(*locate(own), settings), max(problems))
        for own in (problems[order] for order in np.unique(lags))
    ]
    if len(problems) == 1:
        return parts[0]
    arrays = {name: np.empty(0) for name in ("unconstrained", "terms", "densities", "innovations")}
    statistics = None
    for part in parts:
        # An order that needed a longer run is thinned to the common length.
        kept = np.arange(settings.draws) * part.settings.draws // settings.draws
        own = lags == part.lags[0, 0]
        for name, mixed in arrays.items():
            values = getattr(part, name)[:, kept]
            arrays[name] = np.where(own[..., None], values, mixed) if mixed.size else values
        thinned = part.statistics.isel(draw=kept).assign_coords(draw=np.arange(settings.draws))
        statistics = thinned if statistics is None else thinned.where(own, statistics)
    assert statistics is not None
    return Sampled(lags, statistics=statistics, settings=settings, **arrays)


def of_draws(problem: Problem, draws: nuts.Draws, most_lags: int) -> Sampled:
    """One order's draws, with room for the weights of `most_lags`."""
    shape, (unconstrained, latent) = draws.points.shape[:2], problem.split(draws.rows)
    terms, *by_year = filter_draws(unconstrained, latent, problem.record, problem.settings, True)
    terms = np.pad(terms, ((0, 0), (0, WEIGHTS + most_lags + 1 - terms.shape[1])))
    arrays = (x.reshape(*shape, -1) for x in (unconstrained[:, :SCALARS], terms, *by_year))
    unconstrained, terms, densities, innovations = arrays
    lags, ending = np.full(shape, problem.lags), (draws.statistics, draws.settings)
    return Sampled(lags, unconstrained, terms, densities, innovations, *ending)
