"""Volumes, flows, areas and depths given as text, such as "600 GL" or "20 MGD".

A bare number is in the record's own terms: its unit for a flow, and that times days for a volume.
"""

import math
import re
import unicodedata
from numbers import Real
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from stochhydro._types import Floats
from stochhydro.errors import StochhydroError
from stochhydro.records.calendar import Dates, Step, step_days
from stochhydro.records.units import cubic_metres_per_day, parse_unit, square_kilometres

Kind: TypeAlias = Literal["flow", "volume"]
Amount: TypeAlias = float | str

_NUMBER = re.compile(
    r"\s*(?P<number>[-+]?(?:[1-9]\d{0,2}(?:,\d{3})+(?!\d)(?:\.\d*)?|\d+\.?\d*|\.\d+)"
    r"(?:e[-+]?\d+)?)\s*(?P<unit>.*?)\s*",
    re.IGNORECASE | re.DOTALL,
)
# "1 100 m3" and "1,5 GL" must not pass for 1 of some unit; "5 1e6 m3" is a scaled one.
_MORE_DIGITS = re.compile(r"[,.]|\d(?!e\d|0\^)")
_TIMES_DAYS = re.compile(r"(?P<flow>.+?)(?:\s+[x\u00d7*]\s*|[- ])days?", re.IGNORECASE)
_EXAMPLES = {
    "flow": '"3.5 m3/s", "300 ML/d", "120 cfs" or "20 MGD"',
    "volume": '"600 GL", "500 ML", "12 hm3" or "45000 acre-feet"',
}
_AREAS = {
    r"km2|sqkm|squarekilomet(er|re)s?": "kilometer ** 2",
    r"m2|sqm|squaremet(er|re)s?": "meter ** 2",
    r"ha|hectares?": "hectare",
    r"ac|acres?": "(43560 * foot ** 2)",
    r"mi2|sqmi(les?)?|squaremiles?": "mile ** 2",
}
# The volume in which those who gauge in an amount speak of reservoirs.
_RESERVOIR_UNITS = {"m3": "hm3", "ft3": "acre-feet", "l": "ML"}
_MEAN_DAYS = {"month": 30.4375, "yr": 365.25}


class Quantity(NamedTuple):
    """A number and the standard name of its unit, which is empty for a bare number."""

    value: float
    units: str

    def __str__(self) -> str:
        return f"{self.value:,.10g} {self.units}".strip()


def parse_quantity(name: str, value: object, kind: Kind) -> Quantity:
    """A number, or text with a unit of this kind. `name` is what an error calls it."""
    number, text = _split(name, value, _EXAMPLES[kind])
    if not text:
        return Quantity(number, "")
    found, units = classify(text)
    if found == kind:
        return Quantity(number, units)
    if found is None:
        cause, fix = f'and the unit "{text}" is unknown', f"Give a {kind} such as"
    elif found == "volume":
        cause, fix = "which is a volume", "Give a flow, with a time in its unit, such as"
    else:
        cause, fix = "which is a flow", "Give a volume, with no time in its unit, such as"
    raise StochhydroError(f'{name} is "{value}", {cause}. {fix} {_EXAMPLES[kind]}.')


def classify(units: str) -> tuple[Kind | None, str]:
    """Whether a unit is that of a flow or of a volume, and its standard name."""
    # In a gauge's file MG could be milligrams, but a volume's is a million gallons.
    if (unit := parse_unit("Mgal" if units == "MG" else units)) is not None:
        return ("flow" if unit.time else "volume"), str(unit)
    product = _TIMES_DAYS.fullmatch(units)
    if product and (unit := parse_unit(product["flow"])) is not None and unit.time:
        return "volume", f"{unit} x days"
    return None, units


def as_flow(name: str, value: object, units: str, area: float | None = None) -> float:
    """A flow in a record's `units`. Months and years have their mean length.

    Between a depth and a volume the catchment's `area` in km² is needed.
    """
    flow = parse_quantity(name, value, "flow")
    return flow.value * factor(name, flow.units, units, area)


def as_volume(name: str, value: object, units: str, area: float | None = None) -> float:
    """A volume in a record's `units` times days."""
    volume = parse_quantity(name, value, "volume")
    return volume.value * factor(name, volume.units, units, area)


