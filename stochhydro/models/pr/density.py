"""From parameters on the real line to the kernels' terms and the log density.

`unconstrained` is logit p, logit r, log first base flow, log loss and log tail, then rows of
twelve months: the offset, the log flood scale, and each wetness component's log size and its
memory. The last two entries are for `pr.change`.
`profile` has rows of twelve too, from the record: see `parameters.profile`.

Each month's forcing is centred and scaled at that month's median flow, at the current p, r and
flood scale. Sizes are thus standard deviations of log straight flow, and the posterior is nearly
round.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from stochhydro._jit import jit
from stochhydro._types import Floats
from stochhydro.models.pr.kernels import PARTIALS, Link, Terms, straight_forcing
from stochhydro.models.pr.lanes import WIDTH
from stochhydro.models.pr.likelihood import Filtered, Pulls, filter_record, pull_back
from stochhydro.models.pr.tail import Tail, straighten

P, R, FIRST_BASE, LOSS, TAIL, SCALARS = range(6)  # entries of `unconstrained`
OFFSET, FLOOD, SIZE, MEMORY = range(4)  # its rows; the last two repeat by component
ANCHOR, ANCHOR_SCORE, TYPICAL, PATTERN = 0, 1, 2, 3  # rows of `profile`; the last by component
# Entries of `settings`.
FIRST_MONTH, SHARPNESS, HAS_LOSS, MEAN_WEIGHT, FLOOR, KNEE, KNEE_WIDTH, SETTINGS = range(8)
# The trapezoid rule over the normal distribution.
_SCORES = np.arange(-8, 13) / 2
_WEIGHTS = np.exp(-(_SCORES**2) / 2) / math.sqrt(8 * math.pi)


class _AtAnchors(NamedTuple):
    """By month: `PARTIALS`, and the derivatives of log base flow by r (1 - p) and by the loss."""

    partials: Any
    base_by_fade: Floats
    base_by_loss: Floats


@jit
def _at(row: int, month: int) -> int:
    return SCALARS + 12 * row + month


def log_sizes(unconstrained: Floats) -> Floats:
    """Each component's log size, as the mean over the months, along the first axis."""
    rows = unconstrained[SCALARS:-2].reshape(-1, 12, *unconstrained.shape[1:])
    sizes: Floats = rows[SIZE::2].mean(axis=1)
    return sizes


@jit
def expand(unconstrained: Floats, profile: Floats, settings: Floats) -> tuple[Terms, _AtAnchors]:
    """The kernels' terms, and the derivatives that `_contract` needs."""
    n = len(profile) - PATTERN
    p, r = 1 / (1 + math.exp(-unconstrained[P])), 1 / (1 + math.exp(-unconstrained[R]))
    loss, fade = math.exp(unconstrained[LOSS]) * settings[HAS_LOSS], r * (1 - p)
    first_base = math.exp(unconstrained[FIRST_BASE]) * p * r / (1 - fade)
    tail = Tail(math.exp(unconstrained[TAIL]), settings[KNEE], settings[KNEE_WIDTH])
    location, flood_scale = np.empty(12), np.empty(12)
    anchors = _AtAnchors(np.empty(12, PARTIALS), np.empty(12), np.empty(12))
    loading, memory = np.empty((12, n)), np.empty((12, n))
    for m in range(12):
        # The base flow that the typical year would leave in this month.
        total, by_fade, weight = 0.0, 0.0, 1.0
        for lag in range(12):
            part = weight * (profile[TYPICAL, (m + 11 - lag) % 12] + loss)
            total, by_fade, weight = total + part, by_fade + lag * part / fade, weight * fade
        base, anchor = p * r * total / (1 - weight), straighten(profile[ANCHOR, m] + loss, tail)
        at = anchors.partials[m]
        anchors.base_by_fade[m] = by_fade / total + 12 * weight / (fade * (1 - weight))
        anchors.base_by_loss[m] = (1 - weight) / ((1 - fade) * total)

        flood_scale[m] = math.exp(unconstrained[_at(FLOOD, m)])
        link = Link(flood_scale[m], settings[SHARPNESS], tail)
        centre, log_slope = straight_forcing(anchor.flow, base, link, at, np.True_)
        for i in range(n):
            size = math.exp(log_slope + unconstrained[_at(SIZE + 2 * i, m)])
            loading[m, i] = anchor.flow * size * profile[PATTERN + i, m]
            lasting = unconstrained[_at(MEMORY + 2 * i, m)]
            memory[m, i] = math.exp(-math.exp(-lasting)) if i else math.tanh(lasting)
        score = unconstrained[_at(OFFSET, m)] - profile[ANCHOR_SCORE, m]
        location[m] = centre + loading[m, 0] * score
    scalars = p, r, first_base, loss, settings[FLOOR], tail.power, tail.knee, tail.width
    return Terms(*scalars, location, flood_scale, loading, memory), anchors


