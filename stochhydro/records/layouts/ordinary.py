"""Tables that people make: what each column is, told from its name and its cells."""

import re
from dataclasses import replace

from stochhydro.errors import StochhydroError
from stochhydro.records.layouts.long import long_table
from stochhydro.records.layouts.titles import stated_area, stated_station, stated_unit
from stochhydro.records.layouts.wide import crossed_table
from stochhydro.records.parsing.numbers import is_value
from stochhydro.records.roles import words
from stochhydro.records.sources.grid import Grid, distinct
from stochhydro.records.table import Column, Role, Table, filled_down
from stochhydro.records.units import parse_unit

_SAMPLE_CELLS = 200


def bare_table(grid: Grid) -> Table:
    """The dated columns, with nothing decided about them."""
    return crossed_table(grid) or long_table(grid)


def ordinary_table(grid: Grid) -> Table:
    """The table with each column's role, flags and unit, and one series for each gauge."""
    return interpreted(bare_table(grid))


def interpreted(table: Table) -> Table:
    has_names = not all(column.is_unnamed for column in table.columns)
    share_rows = len({id(column.dates) for column in table.columns}) == 1
    keys = [column for column in table.columns if share_rows and _is_key(column)]
    for column in table.columns:
        if column in keys:
            column.role, column.cells = "label", filled_down(column.cells)
        elif column.role == "unknown":
            column.role = _role(column, has_names)
    _attach_flags(table.columns)
    _separate(table, keys)
    titles = "\n".join(table.titles)
    unit, station, area = stated_unit(table.titles), stated_station(titles), stated_area(titles)
    for column in table.columns:
        if column.role in ("flow", "unknown"):
            column.units = column.units or unit
        column.station, column.area = column.station or station, column.area or area
    return table


def role_by_name(name: str, units: str = "") -> Role:
    unit = parse_unit(units)
    if words.names_flow(name) or (unit and unit.time and not unit.is_depth):
        return "flow"
    if words.names_level(name):
        return "level"
    return "other" if words.names_other_quantity(name) else "unknown"


def stated_in(column: Column | None, table: Table) -> str:
    """The unit that a column repeats in every row."""
    units = column.filled() if column else []
    if column and len({parse_unit(unit) or unit.casefold() for unit in units}) > 1:
        line = column.lines[(column.cells == units[-1]).argmax()]
        raise StochhydroError(
            f'{table.place.at(line)}: the unit changes from "{units[0]}" to "{units[-1]}". '
            "Convert the values to one unit."
        )
    return units[0] if units else ""


def _is_key(column: Column) -> bool:
    if not words.names_key(column.name):
        return False
    texts = column.filled()
    repeats = 2 * len(texts) <= len(column.cells) or len(texts) == 1
    return bool(texts) and repeats and not any(re.fullmatch(r"\d+[.,]\d+(e0)?", x) for x in texts)


def _role(column: Column, has_names: bool) -> Role:
    filled = column.cells[column.cells.astype(bool)]
    sample = filled[:: max(1, len(filled) // _SAMPLE_CELLS)]
    is_part = len(column.name) > 2 and words.date_part(column.name) not in (None, "minute")
    if words.names_flag(column.name) or (is_part and all(map(str.isalnum, sample))):
        return "label"
    role = role_by_name(column.name, column.units)
    has_digits = any(re.search(r"\d", cell) for cell in sample)
    if role == "flow":
        return role if has_digits or all(map(is_value, sample)) else "label"
    if not has_digits or 2 * sum(map(is_value, sample)) < len(sample):
        return "label"
    is_id = words.folded(column.name) == "id"
    return "other" if is_id or (column.is_unnamed and has_names) else role


def _attach_flags(columns: list[Column]) -> None:
    """A flag column belongs to the column that it is named after, or else to those before it."""
    quantities = [column for column in columns if column.role != "label"]
    waiting: list[Column] = []
    was_flag = False
    for column in columns:
        if column.role != "label":
            waiting, was_flag = [*([] if was_flag else waiting), column], False
        elif words.names_flag(column.name) or column.is_unnamed:
            name = f"{words.folded(column.name)} "
            owners = [x for x in quantities if name.startswith(f"{words.folded(x.name)} ")]
            for owner in sorted(owners, key=lambda x: len(x.name))[-1:] or waiting:
                owner.flags += (column.cells,) * (owner.dates is column.dates)
            was_flag = True


def _separate(table: Table, keys: list[Column]) -> None:
    """Make a column of each gauge or parameter whose rows are stacked."""
    varying = [n for n, key in enumerate(keys) if len(distinct(key.cells)[1]) > 1]
    is_quantity = [bool(re.match("param|variable|element", words.folded(x.name))) for x in keys]
    single = sum(column.role != "label" for column in table.columns) == 1
    columns = []
    for labels, group in table.groups(keys):
        label = " ".join(labels[n] for n in varying)
        quantity = " ".join(x for x, named in zip(labels, is_quantity, strict=True) if named)
        station = " ".join(x for x, named in zip(labels, is_quantity, strict=True) if not named)
        unit_column = group.named("unit", "units", "unit_of_measure", "einheit")
        for column in group.columns:
            if column.role != "label":
                column.station = station
                column.units = column.units or stated_in(unit_column, table)
                if quantity and role_by_name(quantity, column.units) != "unknown":
                    column.role = role_by_name(quantity, column.units)
            if not varying:
                columns.append(column)
            elif column.role != "label":
                name = label if single else f"{label} {column.name}"
                aliases = (label, *labels, column.name)
                columns.append(replace(column, name=name, aliases=aliases))
    table.columns = columns
