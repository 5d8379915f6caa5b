"""The drainage model's report, which leads with intermittency."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass

import numpy as np
import pandas as pd
import xarray as xr

from stochhydro import risk
from stochhydro.errors import StochhydroError, real_number, strict_init
from stochhydro.models.drainage import PAPER_SCENARIOS, DrainageFit, permanence, scenarios
from stochhydro.models.drainage.gauge import LOW_SHARE
from stochhydro.report import daily_plots, decisions, generator, parameters, words
from stochhydro.report import questions as shared
from stochhydro.report.decisions.case import caveats
from stochhydro.report.page import Answer, Page, Section

_LENGTHS = (1, 7, 30, 90, 180, 365)
_USUAL_LENGTH = 30
_SCENARIOS = {**PAPER_SCENARIOS, "storms a fifth rarer": {"frequency": 0.8}}
_MEANINGS = {
    "timescale_ratio": "tau_d over tau_r, which the paper reads as perennial above 1",
    "tau_slow": "the slow store's timescale, in days",
    "runoff_coefficient": "the storms' runoff over the rain, each in its record's unit",
}


@strict_init
@dataclass(frozen=True, kw_only=True)
class Questions(shared.Questions):
    """As for the other generators, with `length` the dry spell to ask about, in days.

    Parameters
    ----------
    dry_flow : float
        The flow at or below which a day is dry. By default it is 0; for a stream that never ran
        dry, the counts of days and spells then take its Q90 instead.
    scenarios : dict
        As in `DrainageFit.scenarios`; by default the paper's three, and rarer storms.
    """

    members: int = 1000
    dry_flow: float | None = None
    scenarios: Mapping[str, Mapping[str, float]] | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.dry_flow is not None and real_number("dry_flow", self.dry_flow) < 0:
            raise StochhydroError(f"dry_flow is {self.dry_flow:g}. Give a flow of at least 0.")
        if self.scenarios is not None:
            scenarios.named(self.scenarios)


@dataclass(frozen=True)
class _Dryness:
    """What the page calls dry, and the month from which it counts its years."""

    level: float
    state: str
    spell: str
    start_month: int


def build(fit: DrainageFit, questions: Questions, seed: int) -> Page:
    """Answer the questions from one ensemble, and its scenarios."""
    record, years = fit.record, questions.years
    dry = _dryness(record, questions.dry_flow)
    # A year more than the horizon, so that it holds as many years from any month.
    longer = fit.simulate(years=years + 1, members=questions.members, seed=seed)
    flow = longer.isel(time=slice(int((longer["time.year"] < longer["time.year"][-1]).sum())))
    forecast = generator.forecast_for(fit, questions, seed)
    outlook, outlook_section = generator.outlook(fit, forecast)
    decided, decision_sections = decisions.build(record, flow, forecast, questions)
    spell_answer, spell_table = _spells(longer, dry, questions)
    change_answer, change_section = _changes(fit, dry, questions, seed)
    answers = [
        _permanence(fit, flow, questions.dry_flow or 0.0),
        _days(record, longer, dry),
        spell_answer,
        change_answer,
        *decided,
        outlook,
    ]
    seasons = Section(
        "When the stream is dry" if dry.spell == "dry" else "When the stream is low",
        f"A day counts if the stream is {dry.state}. Years run from the month in which that is "
        "rarest. The table gives 90% credible intervals in brackets.",
        [daily_plots.dry_seasons(record, flow, dry.level, dry.start_month)],
        [spell_table],
    )
    shapes = Section(
        "Observed against synthetic hydrographs",
        "The synthetic series are no forecasts of these years, but should look like them.",
        [daily_plots.hydrographs(record, flow), daily_plots.duration_curves(record, flow)],
    )
    prior = parameters.prior_values(fit)
    derived = {}
    if "tau_r" in prior:
        shuffled = np.random.default_rng(seed).permutation(prior["tau_r"])
        derived["timescale_ratio"] = prior["tau_d"] / shuffled
    sections = [
        seasons,
        shapes,
        change_section,
        *decision_sections,
        parameters.section(fit, _MEANINGS, derived),
        outlook_section,
    ]
    if "correlogram" in fit.check().index:
        sections.insert(-1, generator.statistics_section(fit))
    form = "with a slow store and losses" if fit.model.additions else "in the paper's form"
    source = "flow alone" if fit.precipitation is None else "flow and rain"
    model = f"Schwat and Furbish's drainage model {form}, from {source}."
    return generator.page(fit, model, answers, sections)


def _dryness(record: pd.Series, asked: float | None) -> _Dryness:
    level, name = asked or 0.0, ""
    if asked is None and record.min() > 0:
        level, name = float(record.quantile(LOW_SHARE)), "its Q90 of "
    months = pd.DatetimeIndex(record.dropna().index).month
    by_month = pd.DataFrame({"dry": record.dropna() <= level, "low": -record.dropna()})
    start = int(by_month.groupby(months).mean().sort_values(["dry", "low"]).index[0])
    if not level:
        return _Dryness(0.0, "dry", "dry", start)
    amount = words.amount(level, record.attrs["units"])
    return _Dryness(level, f"at or below {name}{amount}", "low", start)


def _permanence(fit: DrainageFit, flow: xr.DataArray, level: float) -> Answer:
    found = permanence.of_ensemble(fit.scalars()["timescale_ratio"], flow, level)
    seen = (fit.record <= level).sum() / fit.record.count()
    meaning = f"Dry means at or below {words.number(level)}. " if level else ""
    return Answer(
        "permanence",
        "Does this stream run dry?",
        "Perennial" if found.perennial_by_simulation else "Intermittent",
        f"{meaning}The chance that a year has a dry day is {words.with_interval(found.dry_year)}; "
        f"the record was dry on {seen:.1%} of its days. {found.rule}",
        asdict(found) | {"agree": found.agree, "threshold": level},
    )


def _days(record: pd.Series, flow: xr.DataArray, dry: _Dryness) -> Answer:
    years = risk.dry_years(flow, dry.level, start_month=dry.start_month)
    assert isinstance(years, xr.Dataset)
    means = {name: risk.average(values.mean("year")) for name, values in years.items()}
    low, high = years["dry_days"].quantile([0.05, 0.95], method="nearest").to_numpy()
    seen = 365.25 * (record <= dry.level).sum() / record.count()
    return Answer(
        "dry_days",
        f"How many days a year is it {dry.spell}?",
        f"{_days_of(means['dry_days'].estimate)} days",
        f"The stream is {dry.state} on {words.with_interval(means['dry_days'], _days_of)} days a "
        f"year on average, and on {low:.0f} to {high:.0f} in nine years out of ten. A year has "
        f"{words.number(means['spells'].estimate, 2)} such spells, the longest of "
        f"{_days_of(means['longest_spell'].estimate)} days. The record has {_days_of(seen)} such "
        "days a year.",
        {"threshold": dry.level, "record": seen} | {str(k): asdict(x) for k, x in means.items()},
    )


def _spells(flow: xr.DataArray, dry: _Dryness, questions: Questions) -> tuple[Answer, pd.DataFrame]:
    def chance(days: int, years: int) -> risk.Estimate:
        return risk.average(
            risk.dry_spell_chance(flow, days, dry.level, years=years, start_month=dry.start_month)
        )

    length, horizon = questions.length or _USUAL_LENGTH, words.count(questions.years, "year")
    yearly, ever = chance(length, 1), chance(length, questions.years)
    answer = Answer(
        "dry_spell",
        f"How likely is a {dry.spell} spell of {words.count(length, 'day')} or more?",
        f"{words.percent(yearly.estimate)} a year",
        f"The chance that the stream stays {dry.state} that long is {words.with_interval(yearly)} "
        f"in any one year, and {words.with_interval(ever)} in {horizon}.",
        {"length": length, "in_a_year": asdict(yearly), "in_the_horizon": asdict(ever)},
    )
    columns = {
        f"Chance in {words.count(years, 'year')}": [
            words.in_brief(chance(days, years)) for days in _LENGTHS
        ]
        for years in sorted({1, questions.years})
    }
    labels = [words.count(days, "day") for days in _LENGTHS]
    return answer, pd.DataFrame(columns, pd.Index(labels, name=f"A {dry.spell} spell of at least"))


def _changes(
    fit: DrainageFit, dry: _Dryness, questions: Questions, seed: int
) -> tuple[Answer, Section]:
    asked = questions.scenarios or _SCENARIOS
    # Pairs on the same storms need fewer members than the other answers.
    members = min(questions.members, 300)
    with caveats() as cautions:
        flows = fit.scenarios(
            asked, years=10, members=members, seed=seed, draws=min(members // 5, fit.sampling.draws)
        )
    days = xr.DataArray(risk.dry_days(flows, dry.level))
    mean = flows.mean(["member", "time"]) / float(flows.isel(scenario=0).mean())
    figures = {
        "dry_days": risk.average(days).to_frame(),
        "change": risk.average(days - days.isel(scenario=0, drop=True)).to_frame(),
    }
    table = pd.DataFrame(
        {
            "Factors": [
                "",
                *(", ".join(f"{k} {x:.3g}" for k, x in s.items()) for s in asked.values()),
            ],
            f"Days a year {dry.state}": figures["dry_days"]["estimate"],
            "Change": figures["change"]["estimate"],
            "5%": figures["change"]["low"],
            "95%": figures["change"]["high"],
            "Mean flow over the baseline's": mean.to_series(),
        }
    ).rename_axis("Scenario")
    counts = figures["dry_days"]["estimate"]
    answer = Answer(
        "scenarios",
        "What if the basin or its storms change?",
        f"{_days_of(counts.iloc[1:].min())} to {_days_of(counts.iloc[1:].max())} days a year"
        if len(asked) > 1
        else f"{_days_of(counts.iloc[1])} days a year",
        f"Days a year {dry.state}, on the same storms, for the "
        + "; ".join(f"{name}: {_days_of(count)}" for name, count in counts.items())
        + ".",
        {name: frame.to_dict("index") for name, frame in figures.items()},
    )
    section = Section(
        "Scenarios",
        "Each scenario scales the fitted basin, and runs on the baseline's own random numbers. The "
        "slow store, the loss and the ground's wetness stay as they are unless a factor says "
        f"otherwise. {' '.join(cautions)}",
        [daily_plots.scenario_seasons(flows, dry.level)],
        [table],
    )
    return answer, section


def _days_of(days: float) -> str:
    return f"{days:.0f}" if days >= 9.95 else f"{days:.1f}"
