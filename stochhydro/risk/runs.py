"""Unbroken runs of dry or wet steps."""

import numpy as np
import xarray as xr

from stochhydro._jit import jit
from stochhydro._types import Booleans, Floats
from stochhydro.errors import one_of, strict_options, warn
from stochhydro.risk._flows import Flow, as_flows
from stochhydro.risk._kernels import one_result, some, watched
from stochhydro.risk._levels import Level, as_level


@strict_options
def longest_run(flow: Flow, threshold: Level, *, kind: str = "low") -> float | xr.DataArray:
    """The most steps in a row at or below the threshold ("low") or above it ("high").

    Unlike a persistency, a run bridges nothing. A series with a gap gives NaN, and a warning.

    Parameters
    ----------
    flow : Series or DataArray
        A record, or an ensemble with `time`, in any unit of flow.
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
    The theory of runs of Yevjevich (1967).

    Examples
    --------
    >>> import pandas as pd
    >>> import stochhydro as sh
    >>> flow = pd.Series([5.0, 1, 2, 6, 1, 9], pd.date_range("2001", periods=6))
    >>> sh.risk.longest_run(flow, 4)
    2.0
    """
    flows, high = as_flows(flow), one_of("kind", kind, ("low", "high")) == "high"

    def lengths(rows: Floats, levels: Floats) -> Floats:
        marked = rows > levels if high else rows <= levels
        return np.where(np.isnan(rows).any(axis=1), np.nan, longest_marked(marked))

    level, units = as_level(flows, "threshold", threshold), f"{flows.step or 'step'}s"
    return flows.figure(unbroken(one_result(flows, lengths, level).rename("longest_run")), units)


def unbroken(found: xr.DataArray) -> xr.DataArray:
    """A figure that is NaN for a series with a gap, with a warning that says so."""

    def check(part: xr.DataArray) -> None:
        if part.isnull().any():
            warn(
                f"A gap in {some(part.isnull())} could hide or join runs, so {found.name} is NaN. "
                "Give a stretch with no gap; droughts() lists the runs between gaps."
            )

    return watched(found, check)


@jit
def longest_marked(marked: Booleans) -> Floats:
    """The longest run of True in each row."""
    longest = np.zeros(len(marked))
    for row in range(len(marked)):
        run = 0
        for mark in marked[row]:
            run = run + 1 if mark else 0
            longest[row] = max(longest[row], run)
    return longest
