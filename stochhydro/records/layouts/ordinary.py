"""Tables that people make, long or wide, with what their titles state."""

from collections.abc import Callable

from stochhydro.records.layouts.long import long_table
from stochhydro.records.layouts.titles import apply_titles
from stochhydro.records.layouts.wide import wide_table
from stochhydro.records.roles.columns import assign_roles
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
    apply_titles(table)
    return table
