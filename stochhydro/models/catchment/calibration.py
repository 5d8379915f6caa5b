"""From a record and its weather to the density's arrays, and from draws to the posterior."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from stochhydro._types import Floats
from stochhydro.hydrology import baseflow_share
from stochhydro.inference import approximation
from stochhydro.inference.posterior import Posterior
from stochhydro.inference.whitening import Axes
from stochhydro.models.catchment import density
from stochhydro.models.catchment.depth import Depth, month_lengths
from stochhydro.models.catchment.exchange import antecedent_wetness
from stochhydro.models.catchment.forcing import Site, Weather
from stochhydro.models.catchment.parameters import prior_rows
from stochhydro.models.catchment.simulator import Catchment, mean_runoff, relative_rain
from stochhydro.models.catchment.terms import NOISE, RUNOFF, WARM_UP, as_records
from stochhydro.models.generator import in_mean_flows

NAMES = (*(RUNOFF.names or ()), *(NOISE.names or ()))
# The priors of these errors hold for annual flows that vary by 40%, and scale with this power.
LASTING, _USUAL_VARIATION, _VARIATION_POWER = ("slow_error", "drift"), 0.4, 0.95
# Standard deviations of the log of the balance, and of a depth that Budyko's curve has guessed.
_BALANCE_SD, _GUESS_SD = 0.015, 1.0
# Weather from longer than this before the first flow has left no trace in the stores.
_LEAD_MONTHS = 120
# Searches for the mode start at the priors' medians, and from these, in prior deviations.
_STARTS = ({"p": 1, "r": 1, "soil_capacity": -1}, {"r": -1, "melt_temperature": 1, "steepness": 1})
_SLIGHTLY_DRIER = 0.99


@dataclass(frozen=True, eq=False)
class Calibration:
    """A monthly record, the weather that covers it, and the priors on the real line."""

    record: pd.Series
    site: Site
    depth: Depth
    priors: Mapping[str, tuple[float, float]]

    @property
    def error_scale(self) -> float:
        """The factor on the `LASTING` errors: dry rivers stray further than humid ones."""
        yearly = pd.Series(in_mean_flows(self.record)).rolling(12, min_periods=6).mean()
        variation = np.clip(np.nan_to_num(yearly.std(), nan=_USUAL_VARIATION), 0.1, 2)
        return float((variation / _USUAL_VARIATION) ** _VARIATION_POWER)

    @property
    def detection_limit(self) -> float:
        """What a zero can hide, in mean flows."""
        flow = in_mean_flows(self.record)
        return float(flow[flow > 0].min()) / 2

    def problem(self) -> density.Problem:
        """The arguments of `density.flow_density`."""
        (weather, flow), usual = self._aligned(), self.site.normals["precip"].to_numpy(copy=True)
        factor_mean, factor_sd = self.priors["runoff_factor"]
        priors = {**self.priors, "runoff_factor": (0, _BALANCE_SD)}
        priors |= {x: (priors[x][0] + np.log(self.error_scale), priors[x][1]) for x in LASTING}
        settings = np.zeros(1, density.SETTINGS)
        settings["first_month"], settings["detection_limit"] = (
            weather.first_month,
            self.detection_limit,
        )
        settings["mean_depth"], settings["factor_mean"] = (
            float(f"{self.depth.mean:.8e}"),
            factor_mean,
        )
        settings["factor_sd"] = _GUESS_SD if self.depth.guessed else factor_sd
        return density.Problem(
            prior_rows(NAMES, priors),
            weather.precip,
            weather.temp,
            weather.pet,
            antecedent_wetness(weather.precip, weather.first_month, usual, self.site.aridity),
            relative_rain(weather.precip[WARM_UP:], usual),
            flow,
            settings.view(float),
        )

    def locate(self, rng: np.random.Generator) -> tuple[Posterior, Axes]:
        """The posterior, and the axes of its normal approximation."""
        target = Posterior.of_standard(density.flow_likelihood, len(NAMES), tuple(self.problem()))
        starts = np.array([[x.get(name, 0) for name in NAMES] for x in ({}, *_STARTS)], dtype=float)
        return target, Axes(*approximation.normal(target, starts, rng))

    def sampled_priors(self) -> dict[str, tuple[float, float]]:
        """Of the parameters that follow from one standard value each; the factor does not."""
        return {name: self.priors[name] for name in NAMES if name != "runoff_factor"}

    def posterior(self, standard: Floats) -> dict[str, Floats]:
        """The parameters and what follows from them, for rows of standard values."""
        rows, (weather, flow) = self.problem().priors, self._aligned()
        natural = np.array([density.natural(row, rows)[0] for row in standard])
        values, ones = dict(zip(NAMES, natural.T, strict=True)), np.ones(len(standard))
        unscaled = Catchment(
            as_records(RUNOFF, values | {"runoff_factor": ones}),
            as_records(NOISE, values),
            ones,
            self.site.normals["precip"].to_numpy(copy=True),
            self.site.aridity,
            0.0,
        )
        counted = np.isfinite(flow).astype(float)
        runoff = mean_runoff(unscaled, weather, counted)
        drier = mean_runoff(
            unscaled, weather._replace(precip=_SLIGHTLY_DRIER * weather.precip), counted
        )
        # Here runoff_factor still holds the balance.
        per_mm = values["runoff_factor"] * np.nanmean(flow) / runoff
        factor = per_mm * self.depth.mean
        if self.depth.guessed:  # the flow cannot tell the factor from the unknown scale
            factor = np.exp(self.priors["runoff_factor"][0]) * ones
        weights = np.column_stack([ones, values["b1_ratio"], values["b2_ratio"]])
        return (values | {name: values[name] / self.error_scale for name in LASTING}) | {
            "runoff_factor": factor,
            "flow_per_mm": per_mm / factor * self.record.mean(),
            "b": weights / weights.sum(axis=1, keepdims=True),
            "baseflow_share": np.asarray(baseflow_share(values["p"], values["r"])),
            "elasticity": np.log(drier / runoff) / np.log(_SLIGHTLY_DRIER),
            "runoff_ratio": factor * runoff / np.average(weather.precip[WARM_UP:], weights=counted),
        }

    def _aligned(self) -> tuple[Weather, Floats]:
        """The weather up to the last flow, and the monthly totals of flow, in mean flows."""
        dates, record = self.site.climate.index, self.record
        first, last = dates.searchsorted(record.index[[0, -1]])
        lead = min(first, _LEAD_MONTHS)
        weather = self.site.warmed_up(self.site.climate.iloc[first - lead : last + 1])
        lengths = month_lengths(record.attrs["units"], record.index.to_numpy())
        flow = np.append(np.full(lead, np.nan), in_mean_flows(record) * lengths)
        return self.site.with_evaporation(weather), flow
