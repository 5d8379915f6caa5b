"""The signatures that planners read: each year's 7-day minimum, peak, mean and timing."""

import math

import numpy as np

from stochhydro._jit import jit, summing
from stochhydro._types import Floats
from stochhydro.models.drainage.gauge import Gauge

LOWEST, PEAK, MEAN, CENTRE = range(4)
_WINDOW = 7
# The share of the years that count as the driest, and the least spread that tells them apart.
_DRIEST, _LEAST_SPREAD = 0.25, 0.03
# Lets the logarithm take a year that was dry throughout, in mean flows.
_OFFSET = 0.02


@jit
def append_annual(flow: Floats, gauge: Gauge, out: list[float]) -> None:
    """The mean and the log spread over the years of each of the four, and the driest minima."""
    edges, present = gauge.edges, gauge.present
    table, count = np.empty((4, len(edges) - 1)), 0
    for year in range(len(edges) - 1):
        if gauge.whole[year]:
            days = slice(edges[year], edges[year + 1])
            lowest, peak, mean, centre = _of_year(flow[days], present[days])
            table[LOWEST, count] = math.log(lowest + gauge.offset / 2)
            table[PEAK, count] = math.log(peak + 10 * _OFFSET)
            table[MEAN, count] = math.log(mean + 5 * _OFFSET)
            table[CENTRE, count] = centre / 100
            count += 1
    for row in range(4):
        total, squares = 0.0, 0.0
        for year in range(count):
            total, squares = total + table[row, year], squares + table[row, year] ** 2
        variance = max(squares / count - (total / count) ** 2, 0.0)
        out.append(total / count)
        out.append(math.log(variance + _LEAST_SPREAD**2) / 2)
    driest, total = math.ceil(_DRIEST * count), 0.0
    for _ in range(driest):
        least = 0
        for year in range(count):
            least = year if table[LOWEST, year] < table[LOWEST, least] else least
        total, table[LOWEST, least] = total + table[LOWEST, least], math.inf
    out.append(total / driest)


@summing
def _of_year(flow: Floats, present: Floats) -> tuple[float, float, float, float]:
    days = total = moment = peak = 0.0
    for t in range(len(flow)):
        seen = present[t] * flow[t]
        days, total, moment = days + present[t], total + seen, moment + seen * t
    for t in range(len(flow)):
        peak = max(peak, present[t] * flow[t])
    # A week with gaps stands for itself, if it has most of its days.
    lowest, week, seen = total / days, 0.0, 0.0
    for t in range(len(flow)):
        week, seen = week + present[t] * flow[t], seen + present[t]
        if t >= _WINDOW:
            week -= present[t - _WINDOW] * flow[t - _WINDOW]
            seen -= present[t - _WINDOW]
        if t >= _WINDOW - 1 and seen > _WINDOW / 2 and week < lowest * seen:
            lowest = week / seen
    centre = (moment + _OFFSET * len(flow) / 2) / (total + _OFFSET)
    return max(lowest, 0.0), peak, total / days, centre
