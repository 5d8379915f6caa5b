"""How a gauge sees flow: its detection limit, its rounding and its gaps, read off the record."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from stochhydro._types import Booleans, Floats, Integers

# A flow finds its row in `Gauge.table` by the leading bits of flow + offset: 512 rows an octave.
DROPPED_BITS = 43
LOG, ROOT, CLASS = range(3)
# The levels of the duration curve, as shares of the flowing days that lie below them.
LEVELS = (0.03, 0.1, 0.25, 0.5, 0.75, 0.9, 0.98)
# Where a stream is dry on fewer days than this share, its lowest flows stand in for dry days.
LOW_SHARE = 0.1
_ROUNDED_IF_SEEN, _WHOLE = 3, 0.8
_LARGEST_FLOW = 2.0**16


class Gauge(NamedTuple):
    """What the signatures need to treat a synthetic record like the real one, in mean flows."""

    table: Floats  # by row: the rounded flow's log and root, and the number of levels below it
    offset: float  # added to flow before the log
    first_row: int
    limit: float  # flows up to this read as zero
    low: float  # flows up to this count as dry
    days: Integers  # each day of the year, from 0
    edges: Integers  # where each calendar year begins, and where the last ends
    whole: Booleans  # whether a year has nearly as many values as the fullest
    present: Floats  # 1 or 0
    rain_present: Floats  # empty without rain


def detection_limit(flow: Floats) -> float:
    """The largest flow that reads as zero: half a step of rounding below the least reading."""
    readings = np.unique(flow[flow > 0])
    if not (flow == 0).any():
        return 0.0
    step = readings[1] - readings[0] if len(readings) > 1 else readings[0]
    return float(readings[0] - min(step, readings[0]) / 2)


def low_flow_level(flow: Floats) -> float:
    """Zero, or on a stream that is seldom dry a level just above its Q90."""
    values = flow[~np.isnan(flow)]
    return _just_above(values, LOW_SHARE) if (values == 0).mean() < LOW_SHARE else 0.0


def day_of_year(dates: np.ndarray) -> Integers:
    """From 0, for any century."""
    return (dates.astype("datetime64[D]") - dates.astype("datetime64[Y]")).astype(np.int64)


def gauge_of(flow: Floats, dates: pd.Index, rain: Floats | None) -> Gauge:
    """The gauge that took this record."""
    values, limit = flow[~np.isnan(flow)], detection_limit(flow)
    offset = max(0.01, 2 * limit, float(np.quantile(values, LOW_SHARE)) / 4)
    first, last = np.array([offset, _LARGEST_FLOW]).view(np.int64) >> DROPPED_BITS
    middles = (np.arange(first, last + 1) << DROPPED_BITS) + (1 << (DROPPED_BITS - 1))
    read = _rounded(np.maximum(middles.view(float) - offset, 0), values)
    read[0] = 0
    levels = [_just_above(values[values > 0], share) for share in LEVELS]
    table = np.column_stack([np.log(read + offset), np.sqrt(read), np.searchsorted(levels, read)])
    table[:, LOG] -= np.log(values + offset).mean()
    days, present = day_of_year(dates.to_numpy()), np.isfinite(flow).astype(float)
    edges = np.union1d([0, len(days)], np.flatnonzero(days == 0))
    counts = np.add.reduceat(present, edges[:-1])
    return Gauge(
        table,
        offset,
        int(first),
        limit,
        low_flow_level(flow),
        days,
        edges,
        counts >= _WHOLE * counts.max(),
        present,
        np.empty(0) if rain is None else np.isfinite(rain).astype(float),
    )


def _just_above(values: Floats, share: float) -> float:
    """Midway between this quantile and the next reading, where rounding moves nothing across."""
    reading = np.quantile(values, share, method="lower")
    higher = values[values > reading]
    return float((reading + higher.min()) / 2 if len(higher) else reading)


def _rounded(flows: Floats, record: Floats) -> Floats:
    """Each flow as the nearer reading, where both readings beside it recur in the record."""
    readings, counts = np.unique(record, return_counts=True)
    above = np.clip(np.searchsorted(readings, flows), 1, len(readings) - 1)
    lower, upper = readings[above - 1], readings[above]
    recurs = np.minimum(counts[above - 1], counts[above]) >= _ROUNDED_IF_SEEN
    nearer = np.where(flows - lower < upper - flows, lower, upper)
    return np.where(recurs & (lower <= flows) & (flows <= upper), nearer, flows)
