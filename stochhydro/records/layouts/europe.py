"""The Global Runoff Data Centre, the UK's NRFA, Bavaria's GKD and Austria's eHYD."""

import re
from dataclasses import replace

import numpy as np

from stochhydro.records.layouts.headers import with_header
from stochhydro.records.layouts.ordinary import layout, ordinary_table
from stochhydro.records.layouts.titles import entry, stated_area
from stochhydro.records.parsing.numbers import point_value
from stochhydro.records.parsing.timestamps import form_of
from stochhydro.records.parsing.words import folded
from stochhydro.records.roles.headings import quantity_in, unit_in
from stochhydro.records.sources.grid import HEAD_ROWS, Grid
from stochhydro.records.table import NoTableError, Table


@layout("GRDC")
def grdc(grid: Grid) -> Table | None:
    """Daily and monthly station files. Older ones hold an original and a calculated value."""
    if not re.search(r"^YYYY-MM-DD\W+hh:mm", grid.head, re.IGNORECASE | re.MULTILINE):
        return None
    table = ordinary_table(grid)
    # The day of a monthly value may be written as 00.
    dates = np.array([re.sub(r"(?<=-\d\d)-00$", "-01", x) for x in table.columns[0].dates], object)
    for column in table.columns:
        column.dates = dates
    original, calculated = table.named("Original"), table.named("Calculated")
    if original and calculated:
        is_monthly = "MONTHLY" in entry(grid.head, "Data Set Content").upper()
        best, other = (original, calculated) if is_monthly else (calculated, original)
        absent = np.array([not point_value(cell) > -999 for cell in best.cells])
        cells = np.where(absent, other.cells, best.cells)
        merged = replace(calculated, name="Value", cells=cells, aliases=(), role="flow")
        table.columns.append(merged)
        original.role = calculated.role = "spare"
        if taken := sum(point_value(cell) > -999 for cell in other.cells[absent]):
            table.notes.append(f'Took {taken} values that "{best.name}" lacks from "{other.name}".')
    river, station = entry(grid.head, "River"), entry(grid.head, "Station")
    table.state(
        station=" at ".join(filter(None, (river, station))),
        area=stated_area(grid.head, "."),
        units=entry(grid.head, "Unit(?: of measure)?") or "m3/s",
    )
    if not any("," in cell for cell in table.columns[-1].cells[:HEAD_ROWS]):
        table.decimal = "."
    return table


@layout("NRFA")
def nrfa(grid: Grid) -> Table | None:
    """Rows of section, key and value, then rows of date, value and flag."""
    if not re.search(r"^(database\Wid\Wnrfa|dataType\Wid\W)", grid.head, re.I | re.MULTILINE):
        return None
    name = entry(grid.head, r"dataType\Wid") or "flow"
    start = next((row for row, cell in enumerate(grid.cells[:, 0]) if form_of(cell)), None)
    if start is None:
        raise NoTableError(f"{grid.place}: there are no values. Download the record again.")
    table = ordinary_table(with_header(grid, start, ["date", name, "flag"]))
    table.leave_out_titles(grid.lines[:start])
    table.state(
        station=entry(grid.head, r"station\Wname") or entry(grid.head, r"station\Wid"),
        units=entry(grid.head, r"dataType\Wunits"),
    )
    for column in table.quantities:
        column.role = quantity_in(entry(grid.head, r"dataType\Wparameter")) or column.role
    area = point_value(entry(grid.head, r"station\Wcatchment-?Area"))
    table.state(area=area if area > 0 else None)
    return table


@layout("GKD")
def gkd(grid: Grid) -> Table | None:
    """The daily mean stands beside the day's maximum and minimum."""
    if not re.search(r"^Messstellen-N(ame|r)|gkd\.bayern", grid.head, re.I | re.MULTILINE):
        return None
    table = ordinary_table(grid)
    quantity = table.titles[-1] if table.titles else ""
    if mean := table.named("Mittelwert"):
        role = quantity_in(quantity) or "flow"
        for column in table.quantities:
            column.role = "spare" if role == "flow" and column is not mean else role
        # Some exports head one column more than their rows have, which displaces the status.
        last = [column for column in table.columns if column.filled()][-1]
        mean.flags = (last.cells,) if last.role == "label" else ()
        table.state(units=unit_in(quantity))
    river, name = entry(grid.head, r"Gew\S{1,2}sser"), entry(grid.head, "Messstellen-Name")
    table.state(station=" at ".join(filter(None, (river, name))))
    return _german(table)


@layout("eHYD")
def ehyd(grid: Grid) -> Table | None:
    """Entries of key and value down to "Werte:", then a time and a value in each row."""
    if not re.search(r"^(HZB-Nummer|Exportzeitreihe)", grid.head, re.IGNORECASE | re.MULTILINE):
        return None
    starts = [row for row, cell in enumerate(grid.cells[:HEAD_ROWS, 0]) if folded(cell) == "werte"]
    if not starts:
        return None
    quantity = re.split(r"[,;\t]", entry(grid.head, "Exportzeitreihe"))[0] or "Werte"
    body = grid.take(slice(starts[0] + 1, None))
    if grid.delimiter == " ":
        rows = (list(filter(None, row)) for row in body.cells)
        cells = np.array([[" ".join(time), value] for *time, value in rows], object)
        body = Grid(cells.reshape(-1, 2), body.lines, np.full(len(body), 2), grid.place, ";")
    table = ordinary_table(with_header(body, 0, ["date", quantity]))
    table.leave_out_titles(grid.lines[: starts[0] + 1])
    river, name = entry(grid.head, r"Gew\S{1,2}sser"), entry(grid.head, "Messstelle")
    table.state(
        station=" at ".join(filter(None, (river, name))),
        area=stated_area(grid.head, ","),
        units=entry(grid.head, "Einheit").split(grid.delimiter or "\t")[0].strip("[]"),
    )
    gaps = {text for text in table.columns[0].filled() if re.fullmatch(r"L\S{1,2}cke", text, re.I)}
    table.missing = tuple(gaps)
    return _german(table)


def _german(table: Table) -> Table:
    """Day first and decimal commas, unless the file was saved again in another locale."""
    cells = [cell for column in table.columns for cell in column.cells[:HEAD_ROWS]]
    if table.delimiter == ";" and not any(re.fullmatch(r"[\d.]*\.\d+", cell) for cell in cells):
        table.decimal = ","
    table.dayfirst = True if "." in table.columns[0].dates[0][:3] else None
    return table
