"""Room for a result, or an error that says how much it would need."""

import math
from contextlib import suppress

import numpy as np

from stochhydro._types import Floats
from stochhydro.errors import StochhydroError

_MOST_VALUES = 10**10


def empty(shape: tuple[int, ...], who_needs: str, advice: str, *, copies: int = 1) -> Floats:
    """An unfilled array, if there is memory for `copies` of it."""
    check_room(copies * math.prod(shape), who_needs, advice)
    return np.empty(shape)


def check_room(values: int, who_needs: str, advice: str) -> None:
    """Fail if the system would refuse the memory for this many numbers."""
    with suppress(MemoryError):
        if values <= _MOST_VALUES:
            np.empty(values)  # never touched, so it costs nothing
            return
    raise StochhydroError(f"{who_needs} {8e-9 * values:,.0f} GB of memory. {advice}")
