"""From the soil's runoff to effective precipitation: what is lost to, or gained from, the deep.

The share that stays follows the season. In a dry catchment it also follows the rain of past years,
as a water table that has fallen takes more of the runoff.
"""

import math
from typing import Any

import numpy as np

from stochhydro._jit import jit
from stochhydro._types import Floats
from stochhydro.models.catchment import seasons

_MEMORY_MONTHS = 36.0
# Wetness levels off at this share of the mean precipitation, beyond which records say nothing.
_LARGEST_WETNESS = 0.3


@jit
def antecedent_wetness(precip: Floats, first_month: int, usual: Floats, aridity: float) -> Floats:
    """The past years' excess of precipitation over the `usual` of each month, as a share of the
    mean. It counts half where evaporative demand equals precipitation, and little below that."""
    wetness, excess, per_mean = np.empty(len(precip)), 0.0, 12 / usual.sum()
    weight = aridity**4 / (1 + aridity**4)
    for t in range(len(precip)):
        wetness[t] = weight * excess / math.sqrt(1 + (excess / _LARGEST_WETNESS) ** 2)
        excess += ((precip[t] - usual[(first_month + t) % 12]) * per_mean - excess) / _MEMORY_MONTHS
    return wetness


@jit
def yields(terms: Any, wetness: Floats, first_month: int) -> Floats:
    """The effective precipitation that a mm of the soil's runoff gives in each month."""
    season = seasons.by_month(
        terms.season_cos1, terms.season_sin1, terms.season_cos2, terms.season_sin2
    )
    factors = np.empty(len(wetness))
    for t in range(len(wetness)):
        change = season[(first_month + t) % 12] + terms.drought_memory * wetness[t]
        factors[t] = terms.runoff_factor * math.exp(change)
    return factors


@jit
def pull_back(
    wetness: Floats, first_month: int, factors: Floats, runoff: Floats, d_effective: Floats, d: Any
) -> Floats:
    """Add the gradient to `d`, but for `runoff_factor`, and return that for `runoff`."""
    d_seasons, d_runoff = np.zeros(12), np.empty(len(runoff))
    for t in range(len(runoff)):
        d_runoff[t] = d_effective[t] * factors[t]
        d_seasons[(first_month + t) % 12] += d_runoff[t] * runoff[t]
        d.drought_memory += d_runoff[t] * runoff[t] * wetness[t]
    d.season_cos1, d.season_sin1, d.season_cos2, d.season_sin2 = seasons.pull_back(d_seasons)
    return d_runoff
