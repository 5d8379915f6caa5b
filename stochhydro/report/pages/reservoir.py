"""The sections on the reservoir: its service, its yield, the worst drought, and its outlook."""

from functools import partial
from typing import Any

import pandas as pd

from stochhydro import plot
from stochhydro.plot.style import with_unit
from stochhydro.report import words
from stochhydro.report.answers import Findings, service
from stochhydro.report.answers.case import Case, row
from stochhydro.report.pages import INTERVALS, Plot, Section, cells, chance_ahead


def sections(found: Findings[Case]) -> list[Section]:
    """Those that the answers give evidence for."""
    shown = (_service(found), _yield(found), _worst_drought(found), _from_today(found))
    return [section for section in shown if section]


def _service(found: Findings[Case]) -> Section | None:
    if not (evidence := found.evidence("level_of_service")):
        return None
    table, rows = evidence["table"], [row(evidence["table"], x) for x in evidence["table"].index]
    columns = {
        "Chance in a year": cells(table, say=words.fine_percent),
        "Monte Carlo error (%)": [float(f"{100 * x.monte_carlo_error:.1g}") for x in rows],
        "Once in (years)": [service.return_period(x) for x in rows],
        "Asked: once in (years)": table["asked_return_period"].to_numpy(),
        "Verdict": table["verdict"].to_numpy(),
        "Mean length (days)": table["mean_days"].round().to_numpy(),
    }
    which = "the reservoir"
    if found.case.asked.capacity is None:  # it was sized to just meet what was asked
        which = "a reservoir of the capacity that the demand needs"
        del columns["Verdict"]
    stages = pd.Index(table["stage"].str.capitalize(), name="Stage")
    return Section(
        "Level of service",
        f"The share of years in which {which} reaches each stage, in the long run. A failure is a "
        f"{found.case.step} in which the demand, less any restriction, is not met. {INTERVALS}",
        tables={"level_of_service": pd.DataFrame(columns, stages)},
        answers=["level_of_service"],
    )


def _yield(found: Findings[Case]) -> Section:
    case, cards = found.case, ["deployable_yield", "required_capacity"]
    (rate, flow_unit), title = case.flow_scale, "Yield against capacity"
    evidence = found.evidence("deployable_yield") or found.evidence("required_capacity")
    if not evidence:
        return (
            Section(title, *_loss_free(case), cards)
            if not case.asked.has_rules
            else Section(title, "", answers=cards)
        )
    curve = evidence["curve"]
    factor, unit = case.scale(curve.index.max())
    curve = curve.set_axis(pd.Index(curve.index * factor, name=with_unit("Capacity", unit)))
    labels = curve.index.name, with_unit("Yield", flow_unit)
    lines: dict[str, Any] = {
        "marks": {"capacity": case.asked.capacity * factor} if case.asked.capacity else None,
        "levels": {"demand": case.mean_demand * rate},
    }
    draw = partial(plot.curves, {"yield": curve}, *labels, factor=rate, **lines)
    return Section(
        title,
        f"The largest demand that each capacity supplies{service.promised(case.asked)}, in the "
        f"long run and under the same rules. {INTERVALS}",
        [Plot("A lower or higher dam", draw)],
        {"yield_by_capacity": pd.DataFrame({labels[1]: cells(curve, rate)}, curve.index)},
        cards,
    )


def _loss_free(case: Case) -> tuple[str, list[Plot], dict[str, pd.DataFrame]]:
    (rate, flow_unit), table = case.flow_scale, service.storage_curves(case)
    factor, unit = scale = case.scale(table["estimate"][lambda x: x > 0].median())
    table = table.rename(index=lambda demand: demand * rate, level="demand")
    table.attrs["units"] = flow_unit
    curve: Any = partial(table.xs, level="reliability")
    columns = {
        f"{100 * share:g}% of years ({unit})": cells(curve(share), factor)
        for share in table.index.unique("reliability")
    }
    demands = pd.Index(table.index.unique("demand"), name=with_unit("Demand", flow_unit))
    draw = partial(plot.storage_yield, table, demand=case.mean_demand * rate, scale=scale)
    text = f"The capacity for each demand, from full and with no evaporation. {INTERVALS}"
    return (
        text,
        [Plot("Capacity by demand", draw)],
        {"storage_yield": pd.DataFrame(columns, demands)},
    )


def _worst_drought(found: Findings[Case]) -> Section | None:
    if not (evidence := found.evidence("worst_drought")):
        return None
    case, table, steps = found.case, evidence["table"], f"{found.case.step.capitalize()}s"
    factor, unit = case.scale(table["not_supplied"].max())
    columns = {
        "Lowest storage (%)": (100 * table["lowest_share"]).round(),
        f"{steps} until full again": table["steps_below_full"],
        **({f"{steps} restricted": table["steps_restricted"]} if case.asked.restrictions else {}),
        f"{steps} of failure": table["steps_short"],
        f"Demand not supplied ({unit})": table["not_supplied"] * factor,
    }
    triggers = [x for x in case.asked.restrictions or () if isinstance(x, float)]
    draw = partial(plot.drawdowns, evidence["traces"], triggers)
    return Section(
        "The record's worst drought, and worse ones",
        "The record's flows run through the reservoir under today's demand and rules, beside rarer "
        "synthetic droughts. The worst is the one that draws the reservoir lowest or, once it "
        "fails, leaves the largest shortfall.",
        [Plot("Storage from when the reservoir was last full", draw, "wide")],
        {"worst_droughts": pd.DataFrame(columns).rename_axis("Drought")},
        ["worst_drought"],
    )


def _from_today(found: Findings[Case]) -> Section:
    case, plots, tables = found.case, [], {}
    if evidence := found.evidence("reservoir_outlook"):
        factor, unit = case.scale(case.asked.capacity or 0)
        storage = (evidence["storage"] * factor).assign_attrs(units=unit)
        today = pd.Series((case.asked.initial or 0) * factor, case.record.index[-1:])
        lines: dict[str, Any] = {"mark": case.asked.mark * factor} if case.asked.mark else {}
        event = "Falling below the mark" if case.asked.mark else "Emptying"
        plots.append(
            Plot(
                f"Storage at each {case.step}'s end", partial(plot.fan, storage, today, lines=lines)
            )
        )
        if evidence["chance"]["estimate"].any():
            plots.append(chance_ahead(case.step, f"{event}, by then", evidence["chance"]))
    if evidence := found.evidence("capacity"):
        stages = evidence["stages"]
        columns = {
            f"Within {words.count(n, 'year')}": cells(
                stages.xs(n, level="years"), say=words.percent
            )
            for n in stages.index.unique("years")
        }
        names = pd.Index([x.capitalize() for x in evidence["names"]], name="Stage")
        tables["chances_from_today"] = pd.DataFrame(columns, names)
    return Section(
        "The outlook from today",
        "These futures go on from the state in which the record ends, so they know of its last wet "
        f"or dry years. No weather forecast enters them. {INTERVALS if tables else ''}",
        plots,
        tables,
        ["reservoir_outlook", "capacity", *([] if case.asked.has_rules else ["storage"])],
    )
