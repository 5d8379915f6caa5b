"""What the model makes of known weather: its water balance, and the record's innovations."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import log_ndtr

from stochhydro._types import Floats, Integers
from stochhydro.models.catchment import noise
from stochhydro.models.catchment.depth import month_lengths
from stochhydro.models.catchment.forcing import month_of
from stochhydro.models.catchment.runs import UNCHANGED, Runs
from stochhydro.models.catchment.simulator import Budget, budget, relative_rain
from stochhydro.models.catchment.terms import WARM_UP

_STORES = ("snowpack", "soil_water", "storage")


def _budgets(runs: Runs, climate: pd.DataFrame, draws: Integers) -> Budget:
    """By draw and month, from the last month of the warm-up."""
    weather = runs.site.with_evaporation(runs.site.warmed_up(climate))
    each = np.array([budget(runs.catchment, k, weather, UNCHANGED) for k in draws])
    return Budget(*each.swapaxes(0, 1)[..., WARM_UP - 1 :])


def dataset(runs: Runs, climate: pd.DataFrame, draws: Integers, mean_flow: float) -> xr.Dataset:
    """See `CatchmentFit.water_balance`."""
    whole, dates = _budgets(runs, climate, draws), climate.index.to_numpy().astype("datetime64[s]")
    month, factor = Budget(*(x[:, 1:] for x in whole)), runs.catchment.terms["precipitation_factor"]
    fluxes = {
        "precipitation": np.outer(factor[draws], climate["precip"]),
        "evaporation": month.rain_and_melt - month.soil_runoff - np.diff(whole.soil_water),
        "exchange": month.soil_runoff - month.effective_precipitation,
        "effective_precipitation": month.effective_precipitation,
        "runoff": month.runoff,
    }
    per_mm = mean_flow * runs.catchment.per_mm[draws, None] / month_lengths(runs.units, dates)
    labelled = [(name, values, "mm/month") for name, values in fluxes.items()]
    labelled += [(name, getattr(month, name), "mm") for name in _STORES]
    labelled += [("flow", month.runoff * per_mm, runs.units)]
    return xr.Dataset(
        {
            name: (("draw", "time"), x, {"units": units, "step": "month"})
            for name, x, units in labelled
        },
        coords={"draw": draws, "time": dates},
    )


def innovations(runs: Runs, flow: pd.Series, draws: Integers) -> Floats:
    """Those of a record in mean flows, given the fitted weather and averaged over these draws."""
    return np.asarray(_filtered(runs, flow, draws)[1]["innovation"].mean(axis=0))


def log_densities(runs: Runs, flow: pd.Series, draws: Integers) -> Floats:
    """Of each month's flow, given its weather and the months before; a zero has its log chance."""
    (shapes, steps), values = _filtered(runs, flow, draws), flow.where(flow > 0).to_numpy()
    totals = values * month_lengths(runs.units, flow.index.to_numpy())
    slope = (totals / shapes["scale"]) ** (1 / noise.FLOW_POWER) / (noise.FLOW_POWER * values)
    density = np.log(slope / (steps["spread"] * np.sqrt(2 * np.pi))) - steps["distance"] ** 2 / 2
    return np.where(values > 0, density, log_ndtr(steps["distance"]))


def _filtered(runs: Runs, flow: pd.Series, draws: Integers) -> tuple[Any, Any]:
    """The records of `noise.shape` and `noise.kalman`, by draw and month."""
    climate, dates = runs.site.climate.loc[: flow.index[-1]], flow.index.to_numpy()
    catchment, recent, power = runs.catchment, slice(-len(flow), None), noise.FLOW_POWER
    expected = _budgets(runs, climate, draws).runoff[:, recent] * catchment.per_mm[draws, None]
    rain = relative_rain(climate["precip"].to_numpy(copy=True)[recent], catchment.usual_precip)
    observed, shapes, steps = flow.to_numpy() * month_lengths(runs.units, dates), [], []
    for errors, row in zip(catchment.errors[draws], expected, strict=True):
        own, weights = noise.shape(errors, row, rain, month_of(dates[0]), power)
        shapes.append(own)
        steps.append(
            noise.kalman(errors, own, weights, observed, catchment.detection_limit, power)[1]
        )
    return np.array(shapes), np.array(steps)
