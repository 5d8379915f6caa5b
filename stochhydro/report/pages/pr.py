"""The PR model's page."""

from functools import partial

import numpy as np

from stochhydro import hydrology, plot
from stochhydro.models.pr import PRFit
from stochhydro.models.pr.model import DAILY_POINTER
from stochhydro.report.answers import Findings
from stochhydro.report.answers.case import Case
from stochhydro.report.pages import INTERVALS, Page, Plot, Section, generator, parameters

_MEANINGS = {
    "long_run_tail": "the tail that synthetic flows take",
    "change_year": "the first year at the new level",
    "baseflow_share": "the share of the flow that comes from storage, at equilibrium",
    "base_above_flow": "the share of the record's months whose base flow G exceeds the flow A",
}


def page(fit: PRFit, found: Findings[Case]) -> Page:
    """The shared sections, and the groundwater's persistencies."""
    storage = partial(plot.persistencies, **found.evidence("persistency_share"))
    history = Section(
        "Groundwater and its persistencies",
        "Storage is the groundwater that the model infers from the flow. A persistency is a period "
        "of six months or more in which it stays below (low) or above (high) its mean, apart from "
        f"breaks of a month or two. {INTERVALS}",
        [
            Plot("The record", partial(plot.hydrograph, fit.record), "wide"),
            Plot("Groundwater, with persistencies shaded", storage, "wide"),
        ],
        {"persistencies": generator.lengths(found, "low_persistency", "high_persistency")},
        ["low_persistency", "high_persistency", "persistency_share"],
    )
    prior = fit._prior_values()
    shuffled = np.random.default_rng(fit.sampling.seed).permutation(prior["r"])
    derived = {"baseflow_share": hydrology.baseflow_share(prior["p"], shuffled)}
    form = "with slow wetness, for risk" if fit.model.wetness else "in the paper's form"
    pointer = f" {DAILY_POINTER}" if DAILY_POINTER in fit.notes else ""
    appendix = [parameters.section(fit, _MEANINGS, derived)]
    model = f"Wemelsfelder's PR model {form}.{pointer}"
    return generator.page(fit, found, model, [], [history, *appendix])
