"""From a table's columns of text to checked records."""

import re

import numpy as np
import pandas as pd

from stochhydro._types import Floats
from stochhydro.errors import StochhydroError, warn
from stochhydro.records.calendar import ADJECTIVE
from stochhydro.records.checking import Readings, checked, to_local_days
from stochhydro.records.gauges import side_by_side
from stochhydro.records.options import Options
from stochhydro.records.parsing.codes import NINES, NO_DATA_FLAG, ZERO_WORDS
from stochhydro.records.parsing.dates import Timestamps, parse_dates
from stochhydro.records.parsing.numbers import Numbers, parse_numbers
from stochhydro.records.parsing.words import folded
from stochhydro.records.period import within
from stochhydro.records.quality import marks_by_step, packed
from stochhydro.records.roles.choosing import EVERY_GAUGE, WEATHER, choose
from stochhydro.records.series import name_of
from stochhydro.records.sources.grid import distinct
from stochhydro.records.table import Column, Table
from stochhydro.records.units import convert, parse_unit, standard_name

_OWN_FACTS = ("units", "station", "area", "flags", "period")


def build(table: Table, options: Options, facts: dict[str, object]) -> pd.Series | pd.DataFrame:
    """The record of each column that the options ask for. `facts` go into its `attrs`."""
    columns = choose(table, options.column)
    unread = [x.name for x in table.quantities if x not in columns]
    if unread and options.column is None:
        more = "..." if len(unread) > 10 else ""
        table.left_out.append(f"other columns: {', '.join(unread[:10])}{more}")
    dayfirst = table.dayfirst if options.dayfirst is None else options.dayfirst
    timestamps: dict[int, Timestamps] = {}
    records, warnings = [], []
    for column in columns:
        if id(column.dates) not in timestamps:
            timestamps[id(column.dates)] = parse_dates(
                column.dates, column.lines, dayfirst, table.place
            )
        try:
            record, assumed = _record(table, column, timestamps[id(column.dates)], options, facts)
        except StochhydroError as error:
            if len(columns) == 1:
                raise
            raise StochhydroError(f'{error} The column is "{column.name}".') from None
        records.append(record)
        warnings += assumed
    for warning in dict.fromkeys(warnings):
        warn(f"{table.place}: {warning}")
    if isinstance(options.column, list):
        return _as_frame(records, options.column, table)
    if options.column in (EVERY_GAUGE, WEATHER):
        return _as_frame(records, [column.name for column in columns], table)
    return records[0]


def as_asked(record: pd.Series, stated: str, options: Options) -> pd.Series:
    """The record in the unit and the period that the options ask for.

    `units` names the unit of a source that states none. Where it states a known one, a different
    `units` can only mean a conversion, since a new label would be a misread.
    """
    step, wanted = record.attrs["step"], options.to_units
    if options.units and parse_unit(stated):
        if wanted and standard_name(options.units, step) != standard_name(stated, step):
            raise StochhydroError(
                f'{name_of(record)}: units is "{options.units}", but the '
                f"record states {stated}. Leave units= out; to_units= converts from {stated}."
            )
        wanted = wanted or options.units
    else:
        stated = options.units or stated
    record.attrs["units"] = standard_name(stated, step)
    if options.area is not None:
        record.attrs["area"] = options.area
    record = record if wanted is None else convert(record, wanted)
    return within(record, options.period, name_of(record)) if options.period else record


