"""Innovations to flows, and the state that a record leaves behind."""

import math
from typing import Any

import numpy as np

from stochhydro import _quick
from stochhydro._jit import jit
from stochhydro._types import Floats, Integers
from stochhydro.inference.censoring import softplus
from stochhydro.models.particles import degenerate, log_normal_cdf, normal_below, resample
from stochhydro.models.pr.kernels import (
    PARTIALS,
    Link,
    Terms,
    link_at,
    next_base,
    of_draw,
    to_flow,
    to_forcing,
    to_forcings,
    with_runoff,
)
from stochhydro.models.pr.lanes import SIZE, WIDTH, load, padded, summed
from stochhydro.models.pr.tail import Tail
from stochhydro.models.pr.wetness import filter_gains

# Particles that carry a history across its gaps and zeros.
_PARTICLES = 32
# Each month waits for the one before, so the processor gets this many members to overlap.
_ABREAST = 4


@jit
def run_members(
    terms: Terms,
    sharpness: float,
    first_month: int,
    seen: int,
    draw: Integers,
    start: Floats,
    innovations: Floats,
    flow: Floats,
    storage: Floats,
) -> None:
    """Fill each member's row of `flow`, and of `storage` unless that has no rows.

    `draw` picks each member's terms. A row of `start` is the base flow and expected wetness after
    `seen` months that began in `first_month`. Innovations beyond the length of `flow` are a
    warm-up at its front.
    """
    steps, calendar = innovations.shape[1], np.empty(innovations.shape[1] + 1, np.uint8)
    for t in range(steps + 1):
        calendar[t] = (first_month + seen + t) % 12
    spread, gain = np.empty(seen + steps), np.empty((seen + steps, WIDTH))
    cov, first_wetness, base = np.empty((0, SIZE, WIDTH)), np.zeros((1, WIDTH)), np.empty(len(draw))
    forcing, runoff = np.empty((_ABREAST, steps)), np.empty((_ABREAST, steps))
    for member in range(len(draw)):
        k, row = draw[member], member % _ABREAST
        if member == 0 or k != draw[member - 1]:
            loading, memory = padded(terms.loading[k]), padded(terms.memory[k])
            filter_gains(loading, memory, first_month, spread, gain, cov)
        for i in range(min(start.shape[1] - 1, SIZE)):
            first_wetness[0, i] = start[member, 1 + i]
        wetness, base[member] = load(first_wetness, 0), start[member, 0]
        for t in range(steps):
            innovation, m = innovations[member, t], calendar[t]
            usual = terms.location[k, m] + spread[seen + t] * innovation
            forcing[row, t] = summed(usual, load(loading, m) * wetness)
            wetness = load(memory, calendar[t + 1]) * (wetness + load(gain, seen + t) * innovation)
        _to_runoff(forcing[row], runoff[row], not terms.knee[k])
        if row == _ABREAST - 1 or member == len(draw) - 1:
            group = slice(member - row, member + 1)
            own = draw[group], base[group], flow[group], storage[group]
            _route(terms, sharpness, calendar, forcing, runoff, *own)


@jit
def _to_runoff(forcing: Floats, runoff: Floats, to_last_digit: bool) -> None:
    """Over the flood scale. The fits of format 1, which have no knee, keep every digit."""
    if to_last_digit:
        for t in range(len(forcing)):
            runoff[t] = softplus(forcing[t])
    else:
        for t in range(len(forcing)):
            runoff[t] = _quick.softplus(forcing[t])


