"""An ensemble as the scenarios of a Pywr model."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from stochhydro._files import PathLike, check_writable, replacing
from stochhydro.errors import StochhydroError, strict_options
from stochhydro.records.calendar import date_range, infer_step, step_starts, to_dates
from stochhydro.records.pywr_reservoir import Exportable, Scheme, add_reservoir
from stochhydro.records.wide_table import column_suffixes, wide_table

if TYPE_CHECKING:
    import xarray as xr

# Pywr holds its dates in nanoseconds, and looks one step past the last.
_PYWR_YEARS = (1678, 2259)
# The first Pywr with steps such as "M", the oldest that has run the reservoir, and the first that
# takes a site's columns from a table.
_VERSIONS = {"steps": "1.4", "reservoir": "1.20.1", "sites": "1.27.1"}
_DAY = np.timedelta64(1, "D")


@strict_options
def write_pywr(
    ensemble: "xr.DataArray",
    path: PathLike,
    *,
    reservoir: Exportable | None = None,
    demand: Any = None,
    initial: float | str | None = None,
) -> Path:
    """Write the CSV table and, beside it, a Pywr model that runs each member as a scenario.

    Returns the model's path, NAME.pywr.json. It holds the time steps, the scenario "member", and a
    catchment node for each site. Flows keep their unit, so Pywr's volumes are that unit times days.
    With a `risk.Reservoir` and a `demand`, each site gets that reservoir with all its rules, which
    starts full or holding `initial`.

    Parameters
    ----------
    ensemble : DataArray
        `flow(member, time)`, as from `simulate`, in any unit of flow.
    path : path
        The table's, ending in .csv.
    reservoir : Reservoir, optional
        The one that each site feeds.
    demand : float, str or array_like
        A flow, bare in the unit of the flows or as "300 ML/d"; or twelve from January on.
    initial : float or str, optional
        The volume at the start, written as the capacity is; by default full.

    Returns
    -------
    Path

    References
    ----------
    Pywr is described by Tomlinson, Arnott and Harou (2020).

    Examples
    --------
    >>> import stochhydro as sh
    >>> flow = sh.read("example")["1995":]
    >>> ensemble = sh.PRModel().fit(flow, seed=1).simulate(years=30, members=200, seed=1)
    >>> sh.records.write_pywr(ensemble[:5], "flows.csv").name
    'flows.pywr.json'
    """
    table_path, model_path = check_pywr_path(path), pywr_model_path(path)
    if not {"member", "time"} <= set(getattr(ensemble, "dims", ())):
        raise StochhydroError(f"{path}: these flows have no members. Pass an ensemble.")
    dates, timestepper = _pywr_steps(ensemble, str(path))
    table = wide_table(ensemble, dates)
    if table.isna().any(axis=None):
        raise StochhydroError(
            f"{path}: the ensemble has gaps, which Pywr refuses. Give whole series."
        )
    sites, schemes = column_suffixes(ensemble), _schemes(ensemble, reservoir, demand, initial, path)
    if schemes:
        table = table.mul(schemes[0].rates, axis=0)
    needs = "sites" if any(sites) else "reservoir" if schemes else "steps"
    members, units = ensemble.sizes["member"], ensemble.attrs.get("units") or "an unknown unit"
    model: dict[str, Any] = {
        "metadata": {
            "title": table_path.stem,
            "description": f"Synthetic flows in {units}. Volumes are that unit times days.",
            "minimum_version": _VERSIONS[needs],
        },
        "timestepper": timestepper,
        "scenarios": [{"name": "member", "size": members}],
        "tables": {
            "flows": {
                "url": table_path.name,
                "filetype": "csv",
                "index_col": "date",
                "parse_dates": True,
            }
        },
        "parameters": {},
        "nodes": [],
        "edges": [],
    }
    for number, site in enumerate(sites):
        model["parameters"][f"flow{site}"] = {
            "type": "dataframe",
            "table": "flows",
            "scenario": "member",
        } | (
            {"columns": list(table.columns[number * members : (number + 1) * members])}
            if site
            else {}
        )
        model["nodes"] += [
            {"name": f"inflow{site}", "type": "catchment", "flow": f"flow{site}"},
            {"name": f"outflow{site}", "type": "output"},
        ]
        if schemes:
            add_reservoir(model, site, schemes[number])
        else:
            model["edges"].append([f"inflow{site}", f"outflow{site}"])
    with replacing(table_path, model_path) as (table_draft, model_draft):
        table.to_csv(table_draft)
        model_draft.write_text(json.dumps(model, indent=2) + "\n", encoding="utf-8")
    return model_path


def pywr_model_path(path: PathLike) -> Path:
    """Where `write_pywr` puts the model for a table at `path`."""
    return Path(path).with_suffix(".pywr.json")


def check_pywr_path(path: PathLike) -> Path:
    """Fail before any long work if `write_pywr` could not write there."""
    if Path(path).suffix.lower() != ".csv":
        raise StochhydroError(f"{path}: the table for Pywr is a CSV file. End its name in .csv.")
    check_writable(pywr_model_path(path))
    return check_writable(path)


def _schemes(
    ensemble: "xr.DataArray", reservoir: Any, demand: Any, initial: Any, path: PathLike
) -> list[Scheme]:
    if reservoir is None and demand is None and initial is None:
        return []
    if not hasattr(reservoir, "_schemes") or demand is None:
        raise StochhydroError(
            f"{path}: the reservoir is incomplete. Give both reservoir=, a risk.Reservoir, and the "
            "demand= on it."
        )
    if (lowest := float(ensemble.min())) < 0:
        raise StochhydroError(
            f"{path}: the flow {lowest:g} is negative, which Pywr cannot route into a reservoir. "
            "Give the inflow before losses, and those as evaporation=."
        )
    return list(reservoir._schemes(ensemble, demand, initial))


def _pywr_steps(ensemble: "xr.DataArray", place: str) -> tuple[Any, dict[str, Any]]:
    """Each step's date in the table, and Pywr's timestepper."""
    if ensemble.sizes["time"] < 3:
        raise StochhydroError(
            f"{place}: Pywr needs three dates to tell the time step. Ask for more steps or years."
        )
    given = to_dates(ensemble.indexes["time"], place)
    step = infer_step(given, place)
    edges = date_range(step_starts(given, step, place)[0], len(given) + 1, step)
    if np.any(edges[:-1] != step_starts(given, step, place)):
        raise StochhydroError(f"{place}: the ensemble lacks some dates. Give every step, in order.")
    days = edges.astype("datetime64[D]")
    first, last = days[[0, -2]].astype("datetime64[Y]").astype(int) + 1970
    if first < _PYWR_YEARS[0] or last > _PYWR_YEARS[1]:
        raise StochhydroError(
            f"{place}: the ensemble runs from {first} to {last}, and Pywr's calendar from "
            f"{_PYWR_YEARS[0]} to {_PYWR_YEARS[1]}. Ask for fewer years and more members."
        )
    timestepper = {"start": str(days[0]), "end": str(days[-1] - _DAY), "timestep": step[0].upper()}
    if step != "year":
        return days[:-1], timestepper
    # Pywr takes a year that is dated on its first day for a calendar year, so date its last.
    month = pd.Timestamp(days[-1] - _DAY).month_name()[:3]
    return days[1:] - _DAY, timestepper | {"timestep": f"Y-{month.upper()}"}
