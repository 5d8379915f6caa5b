"""The multisite model's page."""

from collections.abc import Mapping
from functools import partial
from pathlib import PurePath
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from stochhydro import plot
from stochhydro.models.multisite import MultisiteFit
from stochhydro.plot.style import with_unit
from stochhydro.records.calendar import label
from stochhydro.report import words
from stochhydro.report.answers import Findings
from stochhydro.report.answers.joint_risk import Basin
from stochhydro.report.pages import INTERVALS, Page, Plot, Section, cells

_MOST_ROWS = 8


def page(fit: MultisiteFit, found: Findings[Basin]) -> Page:
    """Joint droughts and storage, and how well the sites' correlations are kept."""
    record, outlook = fit.record, found.evidence("outlook")
    text = (
        f"The mean flow of {outlook['period']}, given the state in which the records end, beside "
        "the record's mean for those months. No weather forecast enters it."
    )
    return Page(
        PurePath(record.attrs["source"]).stem or "Several gauges",
        f"Monthly flow at {record.shape[1]} sites from {_span(record)}. Each has its own PR "
        "model, and the sites share their weather as they did in the record's years.",
        [
            _droughts(found.evidence("joint_drought"), found.case.asked.at_least),
            _storage(found.evidence("storage")),
            Section(
                "Outlook", " ".join([text, *outlook["notes"]]), (), {"outlook": outlook["table"]}
            ),
        ],
        [_correlations(fit.correlations()), _sites(fit, found.case.flow)],
    )


def _span(record: pd.Series | pd.DataFrame) -> str:
    return " to ".join(label(date, "month") for date in record.index.to_numpy()[[0, -1]])


def _droughts(evidence: Mapping[str, Any], asked: int | None) -> Section:
    joint, apart, seen = (evidence[x] for x in ("joint", "apart", "record"))
    counts = np.linspace(1, len(joint), min(len(joint), _MOST_ROWS)).round().astype(int).tolist()
    shown = sorted({asked or len(joint), *counts})
    columns = {
        "Chance in a year": cells(joint.loc[shown], say=words.percent),
        "If independent": cells(apart.loc[shown], say=words.percent),
        "Share of the record's years (%)": 100 * seen[shown].to_numpy(),
    }
    curves = {"sites together": joint, "if independent": apart}
    draw = partial(plot.chances, curves, "Sites in drought at once, at least", record=seen)
    return Section(
        "Droughts at several sites together",
        f"The chance in a year that so many sites are in drought at once{evidence['rule']} "
        "Generating each site alone scatters the droughts, so that more years have one somewhere "
        f"and fewer have one everywhere. {INTERVALS}",
        [Plot("The chance in a year", draw)],
        {"joint_droughts": pd.DataFrame(columns, pd.Index(shown, name="Sites, at least"))},
    )


def _storage(evidence: Mapping[str, Any]) -> Section:
    if not evidence:
        text = "The flows are depths, which do not add up. Read them with to_units= and area=."
        return Section("Storage for a sum of sites", text)
    case, curves = evidence["supply"], evidence["curves"]
    factor, unit = case.scale(curves["sites together"]["estimate"].max())
    labels = with_unit("Demand", case.units), with_unit("Storage", unit)
    draw = partial(plot.curves, curves, *labels, factor=factor, marks={"demand": case.mean_demand})
    return Section(
        "Storage for a sum of sites",
        f"The storage with which {evidence['summed']} meets a demand for {case.asked.horizon} in "
        f"nine futures in ten. The reservoir starts full and loses nothing. {INTERVALS}",
        [Plot("Storage against demand", draw)],
    )


def _correlations(table: pd.DataFrame) -> Section:
    rows, plots = {}, []
    for scale, pairs in table.rename(columns={"synthetic": "predicted"}).dropna().groupby("scale"):
        error, name = (pairs["predicted"] - pairs["observed"]).abs(), str(scale).capitalize()
        rows[name] = {
            "Mean observed": pairs["observed"].mean(),
            "Mean synthetic": pairs["predicted"].mean(),
            "Mean error": round(error.mean(), 3),
            "Largest error": round(error.max(), 3),
            "Between": " and ".join(map(str, error.index[error.argmax()][1:])),
        }
        draw = partial(plot.predicted_against_observed, pairs, "correlation")
        plots.append(Plot(f"{name} flows", draw))
    return Section(
        "Observed against synthetic correlations",
        "Each point is a pair of sites, and its bar holds 90% of the synthetic records with the "
        "same dates and gaps. Monthly flows are logarithms without their seasons. Independent "
        "sites would put every point at a height of zero.",
        plots,
        {"correlations": pd.DataFrame.from_dict(rows, orient="index").rename_axis("Flows")},
    )


def _sites(fit: MultisiteFit, flow: xr.DataArray) -> Section:
    rows = {}
    for site, own in fit.sites.items():
        record, made, draws = own.record, flow.sel(site=site).to_numpy(), own.scalars()
        rows[str(site)] = {
            "Record": _span(record),
            "Months": record.count(),
            "Mean": record.mean(),
            "Synthetic mean": made.mean(),
            "Standard deviation": record.std(),
            "Synthetic standard deviation": made.std(),
            "p": np.median(draws["p"]),
            "r": np.median(draws["r"]),
        }
    return Section(
        "The sites",
        f"Each site is fitted to its whole record. Flows are in "
        f"{flow.attrs['units'] or 'the unit of the record'}. p is the share of the flow above base "
        "flow that recharges storage, and r the share of the base flow left after a month; both "
        "are posterior medians, and summary.json has their intervals.",
        tables={"sites": pd.DataFrame.from_dict(rows, orient="index").rename_axis("Site")},
    )
