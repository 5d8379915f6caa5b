"""Finding the dry-weather recessions in a daily record."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from stochhydro._jit import jit
from stochhydro._types import Floats, Integers
from stochhydro.errors import StochhydroError, counted, real_number, strict_options, whole_number
from stochhydro.records.series import as_record, name_of

# A rise ends a recession once it exceeds this many standard deviations of the noise, within limits.
_NOISE_MULTIPLE, _LEAST_TOLERANCE, _MOST_TOLERANCE = 5, 0.05, 0.5
# So does a drop of this many days' mean fall beyond the tolerance: a gate, ice or a new rating.
_SUDDEN = 3
# A flow of fewer rounding steps than this says too little about its rate of fall.
_LEAST_STEPS = 5
# What `_noise` finds, before this division, in white noise of variance 1; by simulation.
_LEAST_ZIGZAG = 1.06


@dataclass(frozen=True, eq=False, repr=False)
class Recessions:
    """The recessions of a record.

    `events` has a row for each, and `days` a row for each of their days. `tolerance` is the rise
    that ended one, as a share of the flow, and `note` says what was kept and what was not.
    """

    events: pd.DataFrame
    days: pd.DataFrame
    tolerance: float
    note: str

    def __len__(self) -> int:
        return len(self.events)

    def __repr__(self) -> str:
        return f"<Recessions: {self.note}>"


@strict_options
def find_recessions(
    flow: pd.Series,
    *,
    precipitation: pd.Series | None = None,
    min_days: int = 7,
    skip_days: int = 2,
    tolerance: float | None = None,
    wet_day: float = 1.0,
) -> Recessions:
    """The stretches in which a daily flow falls. Each stops at a gap, a zero, a rise or a jump.

    Parameters
    ----------
    precipitation : Series
        Daily. A day with more than `wet_day`, or with no value, ends a recession.
    min_days, skip_days : int
        The shortest recession to keep, after leaving out its first days, which hold storm runoff.
    tolerance : float
        The rise above the lowest flow so far that is still noise, as a share of that flow and
        on top of one rounding step. By default five times the record's noise, from 0.05 to 0.5.
    """
    least, skip = whole_number("min_days", min_days, 4), whole_number("skip_days", skip_days, 0)
    record = _daily(as_record(flow), "flow")
    values = record.to_numpy()
    steps = rounding_steps(values)
    coarse = (values > 0) & (values < (_LEAST_STEPS - 0.5) * steps)
    usable = np.where((values > 0) & ~coarse, values, np.nan)
    noise = _noise(usable, steps)
    if tolerance is None:
        tolerance = float(np.clip(_NOISE_MULTIPLE * noise, _LEAST_TOLERANCE, _MOST_TOLERANCE))
    tolerance = float(real_number("tolerance", tolerance, 0, 1))
    left_out = {"missing": np.isnan(values), "dry": values == 0, "too coarsely rounded": coarse}
    if precipitation is not None:
        rain = _rain(precipitation, record)
        left_out["rainy"] = rain > real_number("wet_day", wet_day, 0)
        left_out["with no rain record"] = np.isnan(rain)
        usable[left_out["rainy"] | np.isnan(rain)] = np.nan

    stretches = _stretches(usable, steps, tolerance, min(3 * noise, tolerance), skip)
    long = stretches[stretches[:, 1] - stretches[:, 0] >= least]
    kept = [(a, b) for a, b in long if _falls(usable[a:b], steps[a:b], noise)]
    first, stop = np.array(kept, dtype=int).reshape(-1, 2).T
    event = np.repeat(np.arange(len(kept)), stop - first)
    day = np.arange(len(event)) - np.append(0, np.cumsum(stop - first))[event]
    rows = first[event] + day
    days = {"event": event, "day": day, "flow": values[rows], "rounding": steps[rows]}
    events = {
        "start": record.index[first],
        "end": record.index[stop - 1],
        "days": stop - first,
        "start_flow": values[first],
        "end_flow": values[stop - 1],
    }
    counts = [f"{marked.sum():,} {why}" for why, marked in left_out.items() if marked.any()]
    note = (
        f"Kept {counted(len(kept), 'recession')} with {len(rows):,} of the record's "
        f"{len(values):,} days. A rise of over {tolerance:.0%} ends one. Left out: each one's "
        f"first {skip} days, {len(stretches) - len(long):,} stretches with under {least} days "
        f"after those, and {len(long) - len(kept):,} with no clear fall."
    ) + (f" Days that could not be used: {', '.join(counts)}." if counts else "")
    return Recessions(
        pd.DataFrame(events).rename_axis("event"),
        pd.DataFrame(days, record.index[rows]),
        tolerance,
        note,
    )


def rounding_steps(values: Floats) -> Floats:
    """The step to which each value was rounded, or 0 where the record shows no rounding.

    Rounding shows as a value that stands on two days running. Its step is then the distance to the
    nearest other value in the record, which also works after a change of unit.
    """
    levels = np.unique(values[values >= 0])
    if len(levels) < 2:
        return np.zeros(len(values))
    gaps = np.diff(levels, prepend=-np.inf, append=np.inf)
    repeated = np.isin(levels, values[1:][values[1:] == values[:-1]])
    steps = np.where(repeated, np.minimum(gaps[:-1], gaps[1:]), 0)
    return np.append(steps, 0)[np.searchsorted(levels, values)]  # NaN sorts last


def _noise(flow: Floats, steps: Floats) -> float:
    """The standard deviation of day-to-day noise in log flow, beyond that of rounding.

    Noise bends every week's curve both ways. Storms do so only in some weeks, and even a steep
    recession bends one way, so it is read from the weeks with the least zigzag.
    """
    bends = pd.Series(np.diff(np.log(flow), 2)).rolling(6)
    rounding = pd.Series((steps / flow)[1:-1]).rolling(6).max()
    zigzag = np.minimum(bends.max(), -bends.min()) - rounding
    least = zigzag[bends.max() > bends.min()].quantile(0.05)  # a constant stretch tells nothing
    return float(np.fmax(least, 0) / _LEAST_ZIGZAG)


@jit
def _stretches(flow: Floats, steps: Floats, tolerance: float, noise: float, skip: int) -> Integers:
    """Each run with no rise or sudden drop: its first day after `skip`, and the day after it."""
    found, count, peak = np.empty((len(flow), 2), np.int64), 0, 0
    while peak < len(flow):
        lowest, last, day = flow[peak], peak, peak + 1
        while day < len(flow) and flow[day] <= lowest * (1 + tolerance) + 1.01 * steps[day]:
            if day - peak <= 2 and flow[day] > flow[peak]:  # still on the way up
                peak, lowest = day, flow[day]
            elif day - peak > 3:
                pace = (lowest / flow[peak]) ** (_SUDDEN / (day - 1 - peak))
                if (flow[day] + steps[day]) * (1 + tolerance) < lowest * pace:
                    break
            lowest = min(lowest, flow[day])
            # Days above the noise at the end are the foot of the next rise.
            if flow[day] <= lowest * (1 + noise):
                last = day
            day += 1
        if last > peak:
            found[count, 0], found[count, 1] = peak + skip, last + 1
            count += 1
        peak = day
    return found[:count]


def _falls(flow: Floats, steps: Floats, noise: float) -> bool:
    """Whether the later half lies below the earlier by more than noise and rounding explain."""
    half, logs = len(flow) // 2, np.log(flow)
    fall = logs[:half].mean() - logs[-half:].mean()
    return bool(fall > 2 * noise * np.sqrt(2 / half) and np.ptp(flow) > 1.5 * steps.max())


def _daily(record: pd.Series, what: str) -> pd.Series:
    if record.attrs["step"] != "day":
        raise StochhydroError(
            f"{name_of(record)}: the {what} has one value a {record.attrs['step']}, but recessions "
            f"last days. Give daily {what}."
        )
    return record


def _rain(precipitation: pd.Series, record: pd.Series) -> Floats:
    rain = _daily(as_record(precipitation, "precipitation"), "precipitation")
    matched: Floats = rain.reindex(record.index).to_numpy()
    if np.isnan(matched).all():
        ends = [f"{x.index[0].date()} to {x.index[-1].date()}" for x in (rain, record)]
        raise StochhydroError(
            f"precipitation runs from {ends[0]}, and the flow from {ends[1]}. Give rain for the "
            "same days, or none."
        )
    return matched
