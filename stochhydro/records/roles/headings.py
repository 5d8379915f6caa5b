"""What a heading means, in the languages that records come in. No other module lists such words."""

import re
from typing import Literal

from stochhydro.records.parsing.words import folded
from stochhydro.records.units import parse_unit

Quantity = Literal["flow", "level", "rain", "other"]

_PARTS = {
    "year": r"(calendar |water |hydro\w* )?(year|yr)s?|y|yy|yyyy|wy|cy|year nu|(abfluss)?jahr|jaar"
    r"|annee|an|ano|anno|ar|aar|rok|vuosi|год",
    "month": r"months?|m|mm|mo|mon|mnth|mth|month nu|monat|maand|mois|mes|mese|manad|maned"
    r"|miesiac|mesic|месяц",
    "day": r"days?|d|dd|dy|day nu|day of month|tag|dag|jour|dia|giorno|dzien|den|день",
    "day of year": r"doy|day of year|yday|jday|julian( day)?",
    "hour": r"hours?|hr|hh|stunde|uur|heure|hora",
    "minute": r"minutes?|min|mi|mn",
}
_DATE = (
    r"\b(dates?|datetime|time|timestamp|datum|zeit\w*|fecha|data|dato|tijd\w*|period|periode"
    r"|yyyy\w*|дата|day|month|year|jahr|monat|tag|jaar|annee|mois|jour|ano|mes)\b|^dat"
)
_FLOW = (
    r"\b(\w*(flow(?!er)|discharge|runoff|abfluss|durchfluss)\w*|q(obs|sim|mean|mj|jm|m|d)?|mq|debits?"
    r"|debiet|afvoer|caudal(es)?|vazao|portata|gasto|vattenforing|vannforing|virtaama|przep[lł]yw"
    r"|prutok|расход)\d*\b"
)
_FLAG = (
    r"\b(\w*flags?|q?codes?|cd|qc|qa|quality|qual|qualifiers?|status|\w+status|sym|symbole?"
    r"|approval|grade|remarks?|comments?|notes?|attributes|qualitat|qualite|bemerkung)\b"
)
_STATION = r"(station|site|gauge|gage|location|river|pegel|messstelle|estacion)"
_PARAMETER = r"(parameter|param|variable|element)"
_KEY = rf"(monitoring |gauging |usgs )?({_STATION}|{_PARAMETER})( (id|no|nr|number|name|code))?"
_QUANTITIES: dict[Quantity, str] = {
    "level": r"\b(level|stage|height|wasserstand|waterstand|niveau|hauteur|nivel|cota)\b|^[hw]$",
    "rain": r"\b(precip\w*|prcp|rain(fall|s)?|niederschlag|neerslag|pluie|lluvia)\b|^p( mm.*)?$",
    "other": r"\b(pet|evap\w*|temp(eratur\w*)?|t(mean|min|max|avg)|lat|latitude|lon|longitude"
    r"|elevation|index|unnamed|count)\b|^(t|n|no|nr|row)$",
}
UNIT_HEADINGS = ("unit", "units", "unit_of_measure", "einheit")
_MULTIPLIER = r"\b(x? ?10(0{1,9}|\W*\d)?s?|1e\S+|hundreds?|thousands?|\w+illions?|mio\.?) (of )?$"
_PLACE = r"\b(creek|ck|brook|fork|burn|beck|at|near|nr|above|below)\b|\w river\b"
_SUMMARY = (
    r"(\w+ )?(totals?|sum|summe|mean|average|avg|mittel\w*|gemiddeld\w*|moyenne|media|median"
    r"|min\w*|max\w*|count|std\w*|annual)\b"
)


def quantity_in(name: str) -> Quantity | None:
    """What a column measures. Rain Creek is a gauge, but "Rain at the mill" is rain."""
    if re.search(_FLOW, _separate_words(name)) or re.search(_FLOW, folded(name)):
        return "flow"
    bare = folded(re.sub(r"[(\[].*", "", name))
    is_place = re.search(_PLACE, bare)
    for quantity, words in _QUANTITIES.items():
        found = re.search(words, bare)
        if found and (not is_place or bare[found.end() :].startswith((" at ", " near "))):
            return quantity
    return None


def date_part(name: str) -> str | None:
    """The part of a date that a column of this name holds."""
    bare = folded(re.sub(r"\(.*\)", "", name))
    return next((part for part, names in _PARTS.items() if re.fullmatch(names, bare)), None)


def names_date(name: str) -> bool:
    bare = folded(re.sub(r"[(\[].*|/(day|month|year).*", "", name))
    return bool(re.search(_DATE, bare) and quantity_in(name) != "flow") or date_part(name) == "year"


def names_revision(name: str) -> bool:
    return bool(re.search("modif|updat|creat", folded(name)))


def names_water_year(name: str) -> bool:
    return bool(re.match("water|hydro|wy|abfluss", folded(name)))


def names_flag(name: str) -> bool:
    bare = re.sub(r"[(\[].*", "", name)
    return bool(re.search(_FLAG, _separate_words(bare))) and not names_key(name)


def names_key(name: str) -> bool:
    """Whether a column of this name tells the rows of one series from another's."""
    return bool(re.fullmatch(f"{_KEY}|id|name|staid|stationid|siteid", folded(name)))


def names_parameter(name: str) -> bool:
    return bool(re.match(_PARAMETER, folded(name)))


def names_summary(label: str) -> bool:
    return bool(re.match(_SUMMARY, folded(label)))


def unit_in(name: str) -> str:
    """The unit that ends a name, as in "Q [m³/s]", "flow_cfs" or "Flow, l/s"; else ""."""
    brackets = [text.strip() for text in re.findall(r"[(\[]([^()\[\]]+)[)\]]", name)]
    for text in brackets:
        if parse_unit(text):
            return text
    for start in re.finditer(r"(?<![^\s_,;:.(\[=])\w", name):
        unit = parse_unit(tail := name[start.start() :].strip(")] "))
        if unit and (unit.time or unit.amount in ("mm", "ML", "acre-feet", "hm3", "m3")):
            # A multiplier that is not understood must not be dropped from the unit.
            scale = re.search(_MULTIPLIER, name[: start.start()], re.IGNORECASE)
            return tail if scale is None else f"{scale[0]}{tail}"
    return next((text for text in brackets if re.search(r"/|°|^(c|m|cm|ft|Pa|s)$", text, re.I)), "")


def is_unit(text: str) -> bool:
    return bool(parse_unit(text) or re.fullmatch(r"[(\[].*[)\]]", text))


def _separate_words(name: str) -> str:
    return folded(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name))
