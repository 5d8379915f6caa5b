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
    """Draw each storm as it comes. Stored fits rely on this order of the random numbers.

    What is taken from `rng` does not depend on `change`. Storms are added or thinned out with
    `spare`, so a scenario has the baseline's own storms as far as it can.
    """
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
    basin: Basin, days: Integers, state: Floats, rng: np.random.Generator, weather: Weather
) -> None:
    """Weather with the law of `in_turn`'s baseline, several times as fast, for the calibration."""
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
    for stride in range(strides):  # as `wetness_effects`
        factor = _quick.softplus(max(deep[stride], -40.0))
        often[stride] = _quick.exp(terms.frequency_share * _quick.log(factor) + often[stride])
        deep[stride] = basin.depth * factor / often[stride]
    if len(basin.rain):
        _wet_days(basin, days, often, deep, state, rng, weather)
    else:
        _poisson(basin, often, deep, rng, weather)


@jit
def _sizes_and_uniforms(
    count: int, power: float, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Exponential numbers raised to `power`, and uniform ones that are independent of them."""
    sizes, uniforms = rng.random(count), np.empty(count)
    for n in range(count):
        whole = np.floor(sizes[n] * _HALF_BITS)
        uniforms[n] = sizes[n] * _HALF_BITS - whole + 1 / _HALF_BITS
        sizes[n] = _quick.exp(power * _quick.log(-_quick.log((whole + 0.5) / _HALF_BITS)))
    return sizes, uniforms


@jit
def _poisson(
    basin: Basin, often: Floats, deep: Floats, rng: np.random.Generator, weather: Weather
) -> None:
    expected, storms, held = basin.rate * STRIDE * often.sum(), weather.storms, weather.held
    # All are used up less often than once in a trillion times.
    count = int(expected + 8 * math.sqrt(expected)) + 30
    sizes, waits = _sizes_and_uniforms(count, 1 / basin.terms.depth_shape, rng)
    for n in range(count):
        waits[n] = -_quick.log(waits[n]) / basin.rate
    storms[:], held[:], n, clock = 0.0, 0.0, 0, waits[0]
    for stride in range(len(often)):
        length = min(STRIDE, len(storms) - STRIDE * stride)
        span, pace = length * often[stride], 1 / often[stride]
        while clock < span and n < count - 1:
            day, depth = min(int(clock * pace), length - 1), deep[stride] * sizes[n]
            t, n = np.uint64(STRIDE * stride + day), n + 1
            storms[t] += depth
            held[t] += depth * (clock * pace - day)
            clock += waits[n]
        clock = max(clock - span, 0.0)


@jit
def _wet_days(
    basin: Basin,
    days: Integers,
    often: Floats,
    deep: Floats,
    state: Floats,
    rng: np.random.Generator,
    weather: Weather,
) -> None:
    rain, wet, power = basin.rain, int(state[WAS_WET] > 0), 1 / basin.rain[SHAPE, 0]
    (sizes, luck), scale = _sizes_and_uniforms(len(days), power, rng), 1 / math.gamma(1 + power)
    for t in range(len(days)):
        month, stride = MONTH[days[t]], t // STRIDE
        chance = rain[AFTER_WET, month] if wet else rain[AFTER_DRY, month]
        wet = int(luck[t] < chance)
        depth = wet * scale * rain[MEAN_DEPTH, month] * sizes[t]
        if len(weather.fallen):
            weather.fallen[t] = depth
        excess = depth - basin.terms.abstraction / often[stride]
        weather.storms[t] = deep[stride] * max(0.0, excess)
        # On a wet day, the luck's place below the chance is uniform again.
        weather.held[t] = weather.storms[t] * luck[t] / max(chance, luck[t])
    state[WAS_WET] = wet
