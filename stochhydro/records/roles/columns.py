"""Each column's role, told from its heading and its cells."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from stochhydro.errors import StochhydroError
from stochhydro.records.parsing.numbers import is_number, is_value
from stochhydro.records.parsing.words import folded
from stochhydro.records.roles import headings
from stochhydro.records.roles.stations import holds_parameters, key_columns
from stochhydro.records.sources.grid import distinct
from stochhydro.records.table import Column, Role, Table
from stochhydro.records.units import parse_unit

_SAMPLE_CELLS = 200
_WITH_UNIT = re.compile(r"-?[\d.,' ]*\d ?([^\W\d].+)")


def assign_roles(table: Table) -> None:
    """Give each column its role, flags and unit, and make a column of each stacked series."""
    has_names = not all(column.is_unnamed for column in table.columns)
    for column in table.columns:
        if column.role == "unknown":
            _take_unit_from_cells(column)
            column.role = _role(column, has_names)
    keys = key_columns(table)
    for key in keys:
        key.role = "label"
    for flags, owner in _owned(table.columns, lambda x: _is_flag(x) and x not in keys):
        owner.flags += (flags.cells,)
    _separate(table, keys)


def role_by_name(name: str, units: str = "") -> Role:
    return headings.quantity_in(name, units) or "unknown"


def stated_in(column: Column | None, table: Table) -> str:
    """The unit that a column repeats in every row."""
    units = column.filled() if column else []
    meanings = [parse_unit(unit) or folded(unit) for unit in units]
    other = next((x for x, y in zip(units, meanings, strict=True) if y != meanings[0]), None)
    if column and other:
        raise StochhydroError(
            f"{table.place.at(column.lines[(column.cells == other).argmax()])}: the unit changes "
            f'from "{units[0]}" to "{other}". Convert the values to one unit.'
        )
    return units[0] if units else ""


def _take_unit_from_cells(column: Column) -> None:
    """A spreadsheet's number format can write the unit after every value, as in "12.5 m3/s"."""
    first = next(filter(None, map(_WITH_UNIT.fullmatch, column.cells[:_SAMPLE_CELLS])), None)
    if first is None or not (parse_unit(unit := first[1]) or headings.quantity_in("", unit)):
        return
    codes, texts = distinct(column.cells)
    bare = [text.removesuffix(unit).strip() for text in texts]
    is_throughout = not any(map(is_number, texts)) and all(is_value(x) for x in bare if x)
    if is_throughout and parse_unit(column.units or unit) == parse_unit(unit):
        column.cells, column.units = np.array(bare, dtype=object)[codes], unit


def _role(column: Column, has_names: bool) -> Role:
    filled = column.cells[column.cells.astype(bool)]
    sample = filled[:: max(1, len(filled) // _SAMPLE_CELLS)]
    is_part = len(column.name) > 2 and headings.date_part(column.name) not in (None, "minute")
    if headings.names_flag(column.name) or (is_part and all(map(str.isalnum, sample))):
        return "label"
    role = role_by_name(column.name, column.units)
    if role == "flow":
        has_digits = any(re.search(r"\d", cell) for cell in sample)
        return role if has_digits or all(map(is_value, sample)) else "label"
    if not any(map(is_number, sample)) or 2 * sum(map(is_value, sample)) < len(sample):
        return "label"
    if column.is_unnamed and has_names:
        return "label" if column.holds_codes() else "spare"
    return "spare" if headings.names_spare(column.name) else role


def _is_flag(column: Column) -> bool:
    return column.is_unnamed or headings.names_flag(column.name)


def _is_unit(column: Column) -> bool:
    if headings.names_key(column.name) or headings.names_flag(column.name):
        return headings.names_unit(column.name)
    units = [headings.unit_in(text) == text for text in column.filled()[:10]]
    return headings.names_unit(column.name) or (bool(units) and all(units))


def _owned(
    columns: list[Column], fits: Callable[[Column], bool]
) -> Iterator[tuple[Column, Column]]:
    """Each such label with the column that it is named after, or else with those beside it."""
    columns = [x for x in columns if x.role != "label" or fits(x)]
    quantities = [column for column in columns if column.role != "label"]
    if quantities and columns[0].role == "label" and columns[-1].role != "label":
        columns.reverse()  # each label stands before its values
    waiting: list[Column] = []
    for previous, column in zip([None, *columns], columns, strict=False):
        if column.role != "label":
            waiting = [column] if previous and previous.role == "label" else [*waiting, column]
            continue
        name = f"{folded(column.name)} "
        owners = [x for x in quantities if name.startswith(f"{folded(x.name)} ")]
        for owner in sorted(owners, key=lambda x: len(x.name))[-1:] or waiting:
            if owner.dates is column.dates:
                yield column, owner


def _separate(table: Table, keys: list[Column]) -> None:
    """Make a column of each gauge or parameter whose rows are stacked."""
    groups = list(table.groups(keys))
    varying = [n for n in range(len(keys)) if len({labels[n] for labels, _ in groups}) > 1]
    is_quantity = [holds_parameters(x) for x in keys]
    single = len(table.quantities) == 1
    columns = []
    for labels, group in groups:
        label = " ".join(labels[n] for n in varying)
        quantity = " ".join(x for x, named in zip(labels, is_quantity, strict=True) if named)
        station = " ".join(x for x, named in zip(labels, is_quantity, strict=True) if not named)
        # A row's parameter and unit are those of its "value", not of its coordinates.
        values = [x for x in group.quantities if headings.names_value(x.name)]
        apart = [
            x
            for x in group.quantities
            if values and x not in values and x.role in ("unknown", "spare")
        ]
        for units, owner in _owned([x for x in group.columns if x not in apart], _is_unit):
            unit = stated_in(units, table)
            # One column of units after a flow and a level is the flow's.
            if owner.role != "level" or not parse_unit(unit):
                owner.units = owner.units or unit
        for column in group.columns:
            if column.role != "label":
                column.station = station
            if column.role in ("flow", "unknown") and column not in apart:
                column.units = column.units or headings.unit_in(quantity.replace("-", " "))
                column.role = headings.quantity_in(quantity, column.units) or column.role
            if not varying:
                columns.append(column)
            elif column.role != "label":
                name = label if single else f"{label} {column.name}"
                aliases = (label, *labels, column.name)
                columns.append(replace(column, name=name, aliases=aliases))
    table.columns = columns
