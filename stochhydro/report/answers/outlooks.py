"""Whether a drought under way will end, and whether the reservoir will fall below a mark."""

import pandas as pd

from stochhydro import risk
from stochhydro.records.calendar import label
from stochhydro.report import words
from stochhydro.report.answers import Answer
from stochhydro.report.answers.case import Case, as_table, caveats, row


def answers(case: Case) -> list[Answer]:
    """None, unless the record ends in a drought or the reservoir's level is given."""
    return [answer for answer in (_recovery(case), _drawdown(case)) if answer]


def _recovery(case: Case) -> Answer | None:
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
    return Answer(
        "drought_outlook",
        "When will this drought end?",
        f"{words.percent(row(table, soon).estimate)} within {case.steps(soon)}",
        text + ".",
        {"start": start, "ended_within": table.to_dict("index")},
        {"chance": table},
    )


def _drawdown(case: Case) -> Answer | None:
    asked, mark = case.asked, case.asked.mark or 0.0
    if asked.initial is None or asked.capacity is None:
        return None
    reservoir = (case.forecast, case.demand, asked.capacity)
    table = _by_lead(risk.chance_storage_below(*reservoir, initial=asked.initial, mark=mark))
    storage = risk.simulate_reservoir(*reservoir, initial=asked.initial)["storage"]
    chance, ahead = row(table, len(table)), case.steps(len(table))
    event = f"fall below {case.volume(mark)}" if mark else "empty"
    return Answer(
        "reservoir_outlook",
        f"Will the reservoir {event} soon?",
        f"{words.percent(chance.estimate)} within {ahead}",
        f"It holds {case.volume(asked.initial)} at the record's end, "
        f"{asked.initial / asked.capacity:.0%} of its capacity. If the demand is drawn in full, "
        f"the chance that it will {event} within {ahead} is {words.with_interval(chance)}.",
        {"initial": asked.initial, "mark": mark, "below_within": table.to_dict("index")},
        {"chance": table, "storage": storage},
    )


def _by_lead(chance: risk.Estimate) -> pd.DataFrame:
    return as_table(chance).set_axis(range(1, chance.estimate.size + 1))
