"""Takagi's recession curve, Q = Q0 / (1 + K sqrt(Q0) t)², with t in days."""

import numpy as np
from numpy.typing import ArrayLike

from stochhydro._types import Floats
from stochhydro.errors import strict_options
from stochhydro.hydrology._values import bounded, together


@strict_options
def recession_rate(*, start: ArrayLike, k: ArrayLike) -> Floats:
    """The rate a = K sqrt(Q0) per day (equation 30); after 1 / a days a quarter is left."""
    start, k = together(start=bounded("start", start, 0, closed="low"), k=bounded("k", k, 0))
    return k * np.sqrt(start)


@strict_options
def recession_flow(days: ArrayLike, *, start: ArrayLike, k: ArrayLike) -> Floats:
    """The flow after `days` of dry weather (equation 28). `k` belongs to the unit of `start`."""
    days, start, k = together(
        days=bounded("days", days, 0, closed="low"),
        start=bounded("start", start, 0, closed="low"),
        k=bounded("k", k, 0),
    )
    return start / (1 + k * np.sqrt(start) * days) ** 2


@strict_options
def recession_time(threshold: ArrayLike, *, start: ArrayLike, k: ArrayLike) -> Floats:
    """The days until the flow has fallen from `start` to `threshold`; 0 if it is there already."""
    threshold, start, k = together(
        threshold=bounded("threshold", threshold, 0),
        start=bounded("start", start, 0),
        k=bounded("k", k, 0),
    )
    return np.maximum(threshold**-0.5 - start**-0.5, 0) / k
