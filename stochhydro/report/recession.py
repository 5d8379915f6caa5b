"""The recession model's report."""

import warnings
from dataclasses import dataclass
from pathlib import PurePath
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter

from stochhydro.errors import StochhydroWarning, real_number, strict_init, whole_number
from stochhydro.models.recession import RecessionFit
from stochhydro.models.recession.fit import LONGEST_OUTLOOK
from stochhydro.records import describe
from stochhydro.report import parameters, plots, words
from stochhydro.report.page import Answer, Page, Section

_MEANINGS = {
    "k": "the median K, per day and per root of the flow's unit",
    "k_spread": "the standard deviation of log K between all recessions",
    "exponential_timescale": "the days in which the rival exponential curve falls to 37%",
}
_LEADS = (3, 5, 10, 20, 30, 60)
_SHARES_LEFT = np.array([0.75, 0.5, 0.25, 0.1])
_NAMES = {"median": "Median", "low": "5%", "high": "95%"}


@strict_init
@dataclass(frozen=True, kw_only=True)
class Questions:
    """The dry spell to ask about.

    Parameters
    ----------
    start_flow : float
        The flow at its start; by default the record's last, or the typical one if that is zero.
    dry_days : int
        How long it lasts.
    low_flow : float
        The flow to wait for; by default half of `start_flow`.
    """

    start_flow: float | None = None
    dry_days: int = 30
    low_flow: float | None = None

    def __post_init__(self) -> None:
        whole_number("dry_days", self.dry_days, 1, LONGEST_OUTLOOK)
        for name in ("start_flow", "low_flow"):
            if getattr(self, name) is not None:
                real_number(name, getattr(self, name), 0)


def build(fit: RecessionFit, questions: Questions, seed: int) -> Page:
    """Answer for one dry spell, and show the recessions behind the answers."""
    record, facts = fit.record, describe(fit.record)
    units, (start, origin) = record.attrs["units"], _start(fit, questions)
    threshold = questions.low_flow or start / 2
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "start is .* outside", StochhydroWarning)  # see `origin`
        outlook = fit.dry_weather_flow(questions.dry_days, start=start, seed=seed)
        waits = fit.time_to([threshold, *(start * _SHARES_LEFT)], start=start, seed=seed)
    answers = [
        _time_answer(fit, waits.iloc[0], start, threshold, origin),
        _flow_answer(fit, outlook),
        _constant_answer(fit),
        _curve_answer(fit),
    ]
    table = waits.sort_index(ascending=False).drop_duplicates().rename(columns=_NAMES)
    sections = [
        Section(
            "If no rain falls",
            "The band holds nine in ten dry spells from this flow. The table gives the days until "
            "the river has fallen to each flow.",
            [_outlook_figure(outlook, threshold, units)],
            [table.rename_axis(plots.flow_label(units))],
        ),
        _events_section(fit),
        _hindcast_section(fit),
        parameters.section(fit, _MEANINGS),
    ]
    subtitle = (
        f"Daily flow from {facts['first']} to {facts['last']}, with a mean of "
        f"{words.amount(facts['mean'], units or '(unit not stated)')}. Takagi's recession curve, "
        f"fitted to {len(fit.recessions):,} recessions."
    )
    title = PurePath(record.attrs["source"]).stem or facts["column"] or "Flow record"
    return Page(title, subtitle, answers, sections, {"record": facts})


def _start(fit: RecessionFit, questions: Questions) -> tuple[float, str]:
    """The starting flow, and sentences on where it comes from."""
    start, origin = questions.start_flow or float(fit.record.iloc[-1]), ""
    if start == 0:
        return fit.typical_flow, " The record ends dry, so the start is a typical recession's."
    if questions.start_flow is None:
        origin = f" The start is the record's last flow, of {fit.record.index[-1].date()}."
        if (fit.record.iloc[-1 - fit.model.skip_days - 1 :].diff() > 0.05 * start).any():
            origin += " The river had just risen, and storm runoff may drain faster than this."
    low, high = fit.recessions["start_flow"].agg(["min", "max"])
    if not low <= start <= high:
        origin += f" The fitted recessions began only at {_between(low, high)}."
    return start, origin


