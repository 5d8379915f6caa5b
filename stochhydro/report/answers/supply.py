"""Within the planning horizon: the storage that a demand needs, and how a given one fares."""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from stochhydro import risk
from stochhydro.report import words
from stochhydro.report.answers import Answer, inputs
from stochhydro.report.answers.case import Case, Supply, caveats, row

_WITHIN_YEAR = (
    "The flows are annual means, so this ignores variation within the year: a real reservoir "
    "needs more to last through each dry season."
)


def answers(case: Case) -> list[Answer]:
    """The storage for the demand and, given a capacity, that reservoir's chance to fail."""
    with caveats() as notes:
        today, storage = (
            xr.DataArray(risk.sequent_peak(x, case.demand)) for x in (case.today, case.flow)
        )
    found, capacity = [_storage(case, today, storage, notes[:1])], case.asked.capacity
    return found if capacity is None else [*found, _capacity(case, storage, capacity)]


def within_year(case: Case) -> str:
    """The caution that annual flows need."""
    return _WITHIN_YEAR if case.step == "year" else ""


def demanded(case: Supply) -> str:
    """The demand, and its share of the mean flow."""
    seasonal = " on average over the year" if np.ndim(case.demand) else ""
    share = f"{case.mean_demand / case.mean:.0%} of the mean flow"
    return f"{case.supplied(case.mean_demand)}{seasonal} ({share})"


def needed(case: Supply, today: risk.Estimate, long_run: risk.Estimate, source: str = "") -> str:
    """What nine futures in ten need, from the record's end and from the stationary state."""
    text = (
        f"To supply {demanded(case)}{source} for the next {case.asked.horizon} without fail, nine "
        "futures in ten need "
    )
    if today.estimate:
        text += f"at most {case.uncertain_volume(today)}."
    else:
        text += f"no storage: in them, no {case.step}'s flow falls below the demand."
        text += f" The credible interval reaches {case.volume(today.high)}." if today.high else ""
    usual = case.settled_volume(long_run) if long_run.estimate else "none"
    return f"{text} The long-run figure, for any {case.asked.horizon}, is {usual}."


def runs_dry(
    case: Supply,
    start: str,
    today: risk.Estimate,
    long_run: risk.Estimate,
    more: str,
    figures: dict[str, Any],
) -> Answer:
    """The chance that a reservoir fails within the horizon, followed by `more`."""
    capacity, horizon = case.asked.capacity or 0.0, case.asked.horizon
    return Answer(
        "capacity",
        "Will the reservoir run dry?",
        f"{words.figure(today)} in the next {horizon}",
        words.sentences(
            f"A reservoir of {case.capacity(capacity)} that {start} fails to meet the demand at "
            f"least once in the next {horizon} with a chance of {words.with_interval(today)}. The "
            f"long-run figure, for any {horizon} from full, is {words.figure(long_run)}.",
            more,
        ),
        {"capacity": capacity, "probability": long_run, "from_today": today, **figures},
    )


def failure(case: Case, lake: risk.Reservoir, flow: xr.DataArray) -> risk.Estimate:
    """The chance of a failure within these members, starting full."""
    with caveats():
        return row(lake.outlook(flow, case.drawn), 0.0)


def _storage(case: Case, today: xr.DataArray, storage: xr.DataArray, notes: list[str]) -> Answer:
    enough, typical = risk.quantile(today, 0.9), risk.quantile(today, 0.5)
    long_run, reliability = risk.quantile(storage, 0.9), case.asked.reliability
    with caveats():
        past = float(risk.sequent_peak(case.record, case.demand))
        table = risk.storage_yield(case.flow, case.mean_demand, reliability, pattern=case.pattern)
    parts = [needed(case, enough, long_run)]
    if enough.estimate:
        half = f"at most {case.settled_volume(typical)}" if typical.estimate else "none"
        parts.append(f"Half of the futures need {half}.")
    if not np.isnan(past):
        parts.append(f"The whole record would have needed {case.volume(past) if past else 'none'}.")
    plain = ", with no losses or rules" if case.asked.has_rules else ""
    if plain:
        parts.append("These leave out the reservoir's losses, releases and restrictions.")
    return Answer(
        "storage",
        f"How much storage would never fail in {case.asked.horizon}{plain}?",
        case.settled_volume(enough) if enough.estimate else "None",
        words.sentences(*parts, within_year(case), *notes),
        {
            "demand": case.demand,
            "units": case.volume_units,
            "cubic_metres_per_unit": case.cubic_metres,
            "record": past,
            "quantile_90": case.volume_figures(long_run),
            "median": case.volume_figures(risk.quantile(storage, 0.5)),
            "quantile_90_from_today": case.volume_figures(enough),
            "median_from_today": case.volume_figures(typical),
            "reliability": reliability,
            "for_reliability": case.volume_figures(row(table, table.index[0])),
        },
        {"enough": enough},
    )


def _capacity(case: Case, storage: xr.DataArray, capacity: float) -> Answer:
    lake = case.reservoir()
    years = sorted({case.asked.years, *(x for x in (1, 5) if x < case.asked.years)})
    with caveats():
        stages = lake.outlook(case.today, case.drawn, initial=case.asked.initial, years=years)
    fails, more, figures = (
        (failure(case, lake, case.flow), "", {})
        if case.asked.has_rules
        else (risk.probability(storage > capacity), *_performance(case, capacity))
    )
    initial, today = case.asked.initial, row(stages, (0.0, case.asked.years))
    start = "starts full" if initial is None else f"holds {case.volume(initial)} today"
    figures["stages_from_today"] = stages.reset_index().to_dict("records")
    found = runs_dry(case, start, today, fails, words.sentences(more, within_year(case)), figures)
    names = [inputs.stage(trigger) for trigger in (*lake.restrictions, 0.0)]
    return replace(found, evidence={"stages": stages, "names": names})


def _performance(case: Case, capacity: float) -> tuple[str, dict[str, Any]]:
    with caveats():
        found = risk.reservoir_performance(case.flow, case.demand, capacity)
    with caveats() as notes:
        firm = risk.quantile(risk.firm_yield(case.flow, capacity, pattern=case.pattern), 0.1)
    defined = {str(name): values.dropna("member") for name, values in found.items()}
    means = {name: risk.average(values) for name, values in defined.items() if values.size}
    text = f"In nine such futures in ten it can supply {case.uncertain_flow(firm)} without fail."
    if "resilience" in means:
        text += (
            f" After a {case.step} of failure, the next is supplied again "
            f"{means['resilience'].estimate:.0%} of the time, and a failure's worst {case.step} "
            f"lacks {means['vulnerability'].estimate:.0%} of the demand on average."
        )
    figures = {"firm_yield": firm} | {name: means.get(name) for name in defined}
    return words.sentences(text, *notes), figures
