"""The snow store: a soft degree-day rule, and its gradient."""

import math
from typing import Any

import numpy as np

from stochhydro._jit import jit
from stochhydro._types import Floats
from stochhydro.models.catchment.terms import fields

_DAYS = 30.44
_TAPE = fields("snow_share", "potential", "melting_share", "by_available", "by_potential")


@jit
def melt(terms: Any, precip: Floats, temp: Floats) -> tuple[Floats, Floats, Any]:
    """Each month's rain plus melt and its final snowpack, in mm, and the tape for `pull_back`.

    The spread of temperature stands for the days of a month and the catchment's relief. With no
    `temp` there is no snow.
    """
    water, pack = terms.precipitation_factor * precip, np.zeros(len(precip))
    tape, spread, stored = np.empty(len(temp), _TAPE), terms.temperature_spread, 0.0
    shift = math.exp((terms.melt_temperature - terms.snowfall_temperature) / spread)
    for t in range(len(temp)):
        step = tape[t]
        warmth = math.exp(min((temp[t] - terms.melt_temperature) / spread, 100.0))
        step.snow_share, step.melting_share = 1 / (1 + warmth * shift), warmth / (1 + warmth)
        step.potential = _DAYS * terms.melt_rate * spread * math.log(1 + warmth) + 1e-9
        snowfall = step.snow_share * water[t]
        available = stored + snowfall
        # A smooth minimum, as a thin pack covers only part of the catchment.
        inverse = 1 / math.sqrt(available**2 + step.potential**2)
        melted = available * min(step.potential * inverse, 1.0)
        step.by_available = (step.potential * inverse) ** 3
        step.by_potential = (available * inverse) ** 3
        water[t] += melted - snowfall
        pack[t] = stored = available - melted
    return water, pack, tape


@jit
def pull_back(terms: Any, precip: Floats, temp: Floats, tape: Any, d_water: Floats, d: Any) -> None:
    """Add the gradient to `d`."""
    spread, d_pack = terms.temperature_spread, 0.0
    for t in range(len(temp) - 1, -1, -1):
        step = tape[t]
        d_melted = d_water[t] - d_pack
        d_pack += d_melted * step.by_available
        d_snowfall = (d_pack - d_water[t]) * step.snow_share * precip[t]
        d.precipitation_factor += d_snowfall
        d_cold = d_snowfall * terms.precipitation_factor * (1 - step.snow_share) / spread
        d.snowfall_temperature += d_cold
        d_potential = d_melted * step.by_potential
        d_warm = d_potential * _DAYS * terms.melt_rate * step.melting_share
        d.melt_temperature -= d_warm
        d.melt_rate += d_potential * step.potential / terms.melt_rate
        d.temperature_spread += (
            d_potential * step.potential
            - d_warm * (temp[t] - terms.melt_temperature)
            + d_cold * (temp[t] - terms.snowfall_temperature)
        ) / spread
    for t in range(len(precip)):
        d.precipitation_factor += d_water[t] * precip[t]
