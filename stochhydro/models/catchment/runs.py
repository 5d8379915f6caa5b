"""The ways to run the catchment: on given weather, on generated weather, and after a history."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from stochhydro._types import Floats, Integers
from stochhydro.models.catchment.depth import month_lengths
from stochhydro.models.catchment.forcing import Site, Weather, month_of
from stochhydro.models.catchment.noise import COMPONENTS
from stochhydro.models.catchment.scenarios import Change, applied
from stochhydro.models.catchment.simulator import Catchment, run_members
from stochhydro.models.catchment.terms import WARM_UP
from stochhydro.models.catchment.weather import WeatherGenerator
from stochhydro.models.members import Filler
from stochhydro.records.calendar import Dates, date_range

# Whole years of generated weather in which the stores, and the memory of drought, settle.
_SPIN_UP = 96
_NONE, UNCHANGED = np.empty(0), np.ones(12)


@dataclass(frozen=True, eq=False)
class Runs:
    """Makes fillers, which give flows in mean flows of the record's `units`."""

    catchment: Catchment
    generator: WeatherGenerator
    site: Site
    units: str
    has_zeros: bool

    def given(self, climate: pd.DataFrame) -> Filler:
        """For every month of this weather."""
        precip, temp, pet, first_month = self.site.with_evaporation(self.site.warmed_up(climate))
        weather = Weather(precip[None], temp[None], pet[None], first_month)
        lengths = month_lengths(self.units, climate.index.to_numpy())

        def fill(draw: Integers, rng: np.random.Generator, out: list[Floats]) -> None:
            normals = rng.standard_normal((*out[0].shape, COMPONENTS))
            run_members(self.catchment, draw, weather, UNCHANGED, _NONE, normals, out[0])
            self._as_gauged(out[0], lengths)

        return fill

    def generated(self, dates: Dates, changes: Sequence[Change]) -> Filler:
        """For an ensemble under each change, all from the same weather and errors."""
        lengths, first_month = month_lengths(self.units, dates), month_of(dates[0])

        def fill(draw: Integers, rng: np.random.Generator, out: list[Floats]) -> None:
            baseline = self._spun_up(draw, rng, first_month, len(dates))
            normals = rng.standard_normal((*out[0].shape, COMPONENTS))
            for change, flow in zip(changes, out, strict=True):
                weather = applied(change, baseline, self.generator.monthly_precip[draw], self.site)
                run_members(self.catchment, draw, weather, change.runoff, _NONE, normals, flow)
                self._as_gauged(flow, lengths)

        return fill

    def weather(self, names: Sequence[str], scale: float) -> Filler:
        """For the weather that `generated` starts from, from January on and times `scale`."""

        def fill(draw: Integers, rng: np.random.Generator, out: list[Floats]) -> None:
            weather = self.site.with_evaporation(self._spun_up(draw, rng, 0, out[0].shape[1]))
            for name, values in zip(names, out, strict=True):
                values[:] = scale * getattr(weather, name)[:, _SPIN_UP:]

        return fill

    def after(self, past: pd.Series, climate: pd.DataFrame) -> Filler:
        """For the months after the flows `past`. Weather is generated from the end of `climate`."""
        known, last = self.site.warmed_up(climate), past.index.to_numpy()[-1]
        history = past.to_numpy() * month_lengths(self.units, past.index.to_numpy())
        seen = int(climate.index.searchsorted(past.index[-1])) + 1
        # The generator must not count the warm-up's repeated years as evidence.
        real = Weather(
            known.precip[WARM_UP:], known.temp[WARM_UP:], known.pet[WARM_UP:], known.first_month
        )

        def fill(draw: Integers, rng: np.random.Generator, out: list[Floats]) -> None:
            steps = out[0].shape[1]
            normals = rng.standard_normal((len(draw), steps, COMPONENTS))
            made = self.generator.generate(draw, rng, real, seen + steps)
            precip, temp, pet = (
                np.hstack([np.tile(before[:WARM_UP], (len(draw), 1)), rest])
                for before, rest in zip(known[:3], made[:3], strict=True)
            )
            weather = self.site.with_evaporation(Weather(precip, temp, pet, known.first_month))
            run_members(self.catchment, draw, weather, UNCHANGED, history, normals, out[0])
            self._as_gauged(
                out[0], month_lengths(self.units, date_range(last, steps + 1, "month"))[1:]
            )

        return fill

    def _spun_up(
        self, draw: Integers, rng: np.random.Generator, first_month: int, months: int
    ) -> Weather:
        nothing = Weather(_NONE, _NONE, _NONE, first_month)
        return self.generator.generate(draw, rng, nothing, _SPIN_UP + months)

    def _as_gauged(self, flow: Floats, lengths: Floats) -> None:
        """From monthly totals to the record's unit, with zero where its gauge would read that."""
        flow /= lengths
        if self.has_zeros:
            flow[flow < self.catchment.detection_limit] = 0.0
