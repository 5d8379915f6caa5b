"""From parameters on their link scales to the kernels' terms and the log density.

`linked` is logit p, logit r, log first base flow and log loss, then rows of twelve months: the
offset, the log flood scale, and for each wetness component its log size and its linked memory.
`profile` has rows of twelve too, from the record: see `parameters.profile`.

Each month's forcing is centred and scaled at that month's median flow, at the current p, r and
flood scale. Sizes are thus standard deviations of log flow, and the posterior is nearly round.
"""

import math

import numpy as np

from stochhydro._jit import jit
from stochhydro._types import Floats
from stochhydro.inference.censoring import softplus
from stochhydro.models.pr.kernels import Terms, to_forcing
from stochhydro.models.pr.likelihood import Replay, pull_back, replay

SCALARS = 4
OFFSET, FLOOD, SIZE, MEMORY = 0, 1, 2, 3  # rows of `linked`; the last two repeat by component
ANCHOR, ANCHOR_SCORE, TYPICAL, PATTERN = 0, 1, 2, 3  # rows of `profile`; the last by component
FIRST_MONTH, SHARPNESS, HAS_LOSS, MEAN_WEIGHT = 0, 1, 2, 3  # entries of `settings`


@jit
def _at(row: int, month: int) -> int:
    return SCALARS + 12 * row + month


@jit
def expand(linked: Floats, profile: Floats, settings: Floats) -> tuple[Terms, Floats]:
    """The kernels' terms, and the derivatives that `_contract` needs."""
    n = len(profile) - PATTERN
    p, r = 1 / (1 + math.exp(-linked[0])), 1 / (1 + math.exp(-linked[1]))
    loss, fade = math.exp(linked[3]) * settings[HAS_LOSS], r * (1 - p)
    reservoir = np.array([p, r, math.exp(linked[2]) * p * r / (1 - fade), loss])
    location, flood_scale, slopes = np.empty(12), np.empty(12), np.empty((12, 8))
    loading, memory = np.empty((12, n)), np.empty((12, n))
    for m in range(12):
        # The base flow that the typical year would leave in this month.
        total, by_fade, weight = 0.0, 0.0, 1.0
        for lag in range(12):
            part = weight * (profile[TYPICAL, (m + 11 - lag) % 12] + loss)
            total, by_fade, weight = total + part, by_fade + lag * part / fade, weight * fade
        base, anchor = p * r * total / (1 - weight), profile[ANCHOR, m] + loss
        slopes[m, 6] = by_fade / total + 12 * weight / (fade * (1 - weight))
        slopes[m, 7] = (1 - weight) / ((1 - fade) * total)

        flood_scale[m] = math.exp(linked[_at(FLOOD, m)])
        centre, log_slope = to_forcing(anchor, base, flood_scale[m], settings[SHARPNESS], slopes, m)
        for i in range(n):
            size = math.exp(log_slope + linked[_at(SIZE + 2 * i, m)])
            loading[m, i] = anchor * size * profile[PATTERN + i, m]
            lasting = linked[_at(MEMORY + 2 * i, m)]
            memory[m, i] = math.exp(-math.exp(-lasting)) if i else math.tanh(lasting)
        location[m] = centre + loading[m, 0] * (linked[_at(OFFSET, m)] - profile[ANCHOR_SCORE, m])
    return Terms(reservoir, location, flood_scale, loading, memory), slopes


@jit
def _contract(linked: Floats, profile: Floats, terms: Terms, slopes: Floats, d: Terms) -> Floats:
    """The gradient for `linked` from the gradient `d` for the terms: `expand`, backwards."""
    p, r, loss = terms.reservoir[0], terms.reservoir[1], terms.reservoir[3]
    gradient = np.zeros(len(linked))
    gradient[2] = d_log_base = d.reservoir[2] * terms.reservoir[2]
    d_fade, d_loss = d_log_base / (1 - r * (1 - p)), d.reservoir[3]
    for m in range(12):
        gradient[_at(OFFSET, m)] = d.location[m] * terms.loading[m, 0]
        d.loading[m, 0] += d.location[m] * (linked[_at(OFFSET, m)] - profile[ANCHOR_SCORE, m])
        d_log_slope = 0.0
        for i in range(terms.loading.shape[1]):
            gradient[_at(SIZE + 2 * i, m)] = d.loading[m, i] * terms.loading[m, i]
            d_log_slope += d.loading[m, i] * terms.loading[m, i]
            keep, at = terms.memory[m, i], _at(MEMORY + 2 * i, m)
            gradient[at] = d.memory[m, i] * (keep * math.exp(-linked[at]) if i else 1 - keep**2)
        by_anchor = d.location[m] * slopes[m, 0] + d_log_slope * (slopes[m, 3] + 1)
        by_base = d.location[m] * slopes[m, 1] + d_log_slope * slopes[m, 4]
        by_scale = d.location[m] * slopes[m, 2] + d_log_slope * slopes[m, 5]
        gradient[_at(FLOOD, m)] = by_scale + d.flood_scale[m] * terms.flood_scale[m]
        d_log_base += by_base
        d_fade += by_base * slopes[m, 6]
        d_loss += by_anchor / (profile[ANCHOR, m] + loss) + by_base * slopes[m, 7]
    gradient[0] = (d.reservoir[0] + d_log_base / p - d_fade * r) * p * (1 - p)
    gradient[1] = (d.reservoir[1] + d_log_base / r + d_fade * (1 - p)) * r * (1 - r)
    gradient[3] = d_loss * loss
    return gradient


