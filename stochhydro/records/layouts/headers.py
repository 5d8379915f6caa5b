"""Column names from the rows above a table."""

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np

from stochhydro.records.parsing.words import is_comment
from stochhydro.records.roles.headings import date_part, is_other_unit, is_unit, names_date, unit_in
from stochhydro.records.sources.grid import Grid
from stochhydro.records.table import filled_down


@dataclass(frozen=True)
class Header:
    """For each column its name ("" for none), its other names and its unit."""

    names: list[str]
    aliases: list[tuple[str, ...]]
    units: list[str]
    rows: list[int]


def with_header(grid: Grid, start: int, names: list[str]) -> Grid:
    """The rows from `start` on under these names, for a layout whose files have no header."""
    body = grid.take(slice(start, None))
    cells = np.full((len(body) + 1, max(len(names), body.cells.shape[1])), "", dtype=object)
    cells[0, : len(names)], cells[1:, : body.cells.shape[1]] = names, body.cells
    lines, widths = np.r_[0, body.lines], np.r_[len(names), body.widths]
    return Grid(cells, lines, widths, grid.place, grid.delimiter)


def find_header(
    grid: Grid, start: int, dates: tuple[int, ...], values: list[int], width: int
) -> Header:
    """The header of the body that begins at row `start`, and whose rows are `width` wide."""
    block: dict[int, list[str]] = {}
    for number in range(start - 1, max(start - 60, -1), -1):
        row = _aligned(grid, number, dates, width)
        labelled = sum(bool(row[column]) for column in values)
        is_dated = any(row[n] and (names_date(row[n]) or date_part(row[n])) for n in dates)
        if is_comment(grid.cells[number, 0]) and not (is_dated and labelled):
            continue
        if all(re.fullmatch(r"[-=_+|: ]*", cell) for cell in row):
            continue
        # Over a single column, a row is a title unless all that stands below it is a unit.
        is_named = any(x[n] and not is_unit(x[n]) for x in block.values() for n in values)
        if is_named and not is_dated and (grid.delimiter == " " or len(values) == 1):
            break
        if (not labelled and (block or not is_dated)) or (block and 2 * labelled < len(values)):
            break
        block[number] = row
        if len(block) == 6 or (is_dated and len(values) == 1 and not is_unit(row[values[0]])):
            break
    rows = [block[number] for number in sorted(block)]
    main = _main_row(rows, dates, values)
    names = list(rows[main]) if rows else [""] * grid.cells.shape[1]
    _tell_apart(names, rows[:main], values)
    aliases = [tuple(row[n] for row in rows if row[n]) for n in range(len(names))]
    stated = ((x if is_other_unit(x) else unit_in(x) for x in texts[::-1]) for texts in aliases)
    units = [next(filter(None, found), "") for found in stated]
    return Header(names, aliases, units, sorted(block))


def _aligned(grid: Grid, number: int, dates: tuple[int, ...], width: int) -> list[str]:
    """A row's cells over the columns that they name."""
    row = list(grid.cells[number, : grid.widths[number]])
    if is_comment(row[0]):
        row[0] = row[0].lstrip("#/%! ")
        if grid.delimiter == " " and not row[0]:
            row = row[1:]
    if grid.delimiter == " " and len(row) != width and dates[0] == 0:
        leading = next((n for n, x in enumerate(row) if not (names_date(x) or date_part(x))), 0)
        names, wanted = row[leading:], width - len(dates)
        if leading and wanted == 1:
            names = [" ".join(names)]
        if len(names) == wanted:
            row = ["date"] * len(dates) + names
        elif len(row) > width and not leading:
            row = []
        elif len(row) > width and wanted > 0 and len(names) % wanted == 0:
            size = len(names) // wanted
            row = ["date"] * len(dates)
            row += [" ".join(names[n : n + size]) for n in range(0, len(names), size)]
    elif len(row) == width - 1 and dates[0] > 0 and names_date(row[dates[0] - 1]):
        row = ["", *row]  # R writes no heading over its row names
    return (row + [""] * grid.cells.shape[1])[: grid.cells.shape[1]]


def _main_row(rows: list[list[str]], dates: tuple[int, ...], values: list[int]) -> int:
    def merit(number: int) -> tuple[bool, bool, int]:
        names = {
            rows[number][n] for n in values if rows[number][n] and not is_unit(rows[number][n])
        }
        return 3 * len(names) > len(values), names_date(rows[number][dates[0]]), len(names)

    return max(range(len(rows)), key=merit, default=0)


def _tell_apart(names: list[str], above: list[list[str]], values: list[int]) -> None:
    """Equal names take the heading above them, which may span several columns, or a number."""
    for row in reversed(above):
        counts, spanning = Counter(names), filled_down(np.array(row, dtype=object))
        for n in values:
            if counts[names[n]] > 1:
                names[n] = f"{spanning[n]} {names[n]}".strip()
    counts = Counter(name.casefold() for name in names)
    for n in values:
        if names[n] and counts[names[n].casefold()] > 1:
            names[n] = f"{names[n]} (column {n + 1})"
