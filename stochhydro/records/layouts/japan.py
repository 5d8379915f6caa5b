"""Japan's MLIT: a year of days or a month of hours, in a unit that the file does not state."""

import re
from dataclasses import replace

import numpy as np

from stochhydro.records.layouts.ordinary import layout, ordinary_table
from stochhydro.records.layouts.titles import entry
from stochhydro.records.sources.grid import Grid
from stochhydro.records.table import Table


@layout("MLIT")
def mlit(grid: Grid) -> Table | None:
    found = re.search("(日|時刻)(流量|水位|雨量)[年月]表", grid.head)
    if found is None:
        return None
    table = ordinary_table(grid)
    if hours := [x for x in table.columns if re.fullmatch(r"\d+時", x.name)]:
        cells, lines = np.concatenate([x.cells for x in hours]), np.tile(hours[0].lines, len(hours))
        dates = np.concatenate([x.dates + f" {x.name[:-1]}:00" for x in hours])
        table.columns = [replace(hours[0], cells=cells, dates=dates, lines=lines, flags=())]
    role, units = {"流量": ("flow", "m3/s"), "水位": ("level", "m"), "雨量": ("rain", "mm")}[
        found[2]
    ]
    table.state(name=role, role=role, units=units, station=entry(grid.head, "観測所名"))
    table.is_wide = True
    return table
