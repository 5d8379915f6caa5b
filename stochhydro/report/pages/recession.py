"""The recession model's page."""

from functools import partial

import numpy as np
import pandas as pd

from stochhydro import plot
from stochhydro.models.recession import RecessionFit
from stochhydro.plot.style import with_unit
from stochhydro.report.answers import Findings
from stochhydro.report.pages import Page, Plot, Section, heading, parameters

_MEANINGS = {
    "k": "the median K, per day and per root of the flow's unit",
    "k_spread": "the standard deviation of log K between all recessions",
    "exponential_timescale": "the days in which the rival exponential curve falls to 37%",
}
_LEADS = (3, 5, 10, 20, 30, 60)
_NAMES = {"median": "Median", "low": "5%", "high": "95%"}


def page(fit: RecessionFit, found: Findings[None]) -> Page:
    """One dry spell, and the recessions behind the answers."""
    evidence, flow = (
        found.evidence("time_to_low_flow"),
        with_unit("Flow", fit.record.attrs["units"]),
    )
    waits = evidence["waits"].sort_index(ascending=False).drop_duplicates().rename(columns=_NAMES)
    outlook = evidence["outlook"].rename(columns={"median": "estimate"})
    level = pd.DataFrame(evidence["threshold"], outlook.index, ["estimate", "low", "high"])
    curves = {"median and 90%": outlook, "the flow asked about": level}
    dry_spell = Section(
        "If no rain falls",
        "The band holds nine in ten dry spells from this flow. The table gives the days until the "
        "river has fallen to each flow.",
        [Plot("The flow in dry weather", partial(plot.curves, curves, "Days with no rain", flow))],
        {"days_to_flow": waits.rename_axis(flow)},
    )
    model = f"Takagi's recession curve, fitted to {len(fit.recessions):,} recessions."
    appendix = [_events(fit), _hindcast(fit), parameters.section(fit, _MEANINGS)]
    return Page(*heading(fit.record, model), [dry_spell], appendix)


def _events(fit: RecessionFit) -> Section:
    events, medians = fit.recessions, fit.summary()["50%"]
    last, flows = events["end"].iloc[-1], events["start_flow"].agg(["min", "max"]).to_numpy()
    shown = fit.record[last - pd.Timedelta(days=700) : last + pd.Timedelta(days=30)]
    fitted = pd.Series(medians["k"] * (flows / fit.typical_flow) ** medians.get("slope", 0), flows)
    fitted.attrs["units"] = fit.record.attrs["units"]
    return Section(
        "The recessions",
        "The model has no seasons: where K is higher in summer, a summer's dry spell will lie low "
        "in the band.",
        [
            Plot("The last two years", partial(plot.recessions, shown, events), "wide"),
            Plot("Each recession's K, by flow", partial(plot.recession_constants, events, fitted)),
            Plot("The same by season", partial(plot.recession_constants, events)),
        ],
    )


def _hindcast(fit: RecessionFit) -> Section:
    rows = {}
    for days in _LEADS:
        if len(past := fit.hindcast(days)):
            bias = np.expm1(np.log(past["median"] / past["observed"]).median())
            rows[days] = len(past), round(100 * past["inside"].mean()), round(100 * bias)
    names = ["Recessions", "Inside the 90% interval (%)", "Median error (%)"]
    table = pd.DataFrame.from_dict(rows, orient="index", columns=names).rename_axis("Days ahead")
    text = (
        "The outlook from the first day of each fitted recession, against what followed. A "
        "negative error means that the outlook was too low."
    )
    return Section("How well the outlook does", text, tables={"hindcast": table})
