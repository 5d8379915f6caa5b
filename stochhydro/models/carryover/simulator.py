"""Innovations to annual flows, and the state that a record leaves behind."""

import math

import numpy as np

from stochhydro._jit import jit
from stochhydro._types import Floats, Integers
from stochhydro.inference.censoring import softplus
from stochhydro.models.carryover.density import CENSORED, FLOW
from stochhydro.models.carryover.kernels import (
    CENTRE,
    SCALE,
    SHARE,
    SHIFT,
    STRETCH,
    WEIGHTS,
    advance,
    precipitation,
    to_innovation,
)
from stochhydro.models.particles import degenerate, log_normal_cdf, normal_below, resample

_PARTICLES = 64


@jit
def run_members(
    terms: Floats, draw: Integers, start: Floats, innovations: Floats, floor: float, flow: Floats
) -> None:
    """Fill each member's row of `flow`, from its row of `start` and the terms of its `draw`."""
    for member in range(len(draw)):
        own, state = terms[draw[member]], start[member].copy()
        for t in range(flow.shape[1]):
            value = advance(own, state, precipitation(own, innovations[member, t]))
            flow[member, t] = floor * softplus(value / floor) if floor else max(value, 0.0)


@jit
def stationary_states(terms: Floats, draw: Integers, innovations: Floats) -> Floats:
    """A state for each entry of `draw`, after a warm-up on its row of `innovations`."""
    states = np.zeros((len(draw), terms.shape[1] - WEIGHTS))
    for row in range(len(draw)):
        own, state = terms[draw[row]], states[row]
        mean = own[CENTRE] + own[SCALE] * math.exp(own[STRETCH] ** 2 / 2) * math.sinh(own[SHIFT])
        state[:] = mean
        state[0] = own[SHARE] * mean
        for innovation in innovations[row]:
            advance(own, state, precipitation(own, innovation))
    return states


@jit
def states_after(
    terms: Floats, draw: Integers, record: Floats, warm_up: int, rng: np.random.Generator
) -> Floats:
    """Each member's state after `record`. A particle filter samples what the record leaves open:
    the years before it, its gaps and its zeros."""
    start = np.empty((len(draw), terms.shape[1] - WEIGHTS))
    states, log_weight = np.empty((_PARTICLES, start.shape[1])), np.zeros(_PARTICLES)
    for member in range(len(draw)):
        if member == 0 or draw[member] != draw[member - 1]:
            own, same = terms[draw[member]], np.full(_PARTICLES, draw[member])
            states = stationary_states(terms, same, rng.standard_normal((_PARTICLES, warm_up)))
            for t in range(record.shape[1]):
                for j in range(_PARTICLES):
                    state = states[j]
                    if np.isnan(record[FLOW, t]):
                        innovation = rng.standard_normal()
                    else:
                        innovation, log_density = to_innovation(own, state, record[FLOW, t])
                        if record[CENSORED, t]:
                            innovation, log_density = (
                                normal_below(innovation, rng),
                                log_normal_cdf(innovation),
                            )
                        log_weight[j] += log_density
                    advance(own, state, precipitation(own, innovation))
                if t == record.shape[1] - 1 or degenerate(log_weight):
                    resample(states, log_weight, rng)
        chosen = int(rng.random() * _PARTICLES)
        for i in range(start.shape[1]):
            start[member, i] = states[chosen, i]
    return start