@jit
def _contract(
    unconstrained: Floats, profile: Floats, terms: Terms, anchors: _AtAnchors, d: Terms
) -> Floats:
    """The gradient for `unconstrained` from the gradient `d` for the terms: `expand`, backwards."""
    p, r, loss, gradient = terms.p, terms.r, terms.loss, np.zeros(len(unconstrained))
    gradient[FIRST_BASE] = d_log_base = d.first_base_flow * terms.first_base_flow
    gradient[TAIL], tail = d.tail * terms.tail, Tail(terms.tail, terms.knee, terms.knee_width)
    d_fade, d_loss = d_log_base / (1 - r * (1 - p)), d.loss
    for m in range(12):
        gradient[_at(OFFSET, m)] = d.location[m] * terms.loading[m, 0]
        score = unconstrained[_at(OFFSET, m)] - profile[ANCHOR_SCORE, m]
        d.loading[m, 0] += d.location[m] * score
        d_log_slope, at = 0.0, anchors.partials[m]
        for i in range(terms.loading.shape[1]):
            gradient[_at(SIZE + 2 * i, m)] = d.loading[m, i] * terms.loading[m, i]
            d_log_slope += d.loading[m, i] * terms.loading[m, i]
            keep, row = terms.memory[m, i], _at(MEMORY + 2 * i, m)
            slope = keep * math.exp(-unconstrained[row]) if i else 1 - keep**2
            gradient[row] = d.memory[m, i] * slope
        by_anchor = d.location[m] * at.forcing_by_flow + d_log_slope * (at.slope_by_flow + 1)
        by_base = d.location[m] * at.forcing_by_base + d_log_slope * at.slope_by_base
        by_scale = d.location[m] * at.forcing_by_scale + d_log_slope * at.slope_by_scale
        gradient[_at(FLOOD, m)] = by_scale + d.flood_scale[m] * terms.flood_scale[m]
        d_log_base += by_base
        d_fade += by_base * anchors.base_by_fade[m]
        anchor = straighten(profile[ANCHOR, m] + loss, tail)
        gradient[TAIL] += by_anchor * anchor.by_power
        by_anchor *= anchor.by_flow
        d_loss += by_anchor / (profile[ANCHOR, m] + loss) + by_base * anchors.base_by_loss[m]
    gradient[P] = (d.p + d_log_base / p - d_fade * r) * p * (1 - p)
    gradient[R] = (d.r + d_log_base / r + d_fade * (1 - p)) * r * (1 - r)
    gradient[LOSS] = d_loss * loss
    return gradient


