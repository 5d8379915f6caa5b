"""From effective precipitation to flow: Matalas's weights, then Wemelsfelder's reservoir."""

from typing import Any

import numpy as np

from stochhydro._jit import inline, jit
from stochhydro._types import Floats
from stochhydro.models.catchment.terms import WARM_UP


@inline
def _shares(terms: Any) -> tuple[float, float, float, float]:
    """The three weights, and the share of their outflow that becomes base flow."""
    b0, recharge = 1 / (1 + terms.b1_ratio + terms.b2_ratio), terms.p * terms.r
    return b0, b0 * terms.b1_ratio, b0 * terms.b2_ratio, recharge / (1 - terms.r + recharge)


@jit
def route(terms: Any, effective: Floats) -> tuple[Floats, Floats, Floats]:
    """Each month's flow and base flow, and the water held at its end, in mm.

    The reservoir starts in balance with the months of the warm-up.
    """
    b0, b1, b2, beta = _shares(terms)
    months, first = len(effective), 0.0
    flow, bases, held = np.empty(months), np.empty(months), np.empty(months)
    for t in range(WARM_UP):
        first += effective[t] / WARM_UP
    base, last, before = beta * first, 0.0, 0.0
    for t in range(months):
        net = b0 * effective[t] + b1 * last + b2 * before
        flow[t], bases[t] = base + (1 - beta) * net, base
        base = terms.r * base + (1 - terms.r) * beta * net
        last, before = effective[t], last
        held[t] = base / (1 - terms.r) + (b1 + b2) * last + b2 * before
    return flow, bases, held


@jit
def pull_back(terms: Any, effective: Floats, bases: Floats, d_flow: Floats, d: Any) -> Floats:
    """Add the gradient to `d`, and return that for `effective`."""
    b0, b1, b2, beta = _shares(terms)
    d_effective, p, r = np.empty(len(effective)), terms.p, terms.r
    d_base = d_beta = d_b0 = d_b1 = d_b2 = d_next = d_after = 0.0
    for t in range(len(effective) - 1, -1, -1):
        last, before = effective[t - 1] if t else 0.0, effective[t - 2] if t > 1 else 0.0
        net = b0 * effective[t] + b1 * last + b2 * before
        d_net = d_flow[t] * (1 - beta) + d_base * (1 - r) * beta
        d_beta += (d_base * (1 - r) - d_flow[t]) * net
        d.r += d_base * (bases[t] - beta * net)
        d_base = d_flow[t] + r * d_base
        d_b0, d_b1, d_b2 = d_b0 + d_net * effective[t], d_b1 + d_net * last, d_b2 + d_net * before
        d_effective[t] = b0 * d_net + b1 * d_next + b2 * d_after
        d_next, d_after = d_net, d_next
    for t in range(WARM_UP):
        d_effective[t] += d_base * beta / WARM_UP
    d_beta += d_base * bases[0] / beta
    d.p += d_beta * beta * (1 - beta) / p
    d.r += d_beta * beta * (1 - beta) / (r * (1 - r))
    d_total = b0 * d_b0 + b1 * d_b1 + b2 * d_b2
    d.b1_ratio += b0 * (d_b1 - d_total)
    d.b2_ratio += b0 * (d_b2 - d_total)
    return d_effective
