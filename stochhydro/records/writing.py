"""An ensemble as a netCDF or CSV file, or as scenarios for Pywr."""

import itertools
import json
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from stochhydro._files import PathLike, check_writable, replacing
from stochhydro._jit import thread_count
from stochhydro.errors import StochhydroError
from stochhydro.records.calendar import date_range, infer_step, step_starts, to_dates

if TYPE_CHECKING:
    import xarray as xr

# Pywr holds its dates in nanoseconds, and looks one step past the last.
_PYWR_YEARS = (1678, 2259)


def check_ensemble_path(path: PathLike, *, pywr: bool = False) -> Path:
    """Fail before any long work if `write_ensemble`, or `write_pywr`, could not write there."""
    suffix = Path(path).suffix.lower()
    if pywr:
        if suffix != ".csv":
            raise StochhydroError(
                f"{path}: the table for Pywr is a CSV file. End its name in .csv."
            )
        check_writable(pywr_model_path(path))
    if suffix not in (".nc", ".csv"):
        raise StochhydroError(f"{path}: the name does not tell the format. End it in .nc or .csv.")
    return check_writable(path)


def write_ensemble(ensemble: "xr.DataArray", path: PathLike) -> None:
    """Write `flow(member, time)` to a .nc file, or to a .csv file with a column per member.

    Only netCDF keeps the unit and each member's posterior draw, and takes a Dask-backed ensemble
    chunk by chunk. In a CSV file, any further dimension's label follows the member's number, as in
    member_0_Trenton.
    """
    is_netcdf = check_ensemble_path(path).suffix.lower() == ".nc"
    dates = ensemble["time"].to_numpy().astype("datetime64[D]")
    with replacing(path) as (draft,):
        if is_netcdf:
            # Encoded here because xarray hands years beyond 9999 to cftime.
            encoding = {"units": f"days since {dates[0]}", "calendar": "proleptic_gregorian"}
            days = ("time", (dates - dates[0]).astype(np.int64), encoding)
            _check_space(ensemble.nbytes, draft.parent, path)
            _to_netcdf(ensemble.assign_coords(time=days), draft)
        else:
            _table(ensemble, dates).to_csv(draft)


def write_pywr(ensemble: "xr.DataArray", path: PathLike) -> Path:
    """Write the CSV table and, beside it, a Pywr model that runs each member as a scenario.

    Returns the model's path, NAME.pywr.json. It holds the time steps, the scenario "member", and a
    catchment node for each site. Flows keep their unit, so Pywr's volumes are that unit times days.
    """
    table_path, model_path = check_ensemble_path(path, pywr=True), pywr_model_path(path)
    if not {"member", "time"} <= set(getattr(ensemble, "dims", ())):
        raise StochhydroError(f"{path}: these flows have no members. Pass an ensemble.")
    dates, timestepper = _pywr_steps(ensemble, str(path))
    table = _table(ensemble, dates)
    if table.isna().any(axis=None):
        raise StochhydroError(
            f"{path}: the ensemble has gaps, which Pywr refuses. Give whole series."
        )
    members, units = ensemble.sizes["member"], ensemble.attrs.get("units") or "an unknown unit"
    model: dict[str, Any] = {
        "metadata": {
            "title": table_path.stem,
            "description": f"Synthetic flows in {units}. Volumes are that unit times days.",
            "minimum_version": "1.0",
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
    for number, site in enumerate(_suffixes(ensemble)):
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
        model["edges"].append([f"inflow{site}", f"outflow{site}"])
    with replacing(table_path, model_path) as (table_draft, model_draft):
        table.to_csv(table_draft)
        model_draft.write_text(json.dumps(model, indent=2) + "\n", encoding="utf-8")
    return model_path


def pywr_model_path(path: PathLike) -> Path:
    """Where `write_pywr` puts the model for a table at `path`."""
    return Path(path).with_suffix(".pywr.json")


def _check_space(size: int, folder: Path, path: PathLike) -> None:
    # Some network drives report no size at all.
    if (disk := shutil.disk_usage(folder)).total and size > disk.free:
        raise StochhydroError(
            f"{path}: the ensemble takes {size / 1e9:,.1f} GB, and {disk.free / 1e9:,.1f} GB are "
            "free there. Choose another disk, or ask for fewer members or years."
        )


def _to_netcdf(ensemble: "xr.DataArray", draft: Path) -> None:
    import dask

    # Dask's own pool would outlive an interruption, and write the removed draft anew.
    with ThreadPoolExecutor(thread_count()) as pool, dask.config.set(pool=pool):
        ensemble.to_netcdf(draft, engine="h5netcdf")


def _suffixes(ensemble: "xr.DataArray") -> list[str]:
    labels = [ensemble[dim].to_numpy() for dim in ensemble.dims if dim not in ("member", "time")]
    return ["".join(f"_{label}" for label in place) for place in itertools.product(*labels)]


def _table(ensemble: "xr.DataArray", dates: Any) -> pd.DataFrame:
    members = ensemble["member"].to_numpy()
    columns = [f"member_{member}{suffix}" for suffix in _suffixes(ensemble) for member in members]
    values = ensemble.transpose("time", ..., "member").to_numpy().reshape(len(dates), -1)
    return pd.DataFrame(values, pd.Index(dates.astype(str), name="date"), columns)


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
    timestepper = {"start": str(days[0]), "end": str(days[-1] - 1), "timestep": step[0].upper()}
    if step != "year":
        return days[:-1], timestepper
    # Pywr takes a year that is dated on its first day for a calendar year, so date its last.
    month = pd.Timestamp(days[-1] - 1).month_name()[:3]
    return days[1:] - 1, timestepper | {"timestep": f"Y-{month.upper()}"}
