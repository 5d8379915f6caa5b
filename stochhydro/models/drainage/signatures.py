"""The statistics of a daily record on which the drainage model is calibrated.

They are taken alike from the real record and from synthetic ones, through the same `Gauge`, and on
scales where their sampling errors are about normal: logs of sizes, and angles of shares.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from stochhydro._jit import inline, jit, summing
from stochhydro._quick import same_bits
from stochhydro._types import Floats
from stochhydro.errors import counted
from stochhydro.models.drainage.annual import append_annual
from stochhydro.models.drainage.basin import UNCHANGED, WAVES, prepare
from stochhydro.models.drainage.gauge import CLASS, DROPPED_BITS, LEVELS, LOG, ROOT, Gauge
from stochhydro.models.drainage.simulator import run, stationary_state

_LAGS = (1, 3, 10, 30, 90, 365)
_RISES = (0.01, 0.1, 0.5)
_RAIN_LAGS = (1, 3, 6, 12)
_CLASSES = len(LEVELS) + 1
_HIGH, _MIDDLE = 5, 3  # the first classes above the upper and the lower quartile
# The sums of `_by_day_and_year`; the last differs between its two tables.
_DAYS, _LOGS, _ROOTS, _DRY, _RISING, _LONGEST_SPELL = 0, 1, 2, 3, 4, 4


class Signature(NamedTuple):
    """`allowance` is how far off a good model may be, beyond chance, on the signature's scale.
    One that is not `firm` may be set aside if the model cannot match it."""

    group: str
    meaning: str
    allowance: float
    firm: bool = False


def _each(group: str, meaning: str, allowance: float, values: Iterable[object]) -> list[Signature]:
    return [Signature(group, meaning.format(value), allowance) for value in values]


def _days(lags: Iterable[int]) -> list[str]:
    return [counted(lag, "day") for lag in lags]


SIGNATURES = (
    Signature("mean_flow", "mean flow", 0.01, firm=True),
    Signature("dry_days", "share of dry or very low days", 0.004, firm=True),
    Signature("dry_days", "share of zero flows", 0.01),
    *_each("duration_curve", "time below the flowing days' {:.0%} quantile", 0.015, LEVELS),
    Signature("duration_curve", "spread of log flow", 0.03),
    *_each("memory", "change of flow over {}", 0.06, _days(_LAGS)),
    *_each("rises", "share of days with a rise of over {:.0%}", 0.015, np.expm1(_RISES[:0:-1])),
    Signature("rises", "share of days with any rise", 0.03),
    Signature("rises", "share of rises that go on for another day", 0.09),
    *_each("recessions", "rate of recession at {} flows", 0.06, ("low", "middling", "high")),
    Signature("recessions", "spread of recession rates at high flows", 0.24),
    Signature("dry_spells", "number of dry or very low spells", 0.08),
    Signature("dry_spells", "longest dry or very low spell of a year", 0.02, firm=True),
    *_each("seasons", "seasonal cycle of flow", 0.03, range(4)),
    *_each("seasons", "seasonal cycle of high flows", 0.03, range(4)),
    *_each("seasons", "seasonal cycle of dry or very low days", 0.03, range(2)),
    *_each("seasons", "seasonal cycle of rises", 0.05, range(2)),
    *_each("years", "spread of {} between years", 0.05, ("log flow", "high flows")),
    Signature("years", "spread of dry or very low days between years", 0.03, firm=True),
    Signature("years", "likeness of successive years", 0.05),
)
USUAL_PEAK = Signature("annual_peaks", "usual peak of a year", 0.02, firm=True)
DRIEST_LOWS = Signature("annual_lows", "7-day minimum of the driest years", 0.02, firm=True)
# In the order of `append_annual`.
ANNUAL_SIGNATURES = (
    Signature("annual_lows", "usual 7-day minimum of a year", 0.02, firm=True),
    Signature("annual_lows", "spread of 7-day minima between years", 0.03, firm=True),
    USUAL_PEAK,
    Signature("annual_peaks", "spread of peaks between years", 0.03, firm=True),
    Signature("annual_means", "usual mean of a year", 0.02),
    Signature("annual_means", "spread of means between years", 0.03, firm=True),
    Signature("timing", "middle day of a year's flow", 0.005, firm=True),
    Signature("timing", "spread of that day between years", 0.03, firm=True),
    DRIEST_LOWS,
)
RAIN_SIGNATURES = tuple(_each("rain_response", "flow {} after rain", 0.06, _days(_RAIN_LAGS)))
_COUNT = len(SIGNATURES) + len(ANNUAL_SIGNATURES)


@inline
def _angle(part: float, whole: float) -> float:
    return math.asin(math.sqrt(min(1.0, part / max(whole, 1.0))))


@jit
def _as_read(flow: Floats, gauge: Gauge) -> Floats:
    """Rows of LOG, ROOT and CLASS by day; 0 in gaps."""
    read, table, present = np.empty((3, len(flow))), gauge.table, gauge.present
    for t in range(len(flow)):
        row = (same_bits(flow[t] + gauge.offset) >> DROPPED_BITS) - gauge.first_row
        row = np.uint64(max(0, min(row, len(table) - 1)))
        for column in range(3):
            read[column, t] = present[t] * table[row, column]
    return read


@summing
def _levels(flow: Floats, read: Floats, gauge: Gauge, out: list[float]) -> float:
    """The mean, the dry days and the duration curve. Returns the variance of log flow."""
    present, limit, log_flow, level = gauge.present, gauge.low, read[LOG], read[CLASS]
    count = total = low = zero = logs = squares = 0.0
    for t in range(len(flow)):
        count, total = count + present[t], total + present[t] * flow[t]
        low += present[t] * (flow[t] <= limit)
        zero += present[t] * (flow[t] == 0)
        logs, squares = logs + log_flow[t], squares + log_flow[t] ** 2
    variance = max(squares / count - (logs / count) ** 2, 0.0) + 1e-4
    out.append(math.log(total / count + 0.01))
    out.append(_angle(low, count))
    out.append(_angle(zero, count))
    for highest in range(_CLASSES - 1):
        below = 0.0
        for t in range(len(flow)):
            below += present[t] * (level[t] <= highest)
        out.append(_angle(below, count))
    out.append(math.log(variance) / 2)
    return variance


@summing
def _memory(logs: Floats, present: Floats, variance: float, out: list[float]) -> None:
    for lag in _LAGS:
        squares, pairs, later, later_present = 0.0, 1e-9, logs[lag:], present[lag:]
        for t in range(len(later)):
            both = present[t] * later_present[t]
            squares, pairs = squares + both * (later[t] - logs[t]) ** 2, pairs + both
        out.append(math.log(squares / (pairs * variance) + 1e-4))


@summing
def _changes(logs: Floats, present: Floats) -> tuple[Floats, float]:
    """From each day to the next, with 0 beside a gap; and how many are not beside one."""
    change, pairs = np.empty(len(logs) - 1), 0.0
    for t in range(len(change)):
        both = present[t] * present[t + 1]
        change[t], pairs = both * (logs[t + 1] - logs[t]), pairs + both
    return change, pairs


@summing
def _rises(change: Floats, pairs: float, out: list[float]) -> None:
    for size in _RISES[::-1]:
        count = 0.0
        for t in range(len(change)):
            count += 1.0 if change[t] > size else 0.0
        out.append(_angle(count, pairs))
    again, later = 0.0, change[1:]
    for t in range(len(later)):
        again += 1.0 if min(change[t], later[t]) > size else 0.0
    out.append(_angle(again, count))


@summing
def _recessions(change: Floats, level: Floats, out: list[float]) -> None:
    sizes, moves = 0.1, 1.0
    for t in range(len(change)):
        sizes, moves = sizes + abs(change[t]), moves + (change[t] != 0)
    usual = sizes / moves  # one fall of this size stands in where a band of flows has none
    for lowest, beyond in ((0, _MIDDLE), (_MIDDLE, _HIGH), (_HIGH, _CLASSES)):
        count, total, squares = 1.0, usual, usual**2
        for t in range(len(change)):
            falls = 1.0 if (change[t] < 0) & (level[t] >= lowest) & (level[t] < beyond) else 0.0
            count, total = count + falls, total - falls * change[t]
            squares += falls * change[t] ** 2
        out.append(math.log(total / count))
    out.append(math.log(squares * count / total**2))


@summing
def _by_day_and_year(flow: Floats, read: Floats, gauge: Gauge) -> tuple[Floats, Floats, float]:
    """Rows of sums by day of the year, columns of sums by year, and the number of dry spells."""
    edges, present, logs, low = gauge.edges, gauge.present, read[LOG], gauge.low
    by_day, by_year = np.zeros((5, 366)), np.zeros((len(edges) - 1, 5))
    dry, rising, spells = np.empty(len(flow)), np.zeros(len(flow)), 0.0
    for t in range(len(flow)):
        dry[t] = present[t] * (flow[t] <= low)
    for t in range(len(flow) - 1):
        rising[t + 1] = present[t] * present[t + 1] * (logs[t + 1] - logs[t]) > _RISES[1]
        spells += dry[t + 1] * (1 - dry[t])
    for year in range(len(by_year)):
        first, beyond = edges[year], edges[year + 1]
        for column, values in enumerate((present, logs, read[ROOT], dry, rising)):
            own, sums, total = values[first:beyond], by_day[column, gauge.days[first] :], 0.0
            for t in range(len(own)):
                sums[t] += own[t]
                total += own[t]
            by_year[year, column] = total
        length = longest = 0
        for is_dry in dry[first:beyond].view(np.int64):  # which is quicker to test than a float
            length = length + 1 if is_dry else 0
            longest = max(longest, length)
        by_year[year, _LONGEST_SPELL] = longest
    return by_day, by_year, spells + dry[0]


@summing
def _seasons(by_day: Floats, variance: float, out: list[float]) -> None:
    count = by_day[_DAYS].sum()
    means = [by_day[row].sum() / count for row in range(len(by_day))]
    dry = math.sqrt(means[_DRY] * (1 - means[_DRY]) + 0.01)
    scales = (1.0, math.sqrt(variance), means[_ROOTS] + 0.02, dry, means[_RISING] + 0.003)
    for row, waves in ((_LOGS, 4), (_ROOTS, 4), (_DRY, 2), (_RISING, 2)):
        for wave in range(waves):
            total, mean = 0.0, means[row]
            for day in range(366):
                total += (by_day[row, day] - mean * by_day[_DAYS, day]) * WAVES[day, wave]
            out.append(total / (count * scales[row]))


@jit
def _spread(sums: Floats, days: Floats) -> float:
    """The standard deviation of the years' means, each weighted by its days."""
    anomaly = sums - days * sums.sum() / days.sum()
    return math.sqrt((anomaly**2 / np.maximum(days, 1)).sum() / days.sum())


