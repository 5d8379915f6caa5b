"""The carryover model's log-likelihood, by the inverted filter, and its gradient.

`unconstrained` holds the scalars named below, then a standard normal value for each free weight.
`latent` has such values for the first base flow, the m years before the record, gaps and zeros.
`record` has two rows: the flow before its floor (NaN in gaps), and 1 where it is an upper limit.
For a river that has changed, `Candidates.rows` follow.
"""

import cmath
import math

import numpy as np
from numpy.typing import NDArray

from stochhydro._jit import jit
from stochhydro._types import Floats
from stochhydro.inference.censoring import below, below_pullback
from stochhydro.models.carryover.change import exchange
from stochhydro.models.carryover.kernels import (
    CENTRE,
    LEAST_STRETCH,
    RETENTION,
    SCALE,
    SHARE,
    SHIFT,
    STRETCH,
    WEIGHTS,
    advance,
    carried,
    precipitation,
    to_innovation,
)
from stochhydro.models.particles import log_normal_cdf

MEAN, LOG_SD, TILT, LOGIT_P, LOGIT_R, LOG_CHANGE, SCALARS = range(7)  # entries of `unconstrained`
FLOW, CENSORED, PATH = range(3)  # rows of `record`
LAGS, HAS_STORAGE, FIXED = 0, 1, 2  # entries of `settings`; from FIXED on, any fixed weights
_NUDGE = 1e-30


@jit
def _expand(x: NDArray[np.complex128], settings: Floats) -> NDArray[np.complex128]:
    """`terms` and the first state, end to end, from `unconstrained` and the first latent values.

    It runs in complex numbers, so that a tiny imaginary step gives its exact derivatives.
    """
    m = int(settings[LAGS])
    out = np.zeros(WEIGHTS + 2 * (m + 1), np.complex128)
    b, state, start = out[WEIGHTS : WEIGHTS + m + 1], out[WEIGHTS + m + 1 :], x[SCALARS + m :]

    # Falling weights are a mixture of level ones. Breaking a stick at these points makes the
    # mixture, and so the weights, uniform over all that is allowed.
    left = 1.0 + 0j
    for j in range(m + 1):
        kept = 0j
        if j < m:
            u = x[SCALARS + j]
            density = math.exp(-(u.real**2) / 2) / math.sqrt(2 * math.pi)
            tail = complex(math.erfc(u.real / math.sqrt(2)) / 2, -u.imag * density)
            kept = left * cmath.exp(cmath.log(tail) / (m - j))
        for i in range(j + 1):
            b[i] += (left - kept) / (j + 1)
        left = kept
    for i in range(len(settings) - FIXED):
        b[i] = settings[FIXED + i]

    p, r = 1 / (1 + cmath.exp(-x[LOGIT_P])), 1 / (1 + cmath.exp(-x[LOGIT_R]))
    share = settings[HAS_STORAGE] * p * r / (1 - r + p * r)
    mean, sd = x[MEAN], cmath.exp(x[LOG_SD]) / (b[0] * (1 - share))
    tilt = x[TILT] / LEAST_STRETCH
    stretch, cosh = LEAST_STRETCH * cmath.sqrt(1 + tilt * tilt), cmath.sqrt(1 + tilt * tilt)
    w = cmath.exp(stretch * stretch)
    out[SCALE] = sd / cmath.sqrt((w - 1) * (w * (1 + 2 * tilt * tilt) + 1) / 2)
    out[CENTRE] = mean - out[SCALE] * cmath.sqrt(w) * tilt
    out[STRETCH], out[SHIFT] = stretch, cmath.log(tilt + cosh)
    out[SHARE], out[RETENTION] = share, r

    # The first base flow: exact in the last m years' precipitation, normal in all before.
    state[0], response = share * mean, (1 - r) * share * b[0]
    for lag in range(1, m + 1):
        state[lag] = out[CENTRE] + out[SCALE] * cmath.sinh(stretch * start[lag] + out[SHIFT])
        state[0] += response * (state[lag] - mean)
        response = r * response + (1 - r) * share * b[lag]
    state[0] += start[0] * sd * response / cmath.sqrt(1 - r * r)
    for lag in range(m + 1):
        state[lag] *= cmath.exp(-x[LOG_CHANGE])
    return out