@jit
def _route(
    terms: Terms,
    sharpness: float,
    calendar: Any,
    forcing: Floats,
    runoff: Floats,
    draw: Integers,
    base: Floats,
    flow: Floats,
    storage: Floats,
) -> None:
    """Take a few members' runoff through their reservoirs."""
    warm_up = forcing.shape[1] - flow.shape[1]
    for t in range(forcing.shape[1]):
        for row in range(len(draw)):
            k = np.uint64(draw[row])  # which spares the test for a negative index
            tail = Tail(terms.tail[k], terms.knee[k], terms.knee_width[k])
            link = Link(terms.flood_scale[k, calendar[t]], sharpness, tail)
            full = with_runoff(link.flood_scale * runoff[row, t], forcing[row, t], base[row], link)
            base[row] = next_base(base[row], full, terms.p[k], terms.r[k])
            if t >= warm_up:
                flow[row, t - warm_up] = max(full - terms.loss[k], terms.floor[k])
                if len(storage):
                    storage[row, t - warm_up] = base[row] / (1 - terms.r[k])


@jit
def states_after(
    terms: Terms,
    sharpness: float,
    first_month: int,
    flow: Floats,
    level: Floats,
    dry_limit: float,
    draw: Integers,
    rng: np.random.Generator,
) -> Floats:
    """Each member's `start` for `run_members`, given the history `flow` and its `level`.

    The state is exact for a complete history; from the first gap or zero on, a particle filter
    samples it. A zero is a flow below the draw's loss and floor, or below `dry_limit` if that is
    greater.
    """
    location, loading, memory = terms.location, terms.loading, terms.memory
    months, n = len(flow), loading.shape[2]
    spread, gain, cov = np.empty(months), np.empty((months, WIDTH)), np.empty((0, SIZE, WIDTH))
    start, state = np.empty((len(draw), 1 + n)), np.empty((_PARTICLES, 1 + n))
    log_weight, unused, alive = np.empty(_PARTICLES), np.empty(1, PARTIALS), 1
    bases, forcings, log_slopes = np.empty(_PARTICLES), np.empty(_PARTICLES), np.empty(_PARTICLES)
    for member in range(len(draw)):
        k = draw[member]
        if member == 0 or k != draw[member - 1]:
            filter_gains(loading[k], memory[k], first_month, spread, gain, cov)
            own = of_draw(terms, k)
            p, r, loss = own.p, own.r, own.loss
            state[:], log_weight[:], alive = 0.0, 0.0, 1
            state[0, 0] = terms.first_base_flow[k]
            for t in range(months):
                m = (first_month + t) % 12
                link = link_at(own, m, level[member, t], sharpness)
                if alive == 1 and not flow[t] > 0:
                    log_weight[1:], alive = -math.inf, _PARTICLES
                    resample(state, log_weight, rng)  # copies the one state so far
                abreast = alive > 1 and flow[t] > 0 and sharpness == 2.0
                if abreast:
                    for j in range(alive):
                        bases[j] = state[j, 0]
                    to_forcings(flow[t] + loss, bases, link, forcings, log_slopes)
                for j in range(alive):
                    base, expected = state[j, 0], location[k, m]
                    for i in range(n):
                        expected += loading[k, m, i] * state[j, 1 + i]
                    if flow[t] > 0:
                        full_flow = flow[t] + loss
                        if abreast:
                            forcing, log_slope = forcings[j], log_slopes[j]
                        else:
                            forcing, log_slope = to_forcing(full_flow, base, link, unused[0])
                        innovation = (forcing - expected) / spread[t]
                        log_weight[j] += log_slope - innovation**2 / 2
                    else:
                        limit = math.inf
                        if flow[t] == 0:
                            top = to_forcing(
                                max(loss + own.floor, dry_limit), base, link, unused[0]
                            )
                            limit = (top[0] - expected) / spread[t]
                            log_weight[j] += log_normal_cdf(limit)
                        innovation = normal_below(limit, rng)
                        full_flow = to_flow(expected + spread[t] * innovation, base, link)
                    state[j, 0] = next_base(base, full_flow, p, r)
                    for i in range(n):
                        updated = state[j, 1 + i] + gain[t, i] * innovation
                        state[j, 1 + i] = memory[k, (m + 1) % 12, i] * updated
                if alive > 1 and (t == months - 1 or degenerate(log_weight)):
                    resample(state, log_weight, rng)
        chosen = int(rng.random() * alive)
        for i in range(1 + n):
            start[member, i] = state[chosen, i]
    return start
