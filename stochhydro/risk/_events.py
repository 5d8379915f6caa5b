"""What counts as a drought, and the loops that find them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from stochhydro._jit import jit
from stochhydro._types import Booleans, Floats, Integers
from stochhydro.errors import StochhydroError, warn, whole_number
from stochhydro.risk._flows import Flows, year_days
from stochhydro.risk._kernels import apply_kernel, broadcast, row_blocks, watched
from stochhydro.risk.thresholds import Threshold, threshold_level

_FIELDS = {"first": int, "last": int, "deficit": float, "lowest": float, "total": float}
_EVENT = np.dtype([*_FIELDS.items(), ("cut_before", bool), ("cut_after", bool)])


@dataclass(frozen=True)
class Events:
    """Droughts in order of series and time, with the series' number in `broadcast`."""

    rows: Integers
    values: NDArray[np.void]  # of _EVENT
    peaks: Floats  # the largest deficit within each of the windows that were asked for
    years: xr.DataArray  # observed, for each series

    @property
    def durations(self) -> Floats:
        return np.asarray(self.values["last"] - self.values["first"] + 1, dtype=float)

    @property
    def censored(self) -> Booleans:
        return np.logical_or(self.values["cut_before"], self.values["cut_after"])


@dataclass(frozen=True)
class Rule:
    """Flows, and the checked options that say what a drought is in them."""

    flows: Flows
    start: xr.DataArray
    end: xr.DataArray
    pooling: int
    least: int

    def events(self, windows: Sequence[int] = ()) -> Events:
        """Every drought, with a warning if no step or every step is in one."""
        days, shares = self.flows.days, _year_shares(self.flows)
        lengths, parts = np.array(windows, dtype=np.int64), []
        for first_row, (flow, start, end) in row_blocks(self.flows, self.start, self.end):
            counts, values = _all_events(flow, start, end, days, self.pooling, self.least)
            rows = np.repeat(np.arange(len(flow)), counts)
            peaks = _peaks(flow, start, days, rows, values, lengths)
            parts.append((rows + first_row, values, peaks, *_coverage(flow, start, shares)))
        joined = parts[0] if len(parts) == 1 else map(np.concatenate, zip(*parts, strict=True))
        rows, values, peaks, *coverage = joined
        frame = broadcast(self.flows, self.start, self.end).isel(time=0, drop=True)
        dry, seen = (frame.copy(data=x.reshape(frame.shape)).drop_attrs() for x in coverage)
        _check_coverage(xr.Dataset({"dry": dry, "years": seen}))
        return Events(rows, values, peaks, seen)

    def summary(self, duration: xr.DataArray, deficit: xr.DataArray) -> xr.Dataset:
        """By series: the longest `duration`, the largest `deficit`, the observed `years`, and the
        `count` of droughts that reach both limits, of which `cut` are censored."""
        days, shares = self.flows.days, _year_shares(self.flows)
        pooling, least = self.pooling, self.least

        def kernel(flow: Floats, start: Floats, end: Floats, *limits: Floats) -> list[Floats]:
            duration, deficit = limits
            found = _summaries(flow, start, end, days, pooling, least, duration, deficit)
            return [*found, *_coverage(flow, start, shares)]

        names = dict.fromkeys(("duration", "deficit", "count", "cut", "dry", "years"))
        found = apply_kernel(self.flows, kernel, self.start, self.end, duration, deficit, **names)
        return watched(found, _check_coverage)


def drought_rule(
    flows: Flows,
    threshold: Threshold,
    end_threshold: Threshold | None,
    pooling: int,
    min_duration: int,
    source: Flows | None = None,
) -> Rule:
    """Check the options. A threshold such as "Q80" is read from `source`, if that is given."""
    start = end = threshold_level(flows, "threshold", threshold, source)
    if end_threshold is not None:
        end = threshold_level(flows, "end_threshold", end_threshold, source)

        def check(part: xr.DataArray) -> None:
            if (part < 0).any():
                raise StochhydroError(
                    "end_threshold is below threshold, so a drought could end as it starts. Give "
                    "an end_threshold that is at least as high."
                )

        # Adding it makes Dask run the check.
        end = end + 0 * watched(end - start, check)
    pooling = whole_number("pooling", pooling, 0)
    return Rule(flows, start, end, pooling, whole_number("min_duration", min_duration))


def _year_shares(flows: Flows) -> Floats:
    """Each step's share of its own year, so that whole years add up to whole numbers."""
    if flows.step != "day":
        return np.full(flows.array.sizes["time"], 1.0 if flows.step == "year" else 1 / 12)
    return 1 / year_days(flows.dates)


