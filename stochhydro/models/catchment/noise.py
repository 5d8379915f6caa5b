"""Persistent noise around an expected value: its likelihood, the gradient, and its simulation.

    value = expected * max(signal + score, 0) ** power / E[max(signal + score, 0) ** power]

The score is standard normal: a weighted sum of a monthly, a slow and a drifting AR(1) component.
So the noise adds no water on average, whatever its size, and it gives exact zeros where the signal
is weak. Flow and precipitation both take this form, in units of their mean.
"""

import math
from typing import Any

import numpy as np

from stochhydro._jit import inline, jit
from stochhydro._types import Floats
from stochhydro.models.catchment import seasons
from stochhydro.models.catchment.terms import fields
from stochhydro.models.particles import log_normal_cdf

COMPONENTS = 3
FLOW_POWER, RAIN_POWER = 4, 3
_LOG_ROOT_TAU = math.log(2 * math.pi) / 2
_SHAPE = fields("level", "rise", "spread", "dryness", "signal", "scale", "scale_by_signal")
_FILTERED = fields("spread", "distance", "innovation", "shrinkage")
# Keeps a month with no expected flow possible; a share of the mean.
_FLOOR = 1e-4


@inline
def _positive_moments(signal: float, power: int) -> tuple[float, float]:
    """E[max(signal + score, 0) ** k] for k = power and k = power - 1."""
    lower, upper = 1.0, signal
    if signal < 5.0:  # beyond which the cut at zero changes them by less than 1e-9
        lower = math.erfc(-signal / math.sqrt(2)) / 2
        upper = signal * lower + math.exp(-signal * signal / 2 - _LOG_ROOT_TAU)
    for k in range(1, power):
        lower, upper = upper, signal * upper + k * lower
    return upper, lower


@inline
def memories(noise: Any) -> tuple[float, float, float]:
    """Each component's correlation from month to month."""
    return noise.error_memory, math.exp(-1 / noise.slow_months), math.exp(-1 / noise.drift_months)


@jit
def shape(
    noise: Any, expected: Floats, rain: Floats, first_month: int, power: int
) -> tuple[Any, Floats]:
    """Each month's signal and scale, and the components' weights in its score.

    The monthly component grows or shrinks with the season, the level, its rise and the `rain`.
    """
    monthly = seasons.by_month(
        noise.error_cos1, noise.error_sin1, noise.error_cos2, noise.error_sin2
    )
    shapes, weights = np.empty(len(expected), _SHAPE), np.empty((len(expected), COMPONENTS))
    before = math.log(expected[0] + noise.low_flow)
    for t in range(len(expected)):
        step = shapes[t]
        step.level = math.log(expected[t] + noise.low_flow)
        step.rise, before = step.level - before, step.level
        fast = noise.monthly_error * math.exp(
            monthly[(first_month + t) % 12]
            - noise.error_power * step.level
            + noise.error_rise * step.rise
            + noise.error_rain * rain[t]
        )
        lasting = math.exp(-noise.slow_power * step.level)
        slow, drift = noise.slow_error * lasting, noise.drift * lasting
        step.spread = math.sqrt(fast**2 + slow**2 + drift**2)
        inverse = 1 / step.spread
        weights[t, 0], weights[t, 1], weights[t, 2] = (
            fast * inverse,
            slow * inverse,
            drift * inverse,
        )
        step.dryness = noise.low_flow / (expected[t] + noise.low_flow)
        step.signal = max(power * inverse - noise.intermittency * step.dryness, -12.0)
        moment, lower = _positive_moments(step.signal, power)
        step.scale, step.scale_by_signal = (expected[t] + _FLOOR) / moment, -power * lower / moment
    return shapes, weights