@jit
def _years(by_year: Floats, variance: float, out: list[float]) -> None:
    days = by_year[:, _DAYS]
    means = [by_year[:, column].sum() / days.sum() for column in range(by_year.shape[1])]
    out.append(math.log(_spread(by_year[:, _LOGS], days) / math.sqrt(variance) + 0.02))
    out.append(math.log(_spread(by_year[:, _ROOTS], days) / (means[_ROOTS] + 0.02) + 0.02))
    dry = math.sqrt((means[_DRY] + 0.01) * (1.01 - means[_DRY]))
    out.append(math.log(_spread(by_year[:, _DRY], days) / dry + 0.1))
    anomaly = by_year[:, _LOGS] - means[_LOGS] * days
    out.append((anomaly[1:] * anomaly[:-1]).sum() / ((anomaly**2).sum() + 1e-9))


@jit
def _rain_response(logs: Floats, rain: Floats, gauge: Gauge, out: list[float]) -> None:
    """The correlation of a day's rain with the change of log flow since two days before it."""
    roots, present, rain_present = np.sqrt(rain), gauge.present, gauge.rain_present
    for lag in _RAIN_LAGS:
        count = rains = rain_squares = squares = products = 1e-9
        for t in range(2, len(logs) - lag):
            all_three = present[t - 2] * present[t + lag] * rain_present[t]
            root, change = all_three * roots[t], all_three * (logs[t + lag] - logs[t - 2])
            count, rains, rain_squares = count + all_three, rains + root, rain_squares + root * root
            squares, products = squares + change * change, products + change * root
        out.append(products / math.sqrt(squares * (rain_squares - rains**2 / count) + 1e-9))


