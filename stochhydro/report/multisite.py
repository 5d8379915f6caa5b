"""The multisite model's report."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, fields
from pathlib import PurePath

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from stochhydro import risk
from stochhydro.errors import StochhydroError, strict_init, whole_number
from stochhydro.models.multisite import MultisiteFit
from stochhydro.records import describe
from stochhydro.records.calendar import label
from stochhydro.report import joint_risk, plots, questions, words
from stochhydro.report.page import Answer, Page, Section

_OUTLOOK_DRAWS = 100


@strict_init
@dataclass(frozen=True, kw_only=True)
class Questions:
    """The settings behind the answers; those not listed here are as for a single site.

    Parameters
    ----------
    at_least : int
        How many sites in drought together to ask about; by default all.
    threshold : float, sequence or str
        The flow below which a site is in drought. A name such as "Q80 by month" is each site's own.
    min_duration : int
        The months in a row for which they must be so.
    sites : list
        The sites whose sum meets `demand`; by default all.
    """

    years: int = 30
    members: int = 2000
    at_least: int | None = None
    threshold: float | Sequence[float] | str | None = None
    min_duration: int = 1
    sites: Sequence[str | int] | None = None
    demand: float | Sequence[float] | None = None
    capacity: float | None = None
    steps: int | None = None

    def __post_init__(self) -> None:
        if self.at_least is not None:
            whole_number("at_least", self.at_least)
        if self.sites is not None and not (isinstance(self.sites, list | tuple) and self.sites):
            raise StochhydroError(f"sites is {self.sites!r}. Give a list of the sites' names.")
        for name in ("threshold", "demand"):
            object.__setattr__(self, name, getattr(self.shared(), name))

    def shared(self) -> questions.Questions:
        """Those that a single site is asked too."""
        names = {x.name for x in fields(questions.Questions)}
        return questions.Questions(**{x: y for x, y in asdict(self).items() if x in names})


def build(fit: MultisiteFit, asked: Questions, seed: int) -> Page:
    """Answer the questions from one ensemble, and from the same with its sites torn apart."""
    record = fit.record
    flow = fit.simulate(years=asked.years, members=asked.members, seed=seed)
    basin = joint_risk.Basin(record, flow, risk.independent_sites(flow), asked.shared())
    drought, drought_section = joint_risk.droughts(basin, asked.at_least)
    storage, storage_sections = joint_risk.storage(basin, asked.sites)
    outlook, outlook_section = _outlook(fit, asked, seed)
    table = fit.correlations()
    sections = [
        drought_section,
        *storage_sections,
        _correlation_section(table),
        _sites_section(fit, flow),
        outlook_section,
    ]
    first, last = (label(date, "month") for date in record.index.to_numpy()[[0, -1]])
    return Page(
        PurePath(record.attrs["source"]).stem or "Several gauges",
        f"Monthly flow at {record.shape[1]} sites from {first} to {last}. Each has its own PR "
        "model, and the sites share their weather as they did in the record's years.",
        [drought, *storage, outlook],
        sections,
        {
            "sites": {site: describe(own.record) for site, own in fit.sites.items()},
            "correlations": table.reset_index().to_dict("records"),
        },
    )


def _correlation_section(table: pd.DataFrame) -> Section:
    misses = (table["synthetic"] - table["observed"]).abs()
    rows = {}
    for scale, miss in misses.dropna().groupby("scale", sort=False):
        _, site, other = miss.idxmax()
        rows[str(scale).capitalize()] = {
            "Mean observed": table.loc[miss.index, "observed"].mean(),
            "Mean synthetic": table.loc[miss.index, "synthetic"].mean(),
            "Mean miss": round(miss.mean(), 3),
            "Largest miss": round(miss.max(), 3),
            "Between": f"{site} and {other}",
        }
    return Section(
        "Observed against synthetic correlations",
        "Each point is a pair of sites, and its bar holds 90% of the synthetic records with the "
        "same dates and gaps. Monthly flows are logarithms without their seasons. Independent "
        "sites would put every point at a height of zero.",
        [_correlation_figure(table)],
        [pd.DataFrame.from_dict(rows, orient="index").rename_axis("Flows")],
    )


def _correlation_figure(table: pd.DataFrame) -> Figure:
    figure, panels = plots.new_figure("Observed and synthetic correlations", 1, 2, height=4.2)
    lowest = min(np.nanmin(table[["observed", "low"]].to_numpy()), 0.95) - 0.05
    for axes, (scale, pairs) in zip(panels, table.groupby("scale", sort=False), strict=True):
        few = len(pairs) <= 30
        axes.axline((0, 0), slope=1, color=plots.INK, linewidth=0.8, label="equal")
        bars = {"color": plots.MODEL, "alpha": 0.4 if few else 0.12, "label": "synthetic, 90%"}
        axes.vlines(pairs["observed"], pairs["low"], pairs["high"], **bars)  # type: ignore[arg-type]
        points = pairs["observed"], pairs["synthetic"]
        axes.plot(*points, "o", color=plots.MODEL, ms=5 if few else 2, label="synthetic, mean")
        axes.set(title=f"{str(scale).capitalize()} flows", xlabel="Observed", ylabel="Synthetic")
        axes.set(xlim=(lowest, 1.01), ylim=(lowest, 1.01))
    plots.legend(figure, panels[0])
    return figure


def _sites_section(fit: MultisiteFit, flow: xr.DataArray) -> Section:
    rows = {}
    for site, own in fit.sites.items():
        record, made, draws = own.record, flow.sel(site=site).to_numpy(), own.scalars()
        first, last = (label(date, "month") for date in record.index.to_numpy()[[0, -1]])
        rows[str(site)] = {
            "Record": f"{first} to {last}",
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
        tables=[pd.DataFrame.from_dict(rows, orient="index").rename_axis("Site")],
    )


def _outlook(fit: MultisiteFit, asked: Questions, seed: int) -> tuple[Answer, Section]:
    record, steps = fit.record, asked.steps or 12
    draws = min(_OUTLOOK_DRAWS, asked.members // 2, fit.sampling.chains * fit.sampling.draws)
    with joint_risk.caveats() as notes:
        forecast = fit.forecast(steps=steps, members=asked.members, seed=seed, draws=draws)
    means = record.groupby(pd.DatetimeIndex(record.index).month).mean()
    usual = means.loc[forecast["time"].dt.month.to_numpy()].mean().to_numpy()
    coming = forecast.mean("time")
    table = pd.DataFrame(
        coming.quantile([0.05, 0.5, 0.95], "member").to_numpy().T,
        pd.Index(map(str, fit.sites), name="Site"),
        ["5%", "Median", "95%"],
    ).assign(Usual=usual)
    below = risk.probability((coming <= usual).all("site"))
    period = f"the {words.count(steps, 'month')} from {label(forecast['time'].values[0], 'month')}"
    answer = Answer(
        "outlook",
        "Will every site be drier than usual?",
        f"{words.percent(below.estimate)} over {words.count(steps, 'month')}",
        f"The chance that the mean flow of {period} is no higher than the record's at all "
        f"{len(fit.sites)} sites is {words.with_interval(below)}.",
        {"at_most_usual": asdict(below), "flow": table.rename(columns=str.lower).to_dict("index")},
    )
    text = (
        f"The mean flow of {period}, given the state in which the records end, beside the record's "
        "mean for those months. No weather forecast enters it."
    )
    return answer, Section("Outlook", " ".join([text, *notes]), tables=[table])