@jit
def kalman(
    noise: Any, shapes: Any, weights: Floats, observed: Floats, limit: float, power: int
) -> tuple[float, Any, Floats, Floats]:
    """The log-likelihood, each month's innovation, and the components' means and covariances
    before each month is seen, with one more for the month after the record.

    A gap is passed. A zero is a value below `limit`: it counts with that chance, and the filter
    goes on from the mean and variance of what is left.
    """
    months, keep, total = len(observed), memories(noise), 0.0
    mean, cov = np.zeros((months + 1, COMPONENTS)), np.zeros((months + 1, COMPONENTS, COMPONENTS))
    steps, gain = np.empty(months, _FILTERED), np.empty(COMPONENTS)
    for i in range(COMPONENTS):
        cov[0, i, i] = 1.0
    for t in range(months):
        step, centre, variance = steps[t], shapes[t].signal, 0.0
        for i in range(COMPONENTS):
            gain[i] = 0.0
            for j in range(COMPONENTS):
                gain[i] += cov[t, i, j] * weights[t, j]
            centre, variance = (
                centre + weights[t, i] * mean[t, i],
                variance + weights[t, i] * gain[i],
            )
        step.spread = math.sqrt(variance)
        inverse = 1 / step.spread
        step.distance = step.innovation = step.shrinkage = 0.0
        if observed[t] >= 0:
            log_root = math.log(max(observed[t], limit) / shapes[t].scale) / power
            step.distance = (math.exp(log_root) - centre) * inverse
            log_height = -(step.distance**2) / 2 - _LOG_ROOT_TAU
            if observed[t] > 0:
                total += log_height + log_root + math.log(inverse / (power * observed[t]))
                step.innovation, step.shrinkage = step.distance, 1.0
            else:
                log_chance = log_normal_cdf(step.distance)
                total += log_chance
                step.innovation = -math.exp(log_height - log_chance)
                step.shrinkage = step.innovation * (step.innovation - step.distance)
        shift, shrink = step.innovation * inverse, step.shrinkage / variance
        for i in range(COMPONENTS):
            mean[t + 1, i] = keep[i] * (mean[t, i] + gain[i] * shift)
            for j in range(COMPONENTS):
                cov[t + 1, i, j] = keep[i] * keep[j] * (cov[t, i, j] - shrink * gain[i] * gain[j])
            cov[t + 1, i, i] += 1 - keep[i] ** 2
    return total, steps, mean, cov


