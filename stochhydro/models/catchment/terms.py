"""The parameters as the kernels take them: records with named fields, on their natural scales.

In every kernel, `d_x` is the derivative of the log density with respect to x, and `d` is a record
that collects those of the parameters.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from stochhydro._types import Floats


def fields(*names: str) -> np.dtype[np.void]:
    """The type of a record of floats."""
    return np.dtype([(name, np.float64) for name in names])


def as_records(kind: np.dtype[np.void], values: Mapping[str, Floats]) -> Any:
    """A record for each draw, from each field's draws."""
    return np.column_stack([values[name] for name in kind.names or ()]).view(kind)[:, 0]


SNOW = ("snowfall_temperature", "melt_temperature", "temperature_spread", "melt_rate")
RUNOFF = fields(
    "precipitation_factor",
    "evaporation_factor",
    "runoff_factor",
    *SNOW,
    "soil_capacity",
    "steepness",
    "percolation",
    "percolation_power",
    "bypass",
    "storm_bypass",
    "drought_memory",
    "season_cos1",
    "season_sin1",
    "season_cos2",
    "season_sin2",
    "evaporation_cos1",
    "evaporation_sin1",
    "evaporation_cos2",
    "evaporation_sin2",
    "b1_ratio",
    "b2_ratio",
    "p",
    "r",
)
NOISE = fields(
    "monthly_error",
    "error_cos1",
    "error_sin1",
    "error_cos2",
    "error_sin2",
    "error_power",
    "error_rise",
    "error_rain",
    "error_memory",
    "slow_error",
    "slow_months",
    "slow_power",
    "drift",
    "drift_months",
    "intermittency",
    "low_flow",
)

# The stores run for this many months before the first that counts.
WARM_UP = 36
