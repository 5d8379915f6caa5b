"""An ensemble as a wide table, with a column for each member."""

import itertools
from typing import TYPE_CHECKING, Any

import pandas as pd

if TYPE_CHECKING:
    import xarray as xr


def column_suffixes(ensemble: "xr.DataArray") -> list[str]:
    """What follows a member's number in a heading, for each site or scenario."""
    labels = [ensemble[dim].to_numpy() for dim in ensemble.dims if dim not in ("member", "time")]
    return ["".join(f"_{label}" for label in place) for place in itertools.product(*labels)]


def wide_table(ensemble: "xr.DataArray", dates: Any) -> pd.DataFrame:
    """A row for each of `dates`; the members of one site or scenario stand together."""
    members = ensemble["member"].to_numpy()
    columns = [
        f"member_{member}{suffix}" for suffix in column_suffixes(ensemble) for member in members
    ]
    values = ensemble.transpose("time", ..., "member").to_numpy().reshape(len(dates), -1)
    return pd.DataFrame(values, pd.Index(dates.astype(str), name="date"), columns)
