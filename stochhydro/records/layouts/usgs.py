"""The U.S. Geological Survey: tab files (RDB), and the CSV with one row per observation."""

import re
from dataclasses import replace
from itertools import pairwise

import numpy as np

from stochhydro.records.layouts.headers import with_header
from stochhydro.records.layouts.long import long_table
from stochhydro.records.layouts.ordinary import layout
from stochhydro.records.parsing.words import is_comment
from stochhydro.records.roles.columns import assign_roles, stated_in
from stochhydro.records.sources.grid import Cells, Grid
from stochhydro.records.table import Column, NoTableError, Role, Table

# 71108_00060_00003 is a time series, a parameter and a statistic; dataretrieval writes 00060_Mean.
_SERIES = re.compile(r"(?:x_?)?(?:\w+?_)??(?P<parameter>[07]\d{4})(?:_(?P<rest>.*))?", re.I)
_DISCHARGE = {"00060": "cfs", "00061": "cfs", "72137": "cfs", "30208": "m3/s", "30209": "m3/s"}
_OTHERS: dict[str, tuple[Role, str]] = {
    "00045": ("rain", "in"),
    "00065": ("level", "ft"),
    "00010": ("other", "°C"),
}
_STATISTIC = r"0000[1236]|00011|mean|median|(max|min)(imum)?"
_NO_VALUE = "Ice Eqp Bkw Dis Fld Mnt Pr Pmp Rat Ssn Tst"
_DATES = ("datetime", "date", "time", "dv_dt")


@layout("USGS tab file")
def tab_file(grid: Grid) -> Table | None:
    """Daily, instantaneous and monthly values. Each site of a file has its own header."""
    if not any(map(_is_header, grid.top)):
        return None
    undated = np.flatnonzero([x != "USGS" and not x[:1].isdecimal() for x in grid.cells[:, 0]])
    starts = [int(row) for row in undated if _is_header(grid.cells[row])]
    if not starts:
        return None
    tables = [_site_block(grid.take(slice(*ends))) for ends in pairwise([*starts, len(grid)])]
    filled = [table for table in tables if table]
    if not filled:
        raise NoTableError(f"{grid.place}: there are no values. Ask for another site or period.")
    table = replace(filled[0], columns=[x for table in filled for x in table.columns])
    table.left_out = [text for part in filled for text in part.left_out]
    table.leave_out_titles(grid.lines[: starts[0]])
    return _finished(table, grid.head)


@layout("USGS observations")
def observations(grid: Grid) -> Table | None:
    """The Water Data API's table, which may stack sites, parameters and statistics."""
    marks = {"monitoring_location_id", "parameter_code"}
    for start, row in enumerate(grid.top):
        names = [cell.lower() for cell in row]
        if {"time", "value"} <= set(names) and marks & set(names):
            table = long_table(grid.take(slice(start, None)), names.index("time"))
            break
    else:
        return None
    wanted = ("monitoring_location_id", "parameter_code", "statistic_id", "time_series_id")
    keys = [column for name in wanted if (column := table.named(name))]
    columns = []
    for labels, group in table.groups(keys):
        key = {x.name.lower(): y.removesuffix(".0") for x, y in zip(keys, labels, strict=True)}
        # A spreadsheet drops the codes' leading zeros.
        parameter = key.get("parameter_code", "60").zfill(5)
        statistic = key.get("statistic_id", "") and key["statistic_id"].zfill(5)
        column = group.named("value")
        if column is None:
            return None
        flags = (group.named("approval_status", "approvals_status"), group.named("qualifier"))
        column.flags = tuple(flag.cells for flag in flags if flag)
        column.name = f"{parameter}_{statistic}".rstrip("_")
        column.aliases = ("value", *filter(None, [key.get("time_series_id")]))
        _describe(column, parameter, statistic, key.get("monitoring_location_id", ""))
        column.units = stated_in(group.named("unit_of_measure"), table) or column.units
        columns.append(column)
    table.columns = columns
    return _finished(table, "")