def _record(
    table: Table, column: Column, timestamps: Timestamps, options: Options, facts: dict[str, object]
) -> tuple[pd.Series, list[str]]:
    numbers = parse_numbers(
        column.cells,
        column.lines,
        table.place,
        decimal=options.decimal or table.decimal,
        delimiter=table.delimiter,
        missing=(*table.missing, *options.missing),
        neighbours=(x for y in table.quantities if y is not column for x in y.cells[:2000]),
    )
    values, coded = _decoded(numbers, column, table)
    exists = ~np.isnat(timestamps.days)
    readings = Readings(
        timestamps.days[exists],
        values[exists] / column.divisor,
        table.place,
        column.lines[exists],
        timestamps.seconds[exists],
        timestamps.offsets[exists],
        column.units or options.units or "",
        [*table.notes, *timestamps.notes, *coded],
        list(table.left_out),
        is_utc=timestamps.is_utc or table.is_utc,
    )
    warnings = [*table.warnings, *timestamps.warnings, *numbers.warnings]
    warnings += _impossible_dates(table, column, numbers, exists, readings)
    warnings += _suspect_codes(readings) + _suspect_dates(readings)
    if column.divisor != 1:
        readings.notes.append(f"The file holds tenths, which were divided by {column.divisor}.")
    days = to_local_days(readings)
    record = checked(readings, options.negative)
    warnings += readings.warnings
    record.name = column.name
    step = record.attrs["step"]
    attrs = facts | {"step": step, "layout": table.layout, "left_out": tuple(readings.left_out)}
    attrs["notes"] = tuple(dict.fromkeys([*readings.notes, *warnings]))
    attrs |= {name: x for name, x in (("station", column.station), ("area", column.area)) if x}
    if flags := tuple(cells[exists] for cells in column.flags if cells.astype(bool).any()):
        attrs["flags"] = packed(record.index.to_numpy(), marks_by_step(days, flags, record), step)
    if options.column is None and column.role in ("rain", "other"):
        attrs["quantity"] = "rain" if column.role == "rain" else column.name
    record.attrs = attrs
    return as_asked(record, column.units, options), warnings


def _decoded(numbers: Numbers, column: Column, table: Table) -> tuple[Floats, list[str]]:
    """The values, with the gaps and zeros that words and flags stand for, and notes on them."""
    values, dry, notes = numbers.values.copy(), numbers.dry, []
    if numbers.codes:
        counts = ", ".join(f'"{x}" {len(lines)}' for x, lines in list(numbers.codes.items())[:10])
        total = sum(map(len, numbers.codes.values()))
        notes.append(f"Missing-value codes read as gaps: {total} ({counts}).")
    void = np.zeros(len(values), dtype=bool)
    for flags in column.flags:
        codes, texts = distinct(flags)
        marks = np.array([re.sub(r"[.,]0+$", "", text) for text in texts], dtype=object)[codes]
        void |= (marks == NO_DATA_FLAG) & ~np.isnan(values)
        void |= np.isin(marks, table.no_data_flags) & (values == 0)
        says_dry = np.array(
            [any(f" {folded(y)} " in f" {folded(x)} " for y in ZERO_WORDS) for x in texts]
        )
        dry = dry | (says_dry[codes] & np.isnan(values))
    # A dry gauge has no flow, but its level is not 0.
    is_amount = column.role not in ("level", "other")
    for rows, value, fate in (
        (void, np.nan, "Values flagged as no data, read as gaps"),
        (
            dry,
            0 if is_amount else np.nan,
            f"Marked dry, read as {'zeros' if is_amount else 'gaps'}",
        ),
    ):
        if rows.any():
            values[rows] = value
            notes.append(f"{fate}: {rows.sum()} ({table.place.listed(column.lines[rows])}).")
    return values, notes


def _impossible_dates(
    table: Table, column: Column, numbers: Numbers, exists: np.ndarray, readings: Readings
) -> list[str]:
    """A wide table has a cell for 30 February; elsewhere such a date is a mistake."""
    rows = np.flatnonzero(~exists & ~np.isnan(numbers.values))
    if len(rows) and not table.is_wide:
        raise StochhydroError(
            f'{table.place.at(column.lines[rows[0]])}: "{column.dates[rows[0]]}" is not in the '
            "calendar. Correct the date, or remove the row."
        )
    if not table.is_wide and not exists.all():
        lines = table.place.listed(column.lines[~exists])
        readings.left_out.append(f"{lines}: dates that do not exist, with no value")
    shown = []
    for row in rows[:10]:
        date = "-".join(part.zfill(2) for part in column.dates[row].split("-"))
        shown.append(f"{numbers.values[row]:g} on {date}")
        readings.left_out.append(
            f"{table.place.row} {column.lines[row]}: {shown[-1]}, a date that does not exist"
        )
    if len(rows) > len(shown):
        lines = table.place.listed(column.lines[rows[len(shown) :]])
        readings.left_out.append(f"{lines}: more values on dates that do not exist")
    warning = f"Left out for a date that does not exist: {len(rows)} ({', '.join(shown)})."
    return [warning] if shown else []


