"""Poland's IMGW: daily and monthly files with no header, dated by hydrological year."""

import re

import numpy as np

from stochhydro.records.layouts.headers import with_header
from stochhydro.records.layouts.ordinary import layout, ordinary_table
from stochhydro.records.parsing.numbers import as_digits, point_value
from stochhydro.records.sources.grid import Grid
from stochhydro.records.table import Table

# The gauge, its name and river, the year, its month counted from November, and the day.
_ROW = re.compile(r"\d{9}\|[^|]*\|[^|]*\|(19|20)\d\d(\|\d\d?){2}(\|[^|]*){3}\|\d")
_HEADER = "station,place,stream,year,month,day,level (cm),flow (m3/s),temperature (°C)"
_NO_DATA = {6: 9999, 8: 99.9}  # for the level and the temperature; either may be a flow
_MEAN = 2


@layout("IMGW")
def imgw(grid: Grid) -> Table | None:
    fits = [bool(_ROW.match("|".join(map(as_digits, row)))) for row in grid.cells[:8]]
    if not any(fits) or any(row[7][:1].isalpha() for row in grid.cells[: fits.index(True)]):
        return None
    start = fits.index(True)
    body = with_header(grid, start, _HEADER.split(","))
    cells = body.cells[1:]
    year, month, day, calendar = (
        np.array([point_value(as_digits(x)) for x in cells[:, n]]) for n in (3, 4, 5, 9)
    )
    dated = ~np.isnan(year + calendar)
    if np.mean((month + 9) % 12 + 1 == calendar) < 0.5:
        return None
    cells[dated, 3] = (year - (calendar > 10))[dated].astype(int).astype(str)
    cells[:, 4], cells[:, 9] = cells[:, 9], ""
    for number, code in _NO_DATA.items():
        column = cells[:, number]
        column[[point_value(x.replace(",", ".")) == code for x in column]] = ""
    # In a monthly file 1, 2 and 3 stand for the least, the mean and the largest.
    if np.nanmax(day) <= 3 and len(set(month[dated])) > 1:
        cells[:, 5] = "1"
        body = body.take(np.r_[True, day == _MEAN])
    table = ordinary_table(body)
    marks = {".", ","} & set("".join(cells[:, 7]))
    table.decimal = marks.pop() if len(marks) == 1 else None  # flows have three decimals
    table.leave_out_titles(grid.lines[:start])
    return table
