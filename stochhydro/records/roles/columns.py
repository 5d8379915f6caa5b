"""Each column's role, told from its heading and its cells."""

import re
from dataclasses import replace

from stochhydro.errors import StochhydroError
from stochhydro.records.parsing.numbers import is_value
from stochhydro.records.parsing.words import folded
from stochhydro.records.roles import headings
from stochhydro.records.sources.grid import distinct
from stochhydro.records.table import Column, Role, Table, filled_down
from stochhydro.records.units import parse_unit

_SAMPLE_CELLS = 200


def assign_roles(table: Table) -> None:
    """Give each column its role and flags, and make a column of each stacked series."""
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


def role_by_name(name: str, units: str = "") -> Role:
    unit = parse_unit(units)
    if unit and unit.time and not unit.is_depth:
        return "flow"
    quantity = headings.quantity_in(name)
    return "other" if quantity == "rain" else quantity or "unknown"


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
    if not headings.names_key(column.name):
        return False
    texts = column.filled()
    repeats = 2 * len(texts) <= len(column.cells) or len(texts) == 1
    return bool(texts) and repeats and not any(re.fullmatch(r"\d+[.,]\d+(e0)?", x) for x in texts)


def _role(column: Column, has_names: bool) -> Role:
    filled = column.cells[column.cells.astype(bool)]
    sample = filled[:: max(1, len(filled) // _SAMPLE_CELLS)]
    is_part = len(column.name) > 2 and headings.date_part(column.name) not in (None, "minute")
    if headings.names_flag(column.name) or (is_part and all(map(str.isalnum, sample))):
        return "label"
    role = role_by_name(column.name, column.units)
    has_digits = any(re.search(r"\d", cell) for cell in sample)
    if role == "flow":
        return role if has_digits or all(map(is_value, sample)) else "label"
    if not has_digits or 2 * sum(map(is_value, sample)) < len(sample):
        return "label"
    is_id = folded(column.name) == "id"
    return "other" if is_id or (column.is_unnamed and has_names) else role


def _attach_flags(columns: list[Column]) -> None:
    """A flag column belongs to the column that it is named after, or else to those before it."""
    quantities = [column for column in columns if column.role != "label"]
    waiting: list[Column] = []
    was_flag = False
    for column in columns:
        if column.role != "label":
            waiting, was_flag = [*([] if was_flag else waiting), column], False
        elif headings.names_flag(column.name) or column.is_unnamed:
            name = f"{folded(column.name)} "
            owners = [x for x in quantities if name.startswith(f"{folded(x.name)} ")]
            for owner in sorted(owners, key=lambda x: len(x.name))[-1:] or waiting:
                if owner.dates is column.dates:
                    owner.flags += (column.cells,)
            was_flag = True


def _separate(table: Table, keys: list[Column]) -> None:
    """Make a column of each gauge or parameter whose rows are stacked."""
    varying = [n for n, key in enumerate(keys) if len(distinct(key.cells)[1]) > 1]
    is_quantity = [headings.names_parameter(x.name) for x in keys]
    single = len(table.quantities) == 1
    columns = []
    for labels, group in table.groups(keys):
        label = " ".join(labels[n] for n in varying)
        quantity = " ".join(x for x, named in zip(labels, is_quantity, strict=True) if named)
        station = " ".join(x for x, named in zip(labels, is_quantity, strict=True) if not named)
        unit_column = group.named(*headings.UNIT_HEADINGS)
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
