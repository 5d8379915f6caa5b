"""Takagi's equations 20 and 21 solved by finite volumes, in the units of `aquifer`."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from stochhydro._types import Floats
from stochhydro.errors import StochhydroError, one_of, real_number, strict_options, whole_number
from stochhydro.hydrology._finite_volumes import TOTALS, Forcing, Grid
from stochhydro.hydrology._values import bounded
from stochhydro.hydrology.aquifer import Aquifer, Stream, steady_water_table

# A number, values that broadcast to the grid, or a function of the cells' centres.
Depths = ArrayLike | Callable[..., ArrayLike]
_SETTLING_DAYS = 1e7
_UNITS = {
    "m": ("x", "s", "water_table", "stage"),
    "m/s": ("recharge",),
    "m3/s": ("seepage", "inflow", "outflow", "flow"),
    "m3": ("storage", "imbalance", *TOTALS),
}


@strict_options
def solve_aquifer(
    aquifer: Aquifer,
    days: ArrayLike,
    *,
    stage: float | Forcing,
    recharge: float | Forcing = 0.0,
    water_table: Depths | None = None,
    cells: int = 100,
    method: str = "BDF",
    tolerance: float = 1e-8,
    longest_step: float | None = None,
) -> xr.Dataset:
    """One aquifer beside a stream whose `stage` is given; see `solve_valley` for the rest."""
    cells = whole_number("cells", cells, 2)
    grid = Grid(aquifer, None, 1, cells, _forcing("recharge", recharge), _forcing("stage", stage))
    if water_table is None:
        start = _steady(grid)
    else:
        start = _depths("water_table", water_table, _centres(aquifer.length, cells))
    varying = callable(stage) or callable(recharge)
    solution = _solve(grid, start, days, method, tolerance, longest_step, varying)
    return solution.squeeze("s", drop=True)


@strict_options
def solve_valley(
    aquifer: Aquifer,
    stream: Stream,
    days: ArrayLike,
    *,
    inflow: float | Forcing = 0.0,
    recharge: float | Forcing = 0.0,
    water_table: Depths | None = None,
    stage: Depths | None = None,
    reaches: int = 20,
    cells: int = 40,
    method: str = "BDF",
    tolerance: float = 1e-8,
    longest_step: float | None = None,
) -> xr.Dataset:
    """A stream with a strip of aquifer beside each reach, on each of `days`.

    Parameters
    ----------
    inflow, recharge : float, or a function of the day
        In m³/s at the top of the stream, and in m/s on the aquifer.
    water_table, stage : float, array or function
        The depths on day 0, over (s, x) and over s. By default the valley starts in the steady
        state of day 0's forcing, which `days=0` returns.
    method, tolerance
        scipy's "BDF" or "Radau", and its relative tolerance.
    longest_step : float
        In days; by default 1 if the forcing is a function. A briefer pulse may go unseen.

    Returns
    -------
    Dataset
        `water_table`, `stage`, the aquifer's `seepage`, each reach's `flow`, the `outflow`, the
        `storage`, the volumes since day 0, and the `imbalance` between those and the storage.
    """
    reaches, cells = whole_number("reaches", reaches, 2), whole_number("cells", cells, 2)
    forcings = _forcing("recharge", recharge), _forcing("inflow", inflow)
    grid = Grid(aquifer, stream, reaches, cells, *forcings)
    if water_table is None and stage is None:
        start = _steady(grid)
    elif water_table is None or stage is None:
        raise StochhydroError("Give both water_table and stage, or neither for a steady start.")
    else:
        s, x = _centres(aquifer.width, reaches), _centres(aquifer.length, cells)
        table = _depths("water_table", water_table, s[:, None], x)
        start = np.append(table, _depths("stage", stage, s))
    varying = callable(inflow) or callable(recharge)
    return _solve(grid, start, days, method, tolerance, longest_step, varying)


def _solve(
    grid: Grid,
    start: Floats,
    days: ArrayLike,
    method: str,
    tolerance: float,
    longest_step: float | None,
    varying: bool,
) -> xr.Dataset:
    times = np.atleast_1d(bounded("days", days, 0, closed="low"))
    if times.ndim != 1 or not times.size or (np.diff(times) <= 0).any():
        raise StochhydroError("days must be one day or a rising series of days, such as [0, 1, 5].")
    if longest_step is None:
        longest_step = 1.0 if varying else times[-1] + 1
    states = grid.integrate(
        start,
        times,
        one_of("method", method, ("BDF", "Radau")),
        real_number("tolerance", tolerance, 1e-13, 1e-2),
        real_number("longest_step", longest_step, 0),
    )
    return _dataset(grid, times, states, float(grid.capacity[: len(start)] @ start))


def _dataset(grid: Grid, days: Floats, states: Floats, first_storage: float) -> xr.Dataset:
    moments = list(zip(days, states, strict=True))
    stage = np.array([grid.stage(*moment) for moment in moments])
    seepage = np.array([grid.ground_flows(*moment)[:, -1].sum() for moment in moments])
    storage = states[:, : -len(TOTALS)] @ grid.capacity[: -len(TOTALS)]
    recharged, entered, left = totals = states[:, -len(TOTALS) :].T
    series = {
        "recharge": [grid.recharge(day) for day in days],
        "seepage": seepage,
        "outflow": seepage,
        "storage": storage,
        **dict(zip(TOTALS, totals, strict=True)),
        "imbalance": storage - first_storage - (recharged + entered - left),
    }
    table = states[:, : grid.strip_cells].reshape(len(days), grid.reaches, grid.cells)
    solution = xr.Dataset(
        {"water_table": (("day", "s", "x"), table), "stage": (("day", "s"), stage)}
        | {name: (("day",), np.array(values)) for name, values in series.items()},
        {
            "day": days,
            "s": _centres(grid.aquifer.width, grid.reaches),
            "x": _centres(grid.aquifer.length, grid.cells),
        },
    )
    if grid.stream:
        flow = grid.stream_flows(stage)
        solution["flow"], solution["outflow"] = (("day", "s"), flow), ("day", flow[:, -1])
        solution["inflow"] = "day", [grid.boundary(day) for day in days]
    for unit, names in _UNITS.items():
        for name in set(names) & set(solution.variables):
            solution[name].attrs["units"] = unit
    return solution


def _steady(grid: Grid) -> Floats:
    """The grid's own steady state, reached by running on from the exact one of uniform flow."""
    aquifer, recharge, boundary = grid.aquifer, grid.recharge(0), grid.boundary(0)
    stage = np.array([boundary])
    if grid.stream:
        gained = grid.banks * recharge * aquifer.length * _centres(aquifer.width, grid.reaches)
        stage = grid.stream.normal_depth(boundary + gained)
    x = _centres(aquifer.length, grid.cells)
    guess = steady_water_table(aquifer, x, recharge=recharge, bank=stage[:, None]).ravel()
    held = replace(grid, recharge=lambda _: recharge, boundary=lambda _: boundary)
    start = np.append(guess, stage) if grid.stream else guess
    settled = held.integrate(start, np.array([_SETTLING_DAYS]), "BDF", 1e-8, np.inf)
    return settled[0, : len(start)]


def _centres(length: float, cells: int) -> Floats:
    return (np.arange(cells) + 0.5) * length / cells


def _forcing(name: str, given: float | Forcing) -> Forcing:
    def checked(place: str, value: ArrayLike) -> float:
        if np.ndim(value):
            raise StochhydroError(
                f"{place} is an array. Give one number, or a function of the day such as "
                "lambda day: numpy.interp(day, days, values)."
            )
        return float(bounded(place, value, 0, closed="low"))

    if callable(given):
        return lambda day: checked(f"{name} on day {day:g}", given(day))
    steady = checked(name, given)
    return lambda _: steady


def _depths(name: str, given: Depths, *centres: Floats) -> Floats:
    shape = np.broadcast_shapes(*(axis.shape for axis in centres))
    depths = bounded(name, given(*centres) if callable(given) else given, 0, closed="low")
    try:
        return np.broadcast_to(depths, shape).ravel()
    except ValueError:
        raise StochhydroError(
            f"{name} has the shape {depths.shape}, but the grid has {shape}. Give one depth for "
            "each cell, or change cells and reaches."
        ) from None
