"""The likelihood of each recession, with all that belongs to that one event integrated out.

An event's log flow is a level, less the curve's fall, plus an AR(1) drift from zero and noise. The
curve is all but linear in its total fall, so a Kalman filter reduces the days to a few sums. The
level and the event's error scale then integrate exactly, and its rate by quadrature. The sampler
is left with a handful of parameters, however long the record.
"""

import math
from typing import NamedTuple

import numpy as np

from stochhydro._jit import jit
from stochhydro._types import Floats

# Positions among the unconstrained parameters.
CENTRE, SPREAD, NOISE, DRIFT, PERSISTENCE, SLOPE = range(6)
# Columns of `days`, and the column of `events` that holds the starting flow's level.
RESIDUAL, SHAPE, ROUNDING = range(3)
LEVEL = 3
# Rows of the results by event.
LOG_LIKELIHOOD, LOG_RATE, LOG_RATE_VARIANCE = range(3)
# The events' error scales differ as those behind a t distribution with these degrees of freedom.
TAIL = 4.0

# The days after the first, the fall at which the curve is linearised, and whether it is Takagi's.
Event = tuple[float, float, bool]

_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(11)
_LOG_WEIGHTS = np.log(_WEIGHTS) + _NODES**2 / 2
_NUDGE = 1e-7
_WIDENING = 1.15  # for tails that are heavier than the normal's


class Sums(NamedTuple):
    """An event's days, reduced by the Kalman filter. `shift` corrects its linearised fall."""

    misfit: float
    shift: float
    precision: float
    log_determinant: float


@jit
def log_density(unconstrained: Floats, days: Floats, events: Floats) -> tuple[float, Floats]:
    """The record's log likelihood and its gradient."""
    total, gradient, _ = evaluate(unconstrained, days, events)
    return total, gradient


@jit
def evaluate(unconstrained: Floats, days: Floats, events: Floats) -> tuple[float, Floats, Floats]:
    """Also each event's log likelihood, and the posterior mean and variance of its log rate."""
    total, gradient, each = 0.0, np.zeros(len(unconstrained)), np.zeros((3, len(events)))
    spread, first = np.exp(unconstrained[SPREAD]), 0
    noise, drift = np.exp(2 * unconstrained[NOISE]), np.exp(2 * unconstrained[DRIFT])
    persistence = 0.5 + 0.5 / (1 + np.exp(-unconstrained[PERSISTENCE]))
    for index in range(len(events)):
        length, fall, offset, level, curved = events[index]
        event, last = (length - 1, fall, curved > 0), first + int(length)
        sums = _filter(days, first, last, noise, drift, persistence)
        centre = unconstrained[CENTRE] + unconstrained[SLOPE] * level + offset
        middle, width = _place_nodes(sums, event, centre, spread)
        value, z, z2, by_sums, by_nodes = _integrate(sums, event, centre, spread, middle, width)
        total, (by_middle, by_width) = total + value, by_nodes
        each[LOG_LIKELIHOOD, index] = value
        each[LOG_RATE, index] = centre - offset + spread * z
        each[LOG_RATE_VARIANCE, index] = spread**2 * (z2 - z * z)
        for nudged in range(SLOPE):
            moved, new_centre, new_spread = sums, centre, spread
            if nudged == CENTRE:
                new_centre += _NUDGE
            elif nudged == SPREAD:
                new_spread *= 1 + _NUDGE
            elif nudged == NOISE:
                moved = _filter(days, first, last, noise * (1 + 2 * _NUDGE), drift, persistence)
            elif nudged == DRIFT:
                moved = _filter(days, first, last, noise, drift * (1 + 2 * _NUDGE), persistence)
            else:
                longer = persistence + 2 * (persistence - 0.5) * (1 - persistence) * _NUDGE
                moved = _filter(days, first, last, noise, drift, longer)
            # The nodes move too. Leaving that out would stall the sampler, however small its steps.
            new_middle, new_width = _place_nodes(moved, event, new_centre, new_spread)
            change = by_middle * (new_middle - middle) + by_width * (new_width - width)
            for term in range(len(sums)):
                change += by_sums[term] * (moved[term] - sums[term])
            derivative = change / _NUDGE
            if nudged == CENTRE:
                derivative += z / spread
                gradient[SLOPE] += derivative * level
            elif nudged == SPREAD:
                derivative += z2 - 1
            gradient[nudged] += derivative
        first = last
    return total, gradient, each


