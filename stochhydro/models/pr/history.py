"""The state that a record leaves behind, from which a forecast starts."""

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
    to_flows,
    to_forcing,
    to_forcings,
)
from stochhydro.models.pr.lanes import SIZE, WIDTH
from stochhydro.models.pr.wetness import filter_gains

# Particles that carry a history across its gaps and zeros.
_PARTICLES = 32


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
    # A column for each particle, so that the vector units take them side by side.
    start, state = np.empty((len(draw), 1 + n)), np.empty((1 + n, _PARTICLES))
    log_weight, unused, alive, base = np.empty(_PARTICLES), np.empty(1, PARTIALS), 1, state[0]
    expected, innovation, full = np.empty(_PARTICLES), np.empty(_PARTICLES), np.empty(_PARTICLES)
    forcing, log_slope = np.empty(_PARTICLES), np.empty(_PARTICLES)
    for member in range(len(draw)):
        k = draw[member]
        if member == 0 or k != draw[member - 1]:
            filter_gains(loading[k], memory[k], first_month, spread, gain, cov)
            own = of_draw(terms, k)
            p, r, dry = own.p, own.r, max(own.loss + own.floor, dry_limit)
            state[:], log_weight[:], alive = 0.0, 0.0, 1
            base[0] = own.first_base_flow
            for t in range(months):
                m, width = (first_month + t) % 12, spread[t]
                link = link_at(own, m, level[member, t], sharpness)
                if alive == 1 and not flow[t] > 0:
                    log_weight[1:], alive = -math.inf, _PARTICLES
                    resample(state.T, log_weight, rng)  # copies the one state so far
                for j in range(alive):
                    expected[j] = location[k, m]
                for i in range(n):
                    weight = loading[k, m, i]
                    for j in range(alive):
                        expected[j] += weight * state[1 + i, j]
                seen = flow[t] + own.loss if flow[t] > 0 else dry
                abreast = alive > 1 and sharpness == 2.0
                if abreast:
                    to_forcings(seen, base, link, forcing, log_slope)
                else:
                    for j in range(alive):
                        forcing[j], log_slope[j] = to_forcing(seen, base[j], link, unused[0])
                for j in range(alive):
                    innovation[j], full[j] = (forcing[j] - expected[j]) / width, seen
                if flow[t] > 0:
                    for j in range(alive):
                        log_weight[j] += log_slope[j] - innovation[j] ** 2 / 2
                else:
                    for j in range(alive):
                        limit = innovation[j] if flow[t] == 0 else math.inf
                        log_weight[j] += log_normal_cdf(limit)
                        innovation[j] = normal_below(limit, rng)
                        forcing[j] = expected[j] + width * innovation[j]
                    if abreast:
                        to_flows(forcing, base, link, full)
                    else:
                        for j in range(alive):
                            full[j] = to_flow(forcing[j], base[j], link)
                for j in range(alive):
                    base[j] = next_base(base[j], full[j], p, r)
                for i in range(n):
                    learned, kept = gain[t, i], memory[k, (m + 1) % 12, i]
                    for j in range(alive):
                        state[1 + i, j] = kept * (state[1 + i, j] + learned * innovation[j])
                if alive > 1 and (t == months - 1 or degenerate(log_weight)):
                    resample(state.T, log_weight, rng)
        chosen = int(rng.random() * alive)
        for i in range(1 + n):
            start[member, i] = state[i, chosen]
    return start
