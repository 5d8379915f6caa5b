"""Takagi's recession of several aquifer zones along one stream, in the units of `aquifer`.

These are the paper's heuristics, with its misprints repaired; docs/recession-model.md has both.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from stochhydro._types import Floats, Seed
from stochhydro.errors import StochhydroError, real_number, strict_options, whole_number
from stochhydro.hydrology._values import bounded, checked_seed, together
from stochhydro.hydrology.aquifer import DAY, Aquifer, Stream, depth_ratio


@strict_options
def zones_rate(
    zones: Sequence[Aquifer],
    *,
    divide: ArrayLike,
    bank: ArrayLike,
    stream: Stream | None = None,
    stages: ArrayLike | None = None,
    inflow_rate: float = 0.0,
) -> float:
    """The common rate a* per day (equations 45 and 46), from each zone's starting depths.

    The stream's terms need `stream`, its depths `stages` at the ends of the zones from the top
    down, and the inflow's own rate.
    """
    if not zones:
        raise StochhydroError("zones is empty. Give a list of at least one Aquifer.")
    conductivity, porosity, length, width = np.array(
        [(zone.conductivity, zone.porosity, zone.length, zone.width) for zone in zones]
    ).T
    top, foot, _ = together(
        divide=bounded("divide", divide, 0), bank=bounded("bank", bank), zones=length
    )
    for depths in zip(top.flat, foot.flat, strict=True):
        depth_ratio(*depths)
    draining = (conductivity * width * (top**2 - foot**2) * (top - foot) / length).sum()
    holding = (porosity * width * length * (top**2 + foot**2) / 2).sum()
    if stream is None and stages is None and not inflow_rate:
        return float(DAY * draining / holding)
    depth = bounded("stages", [] if stages is None else stages, 0, closed="low")
    if stream is None or stream.rating is None or depth.shape != (len(zones) + 1,):
        raise StochhydroError(
            f"The stream's terms need a Stream with a rating, and {len(zones) + 1} stages: one "
            "for each end of a zone."
        )
    upper, lower = depth[:-1], depth[1:]
    carrying = -stream.rating * (lower**3 - upper**3).sum() / 3
    channel = (stream.width * width * (upper**2 + upper * lower + lower**2) / 3).sum()
    rate = float(bounded("inflow_rate", inflow_rate, 0, closed="low"))
    return float(
        (DAY * (stream.banks * draining + carrying) - channel * rate) / (stream.banks * holding)
    )


@strict_options
def zone_weight(aquifer: Aquifer, *, divide: float, bank: float) -> float:
    """A zone's weight p = L² (m + 1) / (4 β) in m s: equation 53, repaired."""
    ratio = depth_ratio(divide, real_number("bank", bank, 0))
    return aquifer.length**2 * (1 / ratio + 1) / (4 * aquifer.speed)


@strict_options
def zones_constant(
    k: ArrayLike,
    *,
    shares: ArrayLike,
    weights: ArrayLike = 1.0,
    inflow_k: ArrayLike = 0.0,
    stream: Stream | None = None,
    stream_length: float | None = None,
) -> Floats:
    """K* of equation 54, from each zone's K, share of the outflow and weight; zones run last.

    What the shares leave of 1 is the inflow's. Without `stream` its two terms are left out, and
    only the ratios of the weights matter.
    """
    k, shares, weights = _zones(k, shares, weights)
    total = (weights * shares**1.5 * k).sum(axis=-1)
    inflow_k = bounded("inflow_k", inflow_k, 0, closed="low")
    if stream is not None or stream_length is not None or inflow_k.any():
        if stream is None or stream.rating is None:
            raise StochhydroError("The stream's terms need a Stream with a rating. Give stream=.")
        surface = stream.width * real_number("stream_length", stream_length, 0)
        inflow, inflow_k = together(shares=1 - shares.sum(axis=-1), inflow_k=inflow_k)
        passing = np.maximum(inflow, 0) ** 1.5
        total = total + DAY * (passing - 1) / (3 * np.sqrt(stream.rating))
        total = total - surface / stream.rating * passing * inflow_k
    constant: Floats = total / (weights * shares).sum(axis=-1)
    return constant


@strict_options
def independent_constants(k: ArrayLike, *, shares: ArrayLike) -> tuple[Floats, Floats]:
    """K of the summed flow of zones that do not interact: exact at the start, and in the tail."""
    k, shares, _ = _zones(k, shares, 1.0)
    if not np.allclose(shares.sum(axis=-1), 1):
        raise StochhydroError("shares must sum to 1. Count any inflow as one more zone.")
    return (shares**1.5 * k).sum(axis=-1), (k**-2.0).sum(axis=-1) ** -0.5


@strict_options
def zones_scatter(
    k: ArrayLike,
    *,
    variation: float,
    shares: ArrayLike | None = None,
    weights: ArrayLike = 1.0,
    events: int = 10_000,
    seed: Seed | None = None,
) -> Floats:
    """K* of many recessions, in each of which the zones start with other shares of the flow.

    Each zone's flow is an independent gamma variable whose mean is its usual share, equal by
    default, and whose coefficient of variation is `variation`. There is no inflow.
    """
    constants = np.atleast_1d(bounded("k", k, 0))
    usual = 1 / max(constants.size, 1) if shares is None else shares
    constants, usual, weights = _zones(constants, usual, weights)
    if constants.ndim != 1 or not np.isclose(usual.sum(), 1):
        raise StochhydroError("Give one k for each zone, and shares that sum to 1.")
    shape = real_number("variation", variation, 0, 3) ** -2
    rng = np.random.default_rng(None if seed is None else checked_seed(seed))
    flows = usual * rng.gamma(shape, size=(whole_number("events", events), len(usual)))
    return zones_constant(constants, shares=flows / flows.sum(axis=1)[:, None], weights=weights)


@strict_options
def downstream_constant(
    *, upstream_k: ArrayLike, upstream_share: ArrayLike, k_1: ArrayLike, w: ArrayLike
) -> Floats:
    """K* at the lower of two gauges: equation 54 as the paper applies it to the Nagara.

    `k_1` belongs to the basin between them, and `w` stands for D l / (p C).
    """
    upstream_k, share, k_1, w = together(
        upstream_k=bounded("upstream_k", upstream_k, 0),
        upstream_share=bounded("upstream_share", upstream_share, 0, 1, closed="low"),
        k_1=bounded("k_1", k_1),
        w=bounded("w", w),
    )
    return ((1 - share) ** 1.5 * k_1 - w * share**1.5 * upstream_k) / (1 - share)


def _zones(k: ArrayLike, shares: ArrayLike, weights: ArrayLike) -> tuple[Floats, ...]:
    k, shares, weights = together(
        k=np.atleast_1d(bounded("k", k, 0)),
        shares=bounded("shares", shares, 0, 1, closed="both"),
        weights=bounded("weights", weights, 0),
    )
    bounded("The sum of shares", shares.sum(axis=-1).round(9), 0, 1, closed="high")
    return k, shares, weights