@jit
def _filter(
    days: Floats, first: int, last: int, noise: float, drift: float, persistence: float
) -> Sums:
    """Regress the residual (r) on a column of ones (o) and on the curve's shape (s). `noise`
    and `drift` are variances."""
    state_variance = one = shape = rest = 0.0  # and what each column predicts of the drift
    oo = os = ss = ro = rs = rr = logged = 0.0
    product = 1.0
    for day in range(first, last):
        variance = state_variance + noise + days[day, ROUNDING]
        weight = 1 / variance
        o, s, r = 1 - one, days[day, SHAPE] - shape, days[day, RESIDUAL] - rest
        oo, os, ss = oo + weight * o * o, os + weight * o * s, ss + weight * s * s
        ro, rs, rr = ro + weight * r * o, rs + weight * r * s, rr + weight * r * r
        gain = state_variance * weight
        one, shape = persistence * (one + gain * o), persistence * (shape + gain * s)
        rest = persistence * (rest + gain * r)
        state_variance = persistence * persistence * state_variance * (1 - gain) + drift
        product *= variance
        if product < 1e-200:  # seldom, as logarithms are slow, but before it underflows
            logged, product = logged + np.log(product), 1.0
    precision = ss - os * os / oo
    shift = (rs - os * ro / oo) / precision
    misfit = rr - ro * ro / oo - precision * shift * shift
    return Sums(misfit, shift, precision, logged + np.log(product * oo))


@jit
def _place_nodes(sums: Sums, event: Event, centre: float, spread: float) -> tuple[float, float]:
    """Roughly the middle and the width of the posterior of the event's log rate."""
    count, guess, curved = event
    target = guess + sums.shift
    sharpness = (TAIL + count) * sums.precision / (TAIL + sums.misfit)
    # The data's own fall, kept above zero where they hardly tell it from none.
    fall = run = slope = (target + np.sqrt(target * target + 4 / sharpness)) / 2
    if curved:
        run = np.expm1(fall / 2)
        slope = 2 * run / (1 + run)
    own, own_precision = np.log(run / count), sharpness * slope * slope
    middle, weight, prior = own, own_precision, 1 / (spread * spread)
    for _ in range(3):  # the t's tails give way where the prior disagrees
        apart = middle - own
        weight = own_precision / (1 + own_precision * apart * apart / (TAIL + count))
        middle = (weight * own + prior * centre) / (weight + prior)
    return middle, _WIDENING / np.sqrt(weight + prior)


@jit
def _integrate(
    sums: Sums, event: Event, centre: float, spread: float, middle: float, width: float
) -> tuple[float, float, float, Sums, tuple[float, float]]:
    """The event's log likelihood, by Gauss-Hermite quadrature over its log rate.

    Then the means of the rate's standard score and of its square, and the derivatives by `sums`
    and by `middle` and `width`.
    """
    count, guess, curved = event
    target, precision = guess + sums.shift, sums.precision
    power, top = (TAIL + count) / 2, -np.inf
    total = z1 = z2 = by_misfit = by_shift = by_precision = by_middle = by_width = 0.0
    for node in range(len(_NODES)):
        log_rate = middle + width * _NODES[node]
        fall = slope = np.exp(log_rate) * count
        if curved:
            fall, slope = 2 * np.log(1 + fall), 2 * fall / (1 + fall)
        z, residual = (log_rate - centre) / spread, fall - target
        misfit = TAIL + sums.misfit + precision * residual * residual
        height = _LOG_WEIGHTS[node] - z * z / 2 - power * np.log(misfit / TAIL)
        # The sums are kept relative to the highest term so far.
        ratio = np.exp(-abs(height - top))
        old, new = (ratio, 1.0) if height > top else (1.0, ratio)
        top, pull = max(top, height), new * power / misfit
        rise = -new * z / spread - 2 * pull * precision * residual * slope
        total, z1, z2 = old * total + new, old * z1 + new * z, old * z2 + new * z * z
        by_misfit = old * by_misfit - pull
        by_shift = old * by_shift + 2 * pull * precision * residual
        by_precision = old * by_precision - pull * residual * residual
        by_middle, by_width = old * by_middle + rise, old * by_width + rise * _NODES[node]
    value = math.lgamma(power) - math.lgamma(TAIL / 2) - count / 2 * np.log(np.pi * TAIL)
    value += top - sums.log_determinant / 2 + np.log(total * width / (spread * np.sqrt(2 * np.pi)))
    by_sums = Sums(by_misfit / total, by_shift / total, by_precision / total, -0.5)
    return value, z1 / total, z2 / total, by_sums, (by_middle / total, by_width / total + 1 / width)
