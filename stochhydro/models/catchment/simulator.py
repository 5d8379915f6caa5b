"""From weather to flows and stores, for many posterior draws."""

import math
from typing import Any, NamedTuple

import numpy as np

from stochhydro._jit import jit
from stochhydro._types import Floats, Integers
from stochhydro.models.catchment import exchange, noise, routing, snow, soil
from stochhydro.models.catchment.forcing import Weather
from stochhydro.models.catchment.terms import WARM_UP


class Catchment(NamedTuple):
    """The posterior as the kernels take it. The first three have an entry for each draw."""

    terms: Any
    errors: Any
    per_mm: Floats  # the mean flows that 1 mm a month makes
    usual_precip: Floats  # by calendar month
    aridity: float
    detection_limit: float  # in mean flows


class Budget(NamedTuple):
    """In mm: each month's fluxes, and the stores at its end."""

    rain_and_melt: Floats
    soil_runoff: Floats
    effective_precipitation: Floats
    runoff: Floats
    snowpack: Floats
    soil_water: Floats
    storage: Floats


@jit
def budget(catchment: Catchment, k: int, weather: Weather, runoff_change: Floats) -> Budget:
    """That of draw `k`. `runoff_change` has a scenario's factors, by calendar month."""
    terms, (precip, temp, pet, first_month) = catchment.terms[k], weather
    water, pack, _ = snow.melt(terms, precip, temp)
    runoff, soil_water, _ = soil.drain(terms, water, pet, first_month)
    usual, aridity = catchment.usual_precip, catchment.aridity
    wetness = exchange.antecedent_wetness(precip, first_month, usual, aridity)
    effective = exchange.yields(terms, wetness, first_month)
    for t in range(len(effective)):
        effective[t] *= runoff[t] * runoff_change[(first_month + t) % 12]
    depth, _, held = routing.route(terms, effective)
    return Budget(water, runoff, effective, depth, pack, soil_water, held)


@jit
def relative_rain(precip: Floats, usual: Floats) -> Floats:
    """The errors' measure of each month's precipitation: about 0 for the mean, and -1 for none."""
    rain, per_mean = np.empty(len(precip)), 12 / usual.sum()
    for t in range(len(precip)):
        rain[t] = math.sqrt(precip[t] * per_mean) - 1
    return rain


@jit
def run_members(
    catchment: Catchment,
    draw: Integers,
    weather: Weather,
    runoff_change: Floats,
    history: Floats,
    normals: Floats,
    flow: Floats,
) -> None:
    """Fill each member's row of `flow`, in mean flows, for the weather's last months.

    The weather has a row for each member, or one for all. `history` holds the flows of the months
    just before. Earlier months only warm the stores up, and there are `WARM_UP` at least.
    """
    start, limit = weather.precip.shape[1] - flow.shape[1] - len(history), catchment.detection_limit
    first_month, expected, rain = (weather.first_month + start) % 12, np.empty(0), np.empty(0)
    for member in range(len(draw)):
        k, row = draw[member], member % len(weather.precip)
        if row or member == 0 or k != draw[member - 1]:
            own = Weather(weather.precip[row], weather.temp[row], weather.pet[row], weather[3])
            expected = budget(catchment, k, own, runoff_change).runoff[start:]
            for t in range(len(expected)):
                expected[t] *= catchment.per_mm[k]
            rain = relative_rain(own.precip[start:], catchment.usual_precip)
        errors, power = catchment.errors[k], noise.FLOW_POWER
        made = noise.perturb(
            errors, expected, rain, history, first_month, limit, power, normals[member]
        )
        for t in range(len(made)):
            flow[member, t] = made[t]


@jit
def mean_runoff(catchment: Catchment, weather: Weather, counted: Floats) -> Floats:
    """Each draw's runoff in mm a month, weighted by `counted` over the months after the warm-up."""
    means, unchanged = np.zeros(len(catchment.terms)), np.ones(12)
    for k in range(len(means)):
        runoff = budget(catchment, k, weather, unchanged).runoff
        for t in range(len(counted)):
            means[k] += counted[t] * runoff[WARM_UP + t]
    return means / counted.sum()
