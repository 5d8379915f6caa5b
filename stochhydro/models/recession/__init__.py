"""Dry-weather recessions on Takagi's curve."""

from stochhydro.models.recession.fit import RecessionFit
from stochhydro.models.recession.gauges import TwoGauges, two_gauges
from stochhydro.models.recession.model import RecessionModel

__all__ = ["RecessionFit", "RecessionModel", "TwoGauges", "two_gauges"]
