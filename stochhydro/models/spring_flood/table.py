"""A table of basins, from a file or a DataFrame, found by its headings and checked."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from stochhydro import examples
from stochhydro._files import PathLike
from stochhydro._types import Booleans, Floats
from stochhydro.errors import StochhydroError, one_of, warn
from stochhydro.hydrology.spring_flood import MELT_OFFSET, beyond_range
from stochhydro.models.spring_flood.formulas import AREA, LAG, LAKES, MELT, PEAK
from stochhydro.records.parsing.numbers import is_number, parse_numbers
from stochhydro.records.parsing.words import folded, is_comment
from stochhydro.records.sources import delimited, files, workbook
from stochhydro.records.sources.frames import grid_of_frame
from stochhydro.records.sources.grid import HEAD_ROWS, Grid, Place


@dataclass(frozen=True)
class _Quantity:
    """`names` and `units` are patterns for a heading in lower case, with no punctuation."""

    meaning: str
    names: str
    units: str

    def heads(self, heading: str) -> bool:
        """A heading that states another unit is not this quantity."""
        return bool(re.fullmatch(f"({self.names})( (in )?({self.units}))?", folded(heading)))


_QUANTITIES = {
    AREA: _Quantity("the area in km2", "((basin|catchment|drainage) )?area( f)?|f", "km ?2|sq km"),
    LAKES: _Quantity(
        "lakes in percent of the area", "lakes?( share| cover)?( j)?|j", "pct|per ?cent(age)?"
    ),
    MELT: _Quantity(
        "the largest melt of five days in mm",
        "((5|five) day )?(snow ?)?melt( l5)?|l5",
        "mm( in)?( (5|five) ?d(ays)?)?",
    ),
    PEAK: _Quantity(
        "the mean spring peak in l/s/km2", "(mean )?(spring )?peak( mhq)?|m?hq", "l s km ?2"
    ),
    LAG: _Quantity("days from bare fields to the peak", "(peak )?lag", "d|days"),
}
_NEEDED = (AREA, LAKES, MELT, PEAK)
_NAMES = re.compile(r"(basin|catchment|station|river|site)?( ?(name|id|no|number))?")
_SUMMARIES = {"total", "totals", "sum", "mean", "average", "median"}
_OPTIONS = ("sheet", "decimal", "encoding", "missing")


def read_basins(path: PathLike, options: Mapping[str, Any]) -> pd.DataFrame:
    """The table in a CSV file or a workbook. `example` is Kaitera's."""
    for name in options:
        if name not in _OPTIONS:
            fix = " A new basin's area is --basin-area." if name == "area" else ""
            raise StochhydroError(
                f"{path}: {name} does not apply to a table of basins, which takes only "
                f"{', '.join(_OPTIONS)}.{fix}"
            )
    if examples.is_example(path):
        name = one_of("example", str(path).partition(":")[2] or "kaitera", ["kaitera"])
        return as_basins(examples.table(name))
    decimal, missing = options.get("decimal"), options.get("missing", ())
    basins = _basins(
        _grid_in(path, options.get("sheet"), options.get("encoding")),
        decimal if decimal is None else one_of("decimal", decimal, (".", ",")),
        [str(code) for code in np.atleast_1d(missing)],
    )
    basins.attrs["source"] = Path(path).name
    return basins


def as_basins(table: object) -> pd.DataFrame:
    """A checked copy with the standard columns, indexed by `basin`; a lag may be NaN."""
    if not isinstance(table, pd.DataFrame):
        raise StochhydroError(
            f"The table of basins is a {type(table).__name__}. Give a pandas DataFrame with the "
            f"columns {', '.join(_NEEDED)}, or read a file with SpringFloodModel.read(path)."
        )
    name = str(table.attrs.get("source") or "the table")
    labelled = table if isinstance(table.index, pd.RangeIndex) else table.rename(index=str)
    basins = _basins(grid_of_frame(labelled, name), None, ())
    basins.attrs = {
        "source": name,
        "notes": [*table.attrs.get("notes", ()), *basins.attrs["notes"]],
    }
    return basins


def _grid_in(path: PathLike, sheet: str | int | None, encoding: str | None) -> Grid:
    place = str(path)
    raw, is_workbook = files.load(Path(path), place)
    if not is_workbook:
        if sheet is not None:
            raise StochhydroError(f"{place}: this is text, which has no sheets. Leave out sheet=.")
        return delimited.split(files.decode(raw, encoding, place)[0], Place(place))
    grids = dict(workbook.sheets(raw, sheet, place))
    if not grids:
        raise StochhydroError(f"{place}: every sheet is empty. Give a table of basins.")
    found = {name: _header(grid)[1] for name, grid in grids.items()}
    if len(whole := [name for name, count in found.items() if count == len(_NEEDED)]) > 1:
        raise StochhydroError(
            f"{place}: the sheets {', '.join(whole)} each hold basins. Choose one with sheet= "
            "(--sheet)."
        )
    return grids[max(found, key=lambda name: found[name])]


def _header(grid: Grid) -> tuple[int, int]:
    """The row that names most of the needed columns, and how many it names."""
    counts = [
        sum(any(map(_QUANTITIES[name].heads, row)) for name in _NEEDED)
        for row in grid.cells[:HEAD_ROWS]
    ]
    return (int(np.argmax(counts)), max(counts)) if counts else (0, 0)


