"""The Kalman filter of the wetness components. Its arrays are padded, as `lanes` needs them."""

import math
from typing import Any

from stochhydro._jit import inline, jit
from stochhydro._types import Floats
from stochhydro.models.pr.lanes import identity, load, outer, padded, store


@inline
def filter_step(cov: Any, loading: Any, memory: Any) -> tuple[float, Any, Any]:
    """A month's spread and gain, and the covariance before the next, which has this `memory`."""
    shared = cov @ loading
    spread, kept = math.sqrt(shared @ loading), outer(memory, memory)
    gain = shared / spread
    return spread, gain, kept * (cov - outer(gain, gain)) + identity() * (1.0 - kept)


@jit
def filter_gains(
    loading: Floats, memory: Floats, first_month: int, spread: Floats, gain: Floats, cov: Floats
) -> None:
    """Fill the Kalman filter's `spread` and `gain` for each month, from the stationary state.

    They do not depend on the flows. Unless it is empty, `cov` receives the wetness covariance
    before each month is seen.
    """
    loading, memory, now, month = padded(loading), padded(memory), identity(), first_month
    for t in range(len(spread)):
        if len(cov):
            store(cov, t, now)
        following = month + 1 if month < 11 else 0
        spread[t], learned, now = filter_step(now, load(loading, month), load(memory, following))
        store(gain, t, learned)
        month = following
