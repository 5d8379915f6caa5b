"""Daily flow from random storms; docs/drainage-model.md has the equations.

Flows are in units of the record's mean, and rain in mean wet-day depths. Days are given by their
`day` of the year, from 0. A fit without rain has an empty `rain`, and Poisson storms.
"""

import math
from typing import NamedTuple

import numpy as np
from numba.np.unsafe.ndarray import to_fixed_tuple

from stochhydro._jit import inline, jit
from stochhydro._types import Floats, Integers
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
# Wetness moves once in this many days, which saves most of a day's cost.
_STRIDE = 5
_TERM_COUNT = len(TERMS)
_LONGEST_WARM_UP = 10 * 365
# Snow begins to lie over this many days. Nine tenths of a logistic curve span this many scales.
_ONSET_DAYS, _MELT_SCALES = 30.0, 2 * math.log(19)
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


@jit
def prepare(row: Floats, rain: Floats) -> Basin:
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
            often, deep = _wetness_effects(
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
    return Basin(terms, rain, wetness, frequency, net_loss, rate, depth)


@inline
def wet_share(rain: Floats, month: int) -> float:
    """The long-run share of wet days in this month."""
    return rain[AFTER_DRY, month] / (1 + rain[AFTER_DRY, month] - rain[AFTER_WET, month])


@inline
def _wetness_effects(terms: Terms, wetness: float, season: float) -> tuple[float, float]:
    """The factors on how often storms give runoff and on how much. Their product grows only
    linearly on the wet side, so that no member runs away."""
    factor = softplus(max(wetness, -40.0))
    often = math.exp(terms.frequency_share * math.log(factor) + season)
    return often, factor / often


@inline
def _winter_day(terms: Terms, day: int) -> float:
    """The days since the first snow."""
    return float((day - terms.melt_day + terms.snow_days) % 365.25)


@inline
def _snow_effects(
    terms: Terms, winter_day: float, lateness: float, warmth: float
) -> tuple[float, float]:
    """The share of a storm that lies as snow, and the share of the pack that melts in a day.

    A pack that gains nothing more falls along a logistic curve.
    """
    scale = max(terms.melt_days / _MELT_SCALES, 1.0)
    thawed = 1 / (
        1 + math.exp((terms.snow_days + terms.melt_spread * lateness - winter_day) / scale)
    )
    lying = terms.snow_share * min(1.0, winter_day / _ONSET_DAYS) * (1 - thawed)
    if thawed < 1e-4:
        return lying, thawed / scale
    weather = math.exp(terms.melt_weather * (warmth - terms.melt_weather / 2))
    return lying, min(thawed * weather / scale, 0.9)


@jit
def _rain_depth(rain: Floats, month: int, size: Floats) -> Floats:
    power = 1 / rain[SHAPE, month]
    depths: Floats = rain[MEAN_DEPTH, month] / math.gamma(1 + power) * size**power
    return depths


@jit
def run(
    basin: Basin,
    change: Factors,
    limit: float,
    days: Integers,
    state: Floats,
    rng: np.random.Generator,
    spare: np.random.Generator,
    flow: Floats,
    fallen: Floats,
) -> None:
    """Move `state` through `days`, filling `flow` and, unless it is empty, the rain `fallen`.

    What is taken from `rng` does not depend on `change`. Storms are added or thinned out with
    `spare`, so a scenario has the baseline's own storms as far as it can.
    """
    terms, rain, with_rain = basin.terms, basin.rain, len(basin.rain) > 0
    keep = math.exp(-1 / (terms.tau_d * change.tau_d))
    keep_slow = math.exp(-1 / (terms.tau_d * terms.slow_ratio * change.tau_slow))
    to_fast, to_slow = (1 - keep) * (1 - terms.slow_share), (1 - keep_slow) * terms.slow_share
    late, arriving = min(1.0, 2 * terms.delay), 1 / max(1.0, 2 * terms.delay)
    spell_memory = math.exp(-_STRIDE / terms.wetness_days)
    years_memory = math.exp(-_STRIDE / (365.25 * terms.drift_years))
    spell_sd, years_sd = math.sqrt(1 - spell_memory**2), math.sqrt(1 - years_memory**2)
    power, scale = 1 / (rain[SHAPE, 0] if with_rain else terms.depth_shape), change.depth
    scale /= math.gamma(1 + power) if with_rain else 1.0
    more, net_loss = change.frequency - 1, basin.net_loss
    fast, slow, on_the_way = state[FAST], state[SLOW], state[ON_THE_WAY]
    spell, years, wet = state[SPELL], state[YEARS], state[WAS_WET] > 0
    clock, spare_clock = rng.standard_exponential(), spare.standard_exponential()
    snowy, pack, lateness = terms.snow_share > 0, state[SNOWPACK], state[LATENESS]
    winter_day = _winter_day(terms, days[0] - _STRIDE // 2 - 1)
    lying, melting, faster = 0.0, 0.0, 0.0
    if snowy:
        melting = _snow_effects(terms, winter_day, lateness, 0.0)[1]

    for first in range(0, len(days), _STRIDE):
        middle = days[min(first + _STRIDE // 2, len(days) - 1)]
        index = basin.wetness[middle] + terms.wetness * spell + terms.drift * years
        often, deep = _wetness_effects(terms, index, basin.frequency[middle])
        rate, deep, threshold = basin.rate * often, basin.depth * deep, terms.abstraction / often
        if snowy:
            before, winter_day = winter_day, _winter_day(terms, middle)
            if winter_day < before:
                lateness = rng.standard_normal()
            lying, soon = _snow_effects(terms, winter_day, lateness, rng.standard_normal())
            faster = (soon - melting) / _STRIDE
        for t in range(first, min(first + _STRIDE, len(days))):
            storms, held = 0.0, 0.0
            if with_rain:
                month, depth, share = MONTH[days[t]], 0.0, 0.0
                wet = rng.random() < rain[AFTER_WET if wet else AFTER_DRY, month]
                if wet:
                    depth, share = rng.standard_exponential() ** power, rng.random()
                if more < 0 and wet and spare.random() < -more:
                    depth = 0.0
                elif more > 0 and not wet:
                    usual = wet_share(rain, month)
                    if spare.random() * (1 - usual) < more * usual:
                        depth, share = spare.standard_exponential() ** power, spare.random()
                depth *= scale * rain[MEAN_DEPTH, month]
                if len(fallen):
                    fallen[t] = depth
                storms = deep * max(0.0, depth - threshold)
                held = storms * share
            else:
                clock -= rate
                while clock < 0:
                    clock += rng.standard_exponential()
                    depth, share = scale * deep * rng.standard_exponential() ** power, rng.random()
                    if more >= 0 or spare.random() >= -more:
                        storms, held = storms + depth, held + depth * share
                spare_clock -= rate * max(more, 0.0)
                while spare_clock < 0:
                    spare_clock += spare.standard_exponential()
                    depth = scale * deep * spare.standard_exponential() ** power
                    storms, held = storms + depth, held + depth * spare.random()
            if snowy:
                melting += faster
                melt = melting * pack
                pack += lying * storms - melt
                storms, held = (1 - lying) * storms + melt, (1 - lying) * held
            arrived = storms - late * held + arriving * on_the_way
            on_the_way = (1 - arriving) * on_the_way + late * held
            fast, slow = keep * fast + to_fast * arrived, keep_slow * slow + to_slow * arrived
            seen = fast + slow - net_loss[days[t]]
            flow[t] = seen if seen > limit else 0.0
        # Subnormal numbers would slow every step of a long dry spell a hundredfold.
        fast, slow, on_the_way = _flushed(fast), _flushed(slow), _flushed(on_the_way)
        pack = _flushed(pack)
        spell = spell_memory * spell + spell_sd * rng.standard_normal()
        years = years_memory * years + years_sd * rng.standard_normal()
    state[FAST], state[SLOW], state[ON_THE_WAY] = fast, slow, on_the_way
    state[SPELL], state[YEARS], state[WAS_WET] = spell, years, 1.0 if wet else 0.0
    state[SNOWPACK], state[LATENESS] = pack, lateness


@inline
def _flushed(store: float) -> float:
    return store if store > 1e-200 else 0.0


@jit
def stationary_state(
    basin: Basin, change: Factors, day: int, rng: np.random.Generator, spare: np.random.Generator
) -> Floats:
    """A random state on the eve of this day of the year, after a warm-up from the mean."""
    terms, state = basin.terms, np.zeros(STATE)
    inflow = terms.inflow * change.frequency * change.depth
    state[FAST], state[SLOW] = inflow * (1 - terms.slow_share), inflow * terms.slow_share
    state[SPELL], state[YEARS] = rng.standard_normal(), rng.standard_normal()
    count = int(min(365 + 3 * terms.tau_d * terms.slow_ratio, _LONGEST_WARM_UP))
    days = (day - count + np.arange(count)) % 365
    if terms.snow_share > 0:
        winter_day = _winter_day(terms, days[0])
        state[SNOWPACK] = inflow * terms.snow_share * winter_day * (winter_day < terms.snow_days)
    run(basin, change, 0.0, days, state, rng, spare, np.empty(count), np.empty(0))
    return state


@jit
def run_members(
    terms: Floats,
    rain: Floats,
    change: Factors,
    limit: float,
    days: Integers,
    draw: Integers,
    start: Floats,
    rng: np.random.Generator,
    spare: np.random.Generator,
    flow: Floats,
) -> None:
    """Fill a row of `flow` for each `draw`, from `start` or, if empty, a stationary state."""
    basin = prepare(terms[draw[0]], rain[draw[0]])
    for member in range(len(draw)):
        if member and draw[member] != draw[member - 1]:
            basin = prepare(terms[draw[member]], rain[draw[member]])
        state = (
            start[member] if len(start) else stationary_state(basin, change, days[0], rng, spare)
        )
        run(basin, change, limit, days, state, rng, spare, flow[member], np.empty(0))
