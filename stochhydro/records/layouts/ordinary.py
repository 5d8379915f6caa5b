"""Tables that people make, long or wide, with what their titles state."""

import re
from collections.abc import Callable

from stochhydro.records.layouts.long import long_table
from stochhydro.records.layouts.titles import (
    no_data_flags,
    stated_area,
    stated_codes,
    stated_quantity,
    stated_station,
    stated_unit,
)
from stochhydro.records.layouts.wide import wide_table
from stochhydro.records.roles.columns import assign_roles
from stochhydro.records.roles.headings import names_flag, names_key, names_value
from stochhydro.records.sources.grid import Grid
from stochhydro.records.table import Table

Layout = Callable[[Grid], Table | None]  # None for a file that is not the layout's own
LAYOUTS: dict[str, Layout] = {}


def layout(name: str) -> Callable[[Layout], Layout]:
    """Register an agency's layout, which is tried before the ordinary ones."""
    return lambda function: LAYOUTS.setdefault(name, function)


def ordinary_table(grid: Grid) -> Table:
    """The table with each column's role, flags and unit, and one series for each gauge."""
    table = wide_table(grid) or long_table(grid)
    assign_roles(table)
    labels = {x: x.filled() for x in table.columns if x.role == "label"}
    titles = [*table.titles, *_titles_in_header(table)]
    # A word that is the same in every row says as much as a title.
    said = (x for x in labels if len(labels[x]) == 1 and not names_key(x.name))
    titles += [labels[x][0] for x in said if not names_flag(x.name)]
    text = "\n".join(titles)
    unit, station, area = stated_unit(titles), stated_station(text), stated_area(text)
    quantity = stated_quantity(titles)
    for column in table.quantities:
        if column.role == "unknown" and (table.is_wide or names_value(column.name)):
            column.role = quantity if quantity and quantity != "flow" else "unknown"
        if column.role in ("flow", "unknown"):
            column.units = column.units or unit
        if table.is_wide and column.name == "value" and column.role != "other":
            column.name = column.role = "flow" if column.role == "unknown" else column.role
        column.station, column.area = column.station or station, column.area or area
    table.missing += stated_codes(text)
    table.no_data_flags = no_data_flags([*titles, *(x for y in labels.values() for x in y[:200])])
    return table


def _titles_in_header(table: Table) -> list[str]:
    """Entries such as "Station: Oakton" that follow the headings, over no values."""
    empty = [column for column in table.columns if not any(column.cells)]
    if not any(re.search(r":\s*\w", column.name) for column in empty):
        return []
    table.columns = [column for column in table.columns if column not in empty] or empty
    return [column.name for column in empty]