def _suspect_codes(readings: Readings) -> list[str]:
    """A highest value that stands apart as no flood does: all nines, repeated, or vast."""
    values = readings.values[~np.isnan(readings.values)]
    top, others = values.max(initial=0), np.unique(values)[:-1]
    is_odd = top in NINES or ((values == top).sum() > 1 and len(others) >= 10)
    if not 0 < others.max(initial=0) < top / (5 if is_odd else 10_000):
        return []
    where = readings.listed(np.flatnonzero(readings.values == top))
    return [
        f"The value {top:.10g} ({where}) is far above all others and was kept. "
        f'Pass missing="{top:.10g}" (--missing) if it marks missing data.'
    ]


def _suspect_dates(readings: Readings) -> list[str]:
    """A row at either end that is further from the rest than they are long."""
    rows = np.flatnonzero(~np.isnan(readings.values))
    rows = rows[np.argsort(readings.dates[rows], kind="stable")]
    days = readings.dates[rows].astype(np.int64)
    if len(days) < 4:
        return []
    ends = ((rows[0], days[1] - days[0]), (rows[-1], days[-1] - days[-2]))
    return [
        f"The date {readings.dates[row]} ({readings.listed([row])}) is {distance // 365} years "
        "from all others, and was kept. Correct it if it is mistyped."
        for row, distance in ends
        if distance > max(days[-1] - days[0] - distance, 10 * 365)
    ]


def _as_frame(records: list[pd.Series], names: list[str], table: Table) -> pd.DataFrame:
    """The records on the steps from the first value of any to the last."""
    if len(set(names)) < len(names):
        raise StochhydroError(f"column names a column twice: {', '.join(names)}. Name each once.")
    step, first = records[0].attrs["step"], min(record.index[0] for record in records)
    for name, record in zip(names, records, strict=True):
        if record.attrs["step"] != step or (
            step == "year" and record.index[0].month != first.month
        ):
            raise StochhydroError(
                f'{table.place}: "{names[0]}" is {ADJECTIVE[step]}, and "{name}" has other steps. '
                "Read them one at a time, and average them to the same steps."
            )
    pairs = dict(zip(names, records, strict=True))
    frame = side_by_side(pairs).rename_axis(columns=None)
    units = {record.attrs["units"] for record in records}
    frame.attrs = {key: x for key, x in records[0].attrs.items() if key not in _OWN_FACTS} | {
        "units": units.pop() if len(units) == 1 else "",
        "notes": _merged(pairs, "notes"),
        "left_out": _merged(pairs, "left_out"),
        "columns": {
            name: {key: x.attrs[key] for key in (*_OWN_FACTS, "notes") if key in x.attrs}
            for name, x in pairs.items()
        },
    }
    if "period" in records[0].attrs:
        frame.attrs["period"] = " ".join(
            f"{name}: {x.attrs['period']}" for name, x in pairs.items()
        )
    return frame


def _merged(records: dict[str, pd.Series], key: str) -> tuple[str, ...]:
    """What holds for every record once, and the rest under its record's name."""
    shared = set.intersection(*(set(record.attrs[key]) for record in records.values()))
    texts = (
        x if x in shared else f"{name}: {x}" for name in records for x in records[name].attrs[key]
    )
    return tuple(dict.fromkeys(texts))
