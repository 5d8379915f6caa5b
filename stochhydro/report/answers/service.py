"""In the long run: a reservoir's level of service, its yield, and the decision that follows."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from stochhydro import risk
from stochhydro.records.calendar import Step
from stochhydro.report import words
from stochhydro.report.answers import Answer, inputs, supply
from stochhydro.report.answers.case import Case, caveats, row
from stochhydro.report.questions import GeneratorQuestions
from stochhydro.risk.estimates import Figures, ServiceEstimate

_YEAR, _FAILURE = 365.25, 0.0
_SIZES = (0.25, 0.5, 1.5, 2.5)  # of the capacity, along the curve of yields
_CURVE_STEPS = 1_200_000
_RELIABILITIES = (0.9, 0.95, 0.99)
_DRAFTS = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9)  # shares of the mean flow


def long_members(asked: GeneratorQuestions, mean: float, step: Step) -> tuple[int, int]:
    """The years and members of the long run, whatever the horizon.

    A member must outlast the reservoir's memory of its start, which grows with its size.
    """
    stored = (asked.capacity or 0) / mean / _YEAR
    if asked.capacity is None and np.mean(asked.demand or 0) > 0.8 * mean:
        stored = 5
    years = 100 * int(np.clip(math.ceil(stored / 2), 1, 5))
    return years, max(20, (40 if step == "year" else 10) * asked.members // years)


def answers(case: Case, within: Sequence[Answer]) -> tuple[list[Answer], risk.Reservoir | None]:
    """The answers, and their reservoir: the one given, or else the smallest that would do.

    `within` holds the answers for the horizon, which the decision repeats.
    """
    asked, horizon = case.asked, {x.key: x for x in within}
    unit = asked.unit_of("capacity")
    trial = asked.given("capacity") or (asked.dead_storage or 0) + _YEAR * case.mean
    lake = case.reservoir(trial)
    with caveats() as notes:
        needed = lake.required_capacity(case.long, case.drawn, asked.service, **_warm_up(case))
    needed = replace(words.scaled(needed, case.size_of(unit)), units=case.volume_units)
    found = [_required(case, needed, notes)]
    if asked.capacity is None:
        if not needed.estimate > (asked.dead_storage or 0):
            return [_sizing(case, needed, None, horizon["storage"]), *found], None
        lake = case.reservoir(needed.estimate)
    service = _service(case, lake)
    if asked.capacity is None:
        curve = _yield(case, lake, needed.estimate) if asked.has_rules else None
        found = [replace(found[0], evidence=curve.evidence) if curve else found[0]]
        return [_sizing(case, needed, lake, horizon["storage"]), service, *found], lake
    supplied = _yield(case, lake, asked.capacity)
    decision = _verdict(case, service, supplied.figures["yield"], needed, horizon["capacity"])
    return [decision, service, supplied, *found], lake


def promised(asked: GeneratorQuestions) -> str:
    """The service that was asked for."""
    if not asked.return_periods:
        restricted = ", restrictions apart," if asked.restrictions else " in full"
        return f"{restricted} in {100 * asked.reliability:g}% of years"
    return " at the level of service asked"


def storage_curves(case: Case) -> pd.DataFrame:
    """The loss-free storage for a range of demands and reliabilities."""
    drafts = [x * case.mean for x in _DRAFTS if abs(x - case.mean_demand / case.mean) > 0.03]
    drafts = sorted([*drafts, case.mean_demand])
    reliability = 1 - 1 / case.asked.service[_FAILURE]
    shares = sorted({*_RELIABILITIES, round(reliability, 9)})
    with caveats():
        return risk.storage_yield(case.long, drafts, shares, pattern=case.pattern)


def _warm_up(case: Case) -> dict[str, Any]:
    return {"warm_up": len(np.unique(case.long["time"].dt.year)) // 5}


def _precision(estimate: ServiceEstimate, error: str) -> str:
    text = f"The Monte Carlo error is {error}, from {estimate.years:,.0f} counted years"
    if estimate.years_to_settle > estimate.years:
        text += f"; about {estimate.years_to_settle:,.0f} would settle it to 1%, so raise members"
    return text + "."


def _cautions(notes: list[str]) -> list[str]:
    """Those of `risk`, in the terms of a report. The page's top has any on the capacity."""
    kept = (x for x in notes if not x.startswith("The capacity of"))
    plain = (re.sub(r", so [\w ]+ NaN| Simulate more years=, and .*", "", x) for x in kept)
    return [x.replace("Simulate more years= or members=", "Raise members") for x in plain]


