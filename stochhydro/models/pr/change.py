"""The PR model's density for a river that has changed, with the date of a step summed out.

A level scales the flood scale and the knee, while the reservoir is fed by the real flow. So each
month has one forcing at the starting level and one at the later level, whatever the date of the
step, and a candidate date only costs a pass of the Kalman filter's mean.

The latent values of gaps and zeros stand for flows under a fixed first guess of the level. Given
those flows, the density under the guess is exchanged for the mean of the candidates' densities.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from stochhydro._jit import jit
from stochhydro._types import Floats
from stochhydro.models.pr.density import (
    FIRST_MONTH,
    SHARPNESS,
    TAIL,
    completed,
    expand,
    no_gradient,
)
from stochhydro.models.pr.kernels import PARTIALS, Terms, link_at, to_forcing
from stochhydro.models.pr.likelihood import Filtered, Pulls, filter_record

# The last two entries of `unconstrained` are the logarithms of the first and of today's level.
FIRST, TODAY = -2, -1
# The rows of `path`: `Candidates.guess`, `Candidates.progress`, and 1 where a candidate starts.
GUESS, PROGRESS, STARTS = range(3)
# The water balance holds at level 1, so the record's mean level must be 1, within this in logs.
_MEAN_LEVEL_SD = 0.07
_NEGLIGIBLE = 1e-12


class _Forcings(NamedTuple):
    """The record's forcing under one level, and what a density pulls back to it."""

    forcing: Floats
    log_slope: Floats
    partials: Any
    d_forcing: Floats
    d_log_slope: Floats
    d_log_level: Floats


@jit
def _forcings(terms: Terms, past: Filtered, level: Floats, settings: Floats) -> _Forcings:
    months = len(level)
    forcing, log_slope, partials = np.empty(months), np.empty(months), np.empty(months, PARTIALS)
    for t in range(months):
        link = link_at(terms, (int(settings[FIRST_MONTH]) + t) % 12, level[t], settings[SHARPNESS])
        forcing[t], log_slope[t] = to_forcing(past.flow[t], past.base[t], link, partials[t])
    zeros = np.zeros(months), np.zeros(months), np.zeros(months)
    return _Forcings(forcing, log_slope, partials, *zeros)


@jit
def _filter_mean(
    terms: Terms,
    past: Filtered,
    first_month: int,
    early: _Forcings,
    late: _Forcings,
    start: Any,
    innovation: Floats,
    wetness: Floats,
) -> float:
    """The log density of `early` up to `start` and `late` from there, less what all such share."""
    location, loading, memory = terms.location, terms.loading, terms.memory
    spread, gain, total, m = past.spread, past.gain, 0.0, first_month
    for part, first, last in ((early, 0, start), (late, start, len(innovation))):
        forcing, log_slope = part.forcing, part.log_slope
        for t in range(first, last):
            residual = forcing[t] - location[m]
            for i in range(loading.shape[1]):
                residual -= loading[m, i] * wetness[t, i]
            innovation[t] = score = residual / spread[t]
            total, m = total + log_slope[t] - score * score / 2, m + 1 if m < 11 else 0
            for i in range(loading.shape[1]):
                wetness[t + 1, i] = memory[m, i] * (wetness[t, i] + gain[t, i] * score)
    return total


@jit
def _pull_mean(
    terms: Terms,
    past: Filtered,
    first_month: int,
    early: _Forcings,
    late: _Forcings,
    start: Any,
    innovation: Floats,
    wetness: Floats,
    weight: float,
    d: Terms,
    pulls: Pulls,
) -> None:
    """Add `weight` times the derivatives of `_filter_mean`."""
    loading, memory, spread, gain = terms.loading, terms.memory, past.spread, past.gain
    d_location, d_loading, d_memory = d.location, d.loading, d.memory
    d_gain, d_spread = pulls.gain, pulls.spread
    d_wetness, m = np.zeros(loading.shape[1]), (first_month + len(innovation)) % 12
    for part, first, last in ((late, start, len(innovation)), (early, 0, start)):
        d_forcing, d_log_slope = part.d_forcing, part.d_log_slope
        for t in range(last - 1, first - 1, -1):
            following, m, score = m, m - 1 if m else 11, innovation[t]
            d_score = -weight * score
            for i in range(len(d_wetness)):
                d_memory[following, i] += d_wetness[i] * (wetness[t, i] + gain[t, i] * score)
                d_wetness[i] *= memory[following, i]
                d_gain[t, i] += d_wetness[i] * score
                d_score += d_wetness[i] * gain[t, i]
            d_residual = d_score / spread[t]
            d_spread[t] -= d_residual * score
            d_forcing[t] += d_residual
            d_log_slope[t] += weight
            d_location[m] -= d_residual
            for i in range(len(d_wetness)):
                d_loading[m, i] -= d_residual * wetness[t, i]
                d_wetness[i] -= d_residual * loading[m, i]


