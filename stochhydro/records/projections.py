"""A table of climate projections: a row for each, with its changes from the present climate."""

import math
import os
import re
from pathlib import Path
from typing import Any

import pandas as pd

from stochhydro._files import PathLike
from stochhydro.errors import StochhydroError, warn
from stochhydro.records.parsing.numbers import point_and_comma
from stochhydro.records.parsing.words import folded, is_comment
from stochhydro.records.roles.headings import weather_in
from stochhydro.records.sources import delimited, files, workbook
from stochhydro.records.sources.frames import grid_of_frame
from stochhydro.records.sources.grid import Grid, Place

CHANGES = ("precipitation", "warming", "evaporation")
_BY_WEATHER = dict(zip(("precip", "temp", "pet"), CHANGES, strict=True))
_FACTORS, _DEGREES = (0.4, 2.0), (-3.0, 12.0)
# An unsigned percentage from here on may as well be a share of the present value.
_SHARE_OR_CHANGE = 50
_EXAMPLE = 'Head the columns "name", "precipitation" (a factor, as 0.9) and "warming" (in °C).'


def read_projections(source: PathLike | pd.DataFrame) -> pd.DataFrame:
    """By name: `precipitation` and `evaporation` as factors and `warming` in °C, where given.

    A change with a % in its heading or cell is one in percent. Columns of text or years make the
    name.
    """
    grid = _grid(source)
    changes = [[_change_in(cell) for cell in row] for row in grid.top]
    filled = (n for n, row in enumerate(changes) if not is_comment(grid.cells[n, 0]))
    top = next((n for n in filled if "precipitation" in changes[n] and grid.widths[n] > 1), None)
    if top is None and len(grid) > 1:
        raise StochhydroError(f"{grid.place}: no column is a change of precipitation. {_EXAMPLE}")
    top = top or 0
    headings = grid.cells[top]
    rows = grid.take([n for n in range(top + 1, len(grid)) if not is_comment(grid.cells[n, 0])])
    if not len(rows):
        raise StochhydroError(f"{grid.place}: there are no projections. Give a row for each.")
    if (longer := rows.cells[:, grid.widths[top] :].astype(bool).any(axis=1)).any():
        raise StochhydroError(
            f"{grid.place.at(rows.lines[longer.argmax()])}: there are more cells than headings. "
            "Put a name with a comma in quotes, and write decimals with a point."
        )
    columns: dict[str, list[float]] = {}
    labels: list[Any] = []
    for heading, change, cells in zip(headings, changes[top], rows.cells.T, strict=True):
        if change in columns:
            raise StochhydroError(
                f'{grid.place}: "{heading}" is a second column of {change}. Keep the one for the '
                "whole year; changes by month belong in scenarios."
            )
        if change:
            places = [f'{grid.place.at(line)}, "{heading}"' for line in rows.lines]
            columns[change] = [
                _value(change, heading, *pair) for pair in zip(cells, places, strict=True)
            ]
        elif not labels or all(_is_label(cell) for cell in cells):
            labels.append(cells)
        else:
            warn(f'{grid.place}: "{heading}" is unused, as it is none of {", ".join(CHANGES)}.')
    names = pd.Index(
        [" ".join(filter(None, (x[n] for x in labels))) or str(n + 1) for n in range(len(rows))],
        name="projection",
    )
    if (again := names.duplicated()).any():
        raise StochhydroError(
            f'{grid.place.at(rows.lines[again.argmax()])}: "{names[again][0]}" comes a second '
            "time. Give each projection one row, for the whole year, and a name of its own."
        )
    return pd.DataFrame(columns, names)


def _grid(source: Any) -> Grid:
    if isinstance(source, pd.DataFrame):
        return grid_of_frame(source, "projections")
    if not isinstance(source, str | os.PathLike):
        raise StochhydroError(f"projections is {source!r:.60}. Give a file or a table. {_EXAMPLE}")
    raw, is_workbook = files.load(Path(source), place := str(source))
    if not is_workbook:
        return delimited.split(files.decode(raw, None, place)[0], Place(place))
    sheets = dict(workbook.sheets(raw, None, place))
    if len(sheets) != 1:
        raise StochhydroError(f"{place}: {len(sheets)} sheets have cells. Give one alone.")
    return sheets.popitem()[1].without_margin()


def _change_in(heading: str) -> str | None:
    bare = folded(re.sub(r"[(\[].*", "", heading))
    bare = re.sub(r"^(δ|∆|delta|d(?=[pt]\b|pr\b|tas\b|pet\b)) ?| (change|pct|percent)$", "", bare)
    if "warming" in bare.split():
        return "warming"
    return "precipitation" if bare == "p" else _BY_WEATHER.get(weather_in(bare) or "")


def _is_label(cell: str) -> bool:
    return bool(re.fullmatch(r"[12]\d{3}", cell)) or math.isnan(_number(cell))


def _number(cell: str) -> float:
    point, comma = point_and_comma(re.sub(r"^\+|\s*(%|°?[CFK])$", "", cell))
    # No change reaches a thousand, so a lone comma is a decimal mark.
    return comma if "," in cell else point


def _value(change: str, heading: str, cell: str, place: str) -> float:
    value, both = _number(cell), f"{heading} {cell}"
    if not math.isfinite(value):
        raise StochhydroError(f'{place}: "{cell}" is no number. Give one, or drop that row.')
    if change == "warming":
        value /= 1.8 if re.search(r"\b(deg ?)?f\b|\df$|fahrenheit", folded(both)) else 1
        if not _DEGREES[0] <= value <= _DEGREES[1]:
            raise StochhydroError(
                f"{place}: {cell} is no likely warming. Give the change in °C, not the temperature."
            )
        return value
    if re.search(r"%|percent|pct", both, re.IGNORECASE):
        if value >= _SHARE_OR_CHANGE and not cell.startswith("+"):
            raise StochhydroError(
                f"{place}: {value:g}% may be a change, or a share of the present {change}. Write "
                f"a change with its sign, as {value - 100:+g}% or +{value:g}%."
            )
        value = round(1 + value / 100, 12)
    if not _FACTORS[0] <= value <= _FACTORS[1]:
        raise StochhydroError(
            f"{place}: {cell} is no likely change of {change}. Give a factor from {_FACTORS[0]} to "
            f'{_FACTORS[1]:g}, as 0.9 for 10% less, or -10 under the heading "{change} (%)".'
        )
    return value
