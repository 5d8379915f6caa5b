"""The Water Survey of Canada, whose files stack discharge and water level."""

from dataclasses import replace

from stochhydro.records.layouts.headers import with_header
from stochhydro.records.layouts.long import long_table
from stochhydro.records.layouts.ordinary import layout, ordinary_table
from stochhydro.records.layouts.wide import wide_table
from stochhydro.records.roles.headings import names_flag, quantity_in
from stochhydro.records.sources.grid import Grid
from stochhydro.records.table import Table

# 1 and 2 in the historical downloads; the others in the real-time service.
_DISCHARGE, _LEVEL = ("1", "6", "47"), ("2", "3", "46")


@layout("Water Survey of Canada")
def wsc(grid: Grid) -> Table | None:
    for start, row in enumerate(grid.cells[:20]):
        names = [cell.lower().partition("/")[0] for cell in row[: grid.widths[start]]]
        if {"station_number", "date", "discharge"} <= set(names):
            return _geomet(grid)
        if "id" in names and ("param" in names or "parameter/param" in grid.text(start).lower()):
            break
    else:
        return None
    if "value" in names:  # DD counts the days of the year
        names = ["doy" if name == "dd" and "mm" not in names else name for name in names]
    body = with_header(grid, start + 1, names)
    table = wide_table(body) or long_table(body)
    table.leave_out_titles(grid.lines[:start])
    keys = [x for x in (table.named("id"), table.named("param", "parameter")) if x]
    if len(keys) < 2:
        return None
    several = len(keys[0].filled()) > 1
    columns = []
    for (station, code), group in table.groups(keys):
        values = group.named("value", "flow")
        if values is None:
            return None
        code = code.removesuffix(".0")
        is_flow = code in _DISCHARGE or quantity_in(code) == "flow"
        is_level = code in _LEVEL or quantity_in(code) == "level"
        quantity = "discharge" if is_flow else "level" if is_level else f"parameter {code}"
        flags = values.flags or tuple(x.cells for x in group.columns if names_flag(x.name))
        name = quantity if not several else station if is_flow else f"{station} {quantity}"
        column = replace(values, name=name, aliases=(station, code, quantity, "value"), flags=flags)
        column.role, column.station = (
            "flow" if is_flow else "level" if is_level else "other",
            station,
        )
        column.units = "m3/s" if is_flow else "m" if is_level else ""
        columns.append(column)
    table.columns = columns
    return table


def _geomet(grid: Grid) -> Table:
    """The export of the national map service, with discharge and level side by side."""
    table = ordinary_table(grid)
    for column in table.columns:
        if column.role == "flow":
            column.units = "m3/s"
    return table
