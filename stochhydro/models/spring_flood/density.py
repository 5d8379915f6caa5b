"""The likelihood of a table's peaks and lags under `formulas`, with its gradient."""

import numpy as np

from stochhydro._jit import jit
from stochhydro._types import Floats
from stochhydro.models.spring_flood.formulas import NO_PEAK

# Positions among the parameters, each on the real line.
FACTOR, LAKE_POWER, AREA_POWER, OFFSET, ERROR = range(5)
LAG_FACTOR, LINEAR, SQUARE, SHIFT, LAG_ERROR = range(5, 10)


@jit
def log_density(linked: Floats, peaks: Floats, lags: Floats) -> tuple[float, Floats]:
    """Up to a constant. A row of `lags` is area, lakes and lag; one of `peaks` is area, lakes,
    melt, peak, and 1 or 0 for the small-basin term."""
    total, gradient = 0.0, np.zeros(len(linked))
    lake_power, offset = np.exp(linked[LAKE_POWER]), np.exp(linked[OFFSET])
    error = np.exp(linked[ERROR])
    for row in range(len(peaks)):
        area, lakes, supply = peaks[row, 0], peaks[row, 1], peaks[row, 2] + offset
        land, size = max(1 - lakes / supply, 1e-12), np.log(area + 1)
        main = supply * np.exp(
            linked[FACTOR] + lake_power * np.log(land) - linked[AREA_POWER] * size
        )
        taken = peaks[row, 4] / (1.5 + 0.004 * area * area + 0.6 * lakes * lakes)
        peak = max(main + 3 * peaks[row, 4] - taken * supply, NO_PEAK)
        score = np.log(peaks[row, 3] / peak) / error
        total -= score * score / 2 + linked[ERROR]
        gradient[ERROR] += score * score - 1
        if peak > NO_PEAK:
            pull = score / (error * peak)
            gradient[FACTOR] += pull * main
            gradient[LAKE_POWER] += pull * main * lake_power * np.log(land)
            gradient[AREA_POWER] -= pull * main * size
            by_supply = main / supply * (1 + lake_power * (1 - land) / land) - taken
            gradient[OFFSET] += pull * by_supply * offset
    error = np.exp(linked[LAG_ERROR])
    for row in range(len(lags)):
        travel, lakes = np.exp(linked[LAG_FACTOR]) * (0.5 * lags[row, 0] + 10) ** 0.25, lags[row, 1]
        delay = travel * (1 + linked[LINEAR] * lakes + linked[SQUARE] * lakes * lakes)
        score = (lags[row, 2] - delay - linked[SHIFT]) / error
        total -= score * score / 2 + linked[LAG_ERROR]
        gradient[LAG_FACTOR] += score / error * delay
        gradient[LINEAR] += score / error * travel * lakes
        gradient[SQUARE] += score / error * travel * lakes * lakes
        gradient[SHIFT] += score / error
        gradient[LAG_ERROR] += score * score - 1
    return total, gradient
