"""The page of a model that has none of its own: its parameters and its checks."""

from stochhydro.models.base import Fit
from stochhydro.report.pages import Page, parameters


def page(fit: Fit, found: object) -> Page:
    """A page with no answers."""
    return Page(type(fit.model).__name__, "", [], [parameters.section(fit)])
