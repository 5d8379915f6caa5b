"""Two harmonics over the calendar months, and their gradient."""

import numpy as np

from stochhydro._jit import jit
from stochhydro._types import Floats

_ANGLE = 2 * np.pi * np.arange(12) / 12
COS1, SIN1, COS2, SIN2 = np.cos(_ANGLE), np.sin(_ANGLE), np.cos(2 * _ANGLE), np.sin(2 * _ANGLE)


@jit
def by_month(cos1: float, sin1: float, cos2: float, sin2: float) -> Floats:
    """The sum of the harmonics in each month, from January on."""
    values = np.empty(12)
    for m in range(12):
        values[m] = cos1 * COS1[m] + sin1 * SIN1[m] + cos2 * COS2[m] + sin2 * SIN2[m]
    return values


@jit
def pull_back(d_month: Floats) -> tuple[float, float, float, float]:
    """The gradient for the arguments of `by_month`."""
    cos1 = sin1 = cos2 = sin2 = 0.0
    for m in range(12):
        cos1, sin1 = cos1 + d_month[m] * COS1[m], sin1 + d_month[m] * SIN1[m]
        cos2, sin2 = cos2 + d_month[m] * COS2[m], sin2 + d_month[m] * SIN2[m]
    return cos1, sin1, cos2, sin2
