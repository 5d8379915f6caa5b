"""The PR model's answers: how long groundwater stays low or high."""

import pandas as pd
import xarray as xr

from stochhydro import risk
from stochhydro.models.pr import PRFit
from stochhydro.records.calendar import label
from stochhydro.report import words
from stochhydro.report.answers import Answer, Findings, generator
from stochhydro.report.answers.case import Case
from stochhydro.report.questions import GeneratorQuestions

_LENGTHS = (12, 24, 36, 48, 60, 120)


def answer(fit: PRFit, asked: GeneratorQuestions, seed: int) -> Findings[Case]:
    """Answer the questions from one ensemble."""
    ensemble = fit.simulate(years=asked.years, members=asked.members, seed=seed, storage=True)
    past = fit.storage()
    typical = past.median("draw", skipna=False).to_series()
    periods = risk.persistencies(typical, typical.mean())
    share = risk.average(risk.persistency_share(ensemble["storage"], ensemble["mean_storage"]))
    past_share = float(periods["length"].sum() / len(typical))
    of_the_time = Answer(
        "persistency_share",
        "How much of the time is the river in such a period?",
        words.percent(share.estimate),
        f"Low and high persistencies take up {words.with_interval(share)} of the time. In the "
        f"record they took up {past_share:.0%}.",
        {"share": share, "record": past_share},
        {"storage": past, "periods": periods},
    )
    own = (_persistency_answer(kind, ensemble, periods, asked) for kind in ("low", "high"))
    return generator.findings(fit, ensemble["flow"], asked, seed, *own, of_the_time)


def _persistency_answer(
    kind: str, ensemble: xr.Dataset, periods: pd.DataFrame, asked: GeneratorQuestions
) -> Answer:
    stored, threshold = ensemble["storage"], ensemble["mean_storage"]
    longest = xr.DataArray(risk.longest_persistency(stored, threshold, kind=kind))
    seen = periods[periods["kind"] == kind].nlargest(1, "length")
    since = "".join(f", from {label(start, 'month')}" for start in seen["start"].to_numpy())
    state = f"groundwater stays {'below' if kind == 'low' else 'above'} its mean"
    record, key = int(seen["length"].sum()), f"{kind}_persistency"
    return generator.period_answer(
        key, longest, _LENGTHS, asked, "month", record=record, state=state, since=since
    )
