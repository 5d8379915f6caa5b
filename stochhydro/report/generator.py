"""The answers and sections that the reports of all flow generators share."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import PurePath

import numpy as np
import pandas as pd
import xarray as xr

from stochhydro import risk
from stochhydro.checks import predictive
from stochhydro.models.generator import GeneratorFit
from stochhydro.records import describe
from stochhydro.records.calendar import ADJECTIVE, label
from stochhydro.report import plots, words
from stochhydro.report.page import Answer, Page, Section
from stochhydro.report.questions import Questions

_OUTLOOK_DRAWS = 100
_SHOWN_BEFORE = {"day": 120, "month": 24, "year": 20}


def page(
    fit: GeneratorFit, model: str, answers: Sequence[Answer], sections: Sequence[Section]
) -> Page:
    """A page that is headed by the record's name and facts."""
    record, facts = fit.record, describe(fit.record)
    first, last = (label(facts[end], fit.step) for end in ("first", "last"))
    gaps = f", {words.count(facts['gaps'], fit.step)} missing" if facts["gaps"] else ""
    unit = record.attrs["units"] or "(unit not stated)"
    subtitle = (
        f"{ADJECTIVE[fit.step].capitalize()} flow from {first} to {last}{gaps}, with a mean of "
        f"{words.amount(facts['mean'], unit)}. {model}"
    )
    names = record.attrs.get("station"), PurePath(record.attrs["source"]).stem, facts["column"]
    title = next(filter(None, names), "Flow record")
    return Page(title, subtitle, answers, sections, {"record": facts})


def length_table(
    longest: Mapping[str, xr.DataArray], lengths: Sequence[int], step: str
) -> pd.DataFrame:
    """For each column's longest period per member, the chance that it reaches each length."""
    columns = {
        name: [words.in_brief(risk.probability(values >= length)) for length in lengths]
        for name, values in longest.items()
    }
    return pd.DataFrame(columns, pd.Index([words.count(n, step) for n in lengths], name="At least"))


def statistics_section(fit: GeneratorFit) -> Section:
    """The record against synthetic records of its length."""
    replicates = fit.replicates
    statistics = predictive.statistics(replicates).rename(columns=predictive.WORDS)
    made = statistics.iloc[1:].quantile([0.5, 0.05, 0.95]).T
    table = pd.concat([statistics.iloc[0], made], axis=1).rename_axis("Statistic")
    table.columns = pd.Index(["Record", "Synthetic median", "5%", "95%"])
    rivals = fit.rivals()["aic"]
    months = None if fit.step == "year" else replicates.months
    averaged = ", as monthly means" if replicates.step != fit.step else ""
    return Section(
        "Observed against synthetic flows",
        f"The record beside {len(statistics) - 1:,} synthetic records with the same length and "
        f"gaps{averaged}. If the model is right, the record looks like one of them. The second "
        "table ranks the model's memory against plain ARMA processes; lower is better.",
        [
            plots.observed_against_synthetic(replicates.flows, months, replicates.units),
            plots.correlogram(fit.correlogram(), replicates.step),
        ],
        [table, (rivals - rivals.min()).round(1).to_frame("AIC above the best").T],
    )


def forecast_for(fit: GeneratorFit, questions: Questions, seed: int) -> xr.DataArray:
    """The ensemble behind `outlook` and the decisions' outlooks."""
    steps = questions.steps or {"day": 90, "month": 12, "year": 5}[fit.step]
    # Chance rules an outlook, and only many members for each draw show the parameters' part.
    draws = min(_OUTLOOK_DRAWS, questions.members // 2, fit.sampling.chains * fit.sampling.draws)
    return fit.forecast(steps=steps, members=questions.members, seed=seed, draws=draws)


def outlook(fit: GeneratorFit, forecast: xr.DataArray) -> tuple[Answer, Section]:
    """What follows the record's end."""
    record, steps = fit.record, forecast.sizes["time"]
    past = record.iloc[-_SHOWN_BEFORE[fit.step] :]
    medians = record.groupby(pd.DatetimeIndex(record.index).month).median()
    months = np.concatenate([pd.DatetimeIndex(past.index).month, forecast["time"].dt.month])
    usual = medians.reindex(months).to_numpy()
    dates = [label(date, fit.step) for date in forecast["time"].to_numpy()]
    table = forecast.quantile([0.05, 0.5, 0.95], "member").to_pandas().T
    table = pd.DataFrame(table.to_numpy(), pd.Index(dates, name=fit.step.capitalize()))
    table.columns = pd.Index(["5%", "Median", "95%"])
    table["Usual"] = usual[len(past) :]
    below = risk.probability(forecast.isel(time=0) <= table["Usual"].iloc[0])
    low, median, high = table.iloc[0, :3]
    when = f"{'on' if fit.step == 'day' else 'in'} {dates[0]}"
    answer = Answer(
        "outlook",
        "What comes next?",
        f"{words.amount(median, record.attrs['units'])} {when}",
        f"In the {fit.step} after the record, the flow lies between {words.number(low)} and "
        f"{words.number(high)} with 90% probability. The chance that it is no higher than the "
        f"usual {words.number(table['Usual'].iloc[0])} is {words.with_interval(below)}.",
        {"at_most_usual": asdict(below), "flow": table.rename(columns=str.lower).to_dict("index")},
    )
    section = Section(
        "Outlook",
        f"The {words.count(steps, fit.step)} after the record, given the state in which it ends. "
        "No weather forecast enters it.",
        [plots.outlook(past, forecast, usual)],
        [table.iloc[:: 7 if fit.step == "day" else 1]],
    )
    return answer, section
