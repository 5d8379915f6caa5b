"""The PR model's report."""

from dataclasses import asdict

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from stochhydro import hydrology, risk
from stochhydro.models.pr import PRFit
from stochhydro.models.pr.model import DAILY_POINTER
from stochhydro.records.calendar import label
from stochhydro.report import decisions, generator, parameters, plots, words
from stochhydro.report.page import Answer, Page, Section
from stochhydro.report.questions import Questions

_LENGTHS = (12, 24, 36, 48, 60, 120)
_MEANINGS = {
    "baseflow_share": "the share of the flow that comes from storage, at equilibrium",
    "base_above_flow": "the share of the record's months whose base flow G exceeds the flow A",
}


def build(fit: PRFit, questions: Questions, seed: int) -> Page:
    """Answer the questions from one ensemble."""
    ensemble = fit.simulate(
        years=questions.years, members=questions.members, seed=seed, storage=True
    )
    stored, threshold = ensemble["storage"], ensemble["mean_storage"]
    past = fit.storage()
    typical = past.median("draw").to_series()
    periods = risk.persistencies(typical, typical.mean())
    longest = {
        kind: xr.DataArray(risk.longest_persistency(stored, threshold, kind=kind))
        for kind in ("low", "high")
    }
    share = risk.average(risk.persistency_share(stored, threshold))
    past_share = float(periods["length"].sum() / len(typical))
    forecast = generator.forecast_for(fit, questions, seed)
    outlook, outlook_section = generator.outlook(fit, forecast)
    decided, decision_sections = decisions.build(fit.record, ensemble["flow"], forecast, questions)
    answers = [
        _persistency_answer("low", longest["low"], periods, questions),
        *decided,
        _persistency_answer("high", longest["high"], periods, questions),
        Answer(
            "persistency_share",
            "How much of the time is the river in such a period?",
            words.percent(share.estimate),
            f"Low and high persistencies take up {words.with_interval(share)} of the time. In the "
            f"record they took up {past_share:.0%}.",
            {"share": asdict(share), "record": past_share},
        ),
        outlook,
    ]
    chances = generator.length_table(
        {
            f"Chance of a {kind} persistency in {questions.years} years": x
            for kind, x in longest.items()
        },
        [length for length in _LENGTHS if length <= 12 * questions.years],
        "month",
    )
    history = Section(
        "The record, its storage and its persistencies",
        "Storage is the groundwater that the model infers from the flow. A persistency is a period "
        "of six months or more in which it stays below (low) or above (high) its mean, apart from "
        "breaks of a month or two. The table gives 90% credible intervals in brackets.",
        [_history(fit.record, past, periods)],
        [chances],
    )
    prior = parameters.prior_values(fit)
    shuffled = np.random.default_rng(seed).permutation(prior["r"])
    derived = {"baseflow_share": hydrology.baseflow_share(prior["p"], shuffled)}
    sections = [
        history,
        *decision_sections,
        parameters.section(fit, _MEANINGS, derived),
        generator.statistics_section(fit),
        outlook_section,
    ]
    form = "with slow wetness, for risk" if fit.model.wetness else "in the paper's form"
    pointer = f" {DAILY_POINTER}" if DAILY_POINTER in fit.notes else ""
    return generator.page(fit, f"Wemelsfelder's PR model {form}.{pointer}", answers, sections)


def _persistency_answer(
    kind: str, longest: xr.DataArray, periods: pd.DataFrame, questions: Questions
) -> Answer:
    seen = periods[periods["kind"] == kind].nlargest(1, "length")
    record = int(seen["length"].iloc[0]) if len(seen) else 0
    length = questions.length or record or _LENGTHS[0]
    chance, horizon = risk.probability(longest >= length), words.count(questions.years, "year")
    text = (
        f"The chance that groundwater stays {'below' if kind == 'low' else 'above'} its mean for "
        f"{words.count(length, 'month')} or more, at least once in {horizon}, is "
        f"{words.with_interval(chance)}."
    )
    period = "dry period" if kind == "low" else "wet period"
    if record:
        start = label(seen["start"].to_numpy()[0], "month")
        text += f" The record's longest {kind} persistency lasted {record} months, from {start}."
    return Answer(
        f"{kind}_persistency",
        f"How likely is a {period} of {length} months or more?",
        f"{words.percent(chance.estimate)} in {horizon}",
        text,
        {"length": length, "probability": asdict(chance), "record_longest": record},
    )


def _history(record: pd.Series, storage: xr.DataArray, periods: pd.DataFrame) -> Figure:
    figure, (above, below) = plots.new_figure(
        "Flow and storage over the record, with persistencies shaded", 2, height=4.8, sharex=True
    )
    years, units = plots.years_of(record.index), record.attrs["units"]
    above.plot(years, record.to_numpy(), color=plots.INK, linewidth=0.6)
    above.set(ylabel=plots.flow_label(units), xlim=(years[0], years[-1]), ylim=(0, None))
    plots.band(below, years, storage.to_numpy(), "storage")
    mean = float(storage.median("draw").mean())
    below.axhline(mean, color=plots.INK, linestyle="--", linewidth=0.8, label="mean")
    below.set(ylabel=plots.flow_label(storage.attrs["units"], "Storage"), ylim=(0, None))
    plots.shade(above, periods, 12)
    plots.legend(figure, below, *plots.shade(below, periods, 12))
    return figure
