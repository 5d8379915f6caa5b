"""The carryover model's report."""

from dataclasses import asdict, dataclass

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from stochhydro import risk
from stochhydro._types import Floats
from stochhydro.errors import strict_init
from stochhydro.models.carryover import CarryoverFit
from stochhydro.report import decisions, generator, parameters, plots, words
from stochhydro.report.page import Answer, Page, Section
from stochhydro.report.questions import Questions as AnyQuestions
from stochhydro.risk.runs import longest_marked, longest_run

_LENGTHS = (2, 3, 4, 5, 7, 10, 15)
_WORDS = {"low": ("dry", "at or below"), "high": ("wet", "above")}
_MEANINGS = {
    "b": "the share of a year's effective precipitation that runs off this many years later",
    "lags": "the years of carryover",
    "precipitation_mean": "the long-run mean of effective precipitation, in the flow's unit",
    "precipitation_sd": "its standard deviation from year to year",
    "baseflow_share": "the share of the runoff that passes through the reservoir",
}


@strict_init
@dataclass(frozen=True, kw_only=True)
class Questions(AnyQuestions):
    """As for any generator, but nothing may change through the year."""

    def __post_init__(self) -> None:
        super().__post_init__()
        self.check_annual()


def build(fit: CarryoverFit, questions: Questions, seed: int) -> Page:
    """Answer the questions from one ensemble."""
    flow = fit.simulate(years=questions.years, members=questions.members, seed=seed)
    record, median = fit.record, float(fit.record.median())
    longest = {kind: xr.DataArray(longest_run(flow, median, kind=kind)) for kind in _WORDS}
    forecast = generator.forecast_for(fit, questions, seed)
    outlook, outlook_section = generator.outlook(fit, forecast)
    decided, decision_sections = decisions.build(fit.record, flow, forecast, questions)
    answers = [
        _run_answer("low", longest["low"], record, questions),
        *decided,
        _run_answer("high", longest["high"], record, questions),
        _carryover_answer(fit),
        outlook,
    ]
    chances = generator.length_table(
        {
            f"Chance of a {_WORDS[kind][0]} run in {questions.years} years": values
            for kind, values in longest.items()
        },
        [length for length in _LENGTHS if length <= max(questions.years, 2)],
        "year",
    )
    history = Section(
        "The record and its runs of dry and wet years",
        "A year is dry if its flow is at or below the record's median, and wet otherwise. The "
        "table gives 90% credible intervals in brackets.",
        [_history(record)],
        [chances],
    )
    sections = [
        history,
        *decision_sections,
        _weights_section(fit),
        parameters.section(fit, _MEANINGS, _weight_priors(fit, seed)),
        generator.statistics_section(fit),
        outlook_section,
    ]
    lake = ", through the PR reservoir" if fit.model.storage else ""
    return generator.page(fit, f"Matalas's moving average{lake}.", answers, sections)


def _run_answer(
    kind: str, longest: xr.DataArray, record: pd.Series, questions: Questions
) -> Answer:
    (name, side), median = _WORDS[kind], float(record.median())
    marked = record > median if kind == "high" else record <= median
    seen = int(longest_marked(marked.to_numpy()[None].copy())[0])
    length = questions.length or max(1, min(seen, questions.years))
    chance, horizon = risk.probability(longest >= length), words.count(questions.years, "year")
    text = (
        f"The chance that the flow stays {side} its median of "
        f"{words.amount(median, record.attrs['units'])} for {words.count(length, 'year')} or more "
        f"in a row, at least once in {horizon}, is {words.with_interval(chance)}. The record's "
        f"longest {name} run lasted {words.count(seen, 'year')}."
    )
    return Answer(
        f"{name}_run",
        f"How likely is a run of {words.count(length, name + ' year')} or more?",
        f"{words.percent(chance.estimate)} in {horizon}",
        text,
        {
            "length": length,
            "threshold": median,
            "probability": asdict(chance),
            "record_longest": seen,
        },
    )