@jit
def _inputs(unconstrained: Floats, latent: Floats, m: int) -> NDArray[np.complex128]:
    x = np.empty(SCALARS + 2 * m + 1, np.complex128)
    for i in range(len(x)):
        x[i] = unconstrained[i] if i < SCALARS + m else latent[i - SCALARS - m]
    return x


@jit
def expand(unconstrained: Floats, latent: Floats, settings: Floats) -> tuple[Floats, Floats]:
    """The `terms`, and the state before the record."""
    m = int(settings[LAGS])
    both = _expand(_inputs(unconstrained, latent, m), settings).real
    return both[: WEIGHTS + m + 1].copy(), both[WEIGHTS + m + 1 :].copy()


@jit
def filter_record(
    terms: Floats, first: Floats, unseen: Floats, record: Floats
) -> tuple[Floats, Floats, Floats, Floats]:
    """Each year's log density given the years before it, innovation, limit and opening state."""
    years, state, used = record.shape[1], first.copy(), 0
    density, innovation, limit = np.zeros(years), np.empty(years), np.empty(years)
    states = np.empty((years, len(first)))
    for t in range(years):
        for i in range(len(state)):
            states[t, i] = state[i]
        if np.isnan(record[FLOW, t]):
            innovation[t], used = unseen[used], used + 1
        elif record[CENSORED, t]:
            limit[t] = to_innovation(terms, state, record[FLOW, t])[0]
            innovation[t], density[t] = below(limit[t], unseen[used])
            used += 1
        else:
            innovation[t], density[t] = to_innovation(terms, state, record[FLOW, t])
        advance(terms, state, precipitation(terms, innovation[t]))
    return density, innovation, limit, states


@jit
def _pull_innovation(
    terms: Floats,
    state: Floats,
    innovation: float,
    d_innovation: float,
    d_density: float,
    d_terms: Floats,
    d_state: Floats,
) -> None:
    """Add to the derivatives what passes back through `kernels.to_innovation`."""
    angle, direct = terms[STRETCH] * innovation + terms[SHIFT], 1 - terms[SHARE]
    score, cosh = math.sinh(angle), math.cosh(angle)
    rain = terms[CENTRE] + terms[SCALE] * score
    d_angle = (d_innovation - d_density * innovation) / terms[STRETCH]
    d_rain = (d_angle - d_density * score / cosh) / (cosh * terms[SCALE])
    d_runoff = d_rain / terms[WEIGHTS]
    d_terms[SHIFT] -= d_angle
    d_terms[STRETCH] -= d_angle * innovation + d_density / terms[STRETCH]
    d_terms[CENTRE] -= d_rain
    d_terms[SCALE] -= d_rain * score + d_density / terms[SCALE]
    d_terms[WEIGHTS] -= d_runoff * rain + d_density / terms[WEIGHTS]
    runoff = terms[WEIGHTS] * rain + carried(terms, state)
    d_terms[SHARE] += (d_runoff * runoff + d_density) / direct
    d_state[0] -= d_runoff / direct
    for lag in range(1, len(state)):
        d_terms[WEIGHTS + lag] -= d_runoff * state[lag]
        d_state[lag] -= d_runoff * terms[WEIGHTS + lag]


