"""The sections that the pages of all flow generators share."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

from stochhydro import plot
from stochhydro.checks import predictive
from stochhydro.models.generator import GeneratorFit
from stochhydro.report.answers import Findings
from stochhydro.report.answers.case import Case
from stochhydro.report.pages import Page, Plot, Section, chance_table, heading, reservoir, river


def page(
    fit: GeneratorFit,
    found: Findings[Case],
    model: str,
    sections: Sequence[Section],
    appendix: Sequence[Section],
    first: Sequence[Section] = (),
) -> Page:
    """The shared sections, after a model's `first` and before its others. `model` is a sentence."""
    compared = [_statistics(fit)] if "correlogram" in fit.check().index else []
    shown = [*first, *reservoir.sections(found), *river.sections(fit, found), *sections]
    appendix = [*river.fixed_threshold(found), *appendix, *compared]
    return Page(*heading(fit.record, model), shown, appendix)


def lengths(found: Findings[Case], *keys: str) -> pd.DataFrame:
    """The chance of each length of the periods that these answers are about."""
    names = {
        key: f"Chance of a {key.replace('_', ' ')} in any {found.case.asked.horizon}"
        for key in keys
    }
    return chance_table({name: found.evidence(key) for key, name in names.items()}, "At least")


def _statistics(fit: GeneratorFit) -> Section:
    replicates, rivals = fit.replicates, fit.rivals()["aic"]
    statistics = predictive.statistics(replicates).rename(columns=predictive.WORDS)
    made = statistics.iloc[1:].quantile([0.5, 0.05, 0.95]).T
    table = pd.concat([statistics.iloc[0], made], axis=1).rename_axis("Statistic")
    table.columns = pd.Index(["Record", "Synthetic median", "5%", "95%"])
    # Only the month of each step matters here, not its year.
    dates = (np.asarray(replicates.months) - 1).astype("datetime64[M]").astype("datetime64[s]")
    flows = xr.DataArray(replicates.flows, {"time": dates}, ("member", "time"))
    flows = flows[:, np.isfinite(replicates.flows[0])].assign_attrs(units=replicates.units)
    both = flows[1:], flows[0].to_series()
    plots = [
        Plot("Duration curve", partial(plot.flow_duration, *both)),
        Plot("Memory", partial(plot.correlogram, fit.correlogram(), replicates.step)),
    ]
    if fit.step != "year":
        plots.append(Plot("Mean by month", partial(plot.seasons, *both)))
        plots.append(Plot("Spread by month", partial(plot.seasons, *both, statistic="std")))
    averaged = ", as monthly means" if replicates.step != fit.step else ""
    behind = (rivals - rivals.min()).round(1).to_frame("AIC above the best").rename_axis("Process")
    return Section(
        "Observed against synthetic flows",
        f"The record beside {len(statistics) - 1:,} synthetic records with the same length and "
        f"gaps{averaged}. If the model is right, the record looks like one of them. The second "
        "table ranks the model's memory against plain ARMA processes; lower is better.",
        plots,
        {"statistics": table, "rivals": behind},
    )
