"""What a heading means, in the languages that records come in. No other module lists such words."""

import re
from collections.abc import Iterator
from itertools import chain
from typing import Literal

from stochhydro.records.parsing.words import folded
from stochhydro.records.units import parse_unit

Quantity = Literal["flow", "level", "rain", "other"]

_PARTS = {
    "year": r"(calendar |water |hydro\w* )?(year|yr)s?|y|yy|yyyy|wy|cy|year nu|(abfluss)?jahr|jaar"
    r"|annee|an|ano|agno|anno|ar|aar|rok|vuosi|год",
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
    r"\b(\w*(flow(?!er)|discharge|runoff|abfluss|durchfluss)\w*|q(obs|sim|mean|mj|jm|mnj|m|d)?|mq"
    r"|debits?|debiet|afvoer|caudal(es)?|cabal|vazao|vazoes|portat[ae]|gasto|va(tten|nn|nd)foring"
    r"|virtaama|rennsli|przeplyw|pr(u|e|o|ie)tok|vizhozam|расход)\d*\b|流量"
)
_FLAG = (
    r"\b(\w*flags?|(q|qual)?codes?|cd|qc|qa|quality|qual|qlty|qualifiers?|\w*status|statut|sym|symbole?"
    r"|approval|grade|remarks?|comments?|notes?|attributes|qualit(at|e|a)|kvalitet|calidad"
    r"|qualification|bemerkung)\b"
)
_STATION = (
    r"station|stn|site|gauge|gage|location|river|pegel|messstelle|estacion|estacao|stazione"
    r"|stacj[ai]|stasjon|meetpunt|locatie|basin|catchment|reach|(stand)?ort|lokalitet|post[eo]"
)
_PARAMETER = r"parameter|param|variable|element|measure|grandeur|grootheid"
_IDENTIFIER = r"id|no|nr|num|number|nummer|name|nom|nombre|code|codigo|co?d|kod|ref|reference"
_KEY = (
    rf"((monitoring|gauging|usgs|agency|{_IDENTIFIER})( de| da| la)* ?)?({_STATION}|{_PARAMETER})"
    rf"(hydro| hydro)?|(.* )?({_STATION}|{_PARAMETER})[sn]? ?({_IDENTIFIER})"
    r"|(sta|com|(hru|ts|series|feature) ?)?id|name|abbrev"
)
_QUANTITIES: dict[Quantity, str] = {
    "rain": r"\b(precip\w*|prcp|ppt|(daily|total)?rain(fall|s)?(mm)?|niederschlag\w*|neerslag"
    r"|pluie|pluvio\w*|lluvia|chuvas?|pioggia|ned(er)?bord?|opady?|srazky|csapadek|sademaara"
    r"|осадки)\d*\b|雨量|降水|^(p|pr|rr|rsk)( mm.*)?$",
    "level": r"\b(levels?|stage|height|\w*(wasser|water|pegel|vann|vand|vatten)stand\w*|niveau"
    r"|waterhoogte|hauteurs?|nivel|livello|altura|cotas?|stan wody|vodostaj|vedenkorkeus|hladina"
    r"|vodni stav|vizallas|уровень|water ?(level|depth|surface)|gau?ge ht|wl|wse|m(aod|ahd|asl))"
    r"\d*\b|水位|^([hw]|gh|pegel)$",
    "other": r"\b(pet|evap\w*|temp|\w*temperatur\w*|t(mean|min|max|avg)|lat|latitude?|lon"
    r"|longitude?|elev(ation)?|sediment|conductivity|turbidity|salinity|stor(age|ed)|velocity"
    r"|speed|swe|snow ?(depth|fall)|humidity|moisture|pressure|radiation|oxygen)\b|^(t|p ?h)$",
}
# The flow's level, or the discharge of sediment, is no flow.
_OF_THE_FLOW = r"(flow|discharge)[ _](?=level|stage|height|velocity|temp)|(?<=sediment[ _])\w+"
# Units in which no flow is measured.
_MEASURES: dict[Quantity, str] = {
    "level": r"(c?m|ft|feet|(centi)?met(er|re)s?)"
    r"( ?(a\.?[hos]\.?[dl]\.?|\+?nap|ü(ber)?\b.*|ü(nh?n|[ma])\.?))?",
    "other": r"([kmµμu]?g|t|tons?|tonnes?|[mµμu]s)[/_]\w+|m/s|°.*|deg ?[cf]?|c|%|ntu|[hk]?pa"
    r"|k?m[2²]|[km]wh?",
}
_VALUE = (
    r"(daily |monthly |d )?(values?|mean|avg|average|data|result\w*|obs\w*|\w*werte?|\w*mittel"
    r"|valeur|valor\w*|\w*waarde|verdi|varde)\b.*"
)
_SPARE = r"\b(index|unnamed|count|uncertainty|error|number$|id$)\b|^(period\b|n obs|(n|no|nr|row)$)"
_NO_DATA = r"no (data|record)|missing|\blost\b|not (recorded|available)|unavailable|exceeded"
_WEATHER = {
    "pet": r"\b(pet|pe|et[0op]|\w*evap\w*|verdunstung|verdamping)\b",
    "tmin": r"\bt ?min\b|^(?=.*\btemp).*\bmin(imum)?\b|^tasmin",
    "tmax": r"\bt ?max\b|^(?=.*\btemp).*\bmax(imum)?\b|^tasmax",
    "temp": r"\b(\w*temp(eratur\w*)?|t ?(mean|avg)|tas|t2m)\b|^t( (deg ?)?c)?$",
}
_MULTIPLIER = r"\b(x? ?10(0{1,9}|\W*\d)?s?|1e\S+|hundreds?|thousands?|\w+illions?|mio\.?) (of )?$"
_PLAINLY_A_UNIT = r"k?cfs|cms|mld|mgd|lps|mm|ml|af|mcm|cumecs?|\w{6,}"
_WORD_START = re.compile(r"(?<![^\s_,;:.(\[=-])[^\W_]|(?<=[a-z]{2})[A-Z]|(?<=^Q)[cm]")
_PLACE = r"\b(creek|ck|brook|fork|burn|beck|at|near|nr|above|below)\b|\w river\b"
_SUMMARY = (
    r"(\w+ )?(totals?|sum|summe|mean|average|avg|mittel\w*|gemiddeld\w*|moyenne|media|median"
    r"|min\w*|max\w*|count|std\w*|annual)\b"
)


