"""The catchment model's page."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from stochhydro import plot, risk
from stochhydro.models.catchment import CatchmentFit
from stochhydro.plot.style import with_unit
from stochhydro.report import words
from stochhydro.report.answers import Findings
from stochhydro.report.answers.case import Case
from stochhydro.report.answers.stress import Surface, Trial, signed
from stochhydro.report.pages import INTERVALS, Page, Plot, Section, cells, generator, parameters

_MEANINGS = {
    "elasticity": "the percent by which the mean flow changes for each percent of precipitation",
    "runoff_ratio": "the share of the measured precipitation that becomes flow",
    "b": "the share of effective precipitation that leaves after so many months",
    "baseflow_share": "the share of the flow that comes from storage, at equilibrium",
    "flow_per_mm": "the flow that 1 mm a month makes",
}
_FLUXES = {
    "precipitation": "Precipitation, as corrected",
    "evaporation": "Evaporation",
    "exchange": "Lost to deep groundwater (a gain if negative)",
    "effective_precipitation": "Effective precipitation",
    "runoff": "Runoff",
}
_HEADINGS = {"precipitation": "Precipitation", "warming": "Warming (°C)"}
_HEADINGS |= {"evaporation": "Evaporation", "mean_flow_ratio": "Mean flow"}
_CHANCES = (0.0001, 0.001, 0.01, 0.05, 0.2, 0.5, 0.9)
_MULTIPLES = (0.01, 0.1, 0.3, 3, 10, 30, 100)
_SHOWN_MONTHS, _MEMBERS = 120, 500


def page(fit: CatchmentFit, found: Findings[Case]) -> Page:
    """The stress test and the scenarios, the shared sections, and how weather explains the flow."""
    trial = found.evidence("climate_limit")["trial"]
    return generator.page(
        fit,
        found,
        "A catchment model of snow, soil and groundwater, from the weather.",
        [],
        [_predicted(fit, trial.seed), parameters.section(fit, _MEANINGS)],
        [_stress_test(trial, found), _scenarios(trial, found.evidence("scenarios"))],
    )


def _strain_name(trial: Trial) -> str:
    if trial.target == 1:
        return "The tightest stage's yearly chance over that allowed"
    (trigger,) = trial.asked.service
    return f"Yearly chance of {'the restriction' if trigger else 'failure'}"


def _strain_cells(trial: Trial, table: pd.DataFrame) -> list[Any]:
    return cells(table, say=words.number if trial.target == 1 else words.fine_percent)


def _stress_test(trial: Trial, found: Findings[Case]) -> Section:
    evidence, plots, tables = found.evidence("climate_limit"), [], {}
    surface: Surface = evidence["surface"]
    draw = partial(plot.response_surface, projections=trial.projections)
    text = (
        "Each climate is the fitted one with its precipitation scaled and its "
        f"{'temperature' if trial.heat == 'warming' else 'evaporation'} raised in every month, run "
        "on the same random numbers."
    )
    if "limits" in evidence:
        smooth, several = surface.smooth, trial.target == 1
        levels = [x for x in (_MULTIPLES if several else _CHANCES) if x > 4 * surface.least]
        shown = partial(
            draw,
            risk.Estimate(smooth["estimate"], smooth["low"], smooth["high"], np.nan, 0.9),
            target=trial.target,
            levels=levels,
            label="{:g}".format if several else words.fine_percent,
        )
        plots.append(Plot(_strain_name(trial), shown))
        limits = evidence["limits"].set_axis(["Least change in precipitation", "5%", "95%"], axis=1)
        limits = limits if trial.heat == "warming" else limits.rename(index=signed)
        tables["climate_limits"] = limits.rename_axis(_HEADINGS[trial.heat])
        text += " To the left of the heavy line the reservoir misses its target."
    if surface.extrapolates:
        text += " The edges lie beyond any year that was fitted, and are the model's extrapolation."
    flow = partial(draw, surface.flow - 1, label=lambda change: signed(1 + change))
    plots.append(Plot("Change in mean flow", flow))
    if projected := found.evidence("projections"):
        tables["projections"] = _projections(trial, projected["table"])
    answers = ["climate_limit", "projections", "sensitivity"]
    return Section("A stress test of the climate", f"{text} {INTERVALS}", plots, tables, answers)


def _projections(trial: Trial, table: pd.DataFrame) -> pd.DataFrame:
    columns: dict[str, Any] = {"Name": table.index}
    for name in ("precipitation", trial.heat, "mean_flow_ratio"):
        columns[_HEADINGS[name]] = list(
            table[name] if name == "warming" else map(signed, table[name])
        )
    if "meets_target" in table:
        columns[_strain_name(trial)] = _strain_cells(trial, table)
        columns["Target"] = np.where(table["meets_target"], "met", "not met")
    return pd.DataFrame(columns, pd.RangeIndex(1, len(table) + 1, name="Projection"))


def _scenarios(trial: Trial, evidence: Mapping[str, Any]) -> Section:
    case, table = trial.case, evidence["table"]
    changes = [
        ", ".join(f"{x} {'by month' if np.ndim(y) else f'{y:g}'}" for x, y in scenario.items())
        for scenario in evidence["changes"].values()
    ]
    columns: dict[str, Any] = {"Changes": ["", *changes]}
    columns["Mean flow"] = list(map(signed, table["mean_flow_ratio"]))
    if "strain" in evidence:
        columns[_strain_name(trial)] = _strain_cells(trial, evidence["strain"])
    if "yield" in evidence:
        columns[with_unit("Yield", case.flow_scale[1])] = cells(
            evidence["yield"], case.flow_scale[0]
        )
    elif "capacity" in evidence:
        factor, unit = case.scale(evidence["capacity"]["estimate"].max())
        columns[with_unit("Capacity needed", unit)] = cells(evidence["capacity"], factor)
    seasons = partial(plot.scenario_seasons, evidence["seasons"], case.units)
    return Section(
        "Scenarios",
        "Warming is in °C, and the other changes are factors. Each scenario is a lasting climate, "
        "not the way there. The demand and the lake's own evaporation stay as they are, here and "
        f"in the stress test. The sections below are for the present climate. {INTERVALS}",
        [Plot("The year's flow under each", seasons, "wide")],
        {"scenarios": pd.DataFrame(columns, table.index).rename_axis("Scenario")},
        ["scenarios"],
    )


def _predicted(fit: CatchmentFit, seed: int) -> Section:
    record, balance = fit.record, fit.water_balance()
    made = fit.predict(members=_MEMBERS, seed=seed).sel(time=record.index.to_numpy())
    months = partial(plot.fan, made[:, -_SHOWN_MONTHS:], record.iloc[-_SHOWN_MONTHS:])
    both = pd.DataFrame(np.column_stack([record, made.T]), record.index).dropna()
    years = both.groupby(pd.DatetimeIndex(both.index).year).mean()
    annual = years.iloc[:, 1:].quantile([0.5, 0.05, 0.95], axis=1).T
    annual = annual.set_axis(["predicted", "low", "high"], axis=1).assign(observed=years[0])
    name = with_unit("annual flow", record.attrs["units"])
    yearly = 12 * balance[list(_FLUXES)].mean("time").to_dataframe().rename(columns=_FLUXES)
    fluxes = yearly.quantile([0.5, 0.05, 0.95]).T.set_axis(["Median", "5%", "95%"], axis=1)
    return Section(
        "From weather to flow",
        "The flow that the model makes of the recorded weather, with no flow to correct it on the "
        "way. These years were fitted, so they are no independent test. The record settles the "
        "runoff well, and much less how the rest divides.",
        [
            Plot("The record's last years", months),
            Plot("Each year", partial(plot.predicted_against_observed, annual, name)),
        ],
        {"water_balance": fluxes.rename_axis("Mean in mm a year")},
    )
