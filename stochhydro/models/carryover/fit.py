"""A fitted carryover model."""

import math
from dataclasses import replace
from functools import cached_property
from types import MappingProxyType
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from stochhydro._types import Floats, Integers
from stochhydro.checks import Check, correlogram
from stochhydro.errors import StochhydroError
from stochhydro.models.carryover.parameters import as_rows
from stochhydro.models.carryover.simulator import run_members, states_after, stationary_states
from stochhydro.models.changing import ChangingFit
from stochhydro.models.generator import Filler
from stochhydro.models.interchange import prior_fit
from stochhydro.records import annual_means
from stochhydro.records.calendar import Dates

if TYPE_CHECKING:
    from stochhydro.models.carryover.model import CarryoverModel

TERMS = ("centre", "scale", "stretch", "shift")
_PRECIPITATION = ("precipitation_mean", "precipitation_sd", "precipitation_skew")
# The warm-up lasts until this share of the reservoir's starting level is left, within a limit.
_FORGOTTEN, _LONGEST_WARM_UP = 0.02, 300
_YEARS_FOR_MEAN = 10_000


class CarryoverFit(ChangingFit):
    """The posterior of a `CarryoverModel`."""

    model: "CarryoverModel"

    step = "year"
    headline = (
        "b",
        "lags",
        *_PRECIPITATION,
        "p",
        "r",
        "baseflow_share",
        "surprise",
        "change",
        "change_year",
    )
    required = MappingProxyType(
        {
            "posterior": ("b", "distribution", *_PRECIPITATION),
            "observed_data": ("flow", "innovation"),
        }
    )

    def orders(self) -> pd.DataFrame:
        """By `lags`: the predictive `score`, how far it is `behind` the best, and the `weight`."""
        if "orders" not in self._groups:
            raise StochhydroError(
                f"This fit has the one order lags={self.model.lags}. To compare orders, fit "
                "CarryoverModel() with no lags."
            )
        return self._groups["orders"].to_dataframe().copy()

    def _at_step(self, flow: pd.Series) -> pd.Series:
        fitted = pd.DatetimeIndex(self.record.index)[0]
        years = annual_means(flow, start_month=fitted.month)
        if (first := pd.DatetimeIndex(years.index)[0]).month != fitted.month:
            raise StochhydroError(
                f"The years of history start in {first.month_name()}, but those of the fit in "
                f"{fitted.month_name()}. Give the same water years, or monthly or daily flow."
            )
        return years

    def _stationary(self, dates: Dates) -> Filler:
        terms, floor, warm_up = self._terms, self._floor, self._warm_up

        def fill(draw: Integers, rng: np.random.Generator, out: list[Floats]) -> None:
            start = stationary_states(terms, draw, rng.standard_normal((len(draw), warm_up)))
            run_members(terms, draw, start, rng.standard_normal(out[0].shape), floor, out[0])

        return fill

    def _conditional(self, past: pd.Series) -> Filler:
        terms, floor, warm_up = self._terms, self._floor, self._warm_up
        rows = as_rows(self._at_today(past).to_numpy() / self._mean_flow, floor, self._dry_limit)

        def fill(draw: Integers, rng: np.random.Generator, out: list[Floats]) -> None:
            start = states_after(terms, draw, rows, warm_up, rng)
            run_members(terms, draw, start, rng.standard_normal(out[0].shape), floor, out[0])

        return fill

    def _mean_flows(self, draw: Integers, rng: np.random.Generator) -> Floats:
        # From the simulator, as a floor keeps the mean flow above that of precipitation.
        flow = np.empty((len(draw), _YEARS_FOR_MEAN))
        self._stationary(self.record.index.to_numpy())(draw, rng, [flow])
        return np.repeat(flow.mean(axis=1, keepdims=True), len(self.record), axis=1)

    def _innovations(self) -> Floats:
        return self._groups["observed_data"]["innovation"].to_numpy().copy()

    def _log_likelihood(self) -> Floats | str:
        if self.model.change:
            return "a change is fitted to the whole record at once, not year by year."
        if "log_likelihood" not in self._groups:
            return "it was saved in format 1, without one. Fit the record again."
        kept = {dim: self._groups["posterior"][dim] for dim in ("chain", "draw")}
        return self._groups["log_likelihood"]["flow"].sel(kept).to_numpy()

    def _prior(self, count: int, rng: np.random.Generator) -> "CarryoverFit":
        # A mixture of orders has the prior of the one with the most weight.
        lags = self.orders()["weight"].idxmax() if self.model.lags is None else self.model.lags
        model = replace(self.model, lags=int(lags), priors=dict(self.model.priors))
        prior: CarryoverFit = prior_fit(model, self.record, {}, count, rng)
        return prior

    def _checks(self) -> list[Check]:
        return [*super()._checks(), correlogram.positive_memory(self.replicates)]

    @property
    def _memory_parameters(self) -> float:
        lags = float((self._flat("b") > 0).sum(axis=1).mean() - 1)
        return (lags if self.model.weights == "free" else 0) + (2 if self.model.storage else 0)

    @cached_property
    def _terms(self) -> Floats:
        reservoir = np.zeros((self._draw_count, 2))
        if self.model.storage:
            reservoir = np.column_stack([self._flat("baseflow_share"), self._flat("r")])
        return np.hstack([self._flat("distribution"), reservoir, self._flat("b")])

    @property
    def _floor(self) -> float:
        return float(self._groups["posterior"].attrs["floor"])

    @property
    def _warm_up(self) -> int:
        lags = self._groups["posterior"].sizes["lag"] - 1
        if not self.model.storage:
            return lags
        years = math.log(_FORGOTTEN) / math.log(np.quantile(self._flat("r"), 0.99))
        return lags + min(math.ceil(years), _LONGEST_WARM_UP)
