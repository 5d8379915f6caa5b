"""The PR model's log-likelihood: a pass forwards over the record, and one back for its gradient."""

import math
from typing import Any, NamedTuple

import numpy as np

from stochhydro import _quick
from stochhydro._jit import jit, summing
from stochhydro._types import Floats
from stochhydro.inference.censoring import below, below_pullback
from stochhydro.models.pr.kernels import (
    PARTIALS,
    Link,
    Terms,
    link_at,
    next_base,
    to_flow,
    to_forcing,
    to_forcing_inline,
)
from stochhydro.models.pr.lanes import SIZE, WIDTH, identity, load, outer, padded, store
from stochhydro.models.pr.tail import Tail
from stochhydro.models.pr.wetness import filter_step

_ROOT_2_PI = math.sqrt(2 * math.pi)


class Filtered(NamedTuple):
    """The record's log density, and the model's state in each of its months."""

    log_density: float
    base: Floats  # with one more value, for the month after the record
    flow: Floats  # before the loss, and with latent values in gaps and zeros
    forcing: Floats
    innovation: Floats
    wetness: Floats
    spread: Floats
    gain: Floats
    cov: Floats
    limit: Floats  # the largest innovation that leaves a dry month dry
    partials: Any
    limit_partials: Any


class Pulls(NamedTuple):
    """The derivatives of further terms of a density, by fields of `Filtered`."""

    forcing: Floats
    log_flow: Floats
    log_base: Floats
    spread: Floats
    gain: Floats


@jit
def filter_record(
    terms: Terms, latent: Floats, flow: Floats, level: Floats, first_month: int, sharpness: float
) -> Filtered:
    """Turn a record into its innovations. `level` is all ones for a river that has not changed.

    A month on the floor is given as zero.
    Each gap or zero uses up one value of `latent`, which has a standard normal prior and stands
    for that month's innovation: NUTS moves far better in those than in latent flows.
    """
    p, r, loss, months = terms.p, terms.r, terms.loss, len(flow)
    spread, gain, cov = np.empty(months), np.empty((months, WIDTH)), np.empty((months, SIZE, WIDTH))
    loading, memory = padded(terms.loading), padded(terms.memory)
    base, wetness = np.zeros(months + 1), np.empty((months, WIDTH))
    full, forcing, innovation = np.zeros(months), np.empty(months), np.empty(months)
    limit, log_slope = np.empty(months), np.empty(months)
    partials, at_limit = np.empty(months, PARTIALS), np.empty(months, PARTIALS)
    base[0], total, used, linked, m = terms.first_base_flow, 0.0, 0, 0, first_month
    mean, unsure = 0.0 * load(loading, 0), identity()
    for t in range(months):
        if t >= linked and flow[t] > 0:
            # Up to the next gap or zero the link needs nothing of the filter, so vector units can
            # take it. They take whole vectors, and what they make beyond is overwritten later.
            linked = t
            while linked < months and flow[linked] > 0:
                full[linked] = flow[linked] + loss
                base[linked + 1], linked = next_base(base[linked], full[linked], p, r), linked + 1
            run = t, min(linked + (t - linked) % WIDTH, months)
            _link(terms, m, sharpness, run, full, base, level, forcing, log_slope, partials)
        store(wetness, t, mean)
        store(cov, t, unsure)
        following = m + 1 if m < 11 else 0
        spread[t], learned, unsure = filter_step(unsure, load(loading, m), load(memory, following))
        store(gain, t, learned)
        expected = terms.location[m] + load(loading, m) @ mean
        if flow[t] > 0:
            innovation[t] = (forcing[t] - expected) / spread[t]
        else:
            innovation[t], link = latent[used], link_at(terms, m, level[t], sharpness)
            if flow[t] == 0:
                highest = to_forcing(loss + terms.floor, base[t], link, at_limit[t])[0]
                limit[t] = (highest - expected) / spread[t]
                innovation[t], log_weight = below(limit[t], latent[used])
                total += log_weight
            used += 1
            forcing[t] = expected + spread[t] * innovation[t]
            full[t] = to_flow(forcing[t], base[t], link)
            to_forcing(full[t], base[t], link, partials[t])
            base[t + 1] = next_base(base[t], full[t], p, r)
        mean, m = load(memory, following) * (mean + learned * innovation[t]), following
    total += _of_flowing(flow, innovation, spread, log_slope)
    filtering = innovation, wetness, spread, gain, cov
    return Filtered(total, base, full, forcing, *filtering, limit, partials, at_limit)


@jit
def _link(
    terms: Terms,
    month: int,
    sharpness: float,
    run: tuple[int, int],
    flow: Floats,
    base: Floats,
    level: Floats,
    forcing: Floats,
    log_slope: Floats,
    partials: Any,
) -> None:
    """`to_forcing`, for a `run` of the record that begins in this month of the year."""
    first, beyond = np.uint64(run[0]), np.uint64(run[1])  # which spares the test for negatives
    for t in range(first, beyond):
        link, month = link_at(terms, month, level[t], sharpness), month + 1 if month < 11 else 0
        if sharpness == 2.0:
            forcing[t] = link.flood_scale  # for the next loop, which must not count months
        else:
            forcing[t], log_slope[t] = to_forcing(flow[t], base[t], link, partials[t])
    for t in range(first, beyond if sharpness == 2.0 else first):
        link = Link(forcing[t], 2.0, Tail(terms.tail, terms.knee * level[t], terms.knee_width))
        forcing[t], log_slope[t] = to_forcing_inline(flow[t], base[t], link, partials[t], np.False_)


