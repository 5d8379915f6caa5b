"""The base flow index, by the smoothed minima of the UK Institute of Hydrology."""

import numpy as np
import xarray as xr

from stochhydro._jit import jit
from stochhydro._types import Floats
from stochhydro.errors import strict_options, warn
from stochhydro.risk._flows import Flow, as_flows
from stochhydro.risk._kernels import one_result, some, watched

_TURNING_FACTOR = 0.9


@strict_options
def base_flow_index(flow: Flow, *, block_days: int = 5) -> float | xr.DataArray:
    """The share of the water that is base flow, between the first and last turning point.

    The minimum of a block is a turning point if 0.9 of it is no more than those of both
    neighbours. Base flow joins these points with straight lines, and never exceeds the flow. Each
    stretch between gaps is separated alone. Only results for one `block_days` can be compared.

    Parameters
    ----------
    flow : Series or DataArray
        Daily flows, in any unit.
    block_days : int
        The length of a block, in days.

    Returns
    -------
    float or DataArray
        A share from 0 to 1, for each series.

    References
    ----------
    The smoothed minima of Gustard, Bullock and Dixon (1992).

    Examples
    --------
    >>> import pandas as pd
    >>> import stochhydro as sh
    >>> flow = pd.Series([2.0] * 60, pd.date_range("2001", periods=60))
    >>> sh.risk.base_flow_index(flow)
    1.0
    """
    flows = as_flows(flow)
    block = flows.window("block_days", block_days)
    days = np.ones(flows.array.sizes["time"]) if flows.step is None else flows.plain_days

    def check(part: xr.DataArray) -> None:
        if part.isnull().any():
            warn(
                f"The base flow index is NaN for {some(part.isnull())}: no water flows between two "
                "turning points. Give a longer stretch with no gap, or a smaller block_days."
            )

    index = one_result(flows, lambda rows: _indices(rows, days, block)).rename("base_flow_index")
    return flows.figure(watched(index, check), "1")


@jit
def _indices(flow: Floats, days: Floats, block: int) -> Floats:
    indices = np.full(len(flow), np.nan)
    for row in range(len(flow)):
        base, total, start = 0.0, 0.0, 0
        for t in range(len(days) + 1):
            if t == len(days) or np.isnan(flow[row, t]):
                more_base, more = _volumes(flow[row, start:t], days[start:t], block)
                base, total, start = base + more_base, total + more, t + 1
        if total > 0:
            indices[row] = base / total
    return indices


@jit
def _volumes(flow: Floats, days: Floats, block: int) -> tuple[float, float]:
    """The base flow and all the flow of an unbroken stretch, between its outer turning points."""
    lowest = np.empty(len(flow) // block, np.int64)
    for n in range(len(lowest)):
        lowest[n] = n * block + np.argmin(flow[n * block : (n + 1) * block])
    base, total, first, last = 0.0, 0.0, -1, -1
    for n in range(1, len(lowest) - 1):
        point = lowest[n]
        if _TURNING_FACTOR * flow[point] > min(flow[lowest[n - 1]], flow[lowest[n + 1]]):
            continue
        if first < 0:
            first = last = point
        for t in range(last, point):
            line = flow[last] + (flow[point] - flow[last]) * (t - last) / (point - last)
            base, total = base + min(line, flow[t]) * days[t], total + flow[t] * days[t]
        last = point
    closing = flow[last] * days[last] if last > first else 0.0
    return base + closing, total + closing
