"""The catchment model's answers: what a changed climate does to the river and the reservoir."""

from dataclasses import asdict, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from stochhydro import risk
from stochhydro.models.catchment import CatchmentFit
from stochhydro.report import words
from stochhydro.report.answers import Answer, Findings, generator, service, stress
from stochhydro.report.answers.case import Case, caveats, row
from stochhydro.report.answers.stress import Trial, heated, signed
from stochhydro.report.climate_questions import CatchmentQuestions

_DRIER, _LEAST_DAYS = 0.9, 3


def answer(fit: CatchmentFit, asked: CatchmentQuestions, seed: int) -> Findings[Case]:
    """The shared answers for the present climate, and the same reservoir in other climates."""
    flow = fit.simulate(years=asked.years, members=asked.members, seed=seed)
    found = generator.findings(fit, flow, asked, seed)
    trial = Trial(fit, found.case, found.evidence("level_of_service").get("lake"), asked, seed)
    scenarios, surface = _scenarios(trial), stress.surface(trial)
    own = [*stress.answers(trial, surface), _sensitivity(trial, surface), scenarios]
    return replace(found, answers=[*found.answers, *own])


def _sensitivity(trial: Trial, surface: stress.Surface) -> Answer:
    low, elasticity, high = np.quantile(trial.fit.posterior["elasticity"], [0.05, 0.5, 0.95])
    drier = surface.flow.sel({"precipitation": _DRIER, trial.heat: stress.UNCHANGED[trial.heat]})
    with caveats():
        flows = trial.flows({"hotter": {trial.heat: trial.usual_heat}})
    seasons = flows.mean("member").groupby("time.month").mean().to_numpy()
    hotter, shift = seasons[1].sum() / seasons[0].sum(), _days_later(*seasons)
    timing = f", and its centre in the year comes {abs(shift):.0f} days "
    timing = timing + ("later" if shift > 0 else "earlier") if abs(shift) >= _LEAST_DAYS else ""
    return Answer(
        "sensitivity",
        "What does 10% less precipitation cost?",
        f"{1 - float(drier):.0%} of the flow",
        f"The flow's elasticity to precipitation is {elasticity:.2f} (90% credible interval "
        f"{low:.2f} to {high:.2f}): it changes by that many percent for each percent. With "
        f"{heated(trial, trial.usual_heat)} alone the mean flow changes by {signed(hotter)}"
        f"{timing}.",
        {
            "elasticity": {"estimate": elasticity, "low": low, "high": high},
            "drier_flow_ratio": float(drier),
            "hotter_flow_ratio": hotter,
            "hotter_days_later": shift,
        },
    )


def _days_later(before: np.ndarray, after: np.ndarray) -> float:
    """The shift of the flow's centre of mass, in a year that starts after the lowest month."""
    place = (np.arange(12) - before.argmin() - 1) % 12
    return 365.25 / 12 * float(np.average(place, weights=after) - np.average(place, weights=before))


def _scenarios(trial: Trial) -> Answer:
    heat = {trial.heat: trial.usual_heat}
    named: Any = trial.asked.scenarios or {
        "drier": {"precipitation": _DRIER},
        "hotter": heat,
        "drier and hotter": {"precipitation": _DRIER, **heat},
        "wider swings": {"variability": 1.25},
    }
    with caveats() as cautions:
        flows = trial.flows(named)
    means = flows.mean("time")
    ratios = risk.average(means / means.isel(scenario=0).mean()).estimate.to_series()
    table = pd.DataFrame({"mean_flow_ratio": ratios})
    figures = {name: {"mean_flow_ratio": ratio} for name, ratio in ratios.items()}
    evidence = {"table": table, "changes": named, "cautions": cautions}
    evidence["seasons"] = flows.mean("member").groupby("time.month").mean().to_pandas().T
    said = [f"{name}, {signed(ratio)}" for name, ratio in ratios.iloc[1:].items()]
    text = f"The mean flow changes as follows: {'; '.join(said)}."
    ends = ratios.iloc[1:].min(), ratios.iloc[1:].max()
    headline = f"Mean flow {' to '.join(dict.fromkeys(map(signed, ends)))}"
    if trial.lake is not None:
        with caveats():
            strain = trial.strain(trial.chances(flows)).to_dataframe()
            sought, sizes = _sizes(trial, trial.lake, flows)
        strain.attrs = sizes.attrs = {"level": 0.9, "note": ""}
        table["meets_target"] = strain["estimate"] <= trial.target
        evidence |= {"strain": strain, sought: sizes}
        for name, own in figures.items():
            own |= asdict(row(strain, name)) | {sought: row(sizes, name)}
            own["meets_target"] = table["meets_target"][name]
        text += f" {_consequence(trial, sought, sizes['estimate'])}"
    return Answer(
        "scenarios",
        "What if the climate or the catchment changes?",
        headline,
        words.sentences(text, *cautions),
        {"scenarios": figures},
        evidence,
    )


def _sizes(trial: Trial, lake: risk.Reservoir, flows: xr.DataArray) -> tuple[str, pd.DataFrame]:
    """The yield of a reservoir that was given, or else the capacity that the demand needs."""
    case, asked = trial.case, trial.asked
    if asked.capacity is None:
        needed = lake.required_capacity(flows, case.drawn, asked.service, warm_up=trial.warm_up)
        return "capacity", needed.to_frame()
    found = lake.deployable_yield(flows, asked.service, pattern=case.pattern, warm_up=trial.warm_up)
    return "yield", found.to_frame()


def _consequence(trial: Trial, sought: str, sizes: pd.Series) -> str:
    promised, others = service.promised(trial.asked), sizes.iloc[1:]
    if others.isna().any():
        return f'Under "{others.isna().idxmax()}" no {sought} was found for a supply{promised}.'
    if sought == "yield":
        worst = others.idxmin()
        supplied = trial.case.supplied(others[worst])
        return f'The hardest is "{worst}", in which the reservoir supplies {supplied}{promised}.'
    worst = others.idxmax()
    return (
        f'The hardest is "{worst}", which takes a capacity of {trial.case.volume(others[worst])}.'
    )
