"""The storage that a demand needs."""

import numpy as np
import xarray as xr

from stochhydro._jit import jit
from stochhydro._types import Floats
from stochhydro.errors import StochhydroError, strict_options
from stochhydro.risk._flows import Flow, Level, as_flows


@strict_options
def sequent_peak(flow: Flow, demand: Level) -> float | xr.DataArray:
    """The smallest storage that meets `demand` in one pass, starting full.

    `demand` is a flow in the input's unit: one number, or twelve from January on. The result is in
    that unit times days, with each step's true length, and NaN for a series with a gap.
    """
    flows = as_flows(flow)
    draft, days = flows.level("demand", demand), flows.days
    if (draft < 0).any():
        raise StochhydroError(f"demand is {float(draft.min()):g}. Give a flow of at least 0.")
    return flows.reduce(
        lambda rows, drafts: _largest_drawdown(rows, drafts, days),
        draft,
        name="storage",
        units=f"{flows.units or 'flow'} x days",
    )


@jit
def _largest_drawdown(flow: Floats, demand: Floats, days: Floats) -> Floats:
    largest = np.zeros(len(flow))
    for row in range(len(flow)):
        drawdown = 0.0
        for t in range(len(days)):
            if np.isnan(flow[row, t]):
                largest[row] = np.nan
                break
            drawdown = max(0.0, drawdown + (demand[row, t] - flow[row, t]) * days[t])
            largest[row] = max(largest[row], drawdown)
    return largest
