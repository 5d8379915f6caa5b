"""Checks that several array arguments of one equation belong together."""

import numpy as np

from stochhydro._types import Floats
from stochhydro.errors import StochhydroError


def together(**arrays: Floats) -> tuple[Floats, ...]:
    """The arrays broadcast to one shape, or an error that names them."""
    try:
        return tuple(np.broadcast_arrays(*arrays.values()))
    except ValueError:
        shapes = ", ".join(f"{name} {values.shape}" for name, values in arrays.items())
        raise StochhydroError(
            f"The shapes do not match: {shapes}. Give arrays of one length, or single numbers."
        ) from None
