"""The two regressions and their constants."""

from collections.abc import Mapping
from typing import Any

from stochhydro.hydrology.spring_flood import lag_formula, main_term, small_term
from stochhydro.inference.priors import POSITIVE, REAL, Parameter, Prior

AREA, LAKES, MELT, PEAK, LAG = "area_km2", "lake_pct", "l5_mm", "mhq_l_s_km2", "peak_lag_days"

# In the density's order. The priors are wide, as the printed constants were tuned on Table 1.
PARAMETERS = {
    "factor": Parameter(POSITIVE, Prior(1, 10), "the factor of the peak; 3.5 in the paper"),
    "lake_power": Parameter(POSITIVE, Prior(2, 20), "how strongly lakes damp it; 8 in the paper"),
    "area_power": Parameter(REAL, Prior(-0.1, 0.5), "how it falls with area; 1/6 in the paper"),
    "melt_offset": Parameter(POSITIVE, Prior(15, 120), "mm added to the melt; 40 in the paper"),
    "error": Parameter(POSITIVE, Prior(0.08, 0.8), "the standard deviation of log peak"),
    "lag_factor": Parameter(POSITIVE, Prior(0.3, 5), "the factor of the lag; 1 in the paper"),
    "lag_lakes": Parameter(REAL, Prior(-0.2, 0.4), "its term in lakes; 0.12 in the paper"),
    "lag_lakes_squared": Parameter(
        REAL, Prior(-0.015, 0.015), "its term in lakes squared; 0.008 in the paper"
    ),
    "lag_shift": Parameter(REAL, Prior(-15, 8), "days added to the lag; -3 in the paper"),
    "lag_error": Parameter(POSITIVE, Prior(1, 10), "the standard deviation of the lag, in days"),
}
# Equation 9 is negative in small basins, so some constants give no peak at all. They get this one,
# in l/s/km², which no basin can have and which so rules them out.
NO_PEAK = 1e-6


def median_peak(constants: Mapping[Any, Any], area: Any, lakes: Any, melt: Any, small: Any) -> Any:
    """Equation 8, and equation 9 times `small`, which is 1 or 0."""
    supply = melt + constants["melt_offset"]
    powers = (constants[name] for name in ("factor", "lake_power", "area_power"))
    peak = main_term(area, lakes, supply, *powers) + small * small_term(area, lakes, supply)
    return peak.clip(NO_PEAK)


def mean_lag(constants: Mapping[Any, Any], area: Any, lakes: Any) -> Any:
    """Equation 10."""
    names = ("lag_factor", "lag_lakes", "lag_lakes_squared", "lag_shift")
    return lag_formula(area, lakes, *(constants[name] for name in names))