@jit
def log_likelihood(
    noise: Any,
    expected: Floats,
    rain: Floats,
    observed: Floats,
    first_month: int,
    limit: float,
    power: int,
    d: Any,
) -> tuple[float, Floats]:
    """The log-likelihood and its gradient for `expected`; that for `noise` is added to `d`."""
    shapes, weights = shape(noise, expected, rain, first_month, power)
    total, steps, mean, cov = kalman(noise, shapes, weights, observed, limit, power)
    keep, d_expected, d_monthly = memories(noise), np.empty(len(expected)), np.zeros(12)
    d_mean, d_cov = np.zeros(COMPONENTS), np.zeros((COMPONENTS, COMPONENTS))
    gain, d_gain = np.empty(COMPONENTS), np.empty(COMPONENTS)
    d_keep, d_weights, d_rise = np.zeros(COMPONENTS), np.empty(COMPONENTS), 0.0
    for t in range(len(expected) - 1, -1, -1):
        step, form, centre, inverse = steps[t], shapes[t], shapes[t].signal, 1 / steps[t].spread
        shift, shrink = step.innovation * inverse, step.shrinkage * inverse**2
        for i in range(COMPONENTS):
            gain[i], centre = 0.0, centre + weights[t, i] * mean[t, i]
            for j in range(COMPONENTS):
                gain[i] += cov[t, i, j] * weights[t, j]

        # The filter's update, and its step to the next month.
        d_shift = d_shrink = 0.0
        for i in range(COMPONENTS):
            d_keep[i] += d_mean[i] * (mean[t, i] + gain[i] * shift) - 2 * keep[i] * d_cov[i, i]
            d_mean[i] *= keep[i]
            d_shift, along = d_shift + d_mean[i] * gain[i], 0.0
            for j in range(COMPONENTS):
                d_keep[i] += 2 * d_cov[i, j] * keep[j] * (cov[t, i, j] - shrink * gain[i] * gain[j])
                d_cov[i, j] *= keep[i] * keep[j]
                along += d_cov[i, j] * gain[j]
            d_gain[i], d_shrink = d_mean[i] * shift - 2 * shrink * along, d_shrink - along * gain[i]

        # The month's own term. A gap has none, and its innovation and shrinkage are zero.
        d_distance = step.shrinkage * d_shift * inverse - step.innovation
        if observed[t] == 0:
            slope = step.shrinkage * (2 * step.innovation - step.distance) - step.innovation
            d_distance += slope * d_shrink * inverse**2
        flowing = 1.0 if observed[t] > 0 else 0.0
        d_log_spread = (
            -flowing - d_distance * step.distance - d_shift * shift - 2 * d_shrink * shrink
        )
        d_centre, d_variance = -d_distance * inverse, d_log_spread * inverse**2 / 2
        d_log_scale = (d_centre * (centre + step.distance * step.spread) - flowing) / power

        # The filter's prediction.
        d_along = 0.0
        for i in range(COMPONENTS):
            d_gain[i] += d_variance * weights[t, i]
        for i in range(COMPONENTS):
            d_weights[i] = d_variance * gain[i] + d_centre * mean[t, i]
            d_mean[i] += d_centre * weights[t, i]
            for j in range(COMPONENTS):
                d_weights[i] += cov[t, i, j] * d_gain[j]
                d_cov[i, j] += (d_gain[i] * weights[t, j] + d_gain[j] * weights[t, i]) / 2
            d_along += d_weights[i] * weights[t, i]

        # The month's shape; d_weights becomes the derivative for each component's log size.
        d_signal = d_centre + d_log_scale * form.scale_by_signal
        d_log_total = -d_signal * power / form.spread - d_along
        for i in range(COMPONENTS):
            d_weights[i] = weights[t, i] * (d_weights[i] + d_log_total * weights[t, i])
        d_fast, d_slow, d_drift = d_weights[0], d_weights[1], d_weights[2]
        d_monthly[(first_month + t) % 12] += d_fast
        d.monthly_error += d_fast / noise.monthly_error
        d.slow_error += d_slow / noise.slow_error
        d.drift += d_drift / noise.drift
        d.error_power -= d_fast * form.level
        d.error_rise += d_fast * form.rise
        d.error_rain += d_fast * rain[t]
        d.slow_power -= (d_slow + d_drift) * form.level
        d.intermittency -= d_signal * form.dryness
        d_log_dryness = -d_signal * noise.intermittency * form.dryness
        d_level = -d_fast * noise.error_power - (d_slow + d_drift) * noise.slow_power - d_rise
        d_rise = d_fast * noise.error_rise if t else 0.0
        d_raised = (d_level + d_rise - d_log_dryness) / (expected[t] + noise.low_flow)
        d.low_flow += d_raised + d_log_dryness / noise.low_flow
        d_expected[t] = d_raised + d_log_scale / (expected[t] + _FLOOR)
    d.error_cos1, d.error_sin1, d.error_cos2, d.error_sin2 = seasons.pull_back(d_monthly)
    d.error_memory += d_keep[0]
    d.slow_months += d_keep[1] * keep[1] / noise.slow_months**2
    d.drift_months += d_keep[2] * keep[2] / noise.drift_months**2
    return total, d_expected


@jit
def perturb(
    noise: Any,
    expected: Floats,
    rain: Floats,
    history: Floats,
    first_month: int,
    limit: float,
    power: int,
    normals: Floats,
) -> Floats:
    """Random values for the months of `expected` that follow those of `history`.

    `normals` has a row of standard normal values for each of them.
    """
    shapes, weights = shape(noise, expected, rain, first_month, power)
    seen, keep = len(history), memories(noise)
    _, _, mean, cov = kalman(noise, shapes, weights, history, limit, power)
    state, root, fresh = mean[seen], cov[seen], np.empty(COMPONENTS)
    for i in range(COMPONENTS):  # Cholesky's factor, in place
        for j in range(i + 1):
            for k in range(j):
                root[i, j] -= root[i, k] * root[j, k]
            root[i, j] = math.sqrt(max(root[i, i], 1e-12)) if i == j else root[i, j] / root[j, j]
            state[i] += root[i, j] * normals[0, j]
        fresh[i] = math.sqrt(1 - keep[i] ** 2)
    values = np.empty(len(expected) - seen)
    for t in range(len(values)):
        score = shapes[seen + t].signal
        for i in range(COMPONENTS):
            if t:
                state[i] = keep[i] * state[i] + fresh[i] * normals[t, i]
            score += weights[seen + t, i] * state[i]
        values[t] = shapes[seen + t].scale * max(score, 0.0) ** power
    return values