def _between(low: float, high: float, digits: int = 3) -> str:
    return f"{words.number(low, digits)} to {words.number(high, digits)}"


def _beyond(fit: RecessionFit, days: float, flow: float) -> str:
    """How an answer goes beyond the recessions that were seen."""
    longest, lowest = fit.recessions["days"].max(), fit.recessions["end_flow"].min()
    reasons = [f"lasted over {longest} days"] * bool(days > longest)
    reasons += [f"ended below {words.number(lowest)}"] * bool(flow < lowest)
    return f" This extrapolates: no fitted recession {' or '.join(reasons)}." * bool(reasons)


def _time_answer(
    fit: RecessionFit, wait: pd.Series, start: float, threshold: float, origin: str
) -> Answer:
    units, days = fit.record.attrs["units"], words.number(wait["median"], 2)
    begun, goal = words.amount(start, units), words.amount(threshold, units)
    if threshold >= start:
        headline, text = "It is there already", f"The starting flow, {begun}, is not above {goal}."
    else:
        headline = f"{days} day{'s' * (days != '1')}"
        text = (
            f"With no rain, the flow falls from {begun} to {goal} in {headline} (90% predictive "
            f"interval {_between(wait['low'], wait['high'], 2)})."
            f"{_beyond(fit, wait['median'], threshold)}"
        )
    figures = {"start": start, "threshold": threshold} | {str(x): wait[x] for x in wait.index}
    question = f"How long until the river falls to {goal}?"
    return Answer("time_to_low_flow", question, headline, text + origin, figures)


def _flow_answer(fit: RecessionFit, outlook: pd.DataFrame) -> Answer:
    last, days = outlook.iloc[-1], int(outlook.index[-1])
    flow = words.amount(last["median"], fit.record.attrs["units"])
    text = (
        f"After {words.count(days, 'day')} with no rain the flow is {flow} (90% predictive "
        f"interval {_between(last['low'], last['high'])}).{_beyond(fit, days, last['median'])}"
    )
    question = f"What is left after {words.count(days, 'dry day')}?"
    figures = {"days": days} | {str(x): last[x] for x in last.index}
    return Answer("dry_weather_flow", question, flow, text, figures)


def _constant_answer(fit: RecessionFit) -> Answer:
    summary, units = fit.summary(), fit.record.attrs["units"]
    k, factor = summary.loc["k"], np.exp(summary["50%"]["k_spread"])
    text = (
        f"The median K is {words.number(k['50%'])} (90% credible interval "
        f"{_between(k['5%'], k['95%'])}), for time in days and flow in "
        f"{units or 'the unit of the record'}. Two recessions in three lie within a factor of "
        f"{factor:.2f} of it."
    )
    if "slope" in summary.index and summary["5%"]["slope"] * summary["95%"]["slope"] > 0:
        text += (
            f" K is no constant here: twice the starting flow changes it by "
            f"{2 ** summary['50%']['slope'] - 1:+.0%}, which the answers allow for."
        )
    figures = {"k": k["50%"], "low": k["5%"], "high": k["95%"], "typical_flow": fit.typical_flow}
    return Answer(
        "k", "How fast does the basin drain?", f"K = {words.number(k['50%'])}", text, figures
    )


def _curve_answer(fit: RecessionFit) -> Answer:
    table, timescale = fit.compare(), fit.summary().loc["exponential_timescale"]
    curve = fit.check().loc["curve"]
    clear = abs(curve["statistic"]) > abs(curve["threshold"])
    best = "Takagi's" if curve["statistic"] > 0 else "The exponential"
    text = (
        f"{best} curve leads by {table['behind'].max():.0f} in log score (standard error "
        f"{table['behind_se'].max():.0f}) on recessions that were left out. The exponential's "
        f"timescale is {words.number(timescale['50%'])} days (90% credible interval "
        f"{_between(timescale['5%'], timescale['95%'])})."
    )
    figures = {"timescale": timescale["50%"], "comparison": table.to_dict("index")}
    question = "Which fits better, Takagi's curve or the exponential?"
    return Answer("curve", question, best if clear else "Neither, clearly", text, figures)