def _required(case: Case, needed: ServiceEstimate, notes: list[str]) -> Answer:
    aim = f"{supply.demanded(case)}{promised(case.asked)}"
    if np.isnan(needed.estimate):
        headline, text = "None found", f"No reservoir was found that supplies {aim}."
    elif needed.estimate <= (case.asked.dead_storage or 0):
        headline, text = "None", f"The river alone supplies {aim}."
    else:
        error = float(f"{needed.monte_carlo_error * case.scale(needed.estimate)[0]:.1g}")
        headline = case.settled_volume(needed)
        text = (
            f"To supply {aim} takes {case.uncertain_volume(needed)}, which is "
            f"{words.number(needed.estimate / case.mean / _YEAR, 2)} years of mean flow. "
            + _precision(needed, words.amount(error, case.scale(needed.estimate)[1]))
        )
    return Answer(
        "required_capacity",
        "What capacity does the demand need?",
        headline,
        words.sentences(text, *_cautions(notes), supply.within_year(case)),
        {"capacity": case.volume_figures(needed)},
    )


def _service(case: Case, lake: risk.Reservoir) -> Answer:
    with caveats() as notes:
        table = lake.level_of_service(case.long, case.drawn, **_warm_up(case))
    triggers = [*lake.restrictions, _FAILURE]
    labels = dict(zip(triggers, table.index, strict=True)) | {x: x for x in table.index}
    table["stage"] = [inputs.stage(x) for x in triggers]
    table["asked_return_period"] = pd.Series({labels[x]: y for x, y in case.asked.service.items()})
    excess = table["estimate"] - 1 / table["asked_return_period"]
    verdict = np.where(excess > 0, "not met", "met")
    verdict = np.where(excess.abs() < 2 * table["monte_carlo_error"], "borderline", verdict)
    too_rare = (table["estimate"] == 0) & (verdict == "borderline")
    verdict = np.where(too_rare, "unknown", verdict)
    table["verdict"] = np.where(excess.isna(), "", verdict)
    fails, years = row(table, _FAILURE), table.attrs["years"]
    if fails.estimate:
        share = words.with_interval(fails, words.fine_percent, "of years")
        text = (
            f"In the long run, the supply fails in {share}, "
            f"for {words.number(table['mean_days'][_FAILURE], 2)} days on average. The "
            f"Monte Carlo error is {words.error(fails)}, from {years:,.0f} counted years"
        )
        settle = table["years_to_settle"][_FAILURE]
        text += f"; about {settle:,.0f} would settle it to a tenth." if settle > years else "."
    else:
        text = (
            f"The supply did not fail in {years:,.0f} counted years, which leaves a yearly chance "
            f"of up to {words.number(100 * fails.high, 1)}%."
        )
    return Answer(
        "level_of_service",
        "How often does the supply fail?",
        _how_often(fails, years).capitalize(),
        words.sentences(text, *_cautions(notes)),
        {"failure": fails, "years": years, "stages": table.to_dict("index")},
        {"table": table, "lake": lake},
    )


def _how_often(chance: risk.Estimate, years: float) -> str:
    if not chance.estimate:
        return f"not once in {years:,.0f} synthetic years"
    if chance.estimate > 2 / 3:
        return "in most years"
    return f"once in {words.number(return_period(chance))} years"


def return_period(chance: risk.Estimate) -> float:
    """That of a yearly chance, to two digits or as few as its error allows; NaN for none."""
    if not chance.estimate:
        return np.nan
    period = words.settled(1 / chance.estimate, chance.monte_carlo_error / chance.estimate**2)
    return float(f"{period:.2g}")