def _is_header(row: Cells) -> bool:
    names = [cell.lower() for cell in row if cell]
    if not names or is_comment(names[0]):
        return False
    is_dated = bool(set(_DATES) & set(names))
    if "year_nu" in names and "mean_va" in names:
        return True
    series = [x for x in names if _SERIES.fullmatch(x) and re.search(r"(^|_)000\d\d(_|$)", x)]
    return is_dated and (bool(series) or {"agency_cd", "site_no"} <= set(names))


def _site_block(grid: Grid) -> Table | None:
    is_format = len(grid) > 1 and all(re.fullmatch(r"\d*[sdn]|", x.lower()) for x in grid.cells[1])
    names = list(grid.cells[0, : grid.widths[0]])
    lowered = [name.lower() for name in names]
    grid = with_header(grid, 1 + is_format, names)
    if all(is_comment(cell) for cell in grid.cells[1:, 0]):
        return None
    date = next((lowered.index(name) for name in _DATES if name in lowered), None)
    table = long_table(grid, date)
    if zone := table.named("tz_cd"):
        is_local = [":" in x and x[-1] != "Z" and "+" not in x for x in zone.dates]
        dates = np.where(is_local, zone.dates + " " + zone.cells, zone.dates)
        for column in table.columns:
            column.dates = dates
    if not any(_SERIES.fullmatch(x.name) or x.name.lower() == "mean_va" for x in table.columns):
        assign_roles(table)
        return table
    keys = [x for name in ("site_no", "parameter_cd", "ts_id") if (x := table.named(name))]
    columns = []
    for _, group in table.groups(keys):
        site, code = group.named("site_no"), group.named("parameter_cd")
        for column in group.columns:
            series = _SERIES.fullmatch(column.name)
            if column.name.lower() == "mean_va":
                parameter, statistic = code.cells[0].zfill(5) if code else "00060", "00003"
            elif series and not column.name.lower().endswith("_cd"):
                parameter, statistic = _codes(column.name)
            else:
                continue
            flags = group.named(f"{column.name}_cd")
            column.flags = (flags.cells,) if flags else ()
            _describe(column, parameter, statistic, site.cells[0].zfill(8) if site else "")
            columns.append(column)
    return replace(table, columns=columns)


def _codes(name: str) -> tuple[str, str]:
    """The parameter and the statistic in a column's name. A time series' id may look like one."""
    parts = name.lower().split("_")
    statistic = parts.pop() if len(parts) > 1 and re.fullmatch(_STATISTIC, parts[-1]) else ""
    codes = [part for part in parts if re.fullmatch(r"\d{5}", part)]
    if len(codes) > 1 and codes[-2] in _DISCHARGE:
        return codes[-2], codes[-1]
    return (codes[-1], statistic) if codes else (statistic, "")


def _describe(column: Column, parameter: str, statistic: str, site: str) -> None:
    role, units = _OTHERS.get(parameter, ("other", ""))
    if parameter in _DISCHARGE:
        role = "flow" if statistic in ("", "mean", "00003", "00011") else "spare"
    column.role, column.station = role, site
    column.units = _DISCHARGE.get(parameter) or units
    column.aliases += (parameter, f"{parameter}_{statistic}")
    if site:
        column.aliases += (site, site.removeprefix("USGS-"))


def _finished(table: Table, comments: str) -> Table:
    sites = {column.station for column in table.quantities}
    flows = [column.station for column in table.columns if column.role == "flow"]
    for column in table.columns:
        if len(sites) > 1:
            alone = column.role == "flow" and flows.count(column.station) == 1
            column.aliases += (column.name,)
            column.name = column.station if alone else f"{column.station} {column.name}"
        listed = re.search(rf"^#\W*(USGS\W+{re.escape(column.station)}\d*\b.*)", comments, re.M)
        if listed:
            column.station = " ".join(listed[1].split())
    names = [column.name for column in table.columns]
    for column in table.columns:
        if names.count(column.name) > 1:
            _, series_id, *_ = column.aliases
            column.aliases += (column.name,)
            column.name = f"{column.name} {series_id}"
    table.missing = tuple(_NO_VALUE.split())
    return table
