"""The drainage model's answers: how often and for how long the stream runs dry."""

from dataclasses import asdict, dataclass, replace

import numpy as np
import pandas as pd
import xarray as xr

from stochhydro import risk
from stochhydro.models.drainage import PAPER_SCENARIOS, DrainageFit, permanence
from stochhydro.models.drainage.gauge import LOW_SHARE
from stochhydro.report import words
from stochhydro.report.answers import Answer, Findings, generator
from stochhydro.report.answers.case import Case, caveats
from stochhydro.report.questions import DrainageQuestions

_LENGTHS = (1, 7, 30, 90, 180, 365)
_USUAL_LENGTH = 30
_EXCEEDED = (5, 10, 25, 50, 70, 80, 90, 95, 99)
# These speak of the sampler or of the record, and another model would fail them too.
_NOT_OF_THE_MODEL = (
    "r_hat",
    "effective_samples",
    "divergences",
    "suspect_values",
    "trend",
    "shift",
)
_SCENARIOS = {**PAPER_SCENARIOS, "storms a fifth rarer": {"frequency": 0.8}}


@dataclass(frozen=True)
class Dryness:
    """What the page calls dry, and the month from which it counts its years."""

    level: float
    state: str
    spell: str
    start_month: int


def answer(fit: DrainageFit, asked: DrainageQuestions, seed: int) -> Findings[Case]:
    """Answer the questions from one ensemble, and its scenarios."""
    dry = _dryness(fit.record, asked.dry_flow)
    # A year more than the horizon, so that it holds as many years from any month.
    longer = fit.simulate(years=asked.years + 1, members=asked.members, seed=seed)
    flow = longer.isel(time=slice(int((longer["time.year"] < longer["time.year"][-1]).sum())))
    own = [_permanence(fit, flow, asked.dry_flow or 0.0), _days(fit.record, longer, dry)]
    own += [_spells(longer, dry, asked), _changes(fit, dry, asked, seed)]
    own += [_licence(fit.record, flow, asked.licence_flow), *_other_road(fit)]
    found = generator.findings(fit, flow, asked, seed)
    if asked.demand or asked.capacity:
        return replace(found, answers=[*found.answers, *own])
    return replace(found, answers=[*own, *found.answers])


def _dryness(record: pd.Series, asked: float | None) -> Dryness:
    level, name = asked or 0.0, ""
    if asked is None and record.min() > 0:
        level, name = float(record.quantile(LOW_SHARE)), "its Q90 of "
    months = pd.DatetimeIndex(record.dropna().index).month
    by_month = pd.DataFrame({"dry": record.dropna() <= level, "low": -record.dropna()})
    start = int(by_month.groupby(months).mean().sort_values(["dry", "low"]).index[0])
    if not level:
        return Dryness(0.0, "dry", "dry", start)
    amount = words.amount(level, record.attrs["units"])
    return Dryness(level, f"at or below {name}{amount}", "low", start)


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


def _days(record: pd.Series, flow: xr.DataArray, dry: Dryness) -> Answer:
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
        {"threshold": dry.level, "record": seen} | {str(k): x for k, x in means.items()},
    )


def _spells(flow: xr.DataArray, dry: Dryness, asked: DrainageQuestions) -> Answer:
    def chance(days: int, years: int) -> risk.Estimate:
        return risk.average(
            risk.dry_spell_chance(flow, days, dry.level, years=years, start_month=dry.start_month)
        )

    length, horizon = asked.length or _USUAL_LENGTH, asked.horizon
    chances = {
        f"Chance in {words.count(n, 'year')}": {
            words.count(x, "day"): chance(x, n) for x in _LENGTHS
        }
        for n in sorted({1, asked.years})
    }
    yearly, ever = chance(length, 1), chance(length, asked.years)
    return Answer(
        "dry_spell",
        f"How likely is a {dry.spell} spell of {words.count(length, 'day')} or more?",
        f"{words.percent(yearly.estimate)} a year",
        f"The chance that the stream stays {dry.state} that long is {words.with_interval(yearly)} "
        f"in any one year, and {words.with_interval(ever)} in any {horizon}.",
        {"length": length, "in_a_year": yearly, "in_the_horizon": ever},
        {"chances": chances, "dryness": dry},
    )


