"""How much storage a demand needs, and how a given reservoir fares."""

from dataclasses import asdict

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from stochhydro import risk
from stochhydro.report import plots, words
from stochhydro.report.decisions import curves
from stochhydro.report.decisions.case import Case, caveats, row, uncertain
from stochhydro.report.page import Answer, Section

_RELIABILITIES = (0.9, 0.95, 0.99)
_DRAFTS = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9)  # shares of the mean flow
_WITHIN_YEAR = (
    " The flows are annual means, so this ignores variation within the year: a real reservoir "
    "needs more to last through each dry season."
)


def build(case: Case) -> tuple[list[Answer], list[Section]]:
    """The storage for the demand, its curves and, given a capacity, that reservoir's record."""
    mean, asked = float(case.record.mean()), case.questions.reliability
    drafts = {x * mean for x in _DRAFTS if abs(x - case.mean_demand / mean) > 0.03}
    with caveats() as notes:
        storage = xr.DataArray(risk.sequent_peak(case.flow, case.demand))
    # Only the asked demand's warning matters, and that is in the notes already.
    with caveats():
        table = risk.storage_yield(
            case.flow,
            sorted({*drafts, case.mean_demand}),
            sorted({*_RELIABILITIES, asked}),
            pattern=np.divide(case.demand, case.mean_demand),
        )
    answers = [_storage(case, storage, row(table, (case.mean_demand, asked)), notes)]
    if case.questions.capacity is not None:
        answers.append(_capacity(case, storage, case.questions.capacity))
    return answers, [_section(case, table)]


def _storage(
    case: Case, storage: xr.DataArray, reliable: risk.Estimate, notes: list[str]
) -> Answer:
    enough, typical = risk.quantile(storage, 0.9), risk.quantile(storage, 0.5)
    with caveats():
        past = float(risk.sequent_peak(case.record, case.demand))
    share = f"{100 * case.questions.reliability:g}% of years"
    text = (
        f"To supply {words.amount(case.mean_demand, case.units)}"
        f"{' on average over the year' * bool(np.ndim(case.demand))} "
        f"({case.mean_demand / case.record.mean():.0%} of the mean flow) for {case.horizon} "
        "without fail, nine futures in ten need "
    )
    if enough.estimate == 0:
        text += f"no storage: in them, no {case.step}'s flow falls below the demand."
        if enough.high > 0:
            text += f" The credible interval reaches {case.volume(enough.high)}."
    else:
        own = f"{words.amount(enough.estimate, case.volume_units)}, or " * bool(case.cubic_metres)
        half = f"at most {case.volume(typical.estimate)}" if typical.estimate else "none"
        text += (
            f"at most {case.uncertain_volume(enough)}. That is {own}"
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
        " ".join([text + _WITHIN_YEAR * (case.step == "year"), *notes]),
        {
            "demand": case.demand,
            "units": case.volume_units,
            "cubic_metres_per_unit": case.cubic_metres,
            "record": past,
            "quantile_90": case.volume_figures(enough),
            "median": case.volume_figures(typical),
            "reliability": case.questions.reliability,
            "for_reliability": case.volume_figures(reliable),
        },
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
        f"A reservoir of {case.both_volumes(capacity)} that starts full fails to meet that demand "
        f"at least once with a chance of {words.with_interval(fails)}. It supplies "
        f"{words.with_interval(means['annual_reliability'], _share)} of years in full."
    )
    if "resilience" in means:
        text += (
            f" After a {case.step} of failure, the next is supplied again "
            f"{means['resilience'].estimate:.0%} of the time, and a failure's worst {case.step} "
            f"lacks {means['vulnerability'].estimate:.0%} of the demand on average."
        )
    text += f" In nine futures in ten it can supply {uncertain(firm, case.units)} without fail."
    return Answer(
        "capacity",
        "Will the reservoir run dry?",
        f"{words.percent(fails.estimate)} in {case.horizon}",
        " ".join([text + _WITHIN_YEAR * (case.step == "year"), *notes]),
        {"capacity": capacity, "probability": asdict(fails), "firm_yield": asdict(firm)}
        | {name: asdict(means[name]) if name in means else None for name in defined},
    )


def _share(value: float) -> str:
    """A reliability, whose tenths of a percent matter."""
    return "over 99.9%" if value > 0.999 else f"{max(value, 0):.1%}"


def _section(case: Case, table: pd.DataFrame) -> Section:
    family = {
        f"{100 * float(share):g}% of years": table.xs(share, level="reliability")
        for share in table.index.unique("reliability")
    }
    factor, unit = case.scale(table["estimate"].max())
    demands = pd.Index(table.index.unique("demand"), name=plots.flow_label(case.units, "Demand"))
    cells = {f"{name} ({unit})": curves.cells(curve, factor) for name, curve in family.items()}
    return Section(
        "Storage, yield and reliability",
        "The storage that meets a demand in full in a share of the years. The reservoir starts "
        f"full, is run for {case.horizon}, and loses nothing to evaporation. Bands and brackets "
        f"are 90% credible intervals.{_WITHIN_YEAR * (case.step == 'year')}",
        [_figure(case, family, factor, unit)],
        [pd.DataFrame(cells, demands)],
    )


def _figure(case: Case, family: dict[str, pd.DataFrame], factor: float, unit: str) -> Figure:
    figure, (axes,) = plots.new_figure("Storage against demand, for each reliability", height=3.4)
    curves.draw(axes, family, factor)
    axes.axvline(case.mean_demand, color=plots.INK, linestyle=":", linewidth=1, label="demand")
    if case.questions.capacity is not None:
        line = case.questions.capacity * factor
        axes.axhline(line, color=plots.INK, linestyle="--", linewidth=1, label="capacity")
    axes.set(xlabel=plots.flow_label(case.units, "Demand"), ylabel=f"Storage ({unit})")
    # Storage soars as the demand nears the mean flow, and would flatten the part that was asked.
    asked = np.fmax.reduce([curve["high"][case.mean_demand] for curve in family.values()])
    top = 3 * factor * np.fmax(asked, case.questions.capacity or 0)
    axes.set_ylim(0, min(top, axes.get_ylim()[1]) if top > 0 else None)
    plots.legend(figure, axes)
    return figure
