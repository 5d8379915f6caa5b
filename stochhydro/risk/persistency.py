"""Wemelsfelder's persistencies: long high or low periods, with short breaks bridged.

A step is high when it is above the threshold and low otherwise. Six steps of one kind in a row are
a core. A core takes in a neighbouring break of one or two steps if a run at least twice as long
lies beyond it, and spans that overlap merge. A gap ends a period, and nothing is bridged across it.
"""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from stochhydro._jit import jit
from stochhydro._types import Floats, Integers
from stochhydro.errors import one_of, strict_options
from stochhydro.risk._flows import Flow, as_flows
from stochhydro.risk._kernels import event_table, one_result
from stochhydro.risk._levels import Level, as_level
from stochhydro.risk.runs import unbroken

_CORE, _LONGEST_BREAK = 6, 2
_SPAN = np.dtype([(name, np.int64) for name in ("row", "sign", "start", "stop")])
_SIGNS = {"high": 1, "low": -1, "both": 0}


@strict_options
def persistencies(series: Flow, threshold: Level) -> pd.DataFrame:
    """A row per persistency, with its `kind` ("high" or "low"), `start` and `length` in steps.

    The paper uses storage with its mean as the threshold, and also flow with each calendar
    month's mean (twelve thresholds, or `anomalies(flow)` and 0). An ensemble's table also has a
    column for each of its other dimensions.

    Parameters
    ----------
    series : Series or DataArray
        Flows or storages along `time`, in any unit.
    threshold : float or array_like
        In the unit of the series: one level, or twelve from January on.

    Returns
    -------
    DataFrame
        In order of time.

    References
    ----------
    Wemelsfelder (1963).

    Examples
    --------
    >>> import pandas as pd
    >>> import stochhydro as sh
    >>> flow = pd.Series([1.0] * 8 + [9.0] * 16, pd.date_range("2001", periods=24, freq="MS"))
    >>> sh.risk.persistencies(flow, 5)["length"].tolist()
    [8, 16]
    """
    flows = as_flows(series)
    excess = (flows.array - as_level(flows, "threshold", threshold)).transpose(..., "time")
    found = _all_spans(excess.to_numpy().reshape(-1, excess.sizes["time"]))
    return event_table(
        found["row"],
        excess,
        kind=np.where(found["sign"] > 0, "high", "low"),
        start=excess["time"].to_numpy()[found["start"]],
        length=found["stop"] - found["start"],
    )


@strict_options
def persistency_summary(series: Flow, threshold: Level) -> pd.DataFrame:
    """The paper's Table 3, for each kind and for both; an ensemble's members are pooled.

    The columns are the `number` of periods, their `total`, `mean` and `longest` length, and their
    `share` of the steps that have a value.

    Parameters
    ----------
    series : Series or DataArray
        Flows or storages along `time`, in any unit.
    threshold : float or array_like
        In the unit of the series: one level, or twelve from January on.

    Returns
    -------
    DataFrame
        Lengths are in steps.

    References
    ----------
    Wemelsfelder (1963).

    Examples
    --------
    >>> import pandas as pd
    >>> import stochhydro as sh
    >>> flow = pd.Series([1.0] * 8 + [9.0] * 16, pd.date_range("2001", periods=24, freq="MS"))
    >>> int(sh.risk.persistency_summary(flow, 5).loc["high", "longest"])
    16
    """
    table, steps = persistencies(series, threshold), int(as_flows(series).array.count())
    lengths = {kind: table["length"][table["kind"] == kind] for kind in ("high", "low")}
    rows = {
        kind: {
            "number": len(length),
            "total": length.sum(),
            "mean": length.mean(),
            "longest": length.max() if len(length) else 0,
            "share": length.sum() / steps if steps else np.nan,
        }
        for kind, length in (lengths | {"both": table["length"]}).items()
    }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("kind")


@strict_options
def longest_persistency(
    series: Flow, threshold: Level, *, kind: str = "low"
) -> float | xr.DataArray:
    """The length of the longest "low" or "high" persistency (or of "both"); 0 if there is none.

    Only the steps inside the series count, and a series with a gap gives NaN.

    Parameters
    ----------
    series : Series or DataArray
        Flows or storages along `time`, in any unit.
    threshold : float or array_like
        In the unit of the series: one level, or twelve from January on.
    kind : str
        "low" or "high", or for persistencies "both".

    Returns
    -------
    float or DataArray
        In steps, for each series.

    References
    ----------
    Wemelsfelder (1963).

    Examples
    --------
    >>> import pandas as pd
    >>> import stochhydro as sh
    >>> flow = pd.Series([1.0] * 8 + [9.0] * 16, pd.date_range("2001", periods=24, freq="MS"))
    >>> sh.risk.longest_persistency(flow, 5)
    8.0
    """
    return _measure(series, threshold, kind, longest=True)


