"""Room for a result, or an error that says how much it would need."""

import math

import numpy as np

from stochhydro._types import Floats
from stochhydro.errors import StochhydroError

_MOST_VALUES = 10**10


def empty(shape: tuple[int, ...], who_needs: str, advice: str, *, copies: int = 1) -> Floats:
    """An unfilled array, if there is memory for `copies` of it."""
    values = copies * math.prod(shape)
    try:
        if values <= _MOST_VALUES:
            return np.empty(shape)
    except MemoryError:
        pass
    raise StochhydroError(f"{who_needs} {8e-9 * values:.0f} GB of memory. {advice}")
