"""The unit, the station and the area that the lines above a table state."""

import math
import re

from stochhydro.records.parsing.numbers import point_and_comma
from stochhydro.records.roles.headings import unit_in
from stochhydro.records.units import parse_unit, square_kilometres

_AREA = re.compile(
    r"(?:(?:catchment|drainage|basin)[ _]?area|einzugsgebiet|^\W*area)"
    r"(?P<before>[^\d\n-]*(?:(?<=[mi^])2[^\d\n-]*)?)"
    r"(?P<number>\d+(?:[.,]\d+)*(?:e0)?)(?P<after>.*)",
    re.IGNORECASE | re.MULTILINE,
)
_AREA_UNITS = {r"km": "km ** 2", r"\bmi|sq\.? ?mi": "mile ** 2", r"\bha\b|hectare": "hectare"}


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
    found = {}
    for title in titles[:60]:
        # The title is cut after each word, since a unit is looked for at the end of a name.
        for end in re.finditer(r"[\s,;]+|$", title[:300]):
            text = unit_in(title[max(end.start() - 30, 0) : end.start()].rstrip(".:"))
            if (unit := parse_unit(text)) and (unit.time or not unit.is_depth):
                found[unit] = text
    rates = [text for unit, text in found.items() if unit.time] or list(found.values())
    return rates[0] if len(rates) == 1 else ""
