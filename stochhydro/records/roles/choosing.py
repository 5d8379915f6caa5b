"""Which of a table's columns to read."""

import re
from collections.abc import Sequence

from stochhydro.errors import StochhydroError, suggest
from stochhydro.records.parsing.words import folded
from stochhydro.records.roles.headings import names_statistic, names_value, quantity_in, weather_in
from stochhydro.records.table import Column, Table
from stochhydro.records.units import parse_unit

EVERY_GAUGE = "*"
# Stands for a column of rain, whatever the file calls it.
RAIN = "precipitation"
# Stands for every column of precipitation, temperature or evaporation.
WEATHER = "*weather"
_MOST_LISTED = 40
_HOLDS = {"level": " (water level)", "rain": " (rain)"}


def choose(table: Table, wanted: str | Sequence[str] | None) -> list[Column]:
    """The columns that `column=` asks for; with None, the only one that can be the flow."""
    if wanted is None:
        return [_only_flow(table)]
    if wanted == WEATHER:
        return [x for x in table.quantities if weather_in(x.name)] or [_named(table, RAIN)]
    if wanted == EVERY_GAUGE:
        gauges = [x for x in table.columns if x.role in ("flow", "unknown") and x.filled()]
        return gauges or [_only_flow(table)]
    return [_named(table, name) for name in ([wanted] if isinstance(wanted, str) else wanted)]


def _only_flow(table: Table) -> Column:
    candidates = _likeliest(table)
    # A column of words is read too, so that the error can show its first line.
    worded = [x for x in table.columns if x.role == "label" and quantity_in(x.name) == "flow"]
    no_flows = [x for x in table.columns if x.role in ("level", "rain", "other")]
    spares = [x for x in table.columns if x.role == "spare" and (x.units or not no_flows)]
    candidates = candidates or worded[:1] or spares
    if no_flows and not candidates:
        if len(table.quantities) == 1 and _is_headed_as_weather(no_flows[0], table):
            return no_flows[0]
        raise StochhydroError(
            f"{table.place}: no column holds a flow; there is only {_listed(no_flows)}. "
            "Give a file of discharge, or name a column with column= (--column) to read it anyway."
        )
    candidates = candidates or table.columns[:1]
    if not candidates:
        raise StochhydroError(f"{table.place}: there are no values. Give a file that holds flows.")
    if len(candidates) > 1:
        raise StochhydroError(
            f"{table.place}: the flow could be any of {_listed(candidates)}. "
            "Choose one with column= (--column)."
        )
    return candidates[0]


def _likeliest(table: Table) -> list[Column]:
    """The columns that may be the flow, less those that the file puts behind another."""
    columns = [x for x in table.columns if x.role in ("flow", "unknown")]
    # A unit alone does not single out one gauge among others that state none.
    if any(x.role == "flow" == quantity_in(" ".join((x.name, *x.aliases))) for x in columns):
        columns = [x for x in columns if x.role == "flow"]
    columns = [column for column in columns if column.filled()] or columns[:1]
    if sure := [x for x in table.quantities if x.role == "flow" or names_value(x.name)]:
        columns = [x for x in columns if x in sure or not x.holds_codes()]
    if any(parse_unit(x.units) for x in columns):
        columns = [x for x in columns if not re.search("/ ?(km|ha)", x.units)]  # flow per area
    if "mean" in (names_statistic(x.name) for x in columns):
        columns = [x for x in columns if names_statistic(x.name) != "extreme"]
    return columns


def _is_headed_as_weather(column: Column, table: Table) -> bool:
    """Such a column is given under its own heading, so nobody takes it for a flow."""
    return column.role == quantity_in(column.name) != "level" and not table.is_wide


def _named(table: Table, name: str) -> Column:
    def without_unit(text: str) -> str:
        return folded(re.sub(r"\s*[(\[][^()\[\]]*[)\]]\s*$", "", text))

    key = folded(name)
    for fits in (
        lambda x: x.name == name,
        lambda x: x.name.casefold() == name.strip().casefold(),
        lambda x: key in map(folded, (x.name, *x.aliases)),
        lambda x: key in map(without_unit, (x.name, *x.aliases)),
        # A spreadsheet drops the leading zeros of a gauge's number.
        lambda x: (
            key.isdecimal() and key.lstrip("0") in (y.lstrip("0") for y in (x.name, *x.aliases))
        ),
        lambda x: x.role == {RAIN: "rain"}.get(key, key) in ("rain", "level"),
    ):
        found = list(filter(fits, table.columns)) if key or name.strip() else []
        found = [column for column in found if column.role == "flow"] or found
        if len(found) > 1:
            raise StochhydroError(
                f'{table.place}: "{name}" could be any of {_listed(found)}. '
                "Give column= (--column) one of these."
            )
        if found:
            return found[0]
    names = [x.name for x in table.quantities or table.columns]
    raise StochhydroError(f'{table.place}: no column is "{name}". {suggest(name, names)}')


def _listed(columns: list[Column]) -> str:
    more = len(columns) - _MOST_LISTED
    names = ", ".join(
        f'"{column.name}"{_HOLDS.get(column.role, "")}' for column in columns[:_MOST_LISTED]
    )
    return f"{names} and {more} more" if more > 0 else names
