"""The PR model's log-likelihood: a pass forwards over the record, and one back for its gradient."""

import math
from typing import NamedTuple

import numpy as np

from stochhydro._jit import jit
from stochhydro._types import Floats
from stochhydro.inference.censoring import below, below_pullback
from stochhydro.models.pr.kernels import Terms, filter_gains, next_base, to_flow, to_forcing


class Replay(NamedTuple):
    """The record's log density, and the model's state in each of its months."""

    log_density: float
    base: Floats  # with one more value, for the month after the record
    flow: Floats  # before the loss, and with latent values in gaps and zeros
    forcing: Floats
    shock: Floats
    wetness: Floats
    spread: Floats
    gain: Floats
    cov: Floats
    limit: Floats  # the largest shock that leaves a dry month dry
    slopes: Floats
    limit_slopes: Floats


@jit
def replay(
    terms: Terms, latent: Floats, flow: Floats, first_month: int, sharpness: float
) -> Replay:
    """Turn a record into its innovations.

    Each gap or zero uses up one value of `latent`, which has a standard normal prior and stands
    for that month's innovation: NUTS moves far better in those than in latent flows.
    """
    reservoir, location, flood_scale, loading, memory = terms
    p, r, loss = reservoir[0], reservoir[1], reservoir[3]
    months, n = len(flow), loading.shape[1]
    spread, gain, cov = np.empty(months), np.empty((months, n)), np.empty((months, n, n))
    filter_gains(loading, memory, first_month, spread, gain, cov)
    base, wetness = np.empty(months + 1), np.zeros((months + 1, n))
    full, forcing, shock = np.empty(months), np.empty(months), np.empty(months)
    limit, slopes, limit_slopes = np.empty(months), np.empty((months, 6)), np.empty((months, 6))
    base[0], total, used, m = reservoir[2], 0.0, 0, first_month
    for t in range(months):
        expected, scale = location[m], flood_scale[m]
        for i in range(n):
            expected += loading[m, i] * wetness[t, i]
        if flow[t] > 0:
            full[t] = flow[t] + loss
            forcing[t], log_slope = to_forcing(full[t], base[t], scale, sharpness, slopes, t)
            shock[t] = (forcing[t] - expected) / spread[t]
            total += log_slope - math.log(spread[t] * math.sqrt(2 * math.pi)) - shock[t] ** 2 / 2
        else:
            shock[t] = latent[used]
            if flow[t] == 0:
                highest = to_forcing(loss, base[t], scale, sharpness, limit_slopes, t)[0]
                limit[t] = (highest - expected) / spread[t]
                shock[t], log_weight = below(limit[t], latent[used])
                total += log_weight
            used += 1
            forcing[t] = expected + spread[t] * shock[t]
            full[t] = to_flow(forcing[t], base[t], scale, sharpness)
            to_forcing(full[t], base[t], scale, sharpness, slopes, t)
        base[t + 1], m = next_base(base[t], full[t], p, r), m + 1 if m < 11 else 0
        for i in range(n):
            wetness[t + 1, i] = memory[m, i] * (wetness[t, i] + gain[t, i] * shock[t])
    return Replay(
        total, base, full, forcing, shock, wetness, spread, gain, cov, limit, slopes, limit_slopes
    )


