"""The answers that every generator of one site's flows shares."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from stochhydro import risk
from stochhydro.models.generator import GeneratorFit
from stochhydro.records import describe
from stochhydro.records.calendar import PER_YEAR, Step, label
from stochhydro.report import words
from stochhydro.report.answers import (
    Answer,
    Findings,
    droughts,
    inputs,
    low_flows,
    outlooks,
    service,
    supply,
    worst_drought,
)
from stochhydro.report.answers.case import Case, mean_today
from stochhydro.report.questions import GeneratorQuestions, RiverQuestions

_OUTLOOK_DRAWS = 100
_SHOWN_BEFORE = {"day": 120, "month": 24, "year": 20}


def findings(
    fit: GeneratorFit,
    flow: xr.DataArray,
    asked: GeneratorQuestions,
    seed: int,
    *own: Answer,
    today: xr.DataArray | None = None,
) -> Findings[Case]:
    """The shared answers and the model's `own`. `flow` is a simulation of `asked.years`."""
    record, mean = fit.record, float(mean_today(fit))
    today = from_today(fit, asked, seed) if today is None else today
    years, members = service.long_members(asked, mean, fit.step)
    long = fit.simulate(years=years, members=members, seed=seed)
    case = Case(record, mean, asked, flow, forecast_for(fit, asked, seed), today, long)
    answers = [*decisions(case), _outlook(case), *_change(fit, case), *own]
    used = {
        "demand": case.demand,
        "length": None,  # each answer about a period names its own
        "threshold": case.threshold,
        "steps": case.forecast.sizes["time"],
    }
    facts = {"record": describe(record), "mean_flow_today": mean}
    return Findings(answers, case, facts, inputs.rows(asked, case, used) | _assumptions(fit, case))


def decisions(case: Case) -> list[Answer]:
    """The answers for a demand, a capacity and thresholds, at any time step."""
    within = supply.answers(case)
    found, lake = service.answers(case, within)
    found += [*within, *([] if lake is None else worst_drought.answers(case, lake))]
    return [*found, *outlooks.answers(case), *droughts.answers(case), *low_flows.answers(case)]


def from_today(fit: Any, asked: RiverQuestions, seed: int) -> xr.DataArray:
    """The horizon's flows from the record's end, for one site or several."""
    steps = math.ceil(asked.years * PER_YEAR[fit.step])
    return xr.DataArray(fit.forecast(steps=steps, members=asked.members, seed=seed))


