"""The questions repeated in full units, so that a slip in one shows."""

import sys
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from stochhydro.records.calendar import MONTH_DAYS
from stochhydro.report import kinds, words
from stochhydro.report.answers.case import Case, Supply, caveats
from stochhydro.report.questions import Question, Questions

_YEAR, _MOST_YEARS = 365.25, 50


class Input(NamedTuple):
    """A row of the table of inputs. `remark` gives the value in other terms, or its origin."""

    label: str
    value: str
    remark: str = ""


def rows(
    asked: Questions,
    case: Supply | None = None,
    used: Mapping[str, Any] | None = None,
    units: str = "",
) -> dict[str, Input]:
    """One for each question that has a value. `used` holds what stood in for those not given."""
    found, used, units = {}, used or {}, case.units if case else units
    declared = asked.declared()
    for name in sorted(
        declared, key=lambda x: (declared[x].topic != "Reservoir", declared[x].topic)
    ):
        value, question = getattr(asked, name), declared[name]
        if value is None and name in used and used[name] is None:
            continue
        if value is None and name in used:
            shown = float(f"{used[name]:.3g}") if isinstance(used[name], float) else used[name]
            text = _written(shown, question, units, case)
            terms = _terms(used[name], question, case, text)
            found[name] = Input(
                question.label, text, "; ".join(filter(None, ["by default", terms]))
            )
        elif value is None and question.usual:
            found[name] = Input(question.label, question.usual, "by default")
        elif value is not None and (value or question.default is None):
            text = _written(asked.given(name), question, units, case)
            if question.kind is kinds.DEPTHS and not isinstance(value, tuple) and "/" not in text:
                text += " a year"
            found[name] = Input(question.label, text, _terms(value, question, case, text))
    if 0 in (getattr(asked, "return_periods", None) or ()):
        del found["reliability"]
    return found


def alert(case: Case) -> str:
    """What looks like a slip in the reservoir's inputs."""
    with caveats() as slips:
        case.asked.reservoir(case.asked.given("capacity") or sys.float_info.max)
    return words.sentences(size_alert(case), *slips)


def size_alert(case: Supply) -> str:
    """A capacity that is far from the river's size is most often in the wrong unit."""
    capacity = case.asked.capacity
    if capacity is None or 1 <= capacity / case.mean <= _MOST_YEARS * _YEAR:
        return ""
    return (
        f"The capacity of {case.capacity(capacity)} holds {_stored(capacity / case.mean)}. Check "
        f'its unit and the record\'s: text such as "600 GL" names one, and a bare number is in '
        f"{case.volume_units}."
    )


def stage(trigger: Any) -> str:
    """What a planner calls a trigger."""
    if np.ndim(trigger):
        return f"below {min(trigger):.0%} to {max(trigger):.0%} full, by month"
    return f"below {100 * trigger:g}% full" if trigger else "failure"


def _written(value: Any, question: Question, units: str, case: Supply | None) -> str:
    unit, units = question.kind.unit, units or "flow"
    if isinstance(value, Mapping):
        return "; ".join(_pair(question, *pair) for pair in value.items())
    if isinstance(value, list | tuple):
        parts = [_written(x, question, units, case) for x in value]
        if not unit:
            return ", ".join(parts)
        sizes, _, names = zip(*(part.partition(" ") for part in parts), strict=True)
        return f"{', '.join(sizes)} {max(names, key=len)}, by month from January"
    if not isinstance(value, int | float):
        return str(value)
    step = f"{case.step if case else 'step'}s"
    unit = {"flow": units, "volume": f"{units} x days", "steps": step}.get(unit, unit)
    unit = unit[:-1] if value == 1 and unit in (step, "years", "days") else unit
    return f"{words.number(value, 7)} {unit}".strip()


def _pair(question: Question, key: Any, value: Any) -> str:
    if question.kind is kinds.RESTRICTIONS:
        return f"save {100 * value:g}% {stage(key)}"
    if question.kind is kinds.RETURN_PERIODS:
        return f"{stage(key)} once in {value:,g} years"
    if question.kind is kinds.AREA:
        return f"{value if isinstance(value, str) else f'{value:g} km2'} at {key}"
    return str(key)


def _terms(value: Any, question: Question, case: Supply | None, text: str) -> str:
    """A flow or a volume in the other unit, and against the river."""
    if case is None or isinstance(value, str) or question.kind.unit not in ("flow", "volume"):
        return ""
    if question.kind.unit == "flow":
        value = float(np.average(value, weights=MONTH_DAYS) if np.ndim(value) else value)
        others = words.amount(value, case.units), case.supplied(value)
        size = f"{value / case.mean:.0%} of the mean flow"
    else:
        others, size = (case.volume(value), words.amount(value, case.volume_units)), ""
        if value != (capacity := case.asked.capacity) and capacity:
            size = f"{value / capacity:.0%} of the capacity"
        if text.endswith("%"):
            return others[0]
    other = [x for x in others if x.partition(" ")[2] not in text][:1]
    return "; ".join([*other, size or _stored(value / case.mean)])


def _stored(days: float) -> str:
    years = f"{words.number(days / _YEAR, 2)} years of mean flow"
    return years if days >= _YEAR else f"{years}, or {words.number(days, 2)} days"
