"""The columns that tell one gauge's or parameter's rows from another's."""

import re

import numpy as np
import pandas as pd

from stochhydro.records.parsing.numbers import as_digits
from stochhydro.records.roles import headings
from stochhydro.records.sources.grid import distinct
from stochhydro.records.table import Column, Table, one_spelling

_SAMPLE_CELLS = 200
_GAUGE_NUMBER = re.compile(r"(?=(\D*\d){3})([A-Z]+-)?[A-Za-z\d]{4,15}\.?")
_NAME = re.compile(r"[^\W\d]{3}.*|[A-Z]+[-_ ]?\d+|\d+(\.\d+){2}")


def key_columns(table: Table) -> list[Column]:
    """Those that are headed so, or hold gauges' numbers. Words that may be names get a warning."""
    if len({id(column.dates) for column in table.columns}) > 1:
        return []
    keys = [
        x
        for x in table.columns
        if _is_headed_as_key(x) or _holds_gauge_numbers(x, table) or holds_parameters(x)
    ]
    for column in [] if keys else table.columns:
        if column.role != "label" or not headings.may_name_gauges(column.name):
            continue
        if _all_fit(column, _NAME) and all(column.cells) and len(names := _parts(column, 4)) > 1:
            table.warnings.append(
                f'"{column.name}" is "{names[0]}" in some rows and "{names[1]}" in others, which '
                'were read as one record. If these are gauges, head the column "station".'
            )
    return keys


def holds_parameters(column: Column) -> bool:
    """Whether a column says what each row measures, by its heading or as "Level" and "Flow" do."""
    if headings.names_parameter(column.name):
        return _is_headed_as_key(column)
    if column.role != "label" or headings.names_flag(column.name):
        return False
    quantities = {headings.quantity_in(text) for text in column.filled()[:_SAMPLE_CELLS]}
    return len(quantities) > 1 and None not in quantities


def _is_headed_as_key(column: Column) -> bool:
    if not headings.names_key(column.name) or not column.filled():
        return False
    texts = set(one_spelling(column.cells))
    repeats = 2 * len(texts) <= len(column.cells) or len(texts) == 1
    return repeats and not any(re.fullmatch(r"\d+[.,]\d+(e0)?", x) for x in texts)


def _holds_gauge_numbers(column: Column, table: Table) -> bool:
    if column.role not in ("unknown", "spare", "label") or column.units:
        return False
    if not _all_fit(column, _GAUGE_NUMBER) or headings.names_quality(column.name):
        return False
    # A few flows of 1.234 in a row could pass for a gauge's number, and so could water years.
    numbers = _parts(column, 10 if re.search(r"[.,]\d{3}", column.cells[0]) else 2)
    if len(numbers) > 1 and all(re.fullmatch(r"\D*(1[6-9]|20)\d\d", x) for x in numbers):
        return pd.Index(column.dates).has_duplicates and table.quantities != [column]
    return bool(numbers) and table.quantities != [column]


def _all_fit(column: Column, form: re.Pattern[str]) -> bool:
    cells = column.cells[:_SAMPLE_CELLS]
    return any(cells) and all(form.fullmatch(as_digits(cell)) for cell in cells if cell)


def _parts(column: Column, least: int) -> list[str]:
    """The column's labels, if each holds for one run of rows or for one set of shared dates."""
    codes, texts = distinct(one_spelling(column.cells))
    if np.bincount(codes).min() < least:
        return []
    if np.count_nonzero(np.diff(codes)) == len(texts) - 1:
        return texts
    pairs = pd.MultiIndex.from_arrays([codes, column.dates])
    return texts if pairs.is_unique and 4 * len(pairs.levels[1]) < 3 * len(pairs) else []