@jit
def _water_balance(
    terms: Terms, flow: Floats, settings: Floats, past: Filtered, by_forcing: Floats, d: Terms
) -> float:
    """A log prior that ties the model's mean direct runoff to the record's; it adds its gradient.

    The likelihood weighs every month alike, while a flashy river's water comes in a few floods.
    """
    months, by_scale, seen = np.zeros(12), np.zeros(12), 0.0
    m, partials, flood_scale = int(settings[FIRST_MONTH]), past.partials, terms.flood_scale
    for t in range(len(flow)):
        if not np.isnan(flow[t]):
            months[m] += 1
            by_scale[m] += partials[t].runoff
            by_forcing[t] = flood_scale[m] * partials[t].rise
            seen += flood_scale[m] * partials[t].runoff
        m = m + 1 if m < 11 else 0
    spread, mean_runoff, expected = np.zeros(12), np.zeros(12), 0.0
    by_location, by_spread = np.zeros(12), np.zeros(12)
    for m in range(12):
        for i in range(terms.loading.shape[1]):
            spread[m] += terms.loading[m, i] ** 2
        spread[m] = math.sqrt(spread[m])
        for node, score in enumerate(_SCORES):
            weight, forcing = months[m] * _WEIGHTS[node], terms.location[m] + spread[m] * score
            small = math.exp(-abs(forcing))
            runoff = max(forcing, 0.0) + math.log(1 + small)
            slope = weight * flood_scale[m] * (1.0 if forcing > 0 else small) / (1 + small)
            mean_runoff[m] += weight * runoff
            by_location[m] += slope
            by_spread[m] += slope * score
        expected += terms.flood_scale[m] * mean_runoff[m]
    residual = math.log(expected / seen)
    pull = -settings[MEAN_WEIGHT] * residual
    for t in range(len(flow)):
        by_forcing[t] *= -pull / seen
    for m in range(12):
        d.flood_scale[m] += pull * (mean_runoff[m] / expected - by_scale[m] / seen)
        d.location[m] += pull * by_location[m] / expected
        for i in range(terms.loading.shape[1]):
            d.loading[m, i] += pull * by_spread[m] * terms.loading[m, i] / (spread[m] * expected)
    return pull * residual / 2


@jit
def _centring(unconstrained: Floats, profile: Floats, floor: float, gradient: Floats) -> float:
    """A log prior that makes up for centring the offsets on the record; it adds its gradient.

    An offset's prior is as wide as its month's spread, and the record always lies at its middle.
    That would count as one more month without any weather, and shrink the spread and its memory.
    """
    total = 0.0
    for m in range(12):
        if profile[ANCHOR, m] > floor:
            total += unconstrained[_at(SIZE, m)]
            gradient[_at(SIZE, m)] += 1
    return total


@jit
def no_gradient(terms: Terms, months: int) -> tuple[Terms, Pulls]:
    """Zeros, to which each term of a density adds its derivatives."""
    shape = 12, WIDTH
    by_month = np.zeros(12), np.zeros(12), np.zeros(shape), np.zeros(shape)
    by_step = np.zeros(months), np.zeros(months), np.zeros(months), np.zeros(months)
    d = Terms(0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, *by_month)
    return d, Pulls(*by_step, np.zeros((months, WIDTH)))


@jit
def completed(
    unconstrained: Floats,
    latent: Floats,
    flow: Floats,
    profile: Floats,
    settings: Floats,
    expanded: tuple[Terms, _AtAnchors],
    past: Filtered,
    d: Terms,
    pulls: Pulls,
) -> tuple[float, Floats, Floats]:
    """The density of `past` with the risk form's two corrections, and the whole's gradients."""
    (terms, anchors), total = expanded, past.log_density
    if settings[MEAN_WEIGHT] > 0:
        total += _water_balance(terms, flow, settings, past, pulls.forcing, d)
    d, d_latent = pull_back(terms, latent, flow, int(settings[FIRST_MONTH]), past, pulls, d)
    gradient = _contract(unconstrained, profile, terms, anchors, d)
    if settings[MEAN_WEIGHT] > 0:
        total += _centring(unconstrained, profile, terms.floor, gradient)
    return total, gradient, d_latent


@jit
def log_density(
    unconstrained: Floats, latent: Floats, flow: Floats, profile: Floats, settings: Floats
) -> tuple[float, Floats, Floats]:
    """The log density of a river that has not changed, and its gradients."""
    expanded, level = expand(unconstrained, profile, settings), np.ones(len(flow))
    terms, first_month = expanded[0], int(settings[FIRST_MONTH])
    past = filter_record(terms, latent, flow, level, first_month, settings[SHARPNESS])
    d, pulls = no_gradient(terms, len(flow))
    return completed(unconstrained, latent, flow, profile, settings, expanded, past, d, pulls)
