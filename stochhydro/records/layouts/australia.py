"""Australia's Bureau of Meteorology: Hydrologic Reference Stations and Water Data Online."""

import re

from stochhydro.records.layouts.ordinary import layout, ordinary_table
from stochhydro.records.layouts.titles import entry, stated_area
from stochhydro.records.sources.grid import Grid
from stochhydro.records.table import Table

_MARKS = r"Bureau (of Meteorology|QCode)|Hydrologic Reference Stations|^#Timestamp\WValue\WQual"


@layout("BoM")
def bom(grid: Grid) -> Table | None:
    if not re.search(_MARKS, grid.head, re.IGNORECASE | re.MULTILINE):
        return None
    table = ordinary_table(grid)
    if kind := table.named("Interpolation Type"):
        kind.role = "label"
    numbered = re.search(r"^#\W*(.+ \(\w*\d{5,}\w*\))\W*$", grid.head, re.MULTILINE)
    table.state(
        station=numbered[1] if numbered else entry(grid.head, "Station (?:Long )?Name"),
        area=stated_area(grid.head, "."),
        units=entry(grid.head, "Unit (?:Name|Symbol)|ts_unit(?:name|symbol)"),
    )
    return table
