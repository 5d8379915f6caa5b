"""One year of the carryover model; docs/carryover-model.md has the equations.

Flows are in units of the record's mean. A parameter set is a vector `terms` with the entries named
below and then the weights b. A `state` is the reservoir's base flow and then the precipitation of
the past years, the latest first.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from stochhydro._jit import inline
from stochhydro._types import Floats

# Precipitation is CENTRE + SCALE sinh(STRETCH z + SHIFT) for standard normal z: Johnson's SU.
CENTRE, SCALE, STRETCH, SHIFT, SHARE, RETENTION, WEIGHTS = range(7)
# The stretch at zero skew. It keeps the short tail of a skewed distribution from ending abruptly.
LEAST_STRETCH = 0.25
# The width of the bend that keeps a perennial river's flow above zero, in mean flows.
SOFT_FLOOR = 0.05


@inline
def precipitation(terms: Floats, innovation: float) -> float:
    """The effective precipitation for a standard normal innovation."""
    return terms[CENTRE] + terms[SCALE] * math.sinh(terms[STRETCH] * innovation + terms[SHIFT])


@inline
def carried(terms: Floats, state: Floats) -> float:
    """The runoff from the precipitation of earlier years."""
    total = 0.0
    for lag in range(1, len(state)):
        total += terms[WEIGHTS + lag] * state[lag]
    return total


@inline
def to_innovation(terms: Floats, state: Floats, flow: float) -> tuple[float, float]:
    """The innovation that yields `flow` (before the floor), and that flow's log density."""
    direct = 1 - terms[SHARE]
    rain = ((flow - state[0]) / direct - carried(terms, state)) / terms[WEIGHTS]
    score = (rain - terms[CENTRE]) / terms[SCALE]
    innovation = (math.asinh(score) - terms[SHIFT]) / terms[STRETCH]
    width = direct * terms[WEIGHTS] * terms[SCALE] * terms[STRETCH]
    return innovation, -(innovation**2) / 2 - math.log(
        width * math.sqrt(2 * math.pi * (1 + score**2))
    )


@inline
def advance(terms: Floats, state: Floats, rain: float) -> float:
    """The year's flow before the floor; `state` moves on to the next year."""
    runoff = terms[WEIGHTS] * rain + carried(terms, state)
    flow = state[0] + (1 - terms[SHARE]) * runoff
    state[0] = terms[RETENTION] * state[0] + (1 - terms[RETENTION]) * terms[SHARE] * runoff
    for lag in range(len(state) - 1, 0, -1):
        state[lag] = state[lag - 1] if lag > 1 else rain
    return flow


def skewness(tilt: ArrayLike) -> Floats:
    """The skewness of precipitation for the sampled parameter, which is about a third of it."""
    tilt = np.asarray(tilt, dtype=float)
    w, shift = np.exp(tilt**2 + LEAST_STRETCH**2), np.arcsinh(tilt / LEAST_STRETCH)
    third = np.sqrt(w) * (w - 1) ** 2 * (w * (w + 2) * np.sinh(3 * shift) + 3 * np.sinh(shift)) / 4
    result: Floats = third / ((w - 1) * (w * np.cosh(2 * shift) + 1) / 2) ** 1.5
    return result


def before_floor(flow: Floats, floor: float) -> Floats:
    """Undo the floor of this width. A width of 0 is the hard one of a stream that runs dry."""
    return flow + floor * np.log(-np.expm1(-flow / floor)) if floor else flow
