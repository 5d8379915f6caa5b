"""The parts of a particle filter that carries a history across its gaps and zeros."""

import math

import numpy as np

from stochhydro._jit import jit
from stochhydro._types import Floats


@jit
def log_normal_cdf(x: float) -> float:
    """The log probability that a standard normal value is below `x`."""
    if x < -30:  # erfc underflows
        return -x * x / 2 - math.log(-x * math.sqrt(2 * math.pi))
    return math.log(math.erfc(-x / math.sqrt(2)) / 2)


@jit
def normal_below(limit: float, rng: np.random.Generator) -> float:
    """A standard normal value below `limit`, by rejection (exponential proposals in the tail)."""
    if not limit < 0:
        while True:
            value = rng.standard_normal()
            if not value > limit:
                return value
    rate = (math.sqrt(limit * limit + 4) - limit) / 2
    while True:
        depth = rng.standard_exponential() / rate - limit
        if not rng.standard_exponential() < (depth - rate) ** 2 / 2:
            return -depth


@jit
def degenerate(log_weight: Floats) -> bool:
    """Whether the weights have grown so uneven that it is time to resample."""
    least = most = log_weight[0]
    for j in range(len(log_weight)):
        least = log_weight[j] if log_weight[j] < least else least
        most = log_weight[j] if log_weight[j] > most else most
    return bool(most - least > 2.0)


@jit
def resample(state: Floats, log_weight: Floats, rng: np.random.Generator) -> None:
    """Resample the rows of `state` systematically, in place, and reset their weights."""
    # Written out, as numba takes seconds to compile NumPy's own.
    cumulative, largest, total = np.empty(len(state)), max(log_weight), 0.0
    for j in range(len(state)):
        cumulative[j] = total = total + math.exp(log_weight[j] - largest)
    before, offset, source = state.copy(), rng.random(), 0
    for j in range(len(state)):
        mark = (j + offset) / len(state) * cumulative[-1]
        while source < len(state) - 1 and cumulative[source] < mark:
            source += 1
        for i in range(state.shape[1]):
            state[j, i] = before[source, i]
    log_weight[:] = 0.0