def _basins(grid: Grid, decimal: str | None, missing: Sequence[str]) -> pd.DataFrame:
    if len(grid) < 2:
        raise StochhydroError(f"{grid.place}: there are no basins. Give headings, and a row each.")
    top = _header(grid)[0]
    headings, rows = list(grid.cells[top]), grid.take(slice(top + 1, None))
    if (
        len(rows)
        and not any(map(is_number, rows.cells[0]))
        and rows.cells[0].astype(bool).sum() > 2
    ):
        units, rows = rows.cells[0], rows.take(slice(1, None))
        headings = [f"{name} {unit}".strip() for name, unit in zip(headings, units, strict=True)]
    columns = _columns(headings, grid.place)
    named = [i for i, x in enumerate(headings) if folded(x) and _NAMES.fullmatch(folded(x))]
    label = next(iter(named), None if 0 in columns.values() else 0)
    rows, notes = _without_footers(rows, list(columns.values()), label)
    if (
        grid.delimiter
        and (wide := rows.cells[:, grid.widths[top] :].astype(bool).any(axis=1)).any()
    ):
        raise StochhydroError(
            f"{grid.place.at(rows.lines[wide.argmax()])}: there are more fields than headings. Put "
            "quotes around a name or a number that holds the delimiter."
        )
    cells = {name: rows.cells[:, column] for name, column in columns.items()}
    cells[LAKES] = np.array([x.removesuffix("%").strip() for x in cells[LAKES]], dtype=object)
    values = {LAG: np.full(len(rows), np.nan)}
    for name, column in cells.items():
        numbers = parse_numbers(
            column,
            rows.lines,
            grid.place,
            decimal=decimal,
            delimiter=grid.delimiter,
            missing=missing,
            neighbours=np.concatenate(list(cells.values())),
        )
        values[name] = numbers.values
        notes += numbers.warnings
    _check(values, {name: headings[column] for name, column in columns.items()}, rows)
    if 0 < values[LAKES].max() < 1:
        notes.append(
            f"{grid.place}: every lake share is below 1, and is read as a percentage. If 0.05 "
            "stands for 5%, multiply the column by 100."
        )
    for note in notes:
        warn(note)
    names = np.arange(1, len(rows) + 1).astype(str) if label is None else rows.cells[:, label]
    basins = pd.DataFrame(values, pd.Index(names, name="basin"))[list(_QUANTITIES)]
    basins.attrs["notes"] = notes
    return basins


def _columns(headings: list[str], place: Place) -> dict[str, int]:
    columns = {}
    for name, quantity in _QUANTITIES.items():
        found = [column for column, heading in enumerate(headings) if quantity.heads(heading)]
        if len(found) > 1:
            raise StochhydroError(
                f"{place}: {' and '.join(headings[x] for x in found)} could each be "
                f"{quantity.meaning}. Rename or remove all but one."
            )
        if found:
            columns[name] = found[0]
    if absent := [f'"{x}" ({_QUANTITIES[x].meaning})' for x in _NEEDED if x not in columns]:
        raise StochhydroError(
            f"{place}: the table lacks the column {' and '.join(absent)}. Its headings are: "
            f"{', '.join(filter(None, headings)) or 'none'}. Add or rename a column, and convert "
            "it if it has another unit."
        )
    return columns


def _without_footers(rows: Grid, columns: list[int], label: int | None) -> tuple[Grid, list[str]]:
    """Leave out comments, totals, and rows that hold a remark and no values."""
    other = np.array(
        [
            (is_comment(row[0]) and not re.fullmatch(r"# ?\d+", row[0]))
            or (label is not None and folded(row[label]) in _SUMMARIES)
            or not any(re.fullmatch(r"[-+\d., %]*\d[\d.,eE+ %-]*", x) for x in row[columns])
            for row in rows.cells
        ],
        dtype=bool,
    )
    if other.all():
        raise StochhydroError(
            f"{rows.place}: there are headings but no basins. Add a row for each."
        )
    if not other.any():
        return rows, []
    lines = rows.place.listed(rows.lines[other])
    return rows.take(~other), [f"{rows.place}: left out {lines}, as totals or remarks."]


def _check(values: Mapping[str, Floats], headings: Mapping[str, str], rows: Grid) -> None:
    def refuse(wrong: Booleans, name: str, fix: str) -> None:
        if wrong.any():
            value = values[name][wrong.argmax()]
            raise StochhydroError(
                f'{rows.place.at(rows.lines[wrong.argmax()])}: "{headings[name]}" is '
                f"{'empty' if np.isnan(value) else format(value, 'g')}. {fix}"
            )

    for name in _NEEDED:
        wanted = f"Give {_QUANTITIES[name].meaning}"
        refuse(np.isnan(values[name]), name, f"{wanted}, or remove that basin.")
        if name in (AREA, PEAK):
            refuse(values[name] <= 0, name, f"{wanted}, above 0.")
        refuse(values[name] < 0, name, f"{wanted}, at least 0.")
    lakes, melt = values[LAKES], values[MELT]
    refuse(lakes >= 100, LAKES, f"Give {_QUANTITIES[LAKES].meaning}, below 100.")
    if (beyond := lakes >= melt + MELT_OFFSET).any():
        row = int(beyond.argmax())
        place = rows.place.at(rows.lines[row])
        raise StochhydroError(f"{place}: {beyond_range(lakes[row], melt[row])}")