@jit
def _pull_forcings(terms: Terms, first_month: int, own: _Forcings, d: Terms, pulls: Pulls) -> float:
    """Pass the derivatives on through `to_forcing`, and return the one for the log tail."""
    d_log_tail = 0.0
    for t in range(len(own.forcing)):
        m, at = (first_month + t) % 12, own.partials[t]
        d_forcing, d_slope = own.d_forcing[t], own.d_log_slope[t]
        by_flow = d_forcing * at.forcing_by_flow + d_slope * at.slope_by_flow
        by_base = d_forcing * at.forcing_by_base + d_slope * at.slope_by_base
        by_scale = d_forcing * at.forcing_by_scale + d_slope * at.slope_by_scale
        pulls.log_flow[t] += by_flow
        pulls.log_base[t] += by_base
        d.flood_scale[m] += by_scale / terms.flood_scale[m]
        # Raising the level, the flow and the base flow alike leaves the forcing as it is.
        own.d_log_level[t] = -by_flow - by_base - d_slope
        d_log_tail += d_forcing * at.forcing_by_tail + d_slope * at.slope_by_tail
    return d_log_tail


@jit
def density_and_weights(
    unconstrained: Floats,
    latent: Floats,
    flow: Floats,
    profile: Floats,
    settings: Floats,
    path: Floats,
) -> tuple[float, Floats, Floats, Floats]:
    """As `log_density`, and each candidate's posterior probability."""
    expanded, first_month = expand(unconstrained, profile, settings), int(settings[FIRST_MONTH])
    terms, months, progress = expanded[0], len(flow), path[PROGRESS]
    past = filter_record(terms, latent, flow, path[GUESS], first_month, settings[SHARPNESS])
    first, today = math.exp(unconstrained[FIRST]), math.exp(unconstrained[TODAY])
    level = first + (today - first) * progress
    guess = _forcings(terms, past, path[GUESS], settings)
    early = _forcings(terms, past, np.full(months, first), settings)
    late = _forcings(terms, past, level, settings)
    innovation, wetness = np.empty(months), np.zeros((months + 1, terms.loading.shape[1]))

    starts, changed, seen = np.flatnonzero(path[STARTS]), np.zeros(months + 1), 0
    for t in range(months - 1, -1, -1):
        present = not np.isnan(flow[t])
        changed[t], seen = changed[t + 1] + (progress[t] if present else 0.0), seen + present
    weights, mean_level = np.empty(len(starts)), np.empty(len(starts))
    for k, start in enumerate(starts):
        weights[k] = _filter_mean(terms, past, first_month, early, late, start, innovation, wetness)
        mean_level[k] = first + (today - first) * changed[start] / seen
        weights[k] -= (math.log(mean_level[k]) / _MEAN_LEVEL_SD) ** 2 / 2
    largest = weights.max()
    weights = np.exp(weights - largest)
    exchange = largest + math.log(weights.mean())
    weights /= weights.sum()

    (d, pulls), d_first, d_today = no_gradient(terms, months), 0.0, 0.0
    for k, start in enumerate(starts):
        if weights[k] > _NEGLIGIBLE:
            run = terms, past, first_month, early, late, start, innovation, wetness
            _filter_mean(*run)
            _pull_mean(*run, weights[k], d, pulls)
            d_mean = -weights[k] * math.log(mean_level[k]) / (_MEAN_LEVEL_SD**2 * mean_level[k])
            d_first += d_mean * (1 - changed[start] / seen)
            d_today += d_mean * changed[start] / seen
    run = terms, past, first_month, guess, guess, starts[0], innovation, wetness
    exchange -= _filter_mean(*run)
    _pull_mean(*run, -1.0, d, pulls)
    d_log_tail = 0.0
    for own in (guess, early, late):
        d_log_tail += _pull_forcings(terms, first_month, own, d, pulls)
    for t in range(months):
        d_first += early.d_log_level[t] / first + late.d_log_level[t] * (1 - progress[t]) / level[t]
        d_today += late.d_log_level[t] * progress[t] / level[t]

    total, gradient, d_latent = completed(
        unconstrained, latent, flow, profile, settings, expanded, past, d, pulls
    )
    gradient[TAIL] += d_log_tail
    gradient[FIRST], gradient[TODAY] = d_first * first, d_today * today
    return total + exchange, gradient, d_latent, weights


@jit
def log_density(
    unconstrained: Floats,
    latent: Floats,
    flow: Floats,
    profile: Floats,
    settings: Floats,
    path: Floats,
) -> tuple[float, Floats, Floats]:
    """The log density of a river that has changed, and its gradients."""
    return density_and_weights(unconstrained, latent, flow, profile, settings, path)[:3]
