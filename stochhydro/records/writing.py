"""An ensemble as a netCDF or CSV file."""

import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from stochhydro._files import PathLike, check_writable, replacing
from stochhydro._hdf5 import guarded, write_groups
from stochhydro._jit import thread_count
from stochhydro.errors import StochhydroError
from stochhydro.records.pywr import check_pywr_path, pywr_model_path, write_pywr
from stochhydro.records.wide_table import wide_table

if TYPE_CHECKING:
    import xarray as xr

__all__ = ["check_ensemble_path", "pywr_model_path", "write_ensemble", "write_pywr"]


def check_ensemble_path(path: PathLike, *, pywr: bool = False) -> Path:
    """Fail before any long work if `write_ensemble`, or `write_pywr`, could not write there."""
    if pywr:
        return check_pywr_path(path)
    if Path(path).suffix.lower() not in (".nc", ".csv"):
        raise StochhydroError(f"{path}: the name does not tell the format. End it in .nc or .csv.")
    return check_writable(path)


def write_ensemble(ensemble: "xr.DataArray", path: PathLike) -> None:
    """Write `flow(member, time)` to a .nc file, or to a .csv file with a column per member.

    Only netCDF keeps the unit and each member's posterior draw, and takes a Dask-backed ensemble
    chunk by chunk. In a CSV file, any further dimension's label follows the member's number, as in
    member_0_Trenton.

    Parameters
    ----------
    ensemble : DataArray
        `flow(member, time)`, as from `simulate`, in any unit of flow.
    path : path
        Ending in .nc or .csv.

    Examples
    --------
    >>> import stochhydro as sh
    >>> flow = sh.read("example")["1995":]
    >>> ensemble = sh.PRModel().fit(flow, seed=1).simulate(years=30, members=200, seed=1)
    >>> sh.records.write_ensemble(ensemble, "flows.nc")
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
            wide_table(ensemble, dates).to_csv(draft)


def _check_space(size: int, folder: Path, path: PathLike) -> None:
    # Some network drives report no size at all.
    if (disk := shutil.disk_usage(folder)).total and size > disk.free:
        raise StochhydroError(
            f"{path}: the ensemble takes {size / 1e9:,.1f} GB, and {disk.free / 1e9:,.1f} GB are "
            "free there. Choose another disk, or ask for fewer members or years."
        )


def _to_netcdf(ensemble: "xr.DataArray", draft: Path) -> None:
    import dask
    from dask.callbacks import Callback

    if not ensemble.chunks:
        # Under this name, xarray opens an array again as one without a name.
        name = "__xarray_dataarray_variable__" if ensemble.name is None else ensemble.name
        return write_groups(draft, {"/": ensemble.to_dataset(name=name)})
    if dask.config.get("scheduler", None) in ("dask.distributed", "processes"):
        ensemble.to_netcdf(draft, engine="h5netcdf")  # other processes open the file by its name
        return
    # Dask's own pool would outlive an interruption, and write the removed draft anew.
    with (
        guarded(draft) as file,
        ThreadPoolExecutor(thread_count()) as pool,
        dask.config.set(pool=pool),
        Callback(posttask=lambda *_: file.check()),
    ):
        ensemble.to_netcdf(cast(Any, file), engine="h5netcdf")
