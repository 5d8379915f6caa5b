"""Droughts and storage for several sites, beside what independent sites would give."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from stochhydro import risk
from stochhydro.errors import whole_number
from stochhydro.records.units import parse_unit
from stochhydro.report import words
from stochhydro.report.answers import Answer, inputs, supply
from stochhydro.report.answers.case import Supply, as_table, caveats, row
from stochhydro.report.questions import MultisiteQuestions

_USUAL_THRESHOLD = "Q80 by month"
# On a stream that dries up, a threshold of 0 would count no drought at all.
_DRY = "A site that is dry more often than that is in drought whenever it is dry."
_DRAFTS = (0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9)  # shares of the mean flow


@dataclass(frozen=True)
class Basin:
    """The record, an ensemble, the same with its sites made independent, and what is asked.

    `today` starts from the record's end, and `means` are the sites' mean flows.
    """

    record: pd.DataFrame
    flow: xr.DataArray
    apart: xr.DataArray
    today: xr.DataArray
    means: pd.Series
    asked: MultisiteQuestions


def droughts(basin: Basin) -> Answer:
    """The chance that `at_least` so many sites, by default all, are in drought together."""
    sites, months = basin.record.shape[1], basin.asked.min_duration
    asked = whole_number("at_least", basin.asked.at_least or sites, 1, sites)
    threshold, meaning = _threshold(basin)
    rule: dict[str, Any] = {"threshold": threshold, "min_duration": months, "record": basin.record}
    with caveats() as notes:
        chances = (risk.chance_joint_drought(x, **rule) for x in (basin.flow, basin.apart))
        joint, apart = map(as_table, chances)
        ever, ahead = (
            risk.chance_joint_drought(x, at_least=asked, per="horizon", **rule)
            for x in (basin.flow, basin.today)
        )
        januaries = np.flatnonzero(pd.DatetimeIndex(basin.record.index).month == 1)
        seen = pd.Series(risk.joint_drought_share(basin.record.iloc[januaries[0] :], **rule))
    chance, naive = row(joint, asked), row(apart, asked)
    which = f"all {sites}" if asked == sites else f"at least {asked} of the {sites}"
    lasting = f" for {months} months in a row" if months > 1 else ""
    text = (
        f"In any one year, the chance that {which} sites are in drought together{lasting} is "
        f"{words.with_interval(chance)}, and within the next {basin.asked.horizon} it is "
        f"{words.figure(ahead)} (in the long run, {words.figure(ever)}). Treating the sites as "
        "independent gives "
        f"{words.percent(naive.estimate)} a year{_verdict(chance, naive)}."
    )
    if not np.isnan(seen[asked]):
        text += f" It happened in {seen[asked]:.0%} of the record's complete years."
    return Answer(
        "joint_drought",
        f"How likely is a drought at {which} sites at once?",
        f"{words.figure(chance)} a year",
        " ".join([text, meaning, *notes]),
        {
            "at_least": asked,
            "per_year": chance,
            "in_horizon": ever,
            "in_horizon_from_today": ahead,
            "per_year_if_independent": naive,
            "record": seen[asked],
        },
        {"joint": joint, "apart": apart, "record": seen, "rule": f"{lasting}. {meaning}"},
    )


def storage(basin: Basin) -> list[Answer]:
    """The storage that a sum of sites needs, and the chance that a given one fails."""
    unit, asked, sites = parse_unit(basin.record.attrs["units"]), basin.asked, _chosen_sites(basin)
    if unit and unit.is_depth and not (sites or asked.demand or asked.capacity):
        return []
    flows = [
        xr.DataArray(risk.total_flow(x, sites)) for x in (basin.flow, basin.apart, basin.today)
    ]
    names = [str(site) for site in sites or basin.record.columns]
    mean = float(basin.means.rename(str)[names].sum())
    total = pd.Series(risk.total_flow(basin.record, sites))
    total.attrs = dict(basin.record.attrs)
    case = Supply(total, mean, asked)
    with caveats() as notes:
        needs, naive_needs, ahead = (xr.DataArray(risk.sequent_peak(x, case.demand)) for x in flows)
    enough, naive, today = (risk.quantile(x, 0.9) for x in (needs, naive_needs, ahead))
    summed = " + ".join(names) if len(names) <= 4 else f"the sum of {len(names)} sites"
    text = supply.needed(case, today, enough, f" from {summed}")
    if naive.estimate < enough.estimate and len(names) > 1:
        short = risk.probability(needs > naive.estimate)
        text += (
            f" Treating the sites as independent gives {case.settled_volume(naive)}, which is "
            f"{1 - naive.estimate / enough.estimate:.0%} less and fails in "
            f"{words.percent(short.estimate)} of futures."
        )
    elif enough.estimate and len(names) > 1:
        text += f" Treating the sites as independent gives {case.settled_volume(naive)}."
    if sites is None:
        text += " If one gauge lies upstream of another, its water counts twice: choose the sites."
    figures = {
        "sites": names,
        "demand": case.demand,
        "units": case.volume_units,
        "quantile_90": case.volume_figures(enough),
        "quantile_90_from_today": case.volume_figures(today),
        "quantile_90_if_independent": case.volume_figures(naive),
    }
    headline = case.settled_volume(today) if today.estimate else "None"
    question = "How much storage is enough for the sites' sum?"
    curves = {"sites together": _curve(case, flows[0]), "if independent": _curve(case, flows[1])}
    evidence = {"curves": curves, "supply": case, "summed": summed}
    found = [Answer("storage", question, headline, " ".join([text, *notes]), figures, evidence)]
    if asked.capacity is not None:
        found.append(_capacity(case, needs, naive_needs, ahead, asked.capacity))
    return found


def _chosen_sites(basin: Basin) -> list[str] | None:
    """Commas part the names, unless a site's own name has them."""
    known, names = list(map(str, basin.record.columns)), map(str, basin.asked.sites or ())
    parts = ([name] if name in known else map(str.strip, name.split(",")) for name in names)
    return [site for part in parts for site in part] or None


