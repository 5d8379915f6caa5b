"""The answers and plots for a demand, a capacity and thresholds, at any time step."""

import pandas as pd
import xarray as xr

from stochhydro.report.decisions import droughts, outlooks, supply
from stochhydro.report.decisions.case import Case
from stochhydro.report.page import Answer, Section
from stochhydro.report.questions import Questions


def build(
    record: pd.Series, flow: xr.DataArray, forecast: xr.DataArray, questions: Questions
) -> tuple[list[Answer], list[Section]]:
    """From a fit's record, an ensemble of `questions.years` and a forecast, all at one step."""
    case = Case(record, flow, forecast, questions)
    parts = [module.build(case) for module in (supply, droughts, outlooks)]
    return [x for answers, _ in parts for x in answers], [x for _, rest in parts for x in rest]
