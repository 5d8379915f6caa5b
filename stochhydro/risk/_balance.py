"""What every measure of a reservoir shares: its years, and warnings about gaps and the demand."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from stochhydro._types import Floats, Integers
from stochhydro.errors import warn
from stochhydro.risk._flows import Flows
from stochhydro.risk._kernels import Axis, apply_kernel, some, watched


def balanced(
    flows: Flows,
    kernel: Callable[..., Sequence[Any]],
    demand: xr.DataArray,
    *levels: xr.DataArray,
    along: Mapping[str, Axis],
    lasting: bool = True,
) -> xr.Dataset:
    """`apply_kernel`, with a warning for a gap and for a `lasting` demand above the mean flow."""
    weights = flows.days / flows.days.sum()

    def with_means(rows: Floats, drafts: Floats, *rest: Floats) -> list[Any]:
        means = [np.einsum("ij,j->i", values, weights) for values in (rows, drafts)]
        return [*kernel(rows, drafts, *rest), *means]

    def check(part: xr.Dataset) -> None:
        warn_of_gaps(part["mean_flow"].isnull())
        means = part[["mean_flow", "mean_demand"]].mean({"member"} & set(part.dims))
        flow, draft = (np.ravel(means[name]) for name in ("mean_flow", "mean_demand"))
        above = np.flatnonzero(draft > flow * (1 + 1e-9))
        if lasting and len(above):
            warn(
                f"The demand of {draft[above[0]]:.4g} is above the mean flow of "
                f"{flow[above[0]]:.4g}, so no reservoir meets it for long and the result depends "
                "on the series' length. Lower demand, and check that it is a flow in the "
                "series' unit."
            )

    axes = {**along, "mean_flow": None, "mean_demand": None}
    found = apply_kernel(flows, with_means, demand, *levels, **axes)
    return watched(found, check)[list(along)]


def warn_of_gaps(broken: xr.DataArray) -> None:
    """Give the reason for the NaN of each series that is marked."""
    if broken.any():
        warn(
            f"A gap in {some(broken)} leaves the reservoir's level unknown, so the result is NaN. "
            "Give a stretch with no gap, or an ensemble from a model fitted to the record."
        )


def year_numbers(flows: Flows) -> Integers:
    """Each step's year from 0. Years begin in the series' first month."""
    months = flows.dates.astype("datetime64[M]").astype(np.int64)
    years: Integers = (months - months[0]) // 12
    return years