@jit
def pull_back(
    terms: Terms,
    latent: Floats,
    flow: Floats,
    first_month: int,
    past: Replay,
    by_forcing: Floats,
    d_terms: Terms,
) -> Floats:
    """Add the gradient of `past.log_density` to `d_terms`, and return that for `latent`.

    `by_forcing` is the derivative of any further term with respect to each month's forcing.
    Below, d_x is the derivative of the whole with respect to x.
    """
    reservoir, _, flood_scale, loading, memory = terms
    d_reservoir, d_location, d_flood_scale, d_loading, d_memory = d_terms
    _, base, full, _, shock, wetness, spread, gain, cov, limit, slopes, limit_slopes = past
    p, r, loss, n = reservoir[0], reservoir[1], reservoir[3], loading.shape[1]
    d_latent, used = np.zeros(len(latent)), len(flow) - np.count_nonzero(flow > 0)
    d_wetness, d_cov, d_gain, d_base = np.zeros(n), np.zeros((n, n)), np.empty(n), 0.0
    m = (first_month + len(flow)) % 12
    for t in range(len(flow) - 1, -1, -1):
        following, m = m, m - 1 if m else 11

        # The filter's update and its step to the following month.
        d_shock, d_spread = 0.0, 0.0
        for i in range(n):
            keep = memory[following, i]
            d_keep = d_wetness[i] * (wetness[t, i] + gain[t, i] * shock[t]) - 2 * keep * d_cov[i, i]
            d_wetness[i] *= keep
            by_gain = d_wetness[i] * shock[t]
            for j in range(n):
                weighted = d_cov[i, j] * memory[following, j]
                d_keep += 2 * weighted * (cov[t, i, j] - gain[t, i] * gain[t, j])
                d_cov[i, j] = weighted * keep
                by_gain -= 2 * weighted * keep * gain[t, j]
            d_memory[following, i] += d_keep
            d_shock += d_wetness[i] * gain[t, i]
            d_gain[i] = by_gain / spread[t]
            d_spread -= d_gain[i] * gain[t, i]

        # The reservoir.
        d_reservoir[0] += d_base * r * (full[t] - base[t])
        d_reservoir[1] += d_base * base[t + 1] / r
        d_log_flow, d_log_base = d_base * r * p * full[t], d_base * r * (1 - p) * base[t]

        # The link between the month's flow and its innovation.
        if flow[t] > 0:
            d_expected = (shock[t] - d_shock) / spread[t]
            d_spread += d_expected * shock[t] - 1 / spread[t]
            d_forcing = by_forcing[t] - d_expected
            d_reservoir[3] += (d_log_flow + d_forcing * slopes[t, 0] + slopes[t, 3]) / full[t]
            d_log_base += d_forcing * slopes[t, 1] + slopes[t, 4]
            d_log_scale = d_forcing * slopes[t, 2] + slopes[t, 5]
        else:
            used -= 1
            through_flow = d_log_flow / slopes[t, 0]
            d_log_base -= through_flow * slopes[t, 1]
            d_log_scale = -through_flow * slopes[t, 2]
            d_expected = through_flow + by_forcing[t]
            d_spread += d_expected * shock[t]
            d_shock += d_expected * spread[t]
            d_latent[used] = d_shock
            if flow[t] == 0:
                d_limit, d_latent[used] = below_pullback(limit[t], latent[used], shock[t], d_shock)
                d_highest = d_limit / spread[t]
                d_expected -= d_highest
                d_spread -= d_highest * limit[t]
                d_reservoir[3] += d_highest * limit_slopes[t, 0] / loss
                d_log_base += d_highest * limit_slopes[t, 1]
                d_log_scale += d_highest * limit_slopes[t, 2]
        d_base = d_log_base / base[t]
        d_flood_scale[m] += d_log_scale / flood_scale[m]
        d_location[m] += d_expected

        # The filter's prediction; d_gain now stands for cov @ loading.
        for i in range(n):
            d_gain[i] += d_spread * loading[m, i] / (2 * spread[t])
        for i in range(n):
            d_weight = d_spread * gain[t, i] / 2 + d_expected * wetness[t, i]
            d_wetness[i] += d_expected * loading[m, i]
            for j in range(n):
                d_weight += cov[t, i, j] * d_gain[j]
                d_cov[i, j] += (d_gain[i] * loading[m, j] + d_gain[j] * loading[m, i]) / 2
            d_loading[m, i] += d_weight
    d_reservoir[2] += d_base
    return d_latent
