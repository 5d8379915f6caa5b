"""Several gauges' records, each checked alone and then against the others."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from numbers import Integral
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from stochhydro.errors import StochhydroError
from stochhydro.records.calendar import ADJECTIVE, date_range, positions
from stochhydro.records.series import as_record, own_attrs, regular, step_of
from stochhydro.records.units import standard_name

Site: TypeAlias = str | int


def gauge_records(data: Any, place: str = "") -> dict[Site, pd.Series]:
    """Checked records with one step and one unit, from a table, a mapping or a DataArray."""
    place = place or str(getattr(data, "attrs", {}).get("source") or "the table")
    data = _as_table(data, place)
    names, records = site_names(data.keys(), place), {}
    for site, (_, column) in zip(names, data.items(), strict=True):
        with at_site(site):
            records[site] = as_record(_own_rows(column)).rename(site)
    steps = {site: ADJECTIVE[step_of(record)] for site, record in records.items()}
    _check_alike(steps, place, "steps", "Average them to one, as with records.monthly_means.")
    check_units(records, place)
    return records


def side_by_side(records: Mapping[Any, pd.Series]) -> pd.DataFrame:
    """Checked records of one step, on the steps from the first value of any to the last."""
    step = step_of(next(iter(records.values())))
    ends = np.array([x.index.to_numpy()[[0, -1]] for x in records.values()], dtype="datetime64[s]")
    count = positions(np.array([ends.min(), ends.max()]), step)[1] + 1
    index = pd.DatetimeIndex(date_range(ends.min(), count, step), name="date")
    frame = pd.DataFrame({site: x.reindex(index).to_numpy() for site, x in records.items()}, index)
    sources = {x.attrs.get("source", "") for x in records.values()}
    frame.attrs = {
        "units": max(x.attrs.get("units", "") for x in records.values()),
        "source": sources.pop() if len(sources) == 1 else "",
        "step": step,
    }
    return frame.rename_axis(columns="site")


def site_array(frame: pd.DataFrame) -> xr.DataArray:
    """A table as `flow(time, site)` with a row for every step. Values may be negative."""
    place = str(frame.attrs.get("source") or "the table")
    if frame.empty:
        raise StochhydroError(
            f"{place}: there are no values. Give a column of flows for each site."
        )
    records = {}
    for site, (_, column) in zip(site_names(frame.columns, place), frame.items(), strict=True):
        with at_site(site):
            records[site] = regular(column, place)
    check_units(records, place)
    first = next(iter(records.values()))
    attrs = {"units": max(x.attrs["units"] for x in records.values()), "step": step_of(first)}
    coords = {"time": first.index.to_numpy(), "site": list(records)}
    return xr.DataArray(
        np.column_stack(list(records.values())), coords, ("time", "site"), "flow", attrs
    )


def chosen_columns(data: Any, sites: Iterable[Any], place: str) -> dict[Any, pd.Series]:
    """The columns with these sites' names, in their order. Any others are not looked at."""
    table, wanted = _as_table(data, place), list(sites)
    columns = dict(zip(map(str, site_names(table.keys(), place)), table.items(), strict=True))
    if lacking := [site for site in wanted if str(site) not in columns]:
        raise StochhydroError(
            f"{place} lacks the sites {listed(lacking)}; it has {listed(columns) or 'none'}. Give "
            "it a column for each site, under the same name."
        )
    return {site: columns[str(site)][1] for site in wanted}


def site_names(labels: Iterable[Any], place: str) -> list[Site]:
    """Labels that a file can hold: whole numbers if all are, and otherwise text."""
    given = list(labels)
    numbered = all(isinstance(x, Integral) and abs(int(x)) < 2**63 for x in given)
    names: list[Site] = [int(x) if numbered else str(x) for x in given]
    if repeated := [name for name in dict.fromkeys(names) if names.count(name) > 1]:
        raise StochhydroError(
            f"{place}: more than one site is named {listed(repeated)}. Give each its own name."
        )
    for name in map(str, names):
        if "\0" in name or name.encode(errors="replace").decode() != name:
            raise StochhydroError(
                f"{place}: the site name {name!r} holds a byte that is not text. Rename the site."
            )
    return names


def check_units(records: Mapping[Site, pd.Series], place: str) -> None:
    """Refuse sites that state different units."""
    stated = {site: x for site, x in records.items() if x.attrs["units"]}
    units = {
        site: f"in {standard_name(x.attrs['units'], step_of(x))}" for site, x in stated.items()
    }
    _check_alike(units, place, "units", "Read them with to_units= (--to-units).")


@contextmanager
def at_site(site: Site) -> Iterator[None]:
    """Name the site in any error."""
    try:
        yield
    except StochhydroError as error:
        raise StochhydroError(f'Site "{site}": {error}') from error


def listed(sites: Iterable[Any]) -> str:
    """Names for a message."""
    return ", ".join(f'"{site}"' for site in sites)


def _as_table(data: Any, place: str) -> Any:
    if isinstance(data, xr.DataArray) and set(data.dims) == {"time", "site"}:
        attrs, data = dict(data.attrs), data.transpose("time", "site").to_pandas()
        data.attrs = attrs
    if not isinstance(data, pd.DataFrame | Mapping):
        raise StochhydroError(
            f"{place}: got a {type(data).__name__}, not several gauges. Give a DataFrame with a "
            'column for each site, as stochhydro.read(path, column="*") does, or a dict of Series.'
        )
    return data


def _own_rows(column: Any) -> Any:
    """Without the rows that only other sites fill, which would hide a longer step."""
    if not isinstance(column, pd.Series) or column.count() < 2:
        return column
    own = column.dropna()
    own.attrs = own_attrs(column)
    return own


def _check_alike(values: Mapping[Site, str], place: str, what: str, fix: str) -> None:
    kinds = list(dict.fromkeys(values.values()))
    if len(kinds) > 1:
        groups = (f"{listed(x for x in values if values[x] == kind)}: {kind}" for kind in kinds)
        raise StochhydroError(
            f"{place}: the sites have different {what} ({'; '.join(groups)}). {fix}"
        )
