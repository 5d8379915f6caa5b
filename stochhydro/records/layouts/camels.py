"""CAMELS-US: a basin's streamflow file and its forcing file."""

import re

from stochhydro.records.layouts.headers import with_header
from stochhydro.records.layouts.ordinary import layout, ordinary_table
from stochhydro.records.parsing.numbers import point_value
from stochhydro.records.sources.grid import Grid
from stochhydro.records.table import Table

_FLOW_ROW = re.compile(r"\d{7,15} \d{4} \d\d? \d\d? -?[\d.,]+(e0)?( [A-Z]\S*)?", re.I)


@layout("CAMELS flow")
def flow(grid: Grid) -> Table | None:
    """No header: gauge, year, month, day, flow in cfs, and the USGS flag."""
    rows = [" ".join(filter(None, row)) for row in grid.cells[:5]]
    if not all(map(_FLOW_ROW.fullmatch, rows)):
        return None
    table = ordinary_table(with_header(grid, 0, ["gauge", "year", "month", "day", "flow", "flag"]))
    for column in table.columns:
        column.units, column.station = "cfs", column.station.zfill(8)
    return table


@layout("CAMELS forcing")
def forcing(grid: Grid) -> Table | None:
    """Latitude, elevation and area in m², a line each, above a table of the weather."""
    names = [" ".join(row[:4]).lower() for row in grid.cells[:4]]
    if "year mnth day hr" not in names:
        return None
    start = names.index("year mnth day hr")
    table = ordinary_table(grid.take(slice(start, None)))
    table.leave_out(grid.lines[:start], "the basin's latitude, elevation and area")
    if start == 3 and (area := point_value(grid.text(2))) > 0:
        table.state(area=area / 1e6)
    for column in table.columns:
        column.role = "rain" if column.role == "rain" else "other"
    return table