@jit
def log_density(
    unconstrained: Floats, latent: Floats, record: Floats, settings: Floats
) -> tuple[float, Floats, Floats]:
    """The log-likelihood, and its gradients for `unconstrained` and `latent`."""
    m = int(settings[LAGS])
    terms, first = expand(unconstrained, latent, settings)
    density, innovation, limit, states = filter_record(terms, first, latent[m + 1 :], record)
    d_unconstrained, d_latent = np.zeros(len(unconstrained)), np.zeros(len(latent))
    d_terms, d_state = np.zeros(len(terms)), np.zeros(m + 1)
    total, by_rain, d_log_first = density.sum(), np.zeros(len(density)), 0.0
    if len(record) > PATH:
        level = math.exp(-unconstrained[LOG_CHANGE])
        added, d_log_first, _ = exchange(terms, innovation, level, record[PATH:], d_terms, by_rain)
        total += added
    share, r, used = terms[SHARE], terms[RETENTION], m + 1
    for t in range(record.shape[1]):
        used += np.isnan(record[FLOW, t]) or record[CENSORED, t] > 0
    for t in range(record.shape[1] - 1, -1, -1):
        state, angle = states[t], terms[STRETCH] * innovation[t] + terms[SHIFT]
        score = math.sinh(angle)
        rain = terms[CENTRE] + terms[SCALE] * score

        # Back through `advance`, then `precipitation`.
        runoff = terms[WEIGHTS] * rain + carried(terms, state)
        d_runoff = d_state[0] * (1 - r) * share
        d_terms[RETENTION] += d_state[0] * (state[0] - share * runoff)
        d_terms[SHARE] += d_state[0] * (1 - r) * runoff
        d_terms[WEIGHTS] += d_runoff * rain
        d_rain = d_runoff * terms[WEIGHTS] + (d_state[1] if m else 0.0) + by_rain[t]
        d_state[0] *= r
        for lag in range(1, m + 1):
            d_terms[WEIGHTS + lag] += d_runoff * state[lag]
            d_state[lag] = d_runoff * terms[WEIGHTS + lag] + (d_state[lag + 1] if lag < m else 0.0)
        d_angle = d_rain * terms[SCALE] * math.sqrt(1 + score * score)
        d_terms[CENTRE] += d_rain
        d_terms[SCALE] += d_rain * score
        d_terms[STRETCH] += d_angle * innovation[t]
        d_terms[SHIFT] += d_angle
        d_innovation = d_angle * terms[STRETCH]

        if np.isnan(record[FLOW, t]):
            used -= 1
            d_latent[used] = d_innovation
        elif record[CENSORED, t]:
            used -= 1
            d_limit, d_latent[used] = below_pullback(
                limit[t], latent[used], innovation[t], d_innovation
            )
            _pull_innovation(terms, state, limit[t], d_limit, 0.0, d_terms, d_state)
        else:
            _pull_innovation(terms, state, innovation[t], d_innovation, 1.0, d_terms, d_state)

    x = _inputs(unconstrained, latent, m)
    for i in range(len(x)):
        x[i] += 1j * _NUDGE
        moved, slope = _expand(x, settings), 0.0
        x[i] = x[i].real
        for j in range(len(moved)):
            slope += moved[j].imag * (d_terms[j] if j < len(terms) else d_state[j - len(terms)])
        if i < SCALARS + m:
            d_unconstrained[i] = slope / _NUDGE
        else:
            d_latent[i - SCALARS - m] = slope / _NUDGE
    d_unconstrained[LOG_CHANGE] -= d_log_first
    return total, d_unconstrained, d_latent


@jit
def filter_draws(
    unconstrained: Floats, latent: Floats, record: Floats, settings: Floats, chances: bool
) -> tuple[Floats, Floats, Floats]:
    """For each row of draws: the `terms`, and each year's log density and innovation.

    With `chances` a zero has its log chance, and not the weight of its latent value.
    """
    m, shape = int(settings[LAGS]), (len(unconstrained), record.shape[1])
    all_terms = np.empty((len(unconstrained), WEIGHTS + m + 1))
    densities, innovations = np.empty(shape), np.empty(shape)
    for k in range(len(unconstrained)):
        terms, first = expand(unconstrained[k], latent[k], settings)
        density, innovation, limit, _ = filter_record(terms, first, latent[k, m + 1 :], record)
        for i in range(len(terms)):
            all_terms[k, i] = terms[i]
        for t in range(len(innovation)):
            densities[k, t], innovations[k, t] = density[t], innovation[t]
            if chances and record[CENSORED, t]:
                densities[k, t] = log_normal_cdf(limit[t])
    return all_terms, densities, innovations
