"""The weather that drives the stores: wetness, storms and thaws."""

import math
from typing import NamedTuple

import numpy as np

from stochhydro import _quick
from stochhydro._jit import inline, jit
from stochhydro._types import Floats, Integers
from stochhydro.models.drainage.basin import (
    AFTER_DRY,
    AFTER_WET,
    LATENESS,
    MEAN_DEPTH,
    MONTH,
    SHAPE,
    SPELL,
    WAS_WET,
    YEARS,
    Basin,
    Factors,
    wet_share,
    wetness_effects,
)
from stochhydro.models.drainage.parameters import Terms

# Wetness moves once in this many days, which saves most of a day's cost.
STRIDE = 5
# Snow begins to lie over this many days. Nine tenths of a logistic curve span this many scales.
_ONSET_DAYS, _MELT_SCALES = 30.0, 2 * math.log(19)
# A uniform number has 53 bits, which `in_bulk` shares between two.
_HALF_BITS = 2.0**27


class Weather(NamedTuple):
    """What `in_turn` and `in_bulk` fill."""

    storms: Floats  # by day: the water that they bring
    held: Floats  # by day: that water, each storm's weighted by how late in the day it falls
    fallen: Floats  # by day, unless it is empty: the rain
    lying: Floats  # by stride, with snow: the share of a storm that lies
    melting: Floats  # likewise: the share of the pack that melts in a day


@inline
def day_of_winter(terms: Terms, day: int) -> float:
    """The days since the first snow."""
    return float((day - terms.melt_day + terms.snow_days) % 365.25)


