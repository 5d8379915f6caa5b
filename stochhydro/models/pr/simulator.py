"""Innovations to flows."""

from typing import Any

import numpy as np

from stochhydro import _quick
from stochhydro._jit import jit
from stochhydro._types import Floats, Integers
from stochhydro.models.pr.kernels import Link, Terms, next_base, on_base, to_flow
from stochhydro.models.pr.lanes import SIZE, WIDTH, load, padded, summed
from stochhydro.models.pr.tail import Tail
from stochhydro.models.pr.wetness import filter_gains

# Each month waits for the one before, so the vector units take this many members side by side.
_ABREAST = 32
# The rows of their table; the flood scale has one for each month.
_BASE, _P, _R, _TAIL, _KNEE, _KNEE_WIDTH, _FLOOD_SCALE = range(7)


@jit
def run_members(
    terms: Terms,
    sharpness: float,
    first_month: int,
    seen: int,
    draw: Integers,
    start: Floats,
    innovations: Floats,
    flow: Floats,
    storage: Floats,
) -> None:
    """Fill each member's row of `flow`, and of `storage` unless that has no rows.

    `draw` picks each member's terms. A row of `start` is the base flow and expected wetness after
    `seen` months that began in `first_month`. Innovations beyond the length of `flow` are a
    warm-up at its front.
    """
    steps, calendar = innovations.shape[1], np.empty(innovations.shape[1] + 1, np.uint8)
    for t in range(steps + 1):
        calendar[t] = (first_month + seen + t) % 12
    spread, gain = np.empty(seen + steps), np.empty((seen + steps, WIDTH))
    cov, first_wetness = np.empty((0, SIZE, WIDTH)), np.zeros((1, WIDTH))
    table, skipped = np.empty((_FLOOD_SCALE + 12, _ABREAST)), steps - flow.shape[1]
    # By month and member: the forcing, and then the flow; the runoff, and then the base flow.
    first, second = np.empty((steps, _ABREAST)), np.empty((steps, _ABREAST))
    for member in range(len(draw)):
        k, row = draw[member], member % _ABREAST
        if member == 0 or k != draw[member - 1]:
            loading, memory = padded(terms.loading[k]), padded(terms.memory[k])
            filter_gains(loading, memory, first_month, spread, gain, cov)
        for i in range(min(start.shape[1] - 1, SIZE)):
            first_wetness[0, i] = start[member, 1 + i]
        wetness = load(first_wetness, 0)
        for t in range(steps):
            innovation, m = innovations[member, t], calendar[t]
            usual = terms.location[k, m] + spread[seen + t] * innovation
            first[t, row] = summed(usual, load(loading, m) * wetness)
            wetness = load(memory, calendar[t + 1]) * (wetness + load(gain, seen + t) * innovation)
        own = start[member, 0], terms.p[k], terms.r[k], terms.tail[k], terms.knee[k]
        for i, value in enumerate((*own, terms.knee_width[k])):
            table[i, row] = value
        for m in range(12):
            table[_FLOOD_SCALE + m, row] = terms.flood_scale[k, m]
        if row == _ABREAST - 1 or member == len(draw) - 1:
            _route(table, row + 1, sharpness, calendar, first, second)
            for done in range(member - row, member + 1):
                k, place = draw[done], np.uint64(done % _ABREAST)
                loss, floor, leak = terms.loss[k], terms.floor[k], 1 - terms.r[k]
                for t in range(flow.shape[1]):
                    flow[done, t] = max(first[np.uint64(skipped + t), place] - loss, floor)
                for t in range(flow.shape[1] if len(storage) else 0):
                    storage[done, t] = second[np.uint64(skipped + t), place] / leak


@jit
def _route(
    table: Floats, count: int, sharpness: float, calendar: Any, first: Floats, second: Floats
) -> None:
    """Take `count` members' forcing through their reservoirs, in place."""
    # The fits of format 1, which have no knee, keep every digit.
    quick = sharpness == 2.0 and table[_KNEE, 0] > 0
    base = table[_BASE]
    for t in range(len(first)):
        month = np.uint64(_FLOOD_SCALE + calendar[t])
        if quick:
            for j in range(count):
                second[t, j] = table[month, j] * _quick.softplus(first[t, j])
            for j in range(count):
                tail = Tail(table[_TAIL, j], table[_KNEE, j], table[_KNEE_WIDTH, j])
                first[t, j] = on_base(second[t, j], base[j], tail)
        else:
            for j in range(count):
                tail = Tail(table[_TAIL, j], table[_KNEE, j], table[_KNEE_WIDTH, j])
                first[t, j] = to_flow(first[t, j], base[j], Link(table[month, j], sharpness, tail))
        for j in range(count):
            second[t, j] = base[j] = next_base(base[j], first[t, j], table[_P, j], table[_R, j])
