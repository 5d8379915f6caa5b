"""The layouts that a file may have, told apart by content. Each file here registers its own."""

import pkgutil
from importlib import import_module

from stochhydro.records.layouts.ordinary import LAYOUTS, ordinary_table
from stochhydro.records.roles.columns import role_by_name
from stochhydro.records.sources.grid import Grid
from stochhydro.records.table import Table

for _module in pkgutil.iter_modules(__path__):
    import_module(f"{__name__}.{_module.name}")


def table_of(grid: Grid) -> Table:
    """The table of the first layout that knows the grid, or else an ordinary one."""
    flush = grid.without_margin()
    for name, layout in LAYOUTS.items():
        if table := layout(flush):
            table.layout = name
            break
    else:
        table = ordinary_table(grid)
    # A unit that only the layout knew may show that the values are no flow.
    for column in table.columns:
        if column.role == "unknown" and (role := role_by_name("", column.units)) != "flow":
            column.role = role
    return table
