"""The likelihood of a table's peaks and lags under `formulas`, with its gradient."""

import numpy as np

from stochhydro._jit import jit
from stochhydro._types import Floats
from stochhydro.models.spring_flood.formulas import NO_PEAK

# Positions among the unconstrained parameters.
FACTOR, LAKE_POWER, AREA_POWER, OFFSET, ERROR = range(5)
LAG_FACTOR, LINEAR, SQUARE, SHIFT, LAG_ERROR = range(5, 10)


@jit
def log_density(unconstrained: Floats, peaks: Floats, lags: Floats) -> tuple[float, Floats]:
    """Up to a constant. A row of `lags` is area, lakes and lag; one of `peaks` is area, lakes,
    melt, peak, and 1 or 0 for the small-basin term."""
    total, gradient = 0.0, np.zeros(len(unconstrained))
    lake_power, offset = np.exp(unconstrained[LAKE_POWER]), np.exp(unconstrained[OFFSET])
    log_factor, area_power = unconstrained[FACTOR], unconstrained[AREA_POWER]
    error = np.exp(unconstrained[ERROR])
    for row in range(len(peaks)):
        area, lakes, melt, observed, small = peaks[row]
        supply = melt + offset
        land, size = max(1 - lakes / supply, 1e-12), np.log(area + 1)
        main = supply * np.exp(log_factor + lake_power * np.log(land) - area_power * size)
        taken = small / (1.5 + 0.004 * area * area + 0.6 * lakes * lakes)
        peak = max(main + 3 * small - taken * supply, NO_PEAK)
        residual = np.log(observed / peak) / error
        total -= residual * residual / 2 + unconstrained[ERROR]
        gradient[ERROR] += residual * residual - 1
        if peak > NO_PEAK:
            pull = residual / (error * peak)
            gradient[FACTOR] += pull * main
            gradient[LAKE_POWER] += pull * main * lake_power * np.log(land)
            gradient[AREA_POWER] -= pull * main * size
            by_supply = main / supply * (1 + lake_power * (1 - land) / land) - taken
            gradient[OFFSET] += pull * by_supply * offset
    error, (linear, square) = np.exp(unconstrained[LAG_ERROR]), unconstrained[LINEAR:SHIFT]
    for row in range(len(lags)):
        area, lakes, observed = lags[row]
        travel = np.exp(unconstrained[LAG_FACTOR]) * (0.5 * area + 10) ** 0.25
        delay = travel * (1 + linear * lakes + square * lakes * lakes)
        residual = (observed - delay - unconstrained[SHIFT]) / error
        total -= residual * residual / 2 + unconstrained[LAG_ERROR]
        gradient[LAG_FACTOR] += residual / error * delay
        gradient[LINEAR] += residual / error * travel * lakes
        gradient[SQUARE] += residual / error * travel * lakes * lakes
        gradient[SHIFT] += residual / error
        gradient[LAG_ERROR] += residual * residual - 1
    return total, gradient