def _changes(fit: DrainageFit, dry: Dryness, asked: DrainageQuestions, seed: int) -> Answer:
    named = asked.scenarios or _SCENARIOS
    # Pairs on the same storms need fewer members than the other answers.
    members = min(asked.members, 300)
    with caveats() as cautions:
        flows = fit.scenarios(
            named, years=10, members=members, seed=seed, draws=min(members // 5, fit.sampling.draws)
        )
    days = xr.DataArray(risk.dry_days(flows, dry.level))
    figures = {
        "dry_days": risk.average(days).to_frame(),
        "change": risk.average(days - days.isel(scenario=0, drop=True)).to_frame(),
    }
    counts = figures["dry_days"]["estimate"]
    return Answer(
        "scenarios",
        "What if the basin or its storms change?",
        f"{_days_of(counts.iloc[1:].min())} to {_days_of(counts.iloc[1:].max())} days a year"
        if len(named) > 1
        else f"{_days_of(counts.iloc[1])} days a year",
        f"Days a year {dry.state}, on the same storms, for the "
        + "; ".join(f"{name}: {_days_of(count)}" for name, count in counts.items())
        + ".",
        {name: frame.to_dict("index") for name, frame in figures.items()},
        figures | {"flows": flows, "factors": named, "cautions": cautions},
    )


def _licence(record: pd.Series, flow: xr.DataArray, asked: float | None) -> Answer:
    # On a stream that runs dry, Q95 is zero and no flow is below it.
    level = asked or float(record.quantile(0.05)) or float(record[record > 0].min())
    name = "" if asked else "its Q95 of " if record.quantile(0.05) else "its least flow of "
    years = (flow < level).groupby("time.year").sum()
    mean, seen = risk.average(years.mean("year")), 365.25 * (record < level).sum() / record.count()
    low, high = years.quantile([0.05, 0.95], method="nearest").to_numpy()
    shares = 1 - np.array(_EXCEEDED) / 100
    by_member = np.quantile(flow.to_numpy(), shares, axis=1)
    curve = pd.DataFrame(
        np.quantile(by_member, [0.5, 0.05, 0.95], axis=1).T, _EXCEEDED, ["median", "low", "high"]
    ).assign(record=record.quantile(shares).to_numpy())
    return Answer(
        "licence_days",
        "How many days a year is the flow below the licence's?",
        f"{_days_of(mean.estimate)} days",
        f"The flow is below {name}{words.amount(level, record.attrs['units'])} on "
        f"{words.with_interval(mean, _days_of)} days a year on average, and on {low:.0f} to "
        f"{high:.0f} in nine years out of ten. The record has {_days_of(seen)} such days a year."
        + ("" if asked else " Give the licence's own flow as licence_flow (--licence-flow)."),
        {"flow": level, "days": mean, "record": seen, "duration_curve": curve.to_dict("index")},
        {"curve": curve, "level": level},
    )


def _other_road(fit: DrainageFit) -> list[Answer]:
    passed = fit.check()["passed"].drop(list(_NOT_OF_THE_MODEL), errors="ignore")
    if passed.all():
        return []
    text = (
        "Storms and stores do not make all of this river's behaviour. For daily flows, the other "
        "road is to fit PRModel (--model pr) and pass its ensemble to stochhydro.disaggregate, "
        "which gives each month the days of a like month in the record. Take it for storage and "
        "long droughts, and for a river with dams or lakes; compare the two for low flows."
    )
    figures = {"failed_checks": list(passed.index[~passed])}
    return [Answer("other_model", "Would another model do better?", "Try PRModel", text, figures)]


def _days_of(days: float) -> str:
    return f"{days:.0f}" if days >= 9.95 else f"{days:.1f}"
