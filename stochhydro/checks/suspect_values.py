"""Values that look like a slip or a filler, judged against the river's own extremes."""

import numpy as np
import pandas as pd

from stochhydro._types import Booleans, Floats
from stochhydro.checks.result import Check
from stochhydro.errors import counted
from stochhydro.records.calendar import PER_YEAR, Step, label
from stochhydro.records.series import step_of

# A break in the sorted flows is suspect if it is this factor wide, and the river's own tail gives
# it less than this chance. Real floods thin out faster than that tail, and real droughts do not.
_HIGH_BREAKS, _LOW_BREAKS = {5: 0.01, 20: 0.25}, {20: 0.001}
# It parts at most this share from the rest, and so many values beside it tell the usual spacing.
_MOST_APART, _TAIL = 0.05, (4, 15)
# Among so many highest days, one is suspect if its neighbours hold this much less than others'.
_FLOODS, _NO_RECESSION = 20, 100
_FEW_SPELLS, _UNLIKELY_DRY = 3, 0.001
# A river whose least flow is under this share of its median comes close enough to drying.
_NEARLY_DRY = 0.02
_MOST_NAMED = 5


def check(record: pd.Series) -> Check:
    """The number of suspect values in a record, with their dates."""
    flow, step, unit = record.to_numpy(), step_of(record), f" {record.attrs['units']}".rstrip()
    high = _beyond_a_break(flow, _HIGH_BREAKS)
    spikes = _without_recession(flow) & ~high if step == "day" else np.zeros(len(flow), bool)
    # Where a river dries, tiny flows are ordinary.
    low = (
        _beyond_a_break(1 / flow, _LOW_BREAKS) if np.nanmin(flow) > 0 else np.zeros(len(flow), bool)
    )
    zeros = _filler_zeros(flow, step)
    suspect = high | spikes | low | zeros
    if not suspect.any():
        return Check("suspect_values", 0, 0, True, "No value stands apart from the river's others.")
    others = flow[~suspect & (flow > 0)]
    findings = [
        f"The flow is {_span(flow[marked])}{unit} in {_dates(record, marked)}, {reason}."
        for marked, reason in (
            (high, f"and otherwise never above {others.max():.4g}"),
            (spikes, "with none of the recession that follows the river's other floods"),
            (low | zeros, f"and otherwise never below {others.min():.4g}"),
        )
        if marked.any()
    ]
    advice = (
        "One wrong value can decide a storage or a drought. Compare these with the gauge's own "
        "record; correct what is wrong, or leave it empty if it stands for missing data."
    )
    return Check("suspect_values", suspect.sum(), 0, False, " ".join([*findings, advice]))


def _beyond_a_break(values: Floats, breaks: dict[int, float]) -> Booleans:
    """The largest values, if a break parts them from the rest.

    In a Pareto tail the k-th spacing of the sorted logarithms, times k, is exponential with one
    mean for all k. So a flashy river's wide spacings excuse a wide one at the top.
    """
    positive = values[values > 0]
    levels, counts = np.unique(positive, return_counts=True)
    levels, above = levels[::-1], np.cumsum(counts[::-1])[:-1]
    spacings = -np.diff(np.log(levels))
    scaled, limit = spacings * np.arange(1, len(levels)), np.inf
    few = above <= max(2, _MOST_APART * len(positive))
    for k in np.flatnonzero(few & (spacings >= np.log(min(breaks)))):
        tail = scaled[k + 1 :][: np.clip(len(levels) // 4, *_TAIL)]
        chance = (1 + scaled[k] / tail.sum()) ** -len(tail) if len(tail) else 1
        if any(spacings[k] >= np.log(width) and chance < most for width, most in breaks.items()):
            limit = levels[k]
    return values >= limit


def _without_recession(flow: Floats) -> Booleans:
    """High days that stand alone: a real flood leaves water in the days around it."""
    days = np.flatnonzero((flow[:-1] > 0) & (flow[1:] >= 0))
    days, marked = days[np.argsort(flow[days])[-_FLOODS:]], np.zeros(len(flow), bool)
    if len(days) == _FLOODS:
        kept = np.fmax(flow[days + 1], flow[np.maximum(days - 1, 0)]) / flow[days]
        marked[days] = kept < np.quantile(kept, 0.1) / _NO_RECESSION
    return marked


def _filler_zeros(flow: Floats, step: Step) -> Booleans:
    """All zeros, if the river shows no sign of drying by itself."""
    zero, positive = flow == 0, flow[flow > 0]
    first, stop = _runs(zero)
    habitual = len(first) > max(_FEW_SPELLS, len(flow) / 100) or zero.sum() > len(positive) / 2
    if habitual or not len(first):
        return np.zeros(len(flow), bool)
    levels = np.unique(positive)[: max(2, min(len(positive) // 2, 100))]
    # A river dries through its low flows, and for a whole year only through its very lowest.
    whole_years = (stop - first).min() >= int(PER_YEAR[step])
    low = np.quantile(positive, 0.01 if whole_years else 0.2)
    padded = np.pad(flow, 1, constant_values=np.nan)
    beside = padded[first] if whole_years else np.fmin(padded[first], padded[stop + 1])
    abrupt = np.mean(beside <= low) <= 1 / 3
    # Were flows near zero as common as those just above the least, this is the chance of none.
    chance = np.min((1 - levels[0] / levels[1:]) ** np.arange(1, len(levels)), initial=1)
    stays_wet = chance < _UNLIKELY_DRY and levels[0] > _NEARLY_DRY * np.median(positive)
    return zero & bool(abrupt and (stays_wet or (whole_years and step != "year")))


def _runs(marked: Booleans) -> tuple[np.ndarray, np.ndarray]:
    """Each run's first position, and the one after its last."""
    edges = np.flatnonzero(np.diff(marked, prepend=False, append=False))
    return edges[::2], edges[1::2]


def _dates(record: pd.Series, marked: Booleans) -> str:
    dates, step = record.index.to_numpy(), step_of(record)
    first, stop = _runs(marked)
    named = [
        " to ".join(label(date, step) for date in np.unique(dates[[a, b - 1]]))
        for a, b in zip(first[:_MOST_NAMED], stop, strict=False)
    ]
    more = len(first) - len(named)
    return ", ".join(named) + (f" and {counted(more, 'later period')}" if more else "")


def _span(values: Floats) -> str:
    return " to ".join(dict.fromkeys(f"{x:.6g}" for x in (values.min(), values.max())))
