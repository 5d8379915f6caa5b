"""The report of a model that has none of its own: its parameters and its checks."""

from dataclasses import dataclass

from stochhydro.errors import strict_init
from stochhydro.models.base import Fit
from stochhydro.report import parameters
from stochhydro.report.page import Page


@strict_init
@dataclass(frozen=True)
class Questions:
    """None."""


def build(fit: Fit, questions: Questions, seed: int) -> Page:
    """A page with no answers."""
    return Page(type(fit.model).__name__, "", [], [parameters.section(fit)])
