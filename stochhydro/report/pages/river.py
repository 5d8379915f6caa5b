"""The sections on the river itself: its years, droughts, low flows and outlook."""

from functools import partial

import numpy as np
import pandas as pd

from stochhydro import plot
from stochhydro.models.generator import GeneratorFit
from stochhydro.plot.style import with_unit
from stochhydro.records.calendar import PER_YEAR
from stochhydro.report.answers import Findings, droughts
from stochhydro.report.answers.case import Case
from stochhydro.report.pages import INTERVALS, Plot, Section, cells, chance_ahead


def sections(fit: GeneratorFit, found: Findings[Case]) -> list[Section]:
    """In the order in which a planner needs them."""
    shown = [_outlook(found), _years(fit), _droughts(found)]
    return [*shown, _low_flows(found)] if found.evidence("low_flow") else shown


def fixed_threshold(found: Findings[Case]) -> list[Section]:
    """For the appendix, where the droughts by month have the lead."""
    if not _is_by_month(found):
        return []
    text = (
        "This river falls below a fixed threshold in most dry seasons. These figures suit an "
        "intake or a licence with one limit all year, and do not compare with those by month."
    )
    keys = ["drought", "record_drought", "drought_outlook"]
    return [Section("Spells below a fixed flow", text, answers=keys)]


def _is_by_month(found: Findings[Case]) -> bool:
    return any(answer.key == "seasonal_drought" for answer in found.answers)


def _outlook(found: Findings[Case]) -> Section:
    case, evidence = found.case, found.evidence("outlook")
    past, table = evidence["past"], evidence["table"]
    usual = pd.Series(evidence["usual"], np.append(past.index, case.forecast["time"]))
    fan = partial(plot.fan, case.forecast, past, lines={"usual": usual})
    return Section(
        "The river's next " + case.steps(len(table)),
        "The flow after the record, given the state in which it ends. The usual flow is the "
        "record's median for the time of year.",
        [Plot("The end of the record and the outlook", fan)],
        {"outlook": table.iloc[:: 7 if case.step == "day" else 1]},
        ["outlook"],
    )


def _years(fit: GeneratorFit) -> Section:
    level = fit.slow_level() if hasattr(fit, "slow_level") else None
    years = fit.record.groupby(pd.DatetimeIndex(fit.record.index).year)
    annual = years.mean()[years.count() >= 0.9 * PER_YEAR[fit.step]]
    annual.attrs["units"] = fit.record.attrs["units"]
    text = "The mean flow of each year that is nearly complete."
    if level is not None:
        text += " The line is the slow level that the model finds beneath them, in its 90% band."
    draw = partial(plot.annual_flows, annual, level)
    return Section(
        "The river year by year", text, [Plot("Annual flows", draw, "wide")], {}, ["change"]
    )


def _droughts(found: Findings[Case]) -> Section:
    prefix = "seasonal_" if _is_by_month(found) else ""
    keys = [prefix + x for x in ("drought", "record_drought", "drought_outlook")]
    if not (evidence := found.evidence(keys[0])):
        return Section("Droughts", "", answers=keys)
    case, frequency, events = (evidence[x] for x in ("case", "frequency", "events"))
    factor, unit = case.scale(frequency["estimate"]["deficit"].max())
    periods = case.record.count() / PER_YEAR[case.step] / np.arange(1, len(events) + 1)
    plots, columns, severity = [], {}, droughts.severity(case)
    for measure, scale in (("duration", (1.0, f"{case.step}s")), ("deficit", (factor, unit))):
        seen = pd.Series(np.sort(events[measure])[::-1], periods)[periods >= 2]
        draw = partial(plot.drought_frequency, frequency, measure, record=seen, scale=scale)
        plots.append(Plot(f"{measure.title()} by return period", draw))
        columns[with_unit(measure.title(), scale[1])] = cells(frequency.xs(measure), scale[0])
    family = {
        f"once in {x:g} years": pd.DataFrame(severity.xs(x, level="return_period"))
        for x in severity.index.unique("return_period")
    }
    x, y = columns
    plots.append(
        Plot("Deficit within a duration", partial(plot.curves, family, x, y, factor=factor))
    )
    if recovery := found.evidence(keys[-1]):
        plots.append(chance_ahead(case.step, "The drought under way is over", recovery["chance"]))
    rows = pd.Index(frequency.index.unique("return_period"), name="Return period (years)")
    return Section(
        "Droughts",
        f"{droughts.definition(case)} Its deficit is the water that it lacks of that flow. A "
        f"return period is the mean time between droughts at least so large. {INTERVALS}",
        plots,
        {"droughts": pd.DataFrame(columns, rows)},
        keys,
    )


def _low_flows(found: Findings[Case]) -> Section:
    keys, units = [x for x in ("low_flow", "low_flow_30q5") if found.evidence(x)], found.case.units
    plots, tables = [], {}
    for key in keys:
        evidence = found.evidence(key)
        table, fitted = evidence["table"], evidence["log_pearson"]
        draw = partial(plot.low_flow_frequency, table, evidence["minima"], fitted)
        plots.append(Plot(f"Each year's {evidence['name']}", draw))
        own = f", {evidence['days']} days" if len(keys) > 1 else ""
        tables[with_unit(f"Model{own}", units)] = cells(table)
        tables[with_unit(f"Log-Pearson III{own}", units)] = list(fitted)
    return Section(
        "Low flows",
        "The record's years stand at Weibull's plotting positions, and log-Pearson III is fitted "
        f"to them alone. {INTERVALS}",
        plots,
        {"low_flows": pd.DataFrame(tables, table.index.rename("Return period (years)"))},
        keys,
    )