def _outlook_figure(outlook: pd.DataFrame, threshold: float, units: str) -> Figure:
    figure, (axes,) = plots.new_figure("The flow in dry weather")
    ends = outlook["low"], outlook["high"]
    axes.fill_between(outlook.index, *ends, color=plots.MODEL, alpha=0.22, lw=0, label="90%")
    axes.plot(outlook["median"], color=plots.MODEL, label="median")
    axes.axhline(threshold, color=plots.LOW, label="the flow asked about")
    axes.set(xlabel="Days with no rain", ylabel=plots.flow_label(units), ylim=(0, None))
    plots.legend(figure, axes)
    return figure


def _events_section(fit: RecessionFit) -> Section:
    record, events, units = fit.record, fit.recessions, fit.record.attrs["units"]
    history, (axes,) = plots.new_figure("The record and the recessions that were kept")
    last = events["end"].iloc[-1]
    shown = record[last - pd.Timedelta(days=700) : last + pd.Timedelta(days=30)]
    spells = pd.IntervalIndex.from_arrays(events["start"], events["end"], closed="both")
    kept = shown.where(spells.get_indexer(shown.index) >= 0)
    axes.plot(shown.where(shown > 0), color=plots.PRIOR, linewidth=0.8, label="record")
    axes.plot(kept, color=plots.MODEL, linewidth=1.8, label="recessions")
    axes.set(ylabel=plots.flow_label(units))
    plots.log_scale(axes)
    plots.legend(history, axes)

    constants, (by_flow, by_month) = plots.new_figure("Each recession's K", 1, 2)
    dot: dict[str, Any] = {"color": plots.MODEL, "alpha": 0.5, "markersize": 4}
    by_flow.plot(events["start_flow"], events["k"], ".", **dot, label="one recession")
    medians, flows = fit.summary()["50%"], events["start_flow"].agg(["min", "max"])
    fitted = medians["k"] * (flows / fit.typical_flow) ** medians.get("slope", 0)
    by_flow.plot(flows, fitted, color=plots.INK, label="median K")
    by_flow.set(xscale="log", xlabel=plots.flow_label(units, "Starting flow"), ylabel="K")
    plain = FuncFormatter(lambda value, _: words.number(value))
    by_flow.xaxis.set_major_formatter(plain)
    by_flow.xaxis.set_minor_formatter(plain if flows["max"] < 8 * flows["min"] else NullFormatter())
    by_month.plot(events["start"].dt.day_of_year / 30.5 + 0.5, events["k"], ".", **dot)
    by_month.set_xticks(range(1, 13), list("JFMAMJJASOND"))
    by_month.set(xlabel="Month of the start")
    for panel in (by_flow, by_month):
        plots.log_scale(panel)
    plots.legend(constants, by_flow)
    text = (
        "The last two years of recessions, and the K of every one. The model has no seasons: where "
        "K is higher in summer, a summer's dry spell will lie low in the band."
    )
    return Section("The recessions", text, [history, constants])


def _hindcast_section(fit: RecessionFit) -> Section:
    rows = {}
    for days in _LEADS:
        if len(past := fit.hindcast(days)):
            bias = np.expm1(np.log(past["median"] / past["observed"]).median())
            rows[days] = len(past), f"{past['inside'].mean():.0%}", f"{bias:+.0%}"
    names = ["Recessions", "Inside the 90% interval", "Median error"]
    table = pd.DataFrame.from_dict(rows, orient="index", columns=names).rename_axis("Days ahead")
    text = (
        "The outlook from the first day of each fitted recession, against what followed. A "
        "negative error means that the outlook was too low."
    )
    return Section("How well the outlook does", text, tables=[table])
