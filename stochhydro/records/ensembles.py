"""Anyone's ensemble, from an array, a table or a file, as `flow(member, time)`."""

import os
import re
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from stochhydro.errors import StochhydroError
from stochhydro.records.gauges import site_array
from stochhydro.records.reading import read

_MEMBER_NAMES = ("realization", "realisation", "replicate", "ensemble", "trace", "sample", "run")
_WITH_SITE = re.compile(r"member_(\d+)_(.+)")


def as_ensemble(source: Any) -> xr.DataArray:
    """With the dimensions `member`, `time` and perhaps `site`, in that order."""
    place = str(source) if isinstance(source, str | os.PathLike) else "the ensemble"
    if isinstance(source, str | os.PathLike):
        source = _opened(Path(source))
    if isinstance(source, xr.Dataset):
        source = _only_flow(source, place)
    if isinstance(source, pd.DataFrame):
        source = _of_table(source)
    if not isinstance(source, xr.DataArray):
        raise StochhydroError(
            f"{place} is a {type(source).__name__}. Give a DataArray flow(member, time), a "
            "DataFrame with dates as its index and a column for each member, or a file of either."
        )
    dims = {str(dim).casefold(): dim for dim in source.dims}
    names = {dims[x]: "member" for x in _MEMBER_NAMES if x in dims and "member" not in dims}
    names |= {dims[x]: "time" for x in ("date", "dates") if x in dims and "time" not in dims}
    flow: xr.DataArray = source.rename(names) if len(set(names.values())) == len(names) else source
    if set(flow.dims) - {"site"} != {"member", "time"}:
        raise StochhydroError(
            f"{place} has the dimensions {flow.dims}. Name them member, time and, for several "
            "gauges, site; select one value of any other, as with .sel(scenario=...)."
        )
    return flow.transpose("member", "time", ...)


def _opened(path: Path) -> xr.Dataset | pd.DataFrame:
    if not path.is_file():
        raise StochhydroError(f"{path}: there is no such file. Check its name.")
    if path.suffix.lower() not in (".nc", ".nc4", ".h5"):
        return pd.DataFrame(read(path, column="*", negative="keep"))
    try:
        seconds = xr.coders.CFDatetimeCoder(time_unit="s")
        return xr.open_dataset(path, decode_times=seconds, chunks={})
    except (OSError, ValueError) as error:
        raise StochhydroError(
            f"{path}: the file is damaged, or is not netCDF ({error}). Write it again."
        ) from error


def _only_flow(data: xr.Dataset, place: str) -> xr.DataArray:
    if "flow" in data or len(data) == 1:
        return data["flow" if "flow" in data else next(iter(data))]
    if "format_version" in data.attrs:
        raise StochhydroError(f"{place} is a saved fit. Give the flows that simulate makes of it.")
    raise StochhydroError(
        f"{place} holds the variables {', '.join(map(str, data)) or '(none)'}. Name the "
        'synthetic flows "flow", or pass that one variable.'
    )


def _of_table(table: pd.DataFrame) -> xr.DataArray:
    """Columns are members, or (member, site) pairs, or named as `write_ensemble` names those."""
    if table.index.dtype.kind in "iO" and len(table.columns) and not table.index.min():
        table = read(table, column="*", negative="keep")  # the dates are in a column
    found = [_WITH_SITE.fullmatch(str(name)) for name in table.columns]
    pairs = [x.groups() for x in found if x] if all(found) else None
    pairs = list(table.columns) if table.columns.nlevels == 2 else pairs
    flow = site_array(table.set_axis(range(table.shape[1]), axis=1))
    if not pairs:
        return flow.rename(site="member")
    order = ["site", "member"] if table.columns.names[0] == "site" else ["member", "site"]
    index = pd.MultiIndex.from_tuples(pairs, names=order)
    flow = flow.rename(site="column").drop_vars("column")
    return flow.assign_coords(xr.Coordinates.from_pandas_multiindex(index, "column")).unstack()
