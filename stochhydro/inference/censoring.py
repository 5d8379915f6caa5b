"""Latent innovations for steps whose flow is only known to be zero.

A dry step's standard normal innovation must stay below a limit that moves with the parameters.
The sampler gets a free value with a standard normal prior, which is bent to stay below it.
"""

import math

from stochhydro._jit import inline

# How abruptly the innovation turns away from the limit.
_TURN = 1.5


@inline
def softplus(x: float) -> float:
    """log(1 + exp(x)), without overflow."""
    return max(x, 0.0) + math.log1p(math.exp(-abs(x)))


@inline
def below(limit: float, latent: float) -> tuple[float, float]:
    """The innovation, and the log weight that turns the latent value's prior into its density."""
    room = _TURN * (limit - latent)
    innovation = limit - softplus(room) / _TURN
    return innovation, (latent**2 - innovation**2) / 2 - softplus(-room)


@inline
def below_pullback(
    limit: float, latent: float, innovation: float, d_innovation: float
) -> tuple[float, float]:
    """The derivatives for `limit` and `latent` of: log weight + d_innovation * innovation."""
    pinned, pull = 1 / (1 + math.exp(_TURN * (limit - latent))), d_innovation - innovation
    return (pull + _TURN) * pinned, latent + pull * (1 - pinned) - _TURN * pinned
