"""How much storage a demand needs, and how a given reservoir fares."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from stochhydro import risk
from stochhydro.report import words
from stochhydro.report.answers import Answer
from stochhydro.report.answers.case import Case, Supply, caveats, row

_RELIABILITIES = (0.9, 0.95, 0.99)
_DRAFTS = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9)  # shares of the mean flow
_WITHIN_YEAR = (
    "The flows are annual means, so this ignores variation within the year: a real reservoir "
    "needs more to last through each dry season."
)


def answers(case: Case) -> list[Answer]:
    """The storage for the demand and, given a capacity, that reservoir's record."""
    drafts = {x * case.mean for x in _DRAFTS if abs(x - case.mean_demand / case.mean) > 0.03}
    with caveats() as notes:
        storage = xr.DataArray(risk.sequent_peak(case.flow, case.demand))
    # Only the asked demand's warning matters, and that is in the notes already.
    with caveats():
        table = risk.storage_yield(
            case.flow,
            sorted({*drafts, case.mean_demand}),
            sorted({*_RELIABILITIES, case.asked.reliability}),
            pattern=np.divide(case.demand, case.mean_demand),
        )
    found, capacity = [_storage(case, storage, table, notes)], case.asked.capacity
    return found if capacity is None else [*found, _capacity(case, storage, capacity)]


def within_year(case: Case) -> str:
    """The caution that annual flows need."""
    return _WITHIN_YEAR if case.step == "year" else ""


def needed(case: Supply, enough: risk.Estimate, source: str = "") -> str:
    """What nine futures in ten need, as a sentence."""
    text = (
        f"To supply {words.amount(case.mean_demand, case.units)}"
        f"{' on average over the year' if np.ndim(case.demand) else ''} "
        f"({case.mean_demand / case.mean:.0%} of the mean flow){source} for {case.asked.horizon} "
        "without fail, nine futures in ten need "
    )
    if enough.estimate:
        return text + f"at most {case.uncertain_volume(enough)}."
    reach = f"The credible interval reaches {case.volume(enough.high)}." if enough.high > 0 else ""
    text += f"no storage: in them, no {case.step}'s flow falls below the demand."
    return words.sentences(text, reach)


def runs_dry(
    case: Supply, capacity: float, fails: risk.Estimate, more: str, figures: dict[str, Any]
) -> Answer:
    """The chance that a reservoir fails, followed by `more`."""
    return Answer(
        "capacity",
        "Will the reservoir run dry?",
        f"{words.percent(fails.estimate)} in {case.asked.horizon}",
        f"A reservoir of {case.both_volumes(capacity)} that starts full fails to meet that demand "
        f"at least once with a chance of {words.with_interval(fails)}. {more}",
        {"capacity": capacity, "probability": fails, **figures},
    )


def _storage(case: Case, storage: xr.DataArray, table: pd.DataFrame, notes: list[str]) -> Answer:
    enough, typical = risk.quantile(storage, 0.9), risk.quantile(storage, 0.5)
    reliable = row(table, (case.mean_demand, case.asked.reliability))
    with caveats():
        past = float(risk.sequent_peak(case.record, case.demand))
    share = f"{100 * case.asked.reliability:g}% of years"
    text = needed(case, enough)
    if enough.estimate:
        own = f"{words.amount(enough.estimate, case.volume_units)}, or "
        half = f"at most {case.volume(typical.estimate)}" if typical.estimate else "none"
        text += (
            f" That is {own if case.cubic_metres else ''}"
            f"{words.number(enough.estimate / case.mean_demand)} days of demand. Half need {half}."
        )
    if np.isnan(reliable.estimate):
        text += f" The ensemble is too small to tell what {share} need; raise members."
    elif reliable.estimate:
        text += f" To supply it in full in {share} takes {case.uncertain_volume(reliable)}."
    elif enough.estimate:
        text += f" The river alone supplies it in full in {share}."
    if not np.isnan(past):
        text += f" The whole record would have needed {case.volume(past) if past else 'none'}."
    return Answer(
        "storage",
        "How much storage is enough?",
        case.volume(enough.estimate) if enough.estimate else "None",
        words.sentences(text, within_year(case), *notes),
        {
            "demand": case.demand,
            "units": case.volume_units,
            "cubic_metres_per_unit": case.cubic_metres,
            "record": past,
            "quantile_90": case.volume_figures(enough),
            "median": case.volume_figures(typical),
            "reliability": case.asked.reliability,
            "for_reliability": case.volume_figures(reliable),
        },
        {"curves": table},
    )


def _capacity(case: Case, storage: xr.DataArray, capacity: float) -> Answer:
    fails = risk.probability(storage > capacity)
    with caveats():
        found = risk.reservoir_performance(case.flow, case.demand, capacity)
    with caveats() as notes:
        pattern = np.divide(case.demand, case.mean_demand)
        firm = risk.quantile(risk.firm_yield(case.flow, capacity, pattern=pattern), 0.1)
    defined = {str(name): values.dropna("member") for name, values in found.items()}
    means = {name: risk.average(values) for name, values in defined.items() if values.size}
    text = (
        f"It supplies {words.with_interval(means['annual_reliability'], _share)} of years in full."
    )
    if "resilience" in means:
        text += (
            f" After a {case.step} of failure, the next is supplied again "
            f"{means['resilience'].estimate:.0%} of the time, and a failure's worst {case.step} "
            f"lacks {means['vulnerability'].estimate:.0%} of the demand on average."
        )
    supplied = words.with_interval(firm, words.number, case.units)
    text += f" In nine futures in ten it can supply {supplied} without fail."
    figures = {"firm_yield": firm} | {name: means.get(name) for name in defined}
    return runs_dry(
        case, capacity, fails, words.sentences(text, within_year(case), *notes), figures
    )


def _share(value: float) -> str:
    """A reliability, whose tenths of a percent matter."""
    return "over 99.9%" if value > 0.999 else f"{max(value, 0):.1%}"