def _weight_priors(fit: CarryoverFit, seed: int) -> dict[str, Floats]:
    """Draws from the uniform prior of free weights, for a fit of one order."""
    if not fit.model.lags or fit.model.weights != "free":
        return {}
    shares = np.random.default_rng(seed).dirichlet(np.ones(fit.model.lags + 1), 20_000)
    return {f"b[{lag}]": values for lag, values in enumerate(-np.sort(-shares).T)}


def _response(fit: CarryoverFit) -> xr.DataArray:
    """The share of a year's effective precipitation that runs off then, and in each later year."""
    posterior = fit.posterior.stack(sample=("chain", "draw"))
    b = posterior["b"]
    if not fit.model.storage:
        return b.transpose("sample", "lag")
    share, r = posterior["baseflow_share"], posterior["r"]
    later = xr.DataArray(np.arange(b.sizes["lag"] + 8), dims="later")
    wait = later - b["lag"]
    through = xr.where(wait > 0, share * (1 - r) * r ** (wait - 1.0), (1 - share) * (wait == 0))
    response: xr.DataArray = (b * through).sum("lag").transpose("sample", "later")
    return response


def _carryover_answer(fit: CarryoverFit) -> Answer:
    later = 1 - _response(fit).to_numpy()[:, 0]
    low, high = np.quantile(later, [0.05, 0.95])
    text = (
        f"Of a year's effective precipitation, {later.mean():.0%} (90% credible interval {low:.0%} "
        f"to {high:.0%}) runs off in later years."
    )
    if fit.model.lags is None:
        weights = fit.orders()["weight"]
        best = words.count(int(weights.idxmax()), "year")
        text += f" A carryover of {best} has the most weight, {weights.max():.0%}."
    figures = {"share": later.mean(), "low": low, "high": high}
    question = "How much water does the basin carry over?"
    return Answer("carryover", question, f"{later.mean():.0%}", text, figures)


def _weights_section(fit: CarryoverFit) -> Section:
    response = _response(fit).to_numpy()
    low, median, high = np.quantile(response, [0.05, 0.5, 0.95], axis=0)
    figure, (axes,) = plots.new_figure("When a year's precipitation runs off", height=2.5)
    years = np.arange(len(median))
    axes.bar(years, response.mean(axis=0), color=plots.MODEL, alpha=0.6, label="posterior mean")
    reach = [median - low, high - median]
    axes.errorbar(years, median, reach, fmt="none", color=plots.INK, capsize=3, label="90%")
    axes.set(xlabel="Years later", ylabel="Share that runs off", xticks=years)
    plots.legend(figure, axes)
    text, tables = "When a year's effective precipitation reaches the gauge.", []
    if fit.model.lags is None:
        text += (
            " The table compares the orders by how well each predicts a year from the years before "
            "it. The synthetic flows mix them with these weights."
        )
        names = {"behind": "Log score behind the best", "behind_se": "Its standard error"}
        table = fit.orders().drop(columns="score").round(2)
        tables = [
            table.rename(columns=names | {"weight": "Weight"}).rename_axis("Carryover (years)")
        ]
    return Section("The basin's memory", text, [figure], tables)


def _history(record: pd.Series) -> Figure:
    figure, (axes,) = plots.new_figure("Annual flow above and below its median")
    years, median = pd.DatetimeIndex(record.index).year, float(record.median())
    for marked, colour, name in (
        (record <= median, plots.LOW, "dry year"),
        (record > median, plots.HIGH, "wet year"),
    ):
        axes.bar(years[marked], record[marked] - median, 0.9, median, color=colour, label=name)
    axes.axhline(median, color=plots.INK, linewidth=0.8, label="median")
    axes.set(ylabel=plots.flow_label(record.attrs["units"]))
    plots.legend(figure, axes)
    return figure