def quantity_in(name: str, units: str = "") -> Quantity | None:
    """What a column measures. Rain Creek is a gauge, but "Rain at the mill" is rain."""
    unit, named = parse_unit(units), _quantity_named(name)
    if unit and unit.time and not unit.is_depth:
        return "flow"
    # A discharge in kg/s is one of sediment, but rain in cm is still rain.
    return _measured_in(units) or named if named in ("flow", None) else named


def _measured_in(units: str) -> Quantity | None:
    return next((x for x in _MEASURES if re.fullmatch(_MEASURES[x], units, re.I)), None)


def _quantity_named(name: str) -> Quantity | None:
    name = re.sub(_OF_THE_FLOW, "", name, flags=re.IGNORECASE)
    if re.search(_FLOW, _separate_words(name)) or re.search(_FLOW, folded(name)):
        return "flow"
    bare = _separate_words(re.sub(r"[(\[].*", "", name))
    is_place = re.search(_PLACE, bare)
    for quantity, words in _QUANTITIES.items():
        found = re.search(words, bare)
        if found and (not is_place or bare[found.end() :].startswith((" at ", " near "))):
            return quantity
    return None


def weather_in(name: str) -> str | None:
    """Which of "precip", "pet", "temp", "tmin" and "tmax" a column holds."""
    bare = folded(re.sub(r"[(\[].*", "", name))
    if quantity_in(name) == "rain":
        return "precip"
    return next((kind for kind, words in _WEATHER.items() if re.search(words, bare)), None)


def date_part(name: str) -> str | None:
    """The part of a date that a column of this name holds."""
    bare = folded(re.sub(r"\(.*\)", "", name))
    return next((part for part, names in _PARTS.items() if re.fullmatch(names, bare)), None)


def names_date(name: str) -> bool:
    bare = folded(re.sub(r"[(\[].*|/(day|month|year).*", "", name))
    return bool(re.search(_DATE, bare) and quantity_in(name) != "flow") or date_part(name) == "year"


def names_time_of_day(name: str) -> bool:
    return date_part(name) == "hour" or folded(name) in ("time", "hhmm", "zeit", "uhrzeit", "tijd")


def names_revision(name: str) -> bool:
    return bool(re.search("modif|updat|creat", folded(name)))


def names_water_year(name: str) -> bool:
    return bool(re.match("water|hydro|wy|abfluss", folded(name)))


def names_flag(name: str) -> bool:
    bare = re.sub(r"[(\[].*", "", name)
    return bool(re.search(_FLAG, _separate_words(bare))) and not names_key(name)


def names_quality(name: str) -> bool:
    """A flag's heading that could not be a station's too, as a bare "code" could."""
    return names_flag(name) and not re.fullmatch(_IDENTIFIER, folded(name))


