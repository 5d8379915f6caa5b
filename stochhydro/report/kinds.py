"""The kinds of value that a question takes: each one's unit, its check and its form as a flag."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Literal

from stochhydro.errors import StochhydroError, real_number, whole_number


@dataclass(frozen=True)
class Kind:
    """A `unit` of "flow", "volume" or "steps" stands for the record's own.

    numpy and the reader are imported inside the checks, which --help does not run.
    """

    unit: str
    check: Callable[[str, Any], Any]  # from the question's name and a value to the checked value
    flag_type: Any = float
    from_flag: Callable[[Any], Any] = lambda value: value


def count(unit: str = "", least: int = 1) -> Kind:
    """A whole number."""
    return Kind(unit, lambda name, value: whole_number(name, value, least), int)


def number(unit: str, *bounds: float) -> Kind:
    """A number strictly between any bounds."""
    return Kind(unit, lambda name, value: real_number(name, value, *bounds))


def quantity(kind: Literal["flow", "volume"], *bounds: float, share: bool = False) -> Kind:
    """A bare number, or text with a unit. With `share`, also a percentage of the capacity."""

    def check(name: str, value: Any) -> float | str:
        if share and isinstance(value, str) and value.strip().endswith("%"):
            return f"{100 * _share(name, value):g}%"
        return _quantity(name, value, kind, *bounds)

    return Kind(kind, check, str)


def _quantity(name: str, value: Any, kind: Literal["flow", "volume"], *bounds: float) -> Any:
    from stochhydro.records.quantities import parse_quantity

    size, units = parse_quantity(name, value, kind)
    real_number(name, size, *bounds)
    return f"{size:.15g} {units}" if units else size


def _twelve(value: Any) -> Any:
    """Text with commas as a list, if it is no single "1,200 ML/d". A last unit holds for all."""
    if not isinstance(value, str) or "," not in value:
        return value
    *first, last = parts = [part.strip() for part in value.split(",")]
    unit = re.sub(r"^[-+.\d]+(e[-+]?\d+)?\s*", "", last)
    if unit and re.fullmatch(r"\d{1,3}(,\d{3})+(\.\d*)?\s*\D.*", value.strip()) and len(parts) < 12:
        return value
    return [f"{x} {unit}" if isinstance(_number(x), float) else x for x in first] + parts[-1:]


def _flows(name: str, value: Any) -> Any:
    value = _twelve(value)
    if isinstance(value, str) or not isinstance(value, Iterable):
        return _quantity(name, value, "flow", 0)
    flows = tuple(_quantity(name, flow, "flow") for flow in value)
    sizes = [float(str(flow).split()[0]) for flow in flows]
    if len(flows) != 12 or min(sizes) < 0 or not any(sizes):
        raise StochhydroError(
            f"{name} is {list(flows)}. Give one flow, or twelve from January on, none below 0 and "
            "not all 0."
        )
    if len({str(x).partition(" ")[2] for x, size in zip(flows, sizes, strict=True) if size}) > 1:
        raise StochhydroError(f"{name} mixes units. Give all its values in one.")
    return flows


def _threshold(name: str, value: Any) -> Any:
    from stochhydro.risk.thresholds import is_quantile, parse_threshold

    if not is_quantile(value):
        return _flows(name, value)
    parse_threshold(name, value)
    return value


def _depths(name: str, value: Any) -> Any:
    """The reservoir checks them."""
    value = _twelve(value)
    return tuple(map(_number, value)) if isinstance(value, list | tuple) else _number(value)


def _area(name: str, value: Any) -> Any:
    if isinstance(value, Mapping) or "=" in str(value):
        pairs = _pairs(name, value, '"100 GL=12 km2,600 GL=35 km2"')
        return {_number(volume): _number(area) for volume, area in pairs}
    return _number(value)


def _restrictions(name: str, value: Any) -> dict[Any, float]:
    pairs = _pairs(name, value, "0.6=0.05,0.4=0.2: below each share of the capacity, its saving")
    return {_trigger(name, trigger): _share(name, saving) for trigger, saving in pairs}


def _return_periods(name: str, value: Any) -> dict[Any, float]:
    pairs = _pairs(name, value, "0.6=10,failure=500: each trigger with its years")
    return {_trigger(name, x): real_number(name, _number(years), 1) for x, years in pairs}


def _pairs(name: str, value: Any, example: str) -> list[tuple[Any, Any]]:
    """From a table, or from the text of a flag."""
    pairs: list[Any] = []
    if isinstance(value, str):
        pairs = [tuple(map(str.strip, part.split("="))) for part in value.split(",")]
    for key, item in value.items() if isinstance(value, Mapping) else ():
        # TOML reads the bare key 0.6 as a table "0" with a key "6".
        dotted = isinstance(item, Mapping)
        pairs += [(f"{key}.{x}", y) for x, y in item.items()] if dotted else [(key, item)]
    if not pairs or {len(pair) for pair in pairs} != {2}:
        raise StochhydroError(f"{name} is {value!r:.60}. Write pairs, as {example}.")
    if len(dict(pairs)) < len(pairs):
        raise StochhydroError(f"{name} is {value!r:.60}, which repeats a key. Give each once.")
    return pairs


def _trigger(name: str, value: Any) -> float | tuple[float, ...]:
    parts = value.split() if isinstance(value, str) else value
    if isinstance(parts, list | tuple) and len(parts) > 1:
        return tuple(_share(name, part) for part in parts)
    return 0.0 if value == "failure" else _share(name, value)


def _share(name: str, value: Any) -> float:
    percent = isinstance(value, str) and value.strip().endswith("%")
    share = _number(value.strip()[:-1] if percent else value)
    if isinstance(share, str | bool) or not 0 <= real_number(name, share) <= (
        100 if percent else 1
    ):
        raise StochhydroError(f'{name} has {value!r}. Give a share from 0 to 1, as 0.4 or "40%".')
    return float(share / 100 if percent else share)


def _number(value: Any) -> Any:
    """Text as a number, if it is one."""
    try:
        return float(value) if isinstance(value, str) else value
    except ValueError:
        return value


def _names(name: str, value: Any) -> Any:
    if not (isinstance(value, list | tuple) and value):
        raise StochhydroError(f"{name} is {value!r}. Give a list of the sites' names.")
    return value


def _date(name: str, value: Any) -> str:
    from stochhydro.models.spring_flood.fit import bare_dates

    return str(bare_dates(value, 1)[0])[:10]


def _scenarios(texts: list[str]) -> dict[str, dict[str, float]]:
    scenarios = {}
    for text in texts:
        try:
            pairs = (part.split("=") for part in text.split(","))
            scenarios[text] = {name.strip(): float(factor) for name, factor in pairs}
        except ValueError:
            raise StochhydroError(
                f'--scenario is "{text}". Write names and factors, as tau_d=0.5,depth=2.'
            ) from None
    return scenarios


FLOWS = Kind("flow", _flows, str)
THRESHOLD = Kind("flow", _threshold, str)
DEPTHS = Kind("mm", _depths, str)
AREA = Kind("km2", _area, str)
RESTRICTIONS = Kind("", _restrictions, str)
RETURN_PERIODS = Kind("", _return_periods, str)
NAMES = Kind("", _names, list[str])
DATE = Kind("", _date, str)
SCENARIOS = Kind("", lambda _, value: value, list[str], _scenarios)  # each model checks its own