def forecast_for(fit: Any, asked: RiverQuestions, seed: int) -> xr.DataArray:
    """The ensemble behind the outlooks, for one site or several."""
    steps = asked.steps or {"day": 90, "month": 12, "year": 5}[fit.step]
    # Chance rules an outlook, and only many members for each draw show the parameters' part.
    draws = min(_OUTLOOK_DRAWS, asked.members // 2, fit.sampling.chains * fit.sampling.draws)
    return xr.DataArray(fit.forecast(steps=steps, members=asked.members, seed=seed, draws=draws))


def period_answer(
    key: str,
    longest: xr.DataArray,
    lengths: Sequence[int],
    asked: GeneratorQuestions,
    step: Step,
    *,
    record: int,
    state: str,
    since: str = "",
    today: xr.DataArray | None = None,
) -> Answer:
    """The chance of a dry or wet period in this `state`, from each member's `longest`.

    `today` has the same for members that start from the record's end.
    """
    length, name = asked.length or record or lengths[0], key.replace("_", " ")
    if step == "year" and not asked.length:
        length = max(1, min(record, asked.years))
    chance, lasting = risk.probability(longest >= length), words.count(length, step)
    ahead = chance if today is None else risk.probability(today >= length)
    within = f"{'any' if today is None else 'the next'} {asked.horizon}"
    text = (
        f"The chance that {state} for {lasting} or more in a row, at least once in {within}, is "
        f"{words.with_interval(ahead)}."
    )
    figures = {"length": length, "probability": chance, "record_longest": record}
    if today is not None:
        text += f" The long-run figure is {words.figure(chance)}."
        figures["from_today"] = ahead
    if record:
        text += f" The record's longest {name} lasted {words.count(record, step)}{since}."
    kind = "dry" if key.startswith(("low", "dry")) else "wet"
    possible = [x for x in lengths if x <= max(asked.years * PER_YEAR[step], lengths[0])]
    return Answer(
        key,
        f"How likely is a {kind} period of {lasting} or more?",
        f"{words.figure(ahead)} in {within}",
        text,
        figures,
        {words.count(x, step): risk.probability(longest >= x) for x in possible},
    )


def _assumptions(fit: GeneratorFit, case: Case) -> dict[str, inputs.Input]:
    changed, last = getattr(fit.model, "change", None), case.record.index.to_numpy()[-1]
    river = "goes on at today's level" if changed else "goes on as it was in the record"
    rules = ("evaporation", "environmental_flow", "restrictions", "dead_storage")
    absent = [x.replace("_", " ") for x in rules if getattr(case.asked, x) is None]
    rows = {
        "Mean flow": (case.supplied(case.mean), "at today's level" if changed else "of the record"),
        "Today": (f"the end of {label(last, case.step)}", "where the record ends"),
        "The river": (river, "no further change of climate or use"),
        "The demand": ("the same every year", "no growth"),
    } | ({"Left out": (", ".join(absent), "")} if absent else {})
    return {x.lower().replace(" ", "_"): inputs.Input(x, *y) for x, y in rows.items()}


def _change(fit: GeneratorFit, case: Case) -> list[Answer]:
    if not getattr(fit.model, "change", None):
        return []
    low, ratio, high = np.quantile(fit.posterior["change"], [0.05, 0.5, 0.95])
    figures: dict[str, Any] = {"ratio": ratio, "low": low, "high": high}
    text = (
        f"Today's mean flow is {ratio:.0%} of that at the record's start (90% credible interval "
        f"{low:.0%} to {high:.0%})."
    )
    headline = f"{abs(ratio - 1):.0%} {'lower' if ratio < 1 else 'higher'}"
    if "change_year" in fit.posterior:
        years = np.quantile(fit.posterior["change_year"], [0.05, 0.5, 0.95], method="nearest")
        first, year, last = map(int, years)
        text += f" The first year at the new level was {year} ({first} to {last})."
        headline, figures["year"] = f"{headline} since {year}", year
    if low < 1 < high:
        headline = "Not clearly"
    text += f" All answers take today's mean of {words.amount(case.mean, case.units)} to go on."
    return [Answer("change", "Has the river changed?", headline, text, figures)]


def _outlook(case: Case) -> Answer:
    record, forecast, step = case.record, case.forecast, case.step
    past = record.iloc[-_SHOWN_BEFORE[step] :]
    medians = record.groupby(pd.DatetimeIndex(record.index).month).median()
    months = np.concatenate([pd.DatetimeIndex(past.index).month, forecast["time"].dt.month])
    usual = medians.reindex(months).to_numpy()
    dates = pd.Index([label(x, step) for x in forecast["time"].to_numpy()], name=step.capitalize())
    quantiles = forecast.quantile([0.05, 0.5, 0.95], "member").to_numpy().T
    table = pd.DataFrame(quantiles, dates, ["5%", "Median", "95%"]).assign(Usual=usual[len(past) :])
    low, median, high, first_usual = table.iloc[0]
    below = risk.probability(forecast.isel(time=0) <= first_usual)
    return Answer(
        "outlook",
        "What comes next?",
        f"{words.amount(median, case.units)} {'on' if step == 'day' else 'in'} {dates[0]}",
        f"In the {step} after the record, the flow lies between {words.number(low)} and "
        f"{words.number(high)} with 90% probability. The chance that it is no higher than the "
        f"usual {words.number(first_usual)} is {words.with_interval(below)}.",
        {"at_most_usual": below, "flow": table.rename(columns=str.lower).to_dict("index")},
        {"table": table, "past": past, "usual": usual},
    )
