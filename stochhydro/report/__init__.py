"""Plots and the HTML page. The module named after a model builds that model's page."""

from stochhydro.report.questions import Questions
from stochhydro.report.writing import write

__all__ = ["Questions", "write"]
