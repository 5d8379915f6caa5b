"""The log-likelihood of the flows given the weather, and of the precipitation; with gradients.

Parameters are sampled as standard normal values, which `natural` takes to their own scales.

The flow is proportional to `runoff_factor`, which therefore trades off against most other
parameters along a curved ridge. So its place is taken by the *balance*, the model's mean flow over
the record's, and the factor is worked out from that. On the log scale the Jacobian is one. The
balance has a narrow prior of its own: without it a drifting error could hide any bias.
"""

import math
from typing import NamedTuple

import numpy as np

from stochhydro._jit import jit
from stochhydro._types import Floats
from stochhydro.models.catchment import exchange, noise, routing, snow, soil
from stochhydro.models.catchment.terms import NOISE, RUNOFF, WARM_UP, fields

# The kinds of scale in the last row of `priors`, whose first two are means and deviations.
REAL, POSITIVE, SHARE, CORRELATION = range(4)
SETTINGS = fields("first_month", "detection_limit", "mean_depth", "factor_mean", "factor_sd")
_SPLIT = len(RUNOFF.names or ())


class Problem(NamedTuple):
    """A record and priors as arrays. The weather begins `WARM_UP` months before `flow`."""

    priors: Floats
    precip: Floats
    temp: Floats  # empty if unknown
    pet: Floats
    wetness: Floats
    rain: Floats  # the errors' measure of the month's precipitation
    flow: Floats  # in mean flows
    settings: Floats  # one record of SETTINGS


@jit
def natural(standard: Floats, priors: Floats) -> tuple[Floats, Floats]:
    """The parameters on their own scales, and their derivatives by `standard`."""
    values, slopes = np.empty(len(standard)), np.empty(len(standard))
    for i in range(len(standard)):
        value, slope, kind = priors[0, i] + priors[1, i] * standard[i], 1.0, priors[2, i]
        if kind == POSITIVE:
            value = slope = math.exp(value)
        elif kind == SHARE:
            value = 1 / (1 + math.exp(-value))
            slope = value * (1 - value)
        elif kind == CORRELATION:
            value = math.tanh(value)
            slope = 1 - value**2
        values[i], slopes[i] = value, slope * priors[1, i]
    return values, slopes


@jit
def flow_likelihood(
    standard: Floats,
    priors: Floats,
    precip: Floats,
    temp: Floats,
    pet: Floats,
    wetness: Floats,
    rain: Floats,
    flow: Floats,
    packed: Floats,
) -> tuple[float, Floats]:
    """The log-likelihood, up to a constant, and its gradient. The data are a `Problem`'s."""
    settings = packed.view(SETTINGS)[0]
    (values, slopes), gradient = natural(standard, priors), np.zeros(len(standard))
    terms, d = values[:_SPLIT].view(RUNOFF)[0], gradient[:_SPLIT].view(RUNOFF)[0]
    errors, d_errors = values[_SPLIT:].view(NOISE)[0], gradient[_SPLIT:].view(NOISE)[0]
    balance, first_month = terms.runoff_factor, int(settings.first_month)
    terms.runoff_factor = 1.0

    water, _, snow_tape = snow.melt(terms, precip, temp)
    runoff, _, soil_tape = soil.drain(terms, water, pet, first_month)
    factors, effective = exchange.yields(terms, wetness, first_month), np.empty(len(runoff))
    for t in range(len(runoff)):
        effective[t] = runoff[t] * factors[t]
    depth, bases, _ = routing.route(terms, effective)
    modelled, seen, expected = 0.0, 0.0, np.empty(len(flow))
    for t in range(len(flow)):
        if flow[t] >= 0:
            modelled, seen = modelled + depth[WARM_UP + t], seen + flow[t]
    scale = balance * seen / modelled
    for t in range(len(flow)):
        expected[t] = scale * depth[WARM_UP + t]

    total, d_expected = noise.log_likelihood(
        errors,
        expected,
        rain,
        flow,
        first_month,
        settings.detection_limit,
        noise.FLOW_POWER,
        d_errors,
    )
    unusual = (math.log(scale * settings.mean_depth) - settings.factor_mean) / settings.factor_sd
    d_log_scale, d_depth = -unusual / settings.factor_sd, np.zeros(len(depth))
    for t in range(len(flow)):
        d_log_scale += d_expected[t] * expected[t]
    for t in range(len(flow)):
        d_depth[WARM_UP + t] = d_expected[t] * scale - (flow[t] >= 0) * d_log_scale / modelled
    d.runoff_factor = d_log_scale / balance
    d_effective = routing.pull_back(terms, effective, bases, d_depth, d)
    d_runoff = exchange.pull_back(wetness, first_month, factors, runoff, d_effective, d)
    d_water = soil.pull_back(terms, water, first_month, runoff, soil_tape, d_runoff, d)
    snow.pull_back(terms, precip, temp, snow_tape, d_water, d)
    return total - unusual**2 / 2, gradient * slopes


@jit
def rain_likelihood(
    standard: Floats, priors: Floats, precip: Floats, first_month: int, limit: float
) -> tuple[float, Floats]:
    """The same for precipitation over its mean, of twelve monthly means and then its noise."""
    (values, slopes), gradient = natural(standard, priors), np.zeros(len(standard))
    swings, d_swings = values[12:].view(NOISE)[0], gradient[12:].view(NOISE)[0]
    expected, unused = np.empty(len(precip)), np.zeros(len(precip))
    for t in range(len(precip)):
        expected[t] = values[(first_month + t) % 12]
    total, d_expected = noise.log_likelihood(
        swings, expected, unused, precip, first_month, limit, noise.RAIN_POWER, d_swings
    )
    for t in range(len(precip)):
        gradient[(first_month + t) % 12] += d_expected[t]
    return total, gradient * slopes