@jit
def of_record(flow: Floats, rain: Floats, gauge: Gauge) -> Floats:
    """`SIGNATURES`, the annual ones, and those of any `rain`. Gaps hold zeros here."""
    out = [0.0 for _ in range(0)]
    read = _as_read(flow, gauge)
    variance = _levels(flow, read, gauge, out)
    _memory(read[LOG], gauge.present, variance, out)
    change, pairs = _changes(read[LOG], gauge.present)
    _rises(change, pairs, out)
    _recessions(change, read[CLASS], out)
    by_day, by_year, spells = _by_day_and_year(flow, read, gauge)
    count = by_year[:, _DAYS].sum()
    out.append(math.log(365 * spells / count + 0.5))
    out.append(3 * _angle(by_year[:, _LONGEST_SPELL].sum(), count))
    _seasons(by_day, variance, out)
    _years(by_year, variance, out)
    append_annual(flow, gauge, out)
    if len(rain):
        _rain_response(read[LOG], rain, gauge, out)
    return np.array(out)


@jit
def of_draws(
    terms: Floats, rain: Floats, bulk: bool, gauge: Gauge, rng: np.random.Generator
) -> Floats:
    """The signatures of one synthetic record for each row of `terms` and `rain`."""
    flow, fallen = np.empty(len(gauge.days)), np.empty(len(gauge.rain_present))
    result = np.empty((len(terms), _COUNT + (len(_RAIN_LAGS) if len(fallen) else 0)))
    for row in range(len(terms)):
        basin = prepare(terms[row], rain[row], bulk)
        state = stationary_state(basin, UNCHANGED, gauge.days[0], rng, rng)
        run(basin, UNCHANGED, gauge.limit, gauge.days, state, rng, rng, flow, fallen)
        result[row] = of_record(flow, fallen, gauge)
    return result
