"""Droughts and storage for several sites, beside what independent sites would give."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from stochhydro import risk
from stochhydro.errors import whole_number
from stochhydro.records.units import parse_unit
from stochhydro.report import plots, words
from stochhydro.report.decisions.case import Case
from stochhydro.report.decisions.case import caveats as caveats
from stochhydro.report.page import Answer, Section
from stochhydro.report.questions import Questions

_USUAL_THRESHOLD, _USUAL_DEMAND = "Q80 by month", 0.7
# On a stream that dries up, a threshold of 0 would count no drought at all.
_DRY = "A site that is dry more often than that is in drought whenever it is dry."
_DRAFTS = (0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9)  # shares of the mean flow
_MOST_ROWS = 8


@dataclass(frozen=True)
class Basin:
    """The record, an ensemble, the same with its sites made independent, and what is asked."""

    record: pd.DataFrame
    flow: xr.DataArray
    apart: xr.DataArray
    questions: Questions

    @property
    def horizon(self) -> str:
        return words.count(self.questions.years, "year")


def droughts(basin: Basin, at_least: int | None) -> tuple[Answer, Section]:
    """The chance that `at_least` so many sites, by default all, are in drought together."""
    sites, months = basin.record.shape[1], basin.questions.min_duration
    asked = whole_number("at_least", at_least or sites, 1, sites)
    threshold, meaning = _threshold(basin)
    rule: dict[str, Any] = {"threshold": threshold, "min_duration": months, "record": basin.record}
    with caveats() as notes:
        joint, apart = (risk.chance_joint_drought(x, **rule) for x in (basin.flow, basin.apart))
        ever = risk.chance_joint_drought(basin.flow, at_least=asked, per="horizon", **rule)
        januaries = np.flatnonzero(pd.DatetimeIndex(basin.record.index).month == 1)
        seen = pd.Series(risk.joint_drought_share(basin.record.iloc[januaries[0] :], **rule))
    chance, naive = _for(joint, asked), _for(apart, asked)
    which = f"all {sites}" if asked == sites else f"at least {asked} of the {sites}"
    lasting = f" for {months} months in a row" * (months > 1)
    text = (
        f"In any one year, the chance that {which} sites are in drought together{lasting} is "
        f"{words.with_interval(chance)}, and within {basin.horizon} it is "
        f"{words.percent(ever.estimate)}. Treating the sites as independent gives "
        f"{words.percent(naive.estimate)} a year{_verdict(chance, naive)}."
    )
    if not np.isnan(seen[asked]):
        text += f" It happened in {seen[asked]:.0%} of the record's complete years."
    answer = Answer(
        "joint_drought",
        f"How likely is a drought at {which} sites at once?",
        f"{words.percent(chance.estimate)} a year",
        " ".join([text, meaning, *notes]),
        {
            "at_least": asked,
            "per_year": asdict(chance),
            "in_horizon": asdict(ever),
            "per_year_if_independent": asdict(naive),
            "record": seen[asked],
        },
    )
    shown = sorted(
        {asked, *np.linspace(1, sites, min(sites, _MOST_ROWS)).round().astype(int).tolist()}
    )
    table = pd.DataFrame(
        {
            "Chance in a year": [words.in_brief(_for(joint, k)) for k in shown],
            "If independent": [words.percent(_for(apart, k).estimate) for k in shown],
            "Share of the record's years": [
                "" if np.isnan(seen[k]) else f"{seen[k]:.0%}" for k in shown
            ],
        },
        pd.Index([words.count(k, "site") for k in shown], name="At least"),
    )
    section = Section(
        "Droughts at several sites together",
        f"The chance in a year that so many sites are in drought at once{lasting}. {meaning} "
        "Generating each site alone scatters the droughts, so that more years have one somewhere "
        "and fewer have one everywhere. Bands and brackets are 90% credible intervals.",
        [_drought_figure(joint, apart, seen)],
        [table],
    )
    return answer, section


def storage(basin: Basin, sites: Sequence[Any] | None) -> tuple[list[Answer], list[Section]]:
    """The storage that a sum of sites needs, and the chance that a given one fails."""
    unit, asked = parse_unit(basin.record.attrs["units"]), basin.questions
    if unit and unit.is_depth and not (sites or asked.demand or asked.capacity):
        text = "The flows are depths, which do not add up. Read them with to_units= and area=."
        return [], [Section("Storage for a sum of sites", text)]
    joint, apart = (xr.DataArray(risk.total_flow(x, sites)) for x in (basin.flow, basin.apart))
    names = [str(site) for site in sites or basin.record.columns]
    mean = float(basin.record.rename(columns=str)[names].mean().sum())
    demand: Any = asked.demand or _USUAL_DEMAND * mean
    total = pd.Series(risk.total_flow(basin.record, sites))
    total.attrs = dict(basin.record.attrs)
    case = Case(total, joint, joint, replace(asked, demand=demand))
    with caveats() as notes:
        needs, naive_needs = (xr.DataArray(risk.sequent_peak(x, demand)) for x in (joint, apart))
    enough, naive = risk.quantile(needs, 0.9), risk.quantile(naive_needs, 0.9)
    summed = " + ".join(names) if len(names) <= 4 else f"the sum of {len(names)} sites"
    text = (
        f"To supply {words.amount(case.mean_demand, case.units)} ({case.mean_demand / mean:.0%} of "
        f"the mean flow) from {summed} for {basin.horizon} without fail, nine futures in ten need "
    )
    text += f"at most {case.uncertain_volume(enough)}." if enough.estimate else "no storage."
    if naive.estimate < enough.estimate and len(names) > 1:
        short = risk.probability(needs > naive.estimate)
        text += (
            f" Treating the sites as independent gives {case.volume(naive.estimate)}, which is "
            f"{1 - naive.estimate / enough.estimate:.0%} less and fails in "
            f"{words.percent(short.estimate)} of futures."
        )
    elif enough.estimate and len(names) > 1:
        text += f" Treating the sites as independent gives {case.volume(naive.estimate)}."
    if sites is None:
        text += " If one gauge lies upstream of another, its water counts twice: choose the sites."
    figures = {
        "sites": names,
        "demand": demand,
        "units": case.volume_units,
        "quantile_90": case.volume_figures(enough),
        "quantile_90_if_independent": case.volume_figures(naive),
    }
    headline = case.volume(enough.estimate) if enough.estimate else "None"
    question = "How much storage is enough for the sites' sum?"
    answers = [Answer("storage", question, headline, " ".join([text, *notes]), figures)]
    if asked.capacity is not None:
        answers.append(_capacity(case, needs, naive_needs, asked.capacity))
    section = Section(
        "Storage for a sum of sites",
        f"The storage with which {summed} meets a demand for {basin.horizon} in nine futures in "
        "ten. The reservoir starts full and loses nothing. The band is a 90% credible interval.",
        [_storage_figure(case, apart, mean)],
    )
    return answers, [section]


def _threshold(basin: Basin) -> tuple[Any, str]:
    given = basin.questions.threshold
    if isinstance(given, str):
        return given, f"A site is in drought below its own {given}."
    if given is not None:
        flows = ", ".join(words.number(x) for x in np.atleast_1d(given))
        return (
            given,
            f"A site is in drought below {flows} {basin.record.attrs['units']}".strip() + ".",
        )
    months = pd.DatetimeIndex(basin.record.index).month
    lows = basin.record.groupby(months).quantile(0.2)
    levels = {site: np.maximum(lows[site].to_numpy(), np.finfo(float).tiny) for site in lows}
    meaning = f"A site is in drought below its own {_USUAL_THRESHOLD}, as in one month in five."
    return levels, f"{meaning} {_DRY}" if (lows == 0).any(axis=None) else meaning


def _for(estimate: risk.Estimate, at_least: int) -> risk.Estimate:
    figures = estimate.to_frame().loc[at_least].to_dict()
    note = "" if figures["low"] < figures["high"] else estimate.note
    return replace(estimate, note=note, **{str(x): float(y) for x, y in figures.items()})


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


def _capacity(case: Case, needs: xr.DataArray, naive: xr.DataArray, capacity: float) -> Answer:
    fails, naive_fails = risk.probability(needs > capacity), risk.probability(naive > capacity)
    return Answer(
        "capacity",
        "Will the reservoir run dry?",
        f"{words.percent(fails.estimate)} in {case.horizon}",
        f"A reservoir of {case.both_volumes(capacity)} that starts full fails to meet that demand "
        f"at least once with a chance of {words.with_interval(fails)}. Treating the sites as "
        f"independent gives {words.percent(naive_fails.estimate)}{_verdict(fails, naive_fails)}.",
        {
            "capacity": capacity,
            "probability": asdict(fails),
            "probability_if_independent": asdict(naive_fails),
        },
    )


def _drought_figure(joint: risk.Estimate, apart: risk.Estimate, seen: pd.Series) -> Figure:
    figure, (axes,) = plots.new_figure("The chance that so many sites are in drought together")
    counts = seen.index.to_numpy()
    axes.fill_between(counts, joint.low, joint.high, color=plots.MODEL, alpha=0.22, linewidth=0)
    axes.plot(counts, joint.estimate, ".-", color=plots.MODEL, label="sites together")
    axes.plot(counts, apart.estimate, ".--", color=plots.LOW, label="if independent")
    axes.plot(counts, seen.to_numpy(), "o", color=plots.INK, markersize=4, label="record")
    axes.set(xlabel="Sites in drought at once, at least", ylabel="Chance in a year", ylim=(0, None))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    plots.legend(figure, axes)
    return figure


def _storage_figure(case: Case, apart: xr.DataArray, mean: float) -> Figure:
    drafts = np.array(sorted({case.mean_demand, *(share * mean for share in _DRAFTS)}))
    pattern = np.divide(case.demand, case.mean_demand)

    def curve(flow: xr.DataArray) -> risk.Estimate:
        with caveats():  # the asked demand's warning is in the answer already
            needs = [xr.DataArray(risk.sequent_peak(flow, draft * pattern)) for draft in drafts]
        return risk.quantile(xr.concat(needs, "demand"), 0.9)

    joint, naive = curve(case.flow), curve(apart)
    factor, unit = case.scale(float(joint.estimate.max()))
    figure, (axes,) = plots.new_figure("Storage against demand, for the sum of the sites")
    band = joint.low * factor, joint.high * factor
    axes.fill_between(drafts, *band, color=plots.MODEL, alpha=0.22, linewidth=0)
    axes.plot(drafts, joint.estimate * factor, ".-", color=plots.MODEL, label="sites together")
    axes.plot(drafts, naive.estimate * factor, ".--", color=plots.LOW, label="if independent")
    axes.axvline(case.mean_demand, color=plots.INK, linestyle=":", linewidth=1, label="demand")
    axes.set(xlabel=plots.flow_label(case.units, "Demand"), ylabel=f"Storage ({unit})")
    axes.set_ylim(bottom=0)
    plots.legend(figure, axes)
    return figure
