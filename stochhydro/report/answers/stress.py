"""A reservoir over a grid of climates: where it stops meeting its target, and the projections."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy.interpolate import PchipInterpolator

from stochhydro import risk
from stochhydro.errors import StochhydroError, warn
from stochhydro.models.catchment import CatchmentFit, stress
from stochhydro.models.catchment.scenarios import Scenario
from stochhydro.report import words
from stochhydro.report.answers import Answer, service
from stochhydro.report.answers.case import Case, caveats
from stochhydro.report.climate_questions import CatchmentQuestions
from stochhydro.risk.estimates import Figures

_ENDS = ("estimate", "low", "high")
# Without temperatures, evaporation stands in for warming.
_AXES = {
    "precipitation": stress.PRECIPITATION,
    "warming": stress.WARMING,
    "evaporation": (1.0, 1.05, 1.1, 1.15, 1.2),
}
UNCHANGED = {"precipitation": 1.0, "warming": 0.0, "evaporation": 1.0}
_USUAL = {"warming": 2.0, "evaporation": 1.1}
_FINER = 20


@dataclass(frozen=True)
class Trial:
    """The decision's reservoir, if it has one, on the random numbers of its long run."""

    fit: CatchmentFit
    case: Case
    lake: risk.Reservoir | None
    asked: CatchmentQuestions
    seed: int

    @property
    def heat(self) -> str:
        """The change that stands for a hotter climate."""
        return "warming" if "temp" in self.fit.climate else "evaporation"

    @property
    def usual_heat(self) -> float:
        return _USUAL[self.heat]

    @property
    def target(self) -> float:
        """The most that `strain` may be."""
        periods = list(self.asked.service.values())
        return 1 / periods[0] if len(periods) == 1 else 1.0

    @property
    def warm_up(self) -> int:
        return self.case.long.sizes["time"] // 12 // 5

    def flows(self, scenarios: Mapping[str, Scenario]) -> xr.DataArray:
        members, months = self.case.long.shape
        return self.fit.scenarios(scenarios, years=months // 12, members=members, seed=self.seed)

    def chances(self, flows: xr.DataArray) -> xr.Dataset:
        """The yearly chance of each stage that has a return period, by scenario."""
        assert self.lake is not None
        table = self.lake.level_of_service(flows, self.case.drawn, warm_up=self.warm_up)
        labels = table.index.unique("trigger")
        by_trigger = dict(zip([*self.lake.restrictions, 0.0], labels, strict=True))
        asked = [by_trigger.get(trigger, trigger) for trigger in self.asked.service]
        found = table[list(Figures._fields)].to_xarray()
        found = found.sel(scenario=flows["scenario"].to_numpy(), trigger=asked)
        return found.assign_attrs(years=table.attrs["years"])

    def strain(self, chances: xr.Dataset) -> xr.Dataset:
        """The chance of the one stage, or else the largest of each stage's over that allowed."""
        periods = xr.DataArray(list(self.asked.service.values()), dims="trigger")
        return (chances * periods * self.target).max("trigger")

    @cached_property
    def projections(self) -> pd.DataFrame:
        """Their places on the two axes."""
        table = pd.DataFrame.from_dict(dict(self.asked.projections or {}), "index")
        if self.heat == "evaporation" and "warming" in table and "evaporation" not in table:
            raise StochhydroError(
                "projections: warming has no way to act, as the weather that was fitted has no "
                'temperature. Fit again with a column "temp", or give the projections a column '
                '"evaporation", with a factor such as 1.08.'
            )
        for name in set(table) - {"precipitation", self.heat}:
            warn(
                f"projections: {name} is unused, as this fit takes it into account by {self.heat}."
            )
        return table.reindex(columns=["precipitation", self.heat], fill_value=UNCHANGED[self.heat])


@dataclass(frozen=True)
class Surface:
    """Over precipitation and heat: the mean `flow` over the present one, and the `strain`."""

    flow: xr.DataArray
    strain: xr.Dataset | None
    least: float  # half the strain of one event in the whole run
    extrapolates: bool

    @cached_property
    def smooth(self) -> xr.Dataset:
        """The strain between the climates that were run, where its log changes smoothly."""
        assert self.strain is not None
        logs = xr.DataArray(np.log(self.strain.to_dataarray().clip(self.least)))
        for name in self.flow.dims:
            coarse = logs[name].to_numpy()
            fine = np.linspace(coarse[0], coarse[-1], _FINER * (len(coarse) - 1) + 1).round(9)
            values = PchipInterpolator(coarse, logs, logs.get_axis_num(name))(fine)
            logs = xr.DataArray(values, {**logs.coords, name: fine}, logs.dims)
        return xr.DataArray(np.exp(logs)).to_dataset("variable")


def surface(trial: Trial) -> Surface:
    """Run the usual grid, widened to hold the projections."""
    axes = {name: _axis(name, column) for name, column in trial.projections.items()}
    rows, far, years = [], False, np.inf
    for factor in axes["precipitation"]:
        climates = {str(x): {"precipitation": factor, trial.heat: x} for x in axes[trial.heat]}
        with caveats() as notes:
            flows = trial.flows(climates).isel(scenario=slice(1, None))
        found, far = xr.Dataset(), far or bool(notes)
        if trial.lake is not None:
            with caveats():
                chances = trial.chances(flows)
            found, years = trial.strain(chances), chances.attrs["years"]
        rows.append(found.assign(flow=flows.mean(["member", "time"]) / trial.case.long.mean()))
    grid = xr.concat(rows, "precipitation").rename(scenario=trial.heat).assign_coords(axes)
    least = 0.5 / years * min(trial.asked.service.values()) * trial.target
    return Surface(grid["flow"], None if trial.lake is None else grid.drop_vars("flow"), least, far)


def answers(trial: Trial, found: Surface) -> list[Answer]:
    """The limit of the reservoir, and how any projections lie to it."""
    return [_limit(trial, found), *([_projections(trial, found)] if len(trial.projections) else [])]


def heated(trial: Trial, value: float) -> str:
    """A place on the second axis, in words."""
    if trial.heat == "warming":
        return f"{value:g} °C of warming" if value else "no warming"
    return "the present evaporation" if value == 1 else f"{value - 1:.0%} more evaporation"


def signed(factor: float) -> str:
    """A factor as a change in percent."""
    return f"{round(100 * (factor - 1)):+d}%".replace("+0", "0")


def _axis(name: Any, projected: pd.Series) -> list[float]:
    usual = _AXES[name]
    step, both = usual[1] - usual[0], np.append(usual, projected) - usual[0]
    first, last = np.floor(both.min() / step + 1e-9), np.ceil(both.max() / step - 1e-9)
    return list((usual[0] + step * np.arange(first, last + 1)).round(9).tolist())


def _least_precipitation(strain: xr.DataArray, target: float) -> float:
    """The factor down to which the target is met; infinite if that is beyond the grid."""
    factors, excess = strain["precipitation"].to_numpy(), np.log(strain.to_numpy() / target)
    if not (excess > 0).any():
        return -np.inf
    if (last := np.flatnonzero(excess > 0)[-1]) == len(factors) - 1:
        return np.inf
    return float(np.interp(0, excess[[last + 1, last]], factors[[last + 1, last]]))


def _limit(trial: Trial, found: Surface) -> Answer:
    question, heat = "How much drier may the climate get?", trial.heat
    cells = xr.Dataset({"mean_flow_ratio": found.flow, **(found.strain or {})}).to_dataframe()
    figures = {"surface": cells.reset_index().to_dict("records")}
    evidence = {"trial": trial, "surface": found}
    too_rare = found.least > trial.target / 2
    if found.strain is None or too_rare:
        text = "The decision found no reservoir to test. Give a capacity to see where one fails."
        text = "The ensemble cannot show so rare an event; raise members." if too_rare else text
        return Answer("climate_limit", question, "Unknown", text, figures, evidence)
    ends = found.flow["precipitation"].to_numpy()[[0, -1]]
    limits = pd.DataFrame(
        {
            end: [_least_precipitation(found.smooth[end].sel({heat: x}), trial.target) for x in row]
            for end in _ENDS
            for row in [found.flow[heat].to_numpy()]
        },
        found.flow[heat].to_index(),
    )

    def change(factor: float) -> str:
        if np.isfinite(factor):
            return signed(factor)
        return f"below {signed(ends[0])}" if factor < 0 else f"above {signed(ends[1])}"

    def limit(value: float) -> str:
        estimate, low, high = map(change, limits.loc[value])
        return estimate + ("" if low == high else f" (90% credible interval {low} to {high})")

    now, hotter = UNCHANGED[heat], trial.usual_heat
    sized = trial.asked.capacity is None
    text = (
        f"{'A reservoir that is just large enough today' if sized else 'The reservoir'} supplies "
        f"the demand{service.promised(trial.asked)} as long as the change in mean "
        f"precipitation stays above a limit. With {heated(trial, now)} that is {limit(now)}, and "
        f"with {heated(trial, hotter)} it is {limit(hotter)}."
    )
    factor = limits["estimate"][hotter]
    headline = f"{change(factor)} with {heated(trial, hotter)}".replace("below", "Beyond")
    if factor > 1.005:
        more = f"over {signed(ends[1])}" if np.isinf(factor) else signed(factor)
        headline = f"None: {heated(trial, hotter)} needs {more.replace('+', '')} more precipitation"
    figures |= {
        "target": trial.target,
        "least_precipitation": limits.reset_index().to_dict("records"),
    }
    return Answer(
        "climate_limit",
        question,
        headline,
        text,
        figures,
        evidence | {"limits": limits.map(change)},
    )


def _projections(trial: Trial, found: Surface) -> Answer:
    table = trial.projections.copy()
    places = {str(name): xr.DataArray(x.to_numpy(), dims="projection") for name, x in table.items()}
    table["mean_flow_ratio"] = found.flow.interp(places, "cubic").to_numpy()
    ratios, counted = table["mean_flow_ratio"], words.count(len(table), "projection")
    span = " to ".join(dict.fromkeys(map(signed, (ratios.min(), ratios.max()))))
    headline, text = f"Mean flow {span}", f"In the {counted}, the mean flow changes by {span}."
    if found.strain is not None and found.least <= trial.target / 2:
        for end, values in found.smooth.interp(places).items():
            table[end] = values.to_numpy()
        table.attrs = {"level": 0.9, "note": ""}
        table["meets_target"] = table["estimate"] <= trial.target
        met, most, least = (int((table[end] <= trial.target).sum()) for end in _ENDS)
        headline = f"In {met} of {len(table)}" if met else f"In none of {len(table)}"
        text += f" The reservoir meets its target in {met or 'none'} of them"
        text += "." if least == most else f" ({least} to {most} within the credible intervals)."
        text += " Projections are no random sample, so this count is not a probability."
    return Answer(
        "projections",
        "Does the reservoir meet its target in the climate projections?",
        headline,
        text,
        {"projections": table.to_dict("index")},
        {"table": table},
    )
