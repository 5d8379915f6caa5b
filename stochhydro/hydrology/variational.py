"""Takagi's local potentials, as a check of a solution and of the paper's own approximation."""

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from stochhydro._types import Floats
from stochhydro.errors import StochhydroError, strict_options, whole_number
from stochhydro.hydrology._values import bounded
from stochhydro.hydrology.aquifer import DAY, Aquifer, Stream, aquifer_recession, water_table
from stochhydro.hydrology.valley import solve_aquifer

_NUDGE = 1e-6  # m


@strict_options
def local_potential(
    solution: xr.Dataset,
    aquifer: Aquifer,
    stream: Stream | None = None,
    *,
    trial: xr.Dataset | None = None,
) -> xr.DataArray:
    """The integrals of equations 18 and 19 by `day` and `term`, in m⁴/s.

    `solution` gives the starred fields, which stay frozen, and `trial` the `water_table` and
    `stage` that vary. Rates of change are differences between the solution's days.
    """
    _check(solution, stream)
    trial = solution if trial is None else trial
    frozen, varied = _profiles(solution, stream), _profiles(trial, stream)
    seconds, reaches = DAY * solution["day"].to_numpy(), frozen.shape[1]
    rising = np.gradient(frozen, seconds, axis=0, edge_order=2)
    reach, banks = aquifer.width / reaches, stream.banks if stream else 1
    cell = banks * reach * aquifer.length / solution.sizes["x"]
    spacing = np.diff(np.append(solution["x"], aquifer.length))
    between = (frozen[..., 1:] + frozen[..., :-1]) / 2
    darcy = aquifer.conductivity * between * np.diff(varied) ** 2 / (2 * spacing)
    terms = {
        "aquifer_storage": aquifer.porosity * cell * (rising * varied)[..., :-1].sum(axis=(1, 2)),
        "aquifer_flow": banks * reach * darcy.sum(axis=(1, 2)),
        "recharge": -cell * solution["recharge"].to_numpy() * varied[..., :-1].sum(axis=(1, 2)),
    }
    if stream:
        stage = varied[..., -1]
        carried = _carrying(stream, frozen[..., -1], np.diff(stage) / reach)
        terms |= {
            "stream_storage": stream.width * reach * (rising[..., -1] * stage).sum(axis=1),
            "stream_flow": reach * carried.sum(axis=1),
            "inflow": -solution["inflow"].to_numpy() * stage[:, 0],
            "outflow": solution["outflow"].to_numpy() * stage[:, -1],
        }
    coords = {"day": solution["day"], "term": list(terms)}
    return xr.DataArray(np.column_stack(list(terms.values())), coords, ("day", "term"))


@strict_options
def variational_residual(
    solution: xr.Dataset, aquifer: Aquifer, stream: Stream | None = None, *, modes: int = 3
) -> xr.DataArray:
    """For each day, how far the potential is from stationary (equation 22): 0 if it is, 1 at most.

    The depths are varied by products of `modes` cosines along and across the valley. The result is
    the largest first variation of the sum, over the largest sum of the terms' absolute variations.
    """
    _check(solution, stream)
    count, across = whole_number("modes", modes), solution["x"] / aquifer.length
    along = (
        [np.cos(j * np.pi * solution["s"] / aquifer.width) for j in range(count)] if stream else [1]
    )
    # Quarter waves leave the bank alone; whole half waves move the stream with it.
    waves = np.arange(2 * count) / 2 if stream else np.arange(count) + 0.5
    variations = []
    for wave in waves:
        for shape in along:
            table, stage = shape * np.cos(wave * np.pi * across), shape * np.cos(wave * np.pi)
            nudge = _NUDGE * xr.Dataset({"water_table": table, "stage": stage})
            up, down = (
                local_potential(solution, aquifer, stream, trial=solution + sign * nudge)
                for sign in (1, -1)
            )
            variations.append(up - down)
    terms = xr.concat(variations, "mode")
    size = abs(terms).sum("term").max("mode")
    residual = abs(terms.sum("term")).max("mode") / size.where(size > 0, 1)
    return residual.rename("variational_residual")


@strict_options
def approximation_errors(ratios: ArrayLike = (0.25, 0.5, 0.75, 0.9, 0.97)) -> pd.DataFrame:
    """Relative errors of the paper's equation 27, by the depth at the bank over that at the divide.

    `rate` and `flow` are against the exact separable solution with the same depths. The next two
    are against the solver, from the paper's own parabola and under its own stage, at the time 1 / a
    when a quarter of the flow is left. `water_lost` is the share of the fall in storage that never
    reaches the bank.
    """
    unit, rows = Aquifer(conductivity=1 / (2 * DAY), porosity=0.5, length=1), {}
    for ratio in bounded("ratios", ratios, 0, 1).ravel().tolist():
        paper = aquifer_recession(unit, divide=1, bank=ratio)
        exact = aquifer_recession(unit, divide=1, bank=ratio, exact=True)
        solved, claimed = _from_parabola(unit, ratio, paper.rate)
        stored = unit.porosity * (2 + ratio) / 3
        rows[ratio] = {
            "rate": paper.rate / exact.rate - 1,
            "flow": paper.flow / exact.flow - 1,
            "later_flow": paper.flow / 4 / float(solved["outflow"]) - 1,
            "later_depth": float(abs(claimed / solved["water_table"] - 1).max()),
            "water_lost": 1 - DAY * paper.flow / (paper.rate * stored),
        }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("ratio")


def _from_parabola(aquifer: Aquifer, ratio: float, rate: float) -> tuple[xr.Dataset, Floats]:
    solved = solve_aquifer(
        aquifer,
        1 / rate,
        stage=lambda day: ratio / (1 + rate * day),
        water_table=lambda x: water_table(aquifer, x, divide=1, bank=ratio),
        longest_step=1 / rate,
    ).isel(day=0)
    return solved, water_table(aquifer, solved["x"], 1 / rate, divide=1, bank=ratio)


def _carrying(stream: Stream, stage: Floats, deepening: Floats) -> Floats:
    """The potential whose derivative by `deepening` is minus the flow."""
    depth = np.maximum(stage[:, 1:] + stage[:, :-1], 0) / 2
    if stream.slope is None or stream.roughness is None:
        return -stream.discharge(depth, deepening) * deepening
    conveyance = stream.width / stream.roughness * depth ** (5 / 3)
    return 2 / 3 * conveyance * abs(stream.slope - deepening) ** 1.5


def _profiles(solution: xr.Dataset, stream: Stream | None) -> Floats:
    """The depths as (day, reach, place), from the divide to the bank itself."""
    fields = solution[["water_table", "stage"]]
    fields = (fields if stream else fields.expand_dims("s")).transpose("day", "s", "x")
    return np.dstack([fields["water_table"], fields["stage"]])


def _check(solution: xr.Dataset, stream: Stream | None) -> None:
    if solution.sizes.get("day", 0) < 3:
        raise StochhydroError(
            "The check needs the solution on at least three days, close enough together for their "
            "differences to give the rate of change. Solve again with more days."
        )
    if ("s" in solution.dims) != (stream is not None):
        raise StochhydroError("Give stream with the result of solve_valley, and only with that.")
