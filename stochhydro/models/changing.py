"""What the fits share that can hold a change of level."""

from abc import abstractmethod
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr

from stochhydro._types import Floats, Integers
from stochhydro.checks import Check, change
from stochhydro.errors import StochhydroError
from stochhydro.models.change import Levels, carried_on
from stochhydro.models.generator import GeneratorFit
from stochhydro.models.members import Filler
from stochhydro.records.calendar import Dates

_SLOW_DRAWS = 400


class ChangingFit(GeneratorFit):
    """Its terms are at today's level. With no change fitted, the level is 1 throughout."""

    def slow_level(self) -> xr.DataArray:
        """The mean flow behind each year of the record, as `flow(draw, time)` for 400 draws.

        It holds any fitted change and the model's slow drift, but not the wet and dry years.
        """
        dates = self.record.index.to_numpy()
        draw = np.arange(0, self._draw_count, -(-self._draw_count // _SLOW_DRAWS))
        means = self._mean_flows(draw, np.random.default_rng([self.sampling.seed, 5]))
        levels = self._levels.at(dates, draw)
        if "level_ratio" in self._groups["posterior"]:
            levels = Levels(self._flat("change"), self._levels.year, dates[[0, -1]]).at(dates, draw)
        yearly = pd.DataFrame((means * levels).T * self._mean_flow, dates)
        if self.step != "year":
            yearly = yearly.resample("YS").mean()
        coords = {"draw": draw, "time": yearly.index.to_numpy()}
        attrs = {"units": self.record.attrs["units"], "step": "year"}
        return xr.DataArray(yearly.to_numpy().T, coords, ("draw", "time"), "flow", attrs)

    def carry_trend(self, flows: xr.DataArray) -> xr.DataArray:
        """Flows from `simulate` or `forecast`, scaled as if the fitted trend went on.

        A rise goes on along its line, and a fall by the same share each year as today.
        """
        return self._carried_on(flows, draws_of(flows, self._draw_count))

    def _carried_on(self, flows: xr.DataArray, draw: xr.Variable) -> xr.DataArray:
        if getattr(self.model, "change", None) != "trend":
            raise StochhydroError(
                'This fit has no trend to carry on. Fit it with change="trend" (--change trend).'
            )
        levels = Levels(self._flat("change"), None, self._levels.span)
        return carried_on(flows, levels, draw, self._least_flow)

    @abstractmethod
    def _mean_flows(self, draw: Integers, rng: np.random.Generator) -> Floats:
        """(draw, step of the record): the mean behind the flow at today's level, in mean flows."""

    def _as_recorded(self, dates: Dates) -> Filler:
        today, levels = self._stationary(dates), self._levels

        def fill(draw: Integers, rng: np.random.Generator, out: list[Floats]) -> None:
            today(draw, rng, out)
            out[0] *= levels.at(dates, draw)

        return fill

    def _change_checks(self) -> list[Check]:
        adjusted = "change" in self._groups["posterior"]
        return change.checks(self._at_today(self.record), self.sampling.seed, adjusted=adjusted)

    def _at_today(self, flow: pd.Series) -> pd.Series:
        """`flow` with the posterior's mean change taken out."""
        return flow / self._levels.at(flow.index.to_numpy()).mean(axis=0)

    @cached_property
    def _levels(self) -> Levels:
        return Levels.of(self._groups["posterior"], self.record.index.to_numpy())

    @cached_property
    def _today(self) -> Floats:
        """Each draw's level today over its mean level in the record."""
        today: Floats = 1 / self._levels.at(self.record.index.to_numpy()).mean(axis=1)
        return today

    @property
    def _least_flow(self) -> float:
        return 0.0


def draws_of(flows: object, available: int) -> xr.Variable:
    """The posterior draw of each member of a fit's own ensemble."""
    if isinstance(flows, xr.DataArray) and {"draw", "time"} <= set(flows.coords):
        draw = flows["draw"].variable.compute()
        if int(draw.max()) < available:
            return draw
    raise StochhydroError(
        "carry_trend needs each member's draw and dates. Give it the flows that this fit's "
        "simulate or forecast returned."
    )
