"""Innovations to flows, and the state that a record leaves behind."""

import math

import numpy as np

from stochhydro._jit import jit
from stochhydro._types import Floats, Integers
from stochhydro.models.particles import degenerate, log_normal_cdf, normal_below, resample
from stochhydro.models.pr.kernels import (
    PARTIALS,
    Terms,
    link_at,
    next_base,
    of_draw,
    to_flow,
    to_forcing,
)
from stochhydro.models.pr.wetness import components, filter_gains

# Particles that carry a history across its gaps and zeros.
_PARTICLES = 32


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
    location, loading, memory = terms.location, terms.loading, terms.memory
    steps, n = innovations.shape[1], components(loading)
    warm_up = steps - flow.shape[1]
    spread, gain = np.empty(seen + steps), np.empty((seen + steps, n))
    cov, wetness = np.empty((1, n, n)), np.empty(n)
    for member in range(len(draw)):
        k = draw[member]
        if member == 0 or k != draw[member - 1]:
            filter_gains(loading[k], memory[k], first_month, spread, gain, cov)
        own = of_draw(terms, k)
        p, r, loss = own.p, own.r, own.loss
        base, m = start[member, 0], (first_month + seen) % 12
        for i in range(n):
            wetness[i] = start[member, 1 + i]
        for t in range(steps):
            innovation, following = innovations[member, t], m + 1 if m < 11 else 0
            forcing = location[k, m] + spread[seen + t] * innovation
            for i in range(n):
                forcing += loading[k, m, i] * wetness[i]
                wetness[i] = memory[k, following, i] * (wetness[i] + gain[seen + t, i] * innovation)
            full_flow = to_flow(forcing, base, link_at(own, m, 1.0, sharpness))
            base, m = next_base(base, full_flow, p, r), following
            if t >= warm_up:
                flow[member, t - warm_up] = max(full_flow - loss, own.floor)
                if len(storage):
                    storage[member, t - warm_up] = base / (1 - r)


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
    spread, gain, cov = np.empty(months), np.empty((months, n)), np.empty((1, n, n))
    start, state = np.empty((len(draw), 1 + n)), np.empty((_PARTICLES, 1 + n))
    log_weight, unused, alive = np.empty(_PARTICLES), np.empty(1, PARTIALS), 1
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
                for j in range(alive):
                    base, expected = state[j, 0], location[k, m]
                    for i in range(n):
                        expected += loading[k, m, i] * state[j, 1 + i]
                    if flow[t] > 0:
                        full_flow = flow[t] + loss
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
