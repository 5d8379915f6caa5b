"""The soil store, which turns rain and melt into runoff, and its gradient.

Moisture is a share of the soil's capacity. Each half of a month wets the soil and then dries it,
both by the exact solution of their equation, so the store cannot overflow or empty.
"""

import math
from typing import Any

import numpy as np

from stochhydro._jit import jit
from stochhydro._types import Floats
from stochhydro.models.catchment import seasons
from stochhydro.models.catchment.terms import fields

_HALF = fields("wet_by_moisture", "wet_by_water", "wet_by_steepness", "dry_by_wet", "dry_by_demand")
_MONTH = fields("demand", "dried", "log_dried", "drained_share")
_FIRST_MOISTURE = 0.5
# The mm in a month at which half of `storm_bypass` applies.
_STORM = 150.0


@jit
def drain(terms: Any, water: Floats, pet: Floats, first_month: int) -> tuple[Floats, Floats, Any]:
    """Each month's runoff and its final soil water, in mm, and the tape for `pull_back`."""
    months, capacity, steepness = len(water), terms.soil_capacity, terms.steepness
    runoff, stored = np.empty(months), np.empty(months)
    halves, ends = np.empty((months, 2), _HALF), np.empty(months, _MONTH)
    moisture, per_steepness = _FIRST_MOISTURE, 1 / steepness
    # Plants are in leaf for only part of the year, which potential evaporation does not know.
    season = seasons.by_month(
        terms.evaporation_cos1,
        terms.evaporation_sin1,
        terms.evaporation_cos2,
        terms.evaporation_sin2,
    )
    for m in range(12):
        season[m] = terms.evaporation_factor * math.exp(season[m]) / capacity
    for t in range(months):
        end = ends[t]
        end.demand = season[(first_month + t) % 12] * pet[t]
        heavy = water[t] / (water[t] + _STORM)
        direct = (terms.bypass + (1 - terms.bypass) * terms.storm_bypass * heavy) * water[t]
        inflow = (water[t] - direct) / (2 * capacity)
        unfilled = math.exp(-steepness * inflow)
        undried = math.exp(-end.demand)
        shed = 0.0
        for half in range(2):
            step = halves[t, half]
            # The saturated share of the catchment sheds all the water that reaches it.
            saturated = math.exp(steepness * (moisture - 1))
            mixed = saturated + (1 - saturated) * unfilled
            gain, per_mixed = -math.log(mixed) * per_steepness, 1 / mixed
            step.wet_by_moisture = unfilled * per_mixed
            step.wet_by_water = (1 - saturated) * step.wet_by_moisture
            step.wet_by_steepness = per_steepness * (
                step.wet_by_water * inflow - gain + (1 - step.wet_by_moisture) * (1 - moisture)
            )
            wet, shed = moisture + gain, shed + inflow - gain
            # GR2M's rule: evaporation is wet * (2 - wet) of the demand.
            inverse = 1 / (2 - wet * (1 - undried))
            moisture = 2 * wet * undried * inverse
            step.dry_by_wet = 4 * undried * inverse**2
            step.dry_by_demand = -moisture * (2 - wet) * inverse
        end.dried, end.log_dried = moisture, math.log(moisture + 1e-300)
        rate = terms.percolation * math.exp(terms.percolation_power * end.log_dried)
        end.drained_share = rate / (1 + rate)
        runoff[t] = direct + capacity * max(shed + moisture * end.drained_share, 0.0)
        moisture *= 1 - end.drained_share
        stored[t] = capacity * moisture
    return runoff, stored, (halves, ends)


@jit
def pull_back(
    terms: Any, water: Floats, first_month: int, runoff: Floats, tape: Any, d_runoff: Floats, d: Any
) -> Floats:
    """Add the gradient to `d`, and return that for `water`."""
    halves, ends = tape
    d_water, capacity, d_moisture = np.empty(len(water)), terms.soil_capacity, 0.0
    per_capacity, d_season = 1 / capacity, np.zeros(12)
    for t in range(len(water) - 1, -1, -1):
        end, d_shed = ends[t], d_runoff[t] * capacity
        d_drained = (d_shed - d_moisture) * end.drained_share
        d_log_rate = d_drained * (1 - end.drained_share)
        d.percolation += d_log_rate * end.dried / terms.percolation
        d.percolation_power += d_log_rate * end.dried * end.log_dried
        d_moisture += d_drained + d_log_rate * terms.percolation_power
        d_inflow, d_demand = 0.0, 0.0
        for half in range(1, -1, -1):
            step = halves[t, half]
            d_demand += d_moisture * step.dry_by_demand
            d_wet = d_moisture * step.dry_by_wet - d_shed
            d_inflow += d_shed + d_wet * step.wet_by_water
            d.steepness += d_wet * step.wet_by_steepness
            d_moisture = d_shed + d_wet * step.wet_by_moisture
        heavy = water[t] / (water[t] + _STORM)
        share = terms.bypass + (1 - terms.bypass) * terms.storm_bypass * heavy
        direct, d_soaked = share * water[t], d_inflow * per_capacity / 2
        d_direct = d_runoff[t] - d_soaked
        d.bypass += d_direct * water[t] * (1 - terms.storm_bypass * heavy)
        d.storm_bypass += d_direct * water[t] * (1 - terms.bypass) * heavy
        d_water[t] = d_soaked + d_direct * (
            share + (1 - terms.bypass) * terms.storm_bypass * heavy * (1 - heavy)
        )
        d_season[(first_month + t) % 12] += d_demand * end.demand
        d.evaporation_factor += d_demand * end.demand / terms.evaporation_factor
        d.soil_capacity += per_capacity * (
            d_runoff[t] * (runoff[t] - direct)
            - d_soaked * (water[t] - direct)
            - d_demand * end.demand
        )
    d.evaporation_cos1, d.evaporation_sin1, d.evaporation_cos2, d.evaporation_sin2 = (
        seasons.pull_back(d_season)
    )
    return d_water
