"""An ensemble as a netCDF or CSV file."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from stochhydro._files import PathLike, check_writable, replacing
from stochhydro.errors import StochhydroError

if TYPE_CHECKING:
    import xarray as xr


def check_ensemble_path(path: PathLike) -> Path:
    """Fail before any long work if `write_ensemble` could not write there."""
    if Path(path).suffix.lower() not in (".nc", ".csv"):
        raise StochhydroError(f"{path}: the name does not tell the format. End it in .nc or .csv.")
    return check_writable(path)


def write_ensemble(ensemble: "xr.DataArray", path: PathLike) -> None:
    """Write `flow(member, time)` to a .nc file, or to a .csv file with a column per member.

    Only netCDF keeps the unit and each member's posterior draw.
    """
    is_netcdf = check_ensemble_path(path).suffix.lower() == ".nc"
    dates = ensemble["time"].to_numpy().astype("datetime64[D]")
    with replacing(path) as (draft,):
        if is_netcdf:
            # Encoded here because xarray hands years beyond 9999 to cftime.
            calendar = {"units": f"days since {dates[0]}", "calendar": "proleptic_gregorian"}
            days = ("time", (dates - dates[0]).astype(np.int64), calendar)
            ensemble.assign_coords(time=days).to_netcdf(draft, engine="h5netcdf")
        else:
            columns = [f"member_{member}" for member in ensemble["member"].to_numpy()]
            values = ensemble.transpose("time", "member").to_numpy()
            pd.DataFrame(values, pd.Index(dates.astype(str), name="date"), columns).to_csv(draft)
