"""Whether a drought under way will end, and whether the reservoir will fall below a mark."""

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, PercentFormatter

from stochhydro import risk
from stochhydro.records.calendar import label
from stochhydro.report import plots, words
from stochhydro.report.decisions import curves
from stochhydro.report.decisions.case import Case, caveats, row
from stochhydro.report.page import Answer, Section

_BAND = (
    "The band around the chance is its 90% credible interval. It is absent where the doubt about "
    "the parameters is too small for the ensemble to show."
)


def build(case: Case) -> tuple[list[Answer], list[Section]]:
    """Nothing, unless the record ends in a drought or the reservoir's level is given."""
    parts = [part for part in (_recovery(case), _drawdown(case)) if part]
    return [answer for answer, _ in parts], [section for _, section in parts]


def _recovery(case: Case) -> tuple[Answer, Section] | None:
    with caveats():
        table = _by_lead(
            risk.chance_drought_ends(case.forecast, history=case.record, **case.drought)
        )
        events = risk.droughts(case.record, **case.drought)
    if table["estimate"].isna().all():
        return None
    start, last = label(events["start"].to_numpy()[-1], case.step), len(table)
    soon = min(last, {"day": 30, "month": 3, "year": 1}[case.step])
    text = (
        f"The record ends in a drought that began in {start}. The chance that it is over within "
        f"{case.steps(soon)} is {words.with_interval(row(table, soon))}"
    )
    if last > soon:
        text += f", and within {case.steps(last)} {words.with_interval(row(table, last))}"
    answer = Answer(
        "drought_outlook",
        "When will this drought end?",
        f"{words.percent(row(table, soon).estimate)} within {case.steps(soon)}",
        text + ".",
        {"start": start, "ended_within": table.to_dict("index")},
    )
    figure, (axes,) = plots.new_figure("The chance that the drought is over", height=2.5)
    _draw_chance(axes, case, table, "Chance that it is over")
    text = f"The chance that the drought is over by each {case.step}. {_BAND}"
    return answer, Section("The drought under way", text, [figure])


def _drawdown(case: Case) -> tuple[Answer, Section] | None:
    asked, mark = case.questions, case.questions.mark or 0.0
    if asked.initial is None or asked.capacity is None:
        return None
    reservoir = (case.forecast, case.demand, asked.capacity)
    table = _by_lead(risk.chance_storage_below(*reservoir, initial=asked.initial, mark=mark))
    chance, ahead = row(table, len(table)), case.steps(len(table))
    event = f"fall below {case.volume(mark)}" if mark else "empty"
    answer = Answer(
        "reservoir_outlook",
        f"Will the reservoir {event} soon?",
        f"{words.percent(chance.estimate)} within {ahead}",
        f"It holds {case.volume(asked.initial)} at the record's end, "
        f"{asked.initial / asked.capacity:.0%} of its capacity. If the demand is drawn in full, "
        f"the chance that it will {event} within {ahead} is {words.with_interval(chance)}.",
        {"initial": asked.initial, "mark": mark, "below_within": table.to_dict("index")},
    )
    storage = xr.DataArray(risk.simulate_reservoir(*reservoir, initial=asked.initial)["storage"])
    factor, unit = case.scale(asked.capacity)
    figure, (left, right) = plots.new_figure("The reservoir's outlook", 1, 2)
    fan = np.insert(storage.transpose("member", "time").to_numpy(), 0, asked.initial, axis=1)
    plots.band(left, np.arange(len(table) + 1), fan * factor, "storage")
    left.axhline(mark * factor, color=plots.LOW, linestyle="--", label="mark")
    left.set(xlabel=_ahead(case), title=f"Storage ({unit})", ylim=(0, None))
    left.xaxis.set_major_locator(MaxNLocator(integer=True))
    _draw_chance(right, case, table, f"Chance that it will {event} by then")
    plots.legend(figure, left)
    text = f"The storage at the end of each {case.step} after the record. {_BAND}"
    return answer, Section("The reservoir from today's level", text, [figure])


def _by_lead(chance: risk.Estimate) -> pd.DataFrame:
    table = chance.to_frame()
    table.index = pd.RangeIndex(1, len(table) + 1)
    table.attrs = {"level": chance.level, "note": chance.note}
    return table


def _ahead(case: Case) -> str:
    return f"{case.step.capitalize()}s after the record"


def _draw_chance(axes: Axes, case: Case, table: pd.DataFrame, title: str) -> None:
    today = table.reindex(range(len(table) + 1), fill_value=0.0)
    curves.draw(axes, {"chance": today})
    axes.set(xlabel=_ahead(case), title=title, ylim=(0, None))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
