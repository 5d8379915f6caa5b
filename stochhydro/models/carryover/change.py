"""A change in the level of effective precipitation, with the date of a step summed out.

The inverted filter gives each year's precipitation whatever its level, and the years are
independent. So their density at today's level is exchanged for the mean of the candidates'.
"""

import math

import numpy as np

from stochhydro._jit import jit
from stochhydro._types import Floats
from stochhydro.models.carryover.kernels import CENTRE, SCALE, SHIFT, STRETCH, precipitation


@jit
def _year(
    terms: Floats, rain: float, level: float, weight: float, d_terms: Floats
) -> tuple[float, float]:
    """A year's log density, less what all levels share, and `weight` times its derivative by the
    rain. Those by the terms are added to `d_terms`."""
    score = (rain / level - terms[CENTRE]) / terms[SCALE]
    innovation, cosh = (math.asinh(score) - terms[SHIFT]) / terms[STRETCH], math.hypot(1, score)
    d_angle = -weight * innovation / terms[STRETCH]
    d_rain = (d_angle - weight * score / cosh) / (cosh * terms[SCALE])
    d_terms[SHIFT] -= d_angle
    d_terms[STRETCH] -= d_angle * innovation
    d_terms[CENTRE] -= d_rain
    d_terms[SCALE] -= d_rain * score
    return -(innovation**2) / 2 - math.log(cosh * level), d_rain / level


@jit
def exchange(
    terms: Floats, innovations: Floats, first: float, path: Floats, d_terms: Floats, d_rain: Floats
) -> tuple[float, float, Floats]:
    """What the change adds to the log density, its derivative by the log of the `first` level, and
    each candidate's probability. `path` is `Candidates.rows`; the other derivatives are added."""
    progress, starts, years = path[0], np.flatnonzero(path[1]), len(innovations)
    level, rain = first + (1 - first) * progress, np.empty(years)
    early, late = np.zeros(years + 1), np.zeros(years + 1)  # summed over the years before
    today = 0.0
    for t in range(years):
        rain[t] = precipitation(terms, innovations[t])
        early[t + 1] = early[t] + _year(terms, rain[t], first, 0.0, d_terms)[0]
        late[t + 1] = late[t] + _year(terms, rain[t], level[t], 0.0, d_terms)[0]
        density, pull = _year(terms, rain[t], 1.0, -1.0, d_terms)
        today, d_rain[t] = today + density, d_rain[t] + pull
    weights = early[starts] - late[starts] + late[years]
    largest = weights.max()
    weights = np.exp(weights - largest)
    total = largest + math.log(weights.mean()) - today
    weights /= weights.sum()
    changed, passed, d_log_first = 0.0, 0, 0.0
    for t in range(years):
        if path[1, t]:
            changed, passed = changed + weights[passed], passed + 1
        by_first = first * (1 - progress[t]) / level[t]
        for at, weight, share in ((first, 1 - changed, 1.0), (level[t], changed, by_first)):
            pull = _year(terms, rain[t], at, weight, d_terms)[1]
            d_rain[t] += pull
            d_log_first -= share * (pull * rain[t] + weight)
    return total, d_log_first, weights


def candidate_weights(terms: Floats, innovations: Floats, change: Floats, path: Floats) -> Floats:
    """Each draw's probability of each candidate."""
    unused = np.zeros(terms.shape[1]), np.zeros(innovations.shape[1])
    rows = zip(terms, innovations, 1 / change, strict=True)
    return np.array([exchange(*row, path, *unused)[2] for row in rows])


def at_level(terms: Floats, innovations: Floats, level: Floats) -> Floats:
    """Each draw's innovations under its `level`, from those under today's."""
    centre, scale, stretch, shift = (terms[:, [x]] for x in (CENTRE, SCALE, STRETCH, SHIFT))
    rain = (centre + scale * np.sinh(stretch * innovations + shift)) / level
    scores: Floats = (np.arcsinh((rain - centre) / scale) - shift) / stretch
    return scores
