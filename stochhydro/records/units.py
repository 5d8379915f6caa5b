"""Units of flow: their many spellings, and the factors between them."""

import functools
import re
import unicodedata
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from stochhydro._types import Floats
from stochhydro.errors import StochhydroError, real_number, strict_options
from stochhydro.records.calendar import Step, step_days

# Our name: its spellings, and its definition for pint. Case is ignored, so ml is a megalitre.
_AMOUNTS = {
    "m3": (r"m3|м3|mc|cbm|cu(bic)?m(et(er|re)s?)?", "meter ** 3"),
    "ft3": (r"ft3|cf|cu(bic)?f(ee|oo)?t", "foot ** 3"),
    "l": (r"l|л|lit(er|re)s?", "liter"),
    "ML": (r"ml|megalit(er|re)s?|dam3", "megaliter"),
    "GL": (r"gl|gigalit(er|re)s?", "gigaliter"),
    "hm3": (r"hm3|mm3|mcm|(million|mio|mill?)m3", "hectometer ** 3"),
    "km3": (r"km3|bcm", "kilometer ** 3"),
    # pint's own acre-foot is built on the retired survey foot.
    "acre-feet": (r"af|ac(re)?f(ee|oo)?t", "43560 * foot ** 3"),
    "kaf": (r"kaf|taf", "43560e3 * foot ** 3"),
    "Maf": (r"maf", "43560e6 * foot ** 3"),
    "Mgal": (r"mgal", "1e6 * gallon"),
    "mm": (r"mm|millimet(er|re)s?", "millimeter"),
    "in": (r"in|inch(es)?", "inch"),
}
_DEPTHS = ("mm", "in")
_TIMES = {
    "s": (r"s|с|se[ckg]|seconds?", "second"),  # noqa: RUF001
    "min": (r"min|minutes?", "minute"),
    "h": (r"h|hr|hours?", "hour"),
    "d": (r"d|j|days?|tag|jour|dia|dag", "day"),
    "month": (r"mo|mon|mth|months?|monat|mois|mes", "month"),
    "yr": (r"a|y|yr|an|years?|annum|jahr|ano", "year"),
}
# These spare a record in m3/s the half second that pint needs to start.
_SI = {("meter ** 3", "meter ** 3"): 1.0, ("second", "day"): 1 / 86_400}
_SHORT = {"cfs": "ft3/s", "cusec": "ft3/s", "cusecs": "ft3/s", "kcfs": "1000ft3/s"}
_SHORT |= {"cms": "m3/s", "cumec": "m3/s", "cumecs": "m3/s", "lps": "l/s", "mgd": "mgal/d"}
_SHORT |= {"m3s": "m3/s", "ft3s": "ft3/s", "mld": "ml/d", "mmd": "mm/d", "mmday": "mm/d"}
_UNIT = re.compile(
    r"(?P<scale>1e\d{1,2}|10\^\d{1,2}|10{2,9}|0\.0*1)?"
    rf"(?P<amount>{'|'.join(spellings for spellings, _ in _AMOUNTS.values())})"
    rf"(?:(?:/|per|p)?(?P<time>{'|'.join(spellings for spellings, _ in _TIMES.values())})1?)?"
)
_PER_STEP: dict[Step, str] = {"day": "d", "month": "month", "year": "yr"}
_KNOWN = "m3/s, cfs, ML/d, l/s, mm/d or acre-feet"


class Unit(NamedTuple):
    """So many of an amount per time. An empty time stands for the record's own step."""

    scale: str
    amount: str
    time: str

    def __str__(self) -> str:
        rate = f"{self.amount}/{self.time}".rstrip("/").replace("ft3/s", "cfs")
        return f"{self.scale} {rate}".strip()

    @property
    def is_depth(self) -> bool:
        return self.amount in _DEPTHS

    def per(self, step: Step) -> "Unit":
        return self._replace(time=self.time or _PER_STEP[step])


@functools.lru_cache(maxsize=1024)
def parse_unit(text: str) -> Unit | None:
    """The unit of flow that `text` spells, or None."""
    # "Â" and U+FFFD are what a wrong code page leaves of a superscript.
    plain = unicodedata.normalize("NFKD", text.replace("Â", "").replace("\ufffd", "3")).lower()
    plain = re.sub(r"[\s_*·()\[\]{}\u2212\u0300-\u036f-]|(?<!10)\^|(?<!0)\.", "", plain)
    plain = re.sub(r"^x?10([3689])(?=\D)", r"1e\1", plain)  # a superscript power
    plain = re.sub(r"^(x|thousands?(of)?)", lambda x: "" if x[0] == "x" else "1000", plain)
    found = _UNIT.fullmatch(_SHORT.get(plain, plain))
    if found is None or plain in ("min", "inh", "ins", "ina", "ind", "la", "ly"):
        return None

    def named(table: dict[str, tuple[str, str]], spelt: str) -> str:
        return next((name for name in table if re.fullmatch(table[name][0], spelt)), "")

    scale = (found["scale"] or "").replace("10^", "1e")
    return Unit(scale, named(_AMOUNTS, found["amount"]), named(_TIMES, found["time"] or ""))


