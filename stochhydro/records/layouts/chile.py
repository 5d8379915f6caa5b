"""Chile's DGA: readings in a block for each month, several to a row."""

import numpy as np

from stochhydro.records.layouts.ordinary import layout, ordinary_table
from stochhydro.records.layouts.titles import entry
from stochhydro.records.parsing.dates import parse_dates
from stochhydro.records.parsing.timestamps import is_clock
from stochhydro.records.parsing.words import folded
from stochhydro.records.sources.grid import Grid, grid_of
from stochhydro.records.table import Table


@layout("DGA")
def readings(grid: Grid) -> Table | None:
    if not entry(grid.head, "MES") or not any(len(_days(row)) > 1 for row in grid.top):
        return None
    rows: list[tuple[int, list[str]]] = []
    groups: list[list[int]] = []
    month, skipped = "", []
    for cells, line in zip(grid.cells, grid.lines.tolist(), strict=True):
        filled = [cell for cell in cells if cell]
        if folded(filled[0]) == "mes" and len(filled) > 1:
            dates = parse_dates(np.array(filled[1:2], object), np.array([line]), True, grid.place)
            month = str(dates.days[0])[:7]
        elif days := _days(cells):
            groups = [[n for n in range(day, len(cells)) if cells[n]][:4] for day in days]
            rows = rows or [(line, ["date", *cells[groups[0][2:]]])]
        elif found := [cells[x] for x in groups if is_clock(cells[x[1]])]:
            rows += [(line, [f"{month}-{day} {time}", *values]) for day, time, *values in found]
        else:
            skipped.append(line)
    table = ordinary_table(grid_of(rows, grid.place))
    table.leave_out(skipped, "titles or text with no date")
    table.state(station=entry(grid.head, "Estaci.n"))
    return table


def _days(row: np.ndarray) -> list[int]:
    """Where a header row's groups of day, time, level and flow start."""
    return [
        n for n in range(len(row) - 1) if (folded(row[n]), folded(row[n + 1])) == ("dia", "hora")
    ]
