"""The parts of a report, and the one HTML file that holds them."""

import base64
import io
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import jinja2
import pandas as pd
from matplotlib.figure import Figure

from stochhydro import __version__
from stochhydro.report import words


@dataclass(frozen=True)
class Answer:
    """A question, its answer in a few words and in full, and its figures for summary.json."""

    key: str
    question: str
    headline: str
    text: str
    figures: dict[str, Any]


@dataclass(frozen=True)
class Section:
    """A heading and a paragraph, with any figures and tables. A table's index is shown too."""

    title: str
    text: str
    figures: Sequence[Figure] = ()
    tables: Sequence[pd.DataFrame] = ()


@dataclass(frozen=True)
class Page:
    """What a model has to say. `facts` goes into summary.json beside the answers."""

    title: str
    subtitle: str
    answers: Sequence[Answer]
    sections: Sequence[Section]
    facts: dict[str, Any] = field(default_factory=dict)


def render(page: Page, checks: pd.DataFrame, notes: Sequence[str], method: str) -> str:
    """The page as HTML, with its figures inside it and all its text escaped."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("stochhydro.report", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(png=_png, cell=_cell)
    return environment.get_template("page.html").render(
        page=page,
        checks=list(checks.itertuples()),
        notes=notes,
        method=method,
        version=__version__,
    )


def _png(figure: Figure) -> str:
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=150, metadata={"Software": None})
    return "data:image/png;base64," + base64.b64encode(image.getvalue()).decode()


def _cell(value: object) -> str:
    return words.number(value) if isinstance(value, float) else str(value)
