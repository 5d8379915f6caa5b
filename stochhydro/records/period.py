"""A reference period: the part of a record that is planned on."""

import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from stochhydro.errors import StochhydroError
from stochhydro.records.calendar import Dates, Step, label

_END = r"\s*(\d{4}(?:-\d\d){0,2})?\s*"
_FORMS = 'Write it as "1975:2020", "1997:" or ":1990"; an end may be a month or a day, as 1975-10.'


class Period(NamedTuple):
    """From the day `start` up to, and not including, the day `stop`. NaT is an open end."""

    text: str
    start: np.datetime64
    stop: np.datetime64


def parse_period(text: object) -> Period:
    """The period that "1975:2020" stands for, which takes in all of both years."""
    found = re.fullmatch(f"{_END}:{_END}", text) if isinstance(text, str) else None
    if found is None or not any(found.groups()):
        raise StochhydroError(f"period is {text!r}. {_FORMS}")
    try:
        first, last = (np.datetime64(x) if x else np.datetime64("NaT", "D") for x in found.groups())
    except ValueError:
        raise StochhydroError(
            f"period is {text!r}, which is not in the calendar. {_FORMS}"
        ) from None
    length: Any = np.datetime_data(last.dtype)[0]  # a year, a month or a day
    start, stop = first.astype("M8[D]"), (last + np.timedelta64(1, length)).astype("M8[D]")
    if stop <= start:
        raise StochhydroError(
            f'period is {text!r}, which ends before it starts. Write "{found[2]}:{found[1]}".'
        )
    return Period(":".join(found.groups("")), start, stop)


def within(record: pd.Series, period: Period, place: str) -> pd.Series:
    """The steps that start in the period. `attrs["period"]` and a note say what is left out."""
    step, present = record.attrs["step"], record.dropna()
    dates = present.index.to_numpy()
    before, after = dates < period.start, dates >= period.stop
    inside = ~(before | after)
    if inside.sum() < 2:
        cause = "only one value" if inside.any() else "no values"
        raise StochhydroError(
            f'{place}: the period "{period.text}" holds {cause}; the record runs from '
            f"{label(dates[0], step)} to {label(dates[-1], step)}. Give a period of several "
            "years within that, or leave out period= (--period)."
        )
    # Years say it best, unless the period divides one.
    shown: Step = step if "-" in period.text else "year"
    sentence = f"The period {period.text} keeps {_span(dates[inside], shown)}"
    if inside.all():
        sentence += ", which is the whole record."
    else:
        left_out = " and ".join(_span(dates[side], shown) for side in (before, after) if side.any())
        means = _compared(present[inside].mean(), present[~inside].mean(), record.attrs["units"])
        sentence += f" and leaves out {left_out}; {means}."
    kept = record.loc[dates[inside][0] : dates[inside][-1]].copy()
    notes = (*record.attrs.get("notes", ()), sentence)
    kept.attrs = record.attrs | {"period": sentence, "notes": notes}
    return kept


def _span(dates: Dates, step: Step) -> str:
    return " to ".join(dict.fromkeys(label(date, step) for date in dates[[0, -1]]))


def _compared(kept: float, other: float, units: str) -> str:
    own, rest = (f"{float(f'{mean:.4g}'):.12g} {units}".strip() for mean in (kept, other))
    if kept < 0 or other <= 0:
        return f"its mean is {own}, and that of the rest {rest}"
    change = kept / other - 1
    size = f"{abs(change):.0%} {'above' if change > 0 else 'below'}"
    size = "within 1% of" if abs(change) < 0.01 else size
    return f"its mean of {own} is {size} the {rest} of the rest"
