"""The sections on storage, droughts and outlooks, for a river at any time step."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from stochhydro import plot
from stochhydro.plot.style import with_unit
from stochhydro.records.calendar import PER_YEAR
from stochhydro.report.answers import Findings, droughts, supply
from stochhydro.report.answers.case import Case
from stochhydro.report.pages import INTERVALS, Plot, Section, cells

_BAND = (
    "The band around the chance is its 90% credible interval. It is absent where the parameters' "
    "uncertainty is too small for the ensemble to show."
)


def sections(found: Findings[Case]) -> list[Section]:
    """One for each answer that has evidence to show."""
    shown = {
        "storage": _storage,
        "drought": _droughts,
        "drought_outlook": _recovery,
        "reservoir_outlook": _drawdown,
        "outlook": _outlook,
    }
    return [show(found.case, x) for key, show in shown.items() if (x := found.evidence(key))]


def _storage(case: Case, evidence: Mapping[str, Any]) -> Section:
    table = evidence["curves"]
    factor, unit = scale = case.scale(table["estimate"].max())
    columns = {
        f"{100 * share:g}% of years ({unit})": cells(table.xs(share, level="reliability"), factor)
        for share in table.index.unique("reliability")
    }
    demands = pd.Index(table.index.unique("demand"), name=with_unit("Demand", case.units))
    asked: dict[str, Any] = {"demand": case.mean_demand, "capacity": case.asked.capacity}
    return Section(
        "Storage, yield and reliability",
        "The storage that meets a demand in full in a share of the years. The reservoir starts "
        f"full, is run for {case.asked.horizon}, and loses nothing to evaporation. {INTERVALS} "
        + supply.within_year(case),
        [Plot("Storage against demand", partial(plot.storage_yield, table, scale=scale, **asked))],
        {"storage_yield": pd.DataFrame(columns, demands)},
    )


def _droughts(case: Case, evidence: Mapping[str, Any]) -> Section:
    frequency, severity, events = (evidence[x] for x in ("frequency", "severity", "events"))
    factor, unit = case.scale(frequency["estimate"]["deficit"].max())
    periods = case.record.count() / PER_YEAR[case.step] / np.arange(1, len(events) + 1)
    plots, columns = [], {}
    for measure, scale in (("duration", (1.0, f"{case.step}s")), ("deficit", (factor, unit))):
        seen = pd.Series(np.sort(events[measure])[::-1], periods)[periods >= 2]
        draw = partial(plot.drought_frequency, frequency, measure, record=seen, scale=scale)
        plots.append(Plot(f"{measure.title()} by return period", draw))
        columns[with_unit(measure.title(), scale[1])] = cells(frequency.xs(measure), scale[0])
    family = {
        f"once in {x:g} years": severity.xs(x, level="return_period")
        for x in severity.index.unique("return_period")
    }
    within = partial(plot.curves, family, *columns, factor=factor)
    rows = pd.Index(frequency.index.unique("return_period"), name="Return period (years)")
    return Section(
        "Droughts",
        f"{droughts.definition(case)} Its deficit is the water that it lacks of that flow. A "
        f"return period is the mean time between droughts at least so large. {INTERVALS}",
        [*plots, Plot("Deficit within a duration", within)],
        {"droughts": pd.DataFrame(columns, rows)},
    )


def _chance(case: Case, caption: str, table: pd.DataFrame) -> Plot:
    from_today = table.reindex(range(len(table) + 1), fill_value=0.0)
    ahead = f"{case.step.capitalize()}s after the record"
    return Plot(caption, partial(plot.chances, {"": from_today}, ahead))


def _recovery(case: Case, evidence: Mapping[str, Any]) -> Section:
    text = f"The chance that the drought is over by each {case.step}. {_BAND}"
    return Section("The drought under way", text, [_chance(case, "Recovery", evidence["chance"])])


def _drawdown(case: Case, evidence: Mapping[str, Any]) -> Section:
    factor, unit = case.scale(case.asked.capacity or 0)
    storage = (evidence["storage"] * factor).assign_attrs(units=unit)
    today = pd.Series((case.asked.initial or 0) * factor, case.record.index[-1:])
    fan = partial(plot.fan, storage, today, lines={"mark": (case.asked.mark or 0) * factor})
    return Section(
        "The reservoir from today's level",
        f"The storage at the end of each {case.step} after the record. {_BAND}",
        [Plot("Storage", fan), _chance(case, "Falling to the mark by then", evidence["chance"])],
    )


def _outlook(case: Case, evidence: Mapping[str, Any]) -> Section:
    past, table = evidence["past"], evidence["table"]
    usual = pd.Series(evidence["usual"], np.append(past.index, case.forecast["time"]))
    fan = partial(plot.fan, case.forecast, past, lines={"usual": usual})
    return Section(
        "Outlook",
        f"The {case.steps(len(table))} after the record, given the state in which it ends. No "
        "weather forecast enters it. The usual flow is the record's median for the time of year.",
        [Plot("The end of the record and the outlook", fan, "wide")],
        {"outlook": table.iloc[:: 7 if case.step == "day" else 1]},
    )
