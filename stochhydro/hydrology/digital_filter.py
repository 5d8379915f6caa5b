"""Lyne and Hollick's base flow filter, in the standard form of Ladson and others (2013)."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from stochhydro._jit import jit
from stochhydro._types import Floats
from stochhydro.errors import StochhydroError, counted, strict_options, warn, whole_number
from stochhydro.hydrology._values import bounded, flow_series


@strict_options
def lyne_hollick(flow: Any, alpha: float = 0.925, passes: int = 3, *, reflect: int = 30) -> Any:
    """Base flow by Lyne and Hollick's digital filter, in the form that `flow` has.

    Parameters
    ----------
    flow : Series, DataArray or array
        Along `time`, or an array's last axis. Each stretch between gaps is filtered alone; one of
        `reflect` steps or fewer is NaN, with a warning.
    alpha : float
        The share of the quick flow that is left after a step. The default is for daily flow.
    passes : int
        Forwards, backwards, forwards and so on, each over the base flow of the pass before.
    reflect : int
        The steps that are mirrored at each end to warm the filter up.

    Returns
    -------
    Series, DataArray or array
        In the unit of the flow.

    References
    ----------
    Lyne and Hollick (1979), as standardized by Ladson and others (2013).

    Examples
    --------
    >>> import stochhydro as sh
    >>> flow = sh.read("example:flat_brook_daily")["2015":]
    >>> bool((sh.hydrology.lyne_hollick(flow) <= flow).all())
    True
    """
    settings = (
        float(bounded("alpha", alpha, 0, 1, closed="low")),
        whole_number("passes", passes),
        whole_number("reflect", reflect, 0),
    )
    if isinstance(flow, pd.Series):
        series = flow_series(flow)
        base = pd.Series(_base_flow(series, *settings), series.index, name="base_flow")
        base.attrs = {"units": series.attrs.get("units", "")}
        return base
    if isinstance(flow, pd.DataFrame) or "time" not in getattr(flow, "dims", ["time"]):
        raise StochhydroError('flow has no dimension "time". Give one column, or rename it so.')
    if not isinstance(flow, xr.DataArray):
        return _base_flow(flow, *settings)
    made = xr.apply_ufunc(
        lambda values: _base_flow(values, *settings),
        flow,
        input_core_dims=[["time"]],
        output_core_dims=[["time"]],
        keep_attrs=True,
        dask="parallelized",
        output_dtypes=[float],
    )
    return made.transpose(*flow.dims).rename("base_flow")


def _base_flow(flow: Any, alpha: float, passes: int, reflect: int) -> Floats:
    values = bounded("flow", flow, 0, closed="low", gaps=flow)
    if not values.ndim or values.shape[-1] <= reflect:
        raise StochhydroError(
            f"flow needs more than the {reflect} steps that are mirrored at its ends. Give a "
            "longer series, or a smaller reflect=."
        )
    rows = np.ascontiguousarray(values.reshape(-1, values.shape[-1]))
    base = _filter(rows, alpha, passes, reflect).reshape(values.shape)
    if left_out := int(np.isnan(base).sum() - np.isnan(values).sum()):
        warn(
            f"The base flow is NaN for {counted(left_out, 'value')} in stretches of at most "
            f"{reflect} steps between gaps, which are too short to warm the filter up."
        )
    return base


@jit
def _filter(flow: Floats, alpha: float, passes: int, reflect: int) -> Floats:
    base, steps = np.full(flow.shape, np.nan), flow.shape[1]
    for row in range(len(flow)):
        start = 0
        for t in range(steps + 1):
            if t == steps or np.isnan(flow[row, t]):
                if t - start > reflect:
                    _stretch(flow[row, start:t], alpha, passes, reflect, base[row, start:t])
                start = t + 1
    return base


@jit
def _stretch(flow: Floats, alpha: float, passes: int, reflect: int, out: Floats) -> None:
    last, size = len(flow) - 1, len(flow) + 2 * reflect
    base = np.empty(size)
    for t in range(size):
        base[t] = flow[last - abs(last - abs(t - reflect))]
    for number in range(passes):
        # The quick flow's recursion, written for the flow less the quick flow, which starts at 0.
        slow = before = 0.0
        for step in range(size):
            t = size - 1 - step if number % 2 else step
            if step:
                slow = alpha * slow + (1 - alpha) * (base[t] + before) / 2
            before, base[t] = base[t], min(slow, base[t])
    for t in range(len(flow)):
        out[t] = base[reflect + t]
