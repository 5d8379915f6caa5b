"""The pages. Each model's module has `page(fit, found)`, which lays out what `answers` found."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import PurePath
from typing import Literal

import pandas as pd

from stochhydro import plot
from stochhydro.records import describe
from stochhydro.records.calendar import ADJECTIVE, label
from stochhydro.report import words
from stochhydro.report.answers.case import row
from stochhydro.risk import Estimate

INTERVALS = "Bands and brackets are 90% credible intervals, where the ensemble resolves them."


@dataclass(frozen=True)
class Plot:
    """A `caption`, and a function that draws on `ax=`. Two halves stand side by side."""

    caption: str
    draw: Callable[..., object]
    size: Literal["half", "wide", "small"] = "half"


@dataclass(frozen=True)
class Section:
    """A heading and a paragraph, with any plots and named tables. A table's index is shown too.

    `answers` holds the keys of those that open it, where the report has them.
    """

    title: str
    text: str
    plots: Sequence[Plot] = ()
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    answers: Sequence[str] = ()


@dataclass(frozen=True)
class Page:
    """`sections` for the planner, and an `appendix` on the model."""

    title: str
    subtitle: str
    sections: Sequence[Section]
    appendix: Sequence[Section]


@dataclass(frozen=True)
class Uncertain:
    """A table's cell that holds an estimate."""

    value: Estimate
    say: Callable[[float], str] = words.percent

    def __str__(self) -> str:
        return words.in_brief(self.value, self.say)


def cells(
    table: pd.DataFrame, factor: float = 1.0, say: Callable[[float], str] = words.number
) -> list[Uncertain]:
    """A column for the rows of a table from `risk`."""
    return [Uncertain(row(table, label, factor), say) for label in table.index]


def chance_table(columns: Mapping[str, Mapping[str, Estimate]], heading: str) -> pd.DataFrame:
    """Probabilities by column and row."""
    found = {name: {x: Uncertain(y) for x, y in rows.items()} for name, rows in columns.items()}
    return pd.DataFrame(found).rename_axis(heading)


def chance_ahead(step: str, caption: str, table: pd.DataFrame) -> Plot:
    """A chance that grows with the steps after the record."""
    from_today = table.reindex(range(len(table) + 1), fill_value=0.0)
    ahead = f"{step.capitalize()}s after the record"
    return Plot(caption, partial(plot.chances, {"": from_today}, ahead))


def heading(record: pd.Series, model: str) -> tuple[str, str]:
    """The record's name, and its facts followed by the sentence on the `model`."""
    facts, step = describe(record), record.attrs["step"]
    first, last = (label(facts[end], step) for end in ("first", "last"))
    gaps = f", {words.count(facts['gaps'], step)} missing" if facts["gaps"] else ""
    mean = words.amount(facts["mean"], record.attrs["units"] or "(unit not stated)")
    names = record.attrs.get("station"), PurePath(record.attrs["source"]).stem, facts["column"]
    return next(filter(None, names), "Flow record"), (
        f"{ADJECTIVE[step].capitalize()} flow from {first} to {last}{gaps}, with a mean of {mean}. "
        f"{model}"
    )
