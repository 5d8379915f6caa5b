"""What the lines above a table state: quantity, unit, station, area and codes for gaps."""

import math
import re
from typing import get_args

from stochhydro.records.parsing.numbers import point_and_comma
from stochhydro.records.parsing.timestamps import says_utc
from stochhydro.records.roles.headings import (
    Quantity,
    names_flag,
    names_key,
    names_station,
    names_value,
    quantity_in,
    says_no_data,
    unit_in,
    units_in,
)
from stochhydro.records.table import Table
from stochhydro.records.units import parse_unit, square_kilometres

_AREA = re.compile(
    r"(?:(?:catchment|drainage|basin)[ _]?area|einzugsgebiet|^\W*area)"
    r"(?P<before>[^\d\n-]*(?:(?<=[mi^])2[^\d\n-]*)?)"
    r"(?P<number>\d+(?:[.,]\d+)*(?:e0)?)(?P<after>.*)",
    re.IGNORECASE | re.MULTILINE,
)
_AREA_UNITS = {r"km": "km ** 2", r"\bmi|sq\.? ?mi": "mile ** 2", r"\bha\b|hectare": "hectare"}
_FACT = re.compile(
    r"[:=,;\t][\s\"]*-?(?!(1[89]|20)\d\d\b)\d|\d\s*(mm?|ft)\b|sea level|level \d\b", re.I
)
_UNIT_KEYS = r"units?(?: of measure)?|ts_unit(?:name|symbol)|einheit|eenheid|unit[ée]|unidad"
_QUANTITY_KEYS = r"(?:parameter|variable)(?:[ _]?type)?(?:[ _]name)?|data ?type"
_ZONE = re.compile(r"\W*(utc|gmt|.*\b(times?|timezone|dates|tz|zeit\w*)\b)", re.I)
_GAP = r"(?:missing|no[ _-]?data|fehlwert|manquant)"
# A count of the gaps is no code, so one that could be a count must be called a fill value.
_CODE = r"(-\d+(?:\.\d+)?|999+(?:\.9+)?\b|[\d.]+e\+?\d+)"
_DECLARED_CODE = re.compile(
    rf"{_GAP}[^\d\n-]{{0,30}}{_CODE}|(?<![\w.]){_CODE} ?(?:=|means|indicates|denotes) ?{_GAP}"
    rf"|(?:fill[ _]?value|{_GAP}_value)[^\d\n-]{{0,30}}(-?\d+(?:\.\d+)?(?:e\+?\d+)?)",
    re.IGNORECASE,
)


def apply_titles(table: Table) -> None:
    """Give the columns what the titles state, where their own headings do not."""
    labels = {x: x.filled() for x in table.columns if x.role == "label"}
    titles = [*table.titles, *_titles_in_header(table)]
    # A word that is the same in every row says as much as a title.
    said = (x for x in labels if len(labels[x]) == 1 and not names_key(x.name))
    titles += [labels[x][0] for x in said if not names_flag(x.name)]
    text = "\n".join(titles)
    unit, station, area = stated_unit(titles), stated_station(text), stated_area(text)
    quantity = stated_quantity(titles)
    for column in table.quantities:
        if column.role == "unknown" and (
            table.is_wide or column.is_unnamed or names_value(column.name)
        ):
            column.role = quantity if quantity and quantity != "flow" else "unknown"
        if column.role in ("flow", "unknown"):
            column.units = column.units or unit
        if table.is_wide and column.name == "value" and column.role != "other":
            column.name = column.role = "flow" if column.role == "unknown" else column.role
        column.station, column.area = column.station or station, column.area or area
    table.is_utc |= any(says_utc(title) for title in titles if _ZONE.match(title))
    table.missing += stated_codes(text)
    table.no_data_flags = no_data_flags([*titles, *(x for y in labels.values() for x in y[:200])])


def _titles_in_header(table: Table) -> list[str]:
    """Entries such as "Station: Oakton" that follow the headings, over no values."""
    empty = [column for column in table.columns if not any(column.cells)]
    if not any(re.search(r":\s*\w", column.name) for column in empty):
        return []
    table.columns = [column for column in table.columns if column not in empty] or empty
    return [column.name for column in empty]


def entry(text: str, key: str) -> str:
    """What follows `key` on a line such as "# Station: Lobith" or "station,name,Ewelme"."""
    line = re.search(rf"^[#,;\t ]*(?:{key})[ ]*[:=,;\t][:,;\t ]*(.*)$", text, re.I | re.MULTILINE)
    return line[1].strip(' ",;\t') if line else ""


def stated_station(text: str) -> str:
    return entry(text, "(?:station|site|gauge)[ _]name") or entry(text, "station|site|gauge|pegel")


def stated_area(text: str, decimal: str | None = None) -> float | None:
    """The catchment's area in km², if its unit is given and its number reads in one way."""
    found = _AREA.search(text)
    if found is None:
        return None
    point, comma = point_and_comma(found["number"])
    values = {x for x in (point, comma) if not math.isnan(x)}
    if len(values) > 1 and decimal:
        values = {point if decimal == "." else comma}
    for spelling, unit in _AREA_UNITS.items():
        if len(values) == 1 and re.search(spelling, found["before"] + found["after"], re.I):
            area = values.pop()
            return (area if spelling == "km" else square_kilometres(area, unit)) or None
    return None


def stated_unit(titles: list[str]) -> str:
    """The unit of flow, if the titles name exactly one."""
    declared = entry("\n".join(titles), _UNIT_KEYS)
    if parse_unit(declared):
        return declared
    texts = (text for title in titles[:60] for text in units_in(title[:300]))
    found = {x: text for text in texts if (x := parse_unit(text)) and (x.time or not x.is_depth)}
    rates = [text for unit, text in found.items() if unit.time] or list(found.values())
    return rates[0] if len(rates) == 1 else ""


def stated_quantity(titles: list[str]) -> Quantity | None:
    """What the titles say was measured. "Station: Rain" and "Gauge height: 12 m" do not say."""
    text = "\n".join(titles)
    if declared := quantity_in(entry(text, _QUANTITY_KEYS)[:300], entry(text, _UNIT_KEYS)):
        return declared
    found = set()
    for title in titles[:60]:
        quantity = quantity_in(title[:300], unit_in(title[:300]) if not _FACT.search(title) else "")
        if quantity == "flow" or not (_FACT.search(title) or names_station(title)):
            found.add(quantity)
    return next((x for x in get_args(Quantity) if x in found), None)


def stated_codes(text: str) -> tuple[str, ...]:
    """The numbers that a line such as "Missing values: -777" declares to mark gaps."""
    return tuple("".join(groups) for groups in _DECLARED_CODE.findall(text))


def no_data_flags(lines: list[str]) -> tuple[str, ...]:
    """The flags that a legend such as "151 - Data lost" explains as no data."""
    entries = (re.fullmatch(r'\W*(\d{1,3}|[A-Z])[" ]*[-=:,;\t ](.*)', line) for line in lines)
    return tuple(entry[1] for entry in entries if entry and says_no_data(entry[2]))
