"""Weather as the kernels take it, and what they need to know of the climate that was fitted."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from stochhydro._types import Floats
from stochhydro.models.catchment.evaporation import oudin
from stochhydro.models.catchment.terms import WARM_UP


class Weather(NamedTuple):
    """Months along the last axis, from `first_month` (January is 0). What is unknown has none."""

    precip: Floats
    temp: Floats
    pet: Floats
    first_month: int


def month_of(date: np.datetime64) -> int:
    """The calendar month, with January as 0."""
    return int(date.astype("datetime64[M]").astype(int) % 12)


def as_weather(climate: pd.DataFrame) -> Weather:
    """The arrays of a checked table."""
    precip, temp, pet = (
        np.array(climate.get(name, ()), dtype=float) for name in ("precip", "temp", "pet")
    )
    return Weather(precip, temp, pet, month_of(climate.index.to_numpy()[0]))


@dataclass(frozen=True, eq=False)
class Site:
    """The weather that was fitted, and the `latitude` if it has no evaporation of its own."""

    climate: pd.DataFrame
    latitude: float | None

    @property
    def normals(self) -> pd.DataFrame:
        """Each column's mean, by calendar month from 0."""
        return self.climate.groupby(pd.DatetimeIndex(self.climate.index).month - 1).mean()

    @property
    def aridity(self) -> float:
        """Potential evaporation over precipitation."""
        weather = self.with_evaporation(as_weather(self.climate))
        return float(weather.pet.mean() / weather.precip.mean())

    def with_evaporation(self, weather: Weather) -> Weather:
        """`weather`, with Oudin's evaporation if the fit used that."""
        if self.latitude is None:
            return weather
        return weather._replace(pet=oudin(weather.temp, weather.first_month, self.latitude))

    def warmed_up(self, climate: pd.DataFrame) -> Weather:
        """`climate` after a warm-up: its first three years, filled up with the normals."""
        first_month = month_of(climate.index.to_numpy()[0])
        columns = list(self.climate.columns)
        before = self.normals.to_numpy()[(first_month + np.arange(WARM_UP)) % 12]
        values = climate[columns].to_numpy()
        before[: len(values)] = values[:WARM_UP]
        table = pd.DataFrame(np.vstack([before, values]), columns=columns)
        precip, temp, pet = (
            np.array(table.get(name, ()), dtype=float) for name in ("precip", "temp", "pet")
        )
        return Weather(precip, temp, pet, first_month)