@summing
def _of_flowing(flow: Floats, innovation: Floats, spread: Floats, log_slope: Floats) -> float:
    """The log density of the months with flow."""
    total = 0.0
    for t in range(len(flow)):
        own = log_slope[t] - _quick.log(spread[t] * _ROOT_2_PI) - innovation[t] ** 2 / 2
        total += own if flow[t] > 0 else 0.0
    return total


@jit
def pull_back(
    terms: Terms,
    latent: Floats,
    flow: Floats,
    first_month: int,
    past: Filtered,
    pulls: Pulls,
    d_terms: Terms,
) -> tuple[Terms, Floats]:
    """`d_terms` with the gradient of `past.log_density` added, and the gradient for `latent`.

    Below, d_x is the derivative of the whole with respect to x.
    """
    p, r, loss = terms.p, terms.r, terms.loss
    loading, memory = padded(terms.loading), padded(terms.memory)
    d_p, d_r, d_loss, d_log_tail = d_terms.p, d_terms.r, d_terms.loss, d_terms.tail * terms.tail
    d_location, d_flood_scale = d_terms.location, d_terms.flood_scale
    d_loading, d_memory = d_terms.loading, d_terms.memory
    _, base, full, _, innovation, wetness, spread, gain, cov, limit, _, _ = past
    d_latent, used = np.zeros(len(latent)), len(flow) - np.count_nonzero(flow > 0)
    d_wetness, d_cov, d_base = 0.0 * load(loading, 0), 0.0 * identity(), 0.0
    m = (first_month + len(flow)) % 12
    for t in range(len(flow) - 1, -1, -1):
        following, m = m, m - 1 if m else 11
        at, at_limit = past.partials[t], past.limit_partials[t]

        # The filter's update and its step to the following month.
        keep, learned, before = load(memory, following), load(gain, t), load(cov, t)
        d_keep = (d_cov * (before - outer(learned, learned) - identity())) @ keep
        d_keep = 2.0 * d_keep + d_wetness * (load(wetness, t) + learned * innovation[t])
        store(d_memory, following, load(d_memory, following) + d_keep)
        d_wetness, d_cov = d_wetness * keep, d_cov * outer(keep, keep)
        d_learned = d_wetness * innovation[t] + load(pulls.gain, t) - 2.0 * (d_cov @ learned)
        d_shared, d_innovation = d_learned * (1 / spread[t]), d_wetness @ learned
        d_spread = pulls.spread[t] - d_shared @ learned

        # The reservoir.
        d_p += d_base * r * (full[t] - base[t])
        d_r += d_base * base[t + 1] / r
        d_log_flow = d_base * r * p * full[t] + pulls.log_flow[t]
        d_log_base = d_base * r * (1 - p) * base[t] + pulls.log_base[t]

        # The link between the month's flow and its innovation.
        if flow[t] > 0:
            d_expected = (innovation[t] - d_innovation) / spread[t]
            d_spread += d_expected * innovation[t] - 1 / spread[t]
            d_forcing = pulls.forcing[t] - d_expected
            d_loss += (d_log_flow + d_forcing * at.forcing_by_flow + at.slope_by_flow) / full[t]
            d_log_base += d_forcing * at.forcing_by_base + at.slope_by_base
            d_log_scale = d_forcing * at.forcing_by_scale + at.slope_by_scale
            d_log_tail += d_forcing * at.forcing_by_tail + at.slope_by_tail
        else:
            used -= 1
            through_flow = d_log_flow / at.forcing_by_flow
            d_log_base -= through_flow * at.forcing_by_base
            d_log_scale = -through_flow * at.forcing_by_scale
            d_log_tail -= through_flow * at.forcing_by_tail
            d_expected = through_flow + pulls.forcing[t]
            d_spread += d_expected * innovation[t]
            d_innovation += d_expected * spread[t]
            d_latent[used] = d_innovation
            if flow[t] == 0:
                d_limit, d_latent[used] = below_pullback(
                    limit[t], latent[used], innovation[t], d_innovation
                )
                d_highest = d_limit / spread[t]
                d_expected -= d_highest
                d_spread -= d_highest * limit[t]
                d_loss += d_highest * at_limit.forcing_by_flow / (loss + terms.floor)
                d_log_tail += d_highest * at_limit.forcing_by_tail
                d_log_base += d_highest * at_limit.forcing_by_base
                d_log_scale += d_highest * at_limit.forcing_by_scale
        d_base = d_log_base / base[t]
        d_flood_scale[m] += d_log_scale / terms.flood_scale[m]
        d_location[m] += d_expected

        # The filter's prediction.
        weights = load(loading, m)
        d_shared = d_shared + weights * (d_spread * (0.5 / spread[t]))
        d_weights = learned * (d_spread / 2) + load(wetness, t) * d_expected + before @ d_shared
        store(d_loading, m, load(d_loading, m) + d_weights)
        d_wetness, half = d_wetness + weights * d_expected, 0.5 * d_shared
        d_cov = d_cov + (outer(half, weights) + outer(weights, half))
    d_scalars = d_p, d_r, d_base, d_loss, 0.0, d_log_tail / terms.tail, 0.0, 0.0
    return Terms(*d_scalars, d_location, d_flood_scale, d_loading, d_memory), d_latent