@inline
def snow_effects(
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


@inline
def _middle(days: Integers, stride: int) -> int:
    return int(days[min(STRIDE * stride + STRIDE // 2, len(days) - 1)])


@inline
def _thaw(
    terms: Terms, day: int, before: float, lateness: float, rng: np.random.Generator
) -> tuple[float, float, float, float]:
    """The day of the winter, this winter's lateness, and the `snow_effects` of a stride."""
    winter_day = day_of_winter(terms, day)
    if winter_day < before:
        lateness = rng.standard_normal()
    lying, melting = snow_effects(terms, winter_day, lateness, rng.standard_normal())
    return winter_day, lateness, lying, melting


@inline
def _persistence(days: float) -> tuple[float, float]:
    """What a wetness term that lasts so long keeps over a stride, and the size of what is new."""
    memory = math.exp(-STRIDE / days)
    return memory, math.sqrt(1 - memory**2)


@jit
def in_turn(
    basin: Basin,
    change: Factors,
    days: Integers,
    state: Floats,
    rng: np.random.Generator,
    spare: np.random.Generator,
    weather: Weather,
) -> None:
    """As `in_bulk`, but each storm as it comes. Fits of format 1 rely on these random numbers."""
    terms, rain, with_rain, fallen = basin.terms, basin.rain, len(basin.rain) > 0, weather.fallen
    spell_memory, spell_sd = _persistence(terms.wetness_days)
    years_memory, years_sd = _persistence(365.25 * terms.drift_years)
    power, scale = 1 / (rain[SHAPE, 0] if with_rain else terms.depth_shape), change.depth
    scale /= math.gamma(1 + power) if with_rain else 1.0
    spell, years, wet, more = state[SPELL], state[YEARS], state[WAS_WET] > 0, change.frequency - 1
    clock, spare_clock = rng.standard_exponential(), spare.standard_exponential()
    winter_day, lateness = day_of_winter(terms, days[0] - STRIDE // 2 - 1), state[LATENESS]

    for stride, first in enumerate(range(0, len(days), STRIDE)):
        middle = _middle(days, stride)
        index = basin.wetness[middle] + terms.wetness * spell + terms.drift * years
        often, deep = wetness_effects(terms, index, basin.frequency[middle])
        rate, deep, threshold = basin.rate * often, basin.depth * deep, terms.abstraction / often
        if terms.snow_share > 0:
            thaw = _thaw(terms, middle, winter_day, lateness, rng)
            winter_day, lateness, weather.lying[stride], weather.melting[stride] = thaw
        for t in range(first, min(first + STRIDE, len(days))):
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
            weather.storms[t], weather.held[t] = storms, held
        spell = spell_memory * spell + spell_sd * rng.standard_normal()
        years = years_memory * years + years_sd * rng.standard_normal()
    state[SPELL], state[YEARS], state[WAS_WET] = spell, years, 1.0 if wet else 0.0
    state[LATENESS] = lateness


@jit
def in_bulk(
    basin: Basin,
    change: Factors,
    days: Integers,
    state: Floats,
    rng: np.random.Generator,
    spare: np.random.Generator,
    weather: Weather,
) -> None:
    """Fill `weather`, and move the wetness in `state` on. Stored fits rely on these random numbers.

    What is taken from `rng` does not depend on `change`. Storms are added or thinned out with
    `spare`, so a scenario has the baseline's own storms as far as it can.
    """
    terms, strides = basin.terms, len(weather.lying)
    spell_memory, spell_sd = _persistence(terms.wetness_days)
    years_memory, years_sd = _persistence(365.25 * terms.drift_years)
    spell, years, often, deep = state[SPELL], state[YEARS], np.empty(strides), np.empty(strides)
    winter_day, lateness = day_of_winter(terms, days[0] - STRIDE // 2 - 1), state[LATENESS]
    for stride in range(strides):
        middle = _middle(days, stride)
        deep[stride] = basin.wetness[middle] + terms.wetness * spell + terms.drift * years
        often[stride] = basin.frequency[middle]
        if terms.snow_share > 0:
            thaw = _thaw(terms, middle, winter_day, lateness, rng)
            winter_day, lateness, weather.lying[stride], weather.melting[stride] = thaw
        spell = spell_memory * spell + spell_sd * rng.standard_normal()
        years = years_memory * years + years_sd * rng.standard_normal()
    state[SPELL], state[YEARS], state[LATENESS] = spell, years, lateness
    # As `wetness_effects`. Short loops keep the vector units busier than a long one.
    for stride in range(strides):
        deep[stride] = _quick.softplus(max(deep[stride], -40.0))
    for stride in range(strides):
        often[stride] += terms.frequency_share * _quick.log(deep[stride])
    for stride in range(strides):
        often[stride] = _quick.exp(often[stride])
        deep[stride] *= basin.depth / often[stride]
    if len(basin.rain):
        _wet_days(basin, change, days, often, deep, state, rng, spare, weather)
    else:
        _poisson(basin, change, often, deep, rng, spare, weather)


@jit
def _sizes_and_uniforms(
    count: int, power: float, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Exponential numbers raised to `power`, and uniform ones that are independent of them.

    The exponential ones end at 19.4, which one in 270 million would pass.
    """
    sizes, uniforms = rng.random(count), np.empty(count)
    for n in range(count):
        whole = np.floor(sizes[n] * _HALF_BITS)
        uniforms[n] = sizes[n] * _HALF_BITS - whole + 1 / _HALF_BITS
        sizes[n] = -_quick.log((whole + 0.5) / _HALF_BITS)
    for n in range(count):
        sizes[n] = power * _quick.log(sizes[n])
    for n in range(count):
        sizes[n] = _quick.exp(sizes[n])
    return sizes, uniforms


@jit
def _poisson(
    basin: Basin,
    change: Factors,
    often: Floats,
    deep: Floats,
    rng: np.random.Generator,
    spare: np.random.Generator,
    weather: Weather,
) -> None:
    more, power = change.frequency - 1, 1 / basin.terms.depth_shape
    span, weather.storms[:], weather.held[:] = STRIDE * often.sum(), 0.0, 0.0
    for stride in range(len(deep)):
        deep[stride] *= change.depth
    sizes, waits = _sizes_and_waits(basin.rate, span, power, rng)
    if more < 0:
        for n in range(len(sizes)):
            sizes[n] *= spare.random() >= -more
    _add_storms(sizes, waits, often, deep, weather)
    if more > 0:
        sizes, waits = _sizes_and_waits(more * basin.rate, span, power, spare)
        _add_storms(sizes, waits, often, deep, weather)


@jit
def _sizes_and_waits(
    rate: float, span: float, power: float, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """So many storms that they fall short of `span` less often than once in a trillion times."""
    count = int(rate * span + 8 * math.sqrt(rate * span)) + 30
    sizes, waits = _sizes_and_uniforms(count, power, rng)
    for n in range(count):
        waits[n] = _quick.log(waits[n]) * (-1 / rate)
    return sizes, waits


@jit
def _add_storms(
    sizes: Floats, waits: Floats, often: Floats, deep: Floats, weather: Weather
) -> None:
    """The waits are on a clock that runs `often` times as fast as the days."""
    storms, held, last = weather.storms, weather.held, np.uint64(len(waits) - 1)
    n, clock = np.uint64(0), waits[0]
    for stride in range(len(often)):
        length = min(STRIDE, len(storms) - STRIDE * stride)
        span, pace = length * often[stride], 1 / often[stride]
        while clock < span and n < last:
            day, depth = min(int(clock * pace), length - 1), deep[stride] * sizes[n]
            t, n = np.uint64(STRIDE * stride + day), n + np.uint64(1)
            storms[t] += depth
            held[t] += depth * (clock * pace - day)
            clock += waits[n]
        clock = max(clock - span, 0.0)


@jit
def _wet_days(
    basin: Basin,
    change: Factors,
    days: Integers,
    often: Floats,
    deep: Floats,
    state: Floats,
    rng: np.random.Generator,
    spare: np.random.Generator,
    weather: Weather,
) -> None:
    rain, wet, power = basin.rain, int(state[WAS_WET] > 0), 1 / basin.rain[SHAPE, 0]
    (sizes, luck), more = _sizes_and_uniforms(len(days), power, rng), change.frequency - 1
    scale, spare_luck = change.depth / math.gamma(1 + power), spare.random(len(days) if more else 0)
    for t in range(len(days)):
        month, stride = MONTH[days[t]], t // STRIDE
        chance = rain[AFTER_WET, month] if wet else rain[AFTER_DRY, month]
        rains = wet = int(luck[t] < chance)
        # On a wet day, the luck's place below the chance is uniform again.
        share = luck[t] / max(chance, luck[t])
        if more < 0 and spare_luck[t] < -more:
            rains = 0
        elif more > 0 and not wet:
            usual = wet_share(rain, month)
            rains = int(spare_luck[t] * (1 - usual) < more * usual)
            share = (luck[t] - chance) / max(1 - chance, 1e-9)
        depth = rains * scale * rain[MEAN_DEPTH, month] * sizes[t]
        if len(weather.fallen):
            weather.fallen[t] = depth
        excess = depth - basin.terms.abstraction / often[stride]
        weather.storms[t] = deep[stride] * max(0.0, excess)
        weather.held[t] = weather.storms[t] * share
    state[WAS_WET] = wet
