"""The recession model's answers, for one dry spell."""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd

from stochhydro.errors import StochhydroWarning
from stochhydro.models.recession import RecessionFit
from stochhydro.records import describe
from stochhydro.report import words
from stochhydro.report.answers import Answer, Findings
from stochhydro.report.questions import RecessionQuestions

_SHARES_LEFT = np.array([0.75, 0.5, 0.25, 0.1])


def answer(fit: RecessionFit, asked: RecessionQuestions, seed: int) -> Findings[None]:
    """How far the river falls with no rain, and how fast."""
    start, origin = _start(fit, asked)
    threshold = asked.low_flow or start / 2
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "start is .* outside", StochhydroWarning)  # see `origin`
        outlook = fit.dry_weather_flow(asked.dry_days, start=start, seed=seed)
        waits = fit.time_to([threshold, *(start * _SHARES_LEFT)], start=start, seed=seed)
    evidence = {"waits": waits, "outlook": outlook, "threshold": threshold}
    time = replace(_time_answer(fit, waits.iloc[0], start, threshold, origin), evidence=evidence)
    answers = [time, _flow_answer(fit, outlook), _constant_answer(fit), _curve_answer(fit)]
    return Findings(answers, None, {"record": describe(fit.record)})


def _start(fit: RecessionFit, asked: RecessionQuestions) -> tuple[float, str]:
    """The starting flow, and sentences on where it comes from."""
    start, origin = asked.start_flow or float(fit.record.iloc[-1]), ""
    if start == 0:
        return fit.typical_flow, " The record ends dry, so the start is a typical recession's."
    if asked.start_flow is None:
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
    reasons = [f"lasted over {longest} days"] if days > longest else []
    reasons += [f"ended below {words.number(lowest)}"] if flow < lowest else []
    return f" This extrapolates: no fitted recession {' or '.join(reasons)}." if reasons else ""


def _time_answer(
    fit: RecessionFit, wait: pd.Series, start: float, threshold: float, origin: str
) -> Answer:
    units, days = fit.record.attrs["units"], words.number(wait["median"], 2)
    begun, goal = words.amount(start, units), words.amount(threshold, units)
    if threshold >= start:
        headline, text = "It is there already", f"The starting flow, {begun}, is not above {goal}."
    else:
        headline = "1 day" if days == "1" else f"{days} days"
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
