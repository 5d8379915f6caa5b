"""What the words in headers, titles and dates mean, in the languages that records come in."""

import functools
import re
import unicodedata

from stochhydro.records.units import parse_unit

_ENGLISH_MONTHS = (
    "january february march april may june july august september october november december"
)
_ENGLISH_DAYS = "monday tuesday wednesday thursday friday saturday sunday"
_LANGUAGES = "de de_AT nl fr es pt it ca sv da nb fi pl cs sk sl hu ro tr ru uk el id"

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
_KEY = (
    r"(monitoring |gauging |usgs )?(station|site|gauge|gage|location|river|pegel|messstelle"
    r"|estacion|parameter|param|variable|element)( (id|no|nr|number|name|code))?"
    r"|id|name|staid|stationid|siteid"
)
_LEVEL = r"\b(level|stage|height|wasserstand|waterstand|niveau|hauteur|nivel|cota)\b|^[hw]$"
_RAIN = r"\b(precip\w*|prcp|rain\w*|niederschlag|neerslag|pluie|lluvia)\b|^p( mm.*)?$"
_OTHER = (
    r"\b(precip\w*|prcp|rain(fall)?|niederschlag|pluie|pet|evap\w*|temp(eratur\w*)?|t(mean|min|max|avg)"
    r"|lat|latitude|lon|longitude|elevation|index|unnamed|count)\b|^(p|t|n|no|nr|row)$"
)
_MULTIPLIER = r"\b(x? ?10(0{1,9}|\W*\d)?s?|1e\S+|hundreds?|thousands?|\w+illions?|mio\.?) (of )?$"
_PLACE = r"\b(creek|ck|brook|fork|burn|beck|at|near|nr|above|below)\b|\w river\b"
_SUMMARY = (
    r"(\w+ )?(totals?|sum|summe|mean|average|avg|mittel\w*|gemiddeld\w*|moyenne|media|median"
    r"|min\w*|max\w*|count|std\w*|annual)\b"
)


@functools.lru_cache(maxsize=4096)
def folded(text: str) -> str:
    """Text in lower case, with no accents and single spaces in place of punctuation."""
    letters = unicodedata.normalize("NFKD", text.casefold())
    return re.sub(r"[\W_]+", " ", re.sub("[\u0300-\u036f]", "", letters)).strip()


def is_comment(first_cell: str) -> bool:
    return first_cell.startswith(("#", "//", "%", "!"))


def date_part(name: str) -> str | None:
    """The part of a date that a column of this name holds."""
    bare = folded(re.sub(r"\(.*\)", "", name))
    return next((part for part, names in _PARTS.items() if re.fullmatch(names, bare)), None)


def names_date(name: str) -> bool:
    bare = folded(re.sub(r"[(\[].*|/(day|month|year).*", "", name))
    return bool(re.search(_DATE, bare) and not names_flow(name)) or date_part(name) == "year"


def names_rain(name: str) -> bool:
    """Whether a column's name says that it holds precipitation."""
    return bool(re.search(_RAIN, folded(name)))


def names_flow(name: str) -> bool:
    return bool(re.search(_FLOW, _separate_words(name)) or re.search(_FLOW, folded(name)))


def names_flag(name: str) -> bool:
    bare = re.sub(r"[(\[].*", "", name)
    return bool(re.search(_FLAG, _separate_words(bare))) and not names_key(name)


def names_key(name: str) -> bool:
    """Whether a column of this name tells the rows of one series from another's."""
    return bool(re.fullmatch(_KEY, folded(name)))


def names_level(name: str) -> bool:
    return _names_quantity(_LEVEL, name)


def names_other_quantity(name: str) -> bool:
    return _names_quantity(_OTHER, name)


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


@functools.lru_cache(maxsize=4096)
def month_number(word: str) -> int | None:
    """The month that a name or its abbreviation stands for, where all languages agree."""
    name = folded(word)
    if len(name) < 3 or not name.isalpha():
        return None
    for number, month in enumerate(_ENGLISH_MONTHS.split(), 1):
        if month.startswith(name):
            return number
    names = _foreign_months()
    numbers = names.get(name) or {n for x in names if x.startswith(name) for n in names[x]}
    return next(iter(numbers)) if len(numbers) == 1 else None


@functools.lru_cache(maxsize=4096)
def is_weekday(word: str) -> bool:
    name = folded(word)
    if len(name) > 2 and any(day.startswith(name) for day in _ENGLISH_DAYS.split()):
        return True
    return name in _foreign_weekdays()


def _names_quantity(pattern: str, name: str) -> bool:
    """Rain Creek is a gauge, but "Rain at the mill" is rain."""
    bare = folded(re.sub(r"[(\[].*", "", name))
    found, place = re.search(pattern, bare), re.search(_PLACE, bare)
    return bool(found and (not place or bare[found.end() :].startswith((" at ", " near "))))


def _separate_words(name: str) -> str:
    return folded(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name))


@functools.cache
def _foreign_months() -> dict[str, set[int]]:
    from babel.dates import get_month_names

    # Excel's German abbreviation is not in the Unicode tables.
    months: dict[str, set[int]] = {"mrz": {3}, "maerz": {3}, "setiembre": {9}}
    for language in _LANGUAGES.split():
        for names in (
            get_month_names("wide", "format", language),
            get_month_names("wide", "stand-alone", language),
            get_month_names("abbreviated", "format", language),
        ):
            for number, name in names.items():
                months.setdefault(folded(name), set()).add(number)
    return months


@functools.cache
def _foreign_weekdays() -> set[str]:
    from babel.dates import get_day_names

    return {
        folded(name).split()[0]
        for language in _LANGUAGES.split()
        for names in (
            get_day_names("wide", locale=language),
            get_day_names("abbreviated", locale=language),
        )
        for name in names.values()
    }
