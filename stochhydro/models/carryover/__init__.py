"""Annual flow as Matalas's moving average of effective precipitation."""

from stochhydro.models.carryover.fit import CarryoverFit
from stochhydro.models.carryover.model import CarryoverModel

__all__ = ["CarryoverFit", "CarryoverModel"]
