"""A page as one HTML file."""

import base64
import io
from typing import Any

import jinja2
import matplotlib.style
from matplotlib.figure import Figure

from stochhydro import __version__
from stochhydro.models.base import APPROXIMATE, Fit
from stochhydro.report import words
from stochhydro.report.answers import Findings
from stochhydro.report.pages import Page, Plot
from stochhydro.report.questions import Questions

_INCHES = {"half": (4.3, 3.0), "wide": (8.8, 2.8), "small": (2.1, 1.4)}


def render(page: Page, fit: Fit, found: Findings[Any], asked: Questions, seed: int) -> str:
    """The page with its figures inside it and all its text escaped."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(png=_png, cell=_cell)
    with matplotlib.style.context("default"):  # the same page whatever the user's settings
        return environment.get_template("page.html").render(
            page=page,
            fit=fit,
            approximate=APPROXIMATE if fit.approximate else "",
            answers=found.answers,
            asked=[(x.label, getattr(asked, key), x.usual) for key, x in asked.declared().items()],
            checks=list(fit.check().itertuples()),
            seed=seed,
            version=__version__,
        )


def _png(plot: Plot, size: str) -> str:
    figure, image = Figure(figsize=_INCHES[size], layout="constrained"), io.BytesIO()
    plot.draw(ax=figure.subplots())
    figure.savefig(image, format="png", dpi=150, metadata={"Software": None})
    return "data:image/png;base64," + base64.b64encode(image.getvalue()).decode()


def _cell(value: object) -> str:
    return words.number(value) if isinstance(value, float) else str(value)
