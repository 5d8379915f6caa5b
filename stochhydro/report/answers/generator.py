"""The answers that every generator of one site's flows shares."""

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
from stochhydro.report.answers import Answer, Findings, droughts, outlooks, supply
from stochhydro.report.answers.case import Case
from stochhydro.report.questions import GeneratorQuestions, RiverQuestions

_OUTLOOK_DRAWS = 100
_SHOWN_BEFORE = {"day": 120, "month": 24, "year": 20}


def findings(
    fit: GeneratorFit, flow: xr.DataArray, asked: GeneratorQuestions, seed: int, *own: Answer
) -> Findings[Case]:
    """The shared answers and the model's `own`. `flow` is a simulation of `asked.years`."""
    record = fit.record
    case = Case(record, float(record.mean()), asked, flow, forecast_for(fit, asked, seed))
    return Findings([*decisions(case), _outlook(case), *own], case, {"record": describe(record)})


def decisions(case: Case) -> list[Answer]:
    """The answers for a demand, a capacity and thresholds, at any time step."""
    return [answer for module in (supply, droughts, outlooks) for answer in module.answers(case)]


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
) -> Answer:
    """The chance of a dry or wet period in this `state`, from each member's `longest`."""
    length, name = asked.length or record or lengths[0], key.replace("_", " ")
    if step == "year" and not asked.length:
        length = max(1, min(record, asked.years))
    chance, lasting = risk.probability(longest >= length), words.count(length, step)
    text = (
        f"The chance that {state} for {lasting} or more in a row, at least once in "
        f"{asked.horizon}, is {words.with_interval(chance)}."
    )
    if record:
        text += f" The record's longest {name} lasted {words.count(record, step)}{since}."
    kind = "dry" if key.startswith(("low", "dry")) else "wet"
    possible = [x for x in lengths if x <= max(asked.years * PER_YEAR[step], lengths[0])]
    return Answer(
        key,
        f"How likely is a {kind} period of {lasting} or more?",
        f"{words.percent(chance.estimate)} in {asked.horizon}",
        text,
        {"length": length, "probability": chance, "record_longest": record},
        {words.count(x, step): risk.probability(longest >= x) for x in possible},
    )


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
