"""Each column's role, told from its heading and its cells."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from stochhydro.errors import StochhydroError
from stochhydro.records.parsing.numbers import as_digits, is_value
from stochhydro.records.parsing.words import folded
from stochhydro.records.roles import headings
from stochhydro.records.sources.grid import distinct
from stochhydro.records.table import Column, Role, Table, one_spelling
from stochhydro.records.units import parse_unit

_SAMPLE_CELLS = 200
_GAUGE_NUMBER = re.compile(r"(?=(\D*\d){3})[A-Za-z\d]{4,15}\.?")


def assign_roles(table: Table) -> None:
    """Give each column its role, flags and unit, and make a column of each stacked series."""
    has_names = not all(column.is_unnamed for column in table.columns)
    for column in table.columns:
        if column.role == "unknown":
            column.role = _role(column, has_names)
    keys = []
    if len({id(column.dates) for column in table.columns}) == 1:
        for column in table.columns:
            if _is_headed_as_key(column) or _holds_gauge_numbers(column, table):
                column.role = "label"
                keys.append(column)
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
    is_spare = headings.names_counter(column.name) or (column.is_unnamed and has_names)
    return "spare" if is_spare and role == "unknown" else role


def _is_headed_as_key(column: Column) -> bool:
    if not headings.names_key(column.name) or not column.filled():
        return False
    texts = set(one_spelling(column.cells))
    repeats = 2 * len(texts) <= len(column.cells) or len(texts) == 1
    return repeats and not any(re.fullmatch(r"\d+[.,]\d+(e0)?", x) for x in texts)


def _holds_gauge_numbers(column: Column, table: Table) -> bool:
    """Under any heading, long codes that each hold for one run of rows or one set of dates."""
    if column.role not in ("unknown", "spare", "label") or column.units:
        return False
    if headings.names_flag(column.name) or all(x is column for x in table.quantities):
        return False
    if not any(column.cells[:_SAMPLE_CELLS]) or not all(
        _GAUGE_NUMBER.fullmatch(as_digits(x)) for x in column.cells[:_SAMPLE_CELLS] if x
    ):
        return False
    codes, texts = distinct(one_spelling(column.cells))
    # A water year runs like that too, and so may a few flows such as 1.234.
    are_years = len(texts) > 1 and all(re.fullmatch(r"\D*(1[6-9]|20)\d\d", x) for x in texts)
    least = 10 if re.search(r"[.,]\d{3}", column.cells[0]) else 2
    if np.bincount(codes).min() < least or (
        are_years and not pd.Index(column.dates).has_duplicates
    ):
        return False
    pairs = pd.MultiIndex.from_arrays([codes, column.dates])
    is_stacked = pairs.is_unique and 4 * len(pairs.levels[1]) < 3 * len(pairs)
    return is_stacked or np.count_nonzero(np.diff(codes)) == len(texts) - 1


def _is_flag(column: Column) -> bool:
    return column.is_unnamed or headings.names_flag(column.name)


def _is_unit(column: Column) -> bool:
    if headings.names_unit(column.name):
        return True
    units = [parse_unit(text) for text in column.filled()[:10]]
    return (
        bool(units)
        and all(unit and unit.time for unit in units)
        and not headings.names_key(column.name)
        and not headings.names_flag(column.name)
    )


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
    is_quantity = [headings.names_parameter(x.name) for x in keys]
    single = len(table.quantities) == 1
    columns = []
    for labels, group in groups:
        label = " ".join(labels[n] for n in varying)
        quantity = " ".join(x for x, named in zip(labels, is_quantity, strict=True) if named)
        station = " ".join(x for x, named in zip(labels, is_quantity, strict=True) if not named)
        for units, owner in _owned(group.columns, _is_unit):
            if (
                owner.role in ("flow", "unknown")
                or len(group.quantities) == 1
                or not parse_unit(stated_in(units, table))
            ):
                owner.units = owner.units or stated_in(units, table)
        for column in group.columns:
            if column.role != "label":
                column.station = station
                column.units = column.units or headings.unit_in(quantity.replace("-", " "))
            if column.role in ("flow", "unknown"):
                column.role = headings.quantity_in(quantity, column.units) or column.role
            if not varying:
                columns.append(column)
            elif column.role != "label":
                name = label if single else f"{label} {column.name}"
                aliases = (label, *labels, column.name)
                columns.append(replace(column, name=name, aliases=aliases))
    table.columns = columns
