"""How severe droughts get, and how rare the record's worst was."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from stochhydro import risk
from stochhydro.records.calendar import label
from stochhydro.report import words
from stochhydro.report.answers import Answer, outlooks
from stochhydro.report.answers.case import Case, caveats, row

_RETURN_PERIODS = (2, 5, 10, 20, 50, 100, 200)
_DURATIONS = {
    "day": (7, 14, 30, 60, 120, 240),
    "month": (1, 2, 3, 4, 6, 9, 12),
    "year": (1, 2, 3, 4, 5),
}
_SEASONAL = 0.5  # the share of years in which some month of the year lies below a fixed threshold


def answers(case: Case) -> list[Answer]:
    """The drought of the return period, the record's worst, and the end of one under way.

    Where a fixed threshold would make a drought of most dry seasons, those by month come first.
    """
    fixed = _for_threshold(case)
    if not _is_seasonal(case):
        return fixed
    monthly = replace(case, asked=replace(case.asked, threshold=f"{case.threshold} by month"))
    caution = " That counts most dry seasons as droughts."
    return [replace(x, key=f"seasonal_{x.key}") for x in _for_threshold(monthly)] + [
        replace(
            x,
            question=f"{x.question[:-1]}, below a fixed {case.threshold}?",
            text=x.text + (caution if x.key == "drought" else ""),
        )
        for x in fixed
    ]


def _is_seasonal(case: Case) -> bool:
    asked, seen = case.asked, case.record.dropna()
    if asked.threshold is not None or asked.end_threshold is not None:
        return False
    below = (seen < case.drought["threshold"]).groupby(pd.DatetimeIndex(seen.index).month).mean()
    return len(below) == 12 and below.max() >= _SEASONAL


def _for_threshold(case: Case) -> list[Answer]:
    options: dict[str, Any] = case.drought | {"min_duration": case.asked.min_duration}
    asked, years = case.asked.return_period, case.asked.years * case.asked.members
    periods = sorted({asked, *(x for x in _RETURN_PERIODS if x <= years)})
    with caveats() as notes:
        frequency = risk.drought_frequency(case.flow, return_periods=periods, **options)
    with caveats():
        events = risk.droughts(case.record, **options)
    found = [_design_drought(case, frequency, notes)]
    if frequency["estimate"].max() > 0:
        found = [
            replace(found[0], evidence={"frequency": frequency, "events": events, "case": case})
        ]
    if len(events):
        found.append(_record_drought(case, events, options))
    return found + outlooks.recovery(case, events)


def severity(case: Case) -> pd.DataFrame:
    """The deficit within each duration, once in ten years and in the return period."""
    with caveats():
        return risk.severity_duration_frequency(
            case.flow,
            durations=_DURATIONS[case.step],
            return_periods=sorted({10, case.asked.return_period}),
            min_duration=case.asked.min_duration,
            **case.drought,
        )


def definition(case: Case) -> str:
    """What a drought is, in a sentence."""
    asked = case.asked
    text = f"A drought is a run of {case.step}s below {_flow(case, 'threshold', case.threshold)}"
    if asked.end_threshold is not None:
        text += f", and ends at {_flow(case, 'end_threshold', asked.end_threshold)}"
    if asked.pooling:
        text += f", with breaks of up to {case.steps(asked.pooling)} bridged"
    if asked.min_duration > 1:
        text += f", if it lasts {case.steps(asked.min_duration)} or more"
    return text + "."


def _flow(case: Case, name: str, asked: object) -> str:
    low, high = np.nanmin(case.drought[name]), np.nanmax(case.drought[name])
    text = words.amount(float(high), case.units)
    if low < high:
        text = f"{words.number(float(low))} to {text}, by season"
    return f"{text} (the record's {asked})" if isinstance(asked, str) else text


def _design_drought(case: Case, frequency: pd.DataFrame, notes: list[str]) -> Answer:
    period = case.asked.return_period
    duration, deficit = (row(frequency, (x, period)) for x in ("duration", "deficit"))
    if duration.estimate > 0:
        headline = f"{case.steps(duration.estimate)}, {case.settled_volume(deficit)}"
        unit = case.step if duration.estimate == 1 else f"{case.step}s"
        lasts = words.with_interval(duration, words.number, unit)
        text = (
            f"Once in {period:g} years on average, one lasts at least {lasts}, "
            f"and as often one lacks at least {case.uncertain_volume(deficit)}."
        )
    elif duration.estimate == 0:
        headline, text = "None", f"Droughts are rarer than one in {period:g} years."
    else:
        headline, text = "Unknown", ""
    return Answer(
        "drought",
        f"How severe is the {period:g}-year drought?",
        headline,
        words.sentences(definition(case), text, *notes),
        {
            "return_period": period,
            "threshold": np.asarray(case.drought["threshold"]).tolist(),
            "units": frequency.attrs["units"],
            "duration": duration,
            "deficit": case.volume_figures(deficit),
        },
    )


def _record_drought(case: Case, events: pd.DataFrame, options: dict[str, Any]) -> Answer:
    with caveats() as notes:
        rarity = risk.worst_drought_return_period(case.record, case.flow, **options)
    figures, sentences = {}, []
    for measure, name in (("deficit", "largest deficit"), ("duration", "longest drought")):
        event, period = events.nlargest(1, measure), row(rarity, measure)
        size, start = event[measure].item(), label(event["start"].to_numpy()[0], case.step)
        cut = bool(event["censored"].item())
        amount = case.volume(size) if measure == "deficit" else case.steps(size)
        often = (
            f"is reached once in {words.with_interval(period, _years, 'years')}"
            if period.estimate > 0
            else "is never reached in the ensemble"
        )
        amount = f"at least {amount}" if cut else amount
        sentences.append(f"The record's {name}, {amount} from {start}, {often}.")
        figures[measure] = {
            "record": size,
            "start": start,
            "censored": cut,
            "return_period": period,
        }
    years, error = rarity.loc["deficit", ["estimate", "monte_carlo_error"]].to_numpy(float)
    headline = (
        f"Once in {_years(words.settled(years, error))} years"
        if years > 0
        else "Beyond the ensemble"
    )
    question = "How rare was the record's largest deficit?"
    return Answer("record_drought", question, headline, " ".join(sentences + notes), figures)


def _years(value: float) -> str:
    return words.number(value, 2) if value < 1e6 else "over a million"