def _check_coverage(found: xr.Dataset) -> None:
    total = found[["dry", "years"]].sum({"member"} & set(found.dims))
    seen = total["years"] > 0
    for marked, problem in (
        (~seen, "Every value is missing{}, so no drought can be found. Give a series with flows."),
        (
            seen & (total["dry"] == 0),
            "No step is below the threshold{}, so there is no drought. Raise threshold; on a "
            "stream that dries up, a low quantile such as Q90 is 0.",
        ),
        (
            seen & (total["dry"] == total["years"]),
            "Every step is below the threshold{}, so it is all one drought. Lower threshold, and "
            "check that it is a flow in the series' unit.",
        ),
    ):
        if marked.any():
            first = marked.to_series().idxmax() if marked.ndim else None
            place = f" at {', '.join(map(str, marked.dims))} {first}" if marked.ndim else ""
            warn(problem.format(place))


@jit
def _coverage(flow: Floats, start: Floats, shares: Floats) -> tuple[Floats, Floats]:
    """Each row's years below the threshold, and years with a value."""
    dry_years, seen_years = np.empty(len(flow)), np.empty(len(flow))
    for row in range(len(flow)):
        dry = seen = 0.0
        for t in range(len(shares)):
            dry += shares[t] if flow[row, t] < start[row, t] else 0.0
            seen += 0.0 if np.isnan(flow[row, t]) else shares[t]
        dry_years[row], seen_years[row] = round(dry, 6), round(seen, 6)
    return dry_years, seen_years


@jit
def _scan(
    flow: Floats, start: Floats, end: Floats, days: Floats, pooling: int, least: int, out: Any
) -> int:
    """Write one series' droughts into `out`, and return their number.

    What came before the series or a gap is unknown, so each stretch begins as if in a drought.
    An event that would join that one is cut.
    """
    count, first, last = 0, -1, -1
    dry, pause, cut, deficit, lowest = True, 0, True, 0.0, np.inf
    running = total = 0.0
    for t in range(len(flow) + 1):
        gap = t == len(flow) or np.isnan(flow[t])
        if not gap:
            dry = flow[t] < (end[t] if dry else start[t])
            pause = 0 if dry else pause + 1
            if first < 0 and flow[t] < start[t]:
                first, deficit, lowest, running = t, 0.0, np.inf, 0.0
            if first >= 0:
                deficit += max(start[t] - flow[t], 0.0) * days[t]
                running += flow[t]
                if dry:
                    last, lowest, total = t, min(lowest, flow[t]), running
        if gap or pause > pooling:
            if first >= 0 and last - first + 1 >= least:
                event = out[count]
                event.first, event.last, event.deficit, event.lowest = first, last, deficit, lowest
                event.total, event.cut_before, event.cut_after = total, cut, gap
                count += 1
            first, cut = -1, gap
            if gap:
                dry, pause = True, 0
    return count


@jit
def _all_events(
    flow: Floats, start: Floats, end: Floats, days: Floats, pooling: int, least: int
) -> tuple[Integers, Any]:
    counts, done, most = np.empty(len(flow), np.int64), 0, len(days) // 2 + 1
    found = np.empty(most, _EVENT)
    for row in range(len(flow)):
        if done + most > len(found):
            earlier, found = found, np.empty(done * len(flow) // row * 9 // 8 + most, _EVENT)
            for n in range(done):
                found[n] = earlier[n]
        counts[row] = _scan(flow[row], start[row], end[row], days, pooling, least, found[done:])
        done += counts[row]
    return counts, found[:done]


@jit
def _summaries(
    flow: Floats,
    start: Floats,
    end: Floats,
    days: Floats,
    pooling: int,
    least: int,
    duration: Floats,
    deficit: Floats,
) -> tuple[Floats, Floats, Floats, Floats]:
    scratch: Any = np.empty(len(days) // 2 + 1, _EVENT)
    longest, largest, count, cut = np.zeros((4, len(flow)))
    for row in range(len(flow)):
        found = _scan(flow[row], start[row], end[row], days, pooling, least, scratch)
        for event in scratch[:found]:
            length = event.last - event.first + 1
            longest[row], largest[row] = max(longest[row], length), max(largest[row], event.deficit)
            if length >= duration[row, 0] and event.deficit >= deficit[row, 0]:
                count[row] += 1
                cut[row] += 1 if event.cut_before or event.cut_after else 0
    return longest, largest, count, cut


@jit
def _peaks(
    flow: Floats, start: Floats, days: Floats, rows: Integers, events: Any, windows: Integers
) -> Floats:
    peaks, total = np.zeros((len(events), len(windows))), np.zeros(len(days) + 1)
    for n in range(len(events) if len(windows) else 0):
        row, first = rows[n], events[n].first
        for k in range(events[n].last - first + 1):
            t = first + k
            total[k + 1] = total[k] + max(start[row, t] - flow[row, t], 0.0) * days[t]
            for w in range(len(windows)):
                peaks[n, w] = max(peaks[n, w], total[k + 1] - total[max(k + 1 - windows[w], 0)])
    return peaks
