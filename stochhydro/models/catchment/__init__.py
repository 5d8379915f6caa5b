"""Monthly flow from weather, with a weather generator, climate scenarios and a stress test."""

from stochhydro.models.catchment.climate import read_climate
from stochhydro.models.catchment.fit import CatchmentFit
from stochhydro.models.catchment.model import CatchmentModel

__all__ = ["CatchmentFit", "CatchmentModel", "read_climate"]
