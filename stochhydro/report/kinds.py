"""The kinds of value that a question takes: each one's unit, its check and its form as a flag."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from stochhydro.errors import StochhydroError, real_number, whole_number


@dataclass(frozen=True)
class Kind:
    """A `unit` of "flow", "volume" or "steps" stands for the record's own."""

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


def _flows(name: str, value: Any) -> float | tuple[float, ...]:
    if isinstance(value, str) or not isinstance(value, Iterable):
        return real_number(name, value, 0)
    flows = tuple(real_number(name, flow) for flow in value)
    if len(flows) != 12 or min(flows) < 0 or not any(flows):
        raise StochhydroError(
            f"{name} is {list(flows)}. Give one flow, or twelve from January on, none below 0 and "
            "not all 0."
        )
    return flows


def _threshold(name: str, value: Any) -> Any:
    from stochhydro.risk.thresholds import parse_threshold

    if not isinstance(value, str):
        return _flows(name, value)
    parse_threshold(name, value)
    return value


def _names(name: str, value: Any) -> Any:
    if not (isinstance(value, list | tuple) and value):
        raise StochhydroError(f"{name} is {value!r}. Give a list of the sites' names.")
    return value


def _date(name: str, value: Any) -> str:
    from stochhydro.models.spring_flood.fit import bare_dates

    return str(bare_dates(value, 1)[0])[:10]


def _numbers(text: str) -> float | list[float] | str:
    """Any other text is left for the check, which knows names such as Q80."""
    try:
        numbers = [float(part) for part in text.split(",")]
    except ValueError:
        return text
    return numbers if len(numbers) > 1 else numbers[0]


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


FLOWS = Kind("flow", _flows, str, _numbers)
THRESHOLD = Kind("flow", _threshold, str, _numbers)
NAMES = Kind("", _names, list[str])
DATE = Kind("", _date, str)
SCENARIOS = Kind("", lambda _, value: value, list[str], _scenarios)  # each model checks its own