def _yield(case: Case, lake: risk.Reservoir, capacity: float) -> Answer:
    options, unit = _warm_up(case) | {"pattern": case.pattern}, case.asked.unit_of("capacity")
    with caveats() as notes:
        found = lake.deployable_yield(case.long, case.asked.service, **options)
    # The curve needs less precision. A table of areas says nothing of a higher dam.
    fewer, curve = case.long[: max(20, _CURVE_STEPS // case.long.sizes["time"])], {capacity: found}
    sizes = [x for x in _SIZES if x < 1 or not isinstance(lake.area, Mapping)]
    for size in (x * capacity for x in sizes if x * capacity > (case.asked.dead_storage or 0)):
        with caveats():
            other = lake.with_capacity(f"{size / case.size_of(unit)} {unit}" if unit else size)
            curve[size] = other.deployable_yield(fewer, case.asked.service, **options)
    figures = {x: [getattr(y, name) for name in Figures._fields] for x, y in sorted(curve.items())}
    table = pd.DataFrame.from_dict(figures, "index", columns=list(Figures._fields))
    table.attrs = {"level": found.level, "note": ""}
    if np.isnan(found.estimate):
        headline, text = (
            "None found",
            f"No demand was found that it supplies{promised(case.asked)}.",
        )
    else:
        shown = words.scaled(found, case.flow_scale[0])
        headline = f"{words.figure(shown, words.number)} {case.flow_scale[1]}".strip()
        text = f"It can supply {case.uncertain_flow(found)}{promised(case.asked)}. " + _precision(
            found, f"{words.error(shown, words.number) or 0} {case.flow_scale[1]}".strip()
        )
    by_capacity = table.rename_axis("capacity").reset_index().to_dict("records")
    return Answer(
        "deployable_yield",
        "How much can the reservoir supply?",
        headline,
        words.sentences(text, *_cautions(notes)),
        {"yield": found, "by_capacity": by_capacity},
        {"curve": table},
    )


def _verdict(
    case: Case, service: Answer, supplied: risk.Estimate, needed: risk.Estimate, fails: Answer
) -> Answer:
    """The decision on a given reservoir."""
    asked, table = case.asked, service.evidence["table"]
    strain = np.maximum(table["estimate"], 1e-12) * table["asked_return_period"]
    tightest = table.loc[strain.idxmax()]
    verdict = next(
        x for x in ("not met", "unknown", "borderline", "met") if x in set(table["verdict"])
    )
    chance = row(table, tightest.name)
    event = f"is {tightest['stage']}" if tightest.name else "fails"
    outcome = f"it {event} {_how_often(chance, table.attrs['years'])}"
    if not chance.estimate:
        event = f"is never {tightest['stage']}" if tightest.name else "never fails"
        outcome = f"it {event} in {table.attrs['years']:,.0f} synthetic years"
    if asked.return_periods:
        outcome += f", where once in {tightest['asked_return_period']:,g} is allowed"
    elif chance.estimate:
        share = 1 - words.settled(chance.estimate, chance.monte_carlo_error)
        outcome = f"it does so in {words.fine_percent(share)}"
    headline, verb = {
        "met": ("The reservoir is large enough", "can"),
        "borderline": ("The reservoir is at its limit", "can just about"),
        "unknown": ("The ensemble is too small to tell", "may"),
        "not met": ("The reservoir is not large enough", "cannot"),
    }[verdict]
    if verdict.endswith("met") and chance.low < 1 / tightest["asked_return_period"] < chance.high:
        headline, verb = headline.replace(" is ", " is probably "), f"probably {verb}"
    first = (
        f"A reservoir of {case.capacity(asked.capacity or 0)} {verb} supply "
        f"{supply.demanded(case)}{promised(asked)}: {outcome}."
    )
    most = f"it yields {case.uncertain_flow(supplied)}"
    least = f"the demand needs a capacity of {case.uncertain_volume(needed)}"
    second = (
        f"On those terms {most if supplied.estimate >= 0 else 'no yield was found'}, and "
        f"{least if needed.estimate >= 0 else 'no capacity was found that meets the demand'}."
    )
    if needed.estimate <= (asked.dead_storage or 0):
        second = f"On those terms {most}, and the river alone would meet the demand."
    if table.attrs["years"] < max(asked.service.values()):
        second = "The yield for so rare an event needs more synthetic years; raise members."
    start = "full" if asked.initial is None else f"today's {case.volume(asked.initial)}"
    third = (
        f"From {start}, the chance of a failure in the next {asked.horizon} is "
        f"{words.with_interval(fails.figures['from_today'])}, against "
        f"{words.figure(fails.figures['probability'])} for any {asked.horizon} from full."
    )
    return _decision(case, headline, [first, second, third], {"verdict": verdict})


def _sizing(
    case: Case, needed: ServiceEstimate, lake: risk.Reservoir | None, storage: Answer
) -> Answer:
    """The decision where no reservoir is given."""
    aim, horizon = f"{supply.demanded(case)}{promised(case.asked)}", case.asked.horizon
    figures = {}
    if lake is not None:
        headline = f"The demand needs a reservoir of {case.settled_volume(needed)}"
        today, usual = (supply.failure(case, lake, x) for x in (case.today, case.flow))
        first = f"To supply {aim} takes a capacity of {case.uncertain_volume(needed)}."
        second = (
            f"If it starts full today, its chance of a failure in the next {horizon} is "
            f"{words.with_interval(today)}, against {words.figure(usual)} for any {horizon}."
        )
        figures = {"failure_from_today": today, "failure_in_horizon": usual}
    elif np.isnan(needed.estimate) and needed.years < max(case.asked.service.values()):
        headline, first = "The ensemble is too small to tell", f"The aim is to supply {aim}."
        second = (
            f"Its {needed.years:,.0f} counted years cannot show so rare an event; raise members."
        )
    elif np.isnan(needed.estimate):
        headline, first = "No reservoir is large enough", f"No reservoir supplies {aim}."
        second = "Lower the demand, or accept more frequent failures."
    else:
        headline, first = "The demand needs no reservoir", f"The river alone supplies {aim}."
        second = "No storage is needed for that."
    enough = storage.evidence["enough"]
    size = f"at most {case.uncertain_volume(enough)}" if enough.estimate else "no storage"
    losses = ", leaving out losses and rules" if case.asked.has_rules else ""
    third = f"To last the next {horizon} with no failure, nine futures in ten need {size}{losses}."
    return _decision(case, headline, [first, second, third], figures)


def _decision(case: Case, headline: str, sentences: list[str], figures: dict[str, Any]) -> Answer:
    sentences = [*sentences, *filter(None, [supply.within_year(case)])]
    text, evidence, alert = " ".join(sentences), {"sentences": sentences}, inputs.alert(case)
    return Answer("decision", "The decision", headline, text, figures, evidence, alert)