def _curve(case: Supply, flow: xr.DataArray) -> pd.DataFrame:
    drafts = pd.Index(sorted({case.mean_demand, *(x * case.mean for x in _DRAFTS)}), name="demand")
    with caveats():  # the asked demand's warning is in the answer already
        needs = [xr.DataArray(risk.sequent_peak(flow, draft * case.pattern)) for draft in drafts]
    return risk.quantile(xr.concat(needs, drafts), 0.9).to_frame()


def _threshold(basin: Basin) -> tuple[Any, str]:
    given = basin.asked.threshold
    if isinstance(given, str):
        return given, f"A site is in drought below its own {given}."
    if given is not None:
        flows = ", ".join(words.number(x) for x in np.atleast_1d(given))
        flows = words.sentences(flows, basin.record.attrs["units"])
        return given, f"A site is in drought below {flows}."
    months = pd.DatetimeIndex(basin.record.index).month
    lows = basin.record.groupby(months).quantile(0.2)
    levels = {site: np.maximum(lows[site].to_numpy(), np.finfo(float).tiny) for site in lows}
    meaning = f"A site is in drought below its own {_USUAL_THRESHOLD}, as in one month in five."
    return levels, f"{meaning} {_DRY}" if (lows == 0).any(axis=None) else meaning


def _verdict(chance: risk.Estimate, naive: risk.Estimate) -> str:
    noise = 2 * np.hypot(chance.monte_carlo_error, naive.monte_carlo_error)
    if abs(chance.estimate - naive.estimate) <= noise:
        return ", which is much the same"
    if naive.estimate > chance.estimate:
        return ", which overstates it"
    if naive.estimate <= 5 * naive.monte_carlo_error:
        return ", which all but misses the risk"
    factor = words.number(chance.estimate / naive.estimate, 2)
    return f", which understates it by a factor of {factor}"


def _capacity(
    case: Supply, needs: xr.DataArray, naive: xr.DataArray, ahead: xr.DataArray, capacity: float
) -> Answer:
    fails, naive_fails = risk.probability(needs > capacity), risk.probability(naive > capacity)
    today, figures = risk.probability(ahead > capacity), {"probability_if_independent": naive_fails}
    text = f"{words.percent(naive_fails.estimate)}{_verdict(fails, naive_fails)}"
    text = f"Treating the sites as independent gives {text}."
    found = supply.runs_dry(case, "starts full", today, fails, text, figures)
    return replace(found, alert=inputs.size_alert(case))
