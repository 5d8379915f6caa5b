"""The catchment model's parameters and their priors."""

from collections.abc import Iterable, Mapping

import numpy as np

from stochhydro._types import Floats
from stochhydro.inference.priors import CORRELATION, POSITIVE, REAL, SHARE, Parameter, Prior, Scale
from stochhydro.models.catchment import density

_KINDS = {
    REAL: density.REAL,
    POSITIVE: density.POSITIVE,
    SHARE: density.SHARE,
    CORRELATION: density.CORRELATION,
}


def _table(*rows: tuple[str, Scale, float, float, str]) -> dict[str, Parameter]:
    return {name: Parameter(scale, Prior(low, high), text) for name, scale, low, high, text in rows}


def _harmonics(prefix: str, annual: float, half_yearly: float, of: str) -> dict[str, Parameter]:
    return {
        f"{prefix}_{wave}{cycles}": Parameter(REAL, Prior(-size, size), f"a harmonic of {of}")
        for cycles, size in ((1, annual), (2, half_yearly))
        for wave in ("cos", "sin")
    }


# fmt: off
WATER = _table(
    ("p", SHARE, 0.02, 0.35, "the share of the flow above base flow that recharges storage"),
    ("r", SHARE, 0.42, 0.95, "the share of the base flow left after a month"),
    ("b1_ratio", POSITIVE, 0.04, 0.8, "the weight of last month's effective precipitation over b0"),
    ("b2_ratio", POSITIVE, 0.005, 0.14, "the same for the month before that"),
    ("precipitation_factor", POSITIVE, 0.72, 1.4, "true over measured precipitation"),
    ("evaporation_factor", POSITIVE, 0.62, 1.2, "true over given potential evaporation"),
    ("runoff_factor", POSITIVE, 0.52, 1.4, "the share of the soil's runoff that reaches the river"),
    ("soil_capacity", POSITIVE, 120, 890, "the most water that the soil holds, in mm"),
    ("steepness", POSITIVE, 2.1, 7.8, "how abruptly the soil starts to shed water as it fills"),
    ("percolation", POSITIVE, 0.03, 0.78, "the monthly drainage of a full soil, over what stays"),
    ("percolation_power", POSITIVE, 1.6, 8.4, "the power of soil moisture in that drainage"),
    ("bypass", SHARE, 0.002, 0.05, "the share of rain and melt that passes the soil"),
    ("storm_bypass", SHARE, 0.008, 0.23, "the further share that does so in a very wet month"),
    ("drought_memory", POSITIVE, 0.025, 1.5, "how much less a dry basin yields after dry years"),
    ("snowfall_temperature", REAL, -1.5, 3.5, "the month's °C at which half falls as snow"),
    ("melt_temperature", REAL, -1.8, 4.8, "the °C above which snow melts"),
    ("temperature_spread", POSITIVE, 1.15, 4.3, "the spread of °C over a month's days and heights"),
    ("melt_rate", POSITIVE, 0.9, 6.6, "the melt in mm for each degree-day"),
)
WATER |= _harmonics("season", 0.22, 0.1, "the log of runoff_factor")
WATER |= _harmonics("evaporation", 0.8, 0.35, "the log of evaporation_factor")

ERRORS = _table(
    ("monthly_error", POSITIVE, 0.15, 0.76, "the relative error of a month's flow"),
    ("error_memory", CORRELATION, -0.19, 0.66, "its correlation from month to month"),
    ("error_power", REAL, 0.25, 0.52, "the power of the flow by which it shrinks"),
    ("error_rise", REAL, -0.15, 0.35, "how it grows when the flow rises"),
    ("error_rain", REAL, -0.1, 0.4, "how it grows with the month's precipitation"),
    ("slow_error", POSITIVE, 0.036, 0.19, "the relative error that lasts for seasons"),
    ("slow_months", POSITIVE, 3.7, 27, "how long that lasts"),
    ("drift", POSITIVE, 0.073, 0.2, "the relative error that lasts for decades"),
    ("drift_months", POSITIVE, 77, 290, "how long that lasts"),
    ("slow_power", REAL, 0.25, 0.65, "the power of the flow by which both shrink"),
    ("low_flow", POSITIVE, 0.01, 0.26, "the flow, in mean flows, below which the errors level off"),
    ("intermittency", POSITIVE, 0.12, 3.1, "how readily the river dries up at such flows"),
) | _harmonics("error", 0.33, 0.2, "the log of monthly_error")

# The weather generator's precipitation takes the form of the errors, and these are its terms.
RAIN = _table(
    ("rain_monthly_error", POSITIVE, 0.25, 1.1, "the relative spread of a month's precipitation"),
    ("rain_error_memory", CORRELATION, -0.15, 0.25, "its correlation from month to month"),
    ("rain_error_power", REAL, -0.05, 0.55, "the power of the usual total by which it shrinks"),
    ("rain_slow_error", POSITIVE, 0.03, 0.2, "the relative size of wet and dry years"),
    ("rain_slow_months", POSITIVE, 5, 36, "how long they last"),
    ("rain_drift", POSITIVE, 0.025, 0.09, "the relative size of wet and dry decades"),
    ("rain_drift_months", POSITIVE, 70, 300, "how long they last"),
    ("rain_intermittency", POSITIVE, 0.1, 3, "how readily a dry season's month has no rain"),
) | _harmonics("rain_error", 0.3, 0.2, "the log of rain_monthly_error")
# fmt: on

PARAMETERS = WATER | ERRORS | RAIN


def prior_rows(names: Iterable[str], priors: Mapping[str, tuple[float, float]]) -> Floats:
    """The `priors` of `density.natural`, from means and standard deviations on the real line."""
    columns = [(*priors[name], _KINDS[PARAMETERS[name].scale]) for name in names]
    return np.array(columns, dtype=float).T.copy()
