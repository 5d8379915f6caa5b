"""Whether a drought under way will end, and whether the reservoir will fall below a mark."""

import pandas as pd
import xarray as xr

from stochhydro import risk
from stochhydro.records.calendar import label
from stochhydro.report import words
from stochhydro.report.answers import Answer
from stochhydro.report.answers.case import Case, as_table, caveats, row


def answers(case: Case) -> list[Answer]:
    """None, unless the reservoir's level is given."""
    asked, mark = case.asked, case.asked.mark or 0.0
    if asked.initial is None or asked.capacity is None:
        return []
    lake = case.reservoir()
    with caveats():
        run = lake.simulate(case.forecast, case.drawn, initial=asked.initial)
    storage = xr.DataArray(run["storage"]) * case.size_of(asked.unit_of("capacity"))
    empty = storage <= (asked.dead_storage or 0.0) * (1 + 1e-9)
    table = _by_lead(risk.probability(((storage < mark) | empty).cumsum("time") > 0))
    chance, ahead = row(table, len(table)), case.steps(len(table))
    event = f"fall below {case.volume(mark)}" if mark else "empty"
    drawn = "With the restrictions" if asked.restrictions else "If the demand is drawn in full"
    found = Answer(
        "reservoir_outlook",
        f"Will the reservoir {event} soon?",
        f"{words.figure(chance)} within {ahead}",
        f"It holds {case.volume(asked.initial)} at the record's end, "
        f"{asked.initial / asked.capacity:.0%} of its capacity. {drawn}, the chance that it will "
        f"{event} within {ahead} is {words.with_interval(chance)}.",
        {"initial": asked.initial, "mark": mark, "below_within": table.to_dict("index")},
        {"chance": table, "storage": storage},
    )
    return [found]


def recovery(case: Case, events: pd.DataFrame) -> list[Answer]:
    """None, unless the last of the record's `events` is under way."""
    with caveats():
        table = _by_lead(
            risk.chance_drought_ends(case.forecast, history=case.record, **case.drought)
        )
        if case.asked.min_duration > 1:  # the one under way may be too short to be listed yet
            events = risk.droughts(case.record, **case.drought)
    if table["estimate"].isna().all():
        return []
    start, last = label(events["start"].to_numpy()[-1], case.step), len(table)
    soon = min(last, {"day": 30, "month": 3, "year": 1}[case.step])
    text = (
        f"The record ends in a drought that began in {start}. The chance that it is over within "
        f"{case.steps(soon)} is {words.with_interval(row(table, soon))}"
    )
    if last > soon:
        text += f", and within {case.steps(last)} {words.with_interval(row(table, last))}"
    found = Answer(
        "drought_outlook",
        "When will this drought end?",
        f"{words.figure(row(table, soon))} within {case.steps(soon)}",
        text + ".",
        {"start": start, "ended_within": table.to_dict("index")},
        {"chance": table},
    )
    return [found]


def _by_lead(chance: risk.Estimate) -> pd.DataFrame:
    return as_table(chance).set_axis(range(1, chance.estimate.size + 1))
