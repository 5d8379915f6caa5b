"""The signatures that planners read: each year's 7-day minimum, peak, mean and timing."""

import math

import numpy as np

from stochhydro._jit import jit, summing
from stochhydro._quick import same_bits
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
    # Without their sign, floats are in the order of their bits, whose extremes are quicker to find.
    seen, days, total, moment, peak = present * flow, 0.0, 0.0, 0.0, 0
    for t in range(len(flow)):
        days, total, moment = days + present[t], total + seen[t], moment + seen[t] * t
        peak = max(peak, same_bits(abs(seen[t])))
    lowest = usual = same_bits(abs(total / days))
    for first in range(len(flow) - _WINDOW + 1):
        week = count = 0.0
        for t in range(_WINDOW):
            week, count = week + seen[first + t], count + present[first + t]
        # A week with gaps stands for itself, if it has most of its days.
        lowest = min(lowest, same_bits(abs(week / count)) if count > _WINDOW / 2 else usual)
    centre = (moment + _OFFSET * len(flow) / 2) / (total + _OFFSET)
    return same_bits(lowest), same_bits(peak), total / days, centre
