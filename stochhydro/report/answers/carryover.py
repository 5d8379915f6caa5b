"""The carryover model's answers: runs of dry and wet years, and the basin's memory."""

from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from stochhydro.models.carryover import CarryoverFit
from stochhydro.report import words
from stochhydro.report.answers import Answer, Findings, generator
from stochhydro.report.answers.case import Case
from stochhydro.report.questions import AnnualQuestions
from stochhydro.risk.runs import longest_marked, longest_run

_LENGTHS = (2, 3, 4, 5, 7, 10, 15)
_WORDS = {"low": ("dry", "at or below"), "high": ("wet", "above")}


def answer(fit: CarryoverFit, asked: AnnualQuestions, seed: int) -> Findings[Case]:
    """Answer the questions from one ensemble."""
    flow = fit.simulate(years=asked.years, members=asked.members, seed=seed)
    today = generator.from_today(fit, asked, seed)
    runs = (_run_answer(kind, flow, today, fit.record, asked) for kind in _WORDS)
    return generator.findings(fit, flow, asked, seed, *runs, _carryover_answer(fit), today=today)


def _run_answer(
    kind: str, flow: xr.DataArray, today: xr.DataArray, record: pd.Series, asked: AnnualQuestions
) -> Answer:
    (name, side), median = _WORDS[kind], float(record.median())
    longest, ahead = (xr.DataArray(longest_run(x, median, kind=kind)) for x in (flow, today))
    marked = record > median if kind == "high" else record <= median
    seen = int(longest_marked(marked.to_numpy()[None].copy())[0])
    state = f"the flow stays {side} its median of {words.amount(median, record.attrs['units'])}"
    found = generator.period_answer(
        f"{name}_run", longest, _LENGTHS, asked, "year", record=seen, state=state, today=ahead
    )
    return replace(found, figures=found.figures | {"threshold": median})


def _response(fit: CarryoverFit) -> xr.DataArray:
    """The share of a year's effective precipitation that runs off then, and in each later year."""
    posterior = fit.posterior.stack(sample=("chain", "draw"))
    b = posterior["b"]
    if not fit.model.storage:
        return b.transpose("sample", "lag")
    share, r = posterior["baseflow_share"], posterior["r"]
    later = xr.DataArray(np.arange(b.sizes["lag"] + 8), dims="later")
    wait = later - b["lag"]
    direct = xr.where(wait == 0, 1 - share, 0.0)
    through = xr.where(wait > 0, share * (1 - r) * r ** (wait - 1.0), direct)
    response: xr.DataArray = (b * through).sum("lag").transpose("sample", "later")
    return response


def _carryover_answer(fit: CarryoverFit) -> Answer:
    response = _response(fit).to_numpy()
    later = 1 - response[:, 0]
    low, high = np.quantile(later, [0.05, 0.95])
    text = (
        f"Of a year's effective precipitation, {later.mean():.0%} (90% credible interval {low:.0%} "
        f"to {high:.0%}) runs off in later years."
    )
    if fit.model.lags is None:
        weights = fit.orders()["weight"]
        best = words.count(int(weights.idxmax()), "year")
        text += f" A carryover of {best} has the most weight, {weights.max():.0%}."
    figures = {"share": later.mean(), "low": low, "high": high}
    question = "How much water does the basin carry over?"
    return Answer(
        "carryover", question, f"{later.mean():.0%}", text, figures, {"response": response}
    )
