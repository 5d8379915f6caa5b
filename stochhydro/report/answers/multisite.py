"""The multisite model's answers."""

import pandas as pd

from stochhydro import risk
from stochhydro.models.multisite import MultisiteFit
from stochhydro.records import describe
from stochhydro.records.calendar import label
from stochhydro.report import words
from stochhydro.report.answers import Answer, Findings, generator, inputs, joint_risk
from stochhydro.report.answers.case import caveats, mean_today
from stochhydro.report.questions import MultisiteQuestions


def answer(fit: MultisiteFit, asked: MultisiteQuestions, seed: int) -> Findings[joint_risk.Basin]:
    """Answer the questions from one ensemble, and from the same with its sites made independent."""
    flow = fit.simulate(years=asked.years, members=asked.members, seed=seed)
    with caveats():  # the outlook repeats what a forecast warns of
        today = generator.from_today(fit, asked, seed)
    apart = risk.independent_sites(flow)
    basin = joint_risk.Basin(fit.record, flow, apart, today, mean_today(fit), asked)
    answers = [joint_risk.droughts(basin), *joint_risk.storage(basin), _outlook(fit, asked, seed)]
    facts = {
        "sites": {site: describe(own.record) for site, own in fit.sites.items()},
        "correlations": fit.correlations().reset_index().to_dict("records"),
    }
    case = next((x.evidence["supply"] for x in answers if x.key == "storage"), None)
    rows = case and inputs.rows(asked, case, {"demand": case.demand, "threshold": "Q80 by month"})
    return Findings(answers, basin, facts, rows)


def _outlook(fit: MultisiteFit, asked: MultisiteQuestions, seed: int) -> Answer:
    with caveats() as notes:
        forecast = generator.forecast_for(fit, asked, seed)
    record, steps = fit.record, forecast.sizes["time"]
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
    return Answer(
        "outlook",
        "Will every site be drier than usual?",
        f"{words.percent(below.estimate)} over {words.count(steps, 'month')}",
        f"The chance that the mean flow of {period} is no higher than the record's at all "
        f"{len(fit.sites)} sites is {words.with_interval(below)}.",
        {"at_most_usual": below, "flow": table.rename(columns=str.lower).to_dict("index")},
        {"table": table, "period": period, "notes": notes},
    )
