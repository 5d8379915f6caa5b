"""Monthly flow at several gauges together."""

from stochhydro.models.multisite.fit import MultisiteFit
from stochhydro.models.multisite.model import MultisiteModel

__all__ = ["MultisiteFit", "MultisiteModel"]
