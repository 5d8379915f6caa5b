"""From the sampled values to the posterior that a fit stores, and the kernels over its draws."""

import json
import math
from collections.abc import Mapping
from dataclasses import asdict
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import xarray as xr

from stochhydro._jit import jit
from stochhydro._types import Floats
from stochhydro.hydrology import baseflow_share
from stochhydro.inference.priors import Prior
from stochhydro.models.base import posterior_dataset
from stochhydro.models.change import Candidates, Levels
from stochhydro.models.particles import log_normal_cdf
from stochhydro.models.pr.change import FIRST, TODAY, density_and_weights
from stochhydro.models.pr.density import FIRST_MONTH, KNEE_WIDTH, SHARPNESS, expand
from stochhydro.models.pr.kernels import BY_MONTH, Terms, link_at, of_draw, to_forcing
from stochhydro.models.pr.likelihood import filter_record
from stochhydro.models.pr.parameters import COMPONENTS, TAIL_YEARS, Problem, floor_of

if TYPE_CHECKING:
    from stochhydro.models.pr.options import PROptions


def posterior_of(
    model: "PROptions",
    record: pd.Series,
    problem: Problem,
    priors: Mapping[str, Prior],
    points: Floats,
    seed: int,
) -> xr.Dataset:
    """With a change, the terms are stored at today's level."""
    shape, dates = points.shape[:2], record.index.to_numpy()
    parts = np.split(points.reshape(np.prod(shape), -1), [problem.design.shape[1]], axis=1)
    standard, latent = (part.copy() for part in parts)
    unconstrained = problem.centre + standard @ problem.design.T
    terms = expand_draws(unconstrained, problem.profile, problem.settings)
    scalars = {}
    for position, (name, spec) in enumerate(model.parameters.items()):
        mean, sd = spec.normal(priors[name])
        if name != "loss" or (record == 0).any():
            scalars[name] = spec.scale.from_line(mean + sd * standard[:, position])
    levels = Levels(np.ones(len(standard)), None, dates[[0, -1]])
    if model.change:
        today = np.exp(unconstrained[:, TODAY])
        scalars["level_ratio"] = today / np.exp(unconstrained[:, FIRST])
        terms = terms._replace(
            flood_scale=terms.flood_scale * today[:, None], knee=terms.knee * today
        )
        if model.change == "step":
            rows = zip(unconstrained, latent, strict=True)
            weights = np.array([density_and_weights(*row, *problem.data)[3] for row in rows])
            starts = Candidates.of(record, "step").drawn(weights, seed)
            scalars["change_year"] = pd.DatetimeIndex(dates).year.to_numpy()[starts]
        levels = Levels(scalars["level_ratio"], scalars.get("change_year"), levels.span)
    first_month, sharpness = int(problem.settings[FIRST_MONTH]), float(problem.settings[SHARPNESS])
    level, flowing = levels.at(dates), problem.flow > 0
    base, full, _ = filter_draws(terms, latent, problem.flow, level, first_month, sharpness)
    if model.change:
        scalars["change"] = _change_of_mean(terms, full / level, levels.ratio)
    if model.wetness:
        scalars["knee"] = terms.knee
        apart = scalars["tail_drift"] * np.sqrt(12 * TAIL_YEARS / record.count())
        scalars["long_run_tail"] = terms.tail * np.exp(apart * standard[:, -1])
    scalars |= {
        "first_base_flow": terms.first_base_flow,
        "base_above_flow": (base[:, :-1] > full)[:, flowing].mean(axis=1),
        "mean_storage": (base[:, 1:] / level).mean(axis=1) / (1 - terms.r) * record.mean(),
        "baseflow_share": baseflow_share(scalars["p"], scalars["r"]),
    }
    variables: dict[str, tuple[tuple[str, ...], Floats]] = {
        name: ((), values.reshape(shape)) for name, values in scalars.items()
    }
    for name in BY_MONTH:
        values = getattr(terms, name)
        dims = ("month", "component")[: values.ndim - 1]
        variables[name] = dims, values.reshape(*shape, *values.shape[1:])
    coords = {"month": np.arange(1, 13), "component": list(COMPONENTS[: terms.loading.shape[2]])}
    if problem.latents:
        variables["latent"] = ("unseen",), latent.reshape(*shape, -1)
        coords["unseen"] = dates[~flowing]
    floor, floor_top = floor_of(record, model.wetness)
    return posterior_dataset(variables, coords).assign_attrs(
        sharpness=sharpness,
        knee_width=problem.settings[KNEE_WIDTH],
        floor=floor,
        floor_top=floor_top,
        priors=json.dumps({name: asdict(prior) for name, prior in priors.items()}),
    )


def _change_of_mean(terms: Terms, today: Floats, ratio: Floats) -> Floats:
    """A loss or a floor stays as it is, so the gauge's mean does not change as the level does."""
    seen = [
        np.maximum(flow - terms.loss[:, None], terms.floor[:, None]).mean(axis=1)
        for flow in (today, today / ratio[:, None])
    ]
    change: Floats = seen[0] / np.maximum(seen[1], 1e-6)
    return change


def expand_draws(unconstrained: Floats, profile: Floats, settings: Floats) -> Terms:
    """The terms for each row of `unconstrained`, stacked."""
    rows = (expand(row, profile, settings)[0] for row in unconstrained)
    return Terms(*(np.array(part) for part in zip(*rows, strict=True)))


@jit
def filter_draws(
    terms: Terms, latent: Floats, flow: Floats, level: Floats, first_month: int, sharpness: float
) -> tuple[Floats, Floats, Floats]:
    """Each draw's base flows (with the one after the record), full flows and innovations."""
    base = np.empty((len(latent), len(flow) + 1))
    full, innovations = np.empty(level.shape), np.empty(level.shape)
    for k in range(len(latent)):
        past = filter_record(of_draw(terms, k), latent[k], flow, level[k], first_month, sharpness)
        for t in range(len(flow)):
            base[k, t], full[k, t] = past.base[t], past.flow[t]
            innovations[k, t] = past.innovation[t]
        base[k, -1] = past.base[-1]
    return base, full, innovations


@jit
def pointwise(
    terms: Terms, latent: Floats, flow: Floats, level: Floats, first_month: int, sharpness: float
) -> Floats:
    """Each draw's log density of each month, given those before it; a zero has its log chance."""
    densities = np.zeros(level.shape)
    for k in range(len(latent)):
        own = of_draw(terms, k)
        past = filter_record(own, latent[k], flow, level[k], first_month, sharpness)
        for t in range(len(flow)):
            if flow[t] > 0:
                link = link_at(own, (first_month + t) % 12, level[k, t], sharpness)
                log_slope = to_forcing(past.flow[t], past.base[t], link, past.partials[t])[1]
                width = past.spread[t] * math.sqrt(2 * math.pi)
                densities[k, t] = log_slope - math.log(width) - past.innovation[t] ** 2 / 2
            elif flow[t] == 0:
                densities[k, t] = log_normal_cdf(past.limit[t])
    return densities