def factor(name: str, given: str, units: str, area: float | None = None) -> float:
    """What 1 of the unit `given` is in a record's `units`, or for a volume in those times days."""
    source = given.removesuffix(" x days")
    if source in ("", units):
        return 1.0
    own, other = parse_unit(units), parse_unit(source)
    if own is None or not own.time:
        cause = f'\'s unit "{units}" is no known flow' if units else " states no unit"
        raise StochhydroError(
            f"{name} is in {given}, but the record{cause}. Name the record's unit with units= "
            '(--units) when reading or in attrs["units"], or give a bare number in its own terms.'
        )
    assert other is not None
    if own.is_depth == other.is_depth:
        area = 1.0
    elif area is None:
        raise StochhydroError(
            f"{name} is in {given} and the record in {units}, so the catchment's area is needed. "
            'Give it in km² with area= (--area) when reading, or in attrs["area"].'
        )
    sizes = [cubic_metres_per_day(str(unit.per("day")), area) for unit in (other, own)]
    return float(np.divide(*np.array(sizes, dtype=float)))


def volume_unit(units: str) -> str:
    """The volume that goes with a flow's unit: hm3 with m3/s, acre-feet with cfs, ML with ML/d."""
    unit = parse_unit(units)
    if unit is None:
        return f"{units or 'flow'} x days"
    return _RESERVOIR_UNITS.get(unit.amount, unit.amount)


def rate_factors(units: str, dates: Dates, step: Step) -> Floats:
    """At each step, the rate of a flow of 1 over its rate in a month or year of mean length.

    1,200 acre-feet in a February flow faster than in a March. For other units it is 1.
    """
    unit = parse_unit(units)
    time = "" if unit is None else unit.time
    if time == "month" and step == "day":
        months = dates.astype("datetime64[M]")
        days = (months + np.timedelta64(1, "M")).astype("datetime64[D]") - months
        return np.asarray(_MEAN_DAYS[time] / days.astype(float))
    if (time, step) in (("month", "month"), ("month", "year"), ("yr", "year")):
        return _MEAN_DAYS["yr" if step == "year" else time] / step_days(dates[0], len(dates), step)
    return np.ones(len(dates))


def as_area(name: str, value: object) -> float:
    """An area in km², which is also the unit of a bare number."""
    examples = '"35 km2", "3500 ha" or "8600 acres"'
    number, text = _split(name, value, examples)
    plain = re.sub(r"[\s^*.]", "", unicodedata.normalize("NFKD", text or "km2")).lower()
    for spellings, definition in _AREAS.items():
        if re.fullmatch(spellings, plain):
            return square_kilometres(number, definition) if text else number
    raise StochhydroError(f'{name} is "{value}", which is no area. Give one such as {examples}.')


def as_depth(name: str, value: object, per: Literal["month", "yr"]) -> float:
    """The depth in mm of a month or a year, which is also the unit of a bare number."""
    examples = '"1400 mm" or "55 in"' if per == "yr" else '"120 mm" or "4.5 in"'
    number, text = _split(name, value, examples)
    unit = parse_unit(text or "mm")
    if unit is None or not unit.is_depth or unit.time not in ("", per):
        raise StochhydroError(
            f'{name} is "{value}". Give the depth of a whole {per.replace("yr", "year")}, such as '
            f"{examples}."
        )
    return number * factor(name, str(unit._replace(time="")), "mm/d") if text else number


def is_written(value: Any) -> bool:
    """Whether a value is text, or a quantity of pint's, which prints as such text."""
    return isinstance(value, str) or hasattr(value, "magnitude")


def _split(name: str, value: Any, examples: str) -> tuple[float, str]:
    """The number, and the text after it."""
    number, text = math.nan, ""
    written = f"{value:~}" if hasattr(value, "magnitude") else value
    found = _NUMBER.fullmatch(written) if isinstance(written, str) else None
    if isinstance(value, Real) and not isinstance(value, bool):
        number = float(value)
    elif found and not _MORE_DIGITS.match(found["unit"]):
        number, text = float(found["number"].replace(",", "")), found["unit"]
    if not math.isfinite(number):
        raise StochhydroError(
            f"{name} is {value!r:.60}. Give a number, or one with its unit, such as {examples}."
        )
    return number, text
