"""NOAA's daily climate network: the CSV exports, the by-station files and the .dly files."""

import calendar
import re

import numpy as np

from stochhydro.records.layouts.headers import with_header
from stochhydro.records.layouts.ordinary import layout, ordinary_table
from stochhydro.records.sources.grid import Grid
from stochhydro.records.table import Column, Table

FIXED_WIDTH = re.compile(r"[A-Z]{2}[A-Z0-9]{9}[12]\d{3}(0[1-9]|1[0-2])[A-Z][A-Z0-9]{3}[ \d-]{4}\d")
_ELEMENT_ROW = re.compile(r"[A-Z]{2}[A-Z0-9]{9} \d{4}-?\d\d?-?\d\d? [A-Z][A-Z0-9]{3} -?\d+")
_NAMES = ["station", "date", "element", "value", "m flag", "q flag", "s flag"]
# The archive's own files hold whole numbers: the unit, and what to divide by.
_STORED = {"PRCP": ("mm/d", 10), "EVAP": ("mm/d", 10), "SNOW": ("mm/d", 1)}
_STORED |= dict.fromkeys(("TMAX", "TMIN", "TAVG", "TOBS"), ("°C", 10))


@layout("GHCN daily")
def daily(grid: Grid) -> Table | None:
    if any(_ELEMENT_ROW.fullmatch(" ".join(row[:4])) for row in grid.cells[:2]):
        start = 0 if _ELEMENT_ROW.fullmatch(" ".join(grid.cells[0, :4])) else 1
        return _by_element(with_header(grid, start, _NAMES))
    for row in grid.cells[:10]:
        names = {cell.upper() for cell in row}
        if {"STATION", "DATE"} <= names and names & set(_STORED):
            return _export(grid)
    return None


def unfolded(text: str) -> list[tuple[int, list[str]]]:
    """A .dly file's months as rows of a by-station file. Each day takes eight characters."""
    rows = []
    for number, line in enumerate(text.split("\n"), 1):
        if not FIXED_WIDTH.match(line):
            rows.append((number, ["", line]))  # reported as a row with no date
            continue
        for day in range(calendar.monthrange(int(line[11:15]), int(line[15:17]))[1]):
            cell = line[21 + 8 * day : 29 + 8 * day]
            date = f"{line[11:17]}{day + 1:02}"
            rows.append((number, [line[:11], date, line[17:21], cell[:5], *cell[5:]]))
    return rows


def _by_element(grid: Grid) -> Table:
    cells, widths = grid.cells[:, : len(_NAMES)], np.minimum(grid.widths, len(_NAMES))
    table = ordinary_table(Grid(cells, grid.lines, widths, grid.place))
    element = table.named("element")
    for column in table.quantities:
        column.name = element.cells[0] if element else column.name
        _as_stored(column, column.name.split()[-1])
    return table


def _export(grid: Grid) -> Table:
    """Climate Data Online writes inches or millimetres without saying which."""
    table = ordinary_table(grid)
    for column in table.columns:
        element = column.name.split()[-1].upper()
        if column.role == "unknown":
            column.role = "other"
        if element in _STORED:
            rain = table.named(column.name[: -len(element)] + "PRCP")
            amounts = [text for text in rain.filled() if text not in ("0", "-9999")] if rain else []
            if amounts and all(map(str.isdecimal, amounts)) and table.named("PRCP_ATTRIBUTES"):
                _as_stored(column, element)
    return table


def _as_stored(column: Column, element: str) -> None:
    column.role = "rain" if element == "PRCP" else "other"
    column.units, column.divisor = _STORED.get(element, ("", 1))