@strict_options
def persistency_share(
    series: Flow, threshold: Level, *, kind: str = "both"
) -> float | xr.DataArray:
    """The share of the time spent in persistencies of this kind; NaN for a series with a gap.

    Parameters
    ----------
    series : Series or DataArray
        Flows or storages along `time`, in any unit.
    threshold : float or array_like
        In the unit of the series: one level, or twelve from January on.
    kind : str
        "low" or "high", or for persistencies "both".

    Returns
    -------
    float or DataArray
        A share from 0 to 1, for each series.

    References
    ----------
    Wemelsfelder (1963).

    Examples
    --------
    >>> import pandas as pd
    >>> import stochhydro as sh
    >>> flow = pd.Series([1.0] * 8 + [9.0] * 16, pd.date_range("2001", periods=24, freq="MS"))
    >>> round(sh.risk.persistency_share(flow, 5, kind="low"), 3)
    0.333
    """
    return _measure(series, threshold, kind, longest=False)


def anomalies(flow: Flow) -> Flow:
    """Flow minus the mean of its calendar month; each member of an ensemble uses its own means.

    Parameters
    ----------
    flow : Series or DataArray
        A record, or an ensemble with `time`, in any unit of flow.

    Returns
    -------
    Series or DataArray
        In the unit of the flows.

    References
    ----------
    Wemelsfelder (1963).

    Examples
    --------
    >>> import pandas as pd
    >>> import stochhydro as sh
    >>> flow = pd.Series([1.0] * 8 + [9.0] * 16, pd.date_range("2001", periods=24, freq="MS"))
    >>> float(sh.risk.anomalies(flow).iloc[0])
    -4.0
    """
    flows = as_flows(flow)
    month = xr.DataArray(flows.months, dims="time", name="month")
    result = flows.array - flows.array.groupby(month).mean().sel(month=month).drop_vars("month")
    return flows.labelled(result) if flows.from_series else result.assign_attrs(flows.array.attrs)


def _measure(series: Flow, threshold: Level, kind: str, *, longest: bool) -> float | xr.DataArray:
    flows, sign = as_flows(series), _SIGNS[one_of("kind", kind, _SIGNS)]
    level = as_level(flows, "threshold", threshold)
    found = one_result(flows, lambda rows, levels: _lengths(rows, levels, sign, longest), level)
    if longest:
        return flows.figure(
            unbroken(found.rename("longest_persistency")), f"{flows.step or 'step'}s"
        )
    return flows.figure(unbroken(found.rename("persistency_share")), "1")


@jit
def _spans(excess: Floats) -> Any:
    """A `_SPAN` for each persistency in one series of values minus thresholds."""
    sign, edge, runs = np.empty(len(excess), np.int64), np.empty(len(excess) + 1, np.int64), 0
    before = np.int64(2)
    for t in range(len(excess)):  # with no branch, as the processor could not guess it
        mark = np.int64(excess[t] > 0) - np.int64(excess[t] <= 0)
        sign[np.uint64(runs)], edge[np.uint64(runs)] = mark, t
        runs, before = runs + (mark != before), mark
    edge[runs] = len(excess)
    length = edge[1 : runs + 1] - edge[:runs]

    spans: Any = np.empty(len(excess) // _CORE + 1, _SPAN)
    count = 0
    for core in range(runs):
        if sign[core] == 0 or length[core] < _CORE:
            continue
        start = edge[_grow(sign, length, core, np.int64(-1))]
        end = edge[_grow(sign, length, core, np.int64(1)) + 1]
        while count and start < spans[count - 1].stop:
            count -= 1
            start, end = min(start, spans[count].start), max(end, spans[count].stop)
        spans[count].sign, spans[count].start, spans[count].stop = sign[core], start, end
        count += 1
    return spans[:count]


@jit
def _grow(sign: Integers, length: Integers, run: int, way: Any) -> int:
    """The farthest run in one direction that the core `run` reaches over short breaks."""
    while 0 <= run + 2 * way < len(length):
        pause, beyond = run + way, run + 2 * way
        if sign[pause] == 0 or sign[beyond] == 0:
            break
        if length[pause] > _LONGEST_BREAK or length[beyond] < 2 * length[pause]:
            break
        run = beyond
    return run


@jit
def _all_spans(excess: Floats) -> Any:
    found, count = np.empty(excess.size // _CORE + 1, _SPAN), 0
    for row in range(len(excess)):
        for span in _spans(excess[row]):
            span.row = row
            found[count] = span
            count += 1
    return found[:count]


@jit
def _lengths(values: Floats, threshold: Floats, sign: int, longest: bool) -> Floats:
    result, excess = np.zeros(len(values)), np.empty(values.shape[1])
    for row in range(len(values)):
        for t in range(len(excess)):
            excess[t] = values[row, t] - threshold[row, t]
        for span in _spans(excess):
            if sign == 0 or span.sign == sign:
                length = span.stop - span.start
                result[row] = max(result[row], length) if longest else result[row] + length
        if np.isnan(excess.sum()):
            result[row] = np.nan
    return result if longest else result / len(excess)
