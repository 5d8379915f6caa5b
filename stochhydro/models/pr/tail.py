"""The bend in the lower tail, between the flow that the reservoir gives and the river's.

At a depth u = log(knee / flow) below the knee, the *straight* flow lies at the depth
u + (power - 1) u^2 / (u + width). A power above 1 thus lifts the lowest flows towards a floor.
"""

import math
from typing import NamedTuple

from stochhydro import _quick
from stochhydro._jit import inline


class Tail(NamedTuple):
    """A knee of 0 leaves every flow as it is."""

    power: float
    knee: float
    width: float


class Straight(NamedTuple):
    """A straight flow. Each derivative is of one logarithm by another."""

    flow: float
    by_flow: float
    by_power: float
    stretch_by_flow: float  # the stretch is `by_flow`
    stretch_by_power: float


@inline
def straighten(flow: float, tail: Tail) -> Straight:
    """The straight flow behind the river's."""
    if flow >= tail.knee:
        return Straight(flow, 1.0, 0.0, 0.0, 0.0)
    depth = _quick.log(tail.knee / flow)
    near, extra = tail.width / (depth + tail.width), tail.power - 1
    bent, stretch = depth * (1 - near), 1 + extra * (1 - near**2)
    return Straight(
        flow * _quick.exp(-extra * bent),
        stretch,
        -tail.power * bent,
        -2 * extra * near**3 / (tail.width * stretch),
        tail.power * (1 - near**2) / stretch,
    )


@inline
def bend(straight: float, tail: Tail) -> float:
    """The inverse of `straighten`."""
    if straight >= tail.knee or straight == 0:
        return straight
    depth = _quick.log(tail.knee / straight)
    root = math.sqrt((tail.width - depth) ** 2 + 4 * tail.power * depth * tail.width)
    return tail.knee * _quick.exp((tail.width - depth - root) / (2 * tail.power))
