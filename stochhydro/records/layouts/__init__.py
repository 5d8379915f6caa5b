"""The layouts that a file may have, told apart by content.

A layout is a function from a `Grid` to a `Table`, or to None for a file that is not its own.
"""

from collections.abc import Callable

from stochhydro.records.layouts import australia, camels, canada, europe, ghcn, usgs, zrxp
from stochhydro.records.layouts.ordinary import ordinary_table
from stochhydro.records.sources.grid import Grid
from stochhydro.records.table import Table

Layout = Callable[[Grid], Table | None]

LAYOUTS: dict[str, Layout] = {
    "USGS tab file": usgs.tab_file,
    "USGS observations": usgs.observations,
    "CAMELS flow": camels.flow,
    "CAMELS forcing": camels.forcing,
    "GHCN daily": ghcn.daily,
    "GRDC": europe.grdc,
    "NRFA": europe.nrfa,
    "GKD": europe.gkd,
    "eHYD": europe.ehyd,
    "BoM": australia.bom,
    "Water Survey of Canada": canada.wsc,
    "ZRXP": zrxp.zrxp,
}


def table_of(grid: Grid) -> Table:
    """The table of the first layout that knows the grid, or else an ordinary one."""
    for name, layout in LAYOUTS.items():
        if table := layout(grid):
            table.layout = name
            return table
    return ordinary_table(grid)
