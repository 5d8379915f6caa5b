"""A parameter set of the drainage model, laid out for its simulator.

Flows are in units of the record's mean, and rain in mean wet-day depths. Days are given by their
`day` of the year, from 0. A fit without rain has an empty `rain`, and Poisson storms.
"""

import math
from typing import NamedTuple

import numpy as np
from numba.np.unsafe.ndarray import to_fixed_tuple

from stochhydro._jit import inline, jit
from stochhydro._types import Floats
from stochhydro.inference.censoring import softplus
from stochhydro.models.drainage.parameters import TERMS, Terms

# A state: three stores as flows, two standard normal wetness terms, whether it just rained, the
# snowpack, and how late this winter's melt is, as a standard normal value.
FAST, SLOW, ON_THE_WAY, SPELL, YEARS, WAS_WET, SNOWPACK, LATENESS, STATE = range(9)
# The rows of `rain`, each by month.
AFTER_DRY, AFTER_WET, MEAN_DEPTH, SHAPE = range(4)

_ANGLE = 2 * np.pi * (np.arange(366) + 0.5) / 365.25
WAVES = np.array([np.cos(_ANGLE), np.sin(_ANGLE), np.cos(2 * _ANGLE), np.sin(2 * _ANGLE)]).T.copy()
MONTH = (
    np.arange("2000-01-01", "2001-01-01", dtype="M8[D]").astype("datetime64[M]").astype(int) % 12
)
_TERM_COUNT = len(TERMS)
# Quadrature over the normal wetness and over the exponential variable behind a depth.
_SCORES = np.linspace(-4, 5, 13)
_SCORE_WEIGHTS = np.exp(-(_SCORES**2) / 2) / np.exp(-(_SCORES**2) / 2).sum()
_SIZES = np.exp(np.linspace(-7, 3, 26))
_SIZE_WEIGHTS = _SIZES * np.exp(-_SIZES) / (_SIZES * np.exp(-_SIZES)).sum()


class Factors(NamedTuple):
    """What a scenario multiplies."""

    tau_d: float = 1.0
    tau_slow: float = 1.0
    frequency: float = 1.0
    depth: float = 1.0


UNCHANGED = Factors()


class Basin(NamedTuple):
    """A parameter set, with what follows from it by day of the year."""

    terms: Terms
    rain: Floats
    wetness: Floats
    frequency: Floats
    net_loss: Floats
    rate: float  # scales the storms' rate to a mean of 1 / tau_r
    depth: float  # scales their depths to a mean of `inflow`
    bulk: bool  # whether they are drawn in bulk; fits of format 1 draw them in turn


@jit
def prepare(row: Floats, rain: Floats, bulk: bool) -> Basin:
    """Lay out the seasons, and scale the storms so that tau_r and inflow are long-run means."""
    terms = Terms(*to_fixed_tuple(row, _TERM_COUNT))
    wetness, frequency, loss = np.empty(366), np.empty(366), np.empty(366)
    for day in range(366):
        cos, sin, cos2, sin2 = WAVES[day]
        yearly = terms.wetness_level + terms.wetness_cos * cos + terms.wetness_sin * sin
        wetness[day] = yearly + terms.wetness2_cos * cos2 + terms.wetness2_sin * sin2
        frequency[day] = terms.frequency_cos * cos + terms.frequency_sin * sin
        loss[day] = math.exp(terms.loss_cos * cos + terms.loss_sin * sin)
    spread, count, volume = math.hypot(terms.wetness, terms.drift), 0.0, 0.0
    for month in range(12):
        day = 15 + int(30.5 * month)
        depths = _rain_depth(rain, month, _SIZES) if len(rain) else _SIZES
        for node in range(len(_SCORES)):
            often, deep = wetness_effects(
                terms, wetness[day] + spread * _SCORES[node], frequency[day]
            )
            if len(rain):
                excess, threshold = 0.0, terms.abstraction / often
                for size in range(len(depths)):
                    excess += _SIZE_WEIGHTS[size] * max(0.0, depths[size] - threshold)
                often = wet_share(rain, month) * excess
            count += _SCORE_WEIGHTS[node] * often / 12
            volume += _SCORE_WEIGHTS[node] * often * deep / 12
    rate = 1.0 if len(rain) else 1 / (terms.tau_r * count)
    depth = terms.inflow / (rate * max(volume, 1e-9))
    if not len(rain):
        depth /= math.gamma(1 + 1 / terms.depth_shape)
    net_loss = terms.loss * loss / loss.mean() - terms.steady
    return Basin(terms, rain, wetness, frequency, net_loss, rate, depth, bulk)


@inline
def wet_share(rain: Floats, month: int) -> float:
    """The long-run share of wet days in this month."""
    return rain[AFTER_DRY, month] / (1 + rain[AFTER_DRY, month] - rain[AFTER_WET, month])


@inline
def wetness_effects(terms: Terms, wetness: float, season: float) -> tuple[float, float]:
    """The factors on how often storms give runoff and on how much. Their product grows only
    linearly on the wet side, so that no member runs away."""
    factor = softplus(max(wetness, -40.0))
    often = math.exp(terms.frequency_share * math.log(factor) + season)
    return often, factor / often


@jit
def _rain_depth(rain: Floats, month: int, size: Floats) -> Floats:
    power = 1 / rain[SHAPE, month]
    depths: Floats = rain[MEAN_DEPTH, month] / math.gamma(1 + power) * size**power
    return depths