def names_key(name: str) -> bool:
    """Whether a column of this name tells the rows of one series from another's."""
    return any(re.fullmatch(_KEY, x) for x in (folded(name), _separate_words(name)))


def may_name_gauges(name: str) -> bool:
    is_known = re.search(r"source|method|type|observer|origin|season|regime", folded(name))
    return not (is_known or names_quality(name) or date_part(name) or quantity_in(name))


def names_station(line: str) -> bool:
    """Whether a title is an entry that names a place, as "River: Rain" is."""
    return bool(re.match(rf"\W*({_STATION}|gew\w+|name)[\w -]{{0,12}}[:=,;\t]", line, re.I))


def names_parameter(name: str) -> bool:
    return bool(re.search(_PARAMETER, folded(name)))


def names_unit(name: str) -> bool:
    return bool(
        re.search(r"\b(unit[se]?|uom|\w*einheit|eenheid|unidade?|enhet)\b", _separate_words(name))
    )


def names_value(name: str) -> bool:
    """Whether a heading, such as "mean", leaves it to the rest of the file to say what of."""
    return bool(re.fullmatch(_VALUE, folded(name)))


def names_statistic(name: str) -> Literal["mean", "extreme"] | None:
    words = _separate_words(re.sub(r"[(\[].*?[)\]]", "", name))
    if re.search(r"\b(mean|avg|average|mittel\w*|moyen\w*|medi[oa]|gemiddeld\w*)\b", words):
        return "mean"
    return "extreme" if re.search(r"(?<!\d )\b(min|max)(im\w+)?\b", words) else None


def names_spare(name: str) -> bool:
    """Whether a column only counts the rows, or says more about a flow that stands beside it."""
    return bool(re.search(_SPARE, folded(name)))


def says_no_data(text: str) -> bool:
    return bool(re.search(_NO_DATA, folded(text)))


def names_summary(label: str) -> bool:
    return bool(re.match(_SUMMARY, folded(label)))


def unit_in(name: str) -> str:
    """The unit in a name such as "Q [m³/s]", "flow_cfs_mean" or "Flow, l/s"; else ""."""
    brackets = [x.strip() for x in re.findall(r"[(\[](?:[ie][nm] )?([^()\[\]]+)[)\]]", name)]
    last = re.search(r"(?<=[\s_,])(cm|(?<=value_|depth_)(m|ft)|[km]g[/_]\w+)$", name, re.IGNORECASE)
    others = (x for x in brackets if re.search(r"/|^s$", x) or _measured_in(x))
    found = chain(filter(parse_unit, brackets), units_in(name), others)
    return next(found, last[0] if last else "")


def units_in(text: str) -> Iterator[str]:
    """Each run of words that spells a unit of flow, and is unlikely to mean anything else."""
    done = 0
    ends = [end.end() for end in re.finditer(r"\w(?![^\W_]|[/^*·⁻-]\w|⁻)", text)]
    for start in (x.start() for x in _WORD_START.finditer(text)):
        near = [end for end in ends if done <= start < end <= start + 30]
        for end in reversed(near):
            if _is_meant_as_unit(spelt := text[start:end], text[:start], end == ends[-1]):
                # A multiplier that is not understood must not be dropped from the unit.
                scale = re.search(_MULTIPLIER, text[:start], re.IGNORECASE)
                yield spelt if scale is None else f"{scale[0]}{spelt}"
                done = end
                break


def _is_meant_as_unit(spelt: str, before: str, is_last: bool) -> bool:
    """The Taf and the Glan are rivers, and "in a" is no inch a year."""
    unit = parse_unit(spelt)
    if unit is None or (
        unit.amount in ("l", "in") and "/" not in spelt and not (unit.time and is_last)
    ):
        return False
    if not spelt.isalpha() or re.fullmatch(_PLAINLY_A_UNIT, spelt.lower()):
        return True
    cued = re.search(rf"(_|\bin |[,:(\[] ?|(volume|{_FLOW}) )$", before.lower())
    return bool(cued) or (is_last and not before and not spelt.istitle())


def is_unit(text: str) -> bool:
    return bool(parse_unit(text) or is_other_unit(text) or re.fullmatch(r"[(\[].*[)\]]", text))


def is_other_unit(text: str) -> bool:
    """Whether a whole cell is a unit in which no flow is measured. "CM" could be a gauge."""
    return bool(_measured_in(text)) and text != "c" and not (text.isalpha() and text[0].isupper())


def _separate_words(name: str) -> str:
    return folded(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name))