@jit
def _water_balance(
    terms: Terms, flow: Floats, settings: Floats, past: Replay, by_forcing: Floats, d: Terms
) -> float:
    """A log prior that ties the model's mean direct runoff to the record's; it adds its gradient.

    The likelihood weighs every month alike, while a flashy river's water comes in a few floods.
    """
    months, by_scale, seen = np.zeros(12), np.zeros(12), 0.0
    for t in range(len(flow)):
        if not np.isnan(flow[t]):
            m, runoff = (int(settings[FIRST_MONTH]) + t) % 12, softplus(past.forcing[t])
            months[m] += 1
            by_scale[m] += runoff
            by_forcing[t] = terms.flood_scale[m] * math.exp(past.forcing[t] - runoff)
            seen += terms.flood_scale[m] * runoff
    spread, moments, expected = np.zeros(12), np.zeros((12, 3)), 0.0
    for m in range(12):
        for i in range(terms.loading.shape[1]):
            spread[m] += terms.loading[m, i] ** 2
        spread[m] = math.sqrt(spread[m])
        for node in range(-8, 13):  # the trapezoid rule over the normal distribution
            score = node / 2
            weight = months[m] * math.exp(-score * score / 2) / math.sqrt(8 * math.pi)
            forcing = terms.location[m] + spread[m] * score
            runoff = softplus(forcing)
            slope = weight * terms.flood_scale[m] * math.exp(forcing - runoff)
            moments[m, 0] += weight * runoff
            moments[m, 1] += slope
            moments[m, 2] += slope * score
        expected += terms.flood_scale[m] * moments[m, 0]
    miss = math.log(expected / seen)
    pull = -settings[MEAN_WEIGHT] * miss
    for t in range(len(flow)):
        by_forcing[t] *= -pull / seen
    for m in range(12):
        d.flood_scale[m] += pull * (moments[m, 0] / expected - by_scale[m] / seen)
        d.location[m] += pull * moments[m, 1] / expected
        for i in range(terms.loading.shape[1]):
            d.loading[m, i] += pull * moments[m, 2] * terms.loading[m, i] / (spread[m] * expected)
    return pull * miss / 2


@jit
def _centring(linked: Floats, profile: Floats, gradient: Floats) -> float:
    """A log prior that makes up for centring the offsets on the record; it adds its gradient.

    An offset's prior is as wide as its month's spread, and the record always lies at its middle.
    That would count as one more month without any weather, and shrink the spread and its memory.
    """
    total = 0.0
    for m in range(12):
        if profile[ANCHOR, m] > 0:
            total += linked[_at(SIZE, m)]
            gradient[_at(SIZE, m)] += 1
    return total


@jit
def log_density(
    linked: Floats, latent: Floats, flow: Floats, profile: Floats, settings: Floats
) -> tuple[float, Floats, Floats]:
    """The log-likelihood with the risk form's two corrections, and its gradients."""
    terms, slopes = expand(linked, profile, settings)
    first_month, shape = int(settings[FIRST_MONTH]), terms.loading.shape
    past = replay(terms, latent, flow, first_month, settings[SHARPNESS])
    d = Terms(np.zeros(4), np.zeros(12), np.zeros(12), np.zeros(shape), np.zeros(shape))
    total, by_forcing = past.log_density, np.zeros(len(flow))
    if settings[MEAN_WEIGHT] > 0:
        total += _water_balance(terms, flow, settings, past, by_forcing, d)
    d_latent = pull_back(terms, latent, flow, first_month, past, by_forcing, d)
    gradient = _contract(linked, profile, terms, slopes, d)
    if settings[MEAN_WEIGHT] > 0:
        total += _centring(linked, profile, gradient)
    return total, gradient, d_latent