def standard_name(units: str, step: Step) -> str:
    """One spelling for each unit, with a bare volume taken per step. Unknown text stays."""
    unit = parse_unit(units)
    return units if unit is None else str(unit.per(step))


def cubic_metres_per_day(units: str, area: float | None = None) -> float | None:
    """The m³ a day that a flow of 1 in `units` carries. A depth needs the `area`, in km².

    None for an unknown unit, a volume with no time, or a depth with no area. A month counts as
    30.4375 days and a year as 365.25.
    """
    unit = parse_unit(units)
    if unit is None or not unit.time or (unit.is_depth and area is None):
        return None
    return _cubic_metres(unit, area) / _size(_TIMES[unit.time][1], "day")


def square_kilometres(area: float, units: str) -> float:
    """An area in km², from one in a unit that pint knows."""
    return area * _size(units, "kilometer ** 2")


@strict_options
def convert(flow: pd.Series, units: str, *, area: float | None = None) -> pd.Series:
    """A copy of a record in other units.

    Volumes per month or year follow each step's true length. Between a depth and a volume the
    catchment's `area` in km² is needed; by default it is `attrs["area"]`.

    Parameters
    ----------
    flow : Series
        A record whose `attrs["units"]` is known.
    units : str
        The new unit, such as "cfs" or "mm/d".
    area : float, optional
        In km².

    Returns
    -------
    Series

    Examples
    --------
    >>> import pandas as pd
    >>> import stochhydro as sh
    >>> flow = pd.Series([5.0, 1, 2, 6, 1, 9], pd.date_range("2001", periods=6))
    >>> flow.attrs["units"] = "m3/s"
    >>> round(float(sh.records.convert(flow, "ML/d").iloc[1]), 6)
    86.4
    """
    from stochhydro.records.series import as_series, name_of, regular, step_of

    series = as_series(flow)
    place = name_of(series)
    record = regular(series, place)
    stated, step = record.attrs["units"], step_of(record)
    source, target = parse_unit(stated), parse_unit(str(units))
    if target is None:
        raise StochhydroError(f'{place}: cannot convert to "{units}". Ask for {_KNOWN}.')
    if source is None:
        cause = f'the unit "{stated}" is unknown' if stated else "the unit is not stated"
        raise StochhydroError(
            f"{place}: {cause}, so it cannot be converted. Name it with units= (--units) when "
            f"reading, as one of {_KNOWN}."
        )
    source, target = source.per(step), target.per(step)
    area = record.attrs.get("area") if area is None else real_number("area", area, 0)
    if source == target:
        record.attrs["units"] = str(target)
        return record
    over = ""
    if source.is_depth == target.is_depth:
        area = 1.0
    elif area is None:
        raise StochhydroError(
            f"{place}: converting {source} to {target} needs the catchment's area. "
            "Give it in km² with area= (--area)."
        )
    else:
        over = f", over {area:g} km²"
        record.attrs["area"] = area
    volumes = _cubic_metres(source, area) / _cubic_metres(target, area)
    result = record * (volumes * _days(target, record) / _days(source, record))
    notes = (*record.attrs.get("notes", ()), f"Converted from {source} to {target}{over}.")
    result.attrs = record.attrs | {"units": str(target), "notes": notes}
    return result


def _days(unit: Unit, record: pd.Series) -> Floats | float:
    """The length of the unit's time at each of the record's steps."""
    step, dates = record.attrs["step"], record.index.to_numpy()
    if unit.time == _PER_STEP[step]:
        return step_days(dates[0], len(dates), step)
    if unit.time == "month" and step == "year":
        return step_days(dates[0], len(dates), step) / 12
    if unit.time == "month":
        return np.asarray(pd.DatetimeIndex(record.index).days_in_month, dtype=float)
    return _size(_TIMES[unit.time][1], "day")


def _cubic_metres(unit: Unit, area: float | None) -> float:
    scale, amount = float(unit.scale or 1), _AMOUNTS[unit.amount][1]
    if unit.is_depth:
        return scale * real_number("area", area, 0) * _size(f"{amount} * km ** 2", "meter ** 3")
    return scale * _size(amount, "meter ** 3")


@functools.cache
def _size(quantity: str, unit: str) -> float:
    # Every factor is a short decimal; the rounding removes the noise of pint's chain of products.
    size = _SI.get((quantity, unit)) or _registry().Quantity(quantity).to(unit).magnitude
    return float(f"{size:.15g}")


@functools.cache
def _registry() -> Any:
    import pint  # slow, and needed only for a conversion

    return pint.UnitRegistry()
