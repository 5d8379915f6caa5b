"""The unit, the station and the area that the lines above a table state."""

import math
import re
from typing import get_args

from stochhydro.records.parsing.numbers import point_and_comma
from stochhydro.records.roles.headings import (
    Quantity,
    names_station,
    quantity_in,
    says_no_data,
    unit_in,
    units_in,
)
from stochhydro.records.units import parse_unit, square_kilometres

_AREA = re.compile(
    r"(?:(?:catchment|drainage|basin)[ _]?area|einzugsgebiet|^\W*area)"
    r"(?P<before>[^\d\n-]*(?:(?<=[mi^])2[^\d\n-]*)?)"
    r"(?P<number>\d+(?:[.,]\d+)*(?:e0)?)(?P<after>.*)",
    re.IGNORECASE | re.MULTILINE,
)
_AREA_UNITS = {r"km": "km ** 2", r"\bmi|sq\.? ?mi": "mile ** 2", r"\bha\b|hectare": "hectare"}
_FACT = re.compile(r"[:=,;\t][\s\"]*-?(?!(1[89]|20)\d\d\b)\d|\d\s*(m|ft)\b|sea level", re.I)
# A count of the gaps is no code, so a code must be negative, all nines or a power of ten.
_CODE = re.compile(
    r"(?:missing|no[ _-]?data|fill[ _]?value|fehlwert)[^\d\n-]{0,30}"
    r"(-\d+(?:\.\d+)?|999+(?:\.9+)?\b|[\d.]+e\+?\d+)",
    re.IGNORECASE,
)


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
    declared = entry("\n".join(titles), r"units?(?: of measure)?|einheit|eenheid|unit[ée]|unidad")
    if parse_unit(declared):
        return declared
    texts = (text for title in titles[:60] for text in units_in(title[:300]))
    found = {x: text for text in texts if (x := parse_unit(text)) and (x.time or not x.is_depth)}
    rates = [text for unit, text in found.items() if unit.time] or list(found.values())
    return rates[0] if len(rates) == 1 else ""


def stated_quantity(titles: list[str]) -> Quantity | None:
    """What the titles say was measured. "Station: Rain" and "Gauge height: 12 m" do not say."""
    found = set()
    for title in titles[:60]:
        quantity = quantity_in(title[:300], unit_in(title[:300]) if not _FACT.search(title) else "")
        if quantity == "flow" or not (_FACT.search(title) or names_station(title)):
            found.add(quantity)
    return next((x for x in get_args(Quantity) if x in found), None)


def stated_codes(text: str) -> tuple[str, ...]:
    """The numbers that a line such as "Missing values: -777" declares to mark gaps."""
    return tuple(_CODE.findall(text))


def no_data_flags(lines: list[str]) -> tuple[str, ...]:
    """The flags that a legend such as "151 - Data lost" explains as no data."""
    entries = (re.fullmatch(r'\W*(\d{1,3}|[A-Z])[" ]*[-=:,;\t ](.*)', line) for line in lines)
    return tuple(entry[1] for entry in entries if entry and says_no_data(entry[2]))
