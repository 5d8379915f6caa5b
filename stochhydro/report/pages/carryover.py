"""The carryover model's page."""

from functools import partial

import numpy as np

from stochhydro import plot
from stochhydro._types import Floats
from stochhydro.models.carryover import CarryoverFit
from stochhydro.report.answers import Findings
from stochhydro.report.answers.case import Case
from stochhydro.report.pages import INTERVALS, Page, Plot, Section, generator, parameters

_MEANINGS = {
    "change_year": "the first year at the new level",
    "b": "the share of a year's effective precipitation that runs off this many years later",
    "lags": "the years of carryover",
    "precipitation_mean": "the long-run mean of effective precipitation, in the flow's unit",
    "precipitation_sd": "its standard deviation from year to year",
    "baseflow_share": "the share of the runoff that passes through the reservoir",
}
_ORDERS = {"behind": "Log score behind the best", "behind_se": "Its standard error"}


def page(fit: CarryoverFit, found: Findings[Case]) -> Page:
    """The shared sections, the runs of dry and wet years, and the basin's memory."""
    history = Section(
        "The record and its runs of dry and wet years",
        f"A year is dry if its flow is at or below the record's median, and else wet. {INTERVALS}",
        [Plot("Annual flow above and below its median", partial(plot.runs, fit.record), "wide")],
        {"runs": generator.lengths(found, "dry_run", "wet_run")},
        ["dry_run", "wet_run"],
    )
    response = partial(plot.runoff_response, found.evidence("carryover")["response"])
    text, tables = "When a year's effective precipitation reaches the gauge.", {}
    if fit.model.lags is None:
        text += (
            " The table compares the orders by how well each predicts a year from the years before "
            "it. The synthetic flows mix them with these weights."
        )
        table = fit.orders().drop(columns="score").round(2).rename_axis("Carryover (years)")
        tables["orders"] = table.rename(columns=_ORDERS | {"weight": "Weight"})
    memory = Section(
        "The basin's memory", text, [Plot("Runoff by year", response)], tables, ["carryover"]
    )
    appendix = [memory, parameters.section(fit, _MEANINGS, _weight_priors(fit))]
    lake = ", through the PR reservoir" if fit.model.storage else ""
    return generator.page(fit, found, f"Matalas's moving average{lake}.", [history], appendix)


def _weight_priors(fit: CarryoverFit) -> dict[str, Floats]:
    """Draws from the uniform prior of free weights, for a fit of one order."""
    if not fit.model.lags or fit.model.weights != "free":
        return {}
    shares = np.random.default_rng(fit.sampling.seed).dirichlet(np.ones(fit.model.lags + 1), 20_000)
    return {f"b[{lag}]": values for lag, values in enumerate(-np.sort(-shares).T)}
