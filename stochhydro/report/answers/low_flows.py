"""The design low flows by the model and by log-Pearson III, and whether the two agree."""

import numpy as np
import pandas as pd

from stochhydro import risk
from stochhydro.errors import StochhydroError
from stochhydro.report import words
from stochhydro.report.answers import Answer
from stochhydro.report.answers.case import Case, caveats, row

_PERIODS = (1.25, 2, 5, 10, 20, 50, 100)
_SPELLED = {5: "five", 10: "ten"}
_LOW_FLOW = {
    "day": (7, "lowest 7-day mean flow"),
    "month": (30, "lowest monthly flow"),
    "year": (365, "mean flow"),
}
# The two disagree if the higher is this far above the lower, by whether the interval holds both.
_APART = {True: 0.2, False: 0.1}


def answers(case: Case) -> list[Answer]:
    """None if the horizon, from January, holds no whole year from April."""
    if case.step != "year" and case.asked.years < 2:
        return []
    found = [_answer(case, "low_flow", *_LOW_FLOW[case.step], 10)]
    if case.step == "day":
        found.append(_answer(case, "low_flow_30q5", 30, "lowest 30-day mean flow", 5))
    return found


def _answer(case: Case, key: str, days: int, name: str, period: int) -> Answer:
    with caveats():
        table = risk.low_flow_frequency(case.flow, days, _PERIODS)
    made, (minima, fitted, notes) = row(table, period), _of_the_record(case.record, days, period)
    past, flow = fitted[period], words.with_interval(made, words.number, case.units)
    lower, higher = sorted((made.estimate, past))
    disagree = bool(higher > lower * (1 + _APART[made.low <= past <= made.high]))
    text = f"In one year in {_SPELLED[period]}, the {name} is at most {flow}."
    if np.isnan(past):
        text += " The record has too few complete years for a figure of its own."
    else:
        text += f" Log-Pearson III on the record's complete years gives {words.number(past)}."
    if not np.isnan(past) and len(minima) < 10:
        text += f" Those are only {len(minima)}, too few to trust."
    if disagree:
        text += f" {_disagreement(made.estimate, past, minima, period)}"
    headline = f"{words.figure(made, words.number)} {case.units}".strip()
    return Answer(
        key,
        f"What is the {days}Q{period}?"
        if case.step == "day"
        else "How low is the 10-year low flow?",
        f"{headline}, or {words.number(past)} by log-Pearson III" if disagree else headline,
        text,
        {"days": days, "flow": made, "record": past, "record_notes": notes, "disagree": disagree},
        {"table": table, "minima": minima, "log_pearson": fitted, "name": name, "days": days},
    )


def _of_the_record(
    record: pd.Series, days: int, period: int
) -> tuple[pd.Series, pd.Series, list[str]]:
    """Its annual minima, log-Pearson III by return period, and the cautions on that `period`."""
    try:
        with caveats() as notes:
            risk.low_flow(record, days, period)
        with caveats():
            minima = pd.Series(risk.annual_minima(record, days)).dropna()
            fitted = {x: float(risk.low_flow(record, days, x)) for x in _PERIODS}
    except StochhydroError:
        return pd.Series(dtype=float), pd.Series(np.nan, _PERIODS), []
    return minima, pd.Series(fitted), notes


def _disagreement(model: float, pearson: float, minima: pd.Series, period: int) -> str:
    side = "above" if model > pearson else "below"
    size = f"{abs(model / pearson - 1):.0%} " if pearson and model else ""
    return (
        f"The two disagree: the model's is {size}{side} it. Of the record's {len(minima)} years, "
        f"{(minima <= model).sum()} fell to the model's figure and {(minima <= pearson).sum()} to "
        f"log-Pearson III's, where about {words.number(len(minima) / period, 2)} should. See the "
        "plot before relying on either."
    )
