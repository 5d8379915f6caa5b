"""The mean spring flood of a small basin with no gauge, by Kaitera's formulas."""

from stochhydro.models.spring_flood.fit import SpringFloodFit
from stochhydro.models.spring_flood.model import SpringFloodModel

__all__ = ["SpringFloodFit", "SpringFloodModel"]
